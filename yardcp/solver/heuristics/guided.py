"""The steps that rest on prices: raising the bound, and following the prices to a schedule or a proof."""

import threading

from yardcp.solver.bounds.cliques import Cliques
from yardcp.solver.bounds.implied import relaxed
from yardcp.solver.bounds.prices import Pricer, Prices
from yardcp.solver.heuristics.anneal import SETTINGS as ANNEAL
from yardcp.solver.heuristics.anneal import Annealer
from yardcp.solver.heuristics.beam import SETTINGS, Beam, Found
from yardcp.solver.problem.data import Schedule
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

_WORTH_MORE_CLIQUES = 0.15  # Of the gap, closed by the last ones. Each slows every later sweep.


class Guide:
    """Each method does about `seconds` of work, and says how much it did. Any two may run at the same time."""

    def __init__(self, packing: Packing, incumbent: Incumbent, seed: int) -> None:
        self.packing, self.incumbent, self.seed = packing, incumbent, seed
        self.prices: Prices | None = None
        self._pricer: Pricer | None = None
        self._beam: Beam | None = None
        self._seconds_per_state: float | None = None
        self._width = 0
        self._cliques: Cliques | None = None
        self._looking_ahead = threading.Lock()

    def raise_bound(self, seconds: float, budget: Budget) -> float:
        """The first call settles easy shifts. Later ones also look for cliques, for as long as those pay."""
        schedule, problem = self.incumbent.schedule, self.packing.problem
        assert schedule is not None
        if self._pricer is None:
            priced = relaxed(problem)
            packing = self.packing if priced is problem else Packing(priced, self.packing.demand)
            self._pricer, self._cliques = Pricer(packing, schedule, self.seed), Cliques(priced, packing.typical_hold)
        spent = 0.0
        while self._cliques and self._pricer.spread and self.prices:
            before = self.prices.value
            if not self._cliques.add_overused(self._pricer.spread, budget):
                self._cliques = None
                break
            self._pricer = self._pricer.continued(Packing(self._cliques.problem(), self.packing.demand))
            spent += self._ascend(self._pricer, seconds, budget)
            if self.prices.value - before <= _WORTH_MORE_CLIQUES * (self.incumbent.cost - before):
                self._cliques = None
        return spent + self._ascend(self._pricer, seconds, budget)

    def _ascend(self, pricer: Pricer, seconds: float, budget: Budget) -> float:
        assert self.incumbent.schedule is not None
        before = pricer.seconds
        try:
            pricer.ascend(self.incumbent.schedule, seconds, self._note, budget)
        finally:
            self.prices = pricer.best
        return pricer.seconds - before

    def _note(self, prices: Prices) -> bool:
        self.incumbent.raise_bound(prices.bound)
        return self.incumbent.settled.is_set()

    def follow(self, seconds: float, budget: Budget) -> float:
        assert self.prices is not None
        with self._looking_ahead:
            if self._beam is None or self._beam.prices is not self.prices:
                self._beam = Beam(self.prices, self.incumbent.cost, budget)
        beam, width = self._beam, SETTINGS.first_width
        if self._seconds_per_state:
            width = min(int(seconds / self._seconds_per_state), SETTINGS.growth * self._width)
        self._width = width = max(2, min(width, beam.widest()))
        found = beam.search(width, self.incumbent.cost, budget.share(0.85))
        self._seconds_per_state = found.seconds / width + 1e-6
        spent = found.seconds + self._adopt(found, SETTINGS.polish_share * found.seconds, budget)
        if beam.can_prove and not self.incumbent.settled.is_set():
            proof = beam.search(
                min(SETTINGS.proof_widths * width, beam.widest()), self.incumbent.cost, budget, exact=True
            )
            spent += proof.seconds + self._adopt(proof, 0, budget)
            self.incumbent.raise_bound(proof.bound)
        return spent

    def _adopt(self, found: Found, seconds: float, budget: Budget) -> float:
        """The annealer holds the beam's schedule to every rule, and mends what it breaks."""
        problem, best = self.packing.problem, self.incumbent.schedule
        if found.runs is None or best is None or self._beam is None:
            return 0
        tasks, priced = len(problem.tasks), self._beam.packing.problem.jobs
        starts = {job: found.runs[tasks + index].times[0] for index, job in enumerate(priced)}
        jobs = tuple(starts.pop(job, start) for job, start in zip(problem.jobs, best.jobs, strict=True))
        annealer = Annealer(self.packing, self.seed + self._width)
        annealer.start_from(Schedule(tuple(found.runs[task] for task in range(tasks)), jobs), list(found.runs))
        self.incumbent.merge(annealer.best())
        if seconds and not self.incumbent.settled.is_set():
            annealer.cool(ANNEAL.mild, seconds, budget, self.incumbent.merge)
        return seconds
