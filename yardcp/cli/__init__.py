"""The command line: argument parsing and exit codes."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from yardcp.cli import files, plans, solve, studies
from yardcp.cli.session import command
from yardcp.solver.run.threads import any_detached
from yardcp.version import __version__

app = typer.Typer(
    help="Proved-optimal, checked plans for rail yards.",
    epilog="Try: yardcp example tubarao-01 -o x.json && yardcp solve x.json\n\n"
    "Exit codes: 0 success; 1 faults found; 2 bad input; 3 infeasible; 4 no plan in time; 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _function in (
    solve.solve,
    plans.check,
    plans.replan,
    plans.report,
    files.example,
    files.convert,
    files.export,
    files.schema,
    studies.bench,
    studies.critical,
):
    app.command()(command(_function))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"yardcp {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # It warns of workbook features, such as data validation, that reading does not need.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        app(prog_name="yardcp")
    except SystemExit as ending:
        if any_detached():  # A MILP solver that was left running is not worth waiting for.
            sys.stdout.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        raise
