"""How far rounding can move a floating-point sum of costs and prices.

A step of arithmetic is off by at most 2**-53 of its result. Take a schedule that costs at most `cost`. Nothing in it
costs less than 0, so no sum of its runs' costs is above `cost`; and no sum of its prices is above the worth of all the
room that there is. The error of any bound, excess or score on the way to that schedule is therefore at most the number
of steps times 2**-53 of those two.

A dearer schedule's sums may be off by more. That does no harm, since a claim about schedules up to some cost is false
only if it rules out one of them. So every step must ask for the margin at the cost that its claim is about. The
prices' own bound will not do, as a fee that they do not foresee can put that cost billions of times higher.
"""

from typing import NamedTuple

import numpy as np

from yardcp.solver.bounds.frontier_kernel import SLOTS
from yardcp.solver.problem.packed import Packed
from yardcp.solver.run.native import Floats

_PER_TERM = 10 * 2.0**-53  # No term takes more than ten steps to work out and add.
_FURTHER_TERMS = 10  # For numpy's sums, which add in pairs, and the few steps that join the sums.
_LEAST_MARGIN = 1e-6
_TELLING_MARGIN = 0.25  # Costs differ by 1 or not at all, so two that are each off by less than half keep their order.


class Rounding(NamedTuple):
    of_prices: float
    per_cost: float

    def margin(self, cost: float) -> float:
        """More than the error of any sum for a schedule that costs at most this."""
        return self.of_prices + self.per_cost * cost

    @property
    def dearest_told_apart(self) -> int:
        """Up to this cost, the cheaper of two schedules also has the lower sum. Below 0 if that is never sure."""
        return int((_TELLING_MARGIN - self.of_prices) // self.per_cost)


def rounding_of(p: Packed, totals: Floats) -> Rounding:
    """`totals` is by resource: the price of holding it throughout."""
    terms = 1 + int(np.diff(p.holds_from).max())  # In a run: its cost, and each hold.
    # The search of orders adds a term for each place on a resource that has a price.
    units = int(np.minimum(p.capacity, SLOTS)[totals > 0].sum())
    # A run's cost is carried through its own terms and then through the sum over all items. A hold's price is the
    # difference of two totals, so each term of each run may be as large as the whole worth.
    of_costs, of_prices = terms + p.items + _FURTHER_TERMS, terms * p.items + units + _FURTHER_TERMS
    return Rounding(_LEAST_MARGIN + _PER_TERM * of_prices * float(p.capacity @ totals), _PER_TERM * of_costs)
