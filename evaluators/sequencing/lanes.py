"""One step of the flow shop's recursion on all paths at once. Numba's own loop takes three times as long."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import extending, types

LANES = 32
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def _depart(typing: Any, ring: Any, cells: Any, delays: Any, delay: Any, work: Any, transit: Any) -> Any:
    """ring[own] = max(max(ring[last], ring[arrival] + transit) + work + delays[delay], ring[room]), lane by lane.

    `cells` is (own, last, arrival, room). Each index is that of the first lane.
    """

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def lanes(argument: int, index: Any) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, arguments[argument]).data
            return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())

        def spread(value: Any) -> Any:
            first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        def later(one: Any, other: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", one, other), one, other)

        own, *others = (lanes(0, builder.extract_value(arguments[1], k)) for k in range(4))
        last, arrival, room = (builder.load(cell, align=4) for cell in others)
        busy = builder.fadd(spread(arguments[4]), builder.load(lanes(2, arguments[3]), align=4))
        start = later(last, builder.fadd(arrival, spread(arguments[5])))
        builder.store(later(builder.fadd(start, busy), room), own, align=4)

    return types.void(ring, cells, delays, delay, types.float32, types.float32), code


depart: Any = extending.intrinsic(_depart)
