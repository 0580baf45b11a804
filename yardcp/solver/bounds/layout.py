"""Which resources to price, how far ahead and how finely.

Effort is estimated from the size of the arrays, never read from the clock, so that runs repeat.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from yardcp.solver.bounds.ascent import Prices
from yardcp.solver.bounds.grid import Grid
from yardcp.solver.bounds.kinds import Kind, demand_by_resource, kinds_of
from yardcp.solver.problem.data import Hold, Problem, Schedule
from yardcp.solver.run.budget import Budget

QUICK_ROUND = 0.001
_SLOW_ROUND = 0.3
_BOTTLENECK_SHARE = 0.2
_NEARLY = 0.85
_MOST_BYTES = 400_000_000
_MOST_PRICES = 2_000_000
_CELLS_PER_HOLD = 200


@dataclass(frozen=True)
class Layout:
    """A grid that is yet to be built.

    A round follows a typical kind for `width`. The grid leaves room for up to `widest`, as memory allows:
    in a long queue, the best plan lets a few slow batches wait until the queue has gone.
    """

    problem: Problem
    kinds: list[Kind]
    width: int
    widest: int = 0

    @property
    def longest_hold(self) -> int:
        return max((hold.end - hold.start for kind in self.kinds for hold in kind.holds), default=0)

    def round_seconds(self, step: int = 1) -> float:
        """About how long one round of pricing takes."""
        levels = max(len(kind.earliest) for kind in self.kinds)
        passes = 2 * max(len(kind.holds) for kind in self.kinds) + 5 * levels - 3
        return 2e-4 + (len(self.kinds) * self.width * passes * 8e-10 + self._price_count() * 1.5e-8) / step

    def _price_count(self) -> int:
        holds = [hold for kind in self.kinds for hold in kind.holds]
        reach = self.width + max((h.end for h in holds), default=0) - min((h.start for h in holds), default=0)
        starts = sorted(kind.earliest[-1] for kind in self.kinds)
        points = reach + sum(min(reach, later - start) for start, later in pairwise(starts))
        return points * max(1, len({hold.resource for hold in holds}))

    def _most_cells(self) -> int:
        """A cell takes 16 bytes, and one more for each level."""
        return _MOST_BYTES // (16 + max(len(kind.earliest) for kind in self.kinds))

    def finest_step(self, round_seconds: float) -> int:
        for_memory = max(len(self.kinds) * self.width / self._most_cells(), self._price_count() / _MOST_PRICES)
        for_detail = self.longest_hold // _CELLS_PER_HOLD
        return math.ceil(max(1, for_memory, for_detail, self.round_seconds() / max(round_seconds, QUICK_ROUND)))

    def grid(self, step: int) -> Grid:
        width = min(self.widest, self._most_cells() * step // len(self.kinds))
        if width <= self.width or replace(self, width=width)._price_count() > _MOST_PRICES * step:
            width = self.width
        return Grid(self.problem, self.kinds, width // step + 1, step)

    def fitted_to(self, prices: Prices) -> "Layout":
        """As wide as these prices, on other resources, show to be needed."""
        reach = prices.grid.reach(prices.least) * prices.grid.step
        widest = min(self.widest, max(self.width, int(1.3 * reach.max())))
        return replace(self, width=min(widest, int(1.3 * reach.mean())), widest=widest)


def most_used(problem: Problem, share: float) -> frozenset[int]:
    """Resources in at least this share of the demand for the busiest, and each route's longest hold."""
    demand = demand_by_resource(problem)
    threshold = share * max(demand.values(), default=0)
    longest = {shape.holds[0].resource for shape in problem.shapes() if shape.holds}
    return frozenset(longest | {resource for resource, time in demand.items() if time >= threshold})


def bottlenecks(problem: Problem) -> frozenset[int]:
    return most_used(problem, _BOTTLENECK_SHARE)


def layout_for(problem: Problem, priced: frozenset[int], schedule: Schedule, budget: Budget) -> Layout:
    """Wide enough for any wait that a good schedule is likely to have, and no wider than any can have."""
    kinds = kinds_of(problem, priced, budget)
    longest = Layout(problem, kinds, 0).longest_hold
    delay = max(run.times[-1] - task.earliest_finish for run, task in zip(schedule.runs, problem.tasks, strict=True))
    whole = max(run.times[-1] for run in schedule.runs) - min(kind.earliest[-1] for kind in kinds)
    spare = problem.cost(schedule) - problem.simple_bound()
    own = max(kind.latest[0] - kind.earliest[-1] for kind in kinds)
    widest = 1 + min(whole + 2 * longest, spare, own)
    generous = Layout(problem, kinds, min(widest, 3 * delay + 2 * longest + 1))
    if generous.round_seconds() < QUICK_ROUND:
        return generous
    width = generous.width if generous.round_seconds() < _SLOW_ROUND else 5 * delay // 4 + 2 * longest
    return Layout(problem, kinds, min(widest, width), min(widest, 8 * delay + 2 * longest))


def bottleneck_layout(problem: Problem, schedule: Schedule, budget: Budget) -> Layout:
    return layout_for(problem, bottlenecks(problem), schedule, budget)


def coarser(layout: Layout, schedule: Schedule, budget: Budget) -> Layout | None:
    """Each route's busiest or last hold alone, if that takes in the bottleneck and is far cheaper to price."""
    problem, demand = layout.problem, demand_by_resource(layout.problem)
    ranks: tuple[Callable[[Hold], float], ...] = (lambda hold: demand[hold.resource], lambda hold: hold.end)
    choices = [
        frozenset(max(shape.holds, key=rank).resource for shape in problem.shapes() if shape.holds) for rank in ranks
    ]
    for priced in dict.fromkeys(choices):
        if max((demand[resource] for resource in priced), default=0) < _NEARLY * max(demand.values(), default=0):
            continue
        coarse = layout_for(problem, priced, schedule, budget)
        if 2 * len(coarse.kinds) < len(layout.kinds):
            return coarse
    return None
