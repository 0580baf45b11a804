"""Turn prices into a schedule by settling one run at a time, and letting the prices follow.

The beam keeps the prices fixed, so it cannot see that its choices make some later time scarce. A dive can.
That pays where many batches choose among many dumpers; elsewhere the fractional plan is too far from a real one.
"""

from collections.abc import Mapping

import numpy as np

from yardcp.solver.bounds.implied import line_resources
from yardcp.solver.bounds.prices import Pricer
from yardcp.solver.bounds.sweep_kernel import ESCAPE
from yardcp.solver.problem.data import Run
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget

_FEWEST_BOTTLENECKS = 8
_MOST_ITEMS = 500  # Each run that is settled takes a sweep over all items.
_SOFTNESS = 0.004  # Times a typical hold and weight. Softer prices blur the choice, and harder ones lag behind.
_FIRST_SWEEPS = 8
_HASTE = 0.5  # The share that a run may lack for being a typical hold sooner. Time order leaves no slivers unused.
_LEAST_SHARE = 0.05


def is_worth_diving(packing: Packing) -> bool:
    p = packing.arrays
    has_many = len(set(p.group_resource.tolist())) >= _FEWEST_BOTTLENECKS
    return has_many and p.items <= _MOST_ITEMS and not line_resources(p).any()


def dive(pricer: Pricer, given: Mapping[int, Run], budget: Budget) -> dict[int, Run] | None:
    """Every item's run, in the order of settling, from the given ones on. It uses the pricer up.

    The runs may clash a little where the grid is coarse.
    """
    runs = dict(given)
    for item, run in given.items():
        pricer.settle(item, run)
    sweeps = _FIRST_SWEEPS
    while len(runs) < pricer.p.items:
        for _ in range(sweeps):
            pricer.adjust(_SOFTNESS, budget)
        likeliest = _likeliest(pricer)
        if likeliest is None:
            return None
        item, run = likeliest
        pricer.settle(item, run)
        runs[item], sweeps = run, 1
    return runs


def _likeliest(pricer: Pricer) -> tuple[int, Run] | None:
    p, pool, packing = pricer.p, pricer.pool, pricer.packing
    shares = pricer.shares * (pool.option != ESCAPE)
    if not shares.any():
        return None
    likely = np.flatnonzero(shares >= min(_LEAST_SHARE, shares.max()))
    legs = p.legs[p.shape[pool.option[likely]]]
    reached = pool.times[likely * p.stride + legs - 1]
    best = int((shares[likely] - _HASTE * reached / packing.typical_hold).argmax())
    option, times = pool.option[likely[best]], pool.times[likely[best] * p.stride :][: legs[best] + 1]
    return int(packing.owner[option]), Run(int(packing.route[option]), tuple(times.tolist()))
