"""Writing orders into a log, and reading them back.

A log has the reports and each set of orders with the time at which it was issued. With today's facts, that is all
from which the past is worked out, so no earlier account of the past can outlive a correction.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count

from yardcp.model import limits
from yardcp.model.instance import Batch, Closure
from yardcp.model.listing import whole_orders
from yardcp.model.plan import IssuedJob, IssuedOrder, Log, Plan, Position
from yardcp.planning.records import followed_facts


def latest_orders(log: Log) -> dict[str, IssuedOrder]:
    return {order.batch: order for order in log.orders}


def with_orders(log: Log, plan: Plan, unlisted: Collection[str] = ()) -> Log:
    """The log once the plan is issued. A batch that it does not list loses its order, unless it is in `unlisted`."""
    now = plan.moment
    log = without_unused_orders(log, now)
    latest, orders = latest_orders(log), {order.batch: order for order in orders_of(plan)}
    for name in [name for name in latest if name not in orders and name not in unlisted]:
        orders[name] = IssuedOrder(batch=name, issued=now)
    changed = [
        order
        for name, order in orders.items()
        if name not in latest or latest[name].model_copy(update={"issued": now}) != order
    ]
    jobs = (*(job for job in log.jobs if job.issued != now), *jobs_of(plan))
    issues = tuple(sorted({*log.issues, now}))
    return log.model_copy(update={"issues": issues, "orders": (*log.orders, *changed), "jobs": jobs})


def orders_of(plan: Plan) -> Iterator[IssuedOrder]:
    going_on = {batch.id for batch in plan.batches} | {one.batch for one in plan.positions if one.finished is not None}
    whole, now = whole_orders(plan), plan.moment
    for name, one in whole.items():
        stands, left_out = tuple(stand.resource for stand in plan.stands if stand.batch == name), name not in going_on
        yield IssuedOrder(batch=name, issued=now, route=one.route, steps=one.steps, left_out=left_out, stands=stands)
    yield from (IssuedOrder(batch=name, issued=now, left_out=True) for name in plan.left_out or () if name not in whole)


def jobs_of(plan: Plan) -> list[IssuedJob]:
    """With the job that each is for, unless the plan does not say or its list has been edited."""
    windows: Sequence[Closure | None] = plan.log.windows if plan.log else ()
    if [window and window.resource for window in windows] != [job.resource for job in plan.closures]:
        windows = [None] * len(plan.closures)
    pairs = zip(plan.closures, windows, strict=True)
    return [IssuedJob(**dict(job), issued=plan.moment, window=window) for job, window in pairs]


def without_unused_orders(log: Log, now: int) -> Log:
    """For orders that are replaced now. A batch's only order has moved nothing if it has not yet fallen due."""
    counts, reported = Counter(order.batch for order in log.orders), {report.batch for report in log.reports}
    used = (
        order
        for order in log.orders
        if counts[order.batch] > 1 or order.batch in reported or (order.steps and order.steps[0].enter < now)
    )
    return log.model_copy(update={"orders": tuple(used)})


def matched_jobs(closures: Sequence[Closure], issued: Sequence[IssuedJob]) -> dict[int, IssuedJob]:
    """One set of orders for jobs, by the index of today's job. A window or a duration may have changed since."""
    matched, left = dict[int, IssuedJob](), list(issued)
    for wanted in range(3, -1, -1) if issued else ():
        for index, job in enumerate(closures):
            if job.duration and index not in matched:
                found = next((order for order in left if _likeness(job, order) == wanted), None)
                if found:
                    matched[index] = left.pop(left.index(found))
    return dict(sorted(matched.items()))


def _likeness(job: Closure, order: IssuedJob) -> int:
    """From 3, for the very job that was placed, down to -1 for one that the order cannot be for."""
    if order.resource != job.resource:
        return -1
    is_as_long, fits = order.end - order.start == job.duration, job.start <= order.start <= order.end <= (job.end or 0)
    return 3 if order.window == job else 2 * is_as_long + fits - 1


def last_report(log: Log, name: str) -> Position | None:
    return next((report for report in reversed(log.reports) if report.batch == name), None)


def expected_finish(log: Log, name: str) -> int | None:
    """When a batch finishes by its last report, or else by its last order. None if it has no order to finish."""
    report = last_report(log, name)
    if report and report.finished is not None:
        return report.finished
    order = next((order for order in reversed(log.orders) if order.batch == name), None)
    return order.steps[-1].leave if order and order.steps and not order.left_out else None


def with_row_gone(log: Log, batch: Batch, now: int) -> Log:
    """For a batch that is no longer listed. If it has finished, it is still followed, for what it did to others."""
    finish = expected_finish(log, batch.id)
    if finish is None or finish > now:
        return log
    return log.model_copy(update={"gone": (*log.gone, followed_facts(batch).model_copy(update={"finished": now}))})


def with_name_freed(log: Log, name: str, taken: Collection[str]) -> tuple[Log, str]:
    """For a new batch with the name of an old one. The old one's history goes under the other name that is given."""
    used = {*taken, *(order.batch for order in log.orders), *(report.batch for report in log.reports)}
    other = unused_name(name, {name, *used})
    renamed = {
        field: tuple(
            one.model_copy(update={key: other}) if getattr(one, key) == name else one for one in getattr(log, field)
        )
        for field, key in (("orders", "batch"), ("reports", "batch"), ("batches", "id"), ("gone", "id"))
    }
    return log.model_copy(update=renamed), other


def unused_name(name: str, used: Collection[str]) -> str:
    """The name itself, or else one like `L1 (2)`."""
    numbered = (f"{name[: limits.TEXT_LENGTH - 10]} ({number})" for number in count(1))
    return next(one for one in chain([name], numbered) if one not in used)


def without_batches(log: Log, names: Collection[str]) -> Log:
    return log.model_copy(
        update={
            "orders": tuple(order for order in log.orders if order.batch not in names),
            "reports": tuple(report for report in log.reports if report.batch not in names),
            "gone": tuple(batch for batch in log.gone if batch.id not in names),
        }
    )
