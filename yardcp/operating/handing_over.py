"""`handover`: the next shift's instance, from a plan that is being worked."""

from collections.abc import Callable
from datetime import datetime, timedelta

from yardcp.checker.closures import closed_spans
from yardcp.checker.verdict import judge
from yardcp.checker.visits import journeys_of
from yardcp.model.alignment import aligned, shifted
from yardcp.model.clock import DAY, Clock
from yardcp.model.errors import InputError, InputProblem, tell
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.operating.checking import checked
from yardcp.operating.courses import tidied_away, with_facts
from yardcp.operating.cut import NOWHERE
from yardcp.operating.lapses import warnings_about
from yardcp.operating.replanning import state_to_go_on_from
from yardcp.operating.state import State
from yardcp.planning.records import facts_of, forgotten_closures, moment_of, recorded, reports_in, undeclared_faults
from yardcp.planning.settings import require_instance, require_moment
from yardcp.planning.solving import annotated, explained, overruns_in
from yardcp.planning.waits import waits_of
from yardcp.solver.run.budget import Budget
from yardcp.solver.search import is_feasible

_SECONDS_TO_LOOK_AHEAD = 5.0


def handover(instance: Instance, plan: Plan, now: int, *, on_warning: Callable[[str], None] | None = None) -> Instance:
    """The yard as the plan leaves it at `now`, which becomes time 0. It has no name yet."""
    require_instance(instance)
    plan = aligned(instance, plan)
    state = _state_for(instance, plan, now)
    following, warnings = _next_shift(state), [*forgotten_closures(instance, plan, now), *warnings_about(state)]
    tell([*warnings, *(_impossibility_of(following) if plan.left_out or plan.overruns else ())], on_warning)
    return following


def handover_with_orders(instance: Instance, plan: Plan, now: int) -> tuple[Instance, Plan]:
    """With what is left of the plan. That has no objective if it breaks a rule that it does not declare."""
    state = _state_for(instance, plan, now)
    following, ahead = _next_shift(state), shifted(state.ahead(plan), -now)
    orders = Plan(batches=ahead.batches, closures=ahead.closures, **recorded(following))
    journeys = journeys_of(following, orders)
    given_up = {"left_out": plan.left_out or (), "overruns": tuple(overruns_in(journeys))}
    orders = (
        orders.replace(status="best-effort", **given_up)
        if any(given_up.values())
        else orders.replace(status="feasible")
    )
    verdict = judge(following, orders)
    if undeclared_faults(verdict, orders):
        return following, orders
    waits = waits_of(following, orders, journeys, closed_spans(following, orders))
    return following, annotated(following, orders.replace(objective=verdict.objective), journeys, waits)


def _state_for(instance: Instance, plan: Plan, now: int) -> State:
    require_moment(now)
    begun, verdict = checked(_as_planned(instance, plan), plan)
    today = instance.model_copy(update={"now": now})
    excused = {("unknown-batch", (order.id,)) for order in tidied_away(today, plan)}
    if faults := [one for one in undeclared_faults(verdict, plan) if (one.rule, one.batches) not in excused]:
        cause = _("the plan does not hold, so plan again before handing over: {fault}", fault=faults[0].message)
        raise InputError([InputProblem(cause, ("batches",))])
    if now < begun.today.now:
        begins = clock_of(instance).moment(begun.today.now)
        raise InputError(_("the plan begins only at {time}, so it cannot be handed over before", time=begins))
    reports = begun.reading.reports if begun.reading else reports_in(begun.today)
    orders = plan.model_copy(update={"positions": tuple(reports)})
    return state_to_go_on_from(today, orders)


def _as_planned(instance: Instance, plan: Plan) -> Instance:
    """Without the reports that the plan never saw, which are of the hand-over's time. One written by hand saw all."""
    if plan.time_unit is None:
        return instance
    seen = {position.batch: facts_of(position) for position in plan.positions if not position.assumed}
    batches = tuple(
        batch if batch.past and batch.id not in seen else with_facts(batch, seen.get(batch.id, dict(NOWHERE)))
        for batch in instance.batches
    )
    return instance.model_copy(update={"now": max(0, moment_of(plan)), "batches": batches})


def _next_shift(state: State) -> Instance:
    instance, now = state.standing, state.standing.now
    batches = tuple(batch for batch in instance.batches if batch.finished is None)
    closures = tuple(
        one for one in instance.closures if (one.end is None or one.end > now) and not one.is_passed_over(now)
    )
    ahead = shifted(instance.model_copy(update={"batches": batches, "closures": closures}), -now)
    return Instance(**ahead.model_dump() | {"name": "", "start": _start_at(instance, clock_of(instance), now)})


def _impossibility_of(following: Instance) -> list[str]:
    """A warning, if the next shift has no plan that keeps every rule."""
    budget = Budget.starting_now(_SECONDS_TO_LOOK_AHEAD)
    feasible = is_feasible(following, budget.share(0.5))
    if feasible is None:
        return [_("the next shift may be infeasible, since this one is; plan it with --best-effort")]
    if feasible:
        return []
    reasons = " ".join(explained(following, budget, best_effort=False).explanation or ())
    return [_("the next shift is infeasible as it stands: {reasons}", reasons=reasons)]


def _start_at(instance: Instance, clock: Clock, now: int) -> str | None:
    if clock.start is None:
        return None
    if (moment := clock.at(now)) is None:
        seconds = (clock.start_seconds + now * clock.unit_seconds) % DAY
        return (datetime.min + timedelta(seconds=seconds)).time().isoformat("seconds" if seconds % 60 else "minutes")
    if instance.time_zone and not clock.offset_if_needed(now):
        moment = moment.replace(tzinfo=None)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")
