"""Simulated annealing on a list of items, each with an option.

The list becomes a schedule by giving each item in turn its earliest run among those before it. Limits may be
overrun at a price, so the search passes through schedules that are not valid. A *sweep* walks down the list,
trying moves that start at each place. A move is followed only until the runs after it are as they were,
so it costs the same in a long plan as in a short one; the end of the sweep gives the exact cost.
"""

from typing import NamedTuple

from yardcp.solver.problem.data import LATEST
from yardcp.solver.problem.packed import JOB, Packed, closed_until, delay_from, run_cost
from yardcp.solver.run.native import Floats, Ints, Kernel

# Places in `counters` and `records`.
PLACE, RANDOM, WORK, MOVES, SWEEPS = range(5)
BEST_OVERRUN, BEST_COST, SWEEP_OVERRUN, SWEEP_COST = range(4)

LUCK_STEPS = 1024
NO_ROOM = 1e15
"""The overrun of an item that a closure bars for good."""
HARD = 1e4
"""How many units of a wish's overrun count as one of a limit's."""
_ABSENT = -LATEST


class Tuning(NamedTuple):
    """`doubt` is how far behind a move may fall before it is given up; `penalty` is for a unit of overrun.

    With `first_options`, each item takes the best of that many of its options.
    """

    first_temperature: float
    last_temperature: float
    doubt: float
    penalty: float
    makespan: int
    moves_per_place: int
    reach: int
    settled_after: int
    changeover: int
    routes_tried: int
    detour_percent: int
    first_options: int


class Board(NamedTuple):
    """Each resource's holds by the items placed so far, in order of end."""

    first: Ints
    after: Ints
    start: Ints
    end: Ints
    product: Ints
    entry: Ints
    line_front: Ints
    front_before: Ints


class Runs(NamedTuple):
    """By item."""

    option: Ints
    times: Ints
    cost: Floats
    overrun: Floats


class State(NamedTuple):
    """`wanted` is, by item, the group from which a move wants it to choose anew, or -1.

    `soonest_entry` is, by place, the first entry of any item from there on, as of the last sweep.
    """

    order: Ints
    soonest_entry: Ints
    wanted: Ints
    current: Runs
    trial: Runs
    best: Runs
    best_order: Ints
    times: Ints
    counters: Ints
    records: Floats
    luck: Floats


def _below(s: State, limit: int) -> int:
    s.counters[RANDOM] = s.counters[RANDOM] * 48271 % 2147483647
    number: int = (s.counters[RANDOM] * limit) >> 31
    return number


def _crowded_until(b: Board, resource: int, start: int, end: int, capacity: int) -> int:
    """When the first stretch within the span that is at capacity eases, or else `start`."""
    first = after = b.after[resource]
    while first > b.first[resource] and b.end[first - 1] > start:
        first -= 1
    for one in range(first, after - capacity + 1):
        moment, count = min(b.end[one], end) - 1, 0
        for other in range(one, after):
            count += b.start[other] <= moment and b.product[other] != JOB
        if count >= capacity and b.start[one] <= moment:
            start = b.end[one]
            break
    return start


def _held_until(p: Packed, b: Board, resource: int, start: int, end: int, product: int) -> int:
    """The end of something in the way of this hold, or else `start`."""
    capacity, gap = p.capacity[resource], p.changeover[resource] * (product > 0)
    place, until = b.after[resource] - 1, start
    while place >= b.first[resource] and b.end[place] + gap > start:
        other = b.product[place]
        apart = gap if other > 0 and other != product else 0
        excludes = other != product if other == JOB or product == JOB else capacity == 1
        if excludes and b.start[place] < end + apart and b.end[place] + apart > start:
            until = b.end[place] + apart
            break
        place -= 1
    if until == start and product != JOB:
        if capacity > 1:
            until = _crowded_until(b, resource, start, end, capacity)
        if until == start:
            until = closed_until(p, resource, start, end)
    return until


def _fit(p: Packed, b: Board, s: State, item: int, option: int, entry: int, before: int) -> bool:
    """Put the option's earliest run in `s.times`, unless it cannot finish before `before`."""
    shape, times, product = p.shape[option], s.times, p.product[item]
    legs, first, after = p.legs[shape], p.holds_from[shape], p.holds_from[shape + 1]
    for leg in range(legs):
        times[leg] = p.earliest[p.limits[option] + leg]
    delay_from(p, option, times, 0, entry + p.approach[shape])
    hold, clear = first, 0
    while clear < after - first and times[legs] < before:
        s.counters[WORK] += 1
        start, end = times[p.start_leg[hold]] + p.start[hold], times[p.end_leg[hold]] + p.end[hold]
        until = _held_until(p, b, p.resource[hold], start, end, product) if start < end else start
        if until > start:
            if p.start[hold] == p.end[hold] and p.end_leg[hold] < legs:
                until = min(until, end)  # A hold that can shrink to nothing need not pass it.
            delay_from(p, option, times, p.start_leg[hold], until - p.start[hold])
            clear = 0
        else:
            clear += 1
            hold = hold + 1 if hold + 1 < after else first
    fits: bool = times[legs] < before
    return fits


def _entry_limit(b: Board, neighbour: Ints, item: int, otherwise: int) -> int:
    """The entry of the nearest placed item in one direction along the line."""
    other = neighbour[item]
    while other >= 0 and b.entry[other] == _ABSENT:
        other = neighbour[other]
    return otherwise if other < 0 else int(b.entry[other])


def _try_option(p: Packed, b: Board, s: State, t: Tuning, item: int, option: int, low: int, high: int) -> None:
    """Make it the item's trial run if it is the best so far. It should enter from `low` to `high`."""
    trial, times, shape = s.trial, s.times, p.shape[option]
    legs, limits, at = p.legs[shape], p.limits[option], item * p.stride
    before = LATEST if trial.overrun[item] or p.fee[option] < p.fee[trial.option[item]] else _finish(p, trial, item)
    if not _fit(p, b, s, item, option, low, before):
        return
    if legs > 1 and p.departure_leg[shape] and p.ahead[item] >= 0 and b.entry[p.ahead[item]] == _ABSENT:
        # It overtakes, so it enters as late as it can, to let the one ahead in first.
        latest = min(times[1], p.latest[limits], high + p.approach[shape], p.wishes[3 * item] + p.approach[shape])
        times[0] = max(times[0], latest)
    entry = times[0] - p.approach[shape]
    over = max(0, entry - high)
    for leg in range(legs):
        over = max(over, times[leg] - p.latest[limits + leg])
    overrun = HARD * over + max(0, entry - p.wishes[3 * item]) + max(0, times[legs] - p.wishes[3 * item + 2])
    overrun += max(0, times[p.departure_leg[shape]] + p.departure[shape] - p.wishes[3 * item + 1])
    cost = run_cost(p, item, option, times[legs])
    if cost + t.penalty * overrun < trial.cost[item] + t.penalty * trial.overrun[item]:
        trial.option[item], trial.cost[item], trial.overrun[item] = option, cost, overrun
        for leg in range(legs + 1):
            trial.times[at + leg] = times[leg]


def _choose(p: Packed, b: Board, s: State, t: Tuning, item: int, detour: bool) -> None:
    """Give the item its trial run: on its option, or on the best of a few from the group that is wanted."""
    option, group, trial = s.current.option[item], s.wanted[item], s.trial
    low, high = 0, LATEST
    if p.line[item] >= 0:
        low = _entry_limit(b, p.ahead, item, 0)
        if b.line_front[p.line[item]] > p.rank[item]:
            high = _entry_limit(b, p.behind, item, LATEST)
    trial.option[item], trial.cost[item], trial.overrun[item] = option, 0.0, NO_ROOM
    tries, keeps = 1 + _below(s, t.routes_tried) if group >= 0 else 1, group < 0
    while tries > 0:
        if not keeps:
            count = p.options_from[group + 1] - p.options_from[group]
            # The quickest come first, and are drawn more often.
            option = p.options_from[group] + _below(s, 1 + _below(s, count) if tries & 1 else count)
            tries = min(tries, 2 * count - 1)
        _try_option(p, b, s, t, item, option, low, high)
        tries -= 1
        if (
            keeps
            and detour
            and (trial.cost[item] > s.current.cost[item] or trial.overrun[item] > s.current.overrun[item])
        ):
            tries, group = t.routes_tried >> 1, p.group[option]
        keeps = False
    if t.first_options:
        first, after = p.options_from[p.groups_from[item]], p.options_from[p.groups_from[item + 1]]
        for option in range(first, after, 1 + (after - first) // t.first_options):
            _try_option(p, b, s, t, item, option, low, high)


def _place(p: Packed, b: Board, runs: Runs, item: int) -> None:
    if runs.overrun[item] >= NO_ROOM:
        return
    shape, at = p.shape[runs.option[item]], item * p.stride
    for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
        start, end = runs.times[at + p.start_leg[hold]] + p.start[hold], runs.times[at + p.end_leg[hold]] + p.end[hold]
        if start < end:
            resource = p.resource[hold]
            place = b.after[resource]
            b.after[resource] += 1
            while place > b.first[resource] and b.end[place - 1] > end:
                b.start[place], b.end[place], b.product[place] = (
                    b.start[place - 1],
                    b.end[place - 1],
                    b.product[place - 1],
                )
                place -= 1
            b.start[place], b.end[place], b.product[place] = start, end, p.product[item]
    if p.line[item] >= 0:
        b.entry[item], b.front_before[item] = runs.times[at] - p.approach[shape], b.line_front[p.line[item]]
        b.line_front[p.line[item]] = max(b.front_before[item], p.rank[item])


def _lift(p: Packed, b: Board, runs: Runs, item: int) -> None:
    """Undo the last `_place`."""
    if runs.overrun[item] >= NO_ROOM:
        return
    shape, at = p.shape[runs.option[item]], item * p.stride
    for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
        start, end = runs.times[at + p.start_leg[hold]] + p.start[hold], runs.times[at + p.end_leg[hold]] + p.end[hold]
        if start < end:
            resource = p.resource[hold]
            b.after[resource] -= 1
            place = last = b.after[resource]
            while b.end[place] != end:
                place -= 1
            for later in range(place, last):
                b.start[later], b.end[later], b.product[later] = (
                    b.start[later + 1],
                    b.end[later + 1],
                    b.product[later + 1],
                )
    if p.line[item] >= 0:
        b.entry[item], b.line_front[p.line[item]] = _ABSENT, b.front_before[item]


def _copy(p: Packed, source: Runs, target: Runs, item: int) -> None:
    target.option[item], target.cost[item] = source.option[item], source.cost[item]
    target.overrun[item] = source.overrun[item]
    for at in range(item * p.stride, item * p.stride + p.legs[p.shape[source.option[item]]] + 1):
        target.times[at] = source.times[at]


def _is_unchanged(p: Packed, s: State, item: int) -> bool:
    same: bool = s.trial.option[item] == s.current.option[item] and s.trial.overrun[item] == s.current.overrun[item]
    for at in range(item * p.stride, item * p.stride + p.legs[p.shape[s.trial.option[item]]]):
        same &= s.trial.times[at] == s.current.times[at]
    return same


def _finish(p: Packed, runs: Runs, item: int) -> int:
    finish: int = runs.times[item * p.stride + p.legs[p.shape[runs.option[item]]]]
    return finish


def _departure(p: Packed, runs: Runs, item: int) -> int:
    shape = p.shape[runs.option[item]]
    time: int = runs.times[item * p.stride + p.legs[shape] - 1] + min(0, p.departure[shape])
    return time


def _follow(p: Packed, b: Board, s: State, t: Tuning, first: int, last: int, allowed: float, detour: bool) -> bool:
    """Place the items from `first` on anew, after a change up to `last`. Keep that if it costs at most `allowed`.

    A move that alters no run would only scramble the list, so it is kept only when it tidies up, with nothing allowed.
    """
    doubt = allowed + t.doubt
    for place in range(first, min(p.items, last + 2 * t.reach)):
        doubt += t.penalty * s.current.overrun[s.order[place]]
    change, unchanged, place, disturbed_until, parked_until = 0.0, 0, first, 0, 0
    while place < p.items and (change <= doubt or place <= last):
        if unchanged >= t.settled_after and s.soonest_entry[place] >= parked_until:
            break
        item = s.order[place]
        _choose(p, b, s, t, item, detour and place <= last + t.reach)
        _place(p, b, s.trial, item)
        change += s.trial.cost[item] - s.current.cost[item]
        change += t.penalty * (s.trial.overrun[item] - s.current.overrun[item])
        if not _is_unchanged(p, s, item):
            unchanged, disturbed_until = 0, max(disturbed_until, _finish(p, s.trial, item), _finish(p, s.current, item))
            parked_until = max(parked_until, _departure(p, s.trial, item), _departure(p, s.current, item))
        elif place >= last and not disturbed_until:
            unchanged = t.settled_after
        elif (
            place > last
            and _finish(p, s.trial, item) - p.unload[s.trial.option[item]] >= disturbed_until + t.changeover
        ):
            unchanged += 1
        place += 1
    kept = change <= allowed and (disturbed_until > 0 or allowed == 0)
    while place > first:
        place -= 1
        item = s.order[place]
        _lift(p, b, s.trial, item)
        s.wanted[item] = -1
        if kept:
            _copy(p, s.trial, s.current, item)
    return kept


def _shift(order: Ints, source: int, target: int) -> None:
    item, step = order[source], 1 if target > source else -1
    while source != target:
        order[source] = order[source + step]
        source += step
    order[target] = item


def _group_on(p: Packed, item: int, other_option: int) -> int:
    """The item's group on the same resource as this option of another item, or -1."""
    for group in range(p.groups_from[item], p.groups_from[item + 1]):
        if p.group_resource[group] == p.group_resource[p.group[other_option]]:
            return group
    return -1


def _move(p: Packed, b: Board, s: State, t: Tuning, first: int, temperature: float) -> None:
    reach = t.reach if _below(s, 8) else 3 * t.reach
    last = min(p.items - 1, first + 1 + _below(s, 1 + _below(s, reach) if _below(s, 2) else reach))
    one, other, option = s.order[first], s.order[last], s.current.option
    pushes, pulls, swaps = 0, 1, 2
    reorder, reroute = _below(s, 4), _below(s, 8)
    moved = other if reorder == pulls else one
    if reorder > swaps:
        reroute = 3 + _below(s, 5)
    if reroute >= 6:
        s.wanted[one], s.wanted[other] = _group_on(p, one, option[other]), _group_on(p, other, option[one])
    elif reroute >= 3:
        groups = p.groups_from[moved + 1] - p.groups_from[moved]
        s.wanted[moved] = p.group[option[moved]] if reroute == 3 else p.groups_from[moved] + _below(s, groups)
        last = first if reorder > swaps else last
    source, target = (first, last) if reorder == pushes else (last, first)
    if reorder == swaps:
        s.order[first], s.order[last] = other, one
    elif reorder < swaps:
        _shift(s.order, source, target)
    s.counters[MOVES] += 1
    allowed = temperature * s.luck[_below(s, LUCK_STEPS)]
    if not _follow(p, b, s, t, first, last, allowed, _below(s, 100) < t.detour_percent):
        if reorder == swaps:
            s.order[first], s.order[last] = one, other
        elif reorder < swaps:
            _shift(s.order, target, source)


def _tidy(p: Packed, b: Board, s: State, t: Tuning, first: int) -> None:
    """Keep the list in order of time where that costs nothing, so that neighbours in it are rivals."""
    soonest = first
    for place in range(first + 1, min(p.items, first + 3 * t.reach)):
        if _departure(p, s.current, s.order[place]) < _departure(p, s.current, s.order[soonest]):
            soonest = place
    if soonest > first:
        _shift(s.order, soonest, first)
        if not _follow(p, b, s, t, first, soonest, 0.0, False):
            _shift(s.order, first, soonest)


def _end_sweep(p: Packed, b: Board, s: State, t: Tuning) -> None:
    cost, overrun, soonest, last = 0.0, 0.0, LATEST, 0
    for place in range(p.items - 1, -1, -1):
        item = s.order[place]
        _lift(p, b, s.current, item)
        overrun += s.current.overrun[item]
        if item < p.tasks:
            soonest = min(soonest, s.current.times[item * p.stride] - p.approach[p.shape[s.current.option[item]]])
        s.soonest_entry[place] = soonest
        cost += p.fee[s.current.option[item]] if t.makespan else s.current.cost[item]
        if t.makespan and item < p.tasks:
            last = max(last, _finish(p, s.current, item))
    cost += last
    s.records[SWEEP_OVERRUN], s.records[SWEEP_COST] = overrun, cost
    if overrun < s.records[BEST_OVERRUN] or (overrun == s.records[BEST_OVERRUN] and cost < s.records[BEST_COST]):
        s.records[BEST_OVERRUN], s.records[BEST_COST] = overrun, cost
        for item in range(p.items):
            _copy(p, s.current, s.best, item)
            s.best_order[item] = s.order[item]
    s.counters[PLACE] = 0
    s.counters[SWEEPS] += 1


@Kernel
def anneal(p: Packed, b: Board, s: State, t: Tuning, work: int, sweeps: int) -> float:
    """Go on until the counters reach this much work or this many sweeps. Without moves, it only places the list."""
    begun = s.counters[WORK]
    cooling = (t.last_temperature - t.first_temperature) / max(1, work - begun)
    while s.counters[WORK] < work and s.counters[SWEEPS] < sweeps:
        place = s.counters[PLACE]
        if t.moves_per_place:
            _tidy(p, b, s, t, place)
        for _ in range(t.moves_per_place):
            _move(p, b, s, t, place, t.first_temperature + cooling * (s.counters[WORK] - begun))
        item = s.order[place]
        _choose(p, b, s, t, item, False)
        if t.moves_per_place and not _is_unchanged(p, s, item):  # An earlier move reached further than it seemed to.
            _follow(p, b, s, t, place, place, 1e300, False)
        else:
            _copy(p, s.trial, s.current, item)
        _place(p, b, s.current, item)
        s.counters[WORK] += 1
        s.counters[PLACE] += 1
        if place + 1 == p.items:
            _end_sweep(p, b, s, t)
    return 0.0
