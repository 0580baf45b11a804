"""One layer of the beam: every partial schedule takes one more item, in the few ways that look best."""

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
    take,
)
from yardcp.solver.bounds.sweep_kernel import BARRED, Grid, Outlook
from yardcp.solver.problem.packed import Packed
from yardcp.solver.run.native import Floats, Ints, Kernel


class Menu(NamedTuple):
    """The items on offer, by slot, or -1. `ranked` has each group's options by excess, and `tried` of them count.

    Routes that differ in little would flood the beam, so only the best `kept` of a group go on.
    """

    slots: int
    item: Ints
    after_slot: Ints
    ranked: Ints
    tried: int
    least: Floats
    kept: int
    best_score: Floats
    best_option: Ints


def _best_of_group(
    p: Packed,
    g: Grid,
    u: Units,
    o: Outlook,
    m: Menu,
    s: States,
    h: Heap,
    state: int,
    item: int,
    group: int,
    bare: float,
    bar: float,
) -> int:
    """Put in the menu the group's best children whose bare scores are below `bar`, and count them."""
    first, kept = p.options_from[group], 0
    for place in range(first, min(first + m.tried, p.options_from[group + 1])):
        option = m.ranked[place]
        if bare + o.excess[option] >= bar:
            break
        h.counters[WORK] += 10
        if not append(p, u, s, state, item, option, h.times):
            continue
        if bare + run_excess(p, g, m.least, item, option, h.times) >= bar:
            continue
        score = bare_score(p, g, u, m.least, s, h, state, item, option)
        if score < bar:
            at = min(kept, m.kept - 1)
            kept = at + 1
            while at and m.best_score[at - 1] > score:
                m.best_score[at], m.best_option[at] = m.best_score[at - 1], m.best_option[at - 1]
                at -= 1
            m.best_score[at], m.best_option[at] = score, option
            if kept == m.kept:
                bar = m.best_score[kept - 1]
    return kept


def _offer_child(
    p: Packed,
    g: Grid,
    u: Units,
    o: Outlook,
    m: Menu,
    s: States,
    h: Heap,
    state: int,
    slot: int,
    option: int,
    score: float,
) -> None:
    """`score` has the parent's hopes, which can only grow."""
    bar = bar_for(h, BARRED)
    append(p, u, s, state, m.item[slot], option, h.times)
    take(p, g, u, s, state, option, h.times, h.free, 0)
    for other in range(m.slots):
        if score < bar and other != slot and m.item[other] >= 0 and not s.done[state] >> other & 1:
            score += hope_of_item(p, u, o, m.item[other], h.free, 0) - h.hopes[other]
            h.counters[WORK] += 3
    if score < bar:
        push(h, score, state * h.options + option)


@Kernel
def branch(
    p: Packed, g: Grid, u: Units, o: Outlook, m: Menu, s: States, h: Heap, state: int, states: int, work: int
) -> float:
    """Push the children of the states from `state` on, until there has been this much work. Returns the next state."""
    while state < states and h.counters[WORK] < work:
        at, done, hopes = state * u.size, s.done[state], 0.0
        bare = s.cost[state] + spent(g, u, s.free, at)
        h.counters[WORK] += u.priced + 6 * m.slots
        for slot in range(m.slots):
            waits = m.item[slot] >= 0 and not done >> slot & 1
            h.hopes[slot] = hope_of_item(p, u, o, m.item[slot], s.free, at) if waits else 0.0
            hopes += h.hopes[slot]
        for slot in range(m.slots):
            item, ahead, others = m.item[slot], m.after_slot[slot], hopes - h.hopes[slot]
            if item < 0 or done >> slot & 1 or (ahead >= 0 and not done >> ahead & 1):
                continue
            for group in range(p.groups_from[item], p.groups_from[item + 1]):
                bar = bar_for(h, BARRED) - others
                if bare + hope_of_group(p, u, o, group, s.free, at) < bar:
                    for place in range(_best_of_group(p, g, u, o, m, s, h, state, item, group, bare, bar)):
                        _offer_child(
                            p, g, u, o, m, s, h, state, slot, m.best_option[place], m.best_score[place] + others
                        )
        state += 1
    return state
