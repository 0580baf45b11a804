"""A bound, or the optimum, by trying every order of the items that the prices do not rule out.

Take any valid schedule, and append its items in the order of their key moments, each on its own option and as early
as the units allow.
Under the preconditions of `can_prove`, that gives every item times no later than its own, and so costs no more.
The search meets each of those partial schedules, or one that is no dearer and no later, unless it is cut off:

- by its score, which with `_base` is at most the cost of the valid schedule. What is left of that schedule fits in
  the time that the units have left, so it pays at most their worth, and each item pays at least its least and its hope;
- for lack of room. Then the least score that was dropped is all that is proved.

Only the *heeded* resources have units and prices. The others are ignored but for their closures, and so are lines,
reserved holds on a resource that takes several, and jobs that have no price. That only lowers the bound, so the
cheapest runs need not be valid. The width decides how much is proved, and never whether it is true.

An option is not tried if another can take its times, while holding no more of what is heeded and costing no more.
Putting that one in its place leaves the schedule valid in all that is heeded, which is all that the above relies on.
Twins are mostly taken in order, as `twin_order.py` argues. A stand-in must then have the same key, to keep that order.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.bounds.frontier import Layers, Order, look_onward, open_time, surveyed, units_of, widest
from yardcp.solver.bounds.frontier_kernel import SLOTS
from yardcp.solver.bounds.implied import line_resources
from yardcp.solver.bounds.prices import Prices, free_of_charge
from yardcp.solver.bounds.proof_kernel import Listed, Siblings, branch_all, list_options
from yardcp.solver.bounds.sweep_kernel import BARRED
from yardcp.solver.bounds.twin_order import elders_of
from yardcp.solver.problem.data import LATEST, NEVER, Run
from yardcp.solver.problem.packed import Packed
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import Ints, blank

# These set speed. No value of theirs can make a bound untrue.
_WORK_PER_OPTION = 1e-6
_MOST_SIBLINGS = 24


class Entries(NamedTuple):
    """By item, the first and the last time at which it may enter."""

    first: Ints
    last: Ints


class Proved(NamedTuple):
    """If it `had_room`, a wider search would prove no more."""

    bound: int
    runs: dict[int, Run] | None
    seconds: float
    had_room: bool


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

    def __init__(self, prices: Prices, order: Order, heeded: NDArray[np.bool_], cutoff: int, budget: Budget) -> None:
        assert can_prove(prices, order)
        self.p, self._order, self.heeded = prices.packing.arrays, order, heeded
        self.prices = prices = free_of_charge(prices, ~heeded, budget)
        self._cutoff = min(cutoff, prices.rounding.dearest_told_apart)
        self.grid = open_time(prices)
        self.units = units_of(prices, self.grid, order, heeded)
        # One margin is for the sweeps that gave each least and hope, and one for the score that adds them up.
        margins = 2 * prices.rounding.margin(self._cutoff)
        self._base = float(prices.least.sum() - self.grid.totals[self.units.resource, -1].sum()) - margins
        # As in pruning, a run with more excess than this is in no such schedule.
        self.outlook = surveyed(prices, prices.spare(self._cutoff), BARRED, budget)
        look_onward(self.outlook)
        self.elders = elders_of(prices.packing, order)

    @property
    def widest(self) -> int:
        return widest(self.p, self.units)

    def heed(self, resources: list[int]) -> None:
        """These have no price, so the scores stay as they are."""
        self.heeded[resources] = True
        self.units = units_of(self.prices, self.grid, self._order, self.heeded)

    def search(self, width: int, cutoff: int, seconds: float, budget: Budget, entries: Entries | None = None) -> Proved:
        """Keep up to `width` states in a layer, or fewer to keep near this much work. The bound is at most `cutoff`.

        It is about the schedules that keep to the `entries`.
        """
        p, prices, bound = _entering_within(self.p, entries), self.prices, min(cutoff, self._cutoff)
        layers = Layers(prices, self.grid, self.units, min(width, self.widest), seconds, budget, p)
        listed, room = self._listed(p, prices.spare(bound), budget), _MOST_SIBLINGS
        siblings = Siblings(room, blank(1), blank(room * self.units.size), blank(room), np.zeros(room))

        def branch(state: int, work: int) -> float:
            bar = bound - 1 - self._base
            shared = (p, self.grid, self.units, self.outlook, prices.least, layers.states, layers.heap)
            return branch_all(*shared, siblings, listed, self.elders, bar, state, layers.count, work)

        for _ in range(p.items):
            layers.grow(branch, np.arange(p.items, dtype=np.int64))
            bound = math.ceil(min(bound, self._base + layers.least_dropped))
            if not layers.count:
                break
        runs = layers.cheapest_runs()
        cost = NEVER if runs is None else sum(prices.packing.items[item].run_cost(run) for item, run in runs.items())
        return Proved(min(bound, cost), runs, layers.seconds, cost <= bound or layers.least_dropped == math.inf)

    def _listed(self, p: Packed, spare: float, budget: Budget) -> Listed:
        budget.spend(_WORK_PER_OPTION * len(p.shape))
        shape, matters = self.prices.packing.shape_of_hold, self.heeded | (np.diff(p.closed_from) > 0)
        own = matters[p.resource]
        first_leg, marks = np.minimum(self._order.leg, p.legs - 1), blank(len(p.legs))
        np.minimum.at(first_leg, shape[own], p.start_leg[own])
        np.bitwise_or.at(marks, shape[own], 1 << np.cumsum(matters)[p.resource[own]] % SLOTS)
        is_open = (self.outlook.excess <= spare) & (p.earliest[p.limits] <= p.latest[p.limits])
        kind = self._order.offset * p.stride + self._order.leg if (self.elders.twin >= 0).any() else blank(len(p.legs))
        listed = Listed(blank(len(p.options_from)), blank(len(p.shape)))
        list_options(p, matters.astype(np.int64), first_leg, marks, kind, is_open.astype(np.int64), listed)
        return listed


def _entering_within(p: Packed, entries: Entries | None) -> Packed:
    """Every option gets limits of its own, and some may then have no run."""
    if entries is None:
        return p
    places = p.limits[:, None] + np.minimum(np.arange(p.stride), p.legs[p.shape, None])
    earliest, latest = p.earliest[places], p.latest[places]
    options = np.diff(p.options_from[p.groups_from])
    first, last = (np.repeat(times, options) + p.approach[p.shape] for times in entries)
    earliest, latest[:, 0] = np.maximum(earliest, first[:, None]), np.minimum(latest[:, 0], last)
    limits = p.stride * np.arange(len(p.shape), dtype=np.int64)
    return p._replace(limits=limits, earliest=earliest.reshape(-1), latest=latest.reshape(-1))
