"""The command line: argument parsing and exit codes."""

import codecs
import io
import os
import sys
from typing import Annotated

import typer

from yardcp.cli import desk, files, maps, plans, solve, studies
from yardcp.cli.session import command
from yardcp.solver.run.threads import any_detached
from yardcp.version import __version__

_PLAINER = {"–": "-", "—": "-", "−": "-", "…": "~", "·": ".", "©": "c", "→": ">"}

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
    plans.handover,
    plans.report,
    desk.desk,
    files.example,
    files.convert,
    maps.import_,
    files.export,
    files.schema,
    studies.bench,
    studies.critical,
):
    app.command(_function.__name__.rstrip("_"))(command(_function))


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


def _plainer(error: UnicodeError) -> tuple[str, int]:
    """For consoles in old code pages. Each sign becomes one, so that columns stay in line."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_PLAINER.get(sign, "?") for sign in error.object[error.start : error.end]), error.end


def main() -> None:
    codecs.register_error("yardcp", _plainer)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="yardcp")
    # Typer builds the options of every command that it knows, whichever is run.
    app.registered_commands = [
        one for one in app.registered_commands if [one.name] == sys.argv[1:2]
    ] or app.registered_commands
    try:
        app(prog_name="yardcp")
    except SystemExit as ending:
        if any_detached():  # A MILP solver that was left running is not worth waiting for.
            sys.stdout.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        raise
