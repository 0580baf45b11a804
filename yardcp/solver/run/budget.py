"""The time, the effort and the threads that a solve may use.

*Work* is counted in seconds of one core, on the machine of docs/benchmarks.md. Steps size their turns in work, and
pace themselves by what is `remaining`. Under an effort that is work too, so the clock can then do one thing only:
end something early. Whenever it does, the meter notes it. So one thread's run that was not cut short repeats exactly.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal, Protocol

Shortcut = Literal[
    "simplify", "queues", "anneal", "prices", "cliques", "beam", "orders", "dive", "share", "improve", "groups"
]

SECONDS_PER_EFFORT = 0.001
WORK_PER_OPTION = 3e-6
"""For each time that Python code makes, copies or tries one."""
WORK_PER_TASK = 1e-4
"""Likewise, besides that for its options."""
WORK_PER_CP_SAT_SECOND = 6.0
"""CP-SAT counts far less time on these models than it takes."""


class StopSignal(Protocol):
    """A `threading.Event`, or anything else that can be asked whether to stop."""

    def is_set(self) -> bool: ...


class OutOfTime(Exception):
    """Unwinds a step that has nothing to show until it is complete."""


@dataclass
class Meter:
    """The work of all threads under one effort, and whether the time limit has ended any of it."""

    work: float = 0.0
    was_cut_short: bool = False


@dataclass(frozen=True)
class Budget:
    """It ends at the `deadline`, when its `meter` reaches the `quota`, or at a stop. `seconds` is its nominal length.

    `skipped` switches shortcuts off, to measure and to test each on its own.
    """

    seconds: float
    deadline: float
    workers: int = 1
    seed: int = 0
    stops: tuple[StopSignal, ...] = ()
    skipped: frozenset[Shortcut] = frozenset()
    meter: Meter | None = None
    quota: float = math.inf

    @classmethod
    def starting_now(
        cls, seconds: float, workers: int = 1, seed: int = 0, stop: StopSignal | None = None, effort: int | None = None
    ) -> "Budget":
        budget = cls(seconds, time.monotonic() + seconds, workers, seed, (stop,) if stop else ())
        if effort is None:
            return budget
        work = effort * SECONDS_PER_EFFORT
        return replace(budget, seconds=work, meter=Meter(), quota=work)

    @property
    def was_cut_short(self) -> bool:
        return self.meter is not None and self.meter.was_cut_short

    def note_cut_short(self) -> None:
        if self.meter:
            self.meter.was_cut_short = True

    def time_left(self) -> float:
        """By the clock, even under an effort."""
        return max(0.0, self.deadline - time.monotonic())

    def has_time_for(self, seconds: float) -> bool:
        """By the clock. The caller must give something up if not, so that counts as being cut short."""
        if time.monotonic() + seconds < self.deadline:
            return True
        self.note_cut_short()
        return False

    def remaining(self) -> float:
        """The work that is left under an effort, and otherwise the time."""
        return max(0.0, self.quota - self.meter.work) if self.meter else self.time_left()

    def count(self, work: float) -> None:
        if self.meter:
            self.meter.work += work

    def spend(self, work: float) -> None:
        """For work that is about to be done. Raises OutOfTime if the budget has ended."""
        self.require_time()
        self.count(work)

    def stopped(self) -> bool:
        return any(stop.is_set() for stop in self.stops)

    def spent(self) -> bool:
        return (self.meter is not None and self.meter.work >= self.quota) or self.stopped() or not self.has_time_for(0)

    def require_time(self) -> None:
        if self.spent():
            raise OutOfTime

    def share(self, fraction: float) -> "Budget":
        """A budget that ends after this fraction of what is left."""
        shorter = self.sooner_by((1 - fraction) * self.time_left())
        quota = self.quota - (1 - fraction) * self.remaining() if self.meter else self.quota
        return replace(shorter, seconds=self.seconds * fraction, quota=quota)

    def at_most(self, seconds: float) -> "Budget":
        """A budget that ends after so much work under an effort, and otherwise after so much time."""
        if self.meter:
            return replace(self, seconds=min(self.seconds, seconds), quota=min(self.quota, self.meter.work + seconds))
        return replace(self.sooner_by(max(0, self.time_left() - seconds)), seconds=min(self.seconds, seconds))

    def sooner_by(self, seconds: float) -> "Budget":
        """With this much of the clock's time kept back, for something that is not counted as work."""
        return replace(self, deadline=self.deadline - seconds)

    def whatever_the_effort(self) -> "Budget":
        """For what must be done before there is any plan. Its work still counts against the rest."""
        return replace(self, quota=math.inf)

    def untimed(self) -> "Budget":
        """A budget that only its stops can end."""
        return replace(self, deadline=math.inf, quota=math.inf)

    def until(self, stop: StopSignal) -> "Budget":
        return replace(self, stops=(*self.stops, stop))

    def without(self, *shortcuts: Shortcut) -> "Budget":
        return replace(self, skipped=self.skipped | set(shortcuts))
