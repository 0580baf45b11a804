"""Redundant literals for which of two holds goes first, so that the search learns about orders, not times."""

from itertools import combinations

from yardcp.solver.chains.model import ChainModel
from yardcp.solver.chains.variables import HoldVariables
from yardcp.solver.problem.data import Problem

_MOST_PAIRS = 20_000  # More would slow the search by more than they teach it.
_BOTTLENECK_SHARE = 0.2  # Of the demand for the busiest resource.


def _bottlenecks(problem: Problem) -> set[int]:
    """The busiest resources, and each route's longest hold."""
    demand = problem.demand()
    least = _BOTTLENECK_SHARE * max(demand.values(), default=0)
    longest = {shape.holds[0].resource for shape in problem.shapes if shape.holds}
    return longest | {resource for resource, time in demand.items() if time >= least}


def add_orders(chains: ChainModel) -> None:
    """On the bottlenecks, or under makespan on every resource, if the pairs are few enough."""
    problem = chains.problem
    resources = None if problem.makespan else _bottlenecks(problem)
    single = [
        holds
        for resource, holds in chains.holds.items()
        if problem.capacity[resource] == 1
        and resource not in chains.may_be_empty
        and (resources is None or resource in resources)
    ]
    if sum(len(holds) ** 2 for holds in single) > 2 * _MOST_PAIRS:
        return
    for holds in single:
        for one, other in combinations(holds, 2):
            differ = len({one.task.product, other.task.product} - {0}) == 2
            gap = problem.changeover[one.resource] * differ
            can_meet = one.earliest < other.latest + gap and other.earliest < one.latest + gap
            if one.task is not other.task and can_meet:
                _add_pair(chains, one, other, gap)


def _add_pair(chains: ChainModel, one: HoldVariables, other: HoldVariables, gap: int) -> None:
    model = chains.model

    def hinted(first: HoldVariables, second: HoldVariables) -> bool | None:
        if first.hinted_start is None or second.hinted_start is None:
            return None if chains.hint is None else False
        return first.hinted_start < second.hinted_start

    ahead = chains.new.literal(hinted(one, other))
    model.add(one.end + gap <= other.start).only_enforce_if(ahead)
    if not (one.optional or other.optional):
        model.add(other.end + gap <= one.start).only_enforce_if(~ahead)
        return
    behind = chains.new.literal(hinted(other, one))
    model.add(other.end + gap <= one.start).only_enforce_if(behind)
    model.add_bool_or([ahead, behind, ~one.present, ~other.present])
    model.add_bool_and([one.present, other.present, ~behind]).only_enforce_if(ahead)
    model.add_bool_and([one.present, other.present]).only_enforce_if(behind)
