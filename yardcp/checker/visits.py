"""A plan spelled out: what the rules ask of each step, and what each step holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from yardcp.checker.closures import Closed, closed_spans, work_interrupted
from yardcp.model.instance import Batch, Instance
from yardcp.model.plan import Plan, PlannedBatch
from yardcp.model.yard import Resource, Route, Step


@dataclass(frozen=True, slots=True)
class Visit:
    """A planned step with its rules. It holds every one of `holds` from `held_from` to `held_until`.

    Its `duration` of work stops for each of `stops`, and ends at `done`: None for never.
    """

    resource: Resource
    enter: int
    leave: int
    duration: int
    stops: tuple[Closed, ...]
    done: int | None
    may_halt: bool
    holds: tuple[str, ...]
    held_from: int
    held_until: int


class Trail(NamedTuple):
    """An earlier step that the tail of a batch in the yard is still on. `place` is on the route."""

    place: int
    holds: tuple[str, ...]
    held_from: int
    held_until: int


@dataclass(frozen=True, slots=True)
class Journey:
    """`first` is the place on the route of the first visit."""

    batch: Batch
    route: Route
    first: int
    visits: tuple[Visit, ...]
    trails: tuple[Trail, ...]

    @property
    def entry(self) -> int:
        return self.visits[0].enter

    @property
    def ready(self) -> int:
        """From when the plan accounts for it."""
        return self.batch.arrival if self.batch.at is None else self.entry

    @property
    def finish(self) -> int:
        return self.visits[-1].leave

    @property
    def dwell(self) -> int:
        return self.finish - self.batch.arrival

    @property
    def wait(self) -> int:
        return self.finish - self.ready - sum(visit.duration for visit in self.visits)


@dataclass(frozen=True, slots=True)
class Held:
    """`batch` is empty for what is owed. Closures that began by `excused_until` do not bar it."""

    start: int
    end: int
    batch: str
    product: str | None = None
    excused_until: float = float("-inf")


FOR_GOOD = 10**19


def too_long(batch: Batch, resource: Resource) -> bool:
    return batch.length is not None and resource.length is not None and batch.length > resource.length


def duration_of(batch: Batch, step: Step, resource: Resource) -> int:
    return batch.durations.get(resource.id) or step.duration or resource.duration or 0


def work_left(instance: Instance, batch: Batch, duration: int, now: int) -> int:
    """On the step that the batch is at."""
    if batch.done is not None:
        return 0 if instance.movement == "free" else 1
    return batch.remaining or max(1, duration - (0 if batch.since is None else now - batch.since))


def first_step(batch: Batch | None, route: Route) -> int | None:
    """Where the batch takes the route up; None if it cannot."""
    if batch is None or batch.at is None:
        return 0
    return next((place for place, step in enumerate(route.steps) if step.resource == batch.at), None)


def follows(planned: PlannedBatch, route: Route, first: int | None) -> bool:
    return first is not None and [s.resource for s in planned.steps] == [s.resource for s in route.steps[first:]]


def journeys_of(instance: Instance, plan: Plan) -> list[Journey]:
    """The batches that the plan sends along a route of the yard, in the instance's order."""
    speller, routes = _Speller(instance, plan), {route.id: route for route in instance.yard.all_routes()}
    first_mention = {planned.id: planned for planned in reversed(plan.batches)}
    journeys = []
    for batch in instance.batches:
        planned = first_mention.get(batch.id) if batch.finished is None else None
        if (
            planned
            and (route := routes.get(planned.route))
            and follows(planned, route, first := first_step(batch, route))
        ):
            journeys.append(speller.journey(batch, route, first or 0, planned))
    return journeys


class _Speller:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.resources = instance, {resource.id: resource for resource in instance.yard.resources}
        self.closed: dict[str, list[Closed]] = {}
        for closed in closed_spans(instance, plan):
            self.closed.setdefault(closed.resource, []).append(closed)

    def journey(self, batch: Batch, route: Route, first: int, planned: PlannedBatch) -> Journey:
        steps = [(step, self.resources[step.resource]) for step in route.steps]
        work = [self._work(batch, *steps[first + n], times.enter, n == 0) for n, times in enumerate(planned.steps)]
        dones = [times.leave if done is None else done for times, (_, _, done) in zip(planned.steps, work, strict=True)]
        if batch.done is not None:
            dones[0] = batch.done
        visits, now = [], planned.steps[0].enter
        lock_time, movement = now, self.instance.movement
        for place, (times, (duration, stops, done)) in enumerate(zip(planned.steps, work, strict=True), first):
            step, resource = steps[place]
            stop = resource.stop if step.stop is None else step.stop
            if movement == "free" or place == len(steps) - 1:
                stop = False
            elif batch.at == resource.id:
                stop = True
            elif too_long(batch, resource):
                stop = False
            elif stop is None:
                stop = place == 0 or movement == "blocking"
            start = lock_time if movement == "route-lock" and resource.kind == "track" else times.enter
            left = times.leave
            if self.instance.yard.tails and batch.length:
                tail = self._tail_leaves(batch, steps, place, first, dones, planned.steps[-1].leave)
                left = left if tail is None else tail
            holds = _holds(step, resource) if duration else ()
            visits.append(
                Visit(
                    resource,
                    times.enter,
                    times.leave,
                    duration,
                    stops,
                    done,
                    bool(stop),
                    holds,
                    start,
                    left + _clearance(step, resource),
                )
            )
            if stop:
                lock_time = times.leave
        trails = (
            tuple(self._trails(batch, steps, first, dones, planned))
            if self.instance.yard.tails and batch.length
            else ()
        )
        return Journey(batch, route, first, tuple(visits), trails)

    def _work(
        self, batch: Batch, step: Step, resource: Resource, enter: int, is_first: bool
    ) -> tuple[int, tuple[Closed, ...], int | None]:
        duration, stands = duration_of(batch, step, resource), is_first and batch.at is not None
        if stands:
            duration = work_left(self.instance, batch, duration, enter)
        if resource.id not in self.closed:
            return duration, (), enter + duration
        return duration, *work_interrupted(self.closed[resource.id], enter, duration, stands=stands)

    def _tail_leaves(
        self,
        batch: Batch,
        steps: Sequence[tuple[Step, Resource]],
        place: int,
        first: int,
        dones: Sequence[int],
        finish: int,
    ) -> int | None:
        """None if that was while the head was on a step before the first."""
        need = batch.length or 0
        for later, (step, resource) in enumerate(steps[place + 1 :], place + 1):
            length = (batch.length if resource.kind == "dumper" else resource.length) or 0
            if need <= length:
                early = duration_of(batch, step, resource) * (length - need) // length
                return dones[later - first] - early if later >= first else None
            need -= length
        return finish

    def _trails(
        self,
        batch: Batch,
        steps: Sequence[tuple[Step, Resource]],
        first: int,
        dones: Sequence[int],
        planned: PlannedBatch,
    ) -> Iterator[Trail]:
        now = planned.steps[0].enter
        for place, (step, resource) in enumerate(steps[:first]):
            left = self._tail_leaves(batch, steps, place, first, dones, planned.steps[-1].leave)
            if left is not None and left + _clearance(step, resource) > now:
                yield Trail(place, _holds(step, resource), now, left + _clearance(step, resource))


def _holds(step: Step, resource: Resource) -> tuple[str, ...]:
    return (resource.id, *(resource.also_holds if step.also_holds is None else step.also_holds))


def _clearance(step: Step, resource: Resource) -> int:
    return resource.clearance if step.clearance is None else step.clearance


def holds_by_resource(journeys: list[Journey]) -> dict[str, list[Held]]:
    """Every hold, in order of start."""
    holds: dict[str, list[Held]] = {}
    for journey in journeys:
        batch = journey.batch
        spans: list[Visit | Trail] = [*journey.visits, *journey.trails]
        for span in spans:
            for name in span.holds if span.held_from < span.held_until else ():
                excused = journey.entry if name == batch.at else float("-inf")
                holds.setdefault(name, []).append(
                    Held(span.held_from, span.held_until, batch.id, batch.product, excused)
                )
    for listed in holds.values():
        listed.sort(key=lambda held: held.start)
    return holds


def _owed(instance: Instance, resource: str | None) -> list[Held]:
    """One that ended before `now` is empty, and counts only for a changeover."""
    owed = (one for one in instance.owed if one.resource == resource)
    return [Held(min(instance.now, one.until), one.until, "", one.product, FOR_GOOD) for one in owed]


def all_holds(instance: Instance, plan: Plan, journeys: list[Journey]) -> dict[str, list[Held]]:
    """With what is owed, and the places of the batches in the yard that are left out."""
    holds, left_out = holds_by_resource(journeys), set(plan.left_out or ()) - {journey.batch.id for journey in journeys}
    others = {name: _owed(instance, name) for name in {owed.resource for owed in instance.owed} if name}
    for batch in instance.batches if left_out else ():
        if batch.id in left_out and batch.at and work_left(instance, batch, 1, instance.now):
            others.setdefault(batch.at, []).append(Held(instance.now, FOR_GOOD, batch.id, None, FOR_GOOD))
    for name, added in others.items():
        holds[name] = sorted([*added, *holds.get(name, ())], key=lambda held: held.start)
    return holds


def locomotive_uses(instance: Instance, journeys: list[Journey]) -> list[Held]:
    uses = [
        Held(
            j.entry if j.first else j.visits[0].leave, j.visits[-1].enter + instance.yard.locomotive_return, j.batch.id
        )
        for j in journeys
        if len(j.visits) > 1
    ]
    return sorted((use for use in (*_owed(instance, None), *uses) if use.start < use.end), key=lambda use: use.start)
