"""Each item alone, paying for the time that it holds resources: its cheapest runs, and all that are cheap enough.

Prices are constant within a cell of the grid, so a run's cost is linear in its times between *corners*, where
some hold starts or ends on the edge of a cell. The least cost over the corners is the least over all times.
"""

from typing import NamedTuple

from yardcp.solver.problem.data import LATEST
from yardcp.solver.problem.packed import JOB, Packed, cost_of, first_closure_after, run_cost, unload_from
from yardcp.solver.run.native import Floats, Ints, Kernel

BARRED = 1e200
"""So far above any cost that no price brings it down, and so far below the largest float that its sums stay finite."""
ESCAPE = -1
"""Stands for any run that ends past the grid, and is charged nothing."""


class Grid(NamedTuple):
    """`totals` has a row of `cells` + 1 for each resource: the price of holding it from `origin` to each edge."""

    origin: int
    step: int
    cells: int
    totals: Floats


class Scratch(NamedTuple):
    """Room to work on one option. By leg and corner: that leg's own cost, and the least for the legs before it."""

    size: int
    own: Floats
    earlier: Floats
    when: Ints
    corners: Ints
    times: Ints
    hull: Ints
    work: Ints


class Pool(NamedTuple):
    """For each item, `width` cheap runs. The first is never replaced; the last `fresh` are, in each sweep.

    An item whose first run is `ESCAPE` is settled, and is passed over.
    """

    width: int
    fresh: int
    option: Ints
    times: Ints
    dwell: Floats
    cost: Floats
    tag: Ints


class Sampling(NamedTuple):
    """One option in `near_every` is followed for `near` around the best run, and one in `far_every` all the way.

    Both are powers of two.
    """

    exact: int
    spin: int
    near: int
    near_every: int
    far_every: int
    block: int
    slack: float


def total_at(g: Grid, resource: int, time: int) -> float:
    since = min(max(time - g.origin, 0), g.cells * g.step)
    cell = since if g.step == 1 else since // g.step
    at = resource * (g.cells + 1) + cell
    total: float = g.totals[at]
    if since > cell * g.step:
        total += (g.totals[at + 1] - total) * (since - cell * g.step) / g.step
    return total


def _is_priced(g: Grid, resource: int) -> bool:
    priced: bool = g.totals[resource * (g.cells + 1) + g.cells] > 0
    return priced


def _add_corner(w: Scratch, count: int, offset: int) -> int:
    """Keep the offsets within a cell sorted and distinct."""
    place = 0
    while place < count and w.corners[place] < offset:
        place += 1
    if place < count and w.corners[place] == offset:
        return count
    for later in range(count, place, -1):
        w.corners[later] = w.corners[later - 1]
    w.corners[place] = offset
    return count + 1


def _all_corners(
    p: Packed, g: Grid, w: Scratch, item: int, option: int, origin: int, last: int, stay: int, count: int
) -> int:
    shape, legs = p.shape[option], p.legs[p.shape[option]]
    count = _add_corner(w, count, (last - origin) % g.step)
    if p.due[item] < LATEST:
        count = _add_corner(w, count, (p.due[item] - stay - origin) % g.step)
    for leg in range(p.limits[option], p.limits[option] + legs - 1):
        count = _add_corner(w, count, (p.earliest[leg] - origin) % g.step)
        count = _add_corner(w, count, (min(last, p.latest[leg]) - origin) % g.step)
    for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
        if _is_priced(g, p.resource[hold]):
            end = p.end[hold] + stay * (p.end_leg[hold] == legs)
            count = _add_corner(w, count, (g.origin - origin - p.start[hold]) % g.step)
            count = _add_corner(w, count, (g.origin - origin - end) % g.step)
    return count


def _charge(g: Grid, own: Floats, at: int, stride: int, count: int, resource: int, time: int, sign: float) -> None:
    """Add the resource's total at `time`, and at each later `step`, to `count` places."""
    cell = (time - g.origin) // g.step
    part, row = (time - g.origin - cell * g.step) / g.step, resource * (g.cells + 1)
    first = min(count, max(0, -cell))
    after = min(count, max(first, g.cells - cell))
    totals, source = g.totals, row + cell
    if stride == 1 and part == 0:  # The usual case, which becomes vector instructions.
        for n in range(first, after):
            own[at + n] += sign * totals[source + n]
    else:
        for n in range(first, after):
            own[at + n * stride] += sign * (totals[source + n] + part * (totals[source + n + 1] - totals[source + n]))
    for n in range(after, count):
        own[at + n * stride] += sign * totals[row + g.cells]


def _place_of(w: Scratch, count: int, time: int) -> int:
    """The first corner at this time or later."""
    low = 0
    while low < count:
        middle = (low + count) >> 1
        if w.when[middle] < time:
            low = middle + 1
        else:
            count = middle
    return low


def _bar(w: Scratch, leg: int, count: int, first: int, last: int) -> None:
    for place in range(_place_of(w, count, first), _place_of(w, count, last + 1)):
        w.own[leg * w.size + place] = BARRED


def _sweep(p: Packed, g: Grid, w: Scratch, item: int, option: int, first: int, last: int, stay: int, spin: int) -> int:
    """Fill the scratch space for runs that enter the last step from `first` to `last`, and count its corners.

    With a `spin` of 0 or more, only a few of the corners in each cell are taken.
    """
    shape, limits = p.shape[option], p.limits[option]
    legs = p.legs[shape]
    origin = p.earliest[limits] if legs > 1 else first
    w.corners[0], stride = 0, 1
    if g.step > 1:
        stride = _add_corner(w, 1, (first - origin) % g.step)
        if spin < 0:
            stride = _all_corners(p, g, w, item, option, origin, last, stay, stride)
        else:
            stride = _add_corner(w, stride, spin % g.step)
    cells = (last - origin) // g.step + 1
    count, top = cells * stride, (legs - 1) * w.size
    for corner in range(stride):
        for cell in range(cells):
            w.when[cell * stride + corner] = origin + cell * g.step + w.corners[corner]
    for leg in range(legs - 1):
        for place in range(count):
            w.own[leg * w.size + place] = 0.0
    weight, late_cost, arrival, due = p.weight[item], p.late_cost[item], p.arrival[item] - stay, p.due[item] - stay
    fee = p.fee[option]
    for place in range(count):
        w.own[top + place] = fee + weight * (w.when[place] - arrival) + late_cost * max(0, w.when[place] - due)
    for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
        resource, start, start_leg = p.resource[hold], p.start[hold], p.start_leg[hold]
        end, end_leg = p.end[hold] + stay * (p.end_leg[hold] == legs), min(p.end_leg[hold], legs - 1)
        if _is_priced(g, resource):
            w.work[0] += 2 * count * min(stride, 3)
            for corner in range(stride):
                time = origin + w.corners[corner]
                _charge(g, w.own, end_leg * w.size + corner, stride, cells, resource, time + end, 1.0)
                _charge(g, w.own, start_leg * w.size + corner, stride, cells, resource, time + start, -1.0)
        closure = first_closure_after(p, resource, origin + start)
        while closure < p.closed_from[resource + 1] and p.closed_start[closure] < last + end:
            if start < end and p.product[item] != JOB:
                # A run that just misses a closure must still have a corner on either side.
                low, high = p.closed_start[closure] - end + g.step, p.closed_end[closure] - start - g.step
                _bar(w, start_leg, count, low, high)
                _bar(w, end_leg, count, low, high)
            closure += 1
    for leg in range(legs):
        _bar(w, leg, count, -LATEST, (first if leg == legs - 1 else p.earliest[limits + leg]) - 1)
        _bar(w, leg, count, min(last, p.latest[limits + leg]) + 1, LATEST)
    for leg in range(1, legs):
        least = BARRED
        for place in range((leg - 1) * w.size, (leg - 1) * w.size + count):
            least = min(least, w.own[place] + w.earlier[place])
            w.earlier[place + w.size] = least
    w.work[0] += 1500 + 8 * count * legs
    return count


def _last_on_grid(p: Packed, g: Grid, w: Scratch, option: int) -> int:
    """Runs that enter their last step later than this escape."""
    shape = p.shape[option]
    corners = min(g.step, 4 + 2 * (p.legs[shape] + p.holds_from[shape + 1] - p.holds_from[shape]))
    last: int = min(
        g.origin + g.cells * g.step + p.approach[shape], p.earliest[p.limits[option]] + (w.size // corners - 1) * g.step
    )
    return last


def _last_affordable(p: Packed, item: int, option: int, most: float) -> int:
    """The last time to enter the last step at which dwell and the fee cost at most this."""
    last: int = p.latest[p.limits[option] + p.legs[p.shape[option]] - 1]
    if p.weight[item] > 0:
        # Each quotient is off by a rounding of the costs in it, which the caller's margin covers. Taking the lateness
        # off the first would leave its error in a time that may cost a million times as much.
        spare, on_time = most - p.fee[option], p.due[item] - p.arrival[item]
        dwell = spare / p.weight[item]
        if dwell > on_time:
            dwell = on_time + (spare - p.weight[item] * on_time) / (p.weight[item] + p.late_cost[item])
        finish = p.arrival[item] + int(min(max(dwell, -1.0), float(LATEST)))
        last = min(last, finish + 1 - p.unload[option])
    return last


def _narrow(p: Packed, g: Grid, w: Scratch, item: int, option: int, most: float) -> None:
    """Put in `w.hull` the first and last times to enter the last step that dwell and the busiest hold leave affordable.

    The answer is kept, under what it depends on, for the next options of the group.
    """
    shape, group = p.shape[option], p.group[option]
    hold, unload, hull = p.busiest[shape], p.unload[option], w.hull
    if hold < 0 or p.start_leg[hold] < p.legs[shape] - 1 or p.options_from[group + 1] - p.options_from[group] < 4:
        hull[0], hull[1], hull[2] = -LATEST, LATEST, -1
        return
    start, end = p.start[hold], p.end[hold] + unload * (p.end_leg[hold] == p.legs[shape])
    if hull[2] == group and hull[3] == start and hull[4] == end and hull[5] == unload:
        return
    hull[2], hull[3], hull[4], hull[5] = group, start, end, unload
    first, last = max(p.arrival[item], g.origin), g.origin + g.cells * g.step
    if p.weight[item] > 0:
        last = int(min(float(last), p.arrival[item] + most / p.weight[item] + 1))
    hull[0], hull[1] = last + 1, -LATEST
    for time in range(first, last + 1, g.step):
        charge = total_at(g, p.resource[hold], time + end) - total_at(g, p.resource[hold], time + g.step - 1 + start)
        if cost_of(p, item, time + unload) + charge <= most:
            hull[0], hull[1] = min(hull[0], time), time + g.step - 1
    if cost_of(p, item, last + 1 + unload) <= most:
        hull[1] = LATEST
    w.work[0] += 20 * (last - first) // g.step


def _stretch_end(p: Packed, w: Scratch, option: int, first: int, last: int) -> int:
    """`Option.stretches`, one at a time: `w.times` gets the first entry and its finish."""
    w.times[0] = first
    unload_from(p, option, w.times, 0)
    pause = p.pauses[option]
    while p.pause_start[pause] < LATEST:
        if p.pause_start[pause] >= w.times[1]:
            last = min(last, w.times[0] + p.pause_start[pause] - w.times[1])
        if p.pause_start[pause] > w.times[0]:
            last = min(last, p.pause_start[pause] - 1)
        pause += 1
    return last


def _price_pool(p: Packed, g: Grid, pool: Pool, item: int) -> int:
    """Cost the item's runs anew, move the dearest to the fresh places, and return the cheapest."""
    first, after = item * pool.width, (item + 1) * pool.width
    for run in range(first, after):
        cost, at = pool.dwell[run], run * p.stride
        if pool.option[run] != ESCAPE:
            shape = p.shape[pool.option[run]]
            for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
                if _is_priced(g, p.resource[hold]):
                    cost += total_at(g, p.resource[hold], pool.times[at + p.end_leg[hold]] + p.end[hold])
                    cost -= total_at(g, p.resource[hold], pool.times[at + p.start_leg[hold]] + p.start[hold])
        pool.cost[run], pool.tag[run] = cost, -2
    for run in range(after - 1, after - 1 - pool.fresh, -1):
        other = _dearest(pool, first + 1, run + 1)
        pool.option[run], pool.option[other] = pool.option[other], pool.option[run]
        pool.dwell[run], pool.dwell[other] = pool.dwell[other], pool.dwell[run]
        pool.cost[run], pool.cost[other] = pool.cost[other], pool.cost[run]
        for leg in range(p.stride):
            one, two = run * p.stride + leg, other * p.stride + leg
            pool.times[one], pool.times[two] = pool.times[two], pool.times[one]
    best = first
    for run in range(first, after):
        best = run if pool.cost[run] < pool.cost[best] else best
    return best


def _dearest(pool: Pool, first: int, after: int) -> int:
    dearest = first
    for run in range(first + 1, after):
        dearest = run if pool.cost[run] > pool.cost[dearest] else dearest
    return dearest


def _admit(pool: Pool, item: int, option: int, dwell: float, cost: float, tag: int) -> int:
    """The fresh place that this run takes, or -1. Runs with one tag share a place, so that those kept differ."""
    after = (item + 1) * pool.width
    target = _dearest(pool, after - pool.fresh, after)
    for run in range(after - pool.fresh, after):
        target = run if pool.tag[run] == tag else target
    if cost >= pool.cost[target]:
        return -1
    for run in range(after - pool.width, after):
        if pool.option[run] == option and pool.dwell[run] == dwell and abs(pool.cost[run] - cost) < 1e-6:
            return -1
    pool.option[target], pool.dwell[target], pool.cost[target], pool.tag[target] = option, dwell, cost, tag
    return target


def _gather(
    p: Packed, g: Grid, w: Scratch, pool: Pool, item: int, option: int, count: int, stay: int, block: int, most: float
) -> float:
    """Offer the pool the sweep's cheapest run in each block of time, and return the least cost of all."""
    legs, after = p.legs[p.shape[option]], (item + 1) * pool.width
    top, least, place = (legs - 1) * w.size, BARRED, 0
    while place < count:
        if w.own[top + place] + w.earlier[top + place] >= most:
            place += 1
            continue
        number, best, cost = w.when[place] // block, place, BARRED
        while place < count and w.when[place] < (number + 1) * block:
            if w.own[top + place] + w.earlier[top + place] < cost:
                best, cost = place, w.own[top + place] + w.earlier[top + place]
            place += 1
        least = min(least, cost)
        dwell = run_cost(p, item, option, w.when[best] + stay)
        run = _admit(pool, item, option, dwell, cost, number * 1024 + (p.group[option] & 1023))
        if run >= 0:
            most = min(most, pool.cost[_dearest(pool, after - pool.fresh, after)])
            pool.times[run * p.stride + legs] = w.when[best] + stay
            for leg in range(legs - 1, -1, -1):
                pool.times[run * p.stride + leg] = w.when[best]
                while leg and best and w.earlier[leg * w.size + best - 1] == w.earlier[leg * w.size + best]:
                    best -= 1
    return least


@Kernel
def cheapest(
    p: Packed, g: Grid, w: Scratch, pool: Pool, how: Sampling, least: Floats, first_item: int, work: int
) -> float:
    """Refresh the pool from `first_item` on, until there has been this much work. Returns the next item.

    `least` gets each item's least cost, which is the true least only if the sampling is exact.
    """
    item, w.hull[2] = first_item, -1
    while item < p.items and w.work[0] < work:
        if pool.option[item * pool.width] == ESCAPE:
            item += 1
            continue
        best, after = _price_pool(p, g, pool, item), (item + 1) * pool.width
        least[item] = pool.cost[best]
        w.work[0] += 100 * pool.width
        centre = pool.times[best * p.stride + p.legs[p.shape[max(0, pool.option[best])]] - 1]
        lowest, options = p.options_from[p.groups_from[item]], p.options_from[p.groups_from[item + 1]]
        options -= lowest
        option = lowest + how.spin % options  # Among equals, each sweep meets another first.
        for _ in range(options):
            option = option + 1 if option + 1 < lowest + options else lowest
            draw = ((option * 40503 + how.spin) * 2654435761 >> 13) & 0xFFFFF if not how.exact else 0
            if draw & (how.near_every - 1) and option != pool.option[best]:
                continue
            most = min(least[item] + how.slack, pool.cost[_dearest(pool, after - pool.fresh, after)])
            most = max(most, least[item])
            first = p.earliest[p.limits[option] + p.legs[p.shape[option]] - 1]
            affordable, on_grid = _last_affordable(p, item, option, most), _last_on_grid(p, g, w, option)
            last = min(affordable, on_grid)
            if affordable > on_grid:
                escaped = run_cost(p, item, option, max(first, on_grid + 1) + p.unload[option])
                least[item] = min(least[item], escaped)
                _admit(pool, item, ESCAPE, escaped, escaped, -1)
            if draw & (how.far_every - 1):
                first, last = max(first, centre - how.near), min(last, centre + how.near)
            if how.exact or how.far_every == 1:
                _narrow(p, g, w, item, option, most)
                first, last = max(first, w.hull[0]), min(last, w.hull[1])
            while first <= last:
                until = _stretch_end(p, w, option, first, last)
                first, stay = w.times[0], w.times[1] - w.times[0]
                if first <= until:
                    count = _sweep(p, g, w, item, option, first, until, stay, -1 if how.exact else how.spin)
                    least[item] = min(least[item], _gather(p, g, w, pool, item, option, count, stay, how.block, most))
                first = max(first, until + 1)
        item += 1
    return item


class Outlook(NamedTuple):
    """By group and bucket of time: the least excess of a run whose busiest hold starts then or later.

    Past the last bucket it grows by `beyond` for each further one. `excess` is the least of all by option.
    """

    buckets: int
    first: Ints
    width: Ints
    onward: Floats
    beyond: Floats
    excess: Floats


def _note_outlook(p: Packed, g: Grid, w: Scratch, o: Outlook, option: int, count: int, least: float) -> None:
    hold, group = p.busiest[p.shape[option]], p.group[option]
    at = p.start_leg[hold] * w.size if hold >= 0 else 0
    since = (p.start[hold] if hold >= 0 else 0) + g.step - 1 - o.first[group]
    bucket = min(max(0, (w.when[0] + since) // o.width[group]), o.buckets - 1)
    for place in range(count):
        while bucket < o.buckets - 1 and w.when[place] + since >= (bucket + 1) * o.width[group]:
            bucket += 1
        excess = w.own[at + place] + w.earlier[at + place] - least
        o.onward[group * o.buckets + bucket] = min(o.onward[group * o.buckets + bucket], excess)
        o.excess[option] = min(o.excess[option], excess)


def _note_range(ranges: Ints, option: int, leg: int, first: int, last: int) -> None:
    """`ranges` starts with its count and its room, and goes on in rows of four. The count may pass the room."""
    at = 2 + 4 * ranges[0]
    if (
        0 < ranges[0] <= ranges[1]
        and ranges[at - 4] == option
        and ranges[at - 3] == leg
        and ranges[at - 2] <= first <= ranges[at - 1] + 1
    ):
        ranges[at - 1] = max(last, ranges[at - 1])
        return
    if ranges[0] < ranges[1]:
        ranges[at], ranges[at + 1], ranges[at + 2], ranges[at + 3] = option, leg, first, last
    ranges[0] += 1


@Kernel
def survey(
    p: Packed, g: Grid, w: Scratch, least: Floats, spare: float, ranges: Ints, o: Outlook, first_item: int, work: int
) -> float:
    """Look at every run that costs at most `spare` above its item's least. Goes on and returns as `cheapest` does.

    With buckets, this fills the outlook. Without, it lists the ranges of times that each leg of such runs can take.
    """
    item, w.hull[2] = first_item, -1
    while item < p.items and w.work[0] < work:
        most = least[item] + spare
        for option in range(p.options_from[p.groups_from[item]], p.options_from[p.groups_from[item + 1]]):
            legs = p.legs[p.shape[option]]
            first = p.earliest[p.limits[option] + legs - 1]
            affordable, on_grid = _last_affordable(p, item, option, most), _last_on_grid(p, g, w, option)
            _narrow(p, g, w, item, option, most)
            escape, first, last = max(first, on_grid + 1), max(first, w.hull[0]), min(affordable, on_grid, w.hull[1])
            while first <= last:
                until = _stretch_end(p, w, option, first, last)
                first, stay = w.times[0], w.times[1] - w.times[0]
                count = _sweep(p, g, w, item, option, first, until, stay, -1) if first <= until else 0
                for leg in range(legs - 2, -1, -1):
                    later = BARRED
                    for place in range(leg * w.size + count - 1, leg * w.size - 1, -1):
                        later = min(later, w.own[place + w.size])
                        w.own[place] += later
                if o.buckets and count:
                    _note_outlook(p, g, w, o, option, count, least[item])
                for leg in range(0 if o.buckets else legs):
                    for place in range(count):
                        if w.own[leg * w.size + place] + w.earlier[leg * w.size + place] <= most:
                            low = w.when[place - 1] + 1 if place else w.when[place]
                            _note_range(
                                ranges, option, leg, low, w.when[place + 1] - 1 if place + 1 < count else w.when[place]
                            )
                first = max(first, until + 1)
            if escape <= affordable and o.buckets:
                excess = run_cost(p, item, option, escape + p.unload[option]) - least[item]
                at = (p.group[option] + 1) * o.buckets - 1
                o.onward[at], o.excess[option] = min(o.onward[at], excess), min(o.excess[option], excess)
            elif escape <= affordable:
                for leg in range(legs):
                    _note_range(ranges, option, leg, escape if leg == legs - 1 else -LATEST, affordable)
        item += 1
    return item
