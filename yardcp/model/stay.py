"""A batch's stay on one step: what stops its work, when that ends, and when its tail clears the steps behind."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from yardcp.model.contradictions import overlaps
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.instance import Batch, Instance
from yardcp.model.language import _
from yardcp.model.passage import Passage, Passages

FOR_GOOD = 10**19
"""Later than any time in a plan. Work that a closure stops for good ends after this."""


@dataclass(frozen=True, slots=True)
class Closed:
    """A closure, a pause, or a maintenance job where a plan put it. `index` is its place in the instance."""

    index: int
    resource: str
    start: int
    end: int
    kind: Literal["closure", "pause", "job"]


ClosedByResource = Mapping[str, Sequence[Closed]]


def fixed_closures(instance: Instance) -> list[Closed]:
    return [
        Closed(
            index,
            one.resource,
            one.start,
            FOR_GOOD if one.end is None else one.end,
            "pause" if one.pause else "closure",
        )
        for index, one in enumerate(instance.closures)
        if one.duration is None
    ]


def by_resource(closures: Iterable[Closed]) -> ClosedByResource:
    grouped = defaultdict(list)
    for closed in closures:
        grouped[closed.resource].append(closed)
    return dict(grouped)


def work_interrupted(closures: Iterable[Closed], start: int, work: int) -> tuple[tuple[Closed, ...], int]:
    """The parts of these closures for which work that begins at `start` stops, and when it ends."""
    stops, time = [], start
    for closed in sorted(closures, key=lambda closed: closed.start):
        if (closed.start < time + work or closed.start <= start) and closed.end > time:
            work -= max(0, closed.start - time)
            stops.append(replace(closed, start=max(closed.start, time)))
            time = closed.end
    return tuple(stops), time + work


@dataclass(frozen=True, slots=True)
class Stay:
    """`behind` has the places on the route that its tail is on, and `clears` when it leaves any during this work.

    No closure bars the batch from a resource in `sits_until` before that time: it is there, and cannot help it.
    """

    work: int
    stops: tuple[Closed, ...]
    done: int
    behind: tuple[int, ...]
    clears: dict[int, int]
    sits_until: dict[str, int]


def stay_from(
    passages: Sequence[Passage], place: int, behind: Sequence[int], start: int, work: int, closed: ClosedByResource
) -> Stay:
    """Any closure that begins under the batch before its work ends stops that work. A cleared tail stays so."""
    under = {name: one for one in (*behind, place) for name in passages[one].holds}
    if not behind and place + 1 < len(passages) and closed.keys().isdisjoint(under):  # As for most steps.
        return Stay(work, (), start + work, (), {}, dict.fromkeys(under, start))
    early = {one: tail.early for one in behind if (tail := passages[one].tail) and tail.place == place}
    own = closed.get(passages[place].resource.id, ())
    stopping, clears = [one for one in own if one.kind == "pause"], dict[int, int]()
    stops, done = work_interrupted(stopping, start, work)
    sits_until = dict.fromkeys(under, start)
    closures = (one for name in under for one in closed.get(name, ()) if one.kind == "closure" and one.end > start)
    for closure in sorted(closures, key=lambda closure: closure.start):
        if closure.start >= done and closure.start > start:
            break
        for one in early.keys() - clears.keys():
            if done - early[one] <= max(start, closure.start):
                clears[one] = max(start, done - early[one])
        if under[closure.resource] not in clears:
            stopping.append(closure)
            stops, done = work_interrupted(stopping, start, work)
            sits_until[closure.resource] = max(sits_until[closure.resource], closure.end)
    clears = {one: max(start, done - early[one]) for one in early} | clears
    certain_ends = clears | ({place: done} if place == len(passages) - 1 else {})
    for one, end in certain_ends.items():
        sits_until |= dict.fromkeys(passages[one].holds, end + passages[one].clearance)
    return Stay(work, stops, done, tuple(behind), clears, sits_until)


def tails_gone(passages: Sequence[Passage], place: int, done: int) -> dict[int, int]:
    """By place, when the tail left it, if it does so during the work on `place`, and that was `done` then."""
    tails = {one: passage.tail for one, passage in enumerate(passages[:place]) if passage.tail}
    return {one: done - tail.early for one, tail in tails.items() if tail.place == place and not tail.is_too_short}


def has_left(instance: Instance, batch: Batch) -> bool:
    """Whether it waits after the step that it is `at`, holding nothing."""
    return batch.done is not None and instance.movement == "free"


def may_stand(instance: Instance, batch: Batch, place: int, steps: int) -> bool:
    """Whether it may halt on the step that it is at, whatever that step says."""
    if instance.movement == "free":  # It may have to wait for a locomotive.
        return batch.may_stand and bool(batch.past) and batch.done is None and place == 0 < steps - 1
    return batch.may_stand and place < steps - 1


def present_stay(
    instance: Instance, batch: Batch, passages: Sequence[Passage], place: int, closed: ClosedByResource, now: int
) -> Stay:
    """For a batch that is at this place on its route `now`."""
    if has_left(instance, batch):
        return Stay(0, (), now, (), {}, {})
    if batch.done is not None:
        work = 0 if batch.past and place < len(passages) - 1 else 1
    else:
        work = batch.remaining or max(1, passages[place].duration - (0 if batch.since is None else now - batch.since))
    cleared = {step.resource for step in batch.past if step.clear is not None}
    tails = {
        one: passage.tail
        for one, passage in enumerate(passages[:place])
        if passage.tail and passage.tail.place >= place and passage.resource.id not in cleared
    }
    # Work that is done has moved the tail already, though a batch needs a moment more to leave its last step.
    gone = tails_gone(passages, place, batch.done) if batch.done is not None and work else {}
    gone = {one: time for one, time in gone.items() if one in tails}
    if batch.past or batch.pulled_off:
        behind = [one for one in tails if one not in gone]
        stay = stay_from(passages, place, behind, now, work, {} if batch.pulled_off else closed)
        return replace(stay, behind=tuple(tails), clears=stay.clears | gone)
    # With no past to go by, only closures of its own place that have begun stop it, and its tail follows from its work.
    name = passages[place].resource.id
    own = [one for one in closed.get(name, ()) if one.kind != "job"]
    stops, done = work_interrupted([one for one in own if one.kind == "pause" or one.start <= now], now, work)
    clears = {one: done - tail.early for one, tail in tails.items() if tail.place == place} | gone
    reopens = max([now, *(one.end for one in own if one.kind == "closure" and one.start <= now)])
    until = min([reopens, *(one.start for one in own if one.kind == "closure" and one.start > now)])
    return Stay(work, stops, done, tuple(tails), clears, {name: until} if until > now else {})


def places_kept(instance: Instance, batch: Batch) -> list[str | None]:
    """What a batch keeps from all others if it never moves again. None is a locomotive."""
    if batch.at is None or has_left(instance, batch):
        return []
    for route in instance.yard.all_routes() if batch.past else ():
        place = batch.place_on(route) if batch.routes is None or route.id in batch.routes else None
        if place is not None:
            passages = Passages(instance).of(batch, route)
            stay = present_stay(instance, batch, passages, place, by_resource(fixed_closures(instance)), instance.now)
            behind = [one for one in stay.behind if stay.clears.get(one, FOR_GOOD) > instance.now]
            kept: list[str | None] = [name for one in (place, *behind) for name in passages[one].holds]
            return [*kept, None] if instance.yard.locomotives and 0 < place < len(passages) - 1 else kept
    return [batch.at]


def require_room(instance: Instance) -> None:
    """Batches with a past may not overlap even with their tails, nor be where a hold is owed.

    An instance is not held to this as it is read, since a position in it may be old news.
    """
    if not any(batch.at and batch.past for batch in instance.batches):
        return
    places = {batch.id: places_kept(instance, batch) for batch in instance.batches}
    problems = list(overlaps(instance, lambda batch: places[batch.id]))
    resources = Passages(instance).resources
    for index, batch in enumerate(instance.batches):
        for name in filter(None, places[batch.id] if batch.past else ()):
            resource = resources[name]
            count = sum(name in others for others in places.values())
            for one in (one for one in instance.owed if one.resource == name):
                differs = None not in (one.product, batch.product) and one.product != batch.product
                count += one.until + resource.changeover * differs > instance.now
            if count > resource.capacity and not problems:
                cause = _(
                    "{batch} is on {resource}, which is still owed; delete what is not true",
                    batch=batch.id,
                    resource=name,
                )
                problems.append(InputProblem(cause, ("batches", index, "at")))
    if problems:
        raise InputError(problems)
