"""Seen through the priced resources alone, many routes of a batch are one kind of run."""

from collections import defaultdict
from dataclasses import dataclass

from yardcp.solver.problem.data import Hold, Problem, Shape
from yardcp.solver.run.budget import Budget


@dataclass(slots=True)
class Kind:
    """Legs with no priced event are left out. The rest are *levels*, counted back from the finish.

    `earliest` and `latest` are by level, and are the loosest of the member routes'.
    `routes` maps each member to its leg at each level.
    """

    task: int
    holds: tuple[Hold, ...]
    routes: dict[int, tuple[int, ...]]
    earliest: list[int]
    latest: list[int]


def demand_by_resource(problem: Problem) -> dict[int, float]:
    """Time held per unit of capacity, if every task chose among its routes at random."""
    share: dict[Shape, float] = defaultdict(float)
    for task in problem.tasks:
        for option in task.options.values():
            share[option.shape] += 1 / len(task.options)
    demand: dict[int, float] = defaultdict(float)
    for shape, weight in share.items():
        for hold in shape.holds:
            demand[hold.resource] += weight * (hold.end - hold.start) / problem.capacity[hold.resource]
    return demand


def _seen_through(shape: Shape, priced: frozenset[int]) -> tuple[tuple[Hold, ...], tuple[int, ...]]:
    holds = [hold for hold in shape.holds if hold.resource in priced]
    used = {shape.legs - 1, *[hold.start_leg for hold in holds], *[hold.end_leg for hold in holds]}
    legs = tuple(sorted(used, reverse=True))
    by_level = [Hold(h.resource, legs.index(h.start_leg), h.start, legs.index(h.end_leg), h.end) for h in holds]
    return tuple(by_level), legs


def kinds_of(problem: Problem, priced: frozenset[int], budget: Budget) -> list[Kind]:
    """Grouped by task, in the order of the tasks."""
    views = {shape: _seen_through(shape, priced) for shape in problem.shapes()}
    kinds: list[Kind] = []
    for index, task in enumerate(problem.tasks):
        budget.require_time()
        own: dict[tuple[Hold, ...], Kind] = {}
        for route, (shape, earliest, latest) in sorted(task.options.items(), key=lambda item: item[1].earliest[-1]):
            holds, legs = views[shape]
            if (kind := own.get(holds)) is None:
                own[holds] = Kind(index, holds, {route: legs}, [earliest[k] for k in legs], [latest[k] for k in legs])
                continue
            kind.routes[route] = legs
            for level, leg in enumerate(legs):
                kind.earliest[level] = min(kind.earliest[level], earliest[leg])
                kind.latest[level] = max(kind.latest[level], latest[leg])
        kinds += own.values()
    return kinds
