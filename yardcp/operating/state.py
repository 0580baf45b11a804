"""`state_at`: the one account of a shift, from an instance, its orders and a moment."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from yardcp.checker.closures import closed_spans
from yardcp.checker.faults import Fault
from yardcp.checker.together import crowding_faults
from yardcp.checker.visits import Held
from yardcp.model.contradictions import contradictions
from yardcp.model.errors import InputError
from yardcp.model.instance import Closure, Instance, Owed, clock_of
from yardcp.model.plan import PlacedJob, Plan
from yardcp.model.stay import FOR_GOOD, Closed, has_left, present_stay, require_room
from yardcp.operating.courses import Reading, from_now, ordered_jobs, with_facts
from yardcp.operating.cut import NOWHERE, Cut, cuts_at
from yardcp.operating.debts import left_by_deleted_rows, still_owed
from yardcp.operating.following import Clash, Script, followed
from yardcp.operating.trains import Guess
from yardcp.planning.records import facts_of, moment_of


@dataclass(frozen=True)
class State:
    """`instance` is the yard as it stands, from which any plan must go on. `today` has the facts as they were given.

    In `standing`, even the batches that are moving may halt where they are. `jobs` are those that have begun.
    """

    today: Instance
    instance: Instance
    standing: Instance
    reading: Reading | None = None
    cuts: dict[str, Cut] = field(default_factory=dict)
    jobs: dict[int, PlacedJob] = field(default_factory=dict)
    guesses: dict[Guess, Clash] = field(default_factory=dict)
    contradictions: tuple[Clash, ...] = ()
    owed_by_deleted_rows: tuple[Owed, ...] = ()

    def ahead(self, plan: Plan) -> Plan:
        """What is left of a plan from now on, as a plan for `instance`."""
        if self.reading is None:
            return plan
        places = {batch.id: batch.at for batch in self.instance.batches}
        reported = {report.batch for report in self.reading.reports if report.finished is not None}
        finished = {batch.id for batch in self.instance.batches if batch.finished is not None}
        left = [
            from_now(planned, places.get(planned.id), self.instance.now)
            for planned in plan.batches
            if planned.id in reported or planned.id not in finished
        ]
        begun = {index: job for index, job in ordered_jobs(self.today, plan).items() if index in self.jobs}
        jobs = list(plan.closures)
        for job in begun.values():
            jobs.remove(job)
        return plan.model_copy(update={"batches": tuple(left), "closures": tuple(jobs)})

    def closures(self, plan: Plan) -> list[Closed]:
        """With the jobs that have begun, and those that the plan has yet to begin."""
        spans = closed_spans(self.instance, self.ahead(plan))
        return [replace(closed, kind="job") if closed.index in self.jobs else closed for closed in spans]

    def passed_over(self) -> list[Closure]:
        """The jobs that no longer fit, as they were given."""
        pairs = zip(self.today.closures, self.instance.closures, strict=True)
        return [given for given, job in pairs if job.is_passed_over(self.instance.now)]

    def crowding(self) -> list[Fault]:
        """The checker's own reading of the past. Only reports that contradict each other can excuse a fault."""
        holds: dict[str | None, list[Held]] = defaultdict(list)
        for cut in self.cuts.values():
            for resource, held in cut.held():
                holds[resource].append(held)
        for own in holds.values():
            own.sort(key=lambda held: held.start)
        excused = {clash.resource for clash in self.contradictions}
        return [one for one in crowding_faults(self.today, holds, clock_of(self.today)) if one.resource not in excused]


def state_of(instance: Instance, plan: Plan) -> State:
    """The state from which a plan begins. One that was not planned again begins from the instance as it is."""
    if plan.now is None or plan.now < instance.now:
        return State(instance, instance, instance)
    return state_at(instance, plan, plan.now)


def state_at(instance: Instance, orders: Plan, now: int) -> State:
    """The orders must count from the instance's start. Raises InputError if the reports leave no possible state."""
    today = instance.model_copy(update={"now": now})
    reading = Reading(today, orders)
    resources = {None, *(resource.id for resource in today.yard.resources)}
    owed = [*today.owed, *(one for one in orders.owed if one.resource in resources and one not in today.owed)]
    deleted = left_by_deleted_rows(today, orders)
    since = [*((one, min(now, moment_of(orders))) for one in owed), *((one, now) for one in deleted)]
    following = followed(Script(today, reading.courses, ordered_jobs(today, orders), since))
    cuts = cuts_at(following.trains.values(), now)

    reports = {report.batch: facts_of(report) for report in reading.reports}
    batches = []
    for batch in today.batches:
        if batch.id in cuts and (cuts[batch.id].has_entered or batch.at or batch.finished is not None):
            batch = cuts[batch.id].batch()
        elif batch.id in reports:
            batch = with_facts(batch, NOWHERE | reports[batch.id])
        batches.append(batch)
    jobs = {index: job for index, job in following.jobs.items() if job.start < now}
    closures = [
        Closure(resource=one.resource, start=jobs[index].start, end=jobs[index].end) if index in jobs else one
        for index, one in enumerate(today.closures)
    ]
    off_route = [batch for batch in batches if batch.at and batch.id not in cuts]
    debts = tuple(still_owed(today, cuts, [*owed, *deleted], off_route, following.room))
    facts = {"batches": tuple(batches), "closures": tuple(closures), "owed": debts}
    standing = today.model_copy(update=facts)
    if problems := list(contradictions(standing)):
        raise InputError(problems)
    require_room(standing)
    standing = _without_jobs_shut_out(standing, cuts)
    moving = tuple((batch.id in cuts and cuts[batch.id].moving(batch)) or batch for batch in batches)
    return State(
        today,
        standing.model_copy(update={"batches": moving}),
        standing,
        reading,
        cuts,
        jobs,
        dict(following.guesses),
        tuple(following.contradictions),
        tuple(deleted),
    )


def _without_jobs_shut_out(standing: Instance, cuts: dict[str, Cut]) -> Instance:
    """A job is passed over if a batch cannot be off its resource in time. Its window is then taken to have ended."""
    busy_until: dict[str | None, int] = defaultdict(int)
    for owed in standing.owed:
        busy_until[owed.resource] = max(busy_until[owed.resource], owed.until)
    for batch in standing.batches:
        if batch.at and batch.past and batch.id in cuts and not has_left(standing, batch):
            train, place = cuts[batch.id].train, cuts[batch.id].place
            stay = present_stay(standing, batch, train.passages, place, train.closed, standing.now)
            ends = stay.sits_until | dict.fromkeys(
                train.passages[place].holds, stay.done + train.passages[place].clearance
            )
            for name, end in ends.items() if stay.done < FOR_GOOD else ():
                busy_until[name] = max(busy_until[name], end)
    closures = (
        job.model_copy(update={"start": standing.now - job.duration - 1, "end": standing.now - 1})
        if job.duration and job.is_passed_over(busy_until[job.resource])
        else job
        for job in standing.closures
    )
    return standing.model_copy(update={"closures": tuple(closures)})
