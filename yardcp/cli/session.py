"""What every command shares: the consoles, Ctrl-C, progress and exit codes."""

import errno
import functools
import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import ParamSpec

import typer
from rich.console import Console

from yardcp.files.disk import reason_of
from yardcp.model.errors import InputError
from yardcp.model.language import _, number, speaking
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
    return {"infeasible": Exit.INFEASIBLE, "best-effort": Exit.INFEASIBLE, "unknown": Exit.NO_PLAN}.get(
        plan.status or "", Exit.SUCCESS
    )


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def note(text: object) -> None:
    say(console(stderr=True), text)


def warn(text: object) -> None:
    say(console(stderr=True), _("warning: {text}", text=text), "yellow")


def complain(error: object) -> None:
    for line in str(error).split("\n"):
        say(console(stderr=True), _("error: {text}", text=line), "red")


def print_json(data: object) -> None:
    print(json.dumps(data), flush=True)


def command(function: Callable[Arguments, Exit]) -> Callable[Arguments, None]:
    def reported(*arguments: Arguments.args, **options: Arguments.kwargs) -> Exit:
        try:
            return function(*arguments, **options)
        except InputError as error:
            complain(error)
            if options.get("as_json"):
                print_json({"file": error.problems[0].file or None, "error": str(error)})
            return Exit.BAD_INPUT
        except KeyboardInterrupt:
            return Exit.INTERRUPTED

    @functools.wraps(function)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        with speaking("pt" if options.get("lang") == "pt" else "en"):
            try:
                code = reported(*arguments, **options)
                sys.stdout.flush()
            except OSError as error:
                if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EIO):
                    raise
                # What is still buffered would fail again when Python exits.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                complain(_("standard output cannot be written: {reason}", reason=reason_of(error)))
                code = Exit.BAD_INPUT
            if code == Exit.INTERRUPTED:
                note(_("Interrupted."))
        raise typer.Exit(int(code))

    return run


class Writes:
    """Files written so far. One that cannot be written is reported once, and stops nothing else."""

    def __init__(self) -> None:
        self.written: dict[Path, None] = {}
        self.failed: set[Path] = set()

    def attempt(self, path: Path, write: Callable[[Path], object]) -> None:
        try:
            write(path)
        except InputError as error:
            if path not in self.failed:
                complain(error)
            self.failed.add(path)
            self.written.pop(path, None)
        else:
            self.written[path] = None
            self.failed.discard(path)

    @property
    def code(self) -> Exit:
        return Exit.BAD_INPUT if self.failed else Exit.SUCCESS


class Interrupt:
    """Set by Ctrl-C. It takes no lock, so the signal handler cannot wait on the code that it interrupted."""

    def __init__(self) -> None:
        self.count = 0

    def is_set(self) -> bool:
        return self.count > 0

    def handle(self, *_unused: object) -> None:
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

    def __init__(self, label: str, show: Callable[..., None]) -> None:
        self._label, self._show, self._done = printable(label), show, 0

    def solving(self, state: Progress) -> None:
        best = _("no plan yet") if state.objective is None else f"{_('objective')} {state.objective}"
        self._show(description=f"{self._label}: {best}, {_('bound')} {state.bound}")

    def advance(self, total: int) -> None:
        self._done += 1
        counted = _("{done} of {total}", done=number(self._done), total=number(total))
        self._show(completed=self._done, total=total, description=f"{self._label}: {counted}")


@contextmanager
def meter(label: str, total: int | None = None) -> Iterator[Meter]:
    screen = console(stderr=True)
    if not screen.file.isatty():
        yield Meter(label, lambda **_unused: None)
        return

    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=screen, transient=True, redirect_stdout=False, refresh_per_second=5
    ) as display:
        yield Meter(label, functools.partial(display.update, display.add_task(printable(label), total=total)))
