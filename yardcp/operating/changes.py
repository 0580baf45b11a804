"""How a new plan differs from the orders, and why."""

from collections.abc import Iterator
from typing import Any

from yardcp.checker.verdict import judge
from yardcp.model.plan import Change, MovedJob, Plan, PlannedBatch
from yardcp.operating.courses import ordered_jobs, whole_orders
from yardcp.operating.lapses import bar_of
from yardcp.operating.state import State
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


def changes_in(state: State, orders: Orders, new: Plan) -> list[Change]:
    """Those that a crew must be told of come first."""
    assert state.reading is not None
    now, old, planned = state.today.now, state.reading.orders, whole_orders(new)
    finished = {batch.id for batch in state.instance.batches if batch.finished is not None}
    before = {batch.id: old[batch.id] for batch in state.reading.plan.batches if batch.steps}
    causes, changes = _causes(state, orders), []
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


def _causes(state: State, orders: Orders) -> dict[str, dict[str, Any]]:
    """By batch, why its order could not have stood even if no other had changed."""
    assert state.reading is not None
    causes: dict[str, dict[str, Any]] = {}
    for fault in reversed(judge(state.instance, orders.plan).faults):
        if fault.rule in _CAUSES_BY_RULE and fault.batches:
            order = state.reading.orders.get(fault.batches[0])
            # One that would stand on its last step has less work there than its order allowed for.
            is_done_early = fault.rule == "halt" and order and order.steps[-1].resource == fault.resource
            cause = "work" if is_done_early else _CAUSES_BY_RULE[fault.rule]
            causes[fault.batches[0]] = {"cause": cause, "resource": fault.resource}
    for name, cut in state.cuts.items():
        stops = cut.train.stays[cut.place].stops if cut.has_entered else ()
        closure = next((stop for stop in stops if stop.kind == "closure" and stop.end > cut.now), None)
        if bar := bar_of(state, cut):
            is_own = bar.cause in ("arrival", "closure", "work", "report")
            causes[name] = {"cause": bar.cause if is_own else "held-up", "resource": bar.resource}
        elif closure and causes.get(name, {}).get("cause") in ("work", "held-up"):
            causes[name] = {"cause": "closure", "resource": closure.resource}
    return causes


def moved_jobs(state: State, new: Plan) -> Iterator[MovedJob]:
    assert state.reading is not None
    before, after = ordered_jobs(state.today, state.reading.plan), ordered_jobs(state.today, new)
    for index, job in after.items():
        if index in before and index not in state.jobs and before[index].start != job.start:
            yield MovedJob(resource=job.resource, old_start=before[index].start, new_start=job.start)
