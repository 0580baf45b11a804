"""Warnings about the past: all that a planner may not expect of it."""

from collections.abc import Iterator

from yardcp.model.instance import Batch, Instance, clock_of
from yardcp.model.language import _
from yardcp.model.passage import too_long
from yardcp.model.plan import Plan, Position
from yardcp.model.positions import is_as_handed_over, position_of
from yardcp.model.words import called, listed
from yardcp.operating.batch_at_now import BatchAtNow
from yardcp.operating.deviations import as_fault, deviations
from yardcp.operating.state import YardState

_LIMITS = ("max_entry_delay", "depart_after", "depart_at", "deadline", "length", "parking", "dumpers", "routes", "line")


def surprises_in(state: YardState) -> Iterator[str]:
    """A batch's own report is no surprise."""
    deviated = deviations(state)
    yield from (as_fault(state, name, one).message for name, one in deviated.items() if one.why.cause != "report")
    yield from contradictions_in(state)
    yield from _old_news(state)
    for batch, one in state.listed():
        if batch.id not in deviated:
            yield from _caught(state, one)
    yield from broken_limits(state)


def contradictions_in(state: YardState) -> Iterator[str]:
    moment = clock_of(state.today).moment
    for clash in state.simulation.contradictions:
        facts = {"batch": clash.batch, "resource": clash.resource or _("a locomotive"), "time": moment(clash.time)}
        if clash.others:
            others = listed([other or _("an earlier batch") for other in clash.others])
            yield _(
                "by the reports, {batch} took {resource} at {time}, too soon after {others}", others=others, **facts
            )
        else:
            yield _("by the reports, {batch} moved at {time}, while {resource} was closed", **facts)


def repeated_reports(state: YardState) -> Iterator[tuple[Batch, Position]]:
    """The earlier reports that today's instance gives again as its batches' positions."""
    for batch in (batch for batch in state.today.batches if batch.at):
        for report in state.reports.get(batch.id, ())[-1:]:
            if report.now < state.now and position_of(report) == position_of(batch):
                yield batch, report


def _old_news(state: YardState) -> Iterator[str]:
    moment = clock_of(state.today).moment
    for batch, report in repeated_reports(state):
        if state.log.start < 0 or not is_as_handed_over(state.today, batch):
            yield _(
                "{batch} at {resource} is taken as the news of {time}, and the orders are followed from there; "
                "if it is there now, give a new time remaining, and if not, clear its position",
                batch=batch.id,
                resource=report.at,
                time=moment(report.now),
            )
    for batch in state.today.batches:
        for report in (report for report in state.reports[batch.id] if not report.assumed):
            if report.finished is not None and batch.finished is None:
                yield _(
                    "{batch} is still taken to have finished at {time}, as reported; if it has not, give its position",
                    batch=batch.id,
                    time=moment(report.finished),
                )
            elif report.at and report in state.log.reports and report.now == state.now and not batch.at:
                yield _(
                    "{batch} is still taken to be on {resource}, as reported; if it is not, give its position",
                    batch=batch.id,
                    resource=report.at,
                )


def _caught(state: YardState, one: BatchAtNow) -> Iterator[str]:
    """If a closure has stopped it, and its order did not allow for that."""
    follower = one.follower
    if not one.has_entered or one.has_finished:
        return
    stay, ordered = follower.stays[one.place], follower.moves.listed_in(follower.run)
    stop = next((stop for stop in stay.stops if stop.kind == "closure" and stop.end > one.now), None)
    if stop and ordered.get(follower.moves.leaving(one.place), stay.done) < stay.done:
        yield _(
            "{batch} is caught by the closure of {resource} at {time}, and stands where it is",
            batch=follower.id,
            resource=stop.resource,
            time=clock_of(state.today).moment(stop.start),
        )


def broken_limits(state: YardState) -> Iterator[str]:
    """A batch's limits bar none of its moves, since the crews follow the orders. So the past may have broken any."""
    entered = [
        (batch, one)
        for batch, one in state.listed()
        if one.has_entered and any(getattr(batch, name) is not None for name in _LIMITS)
    ]
    for batch, one in entered:
        yield from _times_missed(state.today, batch, one)
        yield from _places_misused(batch, one)
    entries = {batch.id: one.past[0].enter for batch, one in entered if not one.follower.itinerary.taken_up}
    inside = {batch.id for batch in state.standing.batches if batch.at or batch.finished is not None}
    last_on_line: dict[str, str] = {}
    for batch in sorted((batch for batch in state.today.batches if batch.line), key=lambda batch: batch.arrival):
        ahead, last_on_line[batch.line or ""] = last_on_line.get(batch.line or ""), batch.id
        entry = entries.get(batch.id)
        if ahead and entry is not None and (ahead not in inside or (entries.get(ahead, entry) or 0) > entry):
            yield _("{batch} entered ahead of {other} on line {line}", batch=batch.id, other=ahead, line=batch.line)


def _times_missed(today: Instance, batch: Batch, one: BatchAtNow) -> Iterator[str]:
    moment, first = clock_of(today).moment, one.past[0]
    if batch.max_entry_delay is not None and not one.follower.itinerary.taken_up:
        limit = batch.arrival + batch.max_entry_delay
        if (first.enter or 0) > limit:
            yield _("{batch} had to enter by {time}, and did not", batch=batch.id, time=moment(limit))
    left = one.visits[0].enter if first.leave is None else first.leave
    if one.has_departed and batch.depart_after is not None and left < batch.depart_after:
        yield _(
            "{batch} was not to leave before {time}, but had left at {left}; if it has not, give its position",
            batch=batch.id,
            time=moment(batch.depart_after),
            left=moment(left),
        )
    if (
        one.has_departed
        and batch.depart_at is not None
        and (first.leave or max(left, batch.depart_at)) != batch.depart_at
    ):
        yield _("{batch} had to leave at {time}, and did not", batch=batch.id, time=moment(batch.depart_at))
    if one.has_finished and batch.deadline is not None and one.visits[-1].leave > batch.deadline:
        yield _("{batch} had to finish by {time}, and did not", batch=batch.id, time=moment(batch.deadline))


def _places_misused(batch: Batch, one: BatchAtNow) -> Iterator[str]:
    follower = one.follower
    first, last = follower.passages[0].resource, follower.passages[-1].resource
    has_arrived, knows_start = (
        one.place == len(follower.passages) - 1,
        one.is_route_known and one.past[0].enter is not None,
    )
    if knows_start and (too_long(batch, first) or (batch.parking is not None and first.id not in batch.parking)):
        yield _("{batch} may not start on {resource}, but did", batch=batch.id, resource=called(first))
    if has_arrived and one.is_route_known and batch.dumpers is not None and last.id not in batch.dumpers:
        yield _("{batch} may not end on {resource}, but went there", batch=batch.id, resource=called(last))
    if has_arrived and knows_start and batch.routes is not None and follower.run.route.id not in batch.routes:
        yield _("{batch} may not take route {route}, but did", batch=batch.id, route=follower.run.route.id)


def forgotten_closures(instance: Instance, plan: Plan, now: int) -> list[str]:
    """Closures that the plan was made for and still matter, of which the instance has nothing. One may be shortened."""
    show, warnings = clock_of(instance).moment, []
    for old in plan.closed:
        overlapping = (
            (one.resource, one.pause, one.duration) == (old.resource, old.pause, None)
            and (old.end is None or one.start < old.end)
            and (one.end is None or old.start < one.end)
            for one in instance.closures
        )
        if any(overlapping):
            continue
        if old.end is None or old.end > now:
            span = _("for good") if old.end is None else _("until {time}", time=show(old.end))
            warnings.append(
                _(
                    "the plan was made with {resource} closed from {start} {until}, and that closure is now missing; "
                    "if it still holds, give it again",
                    resource=old.resource,
                    start=show(old.start),
                    until=span,
                )
            )
        elif old.end > 0 and _was_in_the_way(plan, old.resource, old.start, old.end):
            warnings.append(
                _(
                    "the closure of {resource} from {start} until {end} is now missing, so the past is worked out as "
                    "if it had never been; if it was real, give it again",
                    resource=old.resource,
                    start=show(old.start),
                    end=show(old.end),
                )
            )
    return warnings


def _was_in_the_way(plan: Plan, resource: str, start: int, end: int) -> bool:
    """Whether any order, of this plan or an earlier one, had a batch on the resource in that span."""
    listings = [one.steps for one in (*plan.batches, *plan.past, *plan.superseded)]
    listings += [order.steps for order in plan.log.orders] if plan.log else []
    return any(
        step.resource == resource and step.enter < end and step.leave > start for steps in listings for step in steps
    )
