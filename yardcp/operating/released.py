"""The log of a plan that has none: one written by hand, or by a release up to 0.3.0."""

from yardcp.model.instance import Instance, Owed
from yardcp.model.listing import whole_orders
from yardcp.model.plan import Debt, IssuedOrder, Log, LoggedOwed, Plan
from yardcp.operating.log import orders_of


def log_of_released(today: Instance, plan: Plan) -> Log:
    """Such a plan lists the past as if it had been ordered so, and keeps apart the orders that were not kept."""
    listed, orders = {order.batch: order for order in orders_of(plan)}, list[IssuedOrder]()
    ends = {route.id: route.steps[-1].resource for route in today.yard.all_routes()}
    replaced: dict[str, int] = {}
    for old in sorted(plan.superseded, key=lambda old: old.until):
        issued = replaced.get(old.id, old.steps[0].enter if old.steps else old.until)
        stands = listed[old.id].stands if old.id in listed and old.id in replaced else ()
        left_out = not old.steps or old.steps[-1].resource != ends.get(old.route)
        facts = {"route": old.route, "steps": old.steps, "left_out": left_out, "stands": stands}
        orders.append(IssuedOrder(batch=old.id, issued=issued, **facts))
        replaced[old.id] = old.until
    orders += [listed[name].replace(issued=until) for name, until in replaced.items() if name in listed]
    return Log(
        issues=tuple(sorted({old.until for old in plan.superseded})),
        orders=tuple(orders),
        reports=tuple(report for old in plan.superseded for report in old.positions),
        owed=tuple(_owed(today, plan)),
        start=min([0, *(order.steps[0].enter for order in listed.values() if order.steps)]),
    )


def _owed(today: Instance, plan: Plan) -> list[LoggedOwed]:
    """A batch whose row is gone cannot be followed without its facts, so it is taken to have kept its orders."""
    listed = {*(batch.id for batch in today.batches), *(plan.left_out or ())}
    gone = {
        name for name, one in whole_orders(plan).items() if name not in listed and 0 < one.steps[-1].leave <= today.now
    }
    debts: list[Owed | Debt] = [
        *(one for one in plan.owed if one not in today.owed),
        *(one for one in plan.debts if one.batch in gone),
    ]
    return [
        LoggedOwed(resource=one.resource, until=one.until, product=one.product, since=today.now, inherited=True)
        for one in debts
    ]
