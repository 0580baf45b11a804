"""`handover`: the next shift's instance, from a plan that is being worked."""

from collections.abc import Callable
from datetime import datetime, timedelta

from yardcp.checker.closures import closed_spans, jobs_placed
from yardcp.checker.verdict import check
from yardcp.checker.visits import journeys_of
from yardcp.model.alignment import aligned, as_planned, shifted, with_positions
from yardcp.model.clock import DAY, Clock
from yardcp.model.errors import InputError, InputProblem, tell
from yardcp.model.instance import Closure, Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.operating.positions import owed_by, position_of, step_at, still_owed
from yardcp.planning.records import forgotten_closures, undeclared_faults
from yardcp.planning.settings import require_instance, require_moment


def handover(instance: Instance, plan: Plan, now: int, *, on_warning: Callable[[str], None] | None = None) -> Instance:
    """The yard as the plan leaves it at `now`, which becomes time 0."""
    require_instance(instance)
    require_moment(now)
    plan = aligned(instance, plan)
    if faults := undeclared_faults(check(instance, plan), plan):
        cause = _("the plan does not hold, so plan again before handing over: {fault}", fault=faults[0].message)
        raise InputError([InputProblem(cause, ("batches",))])
    tell(forgotten_closures(instance, plan, now), on_warning)
    instance, clock = as_planned(instance, plan), clock_of(instance)
    if now < instance.now:
        raise InputError(
            _("the plan begins only at {time}, so it cannot be handed over before", time=clock.moment(instance.now))
        )
    closed, positions, owed = closed_spans(instance, plan), {}, still_owed(instance, now)
    for journey in journeys_of(instance, plan):
        if journey.entry < now or journey.batch.at is not None:
            step = step_at(journey, now)
            positions[journey.batch.id] = position_of(instance, journey, step, now, closed)
            owed += owed_by(instance, journey, step, now)
    batches = tuple(batch for batch in with_positions(instance, positions).batches if batch.finished is None)
    ahead = instance.model_copy(
        update={"batches": batches, "closures": _to_come(instance, plan, now), "owed": tuple(owed), "now": now}
    )
    return Instance(**shifted(ahead, -now).model_dump() | {"start": _start_at(instance, clock, now)})


def _to_come(instance: Instance, plan: Plan, now: int) -> tuple[Closure, ...]:
    """A job that has begun is a closure until it ends."""
    closures = list(instance.closures)
    for index, job, placed in jobs_placed(instance, plan):
        if placed and placed.start < now:
            closures[index] = Closure(resource=job.resource, start=placed.start, end=placed.end)
    return tuple(one for one in closures if (one.end is None or one.end > now) and not one.is_passed_over(now))


def _start_at(instance: Instance, clock: Clock, now: int) -> str | None:
    if clock.start is None:
        return None
    if (moment := clock.at(now)) is None:
        seconds = (clock.start_seconds + now * clock.unit_seconds) % DAY
        return (datetime.min + timedelta(seconds=seconds)).time().isoformat("seconds" if seconds % 60 else "minutes")
    if instance.time_zone and not clock.offset_if_needed(now):
        moment = moment.replace(tzinfo=None)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")
