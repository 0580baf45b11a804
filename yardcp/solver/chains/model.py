"""The whole model: variables, rules and objective, and the way back to a schedule."""

import time
from collections.abc import Iterator, Sequence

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
        self.offset = 0 if problem.makespan else sum(task.cost(task.earliest_finish) for task in problem.tasks)
        self.fees = LinearExpr.sum([*(batch.fee() for batch in self.batches), *self._job_fees()])
        times = [self._makespan()] if problem.makespan else [batch.cost() for batch in self.batches]
        self.cost = LinearExpr.sum([*times, self.fees])
        self.model.minimize(self.cost)
        proto = self.model.proto
        self.size = ModelSize(len(proto.variables), len(proto.constraints), time.monotonic() - started)

    def _job_fees(self) -> Iterator[LinearExprT]:
        for index, (job, start) in enumerate(zip(self.problem.jobs, self.job_starts, strict=True)):
            if job.fee:
                sooner = self.new.literal(self.hint and self.hint.jobs[index] < job.ordered)
                self.model.add(start >= job.ordered).only_enforce_if(~sooner)
                yield job.fee * sooner

    def _makespan(self) -> LinearExprT:
        finishes = [batch.finish for batch in self.batches]
        latest = max((finish.domain.max() for finish in finishes), default=0)
        makespan = self.new.integer(
            Domain(0, latest), self.hint and max([0, *(run.times[-1] for run in self.hint.runs)])
        )
        self.model.add_max_equality(makespan, [0, *finishes])
        return makespan

    def limit_cost(self, least: int, most: int) -> None:
        self.model.add_linear_constraint(self.cost, least - self.offset, most - self.offset)

    def schedule(self, values: Sequence[int]) -> Schedule:
        runs = tuple(batch.run(values) for batch in self.batches)
        return Schedule(runs, tuple(values[start.index] for start in self.job_starts))
