"""Rules that one batch, or one maintenance job, can break on its own."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from yardcp.checker.closures import jobs_placed
from yardcp.checker.faults import Fault
from yardcp.checker.visits import Journey, Visit, follows
from yardcp.model.clock import Clock
from yardcp.model.instance import Instance
from yardcp.model.language import _
from yardcp.model.passage import too_long
from yardcp.model.plan import Plan
from yardcp.model.stay import FOR_GOOD
from yardcp.model.words import called


def listing_faults(instance: Instance, plan: Plan) -> Iterator[Fault]:
    """Every batch that has not finished appears once, on a route of the yard, with that route's steps."""

    def fault(rule: str, batch: str, text: str) -> Fault:
        return Fault(rule=rule, message=f"{batch} {text}", batches=(batch,))

    mentions = Counter(planned.id for planned in plan.batches)
    for batch in instance.batches:
        count = mentions.pop(batch.id, 0)
        if batch.finished is not None:
            if count:
                yield fault("finished", batch.id, _("is in the plan, but has finished"))
        elif count == 0:
            yield fault("missing-batch", batch.id, _("is not in the plan"))
        elif count > 1:
            yield fault("repeated-batch", batch.id, _("is in the plan {count} times", count=count))
    for stranger in mentions:
        yield fault("unknown-batch", stranger, _("is in the plan but not in the instance"))

    routes, batches = {route.id: route for route in instance.yard.all_routes()}, {b.id: b for b in instance.batches}
    for planned in plan.batches:
        if (route := routes.get(planned.route)) is None:
            yield fault(
                "unknown-route", planned.id, _("takes route {route}, which the yard lacks", route=planned.route)
            )
        elif (first := batches[planned.id].place_on(route) if planned.id in batches else 0) is None:
            facts = {"resource": batches[planned.id].at, "route": route.id}
            if any(step.resource == facts["resource"] for step in route.steps):
                text = _("came to {resource} by another way than route {route}", **facts)
            else:
                text = _("is on {resource}, which route {route} does not pass", **facts)
            yield fault("wrong-steps", planned.id, text)
        elif not follows(planned, route, first):
            steps = ", ".join(step.resource for step in route.steps[first:])
            yield fault(
                "wrong-steps", planned.id, _("does not follow route {route}: {steps}", route=route.id, steps=steps)
            )


_Found = Iterator[tuple[str, Visit, int, str]]


def journey_faults(instance: Instance, journey: Journey, clock: Clock) -> Iterator[Fault]:
    found = (
        *_route(journey),
        *_entry(instance, journey, clock),
        *_limits(journey, clock),
        *_stays(instance, journey, clock),
    )
    for rule, visit, time, text in found:
        batch, where = journey.batch.id, visit.resource.id
        message = _(
            "{batch} on {resource} at {time}: {text}",
            batch=batch,
            resource=called(visit.resource),
            time=clock.moment(time),
            text=text,
        )
        yield Fault(rule=rule, message=message, batches=(batch,), resource=where, time=time)


def _route(journey: Journey) -> _Found:
    batch, first, last = journey.batch, journey.visits[0], journey.visits[-1]
    if batch.at is None and batch.parking is not None and first.resource.id not in batch.parking:
        yield "parking", first, first.enter, _("it may not start there")
    if batch.dumpers is not None and last.resource.id not in batch.dumpers:
        yield "dumper", last, last.enter, _("it may not end there")
    if batch.routes is not None and journey.route.id not in batch.routes:
        yield "route", first, first.enter, _("it may not take route {route}", route=journey.route.id)
    if batch.at is None and too_long(batch, first.resource):
        yield "length", first, first.enter, _("it is too long to start there")
    for visit in journey.visits[1:]:
        if visit.resource.reversal and too_long(batch, visit.resource):
            yield "length", visit, visit.enter, _("it is too long to reverse there")


def _entry(instance: Instance, journey: Journey, clock: Clock) -> _Found:
    batch, first, at, now = journey.batch, journey.visits[0], clock.moment, instance.now
    if batch.at is not None:
        if first.enter != now:
            yield "now", first, first.enter, _("it is there at {now}, so its steps must begin then", now=at(now))
        return
    if first.enter < batch.arrival:
        yield "arrival", first, first.enter, _("it enters before it arrives, at {time}", time=at(batch.arrival))
    elif first.enter < now:
        yield "now", first, first.enter, _("it enters before now, which is {now}", now=at(now))
    if batch.max_entry_delay is not None and first.enter > (limit := batch.arrival + batch.max_entry_delay):
        yield "max-entry-delay", first, first.enter, _("it had to enter by {time}", time=at(limit))


def _limits(journey: Journey, clock: Clock) -> _Found:
    batch, first, last, at = journey.batch, journey.visits[0], journey.visits[-1], clock.moment
    if journey.first == 0 and first.holds:
        if batch.depart_after is not None and first.leave < batch.depart_after:
            yield "depart-after", first, first.leave, _("it may not leave before {time}", time=at(batch.depart_after))
        if batch.depart_at is not None and first.leave != batch.depart_at:
            yield "depart-at", first, first.leave, _("it had to leave at {time}", time=at(batch.depart_at))
    if batch.deadline is not None and last.leave > batch.deadline:
        yield "deadline", last, last.leave, _("it had to finish by {time}", time=at(batch.deadline))


def _stays(instance: Instance, journey: Journey, clock: Clock) -> _Found:
    for visit in journey.visits:
        if visit.stops and visit.stops[0].start == visit.enter and visit.resource.id != journey.batch.at:
            yield "pause", visit, visit.enter, _("it enters during a pause")
        if visit.done >= FOR_GOOD:
            yield "closure", visit, visit.enter, _("it is closed for good, so the work never ends")
        elif visit.leave < visit.done:
            stay, needs = clock.span(visit.leave - visit.enter), clock.span(visit.done - visit.enter)
            yield "duration", visit, visit.enter, _("it stays {stay} but needs {needs}", stay=stay, needs=needs)
        elif visit.leave > visit.done and not visit.may_halt:
            span = clock.span(visit.leave - visit.done)
            if too_long(journey.batch, visit.resource):
                yield "halt", visit, visit.done, _("it halts for {span} where it is too long to halt", span=span)
            else:
                yield "halt", visit, visit.done, _("it halts for {span} where it may not halt", span=span)
    for before, after in pairwise(journey.visits):
        if after.enter < before.leave or (after.enter > before.leave and instance.movement != "free"):
            text = _(
                "it enters then, but leaves {resource} at {time}",
                resource=before.resource.id,
                time=clock.moment(before.leave),
            )
            yield "continuity", after, after.enter, text


def job_faults(instance: Instance, plan: Plan, clock: Clock) -> Iterator[Fault]:
    def fault(resource: str, time: int, text: str) -> Fault:
        message = _("the maintenance job on {resource} {text}", resource=resource, text=text)
        return Fault(rule="maintenance", message=message, resource=resource, time=time)

    jobs = list(jobs_placed(instance, plan))
    for extra in plan.closures[len(jobs) :]:
        yield fault(extra.resource, extra.start, _("is in the plan but not in the instance"))
    for _index, job, placed in jobs:
        if placed is None:
            yield fault(job.resource, job.start, _("is not placed in the plan's `closures`"))
            continue
        if placed.resource != job.resource:
            yield fault(job.resource, placed.start, _("is placed on {resource}", resource=placed.resource))
        if placed.end - placed.start != job.duration:
            lasts, needs = clock.span(placed.end - placed.start), clock.span(job.duration or 0)
            yield fault(job.resource, placed.start, _("lasts {lasts}, not {needs}", lasts=lasts, needs=needs))
        first = max(job.start, instance.now)
        if job.end is not None and (placed.start < first or placed.end > job.end):
            text = _("must lie between {start} and {end}", start=clock.moment(first), end=clock.moment(job.end))
            yield fault(job.resource, placed.start, text)
