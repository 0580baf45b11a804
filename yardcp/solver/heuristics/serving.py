"""The step that runs the search of queues, ever wider, and makes valid schedules of what it finds."""

import random
from contextlib import suppress
from functools import partial

import numpy as np

from yardcp.solver.heuristics.anneal import SETTINGS as ANNEAL
from yardcp.solver.heuristics.anneal import Annealer
from yardcp.solver.heuristics.queues import QueueSearch, pooled_resources
from yardcp.solver.heuristics.width import Width
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.native import Ints

_FIRST_PLAN_WIDTH = 16  # This costs less than inserting the tasks one by one does.
_FIRST_WIDTH = 50
_WIDEST = 4000  # A layer cannot be stopped, and one of this width takes about 30 ms.
_MOST_HISTORY = 6_000_000  # Rows kept for tracing the best one back.
_POLISH_SHARE = 0.15  # Annealing afterwards, which finds the runs that no appending gives.


class QueueStep:
    def __init__(self, search: QueueSearch, incumbent: Incumbent, seed: int) -> None:
        self.packing, self.incumbent, self._rng = search.packing, incumbent, random.Random(seed)
        self._search, self._width = search, Width(_FIRST_WIDTH)

    def after_a_narrow_search(self, budget: Budget) -> Annealer | None:
        """An annealer at what it found. So narrow a search is not worth timing."""
        with suppress(OutOfTime):
            if (options := self._search.search(_FIRST_PLAN_WIDTH, budget.untimed()).options) is not None:
                return self._annealer_at(options)
        return None

    def run(self, seconds: float, budget: Budget) -> float:
        """Do about `seconds` of work, and say how much it was."""
        width = self._width.next(seconds, min(_WIDEST, _MOST_HISTORY // self.packing.arrays.tasks))
        served = self._search.search(width, budget.share(0.9))
        self._width.note(width, served.seconds)
        if served.options is None:
            return served.seconds
        annealer, merge = self._annealer_at(served.options), partial(self.incumbent.merge, budget=budget)
        merge(annealer.best())
        annealer.cool(ANNEAL.mild, _POLISH_SHARE * served.seconds, budget, merge)
        return (1 + _POLISH_SHARE) * served.seconds

    def _annealer_at(self, options: Ints) -> Annealer:
        """It holds the runs to every rule. A job goes ahead of the first task that would end after it may start."""
        p, order = self.packing.arrays, self.packing.owner[options]
        jobs = np.arange(p.tasks, p.items)
        by_item = np.concatenate([options[np.argsort(order)], p.options_from[p.groups_from[jobs]]])
        finish = np.maximum.accumulate(p.earliest[p.limits[options] + p.legs[p.shape[options]]])
        places = np.searchsorted(finish, p.earliest[p.limits[by_item[jobs]]], side="right")
        annealer = Annealer(self.packing, self._rng.randrange(2**31))
        annealer.start_from_lists([np.insert(order, places, jobs)], by_item)
        return annealer


def queue_step(packing: Packing, incumbent: Incumbent, seed: int) -> QueueStep | None:
    """None where no dumper can be full, since then there is no queue to forecast."""
    pooled = pooled_resources(packing)
    return QueueStep(QueueSearch(packing, pooled), incumbent, seed) if pooled[0] else None
