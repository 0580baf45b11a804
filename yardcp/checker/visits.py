"""A plan spelled out: what the rules ask of each step, and what each step holds."""

from dataclasses import dataclass, field
from typing import NamedTuple

from yardcp.model.instance import Batch, Instance
from yardcp.model.passage import Passages
from yardcp.model.plan import Plan, PlannedBatch
from yardcp.model.stay import (
    FOR_GOOD,
    Closed,
    Stay,
    by_resource,
    fixed_closures,
    has_left,
    may_stand,
    places_kept,
    present_stay,
    work_interrupted,
)
from yardcp.model.yard import Resource, Route


class Visit(NamedTuple):
    """A planned step with its rules. It holds every one of `holds` from `held_from` to `held_until`.

    Its `duration` of work stops for each of `stops`, and ends at `done`.
    """

    resource: Resource
    enter: int
    leave: int
    duration: int
    stops: tuple[Closed, ...]
    done: int
    may_halt: bool
    holds: tuple[str, ...]
    held_from: int
    held_until: int


class Trail(NamedTuple):
    """An earlier step that the tail of a batch in the yard is still on."""

    holds: tuple[str, ...]
    held_from: int
    held_until: int


@dataclass(frozen=True, slots=True)
class Journey:
    """`first` is the place on the route of the first visit, and `sits_until` is as in that step's `Stay`."""

    batch: Batch
    route: Route
    first: int
    visits: tuple[Visit, ...]
    trails: tuple[Trail, ...] = ()
    sits_until: dict[str, int] = field(default_factory=dict)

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


class Held(NamedTuple):
    """`batch` is empty for what is owed. No closure bars it before `excused_until`."""

    start: int
    end: int
    batch: str
    product: str | None = None
    excused_until: int = -FOR_GOOD


def follows(planned: PlannedBatch, route: Route, first: int | None) -> bool:
    return first is not None and [s.resource for s in planned.steps] == [s.resource for s in route.steps[first:]]


def journeys_of(instance: Instance, plan: Plan) -> list[Journey]:
    """The batches that the plan sends along a route of the yard, in the instance's order."""
    speller, routes = _Speller(instance), {route.id: route for route in instance.yard.all_routes()}
    first_mention = {planned.id: planned for planned in reversed(plan.batches)}
    journeys = []
    for batch in instance.batches:
        planned = first_mention.get(batch.id) if batch.finished is None else None
        if planned and (route := routes.get(planned.route)) and follows(planned, route, first := batch.place_on(route)):
            journeys.append(speller.journey(batch, route, first or 0, planned))
    return journeys


class _Speller:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.passages = instance, Passages(instance)
        self.closed = by_resource(fixed_closures(instance))
        self.pauses = {name: [one for one in own if one.kind == "pause"] for name, own in self.closed.items()}

    def journey(self, batch: Batch, route: Route, first: int, planned: PlannedBatch) -> Journey:
        instance, passages, entry = self.instance, self.passages.of(batch, route), planned.steps[0].enter
        times, stays = dict(enumerate(planned.steps, first)), {}
        for place, step in times.items():
            if step.resource == batch.at:
                stays[place] = present_stay(instance, batch, passages, place, self.closed, entry)
            else:
                work = passages[place].duration
                stays[place] = Stay(
                    work, *work_interrupted(self.pauses.get(step.resource, ()), step.enter, work), (), {}, {}
                )

        def held_until(place: int) -> int:
            tail, clearance = passages[place].tail, passages[place].clearance
            if tail is None:
                return times[place].leave + clearance
            counts_from_done = batch.done is not None and place in stays[first].clears
            leaves_with_it = (tail.place, tail.early) == (len(passages) - 1, 0)
            if (leaves_with_it and not counts_from_done) or stays[tail.place].done >= FOR_GOOD:
                return times[tail.place].leave + clearance
            return stays[first].clears.get(place, stays[tail.place].done - tail.early) + clearance

        visits, lock_time = [], entry
        for place, step in times.items():
            passage, stay, is_there = passages[place], stays[place], step.resource == batch.at
            is_locked = instance.movement == "route-lock" and passage.resource.kind == "track"
            visit = Visit(
                resource=passage.resource,
                enter=step.enter,
                leave=step.leave,
                duration=stay.work,
                stops=stay.stops,
                done=stay.done,
                may_halt=passage.may_halt or (is_there and may_stand(instance, batch, place, len(passages))),
                holds=() if is_there and has_left(instance, batch) else passage.holds,
                held_from=lock_time if is_locked else step.enter,
                held_until=held_until(place),
            )
            visits.append(visit)
            if visit.may_halt:
                lock_time = step.leave
        trails = tuple(Trail(passages[place].holds, entry, held_until(place)) for place in stays[first].behind)
        return Journey(batch, route, first, tuple(visits), trails, stays[first].sits_until)


def holds_by_resource(journeys: list[Journey]) -> dict[str, list[Held]]:
    """Every hold, in order of start. That of a batch which leaves at once is empty, and counts for a changeover."""
    holds: dict[str, list[Held]] = {}
    for journey in journeys:
        batch = journey.batch
        spans: list[Visit | Trail] = [*journey.visits, *journey.trails]
        for span in spans:
            for name in span.holds:
                if span.held_from < span.held_until or name in journey.sits_until:
                    excused = journey.sits_until.get(name, -FOR_GOOD)
                    held = Held(span.held_from, span.held_until, batch.id, batch.product, excused)
                    holds.setdefault(name, []).append(held)
    for listed in holds.values():
        listed.sort(key=lambda held: (held.start, held.end))
    return holds


def all_holds(instance: Instance, plan: Plan, journeys: list[Journey]) -> dict[str | None, list[Held]]:
    """With what is owed, the places of the batches that are left out, and the locomotives under None."""
    holds: dict[str | None, list[Held]] = {None: locomotive_uses(instance, journeys)}
    holds.update(holds_by_resource(journeys).items())
    for owed in instance.owed:  # One that ended before `now` is empty, and counts only for a changeover.
        held = Held(min(instance.now, owed.until), owed.until, "", owed.product, FOR_GOOD)
        holds.setdefault(owed.resource, []).append(held)
    left_out = set(plan.left_out or ()) - {journey.batch.id for journey in journeys}
    for batch in instance.batches:
        for name in places_kept(instance, batch) if batch.id in left_out else ():
            holds.setdefault(name, []).append(Held(instance.now, FOR_GOOD, batch.id, None, FOR_GOOD))
    for listed in holds.values():
        listed.sort(key=lambda held: (held.start, held.end))
    return holds


def locomotive_uses(instance: Instance, journeys: list[Journey]) -> list[Held]:
    uses = []
    for journey in journeys if instance.yard.locomotives else ():
        coupled = journey.entry if journey.first else journey.visits[0].leave
        returned = journey.visits[-1].enter + instance.yard.locomotive_return
        if len(journey.visits) > 1 and coupled < returned:
            uses.append(Held(coupled, returned, journey.batch.id))
    return uses
