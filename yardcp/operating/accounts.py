"""A plan from now on, joined to what has happened: as a whole plan, and as whole journeys."""

from dataclasses import replace
from typing import Any

from yardcp.checker.visits import Journey, Visit, journeys_of
from yardcp.model.instance import Batch, Instance, MovingBatch
from yardcp.model.passage import Passages
from yardcp.model.plan import Plan, PlannedBatch, PlannedStep, Stand, Wait
from yardcp.operating.courses import whole_orders, with_facts
from yardcp.operating.cut import NOWHERE, Cut
from yardcp.operating.state import State
from yardcp.planning.waits import waits_of


def past_of(cut: Cut) -> PlannedBatch:
    steps = tuple(PlannedStep(resource=one.resource.id, enter=one.enter, leave=one.leave) for one in cut.visits)
    return PlannedBatch(id=cut.train.id, route=cut.train.course.route.id, steps=steps)


def with_past(state: State, planned_for: Instance, ahead: Plan) -> Plan:
    """All that `check` needs to hold a plan for the state to today's instance, and `replan` to go on from it.

    As in any plan, a batch that is reported is listed from where it is, or not at all if it has finished.
    """
    assert state.reading is not None
    now, orders, planned = state.today.now, state.reading.plan, {batch.id: batch for batch in ahead.batches}
    past = {name: past_of(cut) for name, cut in state.cuts.items() if cut.has_entered}
    for name in list(past):
        if name in planned:
            past[name] = past[name].replace(route=planned[name].route)
        elif not state.cuts[name].train.course.steps:  # It has never had orders.
            del past[name]
    whole = whole_orders(Plan(batches=ahead.batches, past=tuple(past.values())))
    reported = {one.batch for one in state.reading.reports if one.finished is not None or one.now == now}
    listed = []
    for batch in planned_for.batches if ahead.objective is not None else ():
        is_whole = batch.id not in reported and (batch.id in planned or batch.finished is not None)
        if is_whole and batch.id in whole:
            listed.append(whole[batch.id])
            past.pop(batch.id, None)
        elif batch.id in planned:
            listed.append(planned[batch.id])
    stands = [stand for stand in orders.stands if stand.batch in state.cuts and state.cuts[stand.batch].has_entered]
    for batch in planned_for.batches:
        if (
            batch.at
            and not isinstance(batch, MovingBatch)
            and batch.id in state.cuts
            and state.cuts[batch.id].is_between_halts
        ):
            stands.append(Stand(batch=batch.id, resource=batch.at))
    inherited = (*orders.owed, *state.owed_by_deleted_rows)
    facts: dict[str, Any] = {
        "now": now,
        "batches": tuple(listed),
        "past": tuple(past.values()),
        "positions": tuple(state.reading.reports),
        "stands": tuple(dict.fromkeys(stands)),
        "owed": tuple(one for one in inherited if one in state.standing.owed),
    }
    if ahead.objective is not None:
        placed = iter(ahead.closures)
        facts["closures"] = tuple(
            state.jobs.get(index) or next(placed)
            for index, job in enumerate(state.instance.closures)
            if index in state.jobs or (job.duration and not job.is_passed_over(now))
        )
    return ahead.model_copy(update=facts)


def whole_journeys(state: State, plan: Plan) -> list[Journey]:
    """Of the batches that the plan takes to their end, or that have got there, from as far back as is known."""
    future = {journey.batch.id: journey for journey in journeys_of(state.instance, state.ahead(plan))}
    passages, journeys = Passages(state.today), []
    for batch in state.today.batches:
        cut, journey = state.cuts.get(batch.id), future.get(batch.id)
        if cut and cut.has_finished:
            journey = Journey(batch, cut.train.course.route, cut.train.course.first, cut.visits)
        elif cut and cut.has_entered and journey:
            journey = _joined(cut.visits, journey)
        if journey is None:
            continue
        if cut and cut.has_entered:
            course = cut.train.course
            report = course.reports[0] if course.taken_up else None
            where = {"at": report.at, "since": report.since} if report else {}
            journey = replace(journey, batch=with_facts(batch, NOWHERE | where | {"past": batch.past}))
        journeys.append(_with_earlier_shift(journey, passages) if journey.batch.at and batch.past else journey)
    return journeys


def _joined(past: tuple[Visit, ...], future: Journey) -> Journey:
    """The last of the past visits is the first of those to come."""
    *before, so_far = past
    present, tails = future.visits[0], {trail.holds: trail.held_until for trail in future.trails}
    if present.holds:
        so_far = replace(
            present,
            enter=so_far.enter,
            duration=so_far.duration + present.duration,
            stops=_merged(so_far, present),
            done=present.done if present.duration or present.stops else so_far.done,
            held_from=so_far.held_from,
        )
    visits = [replace(visit, held_until=tails.pop(visit.holds, visit.held_until)) for visit in before]
    trails = tuple(trail for trail in future.trails if trail.holds in tails)
    return Journey(
        future.batch, future.route, future.first - len(before), (*visits, so_far, *future.visits[1:]), trails
    )


def _merged(so_far: Visit, present: Visit) -> tuple[Any, ...]:
    """A stop that is cut at `now` is one."""
    stops = list(so_far.stops)
    for stop in present.stops:
        if stops and (stops[-1].index, stops[-1].end) == (stop.index, stop.start):
            stop = replace(stop, start=stops.pop().start)
        stops.append(stop)
    return tuple(stops)


def _with_earlier_shift(journey: Journey, passages: Passages) -> Journey:
    """For a batch that was handed over. How its time on each step was spent is no longer known."""
    batch, visits = journey.batch, list[Visit]()
    known = {step.resource: step for step in batch.past}
    leave = journey.entry
    for passage in reversed(passages.of(batch, journey.route)[: journey.first + 1]):
        step = known.get(passage.resource.id)
        if step is None or step.enter is None or step.enter > leave:
            break
        leave = leave if step.leave is None else min(leave, step.leave)
        work = min(leave - step.enter, passage.duration)
        until = leave if step.clear is None else step.clear
        visits.append(
            Visit(
                passage.resource, step.enter, leave, work, (), step.enter + work, True, passage.holds, step.enter, until
            )
        )
        leave = step.enter
    if not visits:
        return journey
    whole = _joined(tuple(reversed(visits)), journey)
    return replace(whole, batch=_outside(batch) if whole.first == 0 else batch)


def _outside(batch: Batch) -> Batch:
    return with_facts(batch, NOWHERE)


def whole_waits(state: State, plan: Plan, journeys: list[Journey]) -> dict[str, tuple[Wait, ...]]:
    """What today's batches owe is in their journeys, which can name them."""
    instance = state.instance.model_copy(update={"owed": state.today.owed})
    return waits_of(instance, plan, journeys, state.closures(plan))
