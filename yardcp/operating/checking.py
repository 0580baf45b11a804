"""`check`: a plan's past must be what its log gives, and the rest must keep every rule from there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from yardcp.checker.faults import Fault, Verdict
from yardcp.checker.verdict import judge
from yardcp.checker.visits import Journey
from yardcp.model.alignment import aligned
from yardcp.model.contradictions import contradictions
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import Plan, Position
from yardcp.model.positions import placed
from yardcp.model.words import listed
from yardcp.operating.deviations import as_fault, deviations
from yardcp.operating.plan_log import log_of
from yardcp.operating.state import YardAsGiven, YardState, state_at
from yardcp.operating.surprises import broken_limits, contradictions_in


def check(instance: Instance, plan: Plan) -> Verdict:
    """List every rule that the plan breaks, and compute its objective from its times."""
    return checked(instance, aligned(instance, plan))[1]


def state_of(instance: Instance, plan: Plan) -> YardState:
    """The state from which a plan begins. One that was not planned again begins from the instance as it is."""
    if plan.now is None or max(0, plan.now) < instance.now:
        return YardAsGiven(instance)
    today = instance.model_copy(update={"now": max(0, plan.now)})
    if plan.log is None or plan.now < 0:
        return state_at(today, log_of(today, plan))
    return state_at(today, log_of(today, plan, is_issued=False)).under(plan)


def checked(instance: Instance, plan: Plan) -> tuple[YardState, Verdict]:
    """For a plan that counts from the instance's start."""
    try:
        state = state_of(instance, plan)
    except InputError as error:
        state, faults = YardAsGiven(instance), [Fault(rule="position", message=one.cause) for one in error.problems]
        return state, verdict_on(state, plan, list(position_faults(instance, plan)) or faults)
    return state, verdict_on(state, plan, position_faults(instance, plan))


def verdict_on(state: YardState, plan: Plan, known: Iterable[Fault], journeys: list[Journey] | None = None) -> Verdict:
    """For a plan that begins from the state, with any faults that are `known` already. `journeys` are as in `judge`."""
    faults = list(known)
    ahead = judge(state.instance, state.ahead(plan), journeys)
    faults += [as_fault(state, name, deviation) for name, deviation in deviations(state).items()]
    faults += [*_job_faults(state, plan), *state.crowding(), *ahead.faults]
    faults.sort(key=lambda fault: -1 if fault.time is None else fault.time)
    warnings = [
        *_warnings(state, plan, ahead.objective, bool(faults)),
        *contradictions_in(state),
        *broken_limits(state),
    ]
    return Verdict(faults=tuple(faults), objective=ahead.objective, warnings=tuple(warnings))


def position_faults(instance: Instance, plan: Plan) -> Iterator[Fault]:
    batches, resources = {batch.id: batch for batch in instance.batches}, {one.id for one in instance.yard.resources}
    by_time: dict[int, dict[str, Position]] = defaultdict(dict)

    def fault(name: str, text: str) -> Fault:
        return Fault(
            rule="position", message=_("the plan's position of {batch}: {text}", batch=name, text=text), batches=(name,)
        )

    for position in plan.positions:
        if position.at is not None and position.at not in resources:
            yield fault(position.batch, _("the yard has no {resource}", resource=position.at))
        elif plan.now is not None and position.now > plan.now:
            yield fault(position.batch, _("it is later than the plan's now"))
        elif position.batch in batches:
            by_time[position.now][position.batch] = position
    for now, positions in by_time.items():
        then = tuple(placed(batches[name], position) for name, position in positions.items())
        for problem in contradictions(instance.model_copy(update={"now": now, "batches": then})):
            yield fault(then[int(problem.location[1])].id, problem.cause)


def _job_faults(state: YardState, plan: Plan) -> Iterator[Fault]:
    for index, job in state.placed_jobs(plan).items() if state.jobs else ():
        if state.jobs.get(index, job) != job:
            real, moment = state.jobs[index], clock_of(state.today).moment
            if real.start == job.start:
                text = _("lasts until {time}", time=moment(real.end))
            else:
                text = _("could begin only at {time}", time=moment(real.start))
            message = _("the maintenance job on {resource} {text}", resource=job.resource, text=text)
            yield Fault(rule="maintenance", message=message, resource=job.resource, time=job.start)


def _warnings(state: YardState, plan: Plan, objective: int | None, is_faulty: bool) -> Iterator[str]:
    if objective is not None and plan.objective not in (None, objective):
        yield _(
            "the plan states an objective of {stated}, but its times give {objective}",
            stated=plan.objective,
            objective=objective,
        )
    if is_faulty and plan.movement not in (None, state.today.movement):
        yield _(
            "the plan was made under {theirs}, but is checked under {ours}",
            theirs=plan.movement,
            ours=state.today.movement,
        )
    unseen = [
        batch.id
        for batch in state.today.batches
        if state.reports.get(batch.id)
        and not (batch.at or batch.finished is not None)
        and (batch.id not in state.at_now or state.at_now[batch.id].follower.itinerary.taken_up)
    ]
    if unseen:
        yield _("the plan takes up {batches} in mid-shift, so what went before is not checked", batches=listed(unseen))
