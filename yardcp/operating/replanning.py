"""`replan`: plan again from the middle of a shift."""

import time
from collections.abc import Callable, Iterator, Sequence

from yardcp.checker.verdict import check
from yardcp.model.alignment import aligned, as_planned
from yardcp.model.errors import tell
from yardcp.model.instance import Instance
from yardcp.model.plan import Change, Plan, PlannedBatch
from yardcp.operating.history import History
from yardcp.planning.conflict import shrunk
from yardcp.planning.records import check_own, forgotten_closures, recorded, undeclared_faults
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings, require_instance, require_moment
from yardcp.planning.solving import annotated, explained
from yardcp.solver.run.budget import Budget, StopSignal
from yardcp.solver.search import Method, Progress, is_feasible, search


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
    on_progress: Callable[[Progress], None] | None = None,
    on_warning: Callable[[str], None] | None = None,
    stop: StopSignal | None = None,
) -> Plan:
    """The best plan for today's instance that keeps what `plan` did before `now`. Options are as in `solve`.

    A batch's `at` or `finished` overrides the old plan, and one that arrives at `now` or later has not entered.
    Where the old plan's past clashes with today's facts, the batches concerned stand where they are, with a warning.
    """
    require_instance(instance)
    require_moment(now)
    started, budget = time.monotonic(), Settings(time_limit, workers, seed, method).budget(stop)
    today = instance if now == instance.now else instance.replace(now=now)
    old = aligned(today, plan)
    history = History(today, old)
    unchanged = history.completed(old, [], with_jobs=False).model_copy(update={"left_out": None, "overruns": None})
    verdict, standing = check(today, unchanged), list[str]()

    def attempt() -> Plan:
        present, past = history.with_standing(standing)
        return search(present, budget, method, on_progress=on_progress, start_from=old, past=past)

    new = attempt()
    if new.status == "infeasible":
        standing, has_future = _fewest_standing(history, budget.share(0.6))
        new = attempt() if has_future else new
    if new.status == "infeasible":
        new = explained(history.with_standing(history.underway)[0], budget, best_effort=best_effort)
        new, standing = _with_harmless_past(history, new)
    new = history.completed(new, standing)
    if (
        verdict.valid
        and verdict.objective is not None
        and not standing
        and (new.objective is None or verdict.objective <= new.objective)
    ):
        status = "optimal" if new.bound == verdict.objective else "feasible"
        new = new.model_copy(
            update={"batches": old.batches, "closures": old.closures, "objective": verdict.objective, "status": status}
        )
    if new.objective is not None:
        check_own(today, new)
        planned = as_planned(today, new)
        new = annotated(planned, new).model_copy(update={"changes": tuple(_changes(planned, old, new))})
    warnings = (*forgotten_closures(today, old, now), *history.warnings(standing))
    tell(warnings, on_warning)
    facts = {
        "positions": new.positions,
        "warnings": warnings,
        "method": method,
        "seconds": round(time.monotonic() - started, 4),
    }
    return new.model_copy(update=recorded(today) | facts)


def _fewest_standing(history: History, budget: Budget) -> tuple[list[str], bool]:
    """Batches whose past must be let go for there to be a plan, and False if even all of them do not suffice."""

    def still_clashes(standing: Sequence[str]) -> bool | None:
        present, past = history.with_standing(standing)
        feasible = is_feasible(present, budget.share(0.5), past)
        return None if feasible is None else not feasible

    everyone = list(history.underway)
    if (clashes := still_clashes(everyone)) is not False:
        return everyone, clashes is None
    return shrunk(everyone, still_clashes, budget)[0], True


def _with_harmless_past(history: History, plan: Plan) -> tuple[Plan, list[str]]:
    """For a plan in which all stand: give their past back to those that go on as they were, and list the others."""
    clashes, old = history.clashes, {batch.id: batch for batch in history.old.batches}
    if plan.objective is None:
        return plan, [name for name in history.underway if name in clashes]
    new = {batch.id: batch for batch in plan.batches}
    kept = {
        name: old[name]
        for name, journey in history.underway.items()
        if name not in clashes
        and (_change(old[name], new[name], history.now) is None if name in new else journey.finish <= history.now)
    }
    standing = [name for name in history.underway if name not in kept]
    restored = plan.model_copy(update={"batches": tuple((new | kept).values())})
    if undeclared_faults(check(history.today, history.completed(restored, standing)), restored):
        return plan, list(history.underway)
    return restored, standing


def _changes(instance: Instance, old: Plan, new: Plan) -> Iterator[Change]:
    finished = {batch.id for batch in instance.batches if batch.finished is not None}
    before = {batch.id: batch for batch in old.batches if batch.steps and batch.id not in finished}
    for batch in new.batches:
        if (was := before.pop(batch.id, None)) is None:
            yield Change(batch=batch.id, change="added", new_route=batch.route, new_finish=batch.steps[-1].leave)
        elif change := _change(was, batch, instance.now):
            yield change
    for was in before.values():
        yield Change(batch=was.id, change="removed", old_route=was.route, old_finish=was.steps[-1].leave)


def _change(was: PlannedBatch, batch: PlannedBatch, now: int) -> Change | None:
    """A batch that is taken up in mid-shift has not changed for that alone."""

    def future(one: PlannedBatch) -> list[tuple[str, int, int]]:
        return [(step.resource, max(now, step.enter), step.leave) for step in one.steps if step.leave > now]

    if (was.route, future(was)) == (batch.route, future(batch)):
        return None
    moved = {"old_finish": was.steps[-1].leave, "new_finish": batch.steps[-1].leave}
    old_first, new_first = was.steps[0], batch.steps[0]
    if old_first.enter >= now and old_first.enter != new_first.enter:
        moved |= {"old_entry": old_first.enter, "new_entry": new_first.enter}
    if old_first.leave >= now and old_first.leave != new_first.leave and len(batch.steps) > 1:
        moved |= {"old_departure": old_first.leave, "new_departure": new_first.leave}
    kind = "retimed" if was.route == batch.route else "rerouted"
    return Change.model_validate(
        {"batch": batch.id, "change": kind, "old_route": was.route, "new_route": batch.route} | moved
    )
