"""The time and the threads that a solve may use."""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal, Protocol

Shortcut = Literal["simplify", "queues", "anneal", "prices", "beam", "share", "improve", "groups"]


class StopSignal(Protocol):
    """A `threading.Event`, or anything else that can be asked whether to stop."""

    def is_set(self) -> bool: ...


class OutOfTime(Exception):
    """Unwinds a step that has nothing to show until it is complete."""


@dataclass(frozen=True)
class Budget:
    """`seconds` is the nominal length. Steps size their work by it, never by the clock, so that runs repeat.

    `skipped` switches shortcuts off, to measure and to test each on its own.
    """

    seconds: float
    deadline: float
    workers: int = 1
    seed: int = 0
    stops: tuple[StopSignal, ...] = ()
    skipped: frozenset[Shortcut] = frozenset()

    @classmethod
    def starting_now(cls, seconds: float, workers: int = 1, seed: int = 0, stop: StopSignal | None = None) -> "Budget":
        return cls(seconds, time.monotonic() + seconds, workers, seed, (stop,) if stop else ())

    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def stopped(self) -> bool:
        return any(stop.is_set() for stop in self.stops)

    def spent(self) -> bool:
        return time.monotonic() >= self.deadline or self.stopped()

    def require_time(self) -> None:
        if self.spent():
            raise OutOfTime

    def share(self, fraction: float) -> "Budget":
        """A budget that ends after this fraction of the time that is left."""
        deadline = self.deadline - (1 - fraction) * self.remaining()
        return replace(self, seconds=self.seconds * fraction, deadline=deadline)

    def untimed(self) -> "Budget":
        """A budget that only its stops can end."""
        return replace(self, deadline=math.inf)

    def until(self, stop: StopSignal) -> "Budget":
        return replace(self, stops=(*self.stops, stop))

    def without(self, *shortcuts: Shortcut) -> "Budget":
        return replace(self, skipped=self.skipped | set(shortcuts))
