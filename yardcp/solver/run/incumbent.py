"""The best schedule and the best bound so far, shared by every step and thread."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from yardcp.model import limits
from yardcp.model.errors import InputError
from yardcp.model.language import _, number
from yardcp.solver.problem.data import NEVER, Problem, Schedule
from yardcp.solver.problem.parts import spliced
from yardcp.solver.run.budget import Budget


class ModelSize(NamedTuple):
    variables: int
    constraints: int
    build_seconds: float


def too_large() -> InputError:
    return InputError(
        _(
            "the objective can pass the limit of {limit}; use smaller weights, or round the times to a coarser step",
            limit=number(limits.OBJECTIVE),
        )
    )


class Incumbent:
    def __init__(self, problem: Problem, on_change: Callable[["Incumbent"], None] | None = None) -> None:
        self._problem = problem
        self._on_change = on_change
        self.lock = threading.RLock()
        self.schedule: Schedule | None = None
        self.cost = NEVER
        self.bound = 0
        self.infeasible = False
        self.largest_model = ModelSize(0, 0, 0.0)
        self.settled = threading.Event()

    def offer(self, schedule: Schedule | None, *, accept_equal: bool = False) -> bool:
        """Keep the schedule if it is better, and say whether it is."""
        if schedule is None:
            return False
        cost = self._problem.cost(schedule)
        with self.lock:
            if min(cost, self.cost) > limits.OBJECTIVE:
                raise too_large()
            better = cost < self.cost
            if better or (accept_equal and cost == self.cost):
                self.schedule, self.cost = schedule, cost
            if better:
                self._changed()
            return better

    def merge(self, schedule: Schedule | None, budget: Budget) -> bool:
        """As `offer`, but the better stretches of this schedule and the best one are put together."""
        best = self.schedule
        return self.offer(spliced(self._problem, best, schedule, budget) if best and schedule else schedule)

    def raise_bound(self, bound: int) -> None:
        with self.lock:
            if bound > limits.OBJECTIVE:
                raise too_large()
            if bound > self.bound:
                self.bound = bound
                self._changed()

    def note_model(self, model: ModelSize) -> None:
        with self.lock:
            self.largest_model = max(self.largest_model, model)
            self._changed()

    def prove_infeasible(self) -> None:
        self.infeasible = True
        self.settled.set()

    def _changed(self) -> None:
        if self.bound >= self.cost:
            self.settled.set()
        if self._on_change:
            self._on_change(self)
