"""Close the gap with CP-SAT, on the times that the prices have not ruled out."""

from dataclasses import replace

from yardcp.solver.bounds.implied import queues_on_lines
from yardcp.solver.bounds.prices import Prices
from yardcp.solver.bounds.prune import pruned_windows
from yardcp.solver.chains.engine import LIGHT_SEARCH, LINEAR_SEARCH, SHOP_SEARCH, Outcome, run_chains
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.chains.orders import add_orders
from yardcp.solver.chains.shift import work_to_build
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.windows import Windows, plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

_SMALL_GAPS = (0.1, 0.35)  # Shares of the gap to try first: they prune far more, and the optimum is often that near.
_SMALL_GAP_SHARE = 0.3  # Of the work, for each of those.
_LONGEST_BUILD = 25.0  # Seconds. Larger models take gigabytes.


def seconds_to_build(problem: Problem, windows: Windows) -> float:
    return sum(map(work_to_build, problem.tasks, windows))


def affordable(problem: Problem, windows: Windows, work: float, budget: Budget) -> bool:
    """Whether a model of this size can be built and loaded in about the time that it will be searched."""
    return seconds_to_build(problem, windows) <= min(_LONGEST_BUILD, 0.2 + 4 * work, budget.remaining() / 3)


def prove(problem: Problem, incumbent: Incumbent, prices: Prices | None, work: float, budget: Budget) -> float:
    """Search for about `work` of CP-SAT's deterministic time. Returns the work done: 0 if the model is too large."""
    budget, spent = budget.until(incumbent.settled), 0.0
    if prices is None:
        return _search_unpriced(problem, incumbent, work, budget)
    for share in () if queues_on_lines(problem) else _SMALL_GAPS:
        target = incumbent.bound + int(share * (incumbent.cost - incumbent.bound))
        if target < incumbent.cost - 1:
            outcome = _search_up_to(problem, incumbent, prices, target, _SMALL_GAP_SHARE * work, budget)
            if outcome is None:
                return spent
            spent += outcome.work
            if not outcome.complete:
                break
    if not incumbent.settled.is_set():
        outcome = _search_up_to(problem, incumbent, prices, incumbent.cost - 1, work, budget)
        spent += outcome.work if outcome else 0
    return spent


def _search_unpriced(problem: Problem, incumbent: Incumbent, work: float, budget: Budget) -> float:
    with incumbent.lock:
        hint, cost = incumbent.schedule, incumbent.cost
    windows = plain_windows(problem, cost)
    if not affordable(problem, windows, work, budget):
        return 0
    chains = ChainModel(problem, windows, budget, hint, "share" not in budget.skipped)
    add_orders(chains)
    incumbent.note_model(chains.size)
    settings = SHOP_SEARCH if problem.makespan else LINEAR_SEARCH
    outcome = run_chains(chains, budget, work=work, settings=settings, on_schedule=incumbent.offer)
    incumbent.offer(outcome.schedule)
    if not outcome.infeasible:  # With a schedule in hand, that answer could only be the solver's error.
        incumbent.raise_bound(min(cost, outcome.bound))
    return outcome.work + seconds_to_build(problem, windows)


def _search_up_to(
    problem: Problem, incumbent: Incumbent, prices: Prices, target: int, work: float, budget: Budget
) -> Outcome | None:
    """Find the best schedule that costs at most `target`, or show that there is none."""
    windows = pruned_windows(prices, target, budget)
    if windows is not None and not all(windows):
        incumbent.raise_bound(target + 1)
        return Outcome(None, target + 1, True, 1e-3)
    if windows is None or not affordable(problem, windows, work, budget):
        return None
    chains = ChainModel(problem, windows, budget, share="share" not in budget.skipped)
    if linear := queues_on_lines(problem):
        chains.limit_cost(0, target)  # A floor on the cost would hide the relaxation's slope.
    else:
        add_orders(chains)
        chains.limit_cost(incumbent.bound, target)
    incumbent.note_model(chains.size)
    outcome = run_chains(
        chains, budget, work=work, settings=LINEAR_SEARCH if linear else LIGHT_SEARCH, on_schedule=incumbent.offer
    )
    incumbent.offer(outcome.schedule)
    incumbent.raise_bound(target + 1 if outcome.infeasible else min(target + 1, outcome.bound))
    return replace(outcome, work=outcome.work + seconds_to_build(problem, windows))
