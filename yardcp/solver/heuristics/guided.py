"""The steps that rest on prices: raising the bound, and following the prices to a schedule or a proof."""

import random
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from yardcp.solver.bounds.cliques import Cliques
from yardcp.solver.bounds.implied import relaxed
from yardcp.solver.bounds.prices import Pricer, Prices
from yardcp.solver.bounds.refining import Refiner
from yardcp.solver.heuristics.anneal import SETTINGS as ANNEAL
from yardcp.solver.heuristics.anneal import Annealer
from yardcp.solver.heuristics.beam import Beam, provable_order
from yardcp.solver.heuristics.dive import dive, is_worth_diving
from yardcp.solver.heuristics.width import Width
from yardcp.solver.problem.data import Run, Schedule
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent


@dataclass(frozen=True)
class GuideSettings:
    worth_more_cliques: float = 0.15  # Of the gap, closed by the last ones. Each slows every later sweep.
    first_beam_width: int = 8
    mending_per_task: float = 0.0003  # Annealing after the search of orders, for the tracks that it does not heed.
    polish_share: float = 0.3  # Annealing after a beam, which mends broken lines and finds the rarer routes.
    kept_shares: tuple[float, ...] = (0, 0, 0.1, 0.2, 0.3, 0.45, 0.6)  # A dive's early choices lose the most.


SETTINGS = GuideSettings()


class Guide:
    """Each method does about `seconds` of work, and says how much it did. Any two may run at the same time."""

    def __init__(self, packing: Packing, incumbent: Incumbent, seed: int, queues: Sequence[list[int]] = ()) -> None:
        self._queues = queues
        self.packing, self.incumbent, self.seed = packing, incumbent, seed
        self.prices: Prices | None = None
        self._pricer: Pricer | None = None
        self._resting: Pricer | None = None  # A copy, which another thread may dive from while this one climbs.
        self._cliques: Cliques | None = None  # For as long as more may be added.
        self._ascents, self._dives, self._rng = 0, 0, random.Random(seed)
        self._beam: Beam | None = None
        self._refiner: Refiner | None = None
        self.may_prove = True  # Until the search of orders turns out not to apply, or to have proved all that it can.
        self._beam_width = Width(SETTINGS.first_beam_width)
        self._looking_ahead = threading.Lock()

    def raise_bound(self, seconds: float, budget: Budget) -> float:
        """The first call settles easy shifts. The second also adds cliques, for as long as those pay."""
        schedule, problem = self.incumbent.schedule, self.packing.problem
        assert schedule is not None
        if self._pricer is None:
            priced = relaxed(problem)
            packing = self.packing if priced is problem else Packing(priced, self.packing.demand)
            self._pricer = Pricer(packing, schedule, self.seed)
            self._cliques = None if "cliques" in budget.skipped else Cliques(priced, packing.typical_hold)
        spent = 0.0
        while self._cliques and self._pricer.spread and self.prices:
            before = self.prices.value
            if not self._cliques.add_overused(self._pricer.spread, budget):
                self._cliques = None
                break
            self._pricer = self._pricer.continued(Packing(self._cliques.problem(), self.packing.demand))
            spent += self._ascend(self._pricer, seconds, budget)
            if self.prices.value - before <= SETTINGS.worth_more_cliques * (self.incumbent.cost - before):
                self._cliques = None
        return spent + self._ascend(self._pricer, seconds, budget)

    def _ascend(self, pricer: Pricer, seconds: float, budget: Budget) -> float:
        assert self.incumbent.schedule is not None
        before = pricer.seconds
        try:
            pricer.ascend(self.incumbent.schedule, seconds, self._note, budget)
        finally:
            self.prices = pricer.best
        if self._ascents and "dive" not in budget.skipped and is_worth_diving(pricer.packing):
            self._resting = pricer.continued(pricer.packing)
        self._ascents += 1
        return pricer.seconds - before

    def _note(self, prices: Prices) -> bool:
        self.incumbent.raise_bound(prices.bound)
        return self.incumbent.settled.is_set()

    def follow(self, seconds: float, budget: Budget) -> float:
        assert self.prices is not None
        with self._looking_ahead:
            if self._beam is None or self._beam.prices is not self.prices:
                self._beam = Beam(self.prices, self.incumbent.cost, budget, self._queues)
            beam = self._beam
        width = self._beam_width.next(seconds, beam.widest)
        found = beam.search(width, seconds, budget.share(0.85))
        self._beam_width.note(width, found.seconds)
        return found.seconds + self._adopt(beam.packing, found.runs, SETTINGS.polish_share * found.seconds, budget)

    def dive(self, _seconds: float, budget: Budget) -> float:
        """At first from nothing, and later from some of the best schedule's first runs."""
        pricer, best = self._resting, self.incumbent.schedule
        if pricer is None or best is None:
            return 0
        self._dives += 1
        kept = int(len(best.runs) * self._rng.choice(SETTINGS.kept_shares)) if self._dives > 2 else 0
        by_time = sorted(enumerate(best.runs), key=lambda pair: pair[1].times[-2])
        pricer = pricer.continued(pricer.packing)
        self._adopt(pricer.packing, dive(pricer, dict(by_time[:kept]), budget), 0, budget)
        return pricer.seconds

    @property
    def is_adding_cliques(self) -> bool:
        """Then the prices are about to change a lot."""
        cliques = self._cliques
        return cliques is not None and bool(cliques.found)

    @property
    def is_refined(self) -> bool:
        """Whether the prices are past their first rough ascent, and have their cliques."""
        return self._ascents > 1 and self._cliques is None

    @property
    def can_dive(self) -> bool:
        return self._resting is not None

    def prove(self, seconds: float, budget: Budget) -> float:
        """Does nothing where the proof's preconditions fail."""
        prices = self.prices
        assert prices is not None
        order = None if "orders" in budget.skipped else provable_order(prices)
        if order is None:
            self.may_prove = False
            return 0
        self._refiner = self._refiner or Refiner(self.packing, self.incumbent)
        mending = SETTINGS.mending_per_task * self.packing.arrays.tasks
        adopt = partial(self._adopt, prices.packing, seconds=mending, budget=budget)
        spent = self._refiner.prove(prices, order, seconds, adopt, budget)
        self.may_prove = not self._refiner.is_exhausted
        return spent

    def _adopt(self, priced: Packing, runs: dict[int, Run] | None, seconds: float, budget: Budget) -> float:
        """The annealer holds these runs to every rule, and mends what they break."""
        problem, best = self.packing.problem, self.incumbent.schedule
        if runs is None or best is None:
            return 0
        tasks = len(problem.tasks)
        starts = {job: runs[tasks + index].times[0] for index, job in enumerate(priced.problem.jobs)}
        jobs = tuple(starts.pop(job, start) for job, start in zip(problem.jobs, best.jobs, strict=True))
        annealer = Annealer(self.packing, self._rng.randrange(2**31))
        annealer.start_from(Schedule(tuple(runs[task] for task in range(tasks)), jobs), list(runs))
        self.incumbent.merge(annealer.best(), budget)
        if seconds and not self.incumbent.settled.is_set():
            annealer.cool(ANNEAL.mild, seconds, budget, partial(self.incumbent.merge, budget=budget))
        return seconds
