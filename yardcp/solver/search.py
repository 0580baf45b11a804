"""One search from end to end: compile, run a method, and check what comes out."""

import importlib
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from yardcp.checker.verdict import judge, require_sound
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.model.record import build_validators
from yardcp.model.yard import Route
from yardcp.solver import auto
from yardcp.solver.finishing import finished_plan
from yardcp.solver.heuristics.construct import as_near_as_allowed, compacted, construct, old_order, repaired
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.orders import Orders
from yardcp.solver.problem.plans import runs_in
from yardcp.solver.problem.simplify import unobstructed
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.garbage import seldom_collecting
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.turns import SearchStep

Method = Literal["auto", "chains", "greedy", "milp", "milp-compact"]

_RETRIES_IN_THE_OLD_ORDER = 6  # They do not heed the clock.
_COMPACTING_SHARE = 0.03  # The other steps do the same far sooner, once they have begun.
_STEADYING_SHARE, _SHORTEST_TO_STEADY = 0.15, 0.5  # For CP-SAT to find fewer changes at the same cost.
_REPORTING_PAUSE_PER_BATCH = 0.004  # About four times what it takes to check and explain a plan.
_STOPPING_SECONDS, _STOPPING_SHARE = 0.05, 0.04  # Under a short limit, the turns are short too.
_CLOSING_SECONDS_PER_BATCH = 0.0005  # Where there are orders, the caller keeps back the time for checking.
_POLISHING_WORK = 0.03  # Past an effort, which leaves none for it.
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


class Search:
    """A search that goes on where it stopped, each time that it is run. It starts from any `orders`; ties go to them.

    Its plans are yet to be checked.
    """

    def __init__(
        self,
        instance: Instance,
        method: Method = "auto",
        *,
        on_progress: Callable[[Progress], None] | None = None,
        start_from: Plan | None = None,
        known_bound: int = 0,
        orders: Orders | None = None,
    ) -> None:
        self._started, self._method, self._on_progress = time.monotonic(), method, on_progress
        self._compiler, self._known_bound = Compiler(instance, orders), known_bound
        self._start_from = orders.plan if orders else start_from
        self._auto: auto.Auto | None = None

    @seldom_collecting()
    def run(self, budget: Budget, on_plan: Callable[[Plan], None] | None = None) -> Plan:
        """The best plan at the end of the budget. Under `auto`, `on_plan` gets better ones on the way."""
        compiler, closing = self._compiler, _closing(len(self._compiler.batches), self._compiler.orders, budget)
        working = budget.sooner_by(min(closing, 0.3 * budget.time_left()))
        try:
            self._auto = begun = self._auto or self._begin(working)
        except OutOfTime:
            return Plan(status="unknown", bound=0, batches=())
        problem, incumbent = begun.given, begun.incumbent
        closing += _CLOSING_SECONDS_PER_OPTION * problem.size()
        searching = working.until(_TimeToClose(incumbent, budget, closing))
        steadying = _STEADYING_SHARE if compiler.orders and budget.seconds > _SHORTEST_TO_STEADY else 0
        searching = searching.share(1 - steadying)
        with suppress(OutOfTime):
            if self._method == "auto":
                reports = [_reporting(compiler, begun, on_plan, searching)] if on_plan else []
                begun.run(searching, reports)
            else:
                _run_other(self._method, compiler, problem, incumbent, searching)
        polishing = replace(budget.sooner_by(0.7 * closing), stops=())
        if budget.meter:
            polishing = polishing.whatever_the_effort().at_most(budget.remaining() + _POLISHING_WORK)
        return finished_plan(compiler, problem, incumbent, budget.sooner_by(closing), polishing)

    def _begin(self, budget: Budget) -> auto.Auto:
        compiler, orders = self._compiler, self._compiler.orders
        # Crews must have orders, even if they come late.
        starting = budget.whatever_the_effort() if orders is None else budget.untimed()
        problem = compiler.problem(starting, just_in_time=self._method != "chains")
        incumbent = Incumbent(problem, partial(_tell_progress, self._on_progress, compiler, self._started))
        incumbent.raise_bound(compiler.least_cost(self._known_bound))
        runs, jobs = runs_in(compiler, problem, self._start_from) if self._start_from else ({}, {})
        with suppress(OutOfTime):
            schedule = repaired(problem, runs, jobs, starting) if runs else None
            if orders and runs and schedule is None and not problem.is_plainly_infeasible():
                order = old_order(problem, runs)
                schedule = construct(problem, starting, order, _RETRIES_IN_THE_OLD_ORDER, auto.ROUTES_TRIED)
            if schedule:
                incumbent.offer(schedule)
                incumbent.offer(compacted(problem, schedule, budget.share(_COMPACTING_SHARE)))
        ordered = as_near_as_allowed(problem, runs, incumbent.schedule) if orders and incumbent.schedule else None
        return auto.Auto(problem, incumbent, ordered)


def search(
    instance: Instance,
    budget: Budget,
    method: Method = "auto",
    *,
    start_from: Plan | None = None,
    known_bound: int = 0,
    orders: Orders | None = None,
) -> Plan:
    """One run of a `Search`, checked."""
    plan = Search(instance, method, start_from=start_from, known_bound=known_bound, orders=orders).run(budget)
    if plan.objective is not None:
        require_sound(judge(instance, plan), plan)
    return plan


def _tell_progress(
    on_progress: Callable[[Progress], None] | None, compiler: Compiler, started: float, best: Incumbent
) -> None:
    if on_progress:
        cost = compiler.objective(best.cost) if best.schedule else None
        on_progress(Progress(time.monotonic() - started, cost, compiler.objective(best.bound), *best.largest_model))


def _reporting(compiler: Compiler, begun: auto.Auto, on_plan: Callable[[Plan], None], budget: Budget) -> SearchStep:
    """A step that comes first whenever there is a better plan, but not so often as to starve the others."""
    incumbent = begun.incumbent
    told, told_at = incumbent.cost, budget.remaining()
    pause = _REPORTING_PAUSE_PER_BATCH * len(compiler.instance.batches)

    def report(_seconds: float, _budget: Budget) -> float:
        nonlocal told, told_at
        told = incumbent.cost
        on_plan(finished_plan(compiler, begun.given, incumbent, None, None))
        told_at = budget.remaining()
        return 0

    return SearchStep(report, 0, is_ready=lambda: incumbent.cost < told and budget.remaining() <= told_at - pause)


def _closing(batches: int, orders: Orders | None, budget: Budget) -> float:
    """The clock's time to keep back. An effort may be far longer than the time limit."""
    seconds = min(budget.seconds, budget.time_left()) if budget.meter else budget.seconds
    stopping = min(_STOPPING_SECONDS, _STOPPING_SHARE * seconds)
    return stopping + _CLOSING_SECONDS_PER_BATCH * batches * (0.4 if orders else 1) + _CLOSING_SHARE * seconds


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

    closing = min(_closing(len(instance.batches), None, budget), 0.3 * budget.time_left())
    return search_leniently(instance, budget.sooner_by(closing), orders)


def usable_routes(instance: Instance) -> dict[str, list[Route]]:
    """By unfinished batch, the routes that it may take, whatever the closures."""
    compiler = Compiler(instance.model_copy(update={"closures": ()}))
    return {
        batch.id: [compiler.routes[index] for index in compiler.allowed_routes(batch)] for batch in compiler.batches
    }


def least_alone(instance: Instance, budget: Budget) -> int:
    """The objective if no batch were in another's way: a bound, whichever orders are kept."""
    compiler = Compiler(instance)
    return compiler.objective(compiler.problem(budget, just_in_time=True).simple_bound())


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


def _run_other(method: Method, compiler: Compiler, problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    if method == "greedy" or not problem.tasks:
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
