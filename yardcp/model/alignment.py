"""A plan set against an instance that may count from another start, and may know less than the plan does."""

from datetime import datetime
from functools import cache
from typing import Any, TypeVar, get_args

from yardcp.model.clock import BEFORE_START, DAY, Clock
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.instance import Batch, Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import Plan, Position
from yardcp.model.record import Record
from yardcp.model.values import FROM_START

Shifted = TypeVar("Shifted", bound=Record)

POSITION_FIELDS = ("at", "since", "remaining", "done", "finished")


def _counts_from_start(annotation: object) -> bool:
    return annotation is FROM_START or any(map(_counts_from_start, get_args(annotation)))


@cache
def _moments_of(kind: type[Record]) -> set[str]:
    fields = kind.model_fields.items()
    return {name for name, field in fields if any(map(_counts_from_start, (field.annotation, *field.metadata)))}


def shifted(record: Shifted, by: int) -> Shifted:
    """With every moment in it, however deep, this much later."""
    changes: dict[str, Any] = {}
    for name, value in record:
        if name in _moments_of(type(record)) and value is not None:
            changes[name] = value + by
        elif isinstance(value, tuple) and value and isinstance(value[0], Record):
            changes[name] = tuple(shifted(item, by) for item in value)
    return record.model_copy(update=changes)


def _seconds_between(first: Clock, second: Clock) -> float | None:
    """None if clock times alone cannot tell which day is meant."""
    if isinstance(first.start, datetime) and isinstance(second.start, datetime):
        return first.seconds_to(second.start)
    seconds = (second.start_seconds - first.start_seconds + DAY // 2) % DAY - DAY // 2
    return seconds if abs(seconds) <= BEFORE_START else None


def offset_of(plan: Plan, clock: Clock) -> int:
    """What must be added to the plan's times for them to count from this clock's start."""

    def refusal(cause: str, field: str) -> InputError:
        return InputError([InputProblem(cause, (field,))])

    try:
        own = Clock.of(plan.start, plan.time_zone, plan.time_unit)
    except ValueError as error:
        raise refusal(str(error), "start") from None
    if plan.time_unit is not None and own.unit_seconds != clock.unit_seconds:
        raise refusal(_("the plan and the instance have different time units"), "time_unit")
    seconds = 0 if own.start is None or clock.start is None else _seconds_between(clock, own)
    if seconds is None or seconds % clock.unit_seconds:
        cause = _(
            "the plan was made with the start {theirs}, not {ours}; give that start, or give both with their dates",
            theirs=plan.start,
            ours=clock.show(0),
        )
        raise refusal(cause, "start")
    return int(seconds) // clock.unit_seconds


def aligned(instance: Instance, plan: Plan) -> Plan:
    """The plan, with its times counted from the instance's start."""
    if not (by := offset_of(plan, clock_of(instance))):
        return plan
    facts: dict[str, Any] = {
        "start": instance.start,
        "time_zone": instance.time_zone,
        "begins": max(0, plan.begins + by),
    }
    if instance.objective == "makespan":
        facts |= {"objective": None, "bound": None}
    moved = shifted(plan, by)
    # What it did before the new start is history.
    return moved.model_copy(update=facts | ({"now": max(0, moved.now or 0)} if by < 0 else {}))


def has_history(instance: Instance, plan: Plan) -> bool:
    """Whether it was planned again, and so also lists what was done before."""
    return plan.now is not None and plan.now >= instance.now


def facts_of(record: Batch | Position) -> dict[str, Any]:
    return {field: getattr(record, field) for field in POSITION_FIELDS}


def positions_known(instance: Instance, plan: Plan) -> dict[str, Position]:
    """The plan's last position for each batch of which the instance has no newer word."""
    batches, known = {batch.id: batch for batch in instance.batches}, {}
    resources = {None, *(resource.id for resource in instance.yard.resources)} if plan.positions else set()
    told = [(one.batch, facts_of(one)) for one in plan.positions if not one.assumed]
    for position in plan.positions:
        if (batch := batches.get(position.batch)) and position.at in resources:
            is_silent = batch.at is None and batch.finished is None
            if (is_silent and batch.arrival <= position.now) or (batch.id, facts_of(batch)) in told:
                known[batch.id] = position
    return known


def with_positions(instance: Instance, positions: dict[str, Position]) -> Instance:
    def placed(batch: Batch, position: Position) -> Batch:
        return batch.model_copy(update=facts_of(position) | ({"routes": position.routes} if position.routes else {}))

    batches = (placed(batch, positions[batch.id]) if batch.id in positions else batch for batch in instance.batches)
    return instance.model_copy(update={"batches": tuple(batches)})


def as_planned(instance: Instance, plan: Plan) -> Instance:
    """The instance that a plan with history speaks of. Any other plan speaks of the instance as it is."""
    if not has_history(instance, plan):
        return instance
    resources = {None, *(resource.id for resource in instance.yard.resources)}
    owed = tuple(dict.fromkeys(one for one in plan.owed if one.resource in resources and one not in instance.owed))
    facts = {"now": plan.now, "owed": instance.owed + owed}
    return with_positions(instance, positions_known(instance, plan)).model_copy(update=facts)
