"""`solve`: a checked plan, with the reasons for its waits or for there being none."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from yardcp.checker.closures import closed_spans
from yardcp.checker.faults import Verdict
from yardcp.checker.verdict import judge, require_sound, undeclared_faults
from yardcp.checker.visits import Journey, journeys_of
from yardcp.model.instance import Instance
from yardcp.model.plan import Overrun, Plan, Wait
from yardcp.planning.conflict import find_conflict
from yardcp.planning.conflict_words import explain
from yardcp.planning.records import recorded, timed
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings, require_instance
from yardcp.planning.thawing import rank, thawing_fewest
from yardcp.planning.waits import waits_of
from yardcp.solver.problem.orders import Orders
from yardcp.solver.run.budget import Budget, StopSignal
from yardcp.solver.run.garbage import seldom_collecting
from yardcp.solver.search import Method, Progress, Search, least_sacrifice, search


def solve(
    instance: Instance,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    effort: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    best_effort: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
) -> Plan:
    """Plan a shift.

    `time_limit` is in seconds, for everything. `effort` limits the counted work too, in about milliseconds of one core:
    with one worker the plan is then the same on every run, unless it is `cut_short`.
    `on_progress` is called, perhaps from another thread, as the objective or the bound improves.
    Once `stop` is set, the best plan so far is returned.
    With `best_effort`, an infeasible shift gets the plan that gives up least.
    """
    require_instance(instance)
    budget = Settings(time_limit, workers, seed, method, effort=effort).budget(stop)
    return solve_within(instance, budget, method, best_effort=best_effort, on_progress=on_progress)


def solve_within(
    instance: Instance,
    budget: Budget,
    method: Method,
    *,
    best_effort: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    start_from: Plan | None = None,
) -> Plan:
    started = time.monotonic()
    planner = Planner(instance, method, best_effort=best_effort, on_progress=on_progress, start_from=start_from)
    return timed(planner.plan(budget), budget, started)


class Planner:
    """Plans a shift that has no orders. Asked again, it goes on with the same search."""

    def __init__(
        self,
        instance: Instance,
        method: Method,
        *,
        best_effort: bool = False,
        on_progress: Callable[[Progress], None] | None = None,
        start_from: Plan | None = None,
    ) -> None:
        self._instance, self._method, self._best_effort = instance, method, best_effort
        self._search = Search(instance, method, on_progress=on_progress, start_from=start_from)

    @seldom_collecting()
    def plan(self, budget: Budget, on_plan: Callable[[Plan], None] | None = None) -> Plan:
        """Checked, as are the better ones that `on_plan` gets on the way."""
        plan = self._search.run(budget, on_plan and (lambda better: on_plan(self._checked(better))))
        if plan.status == "infeasible":
            plan = explained(self._instance, budget, best_effort=self._best_effort)
        return self._checked(plan)

    def _checked(self, plan: Plan) -> Plan:
        instance = self._instance
        if plan.objective is not None:
            _plan, journeys, verdict = Judged.against(instance, plan)
            require_sound(verdict, plan)
            plan = annotated(instance, plan, journeys, waits_of(instance, plan, journeys, closed_spans(instance, plan)))
        return plan.model_copy(update=recorded(instance) | {"method": self._method})


def explained(instance: Instance, budget: Budget, *, best_effort: bool, orders: Orders | None = None) -> Plan:
    """For an instance that is proved infeasible: its conflict and, if wanted, the plan that gives up least."""
    explaining = budget.share(0.4) if best_effort else budget
    conflict, minimal = find_conflict(instance, explaining.share(0.9))
    reasons = {
        "conflict": conflict,
        "conflict_minimal": minimal,
        "explanation": explain(instance, conflict, minimal, explaining),
    }
    plan = giving_up_least(instance, budget, orders) if best_effort else None
    return (plan or Plan(status="infeasible", batches=())).model_copy(update=reasons)


def giving_up_least(instance: Instance, budget: Budget, orders: Orders | None) -> Plan | None:
    plan = least_sacrifice(instance, budget, orders)
    if plan is None:
        return None
    plans = [_own_best_effort(instance, plan)]
    if not plan.left_out:
        # With its limits put back it is an ordinary shift, which the ordinary search plans far better.
        easier, rest = _eased(instance, plans[0].overruns or ()), budget.share(0.8)
        eased = search(easier, rest, start_from=plan, orders=orders)
        eased = thawing_fewest(easier, orders, rest, "auto", eased) if orders else eased
        if eased.objective is not None:
            plans.append(_own_best_effort(instance, plan.replace(batches=eased.batches, closures=eased.closures)))
    return min(plans, key=lambda one: (given_up(one), rank(instance, orders, one) if orders else one.objective))


def given_up(plan: Plan) -> tuple[int, int]:
    return len(plan.left_out or ()), sum(overrun.by for overrun in plan.overruns or ())


class Judged(NamedTuple):
    """A plan with what the checker makes of it."""

    plan: Plan
    journeys: list[Journey]
    verdict: Verdict

    @classmethod
    def against(cls, instance: Instance, plan: Plan) -> "Judged":
        journeys = journeys_of(instance, plan)
        return cls(plan, journeys, judge(instance, plan, journeys))

    def as_best_effort(self) -> Plan | None:
        """The plan with its overruns declared and its objective. None if it breaks any other rule."""
        declared = {"left_out": self.plan.left_out or (), "overruns": tuple(overruns_in(self.journeys))}
        plan = self.plan.model_copy(update=declared | {"status": "best-effort", "objective": self.verdict.objective})
        return None if plan.objective is None or undeclared_faults(self.verdict, plan) else plan


def _own_best_effort(instance: Instance, plan: Plan) -> Plan:
    if (declared := Judged.against(instance, plan).as_best_effort()) is None:
        raise RuntimeError(f"bug in yardcp: its own plan breaks a rule: {judge(instance, plan).faults}")
    return declared


def _eased(instance: Instance, overruns: Iterable[Overrun]) -> Instance:
    batches = {batch.id: batch for batch in instance.batches}
    for overrun in overruns:
        batch = batches[overrun.batch]
        batches[batch.id] = batch.model_copy(update={overrun.field: getattr(batch, overrun.field) + overrun.by})
    return instance.model_copy(update={"batches": tuple(batches.values())})


def overruns_in(journeys: list[Journey]) -> Iterator[Overrun]:
    for journey in journeys:
        batch, first = journey.batch, journey.visits[0]
        if (
            batch.at is None
            and batch.max_entry_delay is not None
            and (by := journey.entry - batch.arrival - batch.max_entry_delay) > 0
        ):
            yield Overrun(batch=batch.id, field="max_entry_delay", by=by)
        if batch.depart_at is not None and journey.first == 0 and first.holds and first.leave > batch.depart_at:
            yield Overrun(batch=batch.id, field="depart_at", by=first.leave - batch.depart_at)
        if batch.deadline is not None and journey.finish > batch.deadline:
            yield Overrun(batch=batch.id, field="deadline", by=journey.finish - batch.deadline)


def annotated(instance: Instance, plan: Plan, journeys: list[Journey], waits: dict[str, tuple[Wait, ...]]) -> Plan:
    """A valid plan, in the instance's order, with each batch's dwell and waits."""
    planned = {batch.id: batch for batch in plan.batches}
    journeys = [journey for journey in journeys if journey.batch.id in planned]
    batches = tuple(
        planned[j.batch.id].model_copy(update={"dwell": j.dwell, "wait": j.wait, "waits": waits[j.batch.id]})
        for j in journeys
    )
    end = instance.shift_length
    late = None if end is None else tuple(journey.batch.id for journey in journeys if journey.finish > end)
    return plan.model_copy(update={"batches": batches, "finished_after_shift": late})
