"""From a search's best schedule to its plan: as close to the orders as costs nothing, and parked early."""

from contextlib import suppress

from yardcp.model.instance import objective_of
from yardcp.model.plan import Plan
from yardcp.solver.heuristics.steadiness import reverted, steadiest
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import Problem, Schedule
from yardcp.solver.problem.plans import as_plan, parked, parked_early, runs_in, with_legs
from yardcp.solver.run.budget import WORK_PER_OPTION, Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent

_PASSES_TO_STEADY = 8  # Over the options. With less time than that, the search for fewer changes could not begin.


def finished_plan(
    compiler: Compiler, problem: Problem, incumbent: Incumbent, steadying: Budget | None, polishing: Budget | None
) -> Plan:
    """It is yet to be checked. Without budgets, only what is quick is done. Other threads may go on searching."""
    with incumbent.lock:
        schedule, cost, bound = incumbent.schedule, incumbent.cost, compiler.objective(incumbent.bound)
    if schedule is None:
        return (
            Plan(status="infeasible", batches=())
            if incumbent.infeasible
            else Plan(status="unknown", bound=bound, batches=())
        )
    orders, staying = compiler.orders, set[int]()
    if orders and schedule.runs:
        problem, schedule, staying = _steadied(compiler, problem, schedule, orders.plan, steadying)
    plan = as_plan(compiler, *parked_early(compiler, problem, schedule, polishing, staying))
    finishes = (planned.steps[-1].leave for planned in plan.batches)
    objective = objective_of(compiler.instance, zip(compiler.batches, finishes, strict=True))
    total = objective + (orders.fees(compiler.instance, plan) if orders else 0)
    if incumbent.infeasible or not bound <= total <= compiler.objective(cost):
        raise RuntimeError(f"bug in yardcp: a plan that costs {total} contradicts what it proved")
    status = "optimal" if bound == total else "feasible"
    return plan.model_copy(update={"status": status, "objective": objective, "bound": bound})


def _steadied(
    compiler: Compiler, given: Problem, best: Schedule, old: Plan, budget: Budget | None
) -> tuple[Problem, Schedule, set[int]]:
    """Entries count as changes too, so this needs a problem in which all may park. Also gives the tasks that stay."""
    problem = None
    if budget and budget.remaining() > _PASSES_TO_STEADY * WORK_PER_OPTION * given.size():
        with suppress(OutOfTime):
            problem = compiler.problem(budget, just_in_time=False)
    if budget and problem:
        runs = (with_legs(run, task.options[run.route]) for task, run in zip(problem.tasks, best.runs, strict=True))
        old_runs, old_jobs = runs_in(compiler, problem, old)
        schedule = steadiest(problem, Schedule(tuple(runs), best.jobs), old_runs, old_jobs, budget)
    else:
        problem, schedule = parked(compiler, given, best, range(len(given.tasks)))
        old_runs, old_jobs = runs_in(compiler, problem, old)
        schedule = reverted(problem, schedule, old_runs, old_jobs)
    staying = {
        task
        for task, run in old_runs.items()
        if (run.route, run.times[0]) == (schedule.runs[task].route, schedule.runs[task].times[0])
    }
    return problem, schedule, staying
