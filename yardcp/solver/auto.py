"""`--method auto`: the steps in order, each skipped once the optimum is proved.

Kernels and ortools are imported only when a step needs them: many shifts are proved before that.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from yardcp.solver.heuristics.construct import arrival_order, construct, is_crowded
from yardcp.solver.problem.data import AS_ORDERED, LATEST, Problem, Schedule
from yardcp.solver.problem.simplify import (
    is_unbeatable,
    tightened,
    without_dominated_options,
    without_implied_resources,
)
from yardcp.solver.problem.twins import is_mostly_twins
from yardcp.solver.run.budget import WORK_PER_OPTION, Budget
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.loading import can_load_kernels
from yardcp.solver.run.turns import SearchStep

if TYPE_CHECKING:
    from yardcp.solver.steps import Steps

_MOST_TASKS_TO_RETRY = 30  # With more, annealing finds a first schedule sooner than inserting again does.
_PASSES_TO_PREPARE = 2  # Over the options, to simplify and to pack them.
_FEW_TASKS = 12  # Prices settle these at once.
ROUTES_TRIED = 60  # For each task, where there is annealing to follow.


def construct_first(
    problem: Problem, incumbent: Incumbent, budget: Budget, *, thorough: bool = True, ordered: Schedule | None = None
) -> Problem | None:
    """A first schedule if one is easily found, and the problem in its simplest form. None if that settles it.

    If `thorough`, nothing follows, and no kernel is used. `ordered` is as in `Auto`.
    """
    if problem.is_plainly_infeasible():
        incumbent.prove_infeasible()
        return None
    incumbent.raise_bound(problem.simple_bound())
    simplifies = "simplify" not in budget.skipped
    lean = None if thorough or incumbent.settled.is_set() else _opened(problem, ordered, incumbent, budget)
    if lean is None or incumbent.schedule is None:
        routes_tried = None if thorough else ROUTES_TRIED
        incumbent.offer(construct(problem, budget.whatever_the_effort(), arrival_order(problem), 0, routes_tried))
    if incumbent.settled.is_set():
        return None
    if simplifies and incumbent.schedule and is_unbeatable(problem, incumbent.cost, budget):
        incumbent.raise_bound(incumbent.cost)
        return None
    simpler = tightened(lean or without_implied_resources(problem), budget) if simplifies else problem
    if simpler is None:
        incumbent.prove_infeasible()
        return None
    incumbent.raise_bound(simpler.simple_bound())
    if incumbent.schedule is None and (thorough or len(problem.tasks) <= _MOST_TASKS_TO_RETRY):
        incumbent.offer(construct(simpler, budget, arrival_order(simpler), 40 + len(problem.tasks)))
    return None if incumbent.settled.is_set() else simpler


def _serves_queues(problem: Problem, budget: Budget) -> bool:
    return "queues" not in budget.skipped and is_mostly_twins(problem)


def _opened(problem: Problem, ordered: Schedule | None, incumbent: Incumbent, budget: Budget) -> Problem | None:
    """Run an opening, if one suits, and return the problem that it was run on.

    The search of queues knows no due times, and light traffic is settled by insertion.
    """
    has_fees = any(AS_ORDERED in task.options and len(task.options) > 1 for task in problem.tasks)
    anneals = ordered is not None and has_fees and len(problem.tasks) > _FEW_TASKS and "anneal" not in budget.skipped
    serves = _serves_queues(problem, budget) and not any(task.due < LATEST for task in problem.tasks)
    if not ((anneals or serves) and is_crowded(problem) and can_load_kernels(budget)):
        return None
    from yardcp.solver.heuristics import opening

    lean = problem if "simplify" in budget.skipped else without_implied_resources(problem)
    if anneals and ordered:
        opening.anneal_the_orders(lean, ordered, incumbent, budget if serves else budget.without("queues"))
    else:
        opening.serve_queues(lean, incumbent, budget)
    return lean


def find_any(given: Problem, incumbent: Incumbent, budget: Budget) -> None:
    """Do not rest until there is a schedule or a proof that there is none."""
    if (problem := construct_first(given, incumbent, budget, thorough=False)) and incumbent.schedule is None:
        from yardcp.solver.steps import Steps

        Steps(problem, incumbent, budget.without("queues")).find_first(budget)


class Auto:
    """Each run goes on where the last one stopped. `ordered` is what the orders would do, and need not be valid."""

    def __init__(self, given: Problem, incumbent: Incumbent, ordered: Schedule | None = None) -> None:
        self.given, self.incumbent, self._ordered = given, incumbent, ordered
        self._steps: Steps | None = None

    def run(self, budget: Budget, others: Sequence[SearchStep] = ()) -> None:
        """The `others` take turns with its own steps, once there is a schedule."""
        if self.incumbent.settled.is_set():
            return
        self._steps = self._steps or self._prepared(budget)
        if self._steps:
            self._steps.find_first(budget)
            self._steps.close_gap(budget, others)

    def _prepared(self, budget: Budget) -> "Steps | None":
        problem = construct_first(self.given, self.incumbent, budget, thorough=False, ordered=self._ordered)
        if problem is None:
            return None
        budget.spend(_PASSES_TO_PREPARE * WORK_PER_OPTION * problem.size())
        from yardcp.solver.steps import Steps

        if "simplify" not in budget.skipped:
            problem = without_dominated_options(problem, self.incumbent.schedule)
        return Steps(
            problem, self.incumbent, budget if _serves_queues(self.given, budget) else budget.without("queues")
        )
