"""`replan`: plan again from the middle of a shift."""

import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from yardcp.checker.verdict import judge
from yardcp.model.alignment import aligned
from yardcp.model.errors import InputError, InputProblem, tell
from yardcp.model.instance import Instance, clock_of, closed_before_the_hand_over, passed_over
from yardcp.model.language import _
from yardcp.model.listing import whole_orders
from yardcp.model.plan import PlacedJob, Plan, PlannedBatch
from yardcp.model.words import listed
from yardcp.operating.carrying_on import carried_on
from yardcp.operating.changes import changes_in, moved_jobs
from yardcp.operating.checking import position_faults, verdict_on
from yardcp.operating.deviations import deviations
from yardcp.operating.log import latest_orders, matched_jobs
from yardcp.operating.past import whole_journeys, whole_waits, with_past
from yardcp.operating.plan_log import log_of
from yardcp.operating.state import YardState, state_at
from yardcp.operating.surprises import forgotten_closures, surprises_in
from yardcp.planning.records import recorded, require_sound, timed, undeclared_faults
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings, require_instance, require_moment
from yardcp.planning.solving import annotated, as_best_effort, explained, given_up, giving_up_least
from yardcp.planning.thawing import rank, thawing_fewest
from yardcp.solver.problem.orders import Order, Orders
from yardcp.solver.run.budget import Budget, StopSignal
from yardcp.solver.run.garbage import seldom_collecting
from yardcp.solver.search import Method, Progress, search

_REASONS = ("conflict", "conflict_minimal", "explanation", "sacrifice_proved")


@seldom_collecting()
def replan(
    instance: Instance,
    plan: Plan,
    now: int,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    effort: int | None = None,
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
    started, budget = time.monotonic(), Settings(time_limit, workers, seed, method, effort=effort).budget(stop)
    given = {"now": now, "change_cost": change_cost, "freeze": freeze}
    given = {name: value for name, value in given.items() if value not in (None, getattr(instance, name))}
    today = instance.replace(**given) if given else instance
    old = aligned(today, plan)
    state = state_to_go_on_from(today, old)
    orders = orders_in(state, today.change_cost or 0)
    new = plan_from(state, orders, frozen_in(state), budget, method, best_effort=best_effort, on_progress=on_progress)
    warnings = (*warnings_about_files(state, old), *warnings_for(state, new))
    new = timed(new.model_copy(update={"warnings": warnings}), budget, started)
    tell(new.warnings, on_warning)
    return new


def state_to_go_on_from(today: Instance, plan: Plan) -> YardState:
    """At the instance's `now`. Raises InputError if the plan cannot be followed that far."""
    moment = clock_of(today).moment
    for position in plan.positions:
        of = position.now if position.finished is None else position.finished
        if min(position.now, of) > today.now:
            cause = _(
                "it holds a report of {batch} at {time}, which is after now, {now}",
                batch=position.batch,
                time=moment(of),
                now=moment(today.now),
            )
            raise InputError([InputProblem(cause, ("positions",))])
    state = state_at(today, log_of(today, plan))
    if problems := list(_orders_that_cannot_be_followed(state, plan)):
        raise InputError(problems)
    require_reports_to_agree(state)
    return state


def require_reports_to_agree(state: YardState) -> None:
    """One that is remembered may be at odds with a new one."""
    believed = tuple(report for own in state.reports.values() for report in own)
    for fault in position_faults(state.today, Plan(batches=(), positions=believed)):
        cause = _("{fault}. One that is cleared is remembered, so give the true one", fault=fault.message)
        raise InputError([InputProblem(cause, ("positions",))])


def _orders_that_cannot_be_followed(state: YardState, plan: Plan) -> Iterator[InputProblem]:
    arrivals, whole = {batch.id: batch.arrival for batch in state.today.batches}, whole_orders(plan)
    reported, seen = {report.batch for report in state.log.reports}, set[str]()
    ordered = arrivals.keys() & latest_orders(state.log).keys()
    for index, planned in enumerate(plan.batches):
        name, has_begun = planned.id, planned.steps and planned.steps[0].enter < state.now
        is_followed = name in state.at_now and name in state.orders and state.orders[name].steps == whole[name].steps
        if has_begun and name in seen:
            yield InputProblem(_("{batch} is in the plan twice", batch=name), ("batches", index))
        elif has_begun and not is_followed and name in ordered and name not in reported and arrivals[name] < state.now:
            cause = _(
                "{batch} is under way, but its steps do not follow a route {route} of this yard",
                batch=name,
                route=planned.route,
            )
            yield InputProblem(cause, ("batches", index))
        seen.add(name)


def warnings_about_files(state: YardState, old: Plan) -> Iterator[str]:
    """About what may be a slip in the instance or the time that was given, rather than news."""
    moment = clock_of(state.today).moment
    if state.now < old.moment:
        yield _(
            "now, {now}, is before the {time} at which the plan was made, so what it did between is planned again",
            now=moment(state.now),
            time=moment(old.moment),
        )
    yield from forgotten_closures(state.today, old, state.now)
    for batch in (batch for batch in state.log.gone if batch.id not in state.at_now and batch.id in state.orders):
        yield _(
            "{batch} is no longer listed, but has not finished under today's facts; unless it is cancelled, list it",
            batch=batch.id,
        )


def warnings_for(state: YardState, new: Plan) -> list[str]:
    warnings = [*passed_over(state.today, state.passed_over()), *closed_before_the_hand_over(state.today)]
    warnings += [*dict.fromkeys(surprises_in(state)), *_halted(state, new)]
    frozen = frozen_in(state)
    if thawed := [name for name in orders_in(state, 0).broken_by(state.ahead(new)) if name in frozen]:
        warnings.append(_("no plan keeps every frozen order, so that of {batches} is changed", batches=listed(thawed)))
    return warnings


def _halted(state: YardState, new: Plan) -> Iterator[str]:
    followers = state.simulation.followers
    stands = {stand.batch for stand in new.stands if stand.resource not in followers[stand.batch].run.stands}
    stands = {name for name in stands if not followers[name].itinerary.taken_up}
    if not stands or not (stands := stands - deviations(state).keys()):
        return
    for journey in (one for one in whole_journeys(state, new) if one.batch.id in stands):
        visit = journey.visits[state.at_now[journey.batch.id].place - journey.first]
        if visit.leave > max(visit.done, state.now):
            yield _(
                "{batch} is to stand on {resource} until {time}, since it cannot go on as ordered",
                batch=journey.batch.id,
                resource=visit.resource.id,
                time=clock_of(state.today).moment(visit.leave),
            )


def orders_in(state: YardState, change_cost: int) -> Orders:
    """What is left of the orders in force, as the solver takes them."""
    latest, batches, listing, left_out = latest_orders(state.log), {}, [], []
    for batch in (batch for batch in state.standing.batches if batch.finished is None):
        order, run, one = latest.get(batch.id), state.orders.get(batch.id), state.at_now.get(batch.id)
        if order and order.left_out:
            left_out.append(batch.id)
        if order is None or order.route is None or order.left_out:
            continue
        listing.append(PlannedBatch(id=batch.id, route=order.route, steps=order.steps))
        if run and run.steps == order.steps and (one or not run.first):
            has_departed = run.first or (one and one.has_departed)
            batches[batch.id] = Order(order.route, None if has_departed else order.steps[0].leave)
    last_jobs = [job for job in state.log.jobs if job.issued == state.log.issues[-1]]
    matched = matched_jobs(state.simulation.instance.closures, last_jobs).items()
    jobs = {index: job for index, job in matched if index not in state.jobs and index < len(state.today.closures)}
    placed = tuple(PlacedJob(resource=job.resource, start=job.start, end=job.end) for job in jobs.values())
    left = state.ahead(Plan(batches=tuple(listing))).model_copy(
        update={"closures": placed, "left_out": tuple(left_out) or None}
    )
    return Orders(left, batches, {index: job.start for index, job in jobs.items()}, change_cost)


def frozen_in(state: YardState, freeze: int | None = None) -> list[str]:
    """The batches that are ordered to leave within `freeze`, or should have left. It defaults to the instance's."""
    freeze = state.today.freeze if freeze is None else freeze
    orders = state.orders.items()
    return [name for name, run in orders if freeze and run.steps and run.steps[0].leave < state.now + freeze]


def plan_from(
    state: YardState,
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
        ahead = thawing_fewest(instance, orders, budget, method, ahead)
    if ahead.status == "infeasible" and any(not batch.may_stand for batch in instance.batches):
        instance = state.standing
        ahead = thawing_fewest(instance, orders, budget, method)
    if ahead.status == "infeasible":
        instance, ahead = _explained(state, orders, budget, best_effort)
    kept = _as_ordered(state.instance, orders, ahead, best_effort)
    if kept is None and ahead.status == "unknown" and (delayed := carried_on(state)):
        kept = _as_ordered(state.instance, replace(orders, plan=delayed), ahead, best_effort)
    if kept is not None:
        instance, ahead = state.instance, kept

    broken = orders.broken_by(ahead)
    facts = recorded(state.today) | {"method": method, "change_cost": orders.change_cost}
    new = with_past(state, instance, ahead.model_copy(update=facts))
    if ahead.objective is None:
        return new
    its_state = state.under(new)
    verdict = verdict_on(its_state, new, position_faults(state.today, new))
    clashes = (*state.simulation.guesses.values(), *state.simulation.contradictions)
    if clashes and (faults := undeclared_faults(verdict, new)):
        cause = _(
            "no past agrees with the report of {batches}; correct it, or say where the batches near it are: {fault}",
            batches=listed(sorted({clash.batch for clash in clashes})),
            fault=faults[0].message,
        )
        raise InputError(cause)
    require_sound(verdict, new)
    journeys = whole_journeys(its_state, new)
    outcome = {
        "change_penalty": orders.fees(instance, ahead),
        "frozen": tuple(sorted(orders.frozen.difference(broken))),
        "changes": tuple(changes_in(state, orders, new)),
        "moved_jobs": tuple(moved_jobs(state, orders, new)),
    }
    return annotated(state.today, new, journeys, whole_waits(its_state, new, journeys)).model_copy(update=outcome)


def _as_ordered(instance: Instance, orders: Orders, found: Plan, best_effort: bool) -> Plan | None:
    """What is left of the orders, if they still hold and the plan that was found is no better.

    Under best effort, orders hold even if they leave batches out or overrun limits.
    """
    old = as_best_effort(instance, orders.plan)
    if old is None or orders.fees(instance, old) or orders.thawed_by(old) or (any(given_up(old)) and not best_effort):
        return None
    if found.objective is not None and (given_up(found), rank(instance, orders, found)) < (
        given_up(old),
        (0, old.objective),
    ):
        return None
    if any(given_up(old)):
        is_proved = found.sacrifice_proved and given_up(found) == given_up(old)
        reasons = {name: getattr(found, name) for name in _REASONS} | {"sacrifice_proved": bool(is_proved)}
        return old.model_copy(update=reasons)
    status = "optimal" if found.bound == old.objective else "feasible"
    return Plan(
        batches=old.batches, closures=old.closures, status=status, objective=old.objective, bound=found.bound or 0
    )


def _explained(state: YardState, orders: Orders, budget: Budget, best_effort: bool) -> tuple[Instance, Plan]:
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
    return state.instance, smooth.model_copy(update={name: getattr(plan, name) for name in _REASONS})
