"""A run that costs its task too much at these prices is in no cheap schedule.

A schedule costs at least the price bound plus, for each task, what its run costs above the task's
cheapest. So no schedule within `most_cost` has a run whose excess is more than the difference.
"""

import math

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.bounds.ascent import Prices
from yardcp.solver.bounds.grid import Floats, Grid
from yardcp.solver.bounds.kinds import Kind
from yardcp.solver.problem.data import Option
from yardcp.solver.problem.windows import Times, Windows, clipped
from yardcp.solver.run.budget import Budget


def pruned_windows(prices: Prices, most_cost: int, budget: Budget) -> Windows:
    """The times left for schedules that cost at most `most_cost`. A task may be left with none."""
    grid = prices.grid
    allowance = prices.least + (most_cost - grid.problem.simple_bound() - prices.value + prices.margin)
    totals = grid.windows(prices.prices)
    windows: Windows = [{} for _ in grid.problem.tasks]
    for block in grid.blocks():
        budget.require_time()
        limit = allowance[grid.task[block]]
        affordable = [cost <= limit[:, None] for cost in _best_through(grid, totals, block)]
        for row in np.flatnonzero(affordable[0].any(axis=1) | (grid.beyond[block] <= limit)).tolist():
            index = block.start + row
            kind, base = grid.kinds[index], int(grid.base[index])
            levels = [_ranges(cells[row], base, grid.step) for cells in affordable[: len(kind.earliest)]]
            if grid.beyond[index] <= limit[row]:
                first = max((base + grid.width) * grid.step, kind.earliest[0])
                last = first + math.floor((limit[row] - grid.beyond[index]) / grid.weight[index])
                levels = [(*levels[0], (first, last))] + [((0, last),)] * (len(levels) - 1)
            _add_routes(windows[kind.task], grid, kind, levels)
    return [dict(sorted(routes.items())) for routes in windows]


def _best_through(grid: Grid, totals: Floats, block: slice) -> list[Floats]:
    """By level, kind and cell: the cost of the cheapest whole run with that level at that cell."""
    own, through = grid.level_costs(totals, block), grid.run_costs(totals, block)
    later = own[0]
    for level in range(1, grid.levels):
        later = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
        through[level] += later
        later = later + own[level]
    return through


def _ranges(cells: NDArray[np.bool_], base: int, step: int) -> Times:
    edges = (np.flatnonzero(np.diff(cells, prepend=False, append=False)) + base).tolist()
    return tuple((first * step, after * step - 1) for first, after in zip(edges[::2], edges[1::2], strict=True))


def _add_routes(routes: dict[int, tuple[Times, ...]], grid: Grid, kind: Kind, levels: list[Times]) -> None:
    for route, legs in kind.routes.items():
        times = _by_leg(grid.problem.tasks[kind.task].options[route], dict(zip(legs, levels, strict=True)))
        if times:
            routes[route] = times


def _by_leg(option: Option, priced: dict[int, Times]) -> tuple[Times, ...] | None:
    legs: list[Times] = []
    last = option.latest[-1]
    for leg in reversed(range(option.shape.legs)):
        times = clipped(priced.get(leg, ((0, last),)), option.earliest[leg], min(last, option.latest[leg]))
        if not times:
            return None
        last = times[-1][1]
        legs.append(times)
    return tuple(reversed(legs))
