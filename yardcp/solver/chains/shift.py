"""The variables of a whole shift, before any rule ties them together."""

from collections import defaultdict
from collections.abc import Iterable

from ortools.sat.python.cp_model import CpModel, Domain

from yardcp.solver.chains.variables import BatchVariables, Hints, HoldVariables
from yardcp.solver.problem.data import Problem, Reserved, Schedule, Task
from yardcp.solver.problem.windows import Windows, admits
from yardcp.solver.run.budget import Budget

_HOLDS_PER_SECOND = 15_000


def work_to_build(task: Task, routes: Iterable[int]) -> float:
    """For building and loading a task's part of a model."""
    return sum(len(task.options[route].shape.holds) for route in routes) / _HOLDS_PER_SECOND


class ShiftVariables:
    def __init__(self, problem: Problem, windows: Windows, budget: Budget, hint: Schedule | None, share: bool) -> None:
        self.problem, self.model = problem, CpModel()
        self.hint = hint = hint if hint and admits(windows, hint) else None
        self.new = Hints(self.model)
        self.batches: list[BatchVariables] = []
        self.holds: dict[int, list[HoldVariables]] = defaultdict(list)
        for index, task in enumerate(problem.tasks):
            budget.spend(work_to_build(task, windows[index]))
            batch = BatchVariables(self.model, task, windows[index], hint.runs[index] if hint else None, share)
            self.batches.append(batch)
            for held in batch.holds:
                self.holds[held.resource].append(held)
        self.job_starts = [
            self.new.integer(Domain(job.earliest, job.latest), hint.jobs[index] if hint else None)
            for index, job in enumerate(problem.jobs)
        ]
        self.may_be_empty = {
            hold.resource
            for shape in problem.shapes
            for hold in shape.holds
            if hold.start == hold.end and hold.end_leg < shape.legs
        }
        self.reserved: dict[int, list[Reserved]] = defaultdict(list)
        for reserved in problem.reserved:
            self.reserved[reserved.resource].append(reserved)
