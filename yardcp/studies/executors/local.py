"""The executor for processes on this machine."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from yardcp.model.language import Language, _, language
from yardcp.solver.run.budget import StopSignal
from yardcp.studies.executors.seam import Failure, Item, Result, guarded

_SPAWN = multiprocessing.get_context("spawn")


class _SharedFlag:
    """Has no lock, which a killed process could leave locked."""

    def __init__(self) -> None:
        self.byte = _SPAWN.RawValue("b", 0)

    def is_set(self) -> bool:
        return bool(self.byte.value)


_worker_stop: _SharedFlag | None = None  # Set only inside worker processes.


def _start_worker(stop: _SharedFlag, any_started: _SharedFlag) -> None:
    global _worker_stop
    _worker_stop, any_started.byte.value = stop, 1
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work_in_worker(work: Callable[[Item, StopSignal | None], Result], item: Item, lang: Language) -> Result | Failure:
    return guarded(work, item, _worker_stop, lang)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started now inherits the mask, so Ctrl-C cannot hit it while it is still importing."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if hasattr(signal, "pthread_sigmask") else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _start_method_kept() -> Iterator[None]:
    """Spawning a process fixes the default start method, which is the caller's to choose."""
    before = multiprocessing.get_start_method(allow_none=True)
    try:
        yield
    finally:
        if before is None:
            multiprocessing.set_start_method(None, force=True)


class Processes:
    """A pool of one for each job, since a shared pool loses all its work when any process dies.

    With `fresh`, every item gets a new process.
    """

    def __init__(self, jobs: int, fresh: bool = False) -> None:
        self._jobs, self._fresh, self._stop = jobs, fresh, _SharedFlag()
        self._any_started = _SharedFlag()
        self._idle: list[ProcessPoolExecutor] = []
        self._busy: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}

    def run(
        self,
        work: Callable[[Item, StopSignal | None], Result],
        items: Sequence[Item],
        stop: StopSignal | None,
    ) -> Iterator[tuple[int, Result | Failure]]:
        pending = deque(enumerate(items))
        while pending or self._busy:
            if stop and stop.is_set():
                self._stop.byte.value = 1
                pending.clear()
            while pending and len(self._busy) < self._jobs:
                pool = (
                    self._idle.pop()
                    if self._idle
                    else ProcessPoolExecutor(1, _SPAWN, _start_worker, (self._stop, self._any_started))
                )
                try:
                    with _interrupts_held(), _start_method_kept():
                        future = pool.submit(_work_in_worker, work, pending[0][1], language())
                except BrokenProcessPool:  # It died while idle, which costs nothing.
                    continue
                self._busy[future] = (pending.popleft()[0], pool)
            for future in wait(self._busy, 0.05, FIRST_COMPLETED).done:
                index, pool = self._busy.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                if died or self._fresh:
                    pool.shutdown()
                else:
                    self._idle.append(pool)
                yield (
                    index,
                    self._death() if died else future.result(),
                )

    def _death(self) -> Failure:
        if self._any_started.is_set():
            return Failure(_("its worker process died, perhaps for lack of memory"))
        return Failure(
            _(
                "its worker process could not start; "
                'a script that starts processes needs the guard `if __name__ == "__main__":`'
            )
        )

    def close(self) -> None:
        self._stop.byte.value = 1
        for pool in (*self._idle, *(pool for _index, pool in self._busy.values())):
            pool.shutdown()
