"""Rules between batches, and between batches and closures."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import islice, pairwise

from yardcp.checker.faults import Fault
from yardcp.checker.visits import Closed, Held, Journey, locomotive_uses
from yardcp.model.clock import Clock
from yardcp.model.instance import Instance
from yardcp.model.words import listed
from yardcp.model.yard import Resource

# A plan that puts thousands of batches in one place must not get millions of faults.
_MOST_NAMED = 50


def _crowds(holds: list[Held], capacity: int) -> Iterator[tuple[int, int, tuple[str, ...]]]:
    """Each start that takes the count past the capacity, with that count and the latest batches to come."""
    present: dict[int, str] = {}
    ends: list[tuple[int, int]] = []
    for place, held in enumerate(holds):
        while ends and ends[0][0] <= held.start:
            del present[heappop(ends)[1]]
        present[place] = held.batch.id
        heappush(ends, (held.end, place))
        if len(present) > capacity:
            yield held.start, len(present), tuple(islice(reversed(present.values()), _MOST_NAMED))[::-1]


def capacity_faults(resource: Resource, holds: list[Held], clock: Clock) -> Iterator[Fault]:
    for time, count, batches in _crowds(holds, resource.capacity):
        who = listed(batches) if count == len(batches) else f"{count} batches"
        message = f"{who} hold {resource.id} together at {clock.moment(time)}; it takes {resource.capacity}"
        yield Fault(rule="capacity", message=message, batches=batches, resource=resource.id, time=time)


def changeover_faults(resource: Resource, holds: list[Held], clock: Clock) -> Iterator[Fault]:
    if not resource.changeover:
        return
    recent: list[Held] = []
    for held in (held for held in holds if held.batch.product is not None):
        recent = [other for other in recent if other.end + resource.changeover > held.start]
        for other in recent:
            if other.batch.product != held.batch.product:
                message = (
                    f"{held.batch.id} ({held.batch.product}) takes {resource.id} at "
                    f"{clock.moment(held.start)}, but the changeover after {other.batch.id} "
                    f"({other.batch.product}) lasts until {clock.moment(other.end + resource.changeover)}"
                )
                pair = (other.batch.id, held.batch.id)
                yield Fault(rule="changeover", message=message, batches=pair, resource=resource.id, time=held.start)
        recent.append(held)
        if len(recent) > _MOST_NAMED:
            recent = _last_to_leave_by_product(recent)


def _last_to_leave_by_product(holds: list[Held]) -> list[Held]:
    """If any of the holds is too close to a later one, so is one of these."""
    by_product = {held.batch.product: held for held in sorted(holds, key=lambda held: held.end)}
    return sorted(by_product.values(), key=lambda held: held.end)[-2:]


def closure_faults(closed: Closed, holds: list[Held], clock: Clock) -> Iterator[Fault]:
    for held in holds:
        if held.end > closed.start and (closed.end is None or held.start < closed.end):
            time, batch = max(held.start, closed.start), held.batch.id
            state = "under maintenance" if closed.is_job else "closed"
            message = f"{batch} holds {closed.resource} at {clock.moment(time)}, while it is {state}"
            yield Fault(rule="closure", message=message, batches=(batch,), resource=closed.resource, time=time)


def locomotive_faults(instance: Instance, journeys: list[Journey], clock: Clock) -> Iterator[Fault]:
    if (fleet := instance.yard.locomotives) is not None:
        for time, count, batches in _crowds(locomotive_uses(instance, journeys), fleet):
            message = f"locomotives: {count} needed at {clock.moment(time)}, by {listed(batches)}; the yard has {fleet}"
            yield Fault(rule="locomotives", message=message, batches=batches, time=time)


def head_on_faults(instance: Instance, journeys: list[Journey], clock: Clock) -> Iterator[Fault]:
    if instance.allow_swaps or instance.movement == "free":
        return
    moves: dict[tuple[str, str, int], list[str]] = defaultdict(list)
    for journey in journeys:
        for before, after in pairwise(journey.visits):
            if before.resource.capacity == after.resource.capacity == 1:
                source, target, time = before.resource.id, after.resource.id, after.enter
                for other in moves[target, source, time][-_MOST_NAMED:]:
                    pair = (other, journey.batch.id)
                    message = f"{listed(pair)} meet head-on between {source} and {target} at {clock.moment(time)}"
                    yield Fault(rule="head-on", message=message, batches=pair, resource=target, time=time)
                moves[source, target, time].append(journey.batch.id)


def line_faults(journeys: list[Journey], clock: Clock) -> Iterator[Fault]:
    last_in: dict[str, Journey] = {}
    for journey in sorted(journeys, key=lambda journey: journey.batch.arrival):
        if (line := journey.batch.line) is None:
            continue
        ahead = last_in.get(line)
        if ahead is None or journey.entry >= ahead.entry:
            last_in[line] = journey
            continue
        yield Fault(
            rule="line",
            message=f"{journey.batch.id} enters at {clock.moment(journey.entry)}, "
            f"before {ahead.batch.id}, which is ahead of it on line {line}",
            batches=(ahead.batch.id, journey.batch.id),
            resource=journey.visits[0].resource.id,
            time=journey.entry,
        )
