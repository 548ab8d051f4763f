"""Pins what users may rely on. A later release may take from `public.txt` only what no release's manual showed.

After adding to the interface, record it with `python -m tests.interface.test_public`.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import pandas as pd
import pytest
import typer

import linewise as lw
from evaluators.registry import MODELS
from linewise._cli.app import build_app
from tests.lines import example, serial

PINNED = Path(__file__).with_name("public.txt")


def signature(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"position {position}"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({parameter.name}{default}), {place}"


def python_names():
    for name in lw.__all__:
        yield f"lw.{name}"
        value = getattr(lw, name)
        if inspect.isfunction(value) or name in ("Action", "Answers", "Change"):
            yield from signature(f"lw.{name}", value)
    for method in ("changed", "to_dict"):
        yield from signature(f"lw.Line.{method}", getattr(lw.Line, method))
    with pytest.raises(lw.InputError) as caught:
        lw.load({})
    yield from (
        f"lw.InputError.faults[].{key}"
        for key in ("place", "problem", "fix")
        if hasattr(caught.value.faults[0], key)
    )
    yield from (f"lw.Infeasible.{key}" for key in vars(lw.Infeasible("", 0)))


def options(prefix, command):
    yield prefix
    yield from (f"{prefix} {option}" for parameter in command.params for option in parameter.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from options(f"{prefix} {name}", inner)


def answers():
    line, quick = serial([[50, 40], [55, 62]], shares=[0.5, 0.5]), {"precision": 0.02}
    starts = pd.date_range("2026-01-13", periods=20, freq="3h")
    log = pd.DataFrame(
        {"Station": "M1", "Start": starts, "End": starts + pd.Timedelta(minutes=5), "Reason": "Jam"}
    )
    yield from ((f"evaluate {model}", lw.evaluate(example(model), **quick)) for model in MODELS)
    yield "bottlenecks", lw.bottlenecks(line, **quick)
    yield "buffers", lw.allocate_buffers(line, **quick)
    yield "frontier", lw.buffer_frontier(line, points=2, **quick)
    yield "policy", lw.choose_policy(example("flexible"), **quick)
    yield "mix", lw.optimize_mix(line, **quick)
    yield "portrait", lw.portrait(line, **quick)
    yield "what-if", lw.what_if(line, {"more": lw.Change("B1", "capacity", plus=1)}, **quick)
    yield "sweep", lw.sweep(line, {("B1", "capacity"): [1]}, **quick)
    yield "improve", lw.plan_improvements(line, **quick)
    yield (
        "optimize",
        lw.optimize(line, {("B1", "capacity"): range(3)}, objective=["throughput", "wip"], **quick),
    )
    yield "sequence", lw.optimize_sequence(line, length=4, **quick)
    yield "transient", lw.transient(example("residence"), slots=5)
    yield "forecast", lw.forecast(line, hours=8, target=400)
    yield "estimate", lw.estimate(log, failures="Jam", running_time="60 h")
    yield "capacity", lw.plan_capacity(line, {"A": 100, "B": 100}, 40, **quick)
    yield "run", lw.Answers([])


def answer_shapes():
    for name, answer in answers():
        for key, value in answer.to_dict().items():
            yield f"{name} --json: {key}"
            if isinstance(value, list) and value and isinstance(value[0], dict):
                yield from (f"{name} --json: {key}[].{inner}" for inner in value[0])
            if key in ("rows", "approximation") and isinstance(value, dict):
                yield from (f"{name} --json: {key}.{inner}" for inner in value)
        attributes = [*dir(type(answer)), *(field.name for field in dataclasses.fields(answer))]
        yield from (f"{name.split()[0]} answer: .{key}" for key in attributes if not key.startswith("_"))
        yield from (f"{name} frame: {column}" for column in answer.to_frame().columns)


def interface():
    return sorted(
        {*python_names(), *options("linewise", typer.main.get_command(build_app())), *answer_shapes()}
    )


def test_the_interface_is_the_pinned_one():
    pinned, found = set(PINNED.read_text(encoding="utf-8").splitlines()), set(interface())
    assert sorted(pinned - found) == [], "gone or changed, which breaks users' programs"
    assert sorted(found - pinned) == [], "new: make it private, or record it"


def test_only_the_listed_names_are_exported():
    typed = re.findall(r"from (\S+) import (\w+) as \2", inspect.getsource(lw))
    assert {name: home for home, name in typed} == lw._HOMES, "type checkers see other names"
    assert {name for name in vars(lw) if not name.startswith("_")} <= set(lw.__all__)


if __name__ == "__main__":
    PINNED.write_text("\n".join(interface()) + "\n", encoding="utf-8")
