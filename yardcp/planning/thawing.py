"""Where the frozen orders allow no plan: change as few of them as can be, and then cost least.

To *thaw* an order is to let it be changed. Each smallest set whose thawing allows a plan gets an ordinary search.
"""

from contextlib import suppress
from functools import cache, partial

from yardcp.checker.verdict import judge, require_sound
from yardcp.model import limits
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.planning.conflict import shrunk
from yardcp.solver.problem.orders import Orders
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.search import Method, Search, impossible_orders, is_feasible, least_alone, search

Names = frozenset[str]

_SPARING_SECONDS_PER_BATCH = 0.01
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
    first = _sparing_the_frozen(instance, rest, budget)
    if first.objective is None:
        return first.replace(bound=None if first.status == "infeasible" else 0)
    choices, are_all = _smallest_thaws(instance, rest, budget.share(_CHOOSING_SHARE))
    choices, plans = choices or [Names(rest.thawed_by(first))], list[Plan]()
    for place, names in enumerate(choices):
        if not budget.spent():
            plans.append(search(instance, budget.share(1 / (len(choices) - place)), method, orders=rest.thawing(names)))
    best = min((one for one in (*plans, first) if one.objective is not None), key=partial(rank, instance, rest))
    thawed, total = rank(instance, rest, best)
    if are_all and len(plans) == len(choices) and thawed == len(choices[0]):
        bound = min(one.bound or 0 for one in plans)
        return best.model_copy(update={"bound": bound, "status": "optimal" if bound == total else "feasible"})
    return best.model_copy(update={"bound": least_alone(instance, budget.untimed()), "status": "feasible"})


def _sparing_the_frozen(instance: Instance, orders: Orders, budget: Budget) -> Plan:
    """Soon, some plan that thaws few: one for which they alone are dear to change. Only `infeasible` is a proof."""
    frozen = {name: orders.batches[name] for name in orders.frozen}
    dear = Search(instance, orders=Orders(orders.plan, frozen, {}, change_cost=limits.TIME))
    seconds = _SPARING_SECONDS_PER_BATCH * len(instance.batches)
    while (plan := dear.run(budget.share(0.5).at_most(seconds))).status == "unknown":
        if budget.spent() or budget.remaining() < seconds:
            plan = dear.run(budget)
            break
        seconds *= 4
    if plan.objective is not None:
        require_sound(judge(instance, plan), plan)
    return plan


def rank(instance: Instance, orders: Orders, plan: Plan) -> tuple[int, int]:
    """The frozen orders that it changes, and then its cost with the fees. Lower is better."""
    return len(orders.thawed_by(plan)), (plan.objective or 0) + orders.fees(instance, plan)


def _smallest_thaws(instance: Instance, orders: Orders, budget: Budget) -> tuple[list[Names], bool]:
    """Any sets found, all of one size, and whether they are proved to be all the smallest.

    The frozen orders must allow no plan. A *clash* is a set of orders that cannot all be kept, so every plan thaws one
    of them. Growing each set that fails by each order of a clash that it leaves whole therefore reaches every smallest
    set, and none larger comes first.
    """

    @cache
    def can_keep(names: Names) -> bool | None:
        return is_feasible(instance, budget.share(0.5), orders.thawing(orders.frozen - names))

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
                return found, bool(found) and is_sure
            level = sorted(larger, key=sorted)
    return [], False
