"""Where a plan has its batches at some moment, and what those that have moved on still owe."""

from collections.abc import Iterator

from yardcp.checker.closures import Closed
from yardcp.checker.visits import Journey, Trail, Visit
from yardcp.model.instance import Instance, Owed
from yardcp.model.plan import Position


def step_at(journey: Journey, time: int) -> int:
    """The last visit that was entered by this time; past the last if the batch has left it."""
    return sum(visit.enter <= time for visit in journey.visits) - (journey.finish > time)


def _worked(visit: Visit, now: int, closed: list[Closed]) -> int:
    """Work is taken to have stopped for every closure, whatever the plan knew of them."""
    worked, time = 0, visit.enter
    for one in sorted((one for one in closed if one.resource == visit.resource.id), key=lambda one: one.start):
        worked += max(0, min(one.start, now) - time)
        time = max(time, now if one.end is None else one.end)
    return worked + max(0, now - time)


def position_of(instance: Instance, journey: Journey, step: int, now: int, closed: list[Closed]) -> Position:
    batch = journey.batch
    if step == len(journey.visits):
        return Position(batch=batch.id, now=now, finished=max(batch.arrival, journey.finish), assumed=True)
    visit, stood = journey.visits[step], step == 0 and batch.at is not None
    since = max(batch.arrival, batch.since if stood and batch.since is not None else visit.enter)
    left, done = visit.duration - _worked(visit, now, closed), None
    if instance.movement == "free":
        done = visit.leave if visit.leave <= now and step + 1 < len(journey.visits) else None
    elif left <= 0 and instance.yard.tails and step + 1 < len(journey.visits):
        done = (
            batch.done
            if stood and batch.done is not None
            else min(now, visit.enter + visit.duration if visit.done is None else visit.done)
        )
    routes = None
    if instance.yard.tails and batch.length:
        behind = journey.route.steps[: journey.first + step + 1]
        routes = tuple(
            r.id
            for r in instance.yard.all_routes()
            if r.steps[: len(behind)] == behind and (batch.routes is None or r.id in batch.routes)
        )
    done = None if done is None else max(done, since)
    remaining = max(1, left) if done is None else 1
    return Position(
        batch=batch.id,
        now=now,
        at=visit.resource.id,
        since=since,
        remaining=remaining,
        done=done,
        routes=routes,
        assumed=True,
    )


def owed_by(instance: Instance, journey: Journey, step: int, now: int) -> Iterator[Owed]:
    """What the batch has held before `now`, still matters, and does not follow from its being at this step."""
    resources, batch = {resource.id: resource for resource in instance.yard.resources}, journey.batch
    lengths = [
        (batch.length if resources[s.resource].kind == "dumper" else resources[s.resource].length) or 0
        for s in journey.route.steps
    ]
    head, is_in_yard = journey.first + step, step < len(journey.visits)
    has_left = (
        is_in_yard and instance.movement == "free" and journey.visits[step].leave <= now and head + 1 < len(lengths)
    )
    spans: list[tuple[int, Visit | Trail]] = [
        *enumerate(journey.visits, journey.first),
        *((t.place, t) for t in journey.trails),
    ]
    for place, span in spans:
        tail_is_near = is_in_yard and instance.yard.tails and sum(lengths[place + 1 : head]) < (batch.length or 0)
        is_still_held = place >= head + has_left or tail_is_near
        until = min(now, span.held_until) if is_still_held else span.held_until
        for name in span.holds if span.held_from < now and (place != head or has_left) else ():
            changeover = resources[name].changeover if batch.product else 0
            if until + changeover > now and not (is_still_held and place < head and span.held_until > now):
                yield Owed(resource=name, until=until, product=batch.product if changeover else None)
    returned = journey.visits[-1].enter + instance.yard.locomotive_return
    if instance.yard.locomotives and len(journey.visits) > 1 and step >= len(journey.visits) - 1 and returned > now:
        yield Owed(until=returned)


def still_owed(instance: Instance, now: int) -> list[Owed]:
    changeover = {resource.id: resource.changeover for resource in instance.yard.resources}
    return [
        owed
        for owed in instance.owed
        if owed.until + (changeover.get(owed.resource or "", 0) if owed.product else 0) > now
    ]
