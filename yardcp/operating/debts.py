"""What batches that have moved on still owe: clearances, changeovers and locomotives."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from yardcp.model.instance import Batch, Instance, Owed
from yardcp.model.plan import Plan
from yardcp.operating.courses import tidied_away
from yardcp.operating.cut import Cut


def _changeovers(instance: Instance) -> dict[str | None, int]:
    return {resource.id: resource.changeover for resource in instance.yard.resources}


def _outstanding(instance: Instance, debts: Iterable[Owed]) -> list[Owed]:
    gaps = _changeovers(instance)
    return [one for one in debts if one.until + (gaps.get(one.resource, 0) if one.product else 0) > instance.now]


def left_by_deleted_rows(today: Instance, orders: Plan) -> list[Owed]:
    """Such a batch is taken to have kept its orders. What one of the shift before left is in the instance."""
    finished = {order.id for order in tidied_away(today, orders) if order.steps[-1].leave > 0}
    resources = {None, *_changeovers(today)}
    debts = (one for one in orders.debts if one.batch in finished and one.resource in resources)
    return _outstanding(today, (Owed(resource=one.resource, until=one.until, product=one.product) for one in debts))


def still_owed(
    today: Instance,
    cuts: Mapping[str, Cut],
    earlier: Iterable[Owed],
    off_route: Iterable[Batch],
    room: Mapping[str | None, int],
) -> Iterator[Owed]:
    """On a place that batches are known to fill, only a changeover can be owed, and only if they have no product."""
    products: dict[str | None, list[str | None]] = defaultdict(list)
    for batch in off_route:
        products[batch.at].append(batch.product)
    for cut in cuts.values():
        for name in cut.still_held():
            products[name].append(cut.train.batch.product)
    free, gaps = {name: count - len(products[name]) for name, count in room.items()}, _changeovers(today)
    debts = [*_outstanding(today, earlier), *(one for cut in cuts.values() for one in cut.owed(gaps))]
    for owed in sorted(debts, key=lambda one: -one.until):
        if free[owed.resource] > 0:
            free[owed.resource] -= room[owed.resource] > 1
            yield owed
        elif owed.product and gaps.get(owed.resource) and not any(products[owed.resource]):
            yield owed.replace(until=min(owed.until, today.now))
