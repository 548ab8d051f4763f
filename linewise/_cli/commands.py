"""What each command does: it calls one function, and prints the answer."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from decision.search.workers import executor_for
from evaluators.core.errors import raise_faults, refusal
from evaluators.registry import MODELS
from linewise._clash import check_packages
from linewise._cli.terminal import FAILED, finish, progress_shown, say, show

AsJson = Annotated[bool, typer.Option("--json", help="Print the answer as JSON, and nothing else.")]
Out = Annotated[
    Path | None, typer.Option(help="Also save the answer, as .xlsx, .html, .csv or .json.", metavar="FILE")
]
Workers = Annotated[
    int | None, typer.Option(help="Share the work among so many local processes.", metavar="N")
]
Cluster = Annotated[
    str | None, typer.Option(help="Share the work through this Dask scheduler.", metavar="ADDRESS")
]


def answer(
    name: str,
    file: Path,
    options: dict[str, Any],
    as_json: bool,
    out: Path | None,
    workers: int | None,
    cluster: str | None,
) -> None:
    from workbooks.reports.saving import check_out, save_answer
    from workbooks.run.asking import ask
    from workbooks.sheets.book import open_book

    if out is not None:
        check_out(out, file)
    book = open_book(file)
    supplies = {}
    if name == "estimate" and (calendar := options.pop("calendar", None)):
        from workbooks.sheets.calendar import given_shifts

        if out is not None:
            check_out(out, Path(calendar))
        supplies["shifts"] = given_shifts(calendar, book)
    with progress_shown(), executor_for(workers, cluster):
        found = ask(book, name, options, **supplies)
    finish(found, as_json, book.warnings, None if out is None else lambda: save_answer(found, out))


def run(
    file: Annotated[Path, typer.Argument(help="A workbook or line file.")],
    as_json: AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help="Where to save; by default NAME.results.xlsx.", metavar="FILE")
    ] = None,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Answer every question that a workbook asks, and save the results beside it."""
    from workbooks.run.workbook import run as run_workbook

    with progress_shown(), executor_for(workers, cluster):
        answers = run_workbook(file, out=out)
    finish(answers, as_json)


def check(file: Path, as_json: bool, out: Path | None, sheet: str | None, options: dict[str, Any]) -> None:
    from workbooks.reports.saving import check_out, save_answer
    from workbooks.run import checking
    from workbooks.sheets.book import open_book

    if out is not None:
        check_out(out, file)
    with progress_shown():
        found = checking.check(open_book(file), sheet, options)
    finish(found, as_json, (), None if out is None else lambda: save_answer(found, out), found.text())
    raise_faults(found.faults)


def new(
    file: Annotated[Path, typer.Argument(help="The workbook to create.")] = Path("line.xlsx"),
    model: Annotated[
        str | None, typer.Option(help="The model of the example.", metavar="|".join(MODELS))
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(
            help="Start from a case study's line, such as engine-line or bottling-line.", metavar="NAME"
        ),
    ] = None,
) -> None:
    """Write a workbook with a working example, to type your own line into."""
    from workbooks.templates.workbook import write_template, write_template_of

    if file.exists():
        raise refusal(str(file), "This file exists, and was left as it is.", "Give another name.")
    if example is None:
        written = write_template(file, model)
    elif model is None:
        check_packages("case_studies")
        import case_studies

        written = write_template_of(file, case_studies.line_of(example))
    else:
        raise refusal("--model", "A case study has its own model.", "Give --model or --example, not both.")
    show(f'Wrote {written}. Type your line into it, then run: linewise run "{written}"')


def demo(
    name: Annotated[str | None, typer.Argument(help='A case study; "list" names them all.')] = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help="Where to save; by default NAME.results.xlsx.", metavar="FILE")
    ] = None,
) -> None:
    """Run a worked example, and leave its workbook and results in this folder."""
    check_packages("case_studies")
    import case_studies

    if name == "list":
        show("\n".join(f"{key:19}{text}" for key, text in case_studies.STUDIES.items()))
        return
    with progress_shown():
        workbook, answers = case_studies.demo(name, out)
    say(f"The line is in {workbook}.")
    finish(answers, as_json)


addin = typer.Typer(
    help="Install, check, test, remove or build the Excel add-in.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@addin.command()
def install() -> None:
    """Install the add-in for this user, and compile the kernels."""
    from workbooks.addin.install import commands

    with progress_shown():
        done = commands.install()
    show(done)


@addin.command()
def status() -> None:
    """Check the installed add-in, and name any repair that it needs."""
    from workbooks.addin.install import commands

    show(commands.status())


@addin.command()
def selftest(
    out: Annotated[Path, typer.Option(help="The report to write.", metavar="FILE")] = Path(
        "linewise-selftest.txt"
    ),
) -> None:
    """Press every button in a new Excel, on scratch workbooks, and write a short report."""
    from workbooks.addin.selftest import running

    with progress_shown():
        report, passed = running.selftest(out)
    show(report)
    if not passed:
        raise typer.Exit(FAILED)


@addin.command()
def remove() -> None:
    """Remove the add-in and its settings."""
    from workbooks.addin.install import commands

    show(commands.remove())


@addin.command()
def build(
    out: Annotated[Path, typer.Option(help="The file to write.", metavar="FILE")] = Path("linewise.xlam"),
) -> None:
    """Write the add-in to a file. This works on any system."""
    from workbooks.addin.install import commands

    show(commands.build(out))
