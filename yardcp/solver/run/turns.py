"""Steps that take turns on the threads, each turn longer than the last.

Turns are counted in work, not read from the clock, so that one thread's run repeats.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.threads import run_together

_WORTHWHILE = 0.02  # Of the gap: a turn that closes less makes its step wait longer for the next.
_BREAKTHROUGH = 0.3  # After a turn that closes this much, steps that had stalled may gain again.
_LEAST_FAVOUR = 0.1
_LEAST_CHARGE = 0.05  # Of the turn. Setting up is not counted as work, so a step with little to do could hog a thread.
_IDLE_SECONDS = 0.005
_WORK_TO_BEGIN = 0.002  # So that an effort runs out even where no step finds anything to do.


@dataclass
class SearchStep:
    """`run` takes seconds of work to plan for, and returns those that it did.

    A step gets about its `share` of the work while it gains, and `patience` times as much after a turn that does not.
    It may take at most `of_remaining` of the time that is left. While one that `takes_all` runs, no other begins.
    """

    run: Callable[[float, Budget], float]
    seconds: float
    share: float = 1.0
    growth: float = 2.0
    patience: float = 0.5
    of_remaining: float = 0.9
    is_ready: Callable[[], bool] = lambda: True
    takes_all: Callable[[], bool] = lambda: False
    measures_bound: bool = False
    spent: float = 0.0
    favour: float = 1.0
    busy: bool = False


def take_turns(steps: Sequence[SearchStep], incumbent: Incumbent, threads: int, budget: Budget) -> None:
    lock = threading.Lock()

    def work(budget: Budget) -> None:
        while not budget.spent():
            with lock:
                crowded = any(step.busy and step.takes_all() for step in steps)
                free = [step for step in steps if not (crowded or step.busy) and step.is_ready()]
                if step := min(free, key=lambda step: step.spent / (step.share * step.favour), default=None):
                    step.busy = True
            if step:
                if take_turn(step, incumbent, budget) > _BREAKTHROUGH:
                    for other in steps:
                        other.favour = 1.0
            else:
                time.sleep(_IDLE_SECONDS)
                budget.count(0 if any(step.busy for step in steps) else _IDLE_SECONDS)  # Or no effort would end this.

    budget = budget.until(incumbent.settled)
    run_together([work] * threads, budget) if threads > 1 else work(budget)


def take_turn(step: SearchStep, incumbent: Incumbent, budget: Budget) -> float:
    """The share of the gap that it closed."""
    cost, bound, done = incumbent.cost, incumbent.bound, 0.0
    seconds = min(step.seconds, step.of_remaining * budget.remaining())
    with suppress(OutOfTime):
        budget.spend(_WORK_TO_BEGIN)
        done = step.run(seconds, budget)
    gain = incumbent.bound - bound if step.measures_bound else cost - incumbent.cost
    step.favour = 1.0 if gain > _WORTHWHILE * (cost - bound) else max(_LEAST_FAVOUR, step.favour * step.patience)
    # A step that could do nothing waits as if it had.
    step.spent += max(done, _LEAST_CHARGE * step.seconds) if done else seconds
    step.seconds = min(step.seconds * step.growth, budget.seconds)
    step.busy = False
    return gain / max(1, cost - bound)
