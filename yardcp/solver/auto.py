"""`--method auto`: the steps in order, each skipped once the optimum is proved.

Kernels and ortools are imported only when a step needs them: many shifts are proved before that.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from yardcp.solver.heuristics.construct import arrival_order, construct, is_crowded
from yardcp.solver.problem.data import AS_ORDERED, LATEST, Problem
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
from yardcp.solver.run.threads import run_together
from yardcp.solver.run.turns import SearchStep

if TYPE_CHECKING:
    from yardcp.solver.steps import Steps

_MOST_TASKS_TO_RETRY = 30  # With more, annealing finds a first schedule sooner than inserting again does.
_PASSES_TO_PREPARE = 2  # Over the options, to simplify and to pack them.
_FEW_TASKS = 12  # Prices settle these at once.
_FIRST_ANNEAL_PER_TASK = 0.001
ROUTES_TRIED = 60  # For each task, where there is annealing to follow.


def construct_first(problem: Problem, incumbent: Incumbent, budget: Budget, *, thorough: bool = True) -> Problem | None:
    """A first schedule if one is easily found, and the problem in its simplest form. None if that settles it.

    If `thorough`, nothing follows, and no kernel is used.
    """
    if problem.is_plainly_infeasible():
        incumbent.prove_infeasible()
        return None
    incumbent.raise_bound(problem.simple_bound())
    simplifies, lean = "simplify" not in budget.skipped, None
    if not thorough and not incumbent.settled.is_set() and (opening := _opening(problem, incumbent, budget)):
        lean = without_implied_resources(problem) if simplifies else problem
        opening(lean, incumbent, budget)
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


def _opening(
    problem: Problem, incumbent: Incumbent, budget: Budget
) -> Callable[[Problem, Incumbent, Budget], None] | None:
    """A compiled step that gives a good schedule in less time than preparing the others takes, if there is one.

    Where changes cost, the best plan is near the old one. The search of queues knows no due times. Light traffic is
    settled by insertion.
    """
    has_fees = any(AS_ORDERED in task.options and len(task.options) > 1 for task in problem.tasks)
    if has_fees and incumbent.schedule and len(problem.tasks) > _FEW_TASKS and "anneal" not in budget.skipped:
        opening = _anneal_the_orders
    elif _serves_queues(problem, budget) and not any(task.due < LATEST for task in problem.tasks):
        opening = _offer_queues
    else:
        return None
    return opening if is_crowded(problem) and can_load_kernels(budget) else None


def _anneal_the_orders(problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    from yardcp.solver.heuristics.anneal import SETTINGS as ANNEAL
    from yardcp.solver.heuristics.anneal import Annealer
    from yardcp.solver.problem.packed import Packing

    budget.spend(WORK_PER_OPTION * problem.size())
    packing, seconds = Packing(problem, problem.demand()), _FIRST_ANNEAL_PER_TASK * len(problem.tasks)

    def anneal(number: int, budget: Budget) -> None:
        annealer = Annealer(packing, 1000 * budget.seed - number - 1)
        annealer.start_from(incumbent.schedule)
        annealer.cool(ANNEAL.hot, min(seconds, budget.remaining()), budget, partial(incumbent.merge, budget=budget))

    run_together([partial(anneal, number) for number in range(budget.workers)], budget)


def _offer_queues(problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    from yardcp.solver.heuristics.serving import queue_step
    from yardcp.solver.problem.packed import Packing

    if step := queue_step(Packing(problem, problem.demand()), incumbent, budget.seed):
        step.offer_first(budget)


def find_any(given: Problem, incumbent: Incumbent, budget: Budget) -> None:
    """Do not rest until there is a schedule or a proof that there is none."""
    if (problem := construct_first(given, incumbent, budget, thorough=False)) and incumbent.schedule is None:
        from yardcp.solver.steps import Steps

        Steps(problem, incumbent, budget.without("queues")).find_first(budget)


class Auto:
    """Each run goes on where the last one stopped."""

    def __init__(self, given: Problem, incumbent: Incumbent) -> None:
        self.given, self.incumbent = given, incumbent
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
        if (problem := construct_first(self.given, self.incumbent, budget, thorough=False)) is None:
            return None
        budget.spend(_PASSES_TO_PREPARE * WORK_PER_OPTION * problem.size())
        from yardcp.solver.steps import Steps

        if "simplify" not in budget.skipped:
            problem = without_dominated_options(problem, self.incumbent.schedule)
        return Steps(
            problem, self.incumbent, budget if _serves_queues(self.given, budget) else budget.without("queues")
        )
