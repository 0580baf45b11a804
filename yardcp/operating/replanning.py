"""`replan`: plan again from the middle of a shift."""

import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from yardcp.checker.verdict import judge
from yardcp.model.alignment import aligned
from yardcp.model.errors import InputError, InputProblem, tell
from yardcp.model.instance import Instance, clock_of, passed_over
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.model.words import listed
from yardcp.operating.accounts import past_of, whole_journeys, whole_waits, with_past
from yardcp.operating.changes import changes_in, moved_jobs
from yardcp.operating.checking import checked, position_faults
from yardcp.operating.courses import ordered_jobs
from yardcp.operating.lapses import warnings_about
from yardcp.operating.recall import recalled, superseded_in
from yardcp.operating.state import State, state_at
from yardcp.planning.records import forgotten_closures, moment_of, recorded, require_sound, undeclared_faults
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings, require_instance, require_moment
from yardcp.planning.solving import annotated, explained, given_up, giving_up_least
from yardcp.solver.problem.orders import Order, Orders
from yardcp.solver.run.budget import Budget, StopSignal
from yardcp.solver.search import Method, Progress, most_cost, search


def replan(
    instance: Instance,
    plan: Plan,
    now: int,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    best_effort: bool = False,
    change_cost: int | None = None,
    freeze: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_warning: Callable[[str], None] | None = None,
    stop: StopSignal | None = None,
) -> Plan:
    """The best plan from `now` on, for a yard that has followed `plan` under today's facts. Options are as in `solve`.

    Each order that is changed adds `change_cost`, and those to leave within `freeze` of `now` are kept if they can be.
    Both default to the instance's.
    """
    require_instance(instance)
    require_moment(now)
    started, budget = time.monotonic(), Settings(time_limit, workers, seed, method).budget(stop)
    given = {"now": now, "change_cost": change_cost, "freeze": freeze}
    given = {name: value for name, value in given.items() if value not in (None, getattr(instance, name))}
    today = instance.replace(**given) if given else instance
    state = state_to_go_on_from(today, aligned(today, plan))
    orders = orders_in(state, today.change_cost or 0)
    new = plan_from(state, orders, _frozen(state), budget, method, best_effort=best_effort, on_progress=on_progress)
    warnings = warnings_for(state, new)
    tell(warnings, on_warning)
    return new.model_copy(update={"warnings": tuple(warnings), "seconds": round(time.monotonic() - started, 4)})


def warnings_for(state: State, new: Plan) -> list[str]:
    assert state.reading is not None
    today, old, frozen = state.today, state.reading.plan, _frozen(state)
    warnings = [*_earlier(today, old), *forgotten_closures(today, old, today.now)]
    warnings += [*passed_over(today, state.passed_over()), *warnings_about(state), *_halted(state, new)]
    thawed = [name for name in orders_in(state, 0).broken_by(state.ahead(new)) if name in frozen]
    if thawed:
        warnings.append(_("no plan keeps every frozen order, so that of {batches} is changed", batches=listed(thawed)))
    return warnings


def is_overtaken(today: Instance, proposal: Plan, orders: Plan, now: int) -> bool:
    """Whether the yard, following its orders up to `now`, has done other than the proposal has it do."""
    states = (state_at(today, plan, now) for plan in (proposal, orders))
    proposed, real = ({name: past_of(cut).steps for name, cut in one.cuts.items() if cut.has_entered} for one in states)
    return proposed != real


def state_to_go_on_from(today: Instance, plan: Plan) -> State:
    """At the instance's `now`."""
    moment = clock_of(today).moment
    positions = []
    for position in plan.positions:
        of = position.now if position.finished is None else position.finished
        if position.now > today.now and of > today.now:
            cause = _(
                "it holds a report of {batch} at {time}, which is after now, {now}",
                batch=position.batch,
                time=moment(of),
                now=moment(today.now),
            )
            raise InputError([InputProblem(cause, ("positions",))])
        positions.append(position.replace(now=min(position.now, today.now)))
    state = state_at(today, recalled(today, plan.model_copy(update={"positions": tuple(positions)})), today.now)
    assert state.reading is not None
    if state.reading.problems:
        raise InputError(state.reading.problems)
    # A report that is remembered may be at odds with a new one.
    for fault in position_faults(today, Plan(batches=(), positions=state.reading.reports)):
        cause = _("{fault}. One that is cleared is remembered, so give the true one", fault=fault.message)
        raise InputError([InputProblem(cause, ("positions",))])
    return state


def _earlier(today: Instance, old: Plan) -> Iterator[str]:
    if today.now < moment_of(old):
        moment = clock_of(today).moment
        yield _(
            "now, {now}, is before the {time} at which the plan was made, so what it did between is planned again",
            now=moment(today.now),
            time=moment(moment_of(old)),
        )


def _halted(state: State, new: Plan) -> Iterator[str]:
    assert state.reading is not None
    stands = {stand.batch for stand in new.stands if stand not in state.reading.plan.stands}
    for journey in whole_journeys(state, new) if stands else ():
        cut = state.cuts.get(journey.batch.id)
        if cut and cut.train.id in stands and not cut.lapse and not cut.train.course.taken_up:
            visit = journey.visits[cut.place - journey.first]
            if visit.leave > max(visit.done, cut.now):
                yield _(
                    "{batch} is to stand on {resource} until {time}, since it cannot go on as ordered",
                    batch=cut.train.id,
                    resource=visit.resource.id,
                    time=clock_of(state.today).moment(visit.leave),
                )


def orders_in(state: State, change_cost: int) -> Orders:
    assert state.reading is not None
    old, batches = state.reading.plan, {}
    for name in (planned.id for planned in old.batches if planned.steps):
        cut, order = state.cuts.get(name), state.reading.orders[name]
        if cut and not cut.has_finished:
            has_departed = cut.has_departed or order.steps[0].resource != cut.train.passages[0].resource.id
            batches[name] = Order(order.route, None if has_departed else order.steps[0].leave)
    jobs = {index: job.start for index, job in ordered_jobs(state.today, old).items() if index not in state.jobs}
    return Orders(state.ahead(old), batches, jobs, change_cost)


def _frozen(state: State) -> list[str]:
    """With those that should have left already."""
    assert state.reading is not None
    freeze = state.today.freeze or 0
    orders = state.reading.orders.items() if freeze else ()
    return [name for name, order in orders if order.steps[0].leave < state.today.now + freeze]


def plan_from(
    state: State,
    orders: Orders,
    frozen: Collection[str],
    budget: Budget,
    method: Method,
    *,
    best_effort: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Whole and checked. Only if there is none otherwise are frozen orders changed, and then moving batches halted."""
    instance, orders = state.instance, replace(orders, frozen=frozenset(frozen).intersection(orders.batches))
    ahead = search(instance, budget, method, on_progress=on_progress, orders=orders)
    if ahead.status == "infeasible" and orders.frozen:
        orders = replace(orders, thaw_cost=1 + most_cost(state.standing, orders))
        ahead = search(instance, budget, method, orders=orders)
    if ahead.status == "infeasible" and any(not batch.may_stand for batch in instance.batches):
        instance = state.standing
        ahead = search(instance, budget, method, on_progress=None if orders.frozen else on_progress, orders=orders)
    if ahead.status == "infeasible":
        instance, ahead = _explained(state, orders, budget, best_effort)
    else:
        ahead = _or_as_ordered(instance, orders, ahead)

    broken = orders.broken_by(ahead)
    thawed = orders.thaw_cost * len(orders.frozen.intersection(broken))
    facts = recorded(state.today) | {"method": method, "change_cost": orders.change_cost}
    new = with_past(state, instance, ahead.model_copy(update=facts))
    new = new.model_copy(update={"superseded": tuple(superseded_in(state))})
    if ahead.objective is None:
        return new.model_copy(update={"bound": None}) if orders.thaw_cost else new
    its_state, verdict = checked(state.today, new)
    if (state.guesses or state.contradictions) and (faults := undeclared_faults(verdict, new)):
        names = sorted({clash.batch for clash in (*state.guesses.values(), *state.contradictions)})
        cause = _(
            "no past agrees with the report of {batches}; correct it, or say where the batches near it are: {fault}",
            batches=listed(names),
            fault=faults[0].message,
        )
        raise InputError(cause)
    require_sound(verdict, new)
    journeys = whole_journeys(its_state, new)
    outcome = {
        "bound": None if ahead.bound is None else max(0, ahead.bound - thawed),
        "change_penalty": orders.fees(instance, ahead) - thawed,
        "frozen": tuple(sorted(orders.frozen.difference(broken))),
        "changes": tuple(changes_in(state, orders, new)),
        "moved_jobs": tuple(moved_jobs(state, new)),
    }
    return annotated(state.today, new, journeys, whole_waits(its_state, new, journeys)).model_copy(update=outcome)


def _or_as_ordered(instance: Instance, orders: Orders, ahead: Plan) -> Plan:
    """Orders that still hold stay, unless something better was found."""
    old = Plan(batches=orders.plan.batches, closures=orders.plan.closures)
    verdict = judge(instance, old)
    if not verdict.valid or verdict.objective is None or orders.fees(instance, old):
        return ahead
    if ahead.objective is not None and ahead.objective + orders.fees(instance, ahead) < verdict.objective:
        return ahead
    status = "optimal" if ahead.bound == verdict.objective else "feasible"
    return old.model_copy(update={"status": status, "objective": verdict.objective, "bound": ahead.bound})


def _explained(state: State, orders: Orders, budget: Budget, best_effort: bool) -> tuple[Instance, Plan]:
    """With the instance that the plan is for: one in which moving batches stop only if that gives up less."""
    stops_some = any(not batch.may_stand for batch in state.instance.batches)
    plan = explained(
        state.standing, budget.share(0.7) if stops_some else budget, best_effort=best_effort, orders=orders
    )
    if plan.objective is None or not undeclared_faults(judge(state.instance, plan), plan):
        return state.instance, plan
    smooth = giving_up_least(state.instance, budget, orders)
    if smooth is None or given_up(smooth) > given_up(plan):
        return state.standing, plan
    reasons = ("conflict", "conflict_minimal", "explanation", "sacrifice_proved")
    return state.instance, smooth.model_copy(update={name: getattr(plan, name) for name in reasons})
