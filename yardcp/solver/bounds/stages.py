"""How long to move the prices, and when to turn them into schedules."""

import math

from yardcp.solver.bounds.ascent import Prices, ascend
from yardcp.solver.bounds.kinds import kinds_of
from yardcp.solver.bounds.layout import QUICK_ROUND, Layout, bottleneck_layout, coarser, most_used
from yardcp.solver.bounds.prune import pruned_windows
from yardcp.solver.heuristics.beam import Beam
from yardcp.solver.heuristics.construct import compacted, construct
from yardcp.solver.problem.data import FEW_TASKS, MOST_TASKS_TO_PROVE, Problem, Schedule
from yardcp.solver.problem.parts import spliced
from yardcp.solver.problem.simplify import without_implied_resources
from yardcp.solver.problem.windows import narrowed
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

_MINOR_SHARE = 0.03
_TELLING = 0.85
_FEWEST_ROUNDS = 100
_REFINING_ROUNDS = 130


def price_bottlenecks(problem: Problem, incumbent: Incumbent, schedule: Schedule, budget: Budget) -> Prices:
    """Raise the incumbent's bound, and improve its schedule by following the prices."""
    layout = bottleneck_layout(problem, schedule, budget)
    seconds, earlier = budget.seconds, None
    if layout.round_seconds() > QUICK_ROUND and (coarse := coarser(layout, schedule, budget)):
        seconds /= 2
        earlier = _stage(coarse, incumbent, seconds, budget, None)
        if incumbent.settled.is_set():
            return earlier
        if earlier.total < _TELLING * incumbent.cost and len(problem.tasks) > FEW_TASKS:  # It missed the bottleneck.
            return max(earlier, _stage(layout, incumbent, seconds, budget, None), key=lambda prices: prices.value)
        layout = layout.fitted_to(earlier)
        too_coarse = layout.finest_step(seconds / _FEWEST_ROUNDS) > earlier.grid.step
        if too_coarse and len(problem.tasks) > MOST_TASKS_TO_PROVE:  # Then more of the same gains more.
            layout = coarse.fitted_to(earlier)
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
        if not widths or (earlier and count < rounds and tasks > MOST_TASKS_TO_PROVE):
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
            schedule = compacted(problem, schedule)
            with incumbent.lock:
                incumbent.offer(spliced(problem, incumbent.schedule, schedule) if incumbent.schedule else schedule)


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
