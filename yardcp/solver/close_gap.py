"""Share the threads between proving and improving."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from yardcp.solver.bounds.ascent import Prices
from yardcp.solver.chains.groups import GroupProver
from yardcp.solver.chains.prove import Prover
from yardcp.solver.heuristics.neighbourhoods import Improver
from yardcp.solver.problem.data import FEW_TASKS, MOST_TASKS_TO_PROVE, Problem
from yardcp.solver.problem.parts import quiet_groups
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.threads import run_together

_MOST_IMPROVERS = 4  # They spend much of their time in Python, so more would only queue.
_FIRST_WORK = 0.25
_ROUNDS_PER_WORK = 16

Attempt = Callable[[Budget, float | None], bool]


def close_gap(problem: Problem, incumbent: Incumbent, prices: Prices | None, budget: Budget) -> None:
    assert incumbent.schedule is not None
    budget = budget.until(incumbent.settled)
    whole = Prover(problem, incumbent, prices)
    few = len(problem.tasks) <= FEW_TASKS and problem.suits_prices()
    if (few or problem.makespan or "improve" in budget.skipped) and whole.attempt(budget, None):
        return

    groups = [list(range(len(problem.tasks)))]
    if not problem.makespan and "groups" not in budget.skipped:
        groups = quiet_groups(problem, incumbent.schedule)
    attempt: Attempt | None = None
    if max(map(len, groups)) <= MOST_TASKS_TO_PROVE:
        attempt = GroupProver(whole, groups).attempt if len(groups) > 1 else whole.attempt

    def improver(number: int) -> Improver:
        return Improver(problem, incumbent, budget.seed * 100 + number)

    if attempt and max(map(len, groups)) <= FEW_TASKS:  # Small groups are proved sooner than improved.
        attempt(budget, _FIRST_WORK)
    if incumbent.settled.is_set():
        return
    if budget.workers == 1:
        _take_turns(attempt, improver(0), budget)
        return
    improvers = min(_MOST_IMPROVERS, budget.workers // 2 if attempt else budget.workers)
    calls = [partial(_take_turns, None, improver(number)) for number in range(improvers)]
    if attempt:
        calls.append(partial(_keep_proving, attempt, improver(improvers), budget.workers - improvers))
    run_together(calls, budget)


def _take_turns(attempt: Attempt | None, improver: Improver, budget: Budget) -> None:
    """Turns are counted in work, not in seconds, so that one thread's run repeats."""
    work = _FIRST_WORK
    with suppress(OutOfTime):
        while attempt and not budget.spent():
            attempt(budget, work)
            improver.run(budget, round(_ROUNDS_PER_WORK * work))
            work *= 3
        improver.run(budget)


def _keep_proving(attempt: Attempt, improver: Improver, workers: int, budget: Budget) -> None:
    """Each new attempt prunes against the best schedule that the other threads have found by then."""
    work = _FIRST_WORK
    with suppress(OutOfTime):
        while not budget.spent():
            if attempt(replace(budget, workers=workers), work):
                work *= 4
            else:
                improver.run(budget, 8)
