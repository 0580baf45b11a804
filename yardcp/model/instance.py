"""A shift to plan."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from yardcp.model import limits
from yardcp.model.clock import Clock, parse_start
from yardcp.model.consistency import inconsistencies
from yardcp.model.errors import InputError
from yardcp.model.record import Record
from yardcp.model.values import Amount, Count, Duration, Id, Name, RouteId, Time
from yardcp.model.yard import Yard, stranded_parking

Movement = Literal["no-wait", "blocking", "route-lock", "free"]


class Batch(Record):
    """Wagons that travel together along one route."""

    id: Id
    arrival: Time = Field(description="It enters its first step no earlier.")
    parking: tuple[Id, ...] | None = Field(default=None, description="Allowed first resources.")
    dumpers: tuple[Id, ...] | None = Field(default=None, description="Allowed last resources.")
    routes: tuple[RouteId, ...] | None = Field(default=None, description="Allowed route ids.")
    durations: dict[Id, Duration] = Field(default={}, description="Its own time on a resource.")
    weight: Count = Field(default=1, description="Priority: its dwell counts this many times.")
    max_entry_delay: Time | None = Field(default=None, description="It enters at most this long after arrival.")
    depart_after: Time | None = Field(default=None, description="It leaves its first step no earlier.")
    deadline: Time | None = Field(default=None, description="It leaves its last step no later.")
    line: Id | None = Field(default=None, description="Batches on one line enter in order of arrival.")
    length: Amount | None = Field(default=None, description="Compared with the length of tracks.")
    product: Id | None = Field(default=None, description="Different products need a changeover.")


class Closure(Record):
    """A span with no holds on a resource or, with `duration`, a maintenance job to place in that span."""

    resource: Id
    start: Time = 0
    end: Time | None = Field(default=None, description="Never, if absent.")
    duration: Duration | None = Field(default=None, description="Makes it a maintenance job of this length.")


class Instance(Record):
    """A yard, the batches that arrive, and the rules."""

    format: Literal["yardcp/1"] = "yardcp/1"
    name: Name = ""
    movement: Movement = "no-wait"
    objective: Literal["dwell", "makespan"] = "dwell"
    allow_swaps: bool = Field(default=False, description="Lifts the head-on rule.")
    time_unit: Literal["minute", "second"] = "minute"
    start: Name | None = Field(default=None, description="Time 0, as 18:00 or 2026-03-01T18:00.")
    shift_length: Time | None = Field(default=None, description="Results name the batches that finish later.")
    yard: Yard
    batches: tuple[Batch, ...] = Field(max_length=limits.BATCHES)
    closures: tuple[Closure, ...] = Field(default=(), max_length=limits.CLOSURES)

    @field_validator("start")
    @classmethod
    def _start_is_a_time(cls, start: str | None) -> str | None:
        if start is not None:
            parse_start(start)
        return start

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if problems := inconsistencies(self.model_dump(exclude_defaults=True)):
            raise InputError(problems)
        return self


def clock_of(instance: Instance) -> Clock:
    start = None if instance.start is None else parse_start(instance.start)
    return Clock(start, 60 if instance.time_unit == "minute" else 1)


def warnings_of(instance: Instance) -> list[str]:
    """What is legal but probably not meant."""
    return [f"parking track {track} reaches no dumper" for track in stranded_parking(instance.yard)]
