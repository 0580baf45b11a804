"""Free a few tasks, keep the rest, and let CP-SAT place them. This reaches schedules that no list gives."""

import random
from dataclasses import replace

from yardcp.solver.chains.engine import LIGHT_SEARCH, run_chains
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.chains.orders import add_orders
from yardcp.solver.problem.data import Problem, Schedule
from yardcp.solver.problem.draft import Draft
from yardcp.solver.problem.parts import among
from yardcp.solver.problem.simplify import tightened
from yardcp.solver.problem.windows import plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

_WORK = 0.05  # CP-SAT's time for each: many small neighbourhoods gain more than a few large ones.
_SECONDS_EACH = 0.1  # With building the model.
_FIRST_SIZE = 7.0  # Tasks. It grows while neighbourhoods are solved to the end, and shrinks while they are not.
_MOST_ROUTES = 40  # For each task; more would take longer to build than to solve.


class Neighbourhoods:
    def __init__(self, problem: Problem, incumbent: Incumbent, seed: int) -> None:
        self.problem, self.incumbent = problem, incumbent
        self.draft = Draft(problem, incumbent.schedule)
        self.rng = random.Random(seed)
        self.size = _FIRST_SIZE

    def improve(self, seconds: float, budget: Budget) -> float:
        rounds = max(1, round(seconds / _SECONDS_EACH))
        for _ in range(rounds):
            assert self.incumbent.schedule is not None
            self.draft.follow(self.incumbent.schedule)
            self._solve_neighbourhood(replace(budget, workers=1))
        return rounds * _SECONDS_EACH

    def _jobs_near(self, tasks: list[int]) -> list[int]:
        """The jobs that could be placed while these tasks are in the yard."""
        start = min(self.problem.tasks[task].arrival for task in tasks)
        end = max(self.draft.runs[task].times[-1] for task in tasks)
        jobs = enumerate(self.problem.jobs)
        return [
            index for index, job in jobs if job.earliest < min(end, job.latest) and job.latest + job.duration > start
        ]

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
        jobs = self._jobs_near(tasks)[:4]
        whole = draft.schedule()
        last = max(
            whole.runs[task].times[-1] + self.problem.tasks[task].options[whole.runs[task].route].duration // 2
            for task in tasks
        )
        makespan = max(run.times[-1] for run in whole.runs)
        draft.lift_all(tasks, jobs)
        part = among(draft, tasks, jobs, min(last, makespan) if self.problem.makespan else last)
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
        windows = plain_windows(problem, cost)
        for task, (routes, run) in enumerate(zip(windows, current.runs, strict=True)):
            if len(routes) > _MOST_ROUTES:
                windows[task] = {
                    route: routes[route] for route in (run.route, *self.rng.sample(list(routes), _MOST_ROUTES))
                }
        chains = ChainModel(problem, windows, budget, current, "share" not in budget.skipped)
        add_orders(chains)
        chains.limit_cost(0, cost)
        outcome = run_chains(chains, replace(budget, seed=self.rng.randrange(2**31)), work=_WORK, settings=LIGHT_SEARCH)
        return outcome.schedule, outcome.complete
