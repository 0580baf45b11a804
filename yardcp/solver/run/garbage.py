"""Keeps Python's search for garbage out of a solve's way.

A solve makes hundreds of thousands of tuples that form no cycles. At the usual thresholds, looking through them takes a
fifth of a short solve, in pauses of up to a tenth of a second.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 1_000_000  # Between searches. Cycles are still found, before they take much over 100 MiB.

_lock = threading.Lock()
_solves = 0
_usual = gc.get_threshold()


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """The caller's thresholds come back when the last solve in any thread ends."""
    global _solves, _usual
    with _lock:
        if not _solves:
            _usual = gc.get_threshold()
            gc.set_threshold(_usual[0] and max(_usual[0], _NEW_OBJECTS))  # At 0, the caller wants no search at all.
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                gc.set_threshold(*_usual)
