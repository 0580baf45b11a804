"""One layer of the search of queues: every partial schedule takes the next task of some queue.

A partial schedule is a *row* of numbers: how many tasks each queue has given, the time from which each unit of each
resource is free, and what each resource with a changeover last held. Runs are only appended, so that is all that
later ones depend on.
"""

from typing import NamedTuple

from yardcp.solver.bounds.frontier_kernel import CHILDREN, WORK, Heap, bar_for, push, sort_children
from yardcp.solver.bounds.sweep_kernel import BARRED
from yardcp.solver.problem.data import LATEST
from yardcp.solver.problem.packed import Packed, clear_closures, run_cost
from yardcp.solver.run.native import Floats, Ints, Kernel

_PRIME = 2147483629


class Queues(NamedTuple):
    """The tasks of queue `q` are those of `task` from `tasks_from[q]` on. The first queue is emptied before any other.

    `ranked` has each task's options by dumper, the cheapest first, and `dumper` says by option which that is.
    `overrun_cost` is for each unit of time by which a run passes a limit.
    """

    queues: int
    tasks_from: Ints
    task: Ints
    ranked: Ints
    dumper: Ints
    overrun_cost: float
    # By task: its queue, its rank there, and the least that it can cost.
    queue: Ints
    rank: Ints
    least: Floats


class RowLayout(NamedTuple):
    """By resource, where it is in a row, or -1.

    Its `units` are sorted, so that the first is free soonest. At `changeover` are the last product, and the time from
    which another may follow. `sitter` is the task that is on the resource already, which no other can go ahead of.
    """

    size: int
    units: Ints
    changeover: Ints
    sitter: Ints


class Pools(NamedTuple):
    """Sets of units of which nearly every task needs one: first the dumpers, then perhaps the locomotives.

    A pool is imagined to serve the tasks that are left one by one, in the order of `task`, as far as `horizon` ahead.
    `release` and `pace` are by pool and then by `place` in that order: the first time at which the task can be served,
    and how long the whole pool takes over it. A unit's `product` is a place in the row, or -1.
    """

    pools: int
    horizon: int
    grain: int
    task: Ints
    place: Ints
    pool_of: Ints
    units_from: Ints
    unit: Ints
    product: Ints
    importance: Floats
    release: Floats
    pace: Floats
    # Room to work in, with `2 * horizon + 1` places for each pool.
    slack: Floats
    weight: Floats


class Layer(NamedTuple):
    """`cost` is above the least of the tasks that are placed; `parent` and `option` say how each row came about."""

    rows: Ints
    cost: Floats
    parent: Ints
    option: Ints


def _is_placed(q: Queues, rows: Ints, at: int, task: int) -> bool:
    placed: bool = q.rank[task] < rows[at + q.queue[task]]
    return placed


def _append(p: Packed, q: Queues, r: RowLayout, rows: Ints, at: int, task: int, option: int, times: Ints) -> float:
    """Put in `times` the option's earliest run after the row's, and return what that costs above the task's least."""
    shape, limits, product = p.shape[option], p.limits[option], p.product[task]
    legs, overrun = p.legs[shape], 0
    for leg in range(legs):
        times[leg] = p.earliest[limits + leg]
    for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
        resource = p.resource[hold]
        if r.units[resource] >= 0:
            free, last, sitter = rows[at + r.units[resource]], r.changeover[resource], r.sitter[resource]
            if last >= 0 and product > 0 and product != rows[at + last]:
                free = max(free, rows[at + last + 1])
            times[p.start_leg[hold]] = max(times[p.start_leg[hold]], free - p.start[hold])
            if sitter >= 0 and sitter != task and not _is_placed(q, rows, at, sitter):
                overrun += p.unload[option]
    clear_closures(p, task, option, times)
    for leg in range(legs):
        overrun += max(0, times[leg] - p.latest[limits + leg])
    cost: float = run_cost(p, task, option, times[legs]) - q.least[task] + q.overrun_cost * overrun
    return cost if times[legs] < LATEST else BARRED


def _take(p: Packed, r: RowLayout, task: int, option: int, times: Ints, rows: Ints, at: int) -> None:
    """Add the run's holds to the row."""
    shape = p.shape[option]
    for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
        resource, end = p.resource[hold], times[p.end_leg[hold]] + p.end[hold]
        if r.units[resource] >= 0:
            unit = at + r.units[resource]
            last = unit + p.capacity[resource] - 1
            while unit < last and rows[unit + 1] < end:
                rows[unit] = rows[unit + 1]
                unit += 1
            rows[unit] = max(rows[unit], end)
            if r.changeover[resource] >= 0 and p.product[task] > 0:
                rows[at + r.changeover[resource]] = p.product[task]
                rows[at + r.changeover[resource] + 1] = end + p.changeover[resource]


def _forecast(p: Packed, q: Queues, o: Pools, rows: Ints, at: int, taken: int, first: int, after: int) -> float:
    """The cost of the waits of the tasks that are left after `taken`, if the pools were free from the start.

    It leaves, for each of them, its weight and its `slack`: the time until which the pool can be busy without
    making it wait longer. Those never fall from one task to the next, and the list ends with an endless one.
    """
    cost = 0.0
    for pool in range(o.pools):
        count, clock, paced, waits = pool * (2 * o.horizon + 1), -BARRED, 0.0, 0.0
        full = count + 2 * o.horizon
        for place in range(first, after):
            task = o.task[place]
            if task != taken and count < full and not _is_placed(q, rows, at, task):
                release, pace = o.release[pool * p.tasks + place], o.pace[pool * p.tasks + place]
                clock = max(clock, release)
                o.slack[count], o.weight[count] = clock - paced, p.weight[task]
                waits += p.weight[task] * (clock - release)
                clock, paced, count = clock + pace, paced + pace, count + 1
        o.slack[count] = BARRED
        cost += o.importance[pool] * waits
    return cost


def _cost_of_being_busy(p: Packed, o: Pools, option: int, times: Ints, row: Ints) -> float:
    """What the forecast gains from the mean time at which each pool's units are free, after this run.

    A unit that stood idle before the run counts as free only from the run's start, or leaving it idle would look good.
    """
    cost, shape = 0.0, p.shape[option]
    for pool in range(o.pools):
        place, free, since = pool * (2 * o.horizon + 1), 0.0, times[0]
        for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
            if o.pool_of[p.resource[hold]] == pool:
                since = times[p.start_leg[hold]] + p.start[hold]
        for unit in range(o.units_from[pool], o.units_from[pool + 1]):
            free += max(row[o.unit[unit]], since)
        free /= o.units_from[pool + 1] - o.units_from[pool]
        while o.slack[place] < free:
            cost += o.importance[pool] * o.weight[place] * (free - o.slack[place])
            place += 1
    return cost


def _offer(
    p: Packed, q: Queues, r: RowLayout, o: Pools, s: Layer, h: Heap, state: int, task: int, option: int, base: float
) -> None:
    if option >= 0:
        score = base + _append(p, q, r, s.rows, state * r.size, task, option, h.times)
        for place in range(r.size):
            h.free[place] = s.rows[state * r.size + place]
        _take(p, r, task, option, h.times, h.free, 0)
        h.counters[WORK] += 20 + r.size // 4
        push(h, score + _cost_of_being_busy(p, o, option, h.times, h.free), state * h.options + option)


def _branch(
    p: Packed, q: Queues, r: RowLayout, o: Pools, s: Layer, h: Heap, state: int, task: int, base: float
) -> None:
    """Offer the task's two cheapest runs to each dumper."""
    place, after = p.options_from[p.groups_from[task]], p.options_from[p.groups_from[task + 1]]
    while place < after:
        dumper, best, second = q.dumper[q.ranked[place]], -1, -1
        least = second_least = bar_for(h, BARRED) - base
        while place < after and q.dumper[q.ranked[place]] == dumper:
            option, place = q.ranked[place], place + 1
            finish = p.earliest[p.limits[option] + p.legs[p.shape[option]]]
            if run_cost(p, task, option, finish) - q.least[task] < second_least:
                h.counters[WORK] += 8
                cost = _append(p, q, r, s.rows, state * r.size, task, option, h.times)
                if cost < least:
                    best, least, second, second_least = option, cost, best, least
                elif cost < second_least:
                    second, second_least = option, cost
        _offer(p, q, r, o, s, h, state, task, best, base)
        _offer(p, q, r, o, s, h, state, task, second, base)


def _mixed(number: int) -> int:
    number = (number % _PRIME + 1) * 48271 % _PRIME
    return number * number % _PRIME


def _likeness(q: Queues, o: Pools, rows: Ints, at: int) -> int:
    """A number that is the same for rows that have served the same tasks, and leave the dumpers in much the same state.

    It does not matter which dumper is in which state, nor how long before any task can start it came free.
    """
    likeness, start = 0, -LATEST
    for queue in range(q.queues):
        likeness = _mixed(likeness + rows[at + queue])
    for pool in range(o.pools):
        soonest = LATEST
        for unit in range(o.units_from[pool], o.units_from[pool + 1]):
            soonest = min(soonest, rows[at + o.unit[unit]])
        start = max(start, soonest)
    for unit in range(o.units_from[1]):
        product = rows[at + o.product[unit]] if o.product[unit] >= 0 else 0
        likeness += _mixed(_mixed(max(start, rows[at + o.unit[unit]]) // o.grain) + product)
    return likeness


def _is_known(h: Heap, likeness: int, count: int, buckets: int) -> bool:
    """Whether an earlier row has this likeness. If none has, later ones will find row `count`."""
    other = h.table[likeness % buckets]
    while other >= 0 and h.alike[other] != likeness:
        other = h.chain[other]
    if other < 0:
        h.alike[count], h.chain[count], h.table[likeness % buckets] = likeness, h.table[likeness % buckets], count
    known: bool = other >= 0
    return known


def _select(
    p: Packed, q: Queues, r: RowLayout, o: Pools, s: Layer, new: Layer, h: Heap, owner: Ints, width: int
) -> int:
    """Make the best children into rows, but only one of those that are alike."""
    children, count = sort_children(h), 0
    for place in range(children):
        if count < width:
            state, option = h.child[place] // h.options, h.child[place] % h.options
            task, at = owner[option], count * r.size
            new.cost[count] = s.cost[state] + _append(p, q, r, s.rows, state * r.size, task, option, h.times)
            for number in range(r.size):
                new.rows[at + number] = s.rows[state * r.size + number]
            new.rows[at + q.queue[task]] += 1
            _take(p, r, task, option, h.times, new.rows, at)
            new.parent[count], new.option[count] = state, option
            h.counters[WORK] += 40 + r.size // 4
            count += not _is_known(h, _likeness(q, o, new.rows, at), count, children)
    h.counters[CHILDREN] = 0
    return count


@Kernel
def serve_one_more(
    p: Packed,
    q: Queues,
    r: RowLayout,
    o: Pools,
    s: Layer,
    new: Layer,
    h: Heap,
    owner: Ints,
    served: int,
    states: int,
    width: int,
) -> float:
    """From rows with `served` tasks each, make up to `width` with one more, the most promising first. Counts them."""
    after = min(p.tasks, served + o.horizon)
    for state in range(states):
        at, first = state * r.size, served
        for queue in range(q.queues):
            head = q.tasks_from[queue] + s.rows[at + queue]
            if head < q.tasks_from[queue + 1]:
                first = min(first, o.place[q.task[head]])
        for queue in range(1 if served < q.tasks_from[1] else q.queues):
            head = q.tasks_from[queue] + s.rows[at + queue]
            if head < q.tasks_from[queue + 1] and (queue == 0 or o.place[q.task[head]] < after):
                h.counters[WORK] += o.pools * (after - first)
                base = s.cost[state] + _forecast(p, q, o, s.rows, at, q.task[head], first, after)
                _branch(p, q, r, o, s, h, state, q.task[head], base)
    return _select(p, q, r, o, s, new, h, owner, width)
