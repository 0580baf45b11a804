"""Compiled steps that give a good schedule in less time than preparing the others takes."""

from functools import partial

from yardcp.solver.heuristics.anneal import SETTINGS as ANNEAL
from yardcp.solver.heuristics.anneal import Annealer
from yardcp.solver.heuristics.serving import queue_step
from yardcp.solver.problem.data import Problem, Schedule
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import WORK_PER_OPTION, Budget
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.threads import run_together

_ANNEAL_SECONDS_PER_TASK = 0.001


def serve_queues(problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    step = queue_step(Packing(problem, problem.demand()), incumbent, budget.seed)
    if annealer := step and step.after_a_narrow_search(budget):
        incumbent.offer(annealer.best())


def anneal_the_orders(problem: Problem, ordered: Schedule, incumbent: Incumbent, budget: Budget) -> None:
    """Where changes cost, the best schedule is near the `ordered` one. A second thread starts from the queues."""
    budget.spend(WORK_PER_OPTION * problem.size())
    packing, seconds = Packing(problem, problem.demand()), _ANNEAL_SECONDS_PER_TASK * len(problem.tasks)

    def anneal(number: int, budget: Budget) -> None:
        step = queue_step(packing, incumbent, budget.seed) if number == 1 and "queues" not in budget.skipped else None
        if not (annealer := step and step.after_a_narrow_search(budget)):
            annealer = Annealer(packing, 1000 * budget.seed - number - 1)
            annealer.start_from(ordered)
        annealer.cool(ANNEAL.warm, min(seconds, budget.remaining()), budget, partial(incumbent.merge, budget=budget))

    run_together([partial(anneal, number) for number in range(budget.workers)], budget)
