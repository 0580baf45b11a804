"""A shift to plan."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from yardcp.model import limits
from yardcp.model.clock import Clock, parse_start, zone_named
from yardcp.model.consistency import inconsistencies
from yardcp.model.contradictions import contradictions
from yardcp.model.errors import InputError
from yardcp.model.language import _
from yardcp.model.record import Record
from yardcp.model.values import FROM_START, Amount, Count, Duration, Id, Moment, Name, RouteId, Time
from yardcp.model.words import listed
from yardcp.model.yard import Route, Yard, stranded_parking

Movement = Literal["no-wait", "blocking", "route-lock", "free"]


class PastStep(Record):
    """A step that a batch in the yard has entered. A time is absent if it is not known, or has not come."""

    resource: Id
    enter: Moment | None = None
    leave: Moment | None = None
    clear: Moment | None = Field(default=None, description="When its last wagon left.")


class Batch(Record):
    """Wagons that travel together along one route."""

    may_stand: ClassVar[bool] = True

    id: Id
    arrival: Moment = Field(description="It enters its first step no earlier.")
    parking: tuple[Id, ...] | None = Field(default=None, description="Allowed first resources.")
    dumpers: tuple[Id, ...] | None = Field(default=None, description="Allowed last resources.")
    routes: tuple[RouteId, ...] | None = Field(default=None, description="Allowed route ids.")
    durations: dict[Id, Duration] = Field(default={}, description="Its own time on a resource.")
    weight: Count = Field(default=1, description="Priority: its dwell counts this many times.")
    max_entry_delay: Time | None = Field(default=None, description="It enters at most this long after arrival.")
    depart_after: Moment | None = Field(default=None, description="It leaves its first step no earlier.")
    deadline: Moment | None = Field(default=None, description="It leaves its last step no later.")
    line: Id | None = Field(default=None, description="Batches on one line enter in order of arrival.")
    length: Amount | None = Field(default=None, description="Compared with the length of tracks.")
    product: Id | None = Field(default=None, description="Different products need a changeover.")
    due: Moment | None = Field(default=None, description="Finishing later adds `late_cost` for each time unit.")
    late_cost: Amount = Field(default=10, description="For each time unit after `due`.")
    depart_at: Moment | None = Field(default=None, description="It leaves its first step exactly then.")
    at: Id | None = Field(default=None, description="The resource that its head is on at `now`.")
    since: Moment | None = Field(default=None, description="When it entered `at`; `now` if absent.")
    remaining: Duration | None = Field(default=None, description="Work left on `at`.")
    done: Moment | None = Field(default=None, description="When its work on `at` ended, if it has.")
    finished: Moment | None = Field(default=None, description="When it left its last step.")
    past: tuple[PastStep, ...] = Field(
        default=(), max_length=limits.ROUTE_STEPS, description="The way that it came, up to `at`."
    )
    train: Id | None = Field(default=None, description="The train that brings it.")
    pulled_off: bool = Field(
        default=False, description="It is being taken off its dumper, which takes `remaining` and no closure stops."
    )

    def place_on(self, route: Route) -> int | None:
        """Where it takes the route up; None if it cannot."""
        if self.at is None:
            return 0
        names = [step.resource for step in route.steps]
        if self.at not in names:
            return None
        place, came = names.index(self.at), [step.resource for step in self.past]
        if self.at in came:
            del came[came.index(self.at) + 1 :]
        return place if names[: len(came)] == came and len(came) <= place + 1 else None

    def cost(self, finish: int) -> int:
        """What it adds to the objective `dwell`."""
        return self.weight * (finish - self.arrival) + self.late_cost * self.lateness(finish)

    def lateness(self, finish: int) -> int:
        return 0 if self.due is None else max(0, finish - self.due)


class MovingBatch(Batch):
    """One in the yard that nothing bars, and which therefore halts only where any batch may. No file holds one."""

    may_stand: ClassVar[bool] = False


class Closure(Record):
    """A span with no holds on a resource or, with `duration`, a maintenance job to place in that span."""

    resource: Id
    start: Moment = 0
    end: Moment | None = Field(default=None, description="Never, if absent.")
    duration: Duration | None = Field(default=None, description="Makes it a maintenance job of this length.")
    pause: bool = Field(default=False, description="Makes it a break: work on a dumper stops, but its batch stays.")

    def is_passed_over(self, now: int) -> bool:
        """Whether it is a job that no longer fits."""
        return self.duration is not None and self.end is not None and self.end - self.duration < now


class Owed(Record):
    """A hold left by a batch that has moved on: a clearance still running, or the start of a changeover."""

    resource: Id | None = Field(default=None, description="A locomotive, if absent.")
    until: Moment
    product: Id | None = None


class HandOver(Record):
    """What a hand-over knew, so that whatever is typed into its instance later can be told apart."""

    closed_since: dict[Id, Moment] = Field(default={}, description="By resource, when its earliest closure began.")
    remaining: dict[Id, Time] = Field(default={}, description="By batch in the yard, its work left; 0 if done.")


class Instance(Record):
    """A yard, the batches that arrive, and the rules."""

    format: Literal["yardcp/1"] = "yardcp/1"
    name: Name = ""
    movement: Movement = "no-wait"
    objective: Literal["dwell", "makespan"] = "dwell"
    allow_swaps: bool = Field(default=False, description="Lifts the head-on rule.")
    time_unit: Literal["minute", "second"] = "minute"
    start: Name | None = Field(default=None, description="Time 0, as 18:00 or 2026-03-01T18:00.")
    time_zone: Name | None = Field(default=None, description="An IANA name, such as Europe/Paris.")
    now: Annotated[Time, FROM_START] = Field(default=0, description="No step is entered before it.")
    shift_length: Time | None = Field(default=None, description="Results name the batches that finish later.")
    change_cost: Time | None = Field(default=None, description="What `replan` counts for each order that it changes.")
    freeze: Time | None = Field(default=None, description="`replan` keeps the orders to leave within this time.")
    columns: dict[Name, Name] = Field(
        default={}, max_length=limits.CHOSEN_COLUMNS, description="What the headers of this yard's tables hold."
    )
    yard: Yard
    batches: tuple[Batch, ...] = Field(max_length=limits.BATCHES)
    closures: tuple[Closure, ...] = Field(default=(), max_length=limits.CLOSURES)
    owed: tuple[Owed, ...] = Field(default=(), max_length=limits.CLOSURES)
    handed_over: HandOver | None = Field(default=None, description="Written by `handover`; leave it as it is.")

    @field_validator("start")
    @classmethod
    def _start_is_a_time(cls, start: str | None) -> str | None:
        if start is not None:
            parse_start(start)
        return start

    @field_validator("time_zone")
    @classmethod
    def _zone_is_known(cls, name: str | None) -> str | None:
        if name is not None:
            zone_named(name)
        return name

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if problems := inconsistencies(self.model_dump(exclude_defaults=True)):
            raise InputError(problems)
        if problems := list(contradictions(self)):
            raise InputError(problems)
        return self


def clock_of(instance: Instance) -> Clock:
    return Clock.of(instance.start, instance.time_zone, instance.time_unit)


def objective_of(instance: Instance, finishes: Iterable[tuple[Batch, int]]) -> int:
    """With the batches that have finished already."""
    every = [*finishes, *((batch, batch.finished) for batch in instance.batches if batch.finished is not None)]
    if instance.objective == "makespan":
        return max([0, *(finish for _batch, finish in every)])
    return sum(batch.cost(finish) for batch, finish in every)


def warnings_of(instance: Instance) -> list[str]:
    """What is legal but probably not meant."""
    found = [_("parking track {track} reaches no dumper", track=track) for track in stranded_parking(instance.yard)]
    if instance.yard.tails and (points := [b.id for b in instance.batches if b.length is None and b.finished is None]):
        found.append(
            _("the yard has tails, but no length is given for {batches}, so no tail is planned", batches=listed(points))
        )
    clock = clock_of(instance)
    if instance.time_zone is None and clock.start and clock.start.utcoffset():
        found.append(_("the start has an offset but no time zone, so clock times take no account of daylight saving"))
    return found + passed_over(instance) + closed_before_the_hand_over(instance)


def closed_before_the_hand_over(instance: Instance) -> list[str]:
    """Warnings for the closures that were added after a hand-over, but began before it."""
    known, moment = instance.handed_over, clock_of(instance).moment
    return [
        _(
            "{resource} is closed from {start}, which is before the hand-over, so any batch that it caught is not "
            "known here; give the closure to the shift before, plan again, and hand over again",
            resource=closure.resource,
            start=moment(closure.start),
        )
        for closure in instance.closures
        if known and closure.duration is None and closure.start < known.closed_since.get(closure.resource, 0)
    ]


def passed_over(instance: Instance, jobs: Iterable[Closure] | None = None) -> list[str]:
    """Warnings for these jobs; by default, for all whose time has passed."""
    if jobs is None:
        jobs = (job for job in instance.closures if job.is_passed_over(instance.now))
    moment = clock_of(instance).moment
    return [
        _(
            "the maintenance job on {resource} no longer fits before {end}, and is passed over",
            resource=job.resource,
            end=moment(job.end or 0),
        )
        for job in jobs
    ]
