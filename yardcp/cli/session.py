"""What every command shares: the consoles, Ctrl-C, progress and exit codes."""

import functools
import json
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import ParamSpec

import typer
from rich import progress
from rich.console import Console

from yardcp.model.errors import InputError
from yardcp.model.plan import Plan
from yardcp.solver.search import Progress
from yardcp.views.printing import printable, say

Arguments = ParamSpec("Arguments")


class Exit(IntEnum):
    SUCCESS = 0
    FAULTS = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130


def exit_for(plan: Plan) -> Exit:
    return {"infeasible": Exit.INFEASIBLE, "unknown": Exit.NO_PLAN}.get(plan.status or "", Exit.SUCCESS)


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def note(text: object) -> None:
    say(console(stderr=True), text)


def warn(text: object) -> None:
    say(console(stderr=True), f"warning: {text}", "yellow")


def complain(error: object) -> None:
    for line in str(error).split("\n"):
        say(console(stderr=True), f"error: {line}", "red")


def print_json(data: object) -> None:
    print(json.dumps(data), flush=True)


def command(function: Callable[Arguments, Exit]) -> Callable[Arguments, None]:
    @functools.wraps(function)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            code = function(*arguments, **options)
        except InputError as error:
            complain(error)
            if options.get("as_json"):
                print_json({"file": error.problems[0].file or None, "error": str(error)})
            code = Exit.BAD_INPUT
        except KeyboardInterrupt:
            code = Exit.INTERRUPTED
        if code == Exit.INTERRUPTED:
            note("Interrupted.")
        raise typer.Exit(int(code))

    return run


class Interrupt:
    """Set by Ctrl-C. It takes no lock, so the signal handler cannot wait on the code that it interrupted."""

    def __init__(self) -> None:
        self.count = 0

    def is_set(self) -> bool:
        return self.count > 0

    def handle(self, *_: object) -> None:
        self.count += 1
        if self.count > 2:  # Wrappers such as `timeout` deliver one Ctrl-C twice.
            raise KeyboardInterrupt

    def or_else(self, code: Exit) -> Exit:
        return Exit.INTERRUPTED if self.is_set() else code


@contextmanager
def interruptible() -> Iterator[Interrupt]:
    """Ctrl-C asks the work to stop, so that the best result so far is still written."""
    interrupt = Interrupt()
    before = (
        signal.signal(signal.SIGINT, interrupt.handle)
        if threading.current_thread() is threading.main_thread()
        else None
    )
    try:
        yield interrupt
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)


class Meter:
    """One line of progress on standard error, if that is a terminal."""

    def __init__(self, display: progress.Progress, label: str, total: int | None) -> None:
        self._display, self._label, self._done = display, printable(label), 0
        self._task = display.add_task(self._label, total=total)

    def solving(self, state: Progress) -> None:
        best = "no plan yet" if state.objective is None else f"objective {state.objective}"
        self._display.update(self._task, description=f"{self._label}: {best}, bound {state.bound}")

    def advance(self, total: int) -> None:
        self._done += 1
        self._display.update(
            self._task,
            completed=self._done,
            total=total,
            description=f"{self._label}: {self._done:,} of {total:,}",
        )


@contextmanager
def meter(label: str, total: int | None = None) -> Iterator[Meter]:
    screen = console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    hidden = not screen.file.isatty()
    display = progress.Progress(
        *columns, console=screen, transient=True, disable=hidden, redirect_stdout=False, refresh_per_second=5
    )
    if not hidden:
        display.start()
    try:
        yield Meter(display, label, total)
    finally:
        if not hidden:
            display.stop()
