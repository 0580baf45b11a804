"""How a new plan differs from the orders, and why."""

from collections.abc import Iterator, Sequence
from typing import Any

from yardcp.checker.faults import Fault
from yardcp.model.listing import whole_orders
from yardcp.model.plan import Change, MovedJob, Plan, PlannedBatch
from yardcp.operating.deviations import deviations
from yardcp.operating.log import latest_orders
from yardcp.operating.state import YardState
from yardcp.solver.problem.orders import Orders

_CAUSES_BY_RULE = {
    "arrival": "arrival",
    **dict.fromkeys(("closure", "pause"), "closure"),
    "duration": "work",
    "halt": "held-up",
    **dict.fromkeys(
        ("parking", "dumper", "route", "length", "max-entry-delay", "depart-after", "depart-at", "deadline"), "limit"
    ),
    **dict.fromkeys(("wrong-steps", "now"), "report"),
}


def count_of_changes(plan: Plan) -> int:
    """How many orders the plan does not keep."""
    return sum(not change.kept for change in plan.changes or ()) + sum(not job.kept for job in plan.moved_jobs)


def changes_in(state: YardState, orders: Orders, faults: Sequence[Fault], new: Plan) -> list[Change]:
    """Those that a crew must be told of come first. The `faults` are those of what is left of the orders."""
    now, planned = state.now, whole_orders(new)
    finished = {batch.id for batch in (*state.standing.batches, *state.log.gone) if batch.finished is not None}
    before = {
        name: PlannedBatch(id=name, route=order.route, steps=order.steps)
        for name, order in latest_orders(state.log).items()
        if order.route and not order.left_out
    }
    causes, changes = _causes(state, faults), []
    for name in (batch.id for batch in new.batches if batch.id not in finished):
        was, batch = before.pop(name, None), planned[name]
        if was is None:
            changes.append(Change(batch=name, change="added", new_route=batch.route, new_finish=batch.steps[-1].leave))
        elif (was.route, _future(was, now)) != (batch.route, _future(batch, now)):
            gains = batch.steps[-1].leave < was.steps[-1].leave
            cause = causes.get(name, {"cause": "gain" if gains else "room"})
            departure = orders.batches[name].departure if name in orders.batches else None
            changes.append(Change.model_validate(_moved(was, batch, departure, now) | cause))
    for name, was in before.items():
        if name not in finished:
            changes.append(Change(batch=name, change="removed", old_route=was.route, old_finish=was.steps[-1].leave))
    return sorted(changes, key=lambda change: change.kept)


def _future(batch: PlannedBatch, now: int) -> list[tuple[str, int, int]]:
    return [(step.resource, max(now, step.enter), step.leave) for step in batch.steps if step.leave > now]


def _moved(was: PlannedBatch, batch: PlannedBatch, departure: int | None, now: int) -> dict[str, Any]:
    first, old_first = batch.steps[0], was.steps[0]
    moved: dict[str, Any] = {
        "batch": batch.id,
        "change": "retimed" if was.route == batch.route else "rerouted",
        "old_route": was.route,
        "new_route": batch.route,
        "old_finish": was.steps[-1].leave,
        "new_finish": batch.steps[-1].leave,
    }
    if departure is not None and first.enter >= now and first.enter != old_first.enter:
        moved |= {"old_entry": old_first.enter, "new_entry": first.enter}
    if departure is not None and (first.leave < departure or (first.leave > departure and len(batch.steps) > 1)):
        moved |= {"old_departure": departure, "new_departure": first.leave}
    return moved


def _causes(state: YardState, faults: Sequence[Fault]) -> dict[str, dict[str, Any]]:
    """By batch, why its order could not have stood even if no other had changed."""
    causes: dict[str, dict[str, Any]] = {}
    for fault in reversed(faults):
        if fault.rule in _CAUSES_BY_RULE and fault.batches:
            order = state.orders.get(fault.batches[0])
            # One that would stand on its last step has less work there than its order allowed for.
            is_done_early = fault.rule == "halt" and order and order.route.steps[-1].resource == fault.resource
            cause = "work" if is_done_early else _CAUSES_BY_RULE[fault.rule]
            causes[fault.batches[0]] = {"cause": cause, "resource": fault.resource}
    deviated = deviations(state)
    for batch, one in state.listed():
        stops = one.follower.stays[one.place].stops if one.has_entered else ()
        closure = next((stop for stop in stops if stop.kind == "closure" and stop.end > state.now), None)
        if batch.id in deviated:
            why = deviated[batch.id].why
            is_own = why.cause in ("arrival", "closure", "work", "report")
            causes[batch.id] = {"cause": why.cause if is_own else "held-up", "resource": why.resource}
        elif closure and causes.get(batch.id, {}).get("cause") in ("work", "held-up"):
            causes[batch.id] = {"cause": "closure", "resource": closure.resource}
    return causes


def moved_jobs(state: YardState, orders: Orders, new: Plan) -> Iterator[MovedJob]:
    for index, job in state.placed_jobs(new).items():
        if orders.jobs.get(index, job.start) != job.start:
            yield MovedJob(resource=job.resource, old_start=orders.jobs[index], new_start=job.start)
