"""A plan set against an instance that may count from another start."""

from datetime import datetime
from functools import cache
from typing import Any, TypeVar, get_args

from yardcp.model.clock import BEFORE_START, DAY, Clock
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.model.record import Record
from yardcp.model.values import FROM_START
from yardcp.model.yard import Yard

Shifted = TypeVar("Shifted", bound=Record)


def _counts_from_start(annotation: object) -> bool:
    return annotation is FROM_START or any(map(_counts_from_start, get_args(annotation)))


@cache
def _moments_of(kind: type[Record]) -> set[str]:
    fields = kind.model_fields.items()
    return {name for name, field in fields if any(map(_counts_from_start, (field.annotation, *field.metadata)))}


def shifted(record: Shifted, by: int) -> Shifted:
    """With every moment in it, however deep, this much later."""
    moments = _moments_of(type(record))
    moved = {name: _moved(value, by, name in moments) for name, value in record}
    return record.model_copy(update={name: value for name, value in moved.items() if value != getattr(record, name)})


def _moved(value: Any, by: int, is_moment: bool) -> Any:
    if isinstance(value, Record) and not isinstance(value, Yard):
        return shifted(value, by)
    if isinstance(value, tuple):
        return tuple(_moved(item, by, is_moment) for item in value)
    if isinstance(value, dict):
        return {key: _moved(item, by, is_moment) for key, item in value.items()}
    return value + by if is_moment and value is not None else value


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
    if by < 0:  # What it did before the new start is history.
        facts["now"] = plan.moment + by
    return shifted(plan, by).model_copy(update=facts)
