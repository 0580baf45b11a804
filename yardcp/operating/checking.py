"""`check`: a plan's past must be what following it gives, and the rest must keep every rule from there."""

from collections import defaultdict
from collections.abc import Iterator

from yardcp.checker.faults import Fault, Verdict
from yardcp.checker.verdict import judge
from yardcp.model.alignment import aligned
from yardcp.model.contradictions import contradictions
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import Plan, Position
from yardcp.model.words import listed
from yardcp.operating.courses import ordered_jobs, with_facts
from yardcp.operating.cut import NOWHERE
from yardcp.operating.lapses import contradictions_in, lapses
from yardcp.operating.state import State, state_of
from yardcp.planning.records import facts_of


def check(instance: Instance, plan: Plan) -> Verdict:
    """List every rule that the plan breaks, and compute its objective from its times."""
    return checked(instance, aligned(instance, plan))[1]


def checked(instance: Instance, plan: Plan) -> tuple[State, Verdict]:
    """For a plan that counts from the instance's start."""
    faults = list(position_faults(instance, plan))
    try:
        state = state_of(instance, plan)
    except InputError as error:
        state = State(instance, instance, instance)
        faults = faults or [Fault(rule="position", message=problem.cause) for problem in error.problems]
    ahead = judge(state.instance, state.ahead(plan))
    faults += [*(fault for _bar, fault in lapses(state)), *_job_faults(state, plan), *state.crowding(), *ahead.faults]
    faults.sort(key=lambda fault: -1 if fault.time is None else fault.time)
    warnings = [*_warnings(state, plan, ahead.objective, bool(faults)), *contradictions_in(state)]
    return state, Verdict(faults=tuple(faults), objective=ahead.objective, warnings=tuple(warnings))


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
        placed = [with_facts(batches[name], NOWHERE | facts_of(one)) for name, one in positions.items()]
        for problem in contradictions(instance.model_copy(update={"now": now, "batches": tuple(placed)})):
            yield fault(placed[int(problem.location[1])].id, problem.cause)


def _job_faults(state: State, plan: Plan) -> Iterator[Fault]:
    for index, placed in ordered_jobs(state.today, plan).items() if state.jobs else ():
        if state.jobs.get(index, placed) != placed:
            real, moment = state.jobs[index], clock_of(state.today).moment
            if real.start == placed.start:
                text = _("lasts until {time}", time=moment(real.end))
            else:
                text = _("could begin only at {time}", time=moment(real.start))
            message = _("the maintenance job on {resource} {text}", resource=placed.resource, text=text)
            yield Fault(rule="maintenance", message=message, resource=placed.resource, time=placed.start)


def _warnings(state: State, plan: Plan, objective: int | None, is_faulty: bool) -> Iterator[str]:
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
    told = {batch.id for batch in state.today.batches if batch.at or batch.finished is not None}
    reported = dict.fromkeys(one.batch for one in (state.reading.reports if state.reading else ()))
    unseen = [
        name
        for name in reported
        if name not in told and (name not in state.cuts or state.cuts[name].train.course.taken_up)
    ]
    if unseen:
        yield _("the plan takes up {batches} in mid-shift, so what went before is not checked", batches=listed(unseen))
