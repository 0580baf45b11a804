"""A bound, or the optimum, by trying every order of the items that the prices do not rule out.

Take any valid schedule, and append its items in the order of their key moments, each on its own option and as early
as the units allow.
Under the preconditions of `can_prove`, that gives every item times no later than its own, and so costs no more.
The search meets each of those partial schedules, or one that is no dearer and no later, unless it is cut off:

- by its score, which with `_base` is at most the cost of the valid schedule. What is left of that schedule fits in
  the time that the units have left, so it pays at most their worth, and each item pays at least its least and its hope;
- for lack of room. Then the least score that was dropped is all that is proved.

Lines, reserved holds on a resource that takes several, and jobs that have no price are ignored, which only lowers the
bound. So the cheapest runs need not be valid. The width decides how much is proved, and never whether it is true.
"""

import math
from typing import NamedTuple

import numpy as np

from yardcp.solver.bounds.frontier import Layers, Order, look_onward, open_time, surveyed, units_of, widest
from yardcp.solver.bounds.frontier_kernel import SLOTS
from yardcp.solver.bounds.implied import line_resources
from yardcp.solver.bounds.prices import Prices
from yardcp.solver.bounds.proof_kernel import branch_all
from yardcp.solver.bounds.sweep_kernel import BARRED
from yardcp.solver.problem.data import LATEST, Run
from yardcp.solver.run.budget import Budget


class Proved(NamedTuple):
    bound: int
    runs: dict[int, Run] | None
    seconds: float


def can_prove(prices: Prices, order: Order) -> bool:
    """The preconditions."""
    p, shape = prices.packing.arrays, prices.packing.shape_of_hold
    # 1. Every item has a slot, and every place on a resource a unit. A line's holds have no ends to keep in one.
    if p.items > SLOTS or (p.capacity[p.resource] > SLOTS).any() or line_resources(p).any():
        return False
    # 2. Rounding cannot confuse two costs, at least for some way above the bound. `Proof` goes no further than that.
    if prices.rounding.dearest_told_apart <= prices.bound:
        return False
    # 3. A halt can only start a hold sooner before the key, or end it later after.
    if not ((p.start_leg <= order.leg[shape]) & (order.leg[shape] <= p.end_leg)).all():
        return False
    unload = np.full(len(p.legs), LATEST)
    np.minimum.at(unload, p.shape, p.unload)
    start = p.start - order.offset[shape]
    end = p.end - order.offset[shape] + (p.end_leg == p.legs[shape]) * unload[shape]
    for resource in set(p.resource.tolist()) - set(prices.packing.problem.echoes):
        own = p.resource == resource
        # 4. All holds on a resource cover one moment after their keys, so they come in the order of the keys.
        #    An echo needs no such moment, since it repeats the order of a resource that has one.
        if start[own].max() >= end[own].min():
            return False
        # 5. With room for several, holds also start in that order, or the unit that is free soonest could be wrong.
        in_step = (p.start_leg[own] == order.leg[shape[own]]).all() and np.ptp(start[own]) == 0
        if p.capacity[resource] > 1 and not in_step:
            return False
    return True


class Proof:
    """About schedules that cost less than `cutoff`, or than the most at which rounding leaves costs in order.

    A margin keeps a score from cutting off too much. But states are also compared with each other, to drop the dearer
    and to pick the cheapest, and no margin makes that right once their sums can be off by half.
    """

    def __init__(self, prices: Prices, order: Order, cutoff: int, budget: Budget) -> None:
        assert can_prove(prices, order)
        self.prices, self.p = prices, prices.packing.arrays
        self._cutoff = min(cutoff, prices.rounding.dearest_told_apart)
        self.grid = open_time(prices)
        self.units = units_of(prices, self.grid, order, np.ones(len(self.p.capacity), bool))
        self.widest = widest(self.p, self.units)
        # One margin is for the sweeps that gave each least and hope, and one for the score that adds them up.
        margins = 2 * prices.rounding.margin(self._cutoff)
        self._base = float(prices.least.sum() - self.grid.totals[self.units.resource, -1].sum()) - margins
        # As in pruning, a run with more excess than this is in no such schedule.
        self.outlook = surveyed(prices, prices.spare(self._cutoff), BARRED, budget)
        look_onward(self.outlook)

    def search(self, width: int, cutoff: int, seconds: float, budget: Budget) -> Proved:
        """Keep up to `width` states in a layer, or fewer to keep near this much work. The bound is at most `cutoff`."""
        p, prices, bound = self.p, self.prices, min(cutoff, self._cutoff)
        layers = Layers(prices, self.grid, self.units, min(width, self.widest), seconds, budget)

        def branch(state: int, work: int) -> float:
            bar = bound - 1 - self._base
            shared = (p, self.grid, self.units, self.outlook, prices.least, layers.states, layers.heap)
            return branch_all(*shared, bar, state, layers.count, work)

        for _ in range(p.items):
            layers.grow(branch, np.arange(p.items, dtype=np.int64))
            bound = math.ceil(min(bound, self._base + layers.least_dropped))
            if not layers.count:
                break
        runs = layers.cheapest_runs()
        if runs is not None:
            bound = min(bound, sum(prices.packing.items[item].run_cost(run) for item, run in runs.items()))
        return Proved(bound, runs, layers.seconds)
