"""A plan: each batch's route and times, and what is proved about it."""

from typing import Literal

from pydantic import ConfigDict, Field

from yardcp.model import limits
from yardcp.model.instance import Batch, Closure, Movement, Owed
from yardcp.model.record import Record
from yardcp.model.values import Duration, Id, Moment, Name, PlanTime, RouteId, Time

Status = Literal["optimal", "feasible", "infeasible", "unknown", "best-effort"]
Cause = Literal["arrival", "closure", "work", "report", "held-up", "limit", "gain", "room"]


class _PlanRecord(Record):
    # Other tools and later releases may add fields.
    model_config = ConfigDict(extra="ignore")


class PlannedStep(_PlanRecord):
    resource: Id
    enter: PlanTime
    leave: PlanTime


class Wait(_PlanRecord):
    """A span in which a batch stands still, and what it stands behind."""

    start: PlanTime
    end: PlanTime
    where: Literal["outside", "on", "after"] = Field(description="Outside the yard, or on or after `at`.")
    at: Id | None = None
    cause: Literal[
        "batch", "closure", "changeover", "locomotive", "line", "depart_after", "depart_at", "pause", "now", "none"
    ]
    resource: Id | None = Field(default=None, description="The resource that it waits for.")
    batch: Id | None = Field(default=None, description="The batch that it waits behind.")
    closure: int | None = Field(default=None, description="The closure's index in the instance, from 0.")


class PlannedBatch(_PlanRecord):
    id: Id
    route: RouteId
    steps: tuple[PlannedStep, ...] = Field(max_length=limits.ROUTE_STEPS)
    dwell: int | None = Field(default=None, description="From arrival to leaving the last step.")
    wait: int | None = Field(default=None, description="The part of the dwell spent standing still.")
    waits: tuple[Wait, ...] = ()


class PlacedJob(_PlanRecord):
    """Where a maintenance job went."""

    resource: Id
    start: PlanTime
    end: PlanTime


class Requirement(_PlanRecord):
    """One item of a conflict: a closure by index, or a field of a batch."""

    closure: int | None = None
    batch: Id | None = None
    field: Literal["deadline", "max_entry_delay", "depart_at", "routes", "at", "past"] | None = None


class Change(_PlanRecord):
    """How planning again altered a batch."""

    batch: Id
    change: Literal["added", "removed", "rerouted", "retimed"]
    old_route: RouteId | None = None
    new_route: RouteId | None = None
    old_finish: PlanTime | None = None
    new_finish: PlanTime | None = None
    old_entry: PlanTime | None = None
    new_entry: PlanTime | None = None
    old_departure: PlanTime | None = None
    new_departure: PlanTime | None = None
    cause: Cause | None = None
    resource: Id | None = Field(default=None, description="The one that the cause is about.")

    @property
    def kept(self) -> bool:
        """Whether the old order still stands, at most delayed. New and cancelled batches had none to break."""
        return self.change != "rerouted" and (self.new_departure or 0) >= (self.old_departure or 0)


class MovedJob(_PlanRecord):
    """A maintenance job that planning again put at another time."""

    resource: Id
    old_start: PlanTime
    new_start: PlanTime

    @property
    def kept(self) -> bool:
        return self.new_start >= self.old_start


class Overrun(_PlanRecord):
    """A limit that a best-effort plan does not keep."""

    batch: Id
    field: Literal["deadline", "max_entry_delay", "depart_at"]
    by: int


class Position(_PlanRecord):
    """A report of where a batch was at `now`, in the fields of a batch. Older releases also wrote `assumed` ones."""

    batch: Id
    now: Moment
    at: Id | None = None
    since: Moment | None = None
    remaining: Duration | None = None
    done: Moment | None = None
    finished: Moment | None = None
    pulled_off: bool = False
    routes: tuple[RouteId, ...] | None = Field(default=None, description="Those that agree with where its tail is.")
    assumed: bool = False


class Stand(_PlanRecord):
    """A step on which a batch was let stand, whatever `stop` says. It gave up the tracks that it had locked ahead."""

    batch: Id
    resource: Id


class IssuedOrder(_PlanRecord):
    """A batch's steps as one plan listed them, past ones included. With no steps, the batch was not to enter."""

    batch: Id
    issued: PlanTime
    route: RouteId | None = None
    steps: tuple[PlannedStep, ...] = Field(default=(), max_length=limits.ROUTE_STEPS)
    left_out: bool = Field(default=False, description="It was to stay where its steps end.")
    stands: tuple[Id, ...] = Field(default=(), description="Where it had been let stand, as in `Stand`.")


class IssuedJob(PlacedJob):
    """Where one plan placed a maintenance job."""

    issued: PlanTime
    window: Closure | None = Field(default=None, description="The job, as the instance then had it.")


class LoggedOwed(Owed):
    """Something owed, with the time from which it bars batches; if there is none, it always has."""

    since: PlanTime | None = None
    inherited: bool = Field(default=False, description="The log alone has it, and not the instance.")


class Log(_PlanRecord):
    """All from which the past is worked out, besides today's instance.

    In a plan, it leaves out what the plan has already: its own orders, and the reports in its `positions`.
    """

    issues: tuple[PlanTime, ...] = Field(default=(), description="When orders were issued.")
    orders: tuple[IssuedOrder, ...] = Field(default=(), description="Those that differed from a batch's last.")
    jobs: tuple[IssuedJob, ...] = ()
    reports: tuple[Position, ...] = ()
    batches: tuple[Batch, ...] = Field(default=(), description="The instance's, so that a row can be deleted.")
    windows: tuple[Closure, ...] = Field(default=(), description="The jobs that the plan's `closures` place.")
    gone: tuple[Batch, ...] = Field(default=(), description="No longer listed; each counts if `finished` by then.")
    closures: tuple[Closure, ...] = Field(default=(), description="Of earlier shifts.")
    owed: tuple[LoggedOwed, ...] = ()
    settled: PlanTime | None = Field(default=None, description="What happened before then is not worked out again.")
    spans_hand_over: bool = Field(default=False, description="The instance's `past` and `owed` were derived from it.")
    start: PlanTime = Field(default=0, description="When the shift that it was written for began.")


class Debt(_PlanRecord):
    """What a batch would still owe when it had finished, as in `Owed`. Only release 0.3.0 wrote these."""

    batch: Id
    resource: Id | None = None
    until: PlanTime
    product: Id | None = None


class Superseded(PlannedBatch):
    """An order that held `until` then, and was not kept. Only release 0.3.0 wrote these."""

    until: PlanTime
    facts: Name
    positions: tuple[Position, ...] = ()


class Plan(_PlanRecord):
    """To be checked, a plan needs only `batches`, and `closures` if there are maintenance jobs."""

    format: Literal["yardcp-plan/1"] = "yardcp-plan/1"
    name: str = ""
    status: Status | None = None
    objective: int | None = None
    bound: int | None = Field(default=None, description="No plan costs less: proved.")
    seconds: float | None = None
    cut_short: bool = Field(default=False, description="Whether the time limit came before its effort was spent.")
    method: str | None = None
    movement: Movement | None = None
    batches: tuple[PlannedBatch, ...] = Field(max_length=limits.BATCHES)
    closures: tuple[PlacedJob, ...] = Field(default=(), max_length=limits.CLOSURES)
    finished_after_shift: tuple[Id, ...] | None = None
    conflict: tuple[Requirement, ...] | None = Field(default=None, description="These cannot all hold.")
    conflict_minimal: bool | None = Field(default=None, description="False if time ran out shrinking it.")
    explanation: tuple[str, ...] | None = Field(default=None, description="The conflict in sentences.")
    language: str | None = Field(default=None, description="Of its sentences, if not English.")
    now: PlanTime | None = Field(default=None, description="The time from which it was planned again.")
    changes: tuple[Change, ...] | None = None
    moved_jobs: tuple[MovedJob, ...] = ()
    change_penalty: int | None = Field(default=None, description="Its changes times `change_cost`; in `bound` too.")
    change_cost: Time = 0
    frozen: tuple[Id, ...] = Field(default=(), description="The batches whose orders it had to keep, and did.")
    left_out: tuple[Id, ...] | None = Field(default=None, description="By best effort.")
    overruns: tuple[Overrun, ...] | None = None
    sacrifice_proved: bool | None = Field(default=None, description="Whether no plan gives up less.")
    warnings: tuple[str, ...] = ()
    start: Name | None = Field(default=None, description="The instance's, from which the times count.")
    time_zone: Name | None = None
    time_unit: Literal["minute", "second"] | None = None
    begins: Time = Field(default=0, description="The instance's `now`.")
    closed: tuple[Closure, ...] = Field(default=(), description="The closures and pauses that it was made for.")
    positions: tuple[Position, ...] = Field(default=(), description="The reports that it was made with.")
    past: tuple[PlannedBatch, ...] = Field(default=(), description="Real steps that `batches` does not list.")
    stands: tuple[Stand, ...] = ()
    log: Log | None = Field(default=None, description="Kept so that any fact can be corrected later.")
    superseded: tuple[Superseded, ...] = Field(default=(), description="Read from plans that have no `log`.")
    owed: tuple[Owed, ...] = Field(default=(), description="Read from plans that have no `log`.")
    debts: tuple[Debt, ...] = Field(default=(), description="Read from plans that have no `log`.")
    fingerprint: str | None = Field(default=None, description="Of the input and options; for --resume.")

    @property
    def moment(self) -> int:
        """The time from which it was made."""
        return self.begins if self.now is None else self.now

    @property
    def gap(self) -> float | None:
        """The share of the objective, with any `change_penalty`, that a better plan might save."""
        if self.objective is None or self.bound is None:
            return None
        total = self.objective + (self.change_penalty or 0)
        return (total - self.bound) / total if total else 0.0
