"""One layer of the proof: every partial schedule takes each item left, on each of its options.

Only a score rules a child out. Scores never fall from parent to child, so the cheap tests come first.
"""

from typing import NamedTuple

from yardcp.solver.bounds.frontier_kernel import (
    WORK,
    Heap,
    States,
    Units,
    append,
    bar_for,
    bare_score,
    hope_of_group,
    hope_of_item,
    push,
    run_excess,
    spent,
)
from yardcp.solver.bounds.sweep_kernel import Grid, Outlook
from yardcp.solver.problem.data import NEVER
from yardcp.solver.problem.packed import Packed, run_cost
from yardcp.solver.run.native import Floats, Ints, Kernel


class Elders(NamedTuple):
    """By item, the twin that must come first, or -1, if the item's own key is at `from_key` or later."""

    twin: Ints
    from_key: Ints


class Listed(NamedTuple):
    """The options that are tried, group by group."""

    options_from: Ints
    option: Ints


class Siblings(NamedTuple):
    """Children of one state by one item. Most routes differ only off the units, and would flood the heap."""

    room: int
    size: Ints
    free: Ints
    now: Ints
    cost: Floats


def _is_outdone(u: Units, kin: Siblings, h: Heap, now: int, cost: float) -> bool:
    """Whether a sibling is no dearer and no later than the child whose units are in `h.free`. If not, it joins them."""
    count = kin.size[0]
    for other in range(count):
        h.counters[WORK] += 2
        if kin.cost[other] <= cost and kin.now[other] <= now:
            unit = 0
            while unit < u.size and kin.free[other * u.size + unit] <= h.free[unit]:
                unit += 1
            if unit == u.size:
                return True
    if count < kin.room:
        kin.size[0], kin.now[count], kin.cost[count] = count + 1, now, cost
        for unit in range(u.size):
            kin.free[count * u.size + unit] = h.free[unit]
    return False


def _push_child(
    p: Packed,
    g: Grid,
    u: Units,
    o: Outlook,
    least: Floats,
    s: States,
    h: Heap,
    kin: Siblings,
    state: int,
    item: int,
    option: int,
    others: float,
    bar: float,
) -> None:
    """The run is in `h.times`, and `others` is the parent's hope for the other items."""
    shape = p.shape[option]
    score = others + bare_score(p, g, u, least, s, h, state, item, option)
    now, cost = h.times[u.key_leg[shape]] + u.key[shape], run_cost(p, item, option, h.times[p.legs[shape]])
    if score >= bar or _is_outdone(u, kin, h, now, cost):
        return
    for other in range(p.items):
        if score < bar and other != item and not s.done[state] >> other & 1:
            score += hope_of_item(p, u, o, other, h.free, 0) - h.hopes[other]
            h.counters[WORK] += 3
    if score < bar:
        push(h, score, state * h.options + option)


@Kernel
def branch_all(
    p: Packed,
    g: Grid,
    u: Units,
    o: Outlook,
    least: Floats,
    s: States,
    h: Heap,
    kin: Siblings,
    listed: Listed,
    elders: Elders,
    cutoff: float,
    state: int,
    states: int,
    work: int,
) -> float:
    """Push the children that score below `cutoff`, from `state` on until there has been this much work."""
    while state < states and h.counters[WORK] < work:
        at, done, hopes = state * u.size, s.done[state], 0.0
        bare = s.cost[state] + spent(g, u, s.free, at)
        h.counters[WORK] += u.priced + 6 * p.items
        for item in range(p.items):
            h.hopes[item] = 0.0 if done >> item & 1 else hope_of_item(p, u, o, item, s.free, at)
            hopes += h.hopes[item]
        for item in range(p.items):
            has_elder = elders.twin[item] >= 0 and not done >> elders.twin[item] & 1
            too_late = elders.from_key[item] if has_elder else NEVER
            if done >> item & 1 or bare + hopes >= cutoff or s.now[state] >= too_late:
                continue
            others = hopes - h.hopes[item]
            for group in range(p.groups_from[item], p.groups_from[item + 1]):
                bar = bar_for(h, cutoff)
                if bare + others + hope_of_group(p, u, o, group, s.free, at) >= bar:
                    continue
                kin.size[0] = 0
                for place in range(listed.options_from[group], listed.options_from[group + 1]):
                    option = listed.option[place]
                    if bare + others + o.excess[option] >= bar:
                        continue
                    h.counters[WORK] += 10
                    shape = p.shape[option]
                    fits = append(p, u, s, state, item, option, h.times)
                    fits &= h.times[u.key_leg[shape]] + u.key[shape] < too_late
                    if fits and bare + others + run_excess(p, g, least, item, option, h.times) < bar:
                        _push_child(p, g, u, o, least, s, h, kin, state, item, option, others, bar)
        state += 1
    return state


def _holds_within(p: Packed, heeded: Ints, inner: int, outer: int) -> bool:
    """Whether at the same times the inner shape holds no more of the heeded resources than the outer one."""
    for hold in range(p.holds_from[inner], p.holds_from[inner + 1]):
        if heeded[p.resource[hold]]:
            other = p.holds_from[outer]
            while other < p.holds_from[outer + 1] and p.resource[other] != p.resource[hold]:
                other += 1
            if other == p.holds_from[outer + 1]:
                return False
            if p.start_leg[hold] < p.start_leg[other] or p.start[hold] < p.start[other]:
                return False
            if p.end_leg[hold] > p.end_leg[other] or p.end[hold] > p.end[other]:
                return False
    return True


def _stands_in(p: Packed, heeded: Ints, first_leg: Ints, option: int, other: int) -> bool:
    """Whether the option can take any times of the other, on the legs that matter, and holds and costs no more."""
    shape, legs = p.shape[option], p.legs[p.shape[option]]
    if legs != p.legs[p.shape[other]] or p.fee[option] > p.fee[other]:
        return False
    if p.unload[option] != p.unload[other] or p.pauses[option] != p.pauses[other]:
        return False
    for leg in range(first_leg[shape], legs):
        own, others = p.limits[option] + leg, p.limits[other] + leg
        if p.earliest[own] > p.earliest[others] or p.latest[own] < p.latest[others]:
            return False
    return _holds_within(p, heeded, shape, p.shape[other])


@Kernel
def list_options(
    p: Packed, heeded: Ints, first_leg: Ints, marks: Ints, kind: Ints, is_open: Ints, listed: Listed
) -> float:
    """List each group's open options, but for those for which an earlier one can stand in.

    By shape, `first_leg` is the first that has a heeded hold, and `marks` has a bit set for each such resource.
    Only shapes of one `kind` stand in for each other.
    """
    count = 0
    for group in range(p.groups_from[p.items]):
        listed.options_from[group] = first = count
        for option in range(p.options_from[group], p.options_from[group + 1]):
            place = first if is_open[option] else count + 1
            while place < count:
                other = listed.option[place]
                may_fit = not marks[p.shape[other]] & ~marks[p.shape[option]]
                if (
                    may_fit
                    and kind[p.shape[other]] == kind[p.shape[option]]
                    and _stands_in(p, heeded, first_leg, other, option)
                ):
                    break
                place += 1
            if place == count:
                listed.option[count] = option
                count += 1
    listed.options_from[p.groups_from[p.items]] = count
    return count
