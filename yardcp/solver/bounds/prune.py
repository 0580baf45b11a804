"""A run that costs its task too much at these prices is in no cheap schedule.

A schedule costs at least the price bound plus, for each task, what its run costs above the task's
cheapest. So no schedule within `most_cost` has a run whose excess is more than the difference.

The prices may be of a relaxation, since every valid schedule keeps to that. Between two corners of the grid a run's
cost is linear, so all the times beside a corner that is cheap enough are kept; so are all that lie past the grid.
"""

from collections import defaultdict

import numpy as np

from yardcp.solver.bounds.prices import Prices, in_slices, new_scratch
from yardcp.solver.bounds.sweep_kernel import Outlook, survey
from yardcp.solver.problem.data import Option, Span, merged
from yardcp.solver.problem.windows import Times, Windows, clipped
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import blank

_MOST_RANGES = 150_000  # CP-SAT could not load a model with more in any useful time.


def pruned_windows(prices: Prices, most_cost: int, budget: Budget) -> Windows | None:
    """The times left for schedules that cost at most `most_cost`. A task may be left with none.

    None if too much is left to be of use.
    """
    packing, p, spare = prices.packing, prices.packing.arrays, prices.spare(most_cost)
    ranges, no_outlook = (
        blank(2 + 4 * _MOST_RANGES),
        Outlook(0, blank(0), blank(0), np.zeros(0), np.zeros(0), np.zeros(0)),
    )
    ranges[1], scratch = _MOST_RANGES, new_scratch(p, prices.scratch_size)

    def some(item: int, work: int) -> float:
        return (
            p.items
            if ranges[0] > ranges[1]
            else survey(p, prices.grid, scratch, prices.least, spare, ranges, no_outlook, item, work)
        )

    in_slices(scratch, p.tasks, some, budget)
    if ranges[0] > ranges[1]:
        return None
    spans: dict[int, dict[int, list[Span]]] = defaultdict(lambda: defaultdict(list))
    for option, leg, first, last in ranges[2 : 2 + 4 * ranges[0]].reshape(-1, 4).tolist():
        spans[option][leg].append((first, last + 1))
    windows: Windows = [{} for _ in range(p.tasks)]
    owners, routes = packing.owner.tolist(), packing.route.tolist()
    for option, legs in spans.items():
        task, route = owners[option], routes[option]
        if task < p.tasks and (times := _by_leg(packing.problem.tasks[task].options[route], legs)):
            windows[task][route] = times
    return [dict(sorted(routes.items())) for routes in windows]


def _by_leg(option: Option, spans: dict[int, list[Span]]) -> tuple[Times, ...] | None:
    legs: list[Times] = []
    last = option.latest[-2]
    for leg in reversed(range(option.shape.legs)):
        times = tuple([(first, after - 1) for first, after in merged(spans[leg])])
        if not (times := clipped(times, option.earliest[leg], min(last, option.latest[leg]))):
            return None
        last = times[-1][1]
        legs.append(times)
    return tuple(reversed(legs))
