"""`handover`: the next shift's instance, from a plan that is being worked."""

from collections.abc import Callable
from datetime import datetime, timedelta

from yardcp.checker.verdict import undeclared_faults
from yardcp.model.alignment import aligned, shifted
from yardcp.model.clock import DAY
from yardcp.model.errors import InputError, InputProblem, tell
from yardcp.model.instance import Closure, HandOver, Instance, clock_of
from yardcp.model.language import _
from yardcp.model.listing import whole_orders
from yardcp.model.plan import Plan
from yardcp.model.positions import placed, reports_in
from yardcp.operating.checking import checked
from yardcp.operating.replanning import state_to_go_on_from, warnings_about_files
from yardcp.operating.state import YardState
from yardcp.operating.surprises import surprises_in
from yardcp.planning.settings import require_instance, require_moment
from yardcp.planning.solving import explained
from yardcp.solver.run.budget import Budget
from yardcp.solver.search import is_feasible

_SECONDS_TO_LOOK_AHEAD = 5.0


def handover(instance: Instance, plan: Plan, now: int, *, on_warning: Callable[[str], None] | None = None) -> Instance:
    """The yard as the plan leaves it at `now`, which becomes time 0. It has no name yet."""
    require_instance(instance)
    plan = aligned(instance, plan)
    state = _state_for(instance, plan, now)
    left = shifted(what_is_left(state), -now)
    following = Instance(**left.model_dump() | {"name": "", "start": start_after(instance, now)})
    warnings = [*warnings_about_files(state, plan), *surprises_in(state)]
    tell([*warnings, *(_impossibility_of(following) if plan.left_out or plan.overruns else ())], on_warning)
    return following


def what_is_left(state: YardState) -> Instance:
    """The yard as it stands, without the batches and closures that are over, and with a record of what is known."""
    instance, now = state.standing, state.now
    batches = tuple(batch for batch in instance.batches if batch.finished is None)
    closures = tuple(closure for closure in instance.closures if is_left(closure, now))
    begun = sorted((one for one in closures if one.start < now and not one.duration), key=lambda one: -one.start)
    known = HandOver(
        closed_since={closure.resource: closure.start for closure in begun},
        remaining={one.id: one.remaining or 0 if one.done is None else 0 for one in batches if one.past},
    )
    return instance.model_copy(update={"batches": batches, "closures": closures, "handed_over": known})


def is_left(closure: Closure, now: int) -> bool:
    return (closure.end is None or closure.end > now) and not closure.is_passed_over(now)


def _state_for(instance: Instance, plan: Plan, now: int) -> YardState:
    require_moment(now)
    as_planned = _as_planned(instance, plan)
    begun, verdict = checked(as_planned, plan)
    finished = {name for name, order in whole_orders(plan).items() if order.steps[-1].leave <= now}
    excused = {("unknown-batch", (name,)) for name in finished}  # Their rows may be deleted.
    if faults := [one for one in undeclared_faults(verdict, plan) if (one.rule, one.batches) not in excused]:
        cause = _("the plan does not hold, so plan again before handing over: {fault}", fault=faults[0].message)
        raise InputError([InputProblem(cause, ("batches",))])
    if now < begun.now:
        begins = clock_of(instance).moment(begun.now)
        raise InputError(_("the plan begins only at {time}, so it cannot be handed over before", time=begins))
    if plan.time_unit is None and plan.now is None:  # It was written by hand, for the instance as it is.
        plan = plan.model_copy(update={"positions": reports_in(as_planned), "begins": as_planned.now})
    return state_to_go_on_from(instance.model_copy(update={"now": now}), plan)


def _as_planned(instance: Instance, plan: Plan) -> Instance:
    """Without the reports that the plan never saw, which are of the hand-over's time. One written by hand saw all."""
    if plan.time_unit is None:
        return instance
    seen = {position.batch: position for position in plan.positions if not position.assumed}
    batches = tuple(
        batch if batch.past and batch.id not in seen else placed(batch, seen.get(batch.id), past=batch.past)
        for batch in instance.batches
    )
    return instance.model_copy(update={"now": max(0, plan.moment), "batches": batches})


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


def start_after(instance: Instance, now: int) -> str | None:
    """The `start` of a shift that begins at this time of the instance's."""
    clock = clock_of(instance)
    if clock.start is None:
        return None
    if (moment := clock.at(now)) is None:
        seconds = (clock.start_seconds + now * clock.unit_seconds) % DAY
        return (datetime.min + timedelta(seconds=seconds)).time().isoformat("seconds" if seconds % 60 else "minutes")
    if instance.time_zone and not clock.offset_if_needed(now):
        moment = moment.replace(tzinfo=None)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")
