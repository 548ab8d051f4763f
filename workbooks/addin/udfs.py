"""The cell functions as xlwings' server loads them. Only Excel imports this module."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from workbooks.addin.live import functions
from workbooks.addin.live.connecting import load_xlwings

_xlwings = load_xlwings()


class _AsGiven:
    """A converter that leaves a range, which knows formats and addresses, and any other value as they are.

    xlwings' own converter for ranges turns other values into None, as if the argument had been left out.
    """

    @staticmethod
    def reader(options: Any) -> Callable[[Any], None]:
        def read(context: Any) -> None:
            if context.range is not None:
                context.value = context.range

        return read


def _registered(function: Callable[..., Any]) -> Any:
    # xlwings takes annotations for converters.
    function.__annotations__ = dict.fromkeys(inspect.signature(function).parameters, _AsGiven)
    return _xlwings.func(function)


globals().update({name: _registered(getattr(functions, name)) for name in functions.NAMES})
