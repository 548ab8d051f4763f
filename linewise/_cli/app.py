"""Puts the commands together. Each question's command is made from its `Question`."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import linewise
from decision.core.registry import NAMES, Question, question
from evaluators.core.schema.params import Param
from linewise._cli import commands
from linewise._cli.commands import AsJson, Cluster, Out, Workers
from linewise._cli.terminal import guarded, show

_METAVARS = {"duration": "DURATION", "number": "NUMBER", "fraction": "SHARE", "integer": "N", "capacity": "N"}
_CHECK_HELP = "Show how a file is read, and list its faults. Nothing is computed."
_CALENDAR = Param("Calendar", "text", "A workbook or CSV file with the shifts, in place of a Calendar sheet.")
_OWN_COMMANDS = ("run", "new", "demo", "addin")


def _argument(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _command(asked: Question) -> Callable[..., None]:
    def command(*, file: Path, as_json: bool, out: Path | None, **typed: Any) -> None:
        workers, cluster = typed.pop("workers", None), typed.pop("cluster", None)
        options = {key: value for key, value in typed.items() if value is not None}
        commands.answer(asked.name, file, options, as_json, out, workers, cluster)

    source = "A workbook or line file." if asked.takes_line else "The workbook or file with the data."
    shares_work = "executor" in inspect.signature(asked.function).parameters
    options = {**asked.options, **({"calendar": _CALENDAR} if asked.name == "estimate" else {})}
    return _with_options(command, source, options, shares_work=shares_work)


def _check_command() -> Callable[..., None]:
    from workbooks.run.checking import SHEET, log_options

    def command(*, file: Path, as_json: bool, out: Path | None, sheet: str | None, **typed: Any) -> None:
        commands.check(
            file, as_json, out, sheet, {key: value for key, value in typed.items() if value is not None}
        )

    source = "A workbook, a line file, or one table such as a stop log."
    return _with_options(command, source, {"sheet": SHEET, **log_options()}, shares_work=False)


def _with_options(
    command: Callable[..., None], source: str, options: Mapping[str, Param], *, shares_work: bool
) -> Callable[..., None]:
    arguments = [_argument("file", Annotated[Path, typer.Argument(help=source)], inspect.Parameter.empty)]
    for key, param in options.items():
        flag = f"--{key.replace('_', '-')}"
        if param.kind == "flag":
            arguments.append(_argument(key, Annotated[bool | None, typer.Option(flag, help=param.doc)]))
        else:
            metavar = "|".join(param.choices) or _METAVARS.get(param.kind, "TEXT")
            arguments.append(
                _argument(key, Annotated[str | None, typer.Option(flag, help=param.doc, metavar=metavar)])
            )
    arguments += [_argument("as_json", AsJson, False), _argument("out", Out)]
    if shares_work:
        arguments += [_argument("workers", Workers), _argument("cluster", Cluster)]
    command.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
    command.__annotations__ = {argument.name: argument.annotation for argument in arguments}
    return command


def _version(wanted: bool) -> None:
    if wanted:
        show(f"linewise {linewise.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """What a production line will make, and what to change. Start with "linewise demo" or "linewise new"."""


def build_app(arguments: Sequence[str] = ()) -> typer.Typer:
    """The application. Given the command line, it loads only the question that is asked."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_top)
    for own in (commands.demo, commands.new, commands.run):
        app.command()(own)
    first = arguments[0] if arguments else ""
    if first not in (*_OWN_COMMANDS, *NAMES, "--version"):
        app.command("check", help=_CHECK_HELP)(_check_command())
    for name in (
        () if first in (*_OWN_COMMANDS, "check", "--version") else (first,) if first in NAMES else NAMES
    ):
        app.command(name, help=question(name).help)(_command(question(name)))
    app.add_typer(commands.addin, name="addin")
    return app


def main() -> None:
    with guarded():
        build_app(sys.argv[1:])(prog_name="linewise")
