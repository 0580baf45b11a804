"""Which resources to price, how finely and for how long.

Effort is estimated from the size of the arrays, never read from the clock, so that runs repeat.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from yardcp.solver.budget import Budget
from yardcp.solver.construct import compacted, construct
from yardcp.solver.incumbent import Incumbent
from yardcp.solver.pricing.ascent import Prices, ascend
from yardcp.solver.pricing.beam import Beam
from yardcp.solver.pricing.grid import Grid
from yardcp.solver.pricing.kinds import Kind, demand_by_resource, kinds_of
from yardcp.solver.pricing.prune import pruned_windows
from yardcp.solver.problem import Problem, Schedule
from yardcp.solver.simplify import without_implied_resources
from yardcp.solver.windows import narrowed

_BOTTLENECK_SHARE = 0.2
_MINOR_SHARE = 0.03
_MOST_CELLS = 24_000_000
_MOST_PRICES = 2_000_000
_QUICK_ROUND = 0.001
_SLOW_ROUND = 0.3
_CELLS_PER_HOLD = 200
_FEWEST_ROUNDS = 100
_REFINING_ROUNDS = 130


@dataclass(frozen=True)
class Layout:
    """A grid that is yet to be built."""

    problem: Problem
    kinds: list[Kind]
    width: int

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

    def finest_step(self, round_seconds: float) -> int:
        levels = max(len(kind.earliest) for kind in self.kinds)
        for_memory = max(len(self.kinds) * self.width * levels / _MOST_CELLS, self._price_count() / _MOST_PRICES)
        for_detail = self.longest_hold // _CELLS_PER_HOLD
        return math.ceil(max(1, for_memory, for_detail, self.round_seconds() / max(round_seconds, _QUICK_ROUND)))

    def grid(self, step: int) -> Grid:
        return Grid(self.problem, self.kinds, self.width // step + 1, step)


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
    if generous.round_seconds() < _SLOW_ROUND:
        return generous
    return Layout(problem, kinds, min(widest, 5 * delay // 4 + 2 * longest))


def bottleneck_layout(problem: Problem, schedule: Schedule, budget: Budget) -> Layout:
    return layout_for(problem, bottlenecks(problem), schedule, budget)


def price_bottlenecks(problem: Problem, incumbent: Incumbent, schedule: Schedule, budget: Budget) -> Prices:
    """Raise the incumbent's bound, and improve its schedule by following the prices."""
    layout = bottleneck_layout(problem, schedule, budget)
    seconds, earlier = budget.seconds, None
    if layout.round_seconds() > _QUICK_ROUND:
        # The longest holds alone are far cheaper to price, and often tell most of the story.
        coarse = layout_for(problem, most_used(problem, 2), schedule, budget)
        if 2 * len(coarse.kinds) < len(layout.kinds):
            seconds /= 2
            earlier = _stage(coarse, incumbent, seconds, budget, None)
            if incumbent.settled.is_set():
                return earlier
    prices = _stage(layout, incumbent, seconds, budget, earlier)
    return earlier if earlier and earlier.value > prices.value else prices


def _stage(layout: Layout, incumbent: Incumbent, seconds: float, budget: Budget, earlier: Prices | None) -> Prices:
    step = layout.finest_step(seconds / _FEWEST_ROUNDS)
    grid = layout.grid(step)
    tasks = len(layout.problem.tasks)
    rounds = max(_FEWEST_ROUNDS, min(250 + 4 * tasks, 1500, int(seconds / layout.round_seconds(step))))
    boldness = 0.4 if earlier else max(1.0, math.sqrt(layout.width / max(1, layout.longest_hold)) / 2)
    # A short first ascent settles the easy instances, and gives the hard ones a good plan early.
    prices = earlier
    for count, widths in zip((min(60, rounds // 4), rounds), _beam_widths(layout, seconds), strict=True):
        if not widths:
            continue
        found = ascend(grid, count, incumbent.cost, budget.share(0.5), prices, boldness)
        prices = found if prices is None or prices.grid is not grid or found.value > prices.value else prices
        incumbent.raise_bound(prices.bound)
        if not incumbent.settled.is_set() and "beam" not in budget.skipped:
            follow_prices(prices, incumbent, widths, budget)
        if incumbent.settled.is_set():
            break
    assert prices is not None
    return prices


def _beam_widths(layout: Layout, seconds: float) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """After the short ascent, and after the long one. The longer the plan, the more it must come from the beam."""
    tasks = len(layout.problem.tasks)
    seconds_per_state = 1.2e-5 * tasks + 3e-6 * len(layout.kinds)
    widest = max(8, min(5 * tasks + 50, 1500, int(0.5 * seconds / seconds_per_state)))
    if 0.002 * tasks > seconds / 10:
        return (), (widest,)
    return (8,), (min(24, widest // 2), widest)


def follow_prices(prices: Prices, incumbent: Incumbent, widths: tuple[int, ...], budget: Budget) -> None:
    problem = prices.grid.problem
    job_starts = prices.grid.cheapest_job_starts(prices.prices, incumbent.schedule.jobs if incumbent.schedule else ())
    beam = Beam(prices, job_starts, budget.seed)
    for width in widths:
        if incumbent.settled.is_set() or (routes := beam.search(width, budget.share(0.8))) is None:
            continue
        if schedule := construct(problem, budget, list(routes), routes, job_starts, retries=5):
            incumbent.offer(compacted(problem, schedule))


def refined(prices: Prices, incumbent: Incumbent, budget: Budget) -> Prices:
    """Prune to what could beat the incumbent; then the little that is left can be priced on every resource.

    The result speaks only of schedules that are better than the incumbent.
    """
    seconds = budget.seconds
    for _ in range(4):
        cost = incumbent.cost
        windows = pruned_windows(prices, cost - 1, budget)
        if not all(windows):
            incumbent.raise_bound(cost)
            break
        problem = without_implied_resources(narrowed(prices.grid.problem, windows))
        for share in (0, _MINOR_SHARE):
            kinds = kinds_of(problem, most_used(problem, share), budget)
            layout = Layout(problem, kinds, max(kind.latest[0] - kind.earliest[-1] for kind in kinds))
            step = layout.finest_step(seconds / _REFINING_ROUNDS)
            if step <= prices.grid.step:
                break
        else:
            break
        finer = ascend(layout.grid(step), _REFINING_ROUNDS, cost, budget, prices, 0.3)
        seconds -= _REFINING_ROUNDS * layout.round_seconds(step)
        incumbent.raise_bound(min(cost, finer.bound))
        gain = finer.total - prices.total
        if gain > -0.05 * (cost - prices.total):
            prices = finer
        if incumbent.settled.is_set() or gain < 0.1 * (cost - prices.total):
            break
    return prices
