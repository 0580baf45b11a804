"""One search from end to end: compile, run a method, and check what comes out."""

import importlib
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from yardcp.checker.verdict import judge
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.model.record import build_validators
from yardcp.model.yard import Route
from yardcp.solver import auto
from yardcp.solver.heuristics.construct import compacted, construct, old_order, repaired
from yardcp.solver.heuristics.steadiness import steadiest
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import Problem, Schedule
from yardcp.solver.problem.orders import Orders
from yardcp.solver.problem.plans import as_plan, parked_early, runs_in, with_legs
from yardcp.solver.problem.simplify import unobstructed
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.garbage import seldom_collecting
from yardcp.solver.run.incumbent import Incumbent

Method = Literal["auto", "chains", "greedy", "milp", "milp-compact"]

_RETRIES_IN_THE_OLD_ORDER = 6  # They do not heed the clock.
_CLOSING_SECONDS = 0.05
_CLOSING_SECONDS_PER_BATCH = 0.0008
_CLOSING_SECONDS_PER_OPTION = 1e-6
_CLOSING_SHARE = 0.01  # A longer limit allows larger models, which are slower to stop.


@dataclass(frozen=True)
class Progress:
    """Where a solve stands. The last three fields describe the largest model built for a proof so far."""

    seconds: float
    objective: int | None
    bound: int
    variables: int = 0
    constraints: int = 0
    build_seconds: float = 0.0


@dataclass(frozen=True)
class _TimeToClose:
    """Under a short limit, the time that checking needs may go to finding a plan, but not to improving it."""

    incumbent: Incumbent
    budget: Budget
    seconds: float

    def is_set(self) -> bool:
        return self.incumbent.schedule is not None and not self.budget.has_time_for(self.seconds)


@seldom_collecting()
def search(
    instance: Instance,
    budget: Budget,
    method: Method = "auto",
    *,
    on_progress: Callable[[Progress], None] | None = None,
    start_from: Plan | None = None,
    known_bound: int = 0,
    orders: Orders | None = None,
) -> Plan:
    """The best plan that the method finds in the budget. It starts from any `orders`, and ties go to them."""
    started = time.monotonic()
    closing = _closing(instance, budget)
    working = budget.sooner_by(min(closing, 0.3 * budget.time_left()))
    # Crews must have orders, even if they come late.
    starting = working.whatever_the_effort() if orders is None else working.untimed()
    compiler, start_from = Compiler(instance, orders), orders.plan if orders else start_from

    def report(best: Incumbent) -> None:
        if on_progress:
            cost = compiler.objective(best.cost) if best.schedule else None
            on_progress(Progress(time.monotonic() - started, cost, compiler.objective(best.bound), *best.largest_model))

    try:
        problem = compiler.problem(starting, just_in_time=method != "chains")
    except OutOfTime:
        return Plan(status="unknown", bound=0, batches=())
    closing += _CLOSING_SECONDS_PER_OPTION * problem.size()
    incumbent = Incumbent(problem, report)
    working = working.until(_TimeToClose(incumbent, budget, closing))
    incumbent.raise_bound(compiler.least_cost(known_bound))
    runs, jobs = runs_in(compiler, problem, start_from) if start_from else ({}, {})
    with suppress(OutOfTime):
        schedule = repaired(problem, runs, jobs, starting) if runs else None
        if orders and runs and schedule is None and not problem.is_plainly_infeasible():
            schedule = construct(
                problem, starting, old_order(problem, runs), _RETRIES_IN_THE_OLD_ORDER, auto.ROUTES_TRIED
            )
        if schedule:
            incumbent.offer(schedule)
            incumbent.offer(compacted(problem, schedule))
        _run(method, compiler, problem, incumbent, working if orders is None else working.share(0.85))

    if incumbent.schedule is None:
        if incumbent.infeasible:
            return Plan(status="infeasible", batches=())
        return Plan(status="unknown", bound=compiler.objective(incumbent.bound), batches=())
    schedule, kept = incumbent.schedule, set[int]()
    if orders and incumbent.schedule.runs:
        with suppress(OutOfTime):
            problem, schedule, kept = _steadied(compiler, schedule, orders.plan, replace(working, stops=budget.stops))
    polishing = replace(budget.sooner_by(0.7 * closing), stops=())
    if budget.meter:
        polishing = polishing.whatever_the_effort().at_most(budget.remaining() + 0.3 * closing)
    plan = as_plan(compiler, *parked_early(compiler, problem, schedule, polishing, kept))
    return _checked(compiler, plan, incumbent)


def _closing(instance: Instance, budget: Budget) -> float:
    return _CLOSING_SECONDS + _CLOSING_SECONDS_PER_BATCH * len(instance.batches) + _CLOSING_SHARE * budget.seconds


def _steadied(compiler: Compiler, best: Schedule, old: Plan, budget: Budget) -> tuple[Problem, Schedule, set[int]]:
    """Entries count as changes too, so this needs the problem in which all may park. Also gives those that stay."""
    problem = compiler.problem(budget, just_in_time=False)
    runs = tuple(with_legs(run, task.options[run.route]) for task, run in zip(problem.tasks, best.runs, strict=True))
    old_runs, old_jobs = runs_in(compiler, problem, old)
    schedule = steadiest(problem, Schedule(runs, best.jobs), old_runs, old_jobs, budget)
    stay = {
        task
        for task, run in old_runs.items()
        if (run.route, run.times[0]) == (schedule.runs[task].route, schedule.runs[task].times[0])
    }
    return problem, schedule, stay


def load_ahead(method: Method) -> None:
    """Load all that the method may need, so that timing it measures the method alone."""
    modules = {
        "auto": ("steps", "chains.prove", "heuristics.neighbourhoods"),
        "greedy": (),
        "chains": ("chains.method",),
    }
    for module in modules.get(method, ("milp.method",)):
        importlib.import_module(f"yardcp.solver.{module}")
    build_validators()
    if method == "auto":
        from yardcp.solver.run.native import load_kernels

        load_kernels()


def least_sacrifice(instance: Instance, budget: Budget, orders: Orders | None) -> Plan | None:
    """A best-effort plan with `left_out` and `sacrifice_proved`, yet to be checked. None if there was no time."""
    from yardcp.solver.best_effort import search_leniently

    closing = min(_closing(instance, budget), 0.3 * budget.time_left())
    return search_leniently(instance, budget.sooner_by(closing), orders)


def usable_routes(instance: Instance) -> dict[str, list[Route]]:
    """By unfinished batch, the routes that it may take, whatever the closures."""
    compiler = Compiler(instance.model_copy(update={"closures": ()}))
    return {
        batch.id: [compiler.routes[index] for index in compiler.allowed_routes(batch)] for batch in compiler.batches
    }


def impossible_orders(instance: Instance, orders: Orders, budget: Budget) -> frozenset[str]:
    """The batches that could not keep their frozen orders even if they were alone."""
    compiler = Compiler(instance, orders)
    tasks = unobstructed(compiler.problem(budget, just_in_time=True)).tasks
    pairs = zip(compiler.batches, tasks, strict=True)
    return frozenset(batch.id for batch, task in pairs if task.is_frozen and not task.options)


def is_feasible(instance: Instance, budget: Budget, orders: Orders | None = None) -> bool | None:
    """None if the budget does not suffice to tell."""
    with suppress(OutOfTime):
        problem = Compiler(instance, orders).problem(budget, just_in_time=True)
        incumbent = Incumbent(problem)
        auto.find_any(problem, incumbent, budget)
        if incumbent.schedule or incumbent.infeasible:
            return incumbent.schedule is not None
    return None


def _run(method: Method, compiler: Compiler, problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    if method == "auto":
        auto.solve_auto(problem, incumbent, budget)
    elif method == "greedy" or not problem.tasks:
        auto.construct_first(problem, incumbent, budget)
    elif problem.is_plainly_infeasible():
        incumbent.prove_infeasible()
    elif method == "chains":
        from yardcp.solver.chains.method import solve_chains

        incumbent.raise_bound(problem.simple_bound())
        solve_chains(problem, incumbent, budget)
    else:
        from yardcp.solver.milp.method import solve_milp

        incumbent.raise_bound(problem.simple_bound())
        solve_milp(method, compiler, problem, incumbent, budget)


def _checked(compiler: Compiler, plan: Plan, incumbent: Incumbent) -> Plan:
    """A failure here is a bug in yardcp, and no plan is better than a wrong one."""
    verdict, bound = judge(compiler.instance, plan), compiler.objective(incumbent.bound)
    if verdict.faults or verdict.objective is None:
        raise RuntimeError(f"bug in yardcp: its own plan breaks a rule: {verdict.faults[0].message}")
    total = verdict.objective + (compiler.orders.fees(compiler.instance, plan) if compiler.orders else 0)
    if incumbent.infeasible or not bound <= total <= compiler.objective(incumbent.cost):
        raise RuntimeError(f"bug in yardcp: a plan that costs {total} contradicts what it proved")
    status = "optimal" if bound == total else "feasible"
    return plan.model_copy(update={"status": status, "objective": verdict.objective, "bound": bound})
