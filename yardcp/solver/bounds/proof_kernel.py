"""One layer of the proof: every partial schedule takes each item left, on each of its options.

Only a score rules a child out. Scores never fall from parent to child, so the cheap tests come first.
"""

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
from yardcp.solver.problem.packed import Packed
from yardcp.solver.run.native import Floats, Kernel


def _push_child(
    p: Packed,
    g: Grid,
    u: Units,
    o: Outlook,
    least: Floats,
    s: States,
    h: Heap,
    state: int,
    item: int,
    option: int,
    others: float,
    bar: float,
) -> None:
    """The run is in `h.times`, and `others` is the parent's hope for the other items."""
    score = others + bare_score(p, g, u, least, s, h, state, item, option)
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
            if done >> item & 1 or bare + hopes >= cutoff:
                continue
            others = hopes - h.hopes[item]
            for group in range(p.groups_from[item], p.groups_from[item + 1]):
                bar = bar_for(h, cutoff)
                if bare + others + hope_of_group(p, u, o, group, s.free, at) >= bar:
                    continue
                for option in range(p.options_from[group], p.options_from[group + 1]):
                    if bare + others + o.excess[option] >= bar:
                        continue
                    h.counters[WORK] += 10
                    fits = append(p, u, s, state, item, option, h.times)
                    if fits and bare + others + run_excess(p, g, least, item, option, h.times) < bar:
                        _push_child(p, g, u, o, least, s, h, state, item, option, others, bar)
        state += 1
    return state
