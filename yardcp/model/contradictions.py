"""Facts that are each well formed, but cannot be true together. These run on an instance whose references are sound."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from yardcp.model.clock import Clock
from yardcp.model.errors import InputProblem, quoted
from yardcp.model.language import _
from yardcp.model.words import listed

if TYPE_CHECKING:
    from yardcp.model.instance import Batch, Instance


def contradictions(instance: "Instance") -> Iterator[InputProblem]:
    try:
        clock = Clock.of(instance.start, instance.time_zone, instance.time_unit)
    except ValueError as error:
        yield InputProblem(str(error), ("start",))
        return
    for index, batch in enumerate(instance.batches):
        for field, cause in own_contradictions(instance, batch, clock):
            yield InputProblem(cause, ("batches", index, field))
    yield from _crowds(instance)
    yield from _pauses(instance)
    yield from _tails(instance)


def own_contradictions(instance: "Instance", batch: "Batch", clock: Clock) -> Iterator[tuple[str, str]]:
    if batch.due is not None and instance.objective != "dwell":
        yield "due", _("a due time counts only under the objective dwell")
    if batch.at is not None and batch.finished is not None:
        yield "at", _("a batch that has finished is on no resource")
    for field, time in (("since", batch.since), ("done", batch.done), ("finished", batch.finished)):
        if time is not None and time > instance.now:
            yield (
                field,
                _("{time} is after now, which is {now}", time=clock.moment(time), now=clock.moment(instance.now)),
            )
        elif time is not None and time < batch.arrival:
            yield (
                field,
                _(
                    "{time} is before its arrival, {arrival}",
                    time=clock.moment(time),
                    arrival=clock.moment(batch.arrival),
                ),
            )
    if batch.pulled_off and all(route.steps[-1].resource != batch.at for route in instance.yard.all_routes()):
        yield "pulled_off", _("only a batch that is at a dumper can be pulled off")
    if batch.at is None:
        for field in ("since", "remaining", "done"):
            if getattr(batch, field) is not None:
                yield field, _("this needs the resource that the batch is at")
    elif batch.arrival > instance.now:
        yield (
            "at",
            _(
                "it is in the yard at {now}, but arrives only at {arrival}",
                now=clock.moment(instance.now),
                arrival=clock.moment(batch.arrival),
            ),
        )
    elif batch.done is not None and (batch.remaining or 1) > 1:
        yield "remaining", _("its work is done, so none remains")
    elif batch.past and all(batch.place_on(route) is None for route in instance.yard.all_routes()):
        way = ", ".join(step.resource for step in batch.past)
        yield "at", _("no route leads there by {way}; if it did not come that way, delete its past", way=way)


def overlaps(instance: "Instance", places_of: Callable[["Batch"], Iterable[str | None]]) -> Iterator[InputProblem]:
    """Where more batches are on a resource than it takes."""
    present: dict[str | None, list[tuple[int, Batch]]] = defaultdict(list)
    for index, batch in enumerate(instance.batches):
        for name in places_of(batch) if batch.at is not None else ():
            present[name].append((index, batch))
    for resource in instance.yard.resources:
        if len(present.get(resource.id, ())) > resource.capacity:
            cause = _(
                "{batches} are all on {resource}, which holds {room}; clear the position of any that has moved on",
                batches=listed([batch.id for _index, batch in present[resource.id]]),
                resource=resource.id,
                room=resource.capacity,
            )
            yield InputProblem(cause, ("batches", present[resource.id][0][0], "at"))


def _crowds(instance: "Instance") -> Iterator[InputProblem]:
    yield from overlaps(instance, lambda batch: [batch.at] if instance.movement != "free" or batch.done is None else [])
    standing = [(index, batch) for index, batch in enumerate(instance.batches) if batch.at is not None]
    if (fleet := instance.yard.locomotives) is not None and len(standing) > fleet:
        under_way = [(index, batch) for index, batch in standing if _is_under_way(instance, batch)]
        if len(under_way) > fleet:
            names = listed([batch.id for _index, batch in under_way])
            cause = _("{batches} are under way, but the yard's locomotives number {fleet}", batches=names, fleet=fleet)
            yield InputProblem(cause, ("batches", under_way[fleet][0], "at"))


def _is_under_way(instance: "Instance", batch: "Batch") -> bool:
    """On every route that it may be on."""
    places = [
        0 < place < len(route.steps) - 1
        for route in instance.yard.all_routes()
        if (batch.routes is None or route.id in batch.routes)
        and (batch.dumpers is None or route.steps[-1].resource in batch.dumpers)
        for place, step in enumerate(route.steps)
        if step.resource == batch.at
    ]
    return bool(places) and all(places)


def _pauses(instance: "Instance") -> Iterator[InputProblem]:
    pauses = [(index, closure) for index, closure in enumerate(instance.closures) if closure.pause]
    passed = {step.resource for route in instance.yard.all_routes() for step in route.steps[:-1]} if pauses else set()
    dumpers = {resource.id for resource in instance.yard.resources if resource.kind == "dumper"} - passed
    for index, closure in pauses:
        if closure.end is None or closure.duration is not None:
            yield InputProblem(_("a pause needs an end, and takes no duration"), ("closures", index, "pause"))
        if closure.resource not in dumpers:
            cause = _(
                "a pause needs a dumper that ends every route that has it, and {resource} is not one",
                resource=quoted(closure.resource),
            )
            yield InputProblem(cause, ("closures", index, "pause"))


def _tails(instance: "Instance") -> Iterator[InputProblem]:
    if not instance.yard.tails:
        return
    if instance.movement == "free":
        yield InputProblem(_("tails do not go with the movement rule free"), ("yard", "tails"))
    steps = {step.resource for route in instance.yard.all_routes() for step in route.steps}
    for index, resource in enumerate(instance.yard.resources):
        if resource.kind == "track" and resource.length is None and resource.id in steps:
            cause = _("with tails, the track {track} needs a length", track=quoted(resource.id))
            yield InputProblem(cause, ("yard", "resources", index, "length"))
