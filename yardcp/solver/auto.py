"""`--method auto`: the steps in order, each skipped once the optimum is proved."""

import random

from yardcp.solver.heuristics.construct import arrival_order, construct
from yardcp.solver.heuristics.reinsert import reinsert
from yardcp.solver.problem.data import FEW_TASKS, MOST_TASKS_TO_PROVE, Problem
from yardcp.solver.problem.draft import Draft
from yardcp.solver.problem.parts import quiet_groups
from yardcp.solver.problem.simplify import tightened, without_implied_resources
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent


def construct_first(problem: Problem, incumbent: Incumbent, budget: Budget) -> Problem | None:
    """A first schedule, and the problem in its simplest form. None if that already settles it."""
    if not all(task.options for task in problem.tasks):
        incumbent.prove_infeasible()
        return None
    incumbent.raise_bound(problem.simple_bound())
    simpler: Problem | None = problem
    if all(job.earliest <= job.latest for job in problem.jobs):
        incumbent.offer(construct(problem, budget, arrival_order(problem), retries=0))
    if incumbent.settled.is_set():
        return None
    if "simplify" not in budget.skipped:
        simpler = tightened(without_implied_resources(problem), budget)
    if simpler is None or any(job.earliest > job.latest for job in problem.jobs):
        incumbent.prove_infeasible()
        return None
    incumbent.raise_bound(simpler.simple_bound())
    if incumbent.schedule is None:
        incumbent.offer(construct(simpler, budget, arrival_order(simpler), retries=40 + len(problem.tasks)))
    return None if incumbent.settled.is_set() else simpler


def find_any(problem: Problem, incumbent: Incumbent, budget: Budget) -> Problem | None:
    """As `construct_first`, but it does not rest until there is a schedule or a proof that there is none."""
    simpler = construct_first(problem, incumbent, budget)
    if simpler and incumbent.schedule is None:
        from yardcp.solver.chains.first_plan import find_first

        find_first(simpler, incumbent, budget)
    return None if incumbent.settled.is_set() else simpler


def solve_auto(given: Problem, incumbent: Incumbent, budget: Budget) -> None:
    # numpy and ortools are imported only when a step needs them: many shifts are proved before that.
    problem = find_any(given, incumbent, budget)
    if problem is None or incumbent.schedule is None:
        return
    prices = None
    # Where prices are a poor fit, small groups are left to the prover, which tries CP-SAT first.
    largest = max(map(len, quiet_groups(problem, incumbent.schedule)))
    wanted = problem.suits_prices() or largest > FEW_TASKS
    if wanted and not problem.makespan and "prices" not in budget.skipped:
        from yardcp.solver.bounds.stages import price_bottlenecks

        # In a queue too long to prove, the prices give the bound and most of the plan.
        share = 0.7 if largest > MOST_TASKS_TO_PROVE and problem.suits_prices() else 0.35
        prices = price_bottlenecks(problem, incumbent, incumbent.schedule, budget.scaled(share))
    if not incumbent.settled.is_set() and "improve" not in budget.skipped:
        moves = min(25 * len(problem.tasks), int(100 * budget.seconds))
        reinsert(Draft(problem, incumbent.schedule), incumbent, moves, random.Random(budget.seed), budget)
    if not incumbent.settled.is_set():
        from yardcp.solver.close_gap import close_gap

        close_gap(problem, incumbent, prices, budget)
