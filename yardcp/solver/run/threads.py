"""Long calls in threads, so that a stop or Ctrl-C gets through."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from yardcp.solver.run.budget import Budget

Result = TypeVar("Result")

_POLL_SECONDS = 0.02
_DETACHED = "yardcp-detached"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_stoppable(call: Callable[[], Result], stop: Callable[[], object], budget: Budget) -> Result:
    """Run a native call, and keep asking it to stop once the budget is spent or this thread is interrupted."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(call)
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
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)

    # Not a daemon: one that returned while Python shuts down would abort the process.
    threading.Thread(target=run, name=_DETACHED).start()
    while not wait([future], _POLL_SECONDS).done:
        budget.require_time()
    return future.result()


def any_detached() -> bool:
    return any(thread.name == _DETACHED for thread in threading.enumerate())


def run_together(calls: Sequence[Callable[[Budget], None]], budget: Budget) -> None:
    """Run the calls side by side until all have ended. A failure in one stops the others."""
    abort = threading.Event()
    with ThreadPoolExecutor(len(calls)) as pool:
        futures = [pool.submit(call, budget.until(abort)) for call in calls]
        try:
            while (state := wait(futures, 0.1, FIRST_EXCEPTION)).not_done:
                if any(future.exception() for future in state.done):
                    break
        finally:
            abort.set()
    for future in futures:
        future.result()
