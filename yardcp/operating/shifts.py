"""A dispatch's hand-over: the next shift, what is left of the orders, and the figures of what is settled."""

from typing import NamedTuple

from yardcp.checker.closures import closed_spans
from yardcp.checker.visits import journeys_of
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.figures import Tally, tallies
from yardcp.operating.replanning import orders_in
from yardcp.operating.state import YardState
from yardcp.planning.records import recorded
from yardcp.planning.solving import Judged, annotated, given_up
from yardcp.planning.waits import waits_of


class NextShift(NamedTuple):
    """A shift as it begins. `settled` has, by shift number, the figures of what the dispatch has forgotten."""

    dispatch: Dispatch
    instance: Instance
    orders: Plan
    settled: dict[int, Tally]


def next_shift(dispatch: Dispatch, now: int) -> NextShift:
    whole = dispatch.whole_state(now)
    shorter, figures = dispatch.settled_before(whole), dict[int, Tally]()
    if shorter.log.settled is not None and shorter is not dispatch:
        figures, whole = tallies(dispatch, whole, shorter.log.settled), shorter.whole_state(now)
    following = shorter.handed_over(whole)
    shift = following.shift_at(0)
    orders = _orders_left(shift)
    needs_a_plan = dispatch.has_unissued_news or orders.objective is None
    return NextShift(following.model_copy(update={"needs_a_plan": needs_a_plan}), shift.today, orders, figures)


def _orders_left(shift: YardState) -> Plan:
    """As a plan for the shift's instance alone. It has no objective if it no longer holds."""
    instance, left = shift.today, orders_in(shift, 0).plan
    plain = Plan(batches=left.batches, closures=left.closures, status="feasible", **recorded(instance))
    orders = Judged.against(instance, plain.replace(left_out=left.left_out)).as_best_effort()
    if orders is None:
        return plain.replace(left_out=left.left_out)
    if not any(given_up(orders)):
        orders = plain.replace(objective=orders.objective)
    journeys = journeys_of(instance, orders)
    return annotated(instance, orders, journeys, waits_of(instance, orders, journeys, closed_spans(instance, orders)))
