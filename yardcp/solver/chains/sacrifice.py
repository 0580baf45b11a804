"""The chain model for best effort: tasks may be left out, and their wishes overrun."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr, LinearExprT

from yardcp.solver.chains.choices import Choice
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.chains.variables import BatchVariables
from yardcp.solver.problem.data import AS_ORDERED, LATEST, LEFT_OUT, Event, Option, Problem, Run, Schedule, Shape, Task
from yardcp.solver.problem.windows import horizon, plain_windows
from yardcp.solver.run.budget import Budget

# It holds nothing and may enter at any time, so the order on its line passes through it.
_NOWHERE = Option(Shape(1, 0, ((Event(0, 0), Event(1, 0)),), ()), (0, 1), (LATEST, LATEST), 1)
ABSENT = Run(LEFT_OUT, (0, 1))


def with_leaving_out(problem: Problem) -> Problem:
    return replace(
        problem, tasks=tuple(replace(task, options=task.options | {LEFT_OUT: _NOWHERE}) for task in problem.tasks)
    )


def is_thawed(task: Task, key: int) -> bool:
    return task.is_frozen and key not in (AS_ORDERED, LEFT_OUT)


class SacrificeModel(ChainModel):
    """`aims` are the tasks left out, the total overrun, the frozen orders changed and the cost.

    `places` has what each task keeps if it is left out.
    """

    def __init__(
        self, problem: Problem, places: Mapping[int, list[int]], budget: Budget, hint: Schedule | None
    ) -> None:
        super().__init__(problem, plain_windows(problem, None), budget, hint)
        self._end = horizon(problem)
        self._absent = [batch.taking(LEFT_OUT)[0] for batch in self.batches]
        overruns, costs = list[LinearExprT](), list[LinearExprT]()
        for batch, absent in zip(self.batches, self._absent, strict=True):
            task, events = (
                batch.task,
                list[Callable[[Choice], Event]]([lambda one: one.entry, lambda one: one.departure]),
            )
            overruns += [
                self._excess(batch.moment(event), wish, absent)
                for event, wish in zip(events, task.wishes, strict=False)
                if wish < LATEST
            ]
            overruns += [self._excess(batch.finish, task.wishes[2], absent)] if task.wishes[2] < LATEST else []
            costs.append(self._excess(batch.finish, 0, absent) if problem.makespan else self._dwell(batch, absent))
        cost: LinearExprT = LinearExpr.sum(costs)
        if problem.makespan:
            cost = self.new.integer(Domain(0, self._end), None)
            self.model.add_max_equality(cost, costs)
        thaws = [
            batch.takes[index]
            for batch in self.batches
            for index, choice in enumerate(batch.choices)
            if is_thawed(batch.task, choice.route)
        ]
        self.aims = tuple(LinearExpr.sum(terms) for terms in (self._absent, overruns, thaws, [cost, self.fees]))
        for resource in {resource for own in places.values() for resource in own}:
            self._keep_place(resource, [self._absent[task] for task, own in places.items() if resource in own])

    def _excess(self, time: IntVar, limit: int, absent: IntVar) -> IntVar:
        excess = self.new.integer(Domain(0, max(0, self._end - limit)), None)
        self.model.add(excess >= time - limit).only_enforce_if(~absent)
        return excess

    def _dwell(self, batch: BatchVariables, absent: IntVar) -> LinearExprT:
        task = batch.task
        dwell = task.weight * self._excess(batch.finish, task.arrival, absent)
        return dwell + task.late_cost * self._excess(batch.finish, task.due, absent) if task.late_cost else dwell

    def _keep_place(self, resource: int, absences: list[IntVar]) -> None:
        holds, span = (
            self.holds.get(resource, []),
            self._end + max((h.latest for h in self.holds.get(resource, [])), default=0),
        )
        intervals = [self.model.new_optional_fixed_size_interval_var(0, span + 1, absent, "") for absent in absences]
        intervals += [held.interval for held in holds]
        intervals += [
            self.model.new_fixed_size_interval_var(r.start, r.end - r.start, "") for r in self.reserved[resource]
        ]
        self.model.add_cumulative(intervals, [1] * len(intervals), self.problem.capacity[resource])
