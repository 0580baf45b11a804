"""`replan`: plan again from the middle of a shift."""

import time
from collections.abc import Callable, Iterator

from yardcp.model.alignment import aligned
from yardcp.model.errors import InputError, InputProblem, tell
from yardcp.model.instance import Instance, clock_of, closed_before_the_hand_over, passed_over
from yardcp.model.language import _
from yardcp.model.listing import whole_orders
from yardcp.model.plan import PlacedJob, Plan, PlannedBatch
from yardcp.model.words import listed
from yardcp.operating.checking import position_faults
from yardcp.operating.deviations import deviations
from yardcp.operating.log import latest_orders, matched_jobs
from yardcp.operating.past import whole_journeys
from yardcp.operating.plan_log import log_of
from yardcp.operating.replanner import Replanner
from yardcp.operating.state import YardState, state_at
from yardcp.operating.surprises import forgotten_closures, surprises_in
from yardcp.planning.records import timed
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings, require_instance, require_moment
from yardcp.solver.problem.orders import Order, Orders
from yardcp.solver.run.budget import StopSignal
from yardcp.solver.run.garbage import seldom_collecting
from yardcp.solver.search import Method, Progress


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
    new = Replanner(state, orders, frozen_in(state), method, best_effort=best_effort, on_progress=on_progress).plan(
        budget
    )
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
