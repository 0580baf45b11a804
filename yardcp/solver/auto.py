"""`--method auto`: the steps in order, each skipped once the optimum is proved.

Kernels and ortools are imported only when a step needs them: many shifts are proved before that.
"""

import sys

from yardcp.solver.heuristics.construct import arrival_order, construct, is_crowded
from yardcp.solver.problem.data import LATEST, Problem
from yardcp.solver.problem.simplify import (
    is_unbeatable,
    tightened,
    without_dominated_options,
    without_implied_resources,
)
from yardcp.solver.problem.twins import is_mostly_twins
from yardcp.solver.run.budget import WORK_PER_OPTION, Budget
from yardcp.solver.run.incumbent import Incumbent

_MOST_TASKS_TO_RETRY = 30  # With more, annealing finds a first schedule sooner than inserting again does.
_SECONDS_TO_LOAD_KERNELS = 0.3
_PASSES_TO_PREPARE = 2  # Over the options, to simplify and to pack them.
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
    if not thorough and not incumbent.settled.is_set() and _starts_with_queues(problem, budget):
        lean = without_implied_resources(problem) if simplifies else problem
        _offer_queues(lean, incumbent, budget)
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


def _starts_with_queues(problem: Problem, budget: Budget) -> bool:
    """Their forecast knows no due times, light traffic is settled by insertion, and an import cannot be stopped."""
    if any(task.due < LATEST for task in problem.tasks) or not _serves_queues(problem, budget):
        return False
    return is_crowded(problem) and ("llvmlite.binding" in sys.modules or budget.has_time_for(_SECONDS_TO_LOAD_KERNELS))


def _offer_queues(problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    from yardcp.solver.heuristics.serving import queue_step
    from yardcp.solver.problem.packed import Packing

    if step := queue_step(Packing(problem, problem.demand()), incumbent, budget.seed):
        step.offer_first(budget)


def find_any(given: Problem, incumbent: Incumbent, budget: Budget) -> None:
    """Do not rest until there is a schedule or a proof that there is none."""
    if (problem := construct_first(given, incumbent, budget, thorough=False)) and incumbent.schedule is None:
        from yardcp.solver.steps import Steps

        Steps(problem, incumbent, budget).find_first()


def solve_auto(given: Problem, incumbent: Incumbent, budget: Budget) -> None:
    if problem := construct_first(given, incumbent, budget, thorough=False):
        from yardcp.solver.steps import Steps

        budget.spend(_PASSES_TO_PREPARE * WORK_PER_OPTION * problem.size())
        if "simplify" not in budget.skipped:
            problem = without_dominated_options(problem, incumbent.schedule)
        steps = Steps(problem, incumbent, budget if _serves_queues(given, budget) else budget.without("queues"))
        steps.find_first()
        steps.close_gap()
