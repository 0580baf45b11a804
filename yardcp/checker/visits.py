"""A plan spelled out: what the rules ask of each step, and what each step holds."""

from dataclasses import dataclass

from yardcp.model.instance import Batch, Instance
from yardcp.model.plan import Plan, PlannedBatch
from yardcp.model.yard import Resource, Route, Step


@dataclass(frozen=True, slots=True)
class Visit:
    """A planned step with its rules. It holds every one of `holds` from `held_from` to `held_until`."""

    resource: Resource
    enter: int
    leave: int
    duration: int
    may_halt: bool
    holds: tuple[str, ...]
    held_from: int
    held_until: int


@dataclass(frozen=True, slots=True)
class Journey:
    batch: Batch
    route: Route
    visits: tuple[Visit, ...]

    @property
    def entry(self) -> int:
        return self.visits[0].enter

    @property
    def finish(self) -> int:
        return self.visits[-1].leave

    @property
    def dwell(self) -> int:
        return self.finish - self.batch.arrival

    @property
    def wait(self) -> int:
        return self.dwell - sum(visit.duration for visit in self.visits)


@dataclass(frozen=True, slots=True)
class Held:
    start: int
    end: int
    batch: Batch


@dataclass(frozen=True, slots=True)
class Closed:
    """A closure, or a maintenance job where the plan put it. `end` is None for never."""

    index: int
    resource: str
    start: int
    end: int | None
    is_job: bool


def too_long(batch: Batch, resource: Resource) -> bool:
    return batch.length is not None and resource.length is not None and batch.length > resource.length


def duration_of(batch: Batch, step: Step, resource: Resource) -> int:
    return batch.durations.get(resource.id) or step.duration or resource.duration or 0


def follows(planned: PlannedBatch, route: Route) -> bool:
    return [step.resource for step in planned.steps] == [step.resource for step in route.steps]


def journeys_of(instance: Instance, plan: Plan) -> list[Journey]:
    """The batches that the plan sends along a route of the yard, in the instance's order."""
    resources = {resource.id: resource for resource in instance.yard.resources}
    routes = {route.id: route for route in instance.yard.all_routes()}
    first_mention = {planned.id: planned for planned in reversed(plan.batches)}
    journeys = []
    for batch in instance.batches:
        planned = first_mention.get(batch.id)
        if planned and (route := routes.get(planned.route)) and follows(planned, route):
            journeys.append(Journey(batch, route, _visits(instance, resources, batch, route, planned)))
    return journeys


def _visits(
    instance: Instance, resources: dict[str, Resource], batch: Batch, route: Route, planned: PlannedBatch
) -> tuple[Visit, ...]:
    visits = []
    lock_time = planned.steps[0].enter
    for place, (step, times) in enumerate(zip(route.steps, planned.steps, strict=True)):
        resource = resources[step.resource]
        stop = resource.stop if step.stop is None else step.stop
        if instance.movement == "free" or place == len(route.steps) - 1 or too_long(batch, resource):
            stop = False
        elif stop is None:
            stop = place == 0 or instance.movement == "blocking"
        locked = instance.movement == "route-lock" and resource.kind == "track"
        visits.append(
            Visit(
                resource=resource,
                enter=times.enter,
                leave=times.leave,
                duration=duration_of(batch, step, resource),
                may_halt=stop,
                holds=(resource.id, *(resource.also_holds if step.also_holds is None else step.also_holds)),
                held_from=lock_time if locked else times.enter,
                held_until=times.leave + (resource.clearance if step.clearance is None else step.clearance),
            )
        )
        if stop:
            lock_time = times.leave
    return tuple(visits)


def holds_by_resource(journeys: list[Journey]) -> dict[str, list[Held]]:
    """Every hold, in order of start."""
    holds: dict[str, list[Held]] = {}
    for journey in journeys:
        for visit in journey.visits:
            if visit.held_from < visit.held_until:
                for name in visit.holds:
                    holds.setdefault(name, []).append(Held(visit.held_from, visit.held_until, journey.batch))
    for listed in holds.values():
        listed.sort(key=lambda held: held.start)
    return holds


def locomotive_uses(instance: Instance, journeys: list[Journey]) -> list[Held]:
    uses = [
        Held(journey.visits[0].leave, journey.visits[-1].enter + instance.yard.locomotive_return, journey.batch)
        for journey in journeys
        if len(journey.visits) > 1
    ]
    return sorted((use for use in uses if use.start < use.end), key=lambda use: use.start)


def closed_spans(instance: Instance, plan: Plan) -> list[Closed]:
    spans = []
    placed = iter(plan.closures)
    for index, closure in enumerate(instance.closures):
        if closure.duration is None:
            spans.append(Closed(index, closure.resource, closure.start, closure.end, False))
        elif (job := next(placed, None)) and job.resource == closure.resource:
            spans.append(Closed(index, job.resource, job.start, job.end, True))
    return spans
