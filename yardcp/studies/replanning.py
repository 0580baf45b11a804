"""`replan`: plan again from the middle of a shift."""

from collections.abc import Callable, Iterator

from yardcp.checker.verdict import check
from yardcp.checker.visits import Journey, journeys_of
from yardcp.model import limits
from yardcp.model.errors import InputError, InputProblem, quoted
from yardcp.model.instance import Instance
from yardcp.model.plan import Change, Plan, PlannedStep
from yardcp.model.yard import Route
from yardcp.solver.problem.past import Past, Underway, job_starts_in
from yardcp.solver.run.budget import StopSignal
from yardcp.solver.search import Method, Progress
from yardcp.studies.settings import DEFAULT_TIME_LIMIT, Settings, require_instance
from yardcp.studies.solving import annotated, solve_within


def replan(
    instance: Instance,
    plan: Plan,
    now: int,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
) -> Plan:
    """The best plan for today's instance that keeps what `plan` did before `now`. Options are as in `solve`.

    A batch that today arrives at `now` or later has not entered, whatever the old plan says.
    """
    require_instance(instance)
    if not isinstance(now, int) or not 0 <= now <= limits.TIME:
        raise InputError(f"now must be a whole number from 0 to {limits.TIME:,}, not {quoted(now)}")
    budget = Settings(time_limit, workers, seed, method).budget(stop)
    past = _past(instance, plan, now)
    new = solve_within(instance, budget, method, on_progress=on_progress, start_from=plan, past=past)
    if new.objective is None:
        return new.model_copy(update={"now": now})
    if (verdict := check(instance, plan)).valid and verdict.objective == new.objective:
        new = annotated(instance, new.model_copy(update={"batches": plan.batches, "closures": plan.closures}))
    return new.model_copy(update={"now": now, "changes": tuple(_changes(plan, new))})


def _past(instance: Instance, plan: Plan, now: int) -> Past:
    journeys = {journey.batch.id: journey for journey in journeys_of(instance, plan)}
    arrived = {batch.id for batch in instance.batches if batch.arrival < now}
    routes, underway, problems = instance.yard.all_routes(), {}, []
    for index, planned in enumerate(plan.batches):
        steps = tuple(step for step in planned.steps if step.enter < now)
        if not steps or planned.id not in arrived:
            continue
        if planned.id in underway:
            problems.append(InputProblem(f"{planned.id} is in the plan twice", ("batches", index)))
        elif planned.id not in journeys or steps != planned.steps[: len(steps)]:
            cause = f"{planned.id} is under way, but its steps do not follow a route {planned.route} of this yard"
            problems.append(InputProblem(cause, ("batches", index)))
        else:
            underway[planned.id] = _underway(journeys[planned.id], steps, routes, now)
    if problems:
        raise InputError(problems)
    return Past(now, underway, {job: start for job, start in job_starts_in(instance, plan).items() if start < now})


def _underway(journey: Journey, steps: tuple[PlannedStep, ...], routes: tuple[Route, ...], now: int) -> Underway:
    begun = [place for place, visit in enumerate(journey.visits) if visit.held_from < now]
    fixed = [visit.resource.id for visit in journey.visits[: max(begun, default=0) + 1]]
    if journey.finish < now:
        routes = (journey.route,)
    sharing = (route.id for route in routes if [step.resource for step in route.steps[: len(fixed)]] == fixed)
    return Underway(
        steps, frozenset(sharing), frozenset(name for place in begun for name in journey.visits[place].holds)
    )


def _changes(old: Plan, new: Plan) -> Iterator[Change]:
    before = {batch.id: batch for batch in old.batches if batch.steps}
    for batch in new.batches:
        change = Change(batch=batch.id, change="added", new_route=batch.route, new_finish=batch.steps[-1].leave)
        if (was := before.pop(batch.id, None)) is None:
            yield change
        elif (was.route, was.steps) != (batch.route, batch.steps):
            kind = "retimed" if was.route == batch.route else "rerouted"
            yield change.replace(change=kind, old_route=was.route, old_finish=was.steps[-1].leave)
    for was in before.values():
        yield Change(batch=was.id, change="removed", old_route=was.route, old_finish=was.steps[-1].leave)
