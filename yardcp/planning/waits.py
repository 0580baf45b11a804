"""For each batch that stands still: how long, where, and behind what.

The cause of a wait is whatever was last to clear from the way ahead of it.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from yardcp.checker.visits import Held, Journey, all_holds
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan, Wait
from yardcp.model.stay import FOR_GOOD, Closed


class _Obstacle(NamedTuple):
    """`slack` is how long before it was needed the way was clear."""

    slack: int
    fields: dict[str, Any]


def closure_cause(closed: Closed) -> dict[str, Any]:
    return {
        "cause": "pause" if closed.kind == "pause" else "closure",
        "resource": closed.resource,
        "closure": closed.index,
    }


class _Queue:
    """The holds on one resource, by the time that they end."""

    def __init__(self, holds: list[Held], capacity: int) -> None:
        self.holds, self.capacity = sorted(holds, key=lambda held: held.end), capacity
        self.starts, self.ends = sorted(held.start for held in holds), [held.end for held in self.holds]

    def ended_between(self, after: int, until: int) -> list[Held]:
        return self.holds[bisect_right(self.ends, after) : bisect_right(self.ends, until)][::-1]

    def last_to_free_it(self, after: int, until: int) -> Held | None:
        for held in self.ended_between(after, until):
            if bisect_right(self.starts, held.end - 1) - bisect_right(self.ends, held.end - 1) >= self.capacity:
                return held
        return None


class _Traffic:
    def __init__(self, instance: Instance, plan: Plan, journeys: list[Journey], closures: list[Closed]) -> None:
        self.resources = {resource.id: resource for resource in instance.yard.resources}
        holds = all_holds(instance, plan, journeys)
        self.queues = {name: _Queue(own, self.resources[name].capacity) for name, own in holds.items() if name}
        self.now = instance.now
        fleet = instance.yard.locomotives
        self.locomotives = _Queue(holds[None], fleet) if fleet else None
        self.closed: dict[str, list[Closed]] = defaultdict(list)
        for closed in closures:
            self.closed[closed.resource].append(closed)
        self.ahead: dict[str, Journey] = {}
        last_on_line: dict[str, Journey] = {}
        for journey in sorted(journeys, key=lambda journey: journey.batch.arrival):
            if (line := journey.batch.line) is not None and journey.batch.at is None:
                if line in last_on_line:
                    self.ahead[journey.batch.id] = last_on_line[line]
                last_on_line[line] = journey

    def waits(self, journey: Journey) -> Iterator[Wait]:
        spans: list[tuple[int, int, Literal["outside", "on", "after"], str | None, int]]
        spans = [(journey.ready, journey.entry, "outside", None, 0)]
        for place, visit in enumerate(journey.visits):
            spans.append((visit.done, visit.leave, "on", visit.resource.id, place + 1))
            if place + 1 < len(journey.visits):
                spans.append((visit.leave, journey.visits[place + 1].enter, "after", visit.resource.id, place + 1))
        spans = [span for span in spans if span[0] < span[1]]
        for number, (start, end, where, at, first) in enumerate(spans):
            last = spans[number + 1][4] if number + 1 < len(spans) else len(journey.visits)
            obstacles = [
                o for o in self._obstacles(journey, first, last, end - start, where) if 0 <= o.slack < end - start
            ]
            cause = min(obstacles, key=lambda obstacle: obstacle.slack).fields if obstacles else {"cause": "none"}
            yield Wait(start=start, end=end, where=where, at=at, **cause)
        for visit in journey.visits:
            for stop in visit.stops:
                name, end = visit.resource.id, visit.leave if stop.end >= FOR_GOOD else stop.end
                yield Wait(start=stop.start, end=end, where="on", at=name, **closure_cause(stop))

    def _obstacles(self, journey: Journey, first: int, last: int, waited: int, where: str) -> Iterator[_Obstacle]:
        """What stood in the way of the steps from `first` up to the next wait."""
        batch, departure = journey.batch, journey.visits[0].leave
        if first == 0 and (ahead := self.ahead.get(batch.id)):
            yield _Obstacle(journey.entry - ahead.entry, {"cause": "line", "batch": ahead.batch.id})
        if first == 0 or (first == 1 and where == "on" and journey.first == 0):
            if batch.depart_at is not None:
                yield _Obstacle(departure - batch.depart_at, {"cause": "depart_at"})
            if batch.depart_after is not None:
                yield _Obstacle(departure - batch.depart_after, {"cause": "depart_after"})
            if self.locomotives and (held := self.locomotives.last_to_free_it(departure - waited, departure)):
                yield _Obstacle(departure - held.end, {"cause": "locomotive", "batch": held.batch or None})
        for visit in journey.visits[first:last]:
            for name in visit.holds:
                for closed in self.closed[name]:  # One may begin on a track that is locked already.
                    if closed.kind != "pause" or name == visit.resource.id:
                        yield _Obstacle(visit.enter - closed.end, closure_cause(closed))
                yield from self._on_resource(journey, name, visit.held_from, waited)
        if first < len(journey.visits):
            yield _Obstacle(journey.visits[first].enter - self.now, {"cause": "now"})

    def _on_resource(self, journey: Journey, name: str, needed: int, waited: int) -> Iterator[_Obstacle]:
        for closed in self.closed[name]:
            if closed.kind != "pause":
                yield _Obstacle(needed - closed.end, closure_cause(closed))
        if (queue := self.queues.get(name)) is None:
            return
        if held := queue.last_to_free_it(needed - waited, needed):
            yield _Obstacle(needed - held.end, {"cause": "batch", "resource": name, "batch": held.batch or None})
        if (gap := self.resources[name].changeover) and journey.batch.product is not None:
            for held in queue.ended_between(needed - waited - gap, needed - gap):
                if held.product not in (None, journey.batch.product):
                    yield _Obstacle(
                        needed - gap - held.end,
                        {"cause": "changeover", "resource": name, "batch": held.batch or None},
                    )


def waits_of(
    instance: Instance, plan: Plan, journeys: list[Journey], closures: list[Closed], others: Sequence[Journey] = ()
) -> dict[str, tuple[Wait, ...]]:
    """By batch, the waits on these journeys. They may have been for the `others` too."""
    if not any(journey.wait > 0 for journey in journeys):
        return {journey.batch.id: () for journey in journeys}
    traffic = _Traffic(instance, plan, [*journeys, *others], closures)
    return {
        journey.batch.id: tuple(sorted(traffic.waits(journey), key=lambda wait: wait.start)) if journey.wait > 0 else ()
        for journey in journeys
    }
