"""Long calls in threads, so that a stop or Ctrl-C gets through."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextvars import copy_context
from functools import partial
from typing import TypeVar

from yardcp.solver.run.budget import Budget

Result = TypeVar("Result")

_POLL_SECONDS = 0.02
_DETACHED = "yardcp-detached"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _started(call: Callable[[], Result], name: str | None = None) -> Future[Result]:
    """Not a pool, which takes no work once the main script has ended; and not a daemon, which could abort the exit."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=copy_context().run, args=(run,), name=name).start()
    except RuntimeError:  # Some Pythons start no thread by then either. The call still heeds its own time limit.
        run()
    return future


def run_stoppable(call: Callable[[], Result], stop: Callable[[], object], budget: Budget) -> Result:
    """Run a native call, and keep asking it to stop once the budget is spent or this thread is interrupted."""
    future = _started(call)
    try:
        while not budget.spent() and not wait([future], _POLL_SECONDS).done:
            pass
    finally:
        while not future.done():
            stop()
            wait([future], _POLL_SECONDS)
    return future.result()


def run_detached(call: Callable[[], Result], budget: Budget) -> Result:
    """For a native call that cannot be stopped: once the budget is spent, leave it to end by its own limit."""
    future = _started(call, _DETACHED)
    while not wait([future], _POLL_SECONDS).done:
        budget.require_time()
    return future.result()


def any_detached() -> bool:
    return any(thread.name == _DETACHED for thread in threading.enumerate())


def run_together(calls: Sequence[Callable[[Budget], None]], budget: Budget) -> None:
    """Run the calls side by side until all have ended. A failure in one stops the others."""
    abort, futures = threading.Event(), list[Future[None]]()
    try:
        futures += (_started(partial(call, budget.until(abort))) for call in calls)
        while (state := wait(futures, 0.1, FIRST_EXCEPTION)).not_done:
            if any(future.exception() for future in state.done):
                break
    finally:
        abort.set()
        wait(futures)
    for future in futures:
        future.result()
