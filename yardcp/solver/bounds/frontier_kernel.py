"""Partial schedules that grow by one item at a time, as the proof and the beam both keep them.

A partial schedule is reduced to the time from which each *unit* is free. A resource has a unit for each batch
that it takes at once, kept sorted so that the first is free soonest. Its *score* is its cost above its items' least,
plus the worth of the time that is now past, plus the *hope* of each item left: the least excess that it can still have.
"""

from typing import NamedTuple

from yardcp.solver.bounds.sweep_kernel import BARRED, Grid, Outlook, total_at
from yardcp.solver.problem.data import LATEST
from yardcp.solver.problem.packed import NO_RESOURCE, Packed, clear_closures, run_cost
from yardcp.solver.run.native import Floats, Ints, Kernel

# Places in `counters`.
CHILDREN, WORK = range(2)
SLOTS = 62
"""The items that are done are the bits of a number."""
_PRIME = 2147483629
ALIKE_PLACES = 4
"""For each child, in the table that counts alike states. Unlike ones seldom share a place."""
_MOST_COMPARED = 200  # Or wide layers would take quadratic time. A dominated state that stays does no harm.


class Units(NamedTuple):
    """Items are appended in the order of a *key* moment of their shape. No later one holds a unit within its `lag`.

    The first `compared` units tell states apart, and the first `priced` have a worth. `first` is by resource, or -1.
    Of the states that those units do not tell apart, whatever their items, a layer has room for `most_alike`.
    """

    size: int
    compared: int
    priced: int
    most_alike: int
    first: Ints
    resource: Ints
    lag: Ints
    key_leg: Ints
    key: Ints


class States(NamedTuple):
    """`cost` is above the placed items' least; `parent`, `option` and `times` say how each state came about."""

    free: Ints
    now: Ints
    done: Ints
    cost: Floats
    parent: Ints
    option: Ints
    times: Ints


class Heap(NamedTuple):
    """The best children so far, worst on top, as a score and parent * options + option.

    No child that was dropped for lack of room scored below `dropped[0]`. The rest is room to work in.
    """

    room: int
    options: int
    score: Floats
    child: Ints
    dropped: Floats
    counters: Ints
    times: Ints
    free: Ints
    hopes: Floats
    table: Ints
    chain: Ints
    alike: Ints


def append(p: Packed, u: Units, s: States, state: int, item: int, option: int, times: Ints) -> bool:
    """Put in `times` the option's earliest run after the state's, if there is one within its limits."""
    shape, limits, free = p.shape[option], p.limits[option], state * u.size
    legs, first, after = p.legs[shape], p.holds_from[shape], p.holds_from[shape + 1]
    for leg in range(legs):
        times[leg] = p.earliest[limits + leg]
    times[u.key_leg[shape]] = max(times[u.key_leg[shape]], s.now[state] - u.key[shape])
    for hold in range(first, after):
        if u.first[p.resource[hold]] >= 0:
            leg = p.start_leg[hold]
            times[leg] = max(times[leg], s.free[free + u.first[p.resource[hold]]] - p.start[hold])
    clear_closures(p, item, option, times)
    fits: bool = times[legs] < LATEST
    for leg in range(legs):
        fits &= times[leg] <= p.latest[limits + leg]
    return fits


def take(p: Packed, g: Grid, u: Units, s: States, state: int, option: int, times: Ints, free: Ints, at: int) -> float:
    """Write the units after this run from `at` on. Returns the charge for the holds that have no unit."""
    shape, charge = p.shape[option], 0.0
    now = times[u.key_leg[shape]] + u.key[shape]
    for unit in range(u.size):
        free[at + unit] = max(s.free[state * u.size + unit], now + u.lag[unit])
    for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
        resource, end = p.resource[hold], times[p.end_leg[hold]] + p.end[hold]
        unit = u.first[resource]
        if unit < 0:
            charge += total_at(g, resource, end) - total_at(g, resource, times[p.start_leg[hold]] + p.start[hold])
            continue
        last = unit + p.capacity[resource] - 1
        while unit < last and free[at + unit + 1] < end:
            free[at + unit] = free[at + unit + 1]
            unit += 1
        free[at + unit] = max(free[at + unit], end)
    return charge


def spent(g: Grid, u: Units, free: Ints, at: int) -> float:
    """The worth of all the time that is now in the past, used or not."""
    worth = 0.0
    for unit in range(u.priced):
        worth += total_at(g, u.resource[unit], free[at + unit])
    return worth


def hope_of_group(p: Packed, u: Units, o: Outlook, group: int, free: Ints, at: int) -> float:
    """The least excess that a run of this group can still have."""
    resource, bucket = p.group_resource[group], 0.0
    unit = -1 if resource == NO_RESOURCE else u.first[resource]
    if unit >= 0 and free[at + unit] > o.first[group]:
        bucket = float(free[at + unit] - o.first[group]) / o.width[group]
    hope: float = o.onward[group * o.buckets + int(min(bucket, o.buckets - 1.0))]
    hope += o.beyond[group] * max(0.0, bucket - o.buckets)
    return hope


def hope_of_item(p: Packed, u: Units, o: Outlook, item: int, free: Ints, at: int) -> float:
    hope = BARRED
    for group in range(p.groups_from[item], p.groups_from[item + 1]):
        hope = min(hope, hope_of_group(p, u, o, group, free, at))
    return hope


def _sink(h: Heap, count: int, score: float, child: int) -> None:
    """Put this in place of the top."""
    place = 0
    while 2 * place + 1 < count:
        below = 2 * place + 1
        below += below + 1 < count and h.score[below + 1] > h.score[below]
        if h.score[below] <= score:
            break
        h.score[place], h.child[place], place = h.score[below], h.child[below], below
    h.score[place], h.child[place] = score, child


def push(h: Heap, score: float, child: int) -> None:
    place = h.counters[CHILDREN]
    if place == h.room:
        if score < h.score[0]:
            _sink(h, place, score, child)
        return
    h.counters[CHILDREN] += 1
    while place and h.score[(place - 1) >> 1] < score:
        above = (place - 1) >> 1
        h.score[place], h.child[place], place = h.score[above], h.child[above], above
    h.score[place], h.child[place] = score, child


def sort_children(h: Heap) -> int:
    """Put the best first, empty the table in which their states will be looked up, and count them."""
    children: int = h.counters[CHILDREN]
    for size in range(children - 1, 0, -1):
        score, child = h.score[size], h.child[size]
        h.score[size], h.child[size] = h.score[0], h.child[0]
        _sink(h, size, score, child)
    for place in range(children):
        h.table[place] = -1
    return children


def bar_for(h: Heap, cutoff: float) -> float:
    """What a child must score below to be kept."""
    bar: float = min(cutoff, h.score[0]) if h.counters[CHILDREN] == h.room else cutoff
    return bar


def run_excess(p: Packed, g: Grid, least: Floats, item: int, option: int, times: Ints) -> float:
    shape = p.shape[option]
    excess: float = run_cost(p, item, option, times[p.legs[shape]]) - least[item]
    for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
        excess += total_at(g, p.resource[hold], times[p.end_leg[hold]] + p.end[hold])
        excess -= total_at(g, p.resource[hold], times[p.start_leg[hold]] + p.start[hold])
    return excess


def bare_score(
    p: Packed, g: Grid, u: Units, least: Floats, s: States, h: Heap, state: int, item: int, option: int
) -> float:
    """The score, but for any hopes, of the state with the run in `h.times`. Leaves its units in `h.free`."""
    h.counters[WORK] += u.priced + u.size // 4
    score: float = s.cost[state] + run_cost(p, item, option, h.times[p.legs[p.shape[option]]]) - least[item]
    score += take(p, g, u, s, state, option, h.times, h.free, 0)
    return score + spent(g, u, h.free, 0)


def _is_dominated(u: Units, new: States, h: Heap, count: int, other: int) -> bool:
    """Whether a state in this chain has the same items done, no dearer and no later than state `count`."""
    for _ in range(_MOST_COMPARED):
        if other < 0:
            break
        h.counters[WORK] += 3
        if new.done[other] == new.done[count] and new.cost[other] <= new.cost[count]:
            unit = 0
            while unit < u.compared and new.free[other * u.size + unit] <= new.free[count * u.size + unit]:
                unit += 1
            if unit == u.compared and (u.compared < u.size or new.now[other] <= new.now[count]):
                return True
        other = h.chain[other]
    return False


def _look(u: Units, free: Ints, at: int) -> int:
    look = 0
    for unit in range(u.compared):
        look = (look + free[at + unit] % _PRIME) * 48271 % _PRIME
    return look


@Kernel
def select(
    p: Packed, g: Grid, u: Units, least: Floats, s: States, new: States, h: Heap, owner: Ints, slot_of: Ints, width: int
) -> float:
    """Make the best children into new states, and count them."""
    children, count = sort_children(h), 0
    for place in range(ALIKE_PLACES * children):
        h.alike[place] = 0
    for place in range(children):
        if count == width:
            h.dropped[0] = min(h.dropped[0], h.score[place])
            break
        state, option = h.child[place] // h.options, h.child[place] % h.options
        item, shape = owner[option], p.shape[option]
        append(p, u, s, state, item, option, h.times)
        new.cost[count] = s.cost[state] + run_cost(p, item, option, h.times[p.legs[shape]]) - least[item]
        new.cost[count] += take(p, g, u, s, state, option, h.times, new.free, count * u.size)
        new.now[count], new.done[count] = h.times[u.key_leg[shape]] + u.key[shape], s.done[state] | 1 << slot_of[item]
        bucket = new.done[count] % _PRIME * 48271 % children
        h.counters[WORK] += 80 + u.size
        look = _look(u, new.free, count * u.size) % (ALIKE_PLACES * children)
        if h.alike[look] == u.most_alike:
            h.dropped[0] = min(h.dropped[0], h.score[place])
        elif not _is_dominated(u, new, h, count, h.table[bucket]):
            h.alike[look] += 1
            h.chain[count], h.table[bucket] = h.table[bucket], count
            new.parent[count], new.option[count] = state, option
            for leg in range(p.legs[shape] + 1):
                new.times[count * p.stride + leg] = h.times[leg]
            count += 1
    if children == h.room:
        h.dropped[0] = min(h.dropped[0], h.score[children - 1])
    h.counters[CHILDREN] = 0
    return count
