"""Free a few tasks, keep the rest, and let CP-SAT place them."""

import random
from dataclasses import replace

from yardcp.solver.bounds.ascent import ascend
from yardcp.solver.bounds.layout import bottleneck_layout, bottlenecks
from yardcp.solver.bounds.prune import pruned_windows
from yardcp.solver.chains.engine import LIGHT_SEARCH, run_chains
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.chains.orders import add_orders
from yardcp.solver.heuristics.reinsert import jobs_near, reinsert
from yardcp.solver.problem.data import Problem, Schedule
from yardcp.solver.problem.draft import Draft
from yardcp.solver.problem.parts import among
from yardcp.solver.problem.simplify import tightened
from yardcp.solver.problem.windows import plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

_WORK = 0.05
_ROUNDS = 90
_MOVES = 60


class Improver:
    """One thread's neighbourhood search. Several may share an incumbent."""

    def __init__(self, problem: Problem, incumbent: Incumbent, seed: int) -> None:
        self.problem, self.incumbent = problem, incumbent
        self.draft = Draft(problem, incumbent.schedule)
        self.rng = random.Random(seed)
        self.size = 7.0
        self.moves = _MOVES

    def run(self, budget: Budget, rounds: int | None = None) -> None:
        budget = replace(budget.until(self.incumbent.settled), workers=1)
        while not budget.spent() and rounds != 0:
            with self.incumbent.lock:
                cost = self.incumbent.cost
                reinsert(self.draft, self.incumbent, self.moves, self.rng, budget)
                # Spend more on the quick moves while they pay.
                self.moves = (
                    min(8 * _MOVES, 2 * self.moves) if self.incumbent.cost < cost else max(_MOVES, self.moves // 2)
                )
            self._solve_neighbourhood(budget)
            rounds = rounds and rounds - 1

    def _neighbourhood(self) -> list[int]:
        """Tasks close in time to one that waits, at times only those that share its longest hold or another's."""
        runs, tasks, rng = self.draft.runs, self.problem.tasks, self.rng
        delays = [task.weight * (runs[index].times[-1] - task.earliest_finish) for index, task in enumerate(tasks)]
        centre = rng.choices(range(len(tasks)), [delay**0.5 + 1e-9 for delay in delays])[0]
        time = runs[centre].times[-1]
        near = sorted(runs, key=lambda task: (abs(runs[task].times[-1] - time), task))[: round(3 * self.size)]
        if rng.random() < 0.5:
            longest = {task: self.problem.shape_of(task, runs[task]).holds[:1] for task in near}
            wanted = {hold.resource for task in (centre, *rng.choices(near, k=2)) for hold in longest.get(task, ())}
            near.sort(key=lambda task: not any(hold.resource in wanted for hold in longest[task]))
        return sorted(near[: round(self.size)])

    def _solve_neighbourhood(self, budget: Budget) -> None:
        draft, tasks = self.draft, self._neighbourhood()
        jobs = jobs_near(draft, tasks)[:4]
        whole = draft.schedule()
        last = max(
            whole.runs[task].times[-1] + self.problem.shape_of(task, whole.runs[task]).duration // 2 for task in tasks
        )
        draft.lift_all(tasks, jobs)
        part = among(draft, tasks, jobs, min(last, self.problem.cost(whole)) if self.problem.makespan else last)
        current = part.cut_from(whole)
        draft.place_all(*part.in_whole(current))

        better, complete = self._solve(part.problem, current, budget)
        self.size = min(self.size * 1.08, len(self.problem.tasks)) if complete else max(self.size / 1.12, 3)
        if better is None:
            return
        with self.incumbent.lock:
            assert self.incumbent.schedule is not None
            draft.follow(self.incumbent.schedule)
            draft.swap_in(*part.in_whole(better))  # It fits unless another thread has been here meanwhile.
            first = min(run.times[-1] for run in better.runs)
            later = sorted((run.times[-1], task) for task, run in draft.runs.items() if run.times[-1] >= first)
            draft.advance(task for _, task in later[:60])
            self.incumbent.offer(draft.schedule(), accept_equal=True)

    def _solve(self, given: Problem, current: Schedule, budget: Budget) -> tuple[Schedule | None, bool]:
        """A schedule of the part that is no worse, and whether it is known to be the part's best."""
        problem, cost = tightened(given, budget), given.cost(current)
        if problem is None or problem.simple_bound() == cost:
            return None, True
        layout = bottleneck_layout(problem, current, budget)
        if layout.round_seconds() < 0.002 and "prices" not in budget.skipped:
            prices = ascend(layout.grid(layout.finest_step(0.002)), _ROUNDS, cost, budget)
            if prices.bound >= cost:
                return None, True
            windows = pruned_windows(prices, cost, budget)
        else:
            windows = plain_windows(problem, cost)
        chains = ChainModel(problem, windows, budget, current, "share" not in budget.skipped)
        add_orders(chains, bottlenecks(problem))
        chains.limit_cost(0, cost)
        outcome = run_chains(chains, replace(budget, seed=self.rng.randrange(2**31)), work=_WORK, settings=LIGHT_SEARCH)
        return outcome.schedule, outcome.complete
