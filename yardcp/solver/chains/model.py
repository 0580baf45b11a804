"""The whole model: variables, rules and objective, and the way back to a schedule."""

import time
from collections import defaultdict
from collections.abc import Sequence

from ortools.sat.python.cp_model import CpModel, Domain, LinearExpr, LinearExprT

from yardcp.solver.chains.rules import RULES
from yardcp.solver.chains.variables import BatchVariables, Held, Hints
from yardcp.solver.problem.data import Problem, Reserved, Run, Schedule
from yardcp.solver.problem.windows import Windows, admits
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import ModelSize


class ChainModel:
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
        self.problem, self.model = problem, CpModel()
        self.hint = hint = hint if hint and admits(windows, hint) else None
        self.new = Hints(self.model)
        self.batches: list[BatchVariables] = []
        self.holds: dict[int, list[Held]] = defaultdict(list)
        for index, task in enumerate(problem.tasks):
            budget.require_time()
            batch = BatchVariables(self.model, task, windows[index], hint.runs[index] if hint else None, share)
            self.batches.append(batch)
            for held in batch.holds:
                self.holds[held.resource].append(held)
        self.job_starts = [
            self.new.integer(Domain(job.earliest, job.latest), hint.jobs[index] if hint else None)
            for index, job in enumerate(problem.jobs)
        ]
        self.may_be_empty = {h.resource for shape in problem.shapes() for h in shape.holds if h.start == h.end}
        self.reserved: dict[int, list[Reserved]] = defaultdict(list)
        for reserved in problem.reserved:
            self.reserved[reserved.resource].append(reserved)
        for rule in RULES:
            budget.require_time()
            rule(self)
        self.offset = 0 if problem.makespan else problem.simple_bound()
        self.cost = self._makespan() if problem.makespan else self._weighted_delay()
        self.model.minimize(self.cost)
        proto = self.model.proto
        self.size = ModelSize(len(proto.variables), len(proto.constraints), time.monotonic() - started)

    def _makespan(self) -> LinearExprT:
        finishes = [batch.finish for batch in self.batches]
        latest = max((finish.domain.max() for finish in finishes), default=0)
        makespan = self.new.integer(Domain(0, latest), self.problem.cost(self.hint) if self.hint else None)
        self.model.add_max_equality(makespan, [0, *finishes])
        return makespan

    def _weighted_delay(self) -> LinearExprT:
        weights = [task.weight for task in self.problem.tasks]
        undisturbed = sum(task.weight * task.earliest_finish for task in self.problem.tasks)
        return LinearExpr.weighted_sum([batch.finish for batch in self.batches], weights) - undisturbed

    def limit_cost(self, least: int, most: int) -> None:
        self.model.add_linear_constraint(self.cost, least - self.offset, most - self.offset)

    def schedule(self, values: Sequence[int]) -> Schedule:
        runs = []
        for batch in self.batches:
            route = next(route for route, taken in batch.takes.items() if values[taken.index])
            runs.append(Run(route, tuple(values[leg.index] for leg in batch.legs[route])))
        return Schedule(tuple(runs), tuple(values[start.index] for start in self.job_starts))
