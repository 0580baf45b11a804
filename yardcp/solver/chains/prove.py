"""Close the gap between the incumbent and its bound."""

from yardcp.solver.bounds.ascent import Prices
from yardcp.solver.bounds.layout import bottlenecks
from yardcp.solver.bounds.prune import pruned_windows
from yardcp.solver.bounds.stages import price_bottlenecks, refined
from yardcp.solver.chains.engine import LIGHT_SEARCH, LINEAR_SEARCH, SHOP_SEARCH, Outcome, run_chains
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.chains.orders import add_orders
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.windows import Windows, plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

_FIRST_LOOK_WORK = 0.03
_SMALL_GAP_WORK = 0.1
_HOLDS_PER_SECOND = 5_000
_MOST_HOLDS = 400_000


def affordable(problem: Problem, windows: Windows, budget: Budget) -> bool:
    """Whether a model of this size can be built and loaded in a small part of the time."""
    holds = sum(
        len(task.options[route].shape.holds)
        for task, routes in zip(problem.tasks, windows, strict=True)
        for route in routes
    )
    return holds <= min(_MOST_HOLDS, 10_000 + _HOLDS_PER_SECOND * budget.seconds)


class Prover:
    """Keeps its prices from one attempt to the next."""

    def __init__(self, problem: Problem, incumbent: Incumbent, prices: Prices | None = None) -> None:
        self.problem, self.incumbent, self.prices = problem, incumbent, prices
        self._refined_at: int | None = None

    def attempt(self, budget: Budget, work: float | None) -> bool:
        """Search for about `work` of CP-SAT's deterministic time. False if the model is too large to try."""
        incumbent = self.incumbent
        budget = budget.until(incumbent.settled)
        if self.problem.makespan or "prices" in budget.skipped:
            return self._search_unpriced(budget, work)
        if self.prices is None:
            assert incumbent.schedule is not None
            if not self.problem.suits_prices():
                self._search_unpriced(budget, _FIRST_LOOK_WORK)
            if incumbent.settled.is_set():
                return True
            self.prices = price_bottlenecks(self.problem, incumbent, incumbent.schedule, budget.scaled(0.25))
        if not incumbent.settled.is_set() and self._refined_at != incumbent.cost and "refine" not in budget.skipped:
            self._refined_at = incumbent.cost
            self.prices = refined(self.prices, incumbent, budget.scaled(0.3))
        # A small gap prunes far more, and the optimum is usually near the bound.
        for share in () if self.problem.has_lines() else (0.1, 0.35):
            if incumbent.settled.is_set():
                return True
            target = incumbent.bound + int(share * (incumbent.cost - incumbent.bound))
            if target < incumbent.cost - 1:
                outcome = self._search_up_to(self.prices, target, budget, _SMALL_GAP_WORK)
                if outcome is None or not outcome.complete:
                    break
        return (
            incumbent.settled.is_set() or self._search_up_to(self.prices, incumbent.cost - 1, budget, work) is not None
        )

    def _search_unpriced(self, budget: Budget, work: float | None) -> bool:
        incumbent, problem = self.incumbent, self.problem
        with incumbent.lock:
            hint, cost = incumbent.schedule, incumbent.cost
        windows = plain_windows(problem, cost)
        if not affordable(problem, windows, budget):
            return False
        chains = ChainModel(problem, windows, budget, hint, "share" not in budget.skipped)
        add_orders(chains, None if problem.makespan else bottlenecks(problem))
        incumbent.note_model(chains.size)
        settings = SHOP_SEARCH if problem.makespan else LINEAR_SEARCH
        outcome = run_chains(chains, budget, work=work, settings=settings, on_schedule=incumbent.offer)
        incumbent.offer(outcome.schedule)
        if not outcome.infeasible:  # With a schedule in hand, that answer could only be the solver's error.
            incumbent.raise_bound(min(cost, outcome.bound))
        return True

    def _search_up_to(self, prices: Prices, target: int, budget: Budget, work: float | None) -> Outcome | None:
        """Find the best schedule that costs at most `target`, or show that there is none."""
        problem, incumbent = prices.grid.problem, self.incumbent
        windows = pruned_windows(prices, target, budget)
        if not all(windows):
            outcome = Outcome(None, target + 1, True, 0.0)
        elif affordable(problem, windows, budget):
            chains = ChainModel(problem, windows, budget, share="share" not in budget.skipped)
            add_orders(chains, bottlenecks(problem))
            incumbent.note_model(chains.size)
            settings = LINEAR_SEARCH if problem.has_lines() else LIGHT_SEARCH
            chains.limit_cost(incumbent.bound, target)
            outcome = run_chains(chains, budget, work=work, settings=settings, on_schedule=incumbent.offer)
        else:
            return None
        incumbent.offer(outcome.schedule)
        incumbent.raise_bound(target + 1 if outcome.infeasible else min(target + 1, outcome.bound))
        return outcome
