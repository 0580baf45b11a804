"""Taking wrong news back.

A plan lists the past as it was worked out, so it also keeps each order that was not kept. If the facts of that time
are later corrected, the past is worked out again from those orders.
"""

import hashlib
from collections.abc import Iterable, Iterator
from itertools import groupby

from yardcp.model.instance import Instance
from yardcp.model.plan import Plan, PlannedBatch, Position, Superseded
from yardcp.operating.accounts import past_of
from yardcp.operating.courses import Reading, tidied_away, whole_orders
from yardcp.operating.cut import cuts_at
from yardcp.operating.state import State, state_at
from yardcp.planning.records import facts_of


def _digest(today: Instance, reports: Iterable[Position], until: int) -> str:
    """Of all that bears on what happened before then."""
    yard, arrived = today.yard, [one for one in today.batches if one.arrival < until]
    facts = (
        (yard.locomotives, yard.locomotive_return, yard.tails),
        sorted(
            (one.id, one.duration, one.capacity, one.clearance, one.changeover, one.length) for one in yard.resources
        ),
        sorted((one.id, one.arrival, one.product, one.length, sorted(one.durations.items())) for one in arrived),
        sorted(
            (one.resource, one.start, until if one.end is None else min(until, one.end), one.pause)
            for one in today.closures
            if one.duration is None and one.start < until
        ),
        sorted(repr((one.batch, one.now, facts_of(one))) for one in reports if one.now <= until),
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def superseded_in(state: State) -> Iterator[Superseded]:
    assert state.reading is not None
    today, reading = state.today, state.reading
    digests = {
        until: _digest(today, reading.reports, until)
        for until in {today.now, *(one.until for one in reading.plan.superseded)}
    }
    for one in reading.plan.superseded:
        if one.until <= today.now:
            yield one.replace(facts=digests[one.until])
    for name, order in reading.orders.items():
        cut = state.cuts.get(name)
        is_off_course = cut is None or cut.train.course.steps != order.steps
        if (cut and cut.lapse) or (is_off_course and order.steps[0].enter < today.now):
            dropped = [one for one in reading.plan.positions if one.batch == name and one not in reading.reports]
            facts = {"until": today.now, "facts": digests[today.now], "positions": dropped}
            yield Superseded.model_validate({"id": name, "route": order.route, "steps": order.steps} | facts)


def recalled(today: Instance, plan: Plan) -> Plan:
    """The orders, with their past as today's facts would have had it."""
    current, present = whole_orders(plan), {batch.id for batch in today.batches}
    if tidied_away(today, plan):  # The past that such a batch caused stands, and cannot be worked out again.
        return plan.model_copy(update={"superseded": tuple(one for one in plan.superseded if one.id not in present)})
    kept = [one for one in plan.superseded if one.until <= today.now]
    reports = Reading(today, plan).reports if kept else []
    doubted = [one.until for one in kept if one.facts != _digest(today, reports, one.until)]
    if not doubted:
        return plan
    entries = sorted(
        (one for one in kept if one.until >= min(doubted) and one.id in present), key=lambda one: one.until
    )
    plan = plan.model_copy(
        update={"positions": (*(report for one in entries for report in one.positions), *plan.positions)}
    )
    # By batch: the order that it last had, what it had really done, and when that was.
    known: dict[str, tuple[PlannedBatch, PlannedBatch, int]] = {}

    def with_known(orders: dict[str, PlannedBatch]) -> dict[str, PlannedBatch]:
        return orders | {name: _continued(*known[name], orders.get(name)) for name in known}

    for until, group in groupby(entries, key=lambda one: one.until):
        then = {one.id: PlannedBatch(id=one.id, route=one.route, steps=one.steps) for one in group}
        orders = with_known(current | then)
        trains = [cut.train for cut in state_at(today, _with_orders(today, plan, orders), today.now).cuts.values()]
        cuts = cuts_at(trains, until)
        known |= {name: (orders[name], past_of(cuts[name]), until) for name in then if name in cuts}
    return _with_orders(today, plan, with_known(current))


def _continued(order: PlannedBatch, past: PlannedBatch, until: int, later: PlannedBatch | None) -> PlannedBatch:
    """The later order goes on from this past, unless it was given in the belief that the batch was further back."""
    count = len(past.steps)
    if later is None or [step.resource for step in later.steps[:count]] != [step.resource for step in past.steps]:
        return order
    if count == 0:
        return later if later.steps[0].enter >= until else order
    present = later.steps[count - 1]
    if present.enter > until or (count < len(later.steps) and later.steps[count].enter < until):
        return order
    real = past.steps[-1]
    present = real if real.leave < until else real.replace(leave=max(until, present.leave))
    return later.replace(steps=(*past.steps[:-1], present, *later.steps[count:]))


def _with_orders(today: Instance, plan: Plan, orders: dict[str, PlannedBatch]) -> Plan:
    """One that does not reach its route's end is of a batch that was left out."""
    ends = {route.id: route.steps[-1].resource for route in today.yard.all_routes()}
    listed = {batch.id for batch in plan.batches}
    finished = {one.batch for one in plan.positions if one.finished is not None}
    whole = {
        name
        for name, order in orders.items()
        if name not in finished and (name in listed or order.steps[-1].resource == ends.get(order.route))
    }
    batches = tuple(order for name, order in orders.items() if name in whole)
    return plan.model_copy(
        update={"batches": batches, "past": tuple(one for name, one in orders.items() if name not in whole)}
    )
