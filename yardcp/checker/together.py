"""Rules between batches, and between batches and closures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from heapq import heappop, heappush
from itertools import islice, pairwise

from yardcp.checker.faults import Fault
from yardcp.checker.visits import Held, Journey
from yardcp.model.clock import Clock
from yardcp.model.instance import Instance
from yardcp.model.language import _, plural
from yardcp.model.stay import FOR_GOOD, Closed
from yardcp.model.words import called, listed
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
        if held.start == held.end:
            continue
        present[place] = held.batch
        heappush(ends, (held.end, place))
        if len(present) > capacity and any(present.values()):
            yield held.start, len(present), tuple(islice(reversed(present.values()), _MOST_NAMED))[::-1]


def _who(batch: str) -> str:
    return batch or _("an earlier batch")


def _fault(rule: str, message: str, batches: Iterable[str], resource: str | None, time: int) -> Fault:
    return Fault(rule=rule, message=message, batches=tuple(filter(None, batches)), resource=resource, time=time)


def crowding_faults(instance: Instance, holds: Mapping[str | None, list[Held]], clock: Clock) -> Iterator[Fault]:
    for resource in instance.yard.resources:
        if resource.id in holds:
            yield from _capacity_faults(resource, holds[resource.id], clock)
            yield from _changeover_faults(resource, holds[resource.id], clock)
    yield from _locomotive_faults(instance, holds.get(None, []), clock)


def _capacity_faults(resource: Resource, holds: list[Held], clock: Clock) -> Iterator[Fault]:
    for time, count, batches in _crowds(holds, resource.capacity):
        who = (
            listed([*map(_who, batches)])
            if count == len(batches)
            else plural("{count} batch", "{count} batches", count)
        )
        message = _(
            "{batches} hold {resource} together at {time}; it takes {room}",
            batches=who,
            resource=called(resource),
            time=clock.moment(time),
            room=resource.capacity,
        )
        yield _fault("capacity", message, batches, resource.id, time)


def _changeover_faults(resource: Resource, holds: list[Held], clock: Clock) -> Iterator[Fault]:
    if not resource.changeover:
        return
    recent: list[Held] = []
    for held in (held for held in holds if held.product is not None):
        recent = [other for other in recent if other.end + resource.changeover > held.start]
        for other in recent:
            if other.product != held.product and (held.batch or other.batch):
                message = _(
                    "{batch} ({product}) takes {resource} at {time}, "
                    "but the changeover after {other} ({other_product}) lasts until {end}",
                    batch=_who(held.batch),
                    product=held.product,
                    resource=called(resource),
                    time=clock.moment(held.start),
                    other=_who(other.batch),
                    other_product=other.product,
                    end=clock.moment(other.end + resource.changeover),
                )
                yield _fault("changeover", message, (other.batch, held.batch), resource.id, held.start)
        recent.append(held)
        if len(recent) > _MOST_NAMED:
            recent = _last_to_leave_by_product(recent)


def _last_to_leave_by_product(holds: list[Held]) -> list[Held]:
    """If any of the holds is too close to a later one, so is one of these."""
    by_product = {held.product: held for held in sorted(holds, key=lambda held: held.end)}
    return sorted(by_product.values(), key=lambda held: held.end)[-2:]


def closure_faults(closed: Closed, resource: Resource, holds: list[Held], clock: Clock) -> Iterator[Fault]:
    for held in holds if closed.kind != "pause" else ():
        # A job is placed, and so must make way for all but a batch that never leaves.
        is_excused = closed.kind != "job" or held.end >= FOR_GOOD
        time = max(held.start, closed.start, held.excused_until if is_excused else held.start)
        if time < min(held.end, closed.end):
            facts = {"batch": _who(held.batch), "resource": called(resource), "time": clock.moment(time)}
            if closed.kind == "job":
                message = _("{batch} holds {resource} at {time}, while it is under maintenance", **facts)
            else:
                message = _("{batch} holds {resource} at {time}, while it is closed", **facts)
            yield _fault("closure", message, (held.batch,), closed.resource, time)


def _locomotive_faults(instance: Instance, uses: list[Held], clock: Clock) -> Iterator[Fault]:
    if (fleet := instance.yard.locomotives) is not None:
        for time, count, batches in _crowds(uses, fleet):
            message = _(
                "locomotives: {count} needed at {time}, by {batches}; the yard has {fleet}",
                count=count,
                time=clock.moment(time),
                batches=listed([*map(_who, batches)]),
                fleet=fleet,
            )
            yield _fault("locomotives", message, batches, None, time)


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
                    message = _(
                        "{batches} meet head-on between {source} and {target} at {time}",
                        batches=listed(pair),
                        source=source,
                        target=target,
                        time=clock.moment(time),
                    )
                    yield Fault(rule="head-on", message=message, batches=pair, resource=target, time=time)
                moves[source, target, time].append(journey.batch.id)


def line_faults(journeys: list[Journey], clock: Clock) -> Iterator[Fault]:
    last_in: dict[str, Journey] = {}
    for journey in sorted(journeys, key=lambda journey: journey.batch.arrival):
        if (line := journey.batch.line) is None or journey.batch.at is not None:
            continue
        ahead = last_in.get(line)
        if ahead is None or journey.entry >= ahead.entry:
            last_in[line] = journey
            continue
        yield Fault(
            rule="line",
            message=_(
                "{batch} enters at {time}, before {ahead}, which is ahead of it on line {line}",
                batch=journey.batch.id,
                time=clock.moment(journey.entry),
                ahead=ahead.batch.id,
                line=line,
            ),
            batches=(ahead.batch.id, journey.batch.id),
            resource=journey.visits[0].resource.id,
            time=journey.entry,
        )
