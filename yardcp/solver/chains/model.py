"""The whole model: variables, rules and objective, and the way back to a schedule."""

import time
from collections.abc import Sequence

from ortools.sat.python.cp_model import Domain, LinearExpr, LinearExprT

from yardcp.solver.chains.rules import RULES
from yardcp.solver.chains.shift import ShiftVariables
from yardcp.solver.problem.data import Problem, Schedule
from yardcp.solver.problem.windows import Windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import ModelSize


class ChainModel(ShiftVariables):
    """`cost` is the problem's cost less `offset`, which keeps the numbers small."""

    def __init__(
        self,
        problem: Problem,
        windows: Windows,
        budget: Budget,
        hint: Schedule | None = None,
        share: bool = True,
    ) -> None:
        started = time.monotonic()
        super().__init__(problem, windows, budget, hint, share)
        for rule in RULES:
            budget.require_time()
            rule(self)
        self.offset = 0 if problem.makespan else problem.simple_bound()
        self.cost = self._makespan() if problem.makespan else LinearExpr.sum([batch.cost() for batch in self.batches])
        self.model.minimize(self.cost)
        proto = self.model.proto
        self.size = ModelSize(len(proto.variables), len(proto.constraints), time.monotonic() - started)

    def _makespan(self) -> LinearExprT:
        finishes = [batch.finish for batch in self.batches]
        latest = max((finish.domain.max() for finish in finishes), default=0)
        makespan = self.new.integer(Domain(0, latest), self.problem.cost(self.hint) if self.hint else None)
        self.model.add_max_equality(makespan, [0, *finishes])
        return makespan

    def limit_cost(self, least: int, most: int) -> None:
        self.model.add_linear_constraint(self.cost, least - self.offset, most - self.offset)

    def schedule(self, values: Sequence[int]) -> Schedule:
        runs = tuple(batch.run(values) for batch in self.batches)
        return Schedule(runs, tuple(values[start.index] for start in self.job_starts))
