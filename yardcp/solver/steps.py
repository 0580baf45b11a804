"""The steps of `auto` that follow insertion, and the time and threads that each of them gets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from yardcp.solver.bounds.implied import queues_on_lines
from yardcp.solver.groups import GroupProver
from yardcp.solver.heuristics.anneal import SETTINGS as ANNEAL
from yardcp.solver.heuristics.anneal import Annealer
from yardcp.solver.heuristics.guided import Guide
from yardcp.solver.heuristics.serving import queue_step
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.parts import quiet_groups
from yardcp.solver.problem.twins import twins_in_turn
from yardcp.solver.run.budget import WORK_PER_CP_SAT_SECOND, Budget
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.loading import can_load_cp_sat
from yardcp.solver.run.turns import SearchStep, take_turn, take_turns

if TYPE_CHECKING:
    from yardcp.solver.heuristics.neighbourhoods import Neighbourhoods


@dataclass(frozen=True)
class TurnSettings:
    """The first turn of each step, in seconds of work, and the sizes at which the shares change."""

    anneal_per_task: float = 0.0005  # About fifty sweeps: enough to tell the prices how long the queues are.
    queues_per_task: float = 0.0004
    prices_per_task: float = 0.002
    beam_per_task: float = 0.0005
    orders: float = 0.08  # At least. This settles nearly every shift of ten batches...
    orders_before_cp_sat: float = 0.5  # ...so on small ones CP-SAT waits until that search has had this much.
    proof: float = 0.1  # Most pruned models are solved within this.
    neighbourhoods: float = 0.2
    longest_anneal_per_task: float = 0.02  # Longer turns would miss what the other steps find meanwhile.
    most_tasks_to_prove: int = 70  # In one queue. Past this, CP-SAT seldom closes a gap, and gets a small share.
    most_tasks_for_one_beam: int = 200  # Past this, two beams fail in different stretches, and splice well.
    few_tasks: int = 25
    tasks_priced_first: int = 12  # For so few, insertion is often optimal, and prices show it before a thread starts.
    lone_proof_factor: float = 12.0  # Starting again would lose what CP-SAT has learnt.
    dive_share: float = 3.0  # Where dives pay at all, nothing else finds such good schedules.
    queues_share: float = 3.0
    proof_share: float = 2.0
    narrow_gap: float = 1.0  # Typical holds times a typical weight, for each group.
    wait_per_task: float = 0.4  # Across a wider gap.
    small_share: float = 0.15


SETTINGS = TurnSettings()


@dataclass(frozen=True)
class _When:
    is_set: Callable[[], bool]


class Steps:
    """The first `budget` settles the threads, the seed and what is skipped. Each call brings the time for itself."""

    def __init__(self, problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
        self.problem, self.incumbent, self.budget = problem, incumbent, budget.until(incumbent.settled)
        self.tasks = len(problem.tasks)
        self.packing = Packing(problem, problem.demand())
        queues = [] if "queues" in budget.skipped else twins_in_turn(problem)
        self.guide = Guide(self.packing, incumbent, budget.seed, queues)
        self.is_priced = not problem.makespan and "prices" not in budget.skipped
        # CP-SAT brings its own threads, and gains more from them than further annealers do.
        self.proof_workers = max(1, budget.workers // 2)
        self.threads = budget.workers - self.proof_workers + 1

    def find_first(self, budget: Budget) -> None:
        """Annealing finds a valid schedule soonest, and CP-SAT alone can prove that there is none."""
        self._take_up(budget)
        if self.incumbent.schedule is None:
            first = SETTINGS.anneal_per_task * self.tasks
            steps = [
                SearchStep(partial(self._anneal_until_valid, self._annealer(n)), 8 * first) for n in range(self.threads)
            ]
            steps = [] if "anneal" in self.budget.skipped else steps
            steps.append(SearchStep(self._prove_any, SETTINGS.proof, growth=4, spent=first))
            # Nothing else can prove a small shift infeasible, which is worth a late answer.
            steps[-1].is_ready = lambda: self.tasks <= SETTINGS.few_tasks or can_load_cp_sat(self.budget)
            take_turns(
                steps, self.incumbent, self.threads, self.budget.until(_When(lambda: bool(self.incumbent.schedule)))
            )

    def _take_up(self, budget: Budget) -> None:
        self.budget = replace(budget, skipped=self.budget.skipped).until(self.incumbent.settled)

    def close_gap(self, budget: Budget, others: Sequence[SearchStep] = ()) -> None:
        self._take_up(budget)
        if self.incumbent.schedule is None or self.budget.spent():
            return
        if self.is_priced and self.tasks <= SETTINGS.tasks_priced_first and not self._prices.spent:
            take_turn(self._prices, self.incumbent, self.budget)
            if self.budget.spent():
                return
        take_turns([*others, *self._all_steps], self.incumbent, self.threads, self.budget)

    @cached_property
    def _prices(self) -> SearchStep:
        first = SETTINGS.prices_per_task * self.tasks
        step = SearchStep(self.guide.raise_bound, first, growth=3, patience=0.2, of_remaining=0.4, measures_bound=True)
        step.is_ready = lambda: self.is_priced
        return step

    @cached_property
    def _all_steps(self) -> list[SearchStep]:
        skipped = self.budget.skipped
        guided = [] if "beam" in skipped else self._beam_and_proof()
        cp_sat = self._cp_sat_steps([self._prices, *guided] if self.is_priced else [])
        guided += [] if "beam" in skipped else self._further_guided_steps(guided[0])
        anneals = [] if "anneal" in skipped else self._anneal_steps()
        return [*self._queue_steps(), *anneals, self._prices, *guided, *cp_sat]

    def _queue_steps(self) -> list[SearchStep]:
        if "queues" in self.budget.skipped or not (step := queue_step(self.packing, self.incumbent, self.budget.seed)):
            return []
        first = SETTINGS.queues_per_task * self.tasks
        return [SearchStep(step.run, first, SETTINGS.queues_share, growth=4, patience=0.3, of_remaining=0.6)]

    def _anneal_steps(self) -> list[SearchStep]:
        first = SETTINGS.anneal_per_task * self.tasks
        steps = [SearchStep(partial(self._anneal, self._annealer(n)), first) for n in range(self.threads)]
        for spare in steps[1:]:  # These take only threads that would be idle.
            spare.share, spare.spent = 1e-9, 1.0
        return steps

    def _beam_and_proof(self) -> list[SearchStep]:
        guide, first = self.guide, SETTINGS.beam_per_task * self.tasks
        beam = SearchStep(guide.follow, first, growth=4, patience=0.7, of_remaining=0.55)
        beam.is_ready = lambda: guide.prices is not None and not guide.is_adding_cliques
        proof = SearchStep(
            guide.prove, max(SETTINGS.orders, 4 * first), growth=4, patience=0.7, of_remaining=0.55, measures_bound=True
        )
        proof.is_ready = lambda: beam.spent > 0 and (guide.is_refined or not proof.spent)
        return [beam, proof]

    def _further_guided_steps(self, beam: SearchStep) -> list[SearchStep]:
        """These are worth their time only on refined prices."""
        guide = self.guide
        dive = SearchStep(
            guide.dive, beam.seconds, SETTINGS.dive_share, growth=1, patience=1, is_ready=lambda: guide.can_dive
        )
        steps = [replace(dive) for _ in range(self.threads)]
        if self.tasks > SETTINGS.most_tasks_for_one_beam:
            steps.append(replace(beam, seconds=8 * beam.seconds))
            steps[-1].is_ready = lambda: guide.is_refined and not guide.can_dive
        return steps

    def _cp_sat_steps(self, guided: list[SearchStep]) -> list[SearchStep]:
        """CP-SAT is far better off with pruned times and a good schedule, so it waits for the steps that give them."""
        s = SETTINGS

        def is_prepared() -> bool:
            return all(step.spent for step in guided)

        proof = SearchStep(self._prove, s.proof, s.proof_share, growth=4, patience=0.9, of_remaining=2)
        proof.spent = s.prices_per_task * self.tasks
        if max(map(len, self.groups)) > s.most_tasks_to_prove and not self.problem.makespan:
            proof.share, proof.spent = s.small_share, s.proof * WORK_PER_CP_SAT_SECOND
        proof.is_ready = lambda: is_prepared() and self._may_close_gap(guided) and can_load_cp_sat(self.budget)
        proof.takes_all = lambda: self._proves_alone(proof.seconds)
        neighbourhoods = SearchStep(self._improve, s.neighbourhoods, s.small_share, growth=1.5, spent=s.neighbourhoods)
        neighbourhoods.is_ready = lambda: is_prepared() and can_load_cp_sat(self.budget)
        return [proof] if "improve" in self.budget.skipped else [proof, neighbourhoods]

    def _may_close_gap(self, guided: list[SearchStep]) -> bool:
        """Prices prune too little across a wide gap, so then CP-SAT waits until the other steps have had their time."""
        scale = self.packing.typical_cost
        is_narrow = self.incumbent.cost - self.incumbent.bound <= SETTINGS.narrow_gap * scale * len(self.groups)
        is_small = max(map(len, self.groups)) <= SETTINGS.few_tasks
        has_waited = not guided or sum(step.spent for step in guided) > SETTINGS.wait_per_task * self.tasks
        if is_small and guided[1:] and self.guide.may_prove and guided[-1].spent < SETTINGS.orders_before_cp_sat:
            return False
        has_best_prices = self.guide.is_refined or self.tasks <= SETTINGS.few_tasks
        return ((is_narrow or is_small) and has_best_prices) or has_waited or self._queues_on_lines

    def _annealer(self, number: int) -> Annealer:
        return Annealer(self.packing, 1000 * self.budget.seed + number)

    def _anneal_until_valid(self, annealer: Annealer, seconds: float, budget: Budget) -> float:
        if not annealer.moves:
            annealer.start_from(None)
        annealer.cool(ANNEAL.hot, seconds, budget, self.incumbent.offer, until_valid=True)
        return seconds

    def _anneal(self, annealer: Annealer, seconds: float, budget: Budget) -> float:
        """Hot while nothing better is known than insertion gave; later, by lot."""
        seconds = min(seconds, SETTINGS.longest_anneal_per_task * self.tasks)
        heat = (
            annealer.rng.choice((ANNEAL.hot, ANNEAL.warm, ANNEAL.warm, ANNEAL.mild)) if annealer.moves else ANNEAL.hot
        )
        annealer.start_from(self.incumbent.schedule)
        annealer.cool(heat, seconds, budget, partial(self.incumbent.merge, budget=budget))
        return seconds

    def _prove_any(self, work: float, budget: Budget) -> float:
        from yardcp.solver.chains.first_plan import find_first

        find_first(self.problem, self.incumbent, work, replace(budget, workers=self.proof_workers))
        return work

    @cached_property
    def groups(self) -> list[list[int]]:
        if self.problem.makespan or "groups" in self.budget.skipped or self.incumbent.schedule is None:
            return [list(range(self.tasks))]
        return quiet_groups(self.problem, self.incumbent.schedule)

    @cached_property
    def _group_prover(self) -> GroupProver:
        return GroupProver(self.problem, self.incumbent, self.groups, self.budget)

    def _proves_alone(self, work: float) -> bool:
        """Where the beam is weak and the queues are short, CP-SAT is the best use of every core."""
        few = max(map(len, self.groups)) <= SETTINGS.few_tasks
        return few and (self.problem.makespan or (work > SETTINGS.proof and self._queues_on_lines))

    @cached_property
    def _queues_on_lines(self) -> bool:
        return queues_on_lines(self.problem)

    def _prove(self, work: float, budget: Budget) -> float:
        if self._proves_alone(work):
            work *= SETTINGS.lone_proof_factor
        else:
            budget = replace(budget, workers=self.proof_workers)
        spent = 0.0
        if len(self.groups) > 1:
            spent = self._group_prover.attempt(work, budget)
            if len(self._group_prover.groups) > 1:
                return spent
        from yardcp.solver.chains.prove import prove

        return spent + WORK_PER_CP_SAT_SECOND * prove(self.problem, self.incumbent, self.guide.prices, work, budget)

    @cached_property
    def _neighbourhoods(self) -> "Neighbourhoods":
        from yardcp.solver.heuristics.neighbourhoods import Neighbourhoods

        return Neighbourhoods(self.problem, self.incumbent, self.budget.seed)

    def _improve(self, seconds: float, budget: Budget) -> float:
        return self._neighbourhoods.improve(seconds, budget)
