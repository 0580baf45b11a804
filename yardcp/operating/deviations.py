"""Where the past differs from what the last orders listed, and why."""

from collections.abc import Iterator
from typing import NamedTuple

from yardcp.checker.faults import Fault
from yardcp.model.instance import clock_of
from yardcp.model.language import _, later
from yardcp.model.stay import FOR_GOOD
from yardcp.model.words import called
from yardcp.operating.batch_at_now import BatchAtNow
from yardcp.operating.follower import Hindrance
from yardcp.operating.ordered_runs import OrderedRun, shared_steps
from yardcp.operating.state import YardState

_RULES_AND_REASONS = {
    "arrival": ("arrival", later("it arrives only at {arrival}")),
    "closure": ("closure", later("{resource} was closed")),
    "work": ("duration", later("its work on {resource} takes another time")),
    "batch": ("capacity", later("{other} was ahead of it for {resource}")),
    "changeover": ("changeover", later("the changeover on {resource} had not ended")),
    "locomotive": ("locomotives", later("no locomotive was free")),
    "report": ("now", later("a report has it elsewhere")),
    "displaced": ("capacity", later("{other} is reported in its place; if it was not, correct that report")),
    "orders": ("now", later("under today's facts, the orders issued before had it do otherwise")),
}


class Deviation(NamedTuple):
    """A batch's first move that was not as listed: it was to enter, or else to leave, the `resource` at `time`."""

    resource: str
    time: int
    is_entering: bool
    why: Hindrance


def deviations(state: YardState) -> dict[str, Deviation]:
    """Those of today's batches, by name."""
    orders = (
        (one, state.orders[batch.id])
        for batch, one in state.listed()
        if batch.id in state.orders and one.is_route_known
    )
    return {one.follower.id: found for one, order in orders if (found := _first_deviation(state, one, order))}


def _first_deviation(state: YardState, one: BatchAtNow, order: OrderedRun) -> Deviation | None:
    follower, shared = one.follower, shared_steps(order.route, one.follower.run.route)
    for move, is_entering, resource, listed in _listed_moves(one, order, shared):
        real = one.time_of(move)
        if real != listed and (listed < state.now or real is not None):
            why = _displacement(state, follower.id, move) or _reason(one, move, listed, real)
            return Deviation(resource, listed, is_entering, why)
    others = order.steps[max(0, shared - order.first) :]
    if others and one.has_entered and one.place >= shared:  # It has gone another way.
        why = Hindrance("report" if follower.itinerary.reports else "orders")
        return Deviation(others[0].resource, others[0].enter, True, why)
    return None


def _listed_moves(one: BatchAtNow, order: OrderedRun, shared: int) -> Iterator[tuple[int, bool, str, int]]:
    """Each move, whether it enters its resource, and its time: from where the batch is known until it parts ways."""
    follower, moves = one.follower, one.follower.moves
    taken_up = follower.itinerary.reports[0].now if follower.itinerary.taken_up else -FOR_GOOD
    has_parted = one.has_entered and one.place >= shared
    end = shared if has_parted else len(follower.passages)
    for place, step in enumerate(order.steps, order.first):
        if follower.first_place <= place < end:
            real, following = one.time_of(moves.entering(place)), order.steps[place - order.first + 1 :]
            is_from_a_hand_over = place == order.first and real is not None and real <= step.enter <= 0
            if not is_from_a_hand_over:
                yield moves.entering(place), True, step.resource, max(step.enter, taken_up)
            is_one_move = moves.stride == 1 and following and following[0].enter == step.leave and place + 1 < end
            if not is_one_move and (following or not order.stays):
                yield moves.leaving(place), False, step.resource, max(step.leave, taken_up)


def _displacement(state: YardState, name: str, move: int) -> Hindrance | None:
    for guess, clash in state.simulation.guesses.items():
        is_cause = guess.number >= move if guess.kind == "by" else (guess.kind, guess.number) == ("after", move)
        if guess.batch == name and is_cause:
            return Hindrance("displaced", clash.resource, clash.batch)
    return None


def _reason(one: BatchAtNow, move: int, listed: int, real: int | None) -> Hindrance:
    follower, moves = one.follower, one.follower.moves
    is_reported = any(time < FOR_GOOD for time in follower.reported_by[move:])
    is_late, place = real is None or real > listed, moves.left_by(move)
    if move == moves.first and follower.batch.arrival > listed:
        return Hindrance("arrival")
    if why := next((why for time, why in follower.hindrances[move] if is_late and time >= listed), None):
        return why
    if follower.times.not_before[move] > listed or (is_reported and not is_late):
        return Hindrance("report")
    stay = None if place is None else follower.stays.get(place)
    if place is None or stay is None or not (stay.done > listed or move == moves.last):
        return Hindrance("orders")
    closure = next((stop for stop in stay.stops if is_late and stop.kind == "closure"), None)
    return (
        Hindrance("closure", closure.resource) if closure else Hindrance("work", follower.passages[place].resource.id)
    )


def as_fault(state: YardState, name: str, deviation: Deviation) -> Fault:
    clock, resources = clock_of(state.today), {resource.id: resource for resource in state.today.yard.resources}
    why = deviation.why
    rule, reason = _RULES_AND_REASONS[why.cause]
    facts = {
        "batch": name,
        "resource": called(resources[deviation.resource]),
        "time": clock.moment(deviation.time),
        "reason": _(
            reason,
            arrival=clock.moment(state.at_now[name].follower.batch.arrival),
            resource=why.resource and called(resources[why.resource]),
            other=why.other or _("an earlier batch"),
        ),
    }
    if deviation.is_entering:
        message = _("{batch} was to enter {resource} at {time}, but {reason}", **facts)
    else:
        message = _("{batch} was to leave {resource} at {time}, but {reason}", **facts)
    batches = tuple(filter(None, (name, why.other)))
    return Fault(
        rule=rule, message=message, batches=batches, resource=why.resource or deviation.resource, time=deviation.time
    )
