"""The problem as prices see it: rules that are not about capacity become resources of their own.

Every valid schedule keeps to these resources too, so bounds on the result hold for the problem.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.problem.data import Hold, Job, Option, Problem, Shape, Task
from yardcp.solver.problem.packed import Packed

FAR = 10**17
"""An offset that takes one end of a hold off any grid."""

_MOST_PRODUCTS = 6  # Each adds a hold to every run over a resource with a changeover.
_MOST_ON_LINES = 150  # Each pair on a line adds a row of prices as long as the whole plan.
_FEW_WAYS_IN = 4  # Like the two above, it decides only whether a rule is priced; no proof may assume that it is.


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.resources = problem, dict[tuple[object, ...], int]()
        products = defaultdict[int, int](int)
        for task in problem.tasks:
            products[task.product] += task.product > 0
        self.products = sorted(filter(products.get, products), key=lambda one: -products[one])[:_MOST_PRODUCTS]
        self.with_lines = sum(task.behind is not None for task in problem.tasks) <= _MOST_ON_LINES and queues_on_lines(
            problem
        )
        self._shapes: dict[tuple[object, ...], Shape] = {}

    def resource(self, *name: object) -> int:
        return self.resources.setdefault(name, len(self.problem.capacity) + len(self.resources))

    def task(self, index: int, task: Task) -> Task:
        on_line = self.with_lines and (task.ahead is not None or task.behind is not None)
        options = {}
        for route, option in task.options.items():
            key = (option.shape, task.product, index if on_line else None)
            if key not in self._shapes:
                added = self.changeovers(option.shape, task.product) + (
                    self.line(index, option.shape) if on_line else []
                )
                self._shapes[key] = replace(option.shape, holds=(*option.shape.holds, *added))
            options[route] = Option(self._shapes[key], *option[1:])
        return replace(task, options=options)

    def changeovers(self, shape: Shape, product: int) -> list[Hold]:
        """For each product, a copy of the resource on which that product's holds come one changeover later.

        Another product's hold that follows one of those has waited as long anyway, and nothing else comes closer.
        So the holds on a copy never meet, and keep the order that they have on the resource.
        """
        holds = []
        for hold in shape.holds if product else ():
            if gap := self.problem.changeover[hold.resource]:
                for one in self.products:
                    shift, copy = gap * (one == product), self.resource("changeover", hold.resource, one)
                    holds.append(Hold(copy, hold.start_leg, hold.start + shift, hold.end_leg, hold.end + shift))
        return holds

    def line(self, index: int, shape: Shape) -> list[Hold]:
        """A resource for each pair of neighbours, held by the first until it enters, and by the second from then on.

        The second enters no sooner, so the two never meet there.
        """
        task, holds = self.problem.tasks[index], []
        if task.ahead is not None:
            holds.append(Hold(self.resource("line", task.ahead), 0, -shape.approach, 0, FAR))
        if task.behind is not None:
            holds.append(Hold(self.resource("line", index), 0, -FAR, *self._entry_cleared(shape, task.behind)))
        return holds

    def _entry_cleared(self, shape: Shape, behind: int) -> tuple[int, int]:
        """When the next on the line can enter: once this one has left whatever both must hold on entering."""
        cleared = (0, -shape.approach)
        others = {option.shape for option in self.problem.tasks[behind].options.values()}
        for hold in _held_on_entering(shape):
            shared = all(any(one.resource == hold.resource for one in _held_on_entering(other)) for other in others)
            if shared and self.problem.capacity[hold.resource] == 1:
                cleared = max(cleared, (hold.end_leg, hold.end))
        return cleared


def line_resources(p: Packed) -> NDArray[np.bool_]:
    """By resource, whether it stands for a pair on a line."""
    return np.bincount(p.resource, p.end - p.start > FAR // 2, len(p.capacity)) > 0


def _held_on_entering(shape: Shape) -> list[Hold]:
    return [h for h in shape.holds if (h.start_leg, h.start) == (0, -shape.approach) and shape.least_length(h, 1) > 0]


def _holds_up_its_line(task: Task) -> bool:
    """False if it can nearly always wait inside, where those behind can pass it."""
    shapes = {option.shape for option in task.options.values()}
    ways_in = {tuple(hold.resource for hold in _held_on_entering(shape)) for shape in shapes}
    return len(ways_in) <= _FEW_WAYS_IN or any(shape.steps[0][1].leg == 0 for shape in shapes)


def queues_on_lines(problem: Problem) -> bool:
    """Whether the order on lines is likely to shape the schedule."""
    queuing = [task for task in problem.tasks if task.behind is not None]
    return 3 * sum(map(_holds_up_its_line, queuing)) > len(queuing)


def _priced_jobs(problem: Problem) -> tuple[Job, ...]:
    """Jobs pay like tasks, unless they could hide behind one another or take a resource with room for several.

    A job that is left out only leaves more room.
    """
    kept: list[Job] = []
    for job in problem.jobs:
        rivals = [other for other in kept if other.resource == job.resource]
        apart = all(o.latest + o.duration <= job.earliest or job.latest + job.duration <= o.earliest for o in rivals)
        if apart and problem.capacity[job.resource] == 1:
            kept.append(job)
    return tuple(kept)


def relaxed(problem: Problem) -> Problem:
    builder, tasks, jobs = _Builder(problem), problem.tasks, _priced_jobs(problem)
    if any(problem.changeover) or builder.with_lines:
        tasks = tuple(builder.task(index, task) for index, task in enumerate(tasks))
    capacity = (*problem.capacity, *[1] * len(builder.resources))
    if tasks is problem.tasks and jobs == problem.jobs:
        return problem
    copies = tuple(resource for name, resource in builder.resources.items() if name[0] == "changeover")
    return replace(problem, tasks=tasks, jobs=jobs, capacity=capacity, changeover=(0,) * len(capacity), echoes=copies)
