"""Where the frozen orders allow no plan: change as few of them as can be, and then cost least.

To *thaw* an order is to let it be changed. Each smallest set whose thawing allows a plan gets an ordinary search.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.planning.conflict import shrunk
from yardcp.solver.problem.orders import Orders
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.search import Method, impossible_orders, is_feasible, search

Names = frozenset[str]

_CHOOSING_SHARE = 0.6  # Of the time. The rest is for the searches.


def thawing_fewest(instance: Instance, orders: Orders, budget: Budget, method: Method, tried: Plan) -> Plan:
    """`tried` is the outcome of a search that kept them all, and stands unless it is infeasible.

    The bound is for the plans that change no more frozen orders than this one does.
    """
    if tried.status != "infeasible" or not orders.frozen:
        return tried
    forced = impossible_orders(instance, orders, budget.untimed())
    rest = orders.thawing(forced)
    plan = search(instance, budget, method, orders=rest) if forced else tried
    if plan.status != "infeasible" or not rest.frozen:
        return plan
    if is_feasible(instance, budget.share(0.5), rest.thawing(rest.frozen)) is False:
        return plan
    choices, are_all = _smallest_thaws(instance, rest, budget.share(_CHOOSING_SHARE))
    plans: list[Plan] = []
    for place, names in enumerate(choices):
        if not plans or not budget.spent():
            plans.append(search(instance, budget.share(1 / (len(choices) - place)), method, orders=rest.thawing(names)))
    best = min(plans, key=lambda one: (one.objective is None, rank(instance, orders, one)))
    if best.objective is None:
        return Plan(status="infeasible", batches=()) if best.status == "infeasible" else best.replace(bound=0)
    if are_all and len(plans) == len(choices):
        bound = min(one.bound or 0 for one in plans)
    else:  # With every order thawed, any choice is allowed.
        bound = search(instance, budget.at_most(0), "greedy", orders=rest.thawing(rest.frozen)).bound or 0
    is_proved = are_all and bound == rank(instance, orders, best)[1]
    return best.model_copy(update={"bound": bound, "status": "optimal" if is_proved else "feasible"})


def rank(instance: Instance, orders: Orders, plan: Plan) -> tuple[int, int]:
    """The frozen orders that it changes, and then its cost with the fees. Lower is better."""
    return len(orders.thawed_by(plan)), (plan.objective or 0) + orders.fees(instance, plan)


def _smallest_thaws(instance: Instance, orders: Orders, budget: Budget) -> tuple[list[Names], bool]:
    """Sets of one size, and whether they are proved to be all the smallest. The frozen orders must allow no plan.

    A *clash* is a set of orders that cannot all be kept, so every plan thaws one of them. Growing each set that fails
    by each order of a clash that it leaves whole therefore reaches every smallest set, and none larger comes first.
    """

    @cache
    def can_keep(names: Names) -> bool | None:
        return is_feasible(instance, budget.share(0.5), orders.thawing(orders.frozen - names))

    def is_too_few(thawed: Sequence[str]) -> bool:
        return not can_keep(orders.frozen.difference(thawed))

    enough, _is_minimal = shrunk(sorted(orders.frozen), is_too_few, budget)
    clashes, level = list[Names](), [Names()]
    with suppress(OutOfTime):
        while True:
            found, larger, is_sure = list[Names](), set[Names](), True
            for thawed in level:
                budget.require_time()
                clash, kept = next((one for one in clashes if one.isdisjoint(thawed)), None), orders.frozen - thawed
                if clash is None and thawed and (answer := can_keep(kept)) is not False:
                    found += [thawed] if answer else []
                    is_sure &= answer is True
                    continue
                if clash is None:
                    clash = Names(shrunk(sorted(kept), lambda names: can_keep(Names(names)), budget)[0])
                    clashes.append(clash)
                larger.update(thawed | {name} for name in clash)
            if found or not is_sure or not larger:
                return found or [Names(enough)], bool(found) and is_sure
            level = sorted(larger, key=sorted)
    return [Names(enough)], False
