"""Without a desk, the log travels in the plan, and the news is however today's instance differs from it."""

from collections.abc import Iterator

from yardcp.model.instance import Batch, Instance
from yardcp.model.plan import Log, LoggedOwed, Plan, Position
from yardcp.model.positions import is_as_handed_over, position_of, reports_in
from yardcp.operating.log import (
    expected_finish,
    latest_orders,
    with_name_freed,
    with_orders,
    with_row_gone,
    without_batches,
)
from yardcp.operating.released import log_of_released


def log_of(today: Instance, plan: Plan, *, is_issued: bool = True) -> Log:
    """The log at the instance's `now`, with the plan's own orders if it `is_issued`. Both count from one start."""
    log = plan.log or log_of_released(today, plan)
    log = log.model_copy(update={"reports": (*log.reports, *plan.positions)})
    if is_issued:
        log = _no_later_than(today.now, with_orders(log, plan, unlisted={batch.id for batch in log.gone}))
    is_handed_over = today.handed_over is not None or any(batch.past for batch in today.batches)
    if is_handed_over and not (log.spans_hand_over and log.start == 0):
        log = _from_the_hand_over(today, log, plan.moment)
    log = _with_todays_rows(today, log)
    return log.model_copy(
        update={"reports": (*log.reports, *_new_reports(today, log)), "owed": tuple(_owed(today, log))}
    )


def _no_later_than(now: int, log: Log) -> Log:
    """For a `now` before the plan's own, whose orders then hold from now."""
    if log.issues[-1] <= now:
        return log
    last_jobs = (job.replace(issued=now) for job in log.jobs if job.issued == log.issues[-1])
    changes = {
        "issues": (*(issued for issued in log.issues if issued < now), now),
        "orders": tuple(order.replace(issued=now) if order.issued > now else order for order in log.orders),
        "jobs": (*(job for job in log.jobs if job.issued < now), *last_jobs),
        "reports": tuple(report.replace(now=now) if report.now > now else report for report in log.reports),
    }
    return log.model_copy(update=changes)


def _from_the_hand_over(today: Instance, log: Log, planned_at: int) -> Log:
    """The instance stands alone, so the last shift's orders count only from time 0, and for those that it left."""
    inside = {batch.id: batch for batch in today.batches if batch.past and (batch.past[-1].enter or 0) <= 0}
    if log.start < 0:
        stayed = {name for name, batch in inside.items() if batch.arrival <= 0}
        entered = {name for name, one in latest_orders(log).items() if one.steps and one.steps[0].enter < 0}
        log = without_batches(log, (entered | {batch.id for batch in log.gone}) - stayed)
        changes = {
            "jobs": tuple(job for job in log.jobs if job.issued >= min(0, planned_at) and job.start >= 0),
            "reports": tuple(report for report in log.reports if report.now > 0),
            "closures": (),
            "owed": (),
            "settled": 0,
            "spans_hand_over": False,
        }
        log = log.model_copy(update=changes)
    reported = {report.batch for report in log.reports if report.now <= 0}
    unseen = inside.keys() - reported if log.start < 0 or planned_at <= 0 else set()
    handed = (_as_handed_over(today, batch) for name, batch in inside.items() if name in unseen)
    return log.model_copy(update={"reports": (*handed, *log.reports)})


def _as_handed_over(today: Instance, batch: Batch) -> Position:
    """Where it was at time 0, even if its position has been typed over since."""
    if is_as_handed_over(today, batch):
        return Position(batch=batch.id, now=0, **position_of(batch))
    there, left = batch.past[-1], today.handed_over.remaining.get(batch.id) if today.handed_over else None
    done = 0 if left == 0 and there.leave is None else there.leave
    return Position(batch=batch.id, now=0, at=there.resource, since=there.enter, remaining=left or None, done=done)


def _with_todays_rows(today: Instance, log: Log) -> Log:
    """A row may have been deleted, put back, or given to a new batch that arrives after the old one finished."""
    rows, gone = {batch.id: batch for batch in today.batches}, {batch.id for batch in log.gone}
    for name, order in latest_orders(log).items():
        is_over = name in gone or (order.steps and order.steps[-1].leave <= 0)
        finish = expected_finish(log, name) if is_over and name in rows else None
        if finish is not None and rows[name].arrival >= finish and not rows[name].past:
            log = with_name_freed(log, name, rows)[0]
    log = log.model_copy(update={"gone": tuple(batch for batch in log.gone if batch.id not in rows)})
    for batch in log.batches:
        if batch.id not in rows:
            log = with_row_gone(log, batch, today.now)
    return log


def _new_reports(today: Instance, log: Log) -> Iterator[Position]:
    """A position that is just as it was last given is old news."""
    last = {report.batch: position_of(report) for report in log.reports if not report.assumed}
    derived = {batch.id for batch in today.batches if log.spans_hand_over and is_as_handed_over(today, batch)}
    for report in reports_in(today):
        if report.batch not in derived and last.get(report.batch) != position_of(report):
            yield report


def _owed(today: Instance, log: Log) -> Iterator[LoggedOwed]:
    """What is newly owed bars batches from now on. What a hand-over left has always done so."""
    resources = {None, *(resource.id for resource in today.yard.resources)}
    yield from (owed for owed in log.owed if owed.inherited and owed.resource in resources)
    known = {owed.resource: owed.since for owed in reversed(log.owed) if not owed.inherited}
    exactly = {(owed.resource, owed.until): owed.since for owed in log.owed if not owed.inherited}
    for owed in () if log.spans_hand_over else today.owed:
        since = known.get(owed.resource, None if today.handed_over or log.settled == 0 else today.now)
        yield LoggedOwed(**dict(owed), since=exactly.get((owed.resource, owed.until), since))
