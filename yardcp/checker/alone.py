"""Rules that one batch, or one maintenance job, can break on its own."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from yardcp.checker.faults import Fault
from yardcp.checker.visits import Journey, Visit, follows, too_long
from yardcp.model.clock import Clock
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan


def listing_faults(instance: Instance, plan: Plan) -> Iterator[Fault]:
    """Every batch appears once, on a route of the yard, with that route's steps."""

    def fault(rule: str, batch: str, text: str) -> Fault:
        return Fault(rule=rule, message=f"{batch} {text}", batches=(batch,))

    mentions = Counter(planned.id for planned in plan.batches)
    for batch in instance.batches:
        count = mentions.pop(batch.id, 0)
        if count == 0:
            yield fault("missing-batch", batch.id, "is not in the plan")
        elif count > 1:
            yield fault("repeated-batch", batch.id, f"is in the plan {count} times")
    for stranger in mentions:
        yield fault("unknown-batch", stranger, "is in the plan but not in the instance")

    routes = {route.id: route for route in instance.yard.all_routes()}
    for planned in plan.batches:
        if planned.route not in routes:
            yield fault("unknown-route", planned.id, f"takes route {planned.route}, which the yard lacks")
        elif not follows(planned, routes[planned.route]):
            steps = ", ".join(step.resource for step in routes[planned.route].steps)
            yield fault("wrong-steps", planned.id, f"does not follow route {planned.route}: {steps}")


def journey_faults(instance: Instance, journey: Journey, clock: Clock) -> Iterator[Fault]:
    batch, first, last, at = journey.batch, journey.visits[0], journey.visits[-1], clock.moment

    def fault(rule: str, visit: Visit, time: int, text: str) -> Fault:
        where = visit.resource.id
        message = f"{batch.id} on {where} at {at(time)}: {text}"
        return Fault(rule=rule, message=message, batches=(batch.id,), resource=where, time=time)

    if batch.parking is not None and first.resource.id not in batch.parking:
        yield fault("parking", first, first.enter, "it may not start there")
    if batch.dumpers is not None and last.resource.id not in batch.dumpers:
        yield fault("dumper", last, last.enter, "it may not end there")
    if batch.routes is not None and journey.route.id not in batch.routes:
        yield fault("route", first, first.enter, f"it may not take route {journey.route.id}")
    if too_long(batch, first.resource):
        yield fault("length", first, first.enter, "it is too long to start there")
    if first.enter < batch.arrival:
        yield fault("arrival", first, first.enter, f"it enters before it arrives, at {at(batch.arrival)}")
    if batch.max_entry_delay is not None and first.enter > (limit := batch.arrival + batch.max_entry_delay):
        yield fault("max-entry-delay", first, first.enter, f"it had to enter by {at(limit)}")
    if batch.depart_after is not None and first.leave < batch.depart_after:
        yield fault("depart-after", first, first.leave, f"it may not leave before {at(batch.depart_after)}")
    if batch.deadline is not None and last.leave > batch.deadline:
        yield fault("deadline", last, last.leave, f"it had to finish by {at(batch.deadline)}")

    for visit in journey.visits:
        stay = visit.leave - visit.enter
        if stay < visit.duration:
            text = f"it stays {clock.span(stay)} but needs {clock.span(visit.duration)}"
            yield fault("duration", visit, visit.enter, text)
        elif stay > visit.duration and not visit.may_halt:
            why = "is too long to" if too_long(batch, visit.resource) else "may not"
            text = f"it halts for {clock.span(stay - visit.duration)} where it {why} halt"
            yield fault("halt", visit, visit.enter + visit.duration, text)
    for before, after in pairwise(journey.visits):
        if after.enter < before.leave or (after.enter > before.leave and instance.movement != "free"):
            text = f"it enters then, but leaves {before.resource.id} at {at(before.leave)}"
            yield fault("continuity", after, after.enter, text)


def job_faults(instance: Instance, plan: Plan, clock: Clock) -> Iterator[Fault]:
    def fault(resource: str, time: int, text: str) -> Fault:
        message = f"the maintenance job on {resource} {text}"
        return Fault(rule="maintenance", message=message, resource=resource, time=time)

    jobs = [closure for closure in instance.closures if closure.duration is not None]
    for job in jobs[len(plan.closures) :]:
        yield fault(job.resource, job.start, "is not placed in the plan's `closures`")
    for placed in plan.closures[len(jobs) :]:
        yield fault(placed.resource, placed.start, "is in the plan but not in the instance")
    for job, placed in zip(jobs, plan.closures, strict=False):
        if placed.resource != job.resource:
            yield fault(job.resource, placed.start, f"is placed on {placed.resource}")
        if placed.end - placed.start != job.duration:
            lasts, needs = clock.span(placed.end - placed.start), clock.span(job.duration or 0)
            yield fault(job.resource, placed.start, f"lasts {lasts}, not {needs}")
        if job.end is not None and (placed.start < job.start or placed.end > job.end):
            window = f"{clock.moment(job.start)} and {clock.moment(job.end)}"
            yield fault(job.resource, placed.start, f"must lie between {window}")
