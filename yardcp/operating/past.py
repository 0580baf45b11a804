"""A plan from now on, joined to what has happened: as a whole plan, and as whole journeys."""

from dataclasses import replace
from typing import Any

from yardcp.checker.visits import Journey, Visit, journeys_of
from yardcp.model.instance import Batch, Instance, MovingBatch
from yardcp.model.listing import Steps, steps_from, whole_orders
from yardcp.model.passage import Passages
from yardcp.model.plan import Log, Plan, PlannedBatch, PlannedStep, Position, Stand, Wait
from yardcp.model.positions import placed
from yardcp.model.stay import Closed, fixed_closures
from yardcp.operating.batch_at_now import BatchAtNow
from yardcp.operating.log import without_unused_orders
from yardcp.operating.state import YardState
from yardcp.planning.records import followed_facts
from yardcp.planning.waits import closure_cause, waits_of


def steps_so_far(one: BatchAtNow) -> PlannedBatch:
    steps = tuple(PlannedStep(resource=each.resource.id, enter=each.enter, leave=each.leave) for each in one.visits)
    return PlannedBatch(id=one.follower.id, route=one.follower.run.route.id, steps=steps)


def with_past(state: YardState, planned_for: Instance, ahead: Plan) -> Plan:
    """All that `check` needs to hold a plan for the state to today's instance, and `replan` to go on from it."""
    reports = tuple(report for own in state.reports.values() for report in own)
    listed, past = _listed_and_past(state, ahead, reports)
    jobs = {}
    if ahead.objective is not None:
        to_come = iter(ahead.closures)
        for index, job in enumerate(planned_for.closures):
            if index in state.jobs or (job.duration and not job.is_passed_over(state.now)):
                jobs[index] = state.jobs.get(index) or next(to_come)
    facts: dict[str, Any] = {
        "now": state.now,
        "batches": listed,
        "closures": tuple(jobs.values()),
        "past": past,
        "positions": reports,
        "stands": _stands(state, planned_for),
        "log": _log_to_write(state, reports).model_copy(
            update={"windows": tuple(state.today.closures[one] for one in jobs)}
        ),
    }
    return ahead.model_copy(update=facts)


def _listed_and_past(
    state: YardState, ahead: Plan, reports: tuple[Position, ...]
) -> tuple[tuple[PlannedBatch, ...], tuple[PlannedBatch, ...]]:
    """As in any plan, a batch is listed from where today's instance has it, or not at all if that has it finished."""
    planned, past = {batch.id: batch for batch in ahead.batches}, {}
    for batch, one in state.listed():
        if one.has_entered and batch.id in planned:
            past[batch.id] = steps_so_far(one).replace(route=planned[batch.id].route)
        elif one.has_entered and one.is_route_known:
            past[batch.id] = steps_so_far(one)
    whole = whole_orders(Plan(batches=ahead.batches, past=tuple(past.values())))
    reported = {one.batch for one in reports if one.finished is not None or one.now == state.now}
    finished = {batch.id for batch, one in state.listed() if one.has_finished and one.is_route_known}
    listed = []
    for batch in state.today.batches if ahead.objective is not None else ():
        if batch.id in reported or not (batch.id in planned or batch.id in finished):
            listed += [planned[batch.id]] if batch.id in planned else []
        elif state.log.spans_hand_over and (before := _before_the_hand_over(whole[batch.id].steps, batch)):
            past[batch.id] = whole[batch.id].replace(steps=before)
            listed.append(whole[batch.id].replace(steps=steps_from(whole[batch.id].steps, before[-1].resource, 0)))
        else:
            listed.append(whole[batch.id])
            past.pop(batch.id, None)
    return tuple(listed), tuple(past.values())


def _before_the_hand_over(steps: Steps, batch: Batch) -> Steps:
    came = {step.resource for step in batch.past}
    return tuple(one.replace(leave=min(0, one.leave)) for one in steps if one.resource in came and one.enter <= 0)


def _stands(state: YardState, planned_for: Instance) -> tuple[Stand, ...]:
    stands = []
    for batch in planned_for.batches:
        if (one := state.at_now.get(batch.id)) and one.has_entered:
            places = list(one.follower.run.stands)
            if batch.at and not isinstance(batch, MovingBatch) and one.is_between_halts:
                places.append(batch.at)
            stands += [Stand(batch=batch.id, resource=place) for place in dict.fromkeys(places)]
    return tuple(stands)


def _log_to_write(state: YardState, believed: tuple[Position, ...]) -> Log:
    log, followers = without_unused_orders(state.log, state.now), state.simulation.followers
    batches = (followers[batch.id].batch if batch.id in followers else batch for batch in state.today.batches)
    written = {
        "reports": tuple(report for report in log.reports if report not in believed),
        "batches": tuple(map(followed_facts, batches)),
        "gone": state.gone,
        "start": 0,
    }
    return log.model_copy(update=written)


def journey_so_far(one: BatchAtNow) -> Journey:
    """For a batch that has entered. It begins outside the yard, or where the batch was taken up."""
    follower = one.follower
    report = follower.itinerary.reports[0] if follower.itinerary.taken_up else None
    where: dict[str, Any] = {"at": report.at, "since": report.since, "past": follower.batch.past} if report else {}
    return Journey(placed(follower.batch, **where), follower.run.route, follower.first_place, one.visits)


def whole_journeys(state: YardState, plan: Plan, ahead: list[Journey] | None = None) -> list[Journey]:
    """Those of the batches that the plan takes to their end, or that have got there, from as far back as is known.

    `ahead` are its journeys from now on, if the caller has them.
    """
    ahead = journeys_of(state.instance, state.ahead(plan)) if ahead is None else ahead
    future = {journey.batch.id: journey for journey in ahead}
    passages, journeys = Passages(state.today), []
    for batch in state.today.batches:
        one, journey = state.at_now.get(batch.id), future.get(batch.id)
        if one and one.has_finished:
            journey = journey_so_far(one)
        elif one and one.has_entered and journey:
            journey = replace(_joined(one.visits, journey), batch=journey_so_far(one).batch)
        if journey:
            journeys.append(with_earlier_shift(journey, passages))
    return journeys


def _joined(past: tuple[Visit, ...], future: Journey) -> Journey:
    """The last of the past visits is the first of those to come."""
    *before, so_far = past
    present, tails = future.visits[0], {trail.holds: trail.held_until for trail in future.trails}
    if present.holds:
        so_far = present._replace(
            enter=so_far.enter,
            duration=so_far.duration + present.duration,
            stops=_merged(so_far, present),
            done=present.done if present.duration or present.stops else so_far.done,
            held_from=so_far.held_from,
        )
    visits = [visit._replace(held_until=tails.pop(visit.holds, visit.held_until)) for visit in before]
    trails = tuple(trail for trail in future.trails if trail.holds in tails)
    return Journey(
        future.batch, future.route, future.first - len(before), (*visits, so_far, *future.visits[1:]), trails
    )


def _merged(so_far: Visit, present: Visit) -> tuple[Closed, ...]:
    """A stop that is cut at `now` is one."""
    stops = list(so_far.stops)
    for stop in present.stops:
        if stops and (stops[-1].index, stops[-1].end) == (stop.index, stop.start):
            stop = replace(stop, start=stops.pop().start)
        stops.append(stop)
    return tuple(stops)


def with_earlier_shift(journey: Journey, passages: Passages) -> Journey:
    """With the steps of its `past`, if it was taken up. How its time on each was spent is no longer known."""
    batch, visits = journey.batch, list[Visit]()
    known = {step.resource: step for step in batch.past}
    leave = journey.entry
    for passage in reversed(passages.of(batch, journey.route)[: journey.first + 1]) if batch.at and known else ():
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
    return replace(whole, batch=placed(batch) if whole.first == 0 else batch)


def whole_waits(state: YardState, plan: Plan, journeys: list[Journey]) -> dict[str, tuple[Wait, ...]]:
    """Batches that are left out or no longer listed, and earlier shifts' closures, may be what others waited for."""
    own, listed = {journey.batch.id for journey in journeys}, len(state.today.closures)
    others = [journey_so_far(one) for name, one in state.at_now.items() if one.has_entered and name not in own]
    earlier = [one for one in fixed_closures(state.simulation.instance) if one.index >= listed]
    earlier += [
        Closed(index, one.resource, one.start, one.end, "job") for index, one in state.jobs.items() if index >= listed
    ]
    instance = state.instance.model_copy(update={"owed": tuple(state.simulation.owed)})
    closures = [*state.closures(plan), *earlier]
    waits = waits_of(instance, plan, journeys, closures, others)

    def explained(name: str, wait: Wait) -> Wait:
        if wait.cause in ("none", "now") and name in state.at_now and wait.start < state.now:
            wait = wait.model_copy(update=_cause_in_the_log(state, state.at_now[name], wait, closures))
        return wait if (wait.closure or 0) < listed else wait.model_copy(update={"closure": None})

    return {name: tuple(explained(name, wait) for wait in waits[name]) for name in own}


def _cause_in_the_log(state: YardState, one: BatchAtNow, wait: Wait, closures: list[Closed]) -> dict[str, Any]:
    """For a past wait that nothing on the batch's final way ended: it stood for as long as it was ordered to.

    It is put down to the last closure in that time on any way that it was ordered to take; else to the want of orders,
    if it was given some meanwhile; else to the last batch on that way.
    """
    runs = (run for run in one.follower.itinerary.runs if run.issued <= wait.end)
    ways = {step.resource for run in runs for step in run.route.steps}
    during = [
        closed for closed in closures if closed.resource in ways and closed.start < wait.end and closed.end > wait.start
    ]
    if closed := max(during, key=lambda closed: closed.end, default=None):
        return closure_cause(closed)
    if any(wait.start < issued <= wait.end for issued in state.log.issues):
        return {"cause": "now"}
    ahead = [
        (held.end, resource, held.batch)
        for other in state.at_now.values()
        for resource, held in (other.held() if other is not one else ())
        if resource in ways and held.start < wait.end and held.end > wait.start
    ]
    if not ahead:
        return {}
    _end, resource, batch = max(ahead)
    return {"cause": "batch", "resource": resource, "batch": batch}
