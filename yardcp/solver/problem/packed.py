"""A problem as flat arrays, for the kernels, with the few steps on them that several kernels share.

Lists of lists lie end to end: the holds of shape `s` are those from `holds_from[s]` up to `holds_from[s + 1]`.
"""

from collections.abc import Iterable, Sequence, Sized
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from yardcp.solver.problem.data import AS_ORDERED, LATEST, Event, Hold, Job, Option, Problem, Shape, Span, Task, merged
from yardcp.solver.run.native import Floats, Ints, ints

JOB = -1
"""The product of a maintenance job."""
NO_RESOURCE = -1
"""The resource of a group of options that hold nothing."""


class Packed(NamedTuple):
    """The `items` are the tasks and then the jobs. A run's times take up `stride` places."""

    tasks: int
    items: int
    stride: int
    # By resource.
    capacity: Ints
    changeover: Ints
    closed_from: Ints
    closed_start: Ints
    closed_end: Ints
    # By shape. `busiest` is its hold on the resource in most demand, or -1.
    busiest: Ints
    legs: Ints
    approach: Ints
    departure_leg: Ints
    departure: Ints
    holds_from: Ints
    resource: Ints
    start_leg: Ints
    start: Ints
    end_leg: Ints
    end: Ints
    # By option. `limits` points into `earliest` and `latest`, and `pauses` at a list that ends with LATEST.
    shape: Ints
    unload: Ints
    fee: Floats
    limits: Ints
    pauses: Ints
    earliest: Ints
    latest: Ints
    pause_start: Ints
    pause_end: Ints
    # An item's options come in groups, one for each resource that is the busiest of some route.
    groups_from: Ints
    options_from: Ints
    group_resource: Ints
    group: Ints
    # By item. -1 is no neighbour or line, and `rank` counts up along a line.
    arrival: Ints
    weight: Floats
    due: Ints
    late_cost: Floats
    product: Ints
    line: Ints
    rank: Ints
    ahead: Ints
    behind: Ints
    wishes: Ints


class Packing:
    """The arrays, and what is needed to read a kernel's results."""

    def __init__(self, problem: Problem, demand: dict[int, float]) -> None:
        self.problem, self.demand = problem, demand
        self.items = items = [*problem.tasks, *map(_job_as_task, problem.jobs)]
        self.shapes = [*problem.shapes, *(job.options[0].shape for job in items[len(problem.tasks) :])]
        number = {shape: index for index, shape in enumerate(self.shapes)}
        holds = [max(shape.holds, key=lambda hold: demand.get(hold.resource, 0), default=None) for shape in self.shapes]
        options = [option for item in items for option in item.options.values()]
        owner = np.repeat(np.arange(len(items)), [len(item.options) for item in items])
        shape = ints([number[option.shape] for option in options])
        busiest = ints([hold.resource if hold else NO_RESOURCE for hold in holds])[shape]
        # Options that share their limits share the very objects, which are quicker to tell apart than their values.
        lows, highs = ints([id(option.earliest) for option in options]), ints([id(option.latest) for option in options])
        low, high = np.unique(lows, return_inverse=True)[1], np.unique(highs, return_inverse=True)[1]
        _, samples, limit = np.unique(low * len(options) + high, return_index=True, return_inverse=True)
        limits = [options[index] for index in samples.tolist()]
        pauses = {spans: index for index, spans in enumerate(dict.fromkeys(option.pauses for option in limits))}
        pause = ints([pauses[option.pauses] for option in limits])[limit]
        route = ints(chain.from_iterable(item.options for item in items))
        fee = np.array([option.fee for option in options], float)
        order = np.lexsort((ints([option.earliest[-1] for option in limits])[limit], fee, busiest, owner))
        self.owner, self.route, busiest = owner[order], route[order], busiest[order]
        opens_group = (np.diff(self.owner, prepend=-1) != 0) | (np.diff(busiest, prepend=0) != 0)
        firsts = np.flatnonzero(opens_group)
        paused = [(*spans, (LATEST, LATEST)) for spans in pauses]
        closed = _closed_spans(problem)
        holds_from = _offsets(one.holds for one in self.shapes)
        line, rank = _lines(items)
        closed_start, closed_end = _columns(chain.from_iterable(closed), 2)
        pause_start, pause_end = _columns(chain.from_iterable(paused), 2)
        legs, approach, departure_leg, departure = _columns(
            ((s.legs, s.approach, *s.steps[0][1]) for s in self.shapes), 4
        )
        resource, start_leg, start, end_leg, end = _columns(chain.from_iterable(s.holds for s in self.shapes), 5)
        places = ints(one.holds.index(hold) if hold else -1 for one, hold in zip(self.shapes, holds, strict=True))
        self.arrays = Packed(
            tasks=len(problem.tasks),
            items=len(items),
            stride=1 + int(legs.max()),
            capacity=ints(problem.capacity),
            changeover=ints(problem.changeover),
            closed_from=_offsets(closed),
            closed_start=closed_start,
            closed_end=closed_end,
            busiest=np.where(places < 0, -1, holds_from[:-1] + places),
            legs=legs,
            approach=approach,
            departure_leg=departure_leg,
            departure=departure,
            holds_from=holds_from,
            resource=resource,
            start_leg=start_leg,
            start=start,
            end_leg=end_leg,
            end=end,
            shape=shape[order],
            unload=ints([option.unload for option in options])[order],
            fee=fee[order],
            limits=_offsets(option.earliest for option in limits)[limit[order]],
            pauses=_offsets(paused)[pause[order]],
            earliest=ints(chain.from_iterable(option.earliest for option in limits)),
            latest=ints(chain.from_iterable(option.latest for option in limits)),
            pause_start=pause_start,
            pause_end=pause_end,
            groups_from=np.searchsorted(self.owner[firsts], np.arange(len(items) + 1)).astype(np.int64),
            options_from=np.append(firsts, len(options)).astype(np.int64),
            group_resource=busiest[firsts],
            group=np.cumsum(opens_group, dtype=np.int64) - 1,
            arrival=ints(item.arrival for item in items),
            weight=np.array([item.weight for item in items], float),
            due=ints(item.due for item in items),
            late_cost=np.array([item.late_cost for item in items], float),
            product=ints(item.product for item in items),
            line=line,
            rank=rank,
            ahead=ints(-1 if item.ahead is None else item.ahead for item in items),
            behind=ints(-1 if item.behind is None else item.behind for item in items),
            wishes=ints(chain.from_iterable(item.wishes for item in items)),
        )
        self.shape_of_hold = np.repeat(np.arange(len(legs)), np.diff(holds_from))
        self.typical_hold = self._typical_hold()
        self.typical_weight = float(self.arrays.weight[: len(problem.tasks)].mean())

    @property
    def typical_cost(self) -> float:
        """That of waiting for one typical hold."""
        return self.typical_hold * self.typical_weight

    def _typical_hold(self) -> float:
        """The mean length of an option's longest hold: the scale of everything that a search can gain or lose."""
        p = self.arrays
        own = self.owner < p.tasks
        base = np.array([shape.least_length(shape.holds[0], 0) if shape.holds else 1 for shape in self.shapes])
        grows = np.array([bool(shape.holds) and shape.holds[0].end_leg == shape.legs for shape in self.shapes])
        return max(1.0, float((base[p.shape] + grows[p.shape] * p.unload)[own].mean()))

    def option_of(self, item: int, route: int) -> int:
        first, last = self.arrays.options_from[self.arrays.groups_from[item : item + 2]]
        return int(first + (self.route[first:last] == route).argmax())


def _job_as_task(job: Job) -> Task:
    start, end = Event(0, 0), Event(1, 0)
    shape = Shape(1, 0, ((start, end),), (Hold(job.resource, *start, *end),))
    earliest, ordered, latest = ((time, time + job.duration) for time in (job.earliest, job.ordered, job.latest))
    options = {0: Option(shape, earliest, latest, job.duration, fee=job.fee)}
    if job.fee and job.ordered <= job.latest:
        options[AS_ORDERED] = Option(shape, max(earliest, ordered), latest, job.duration)
    return Task(job.earliest, 0, JOB, options)


def _closed_spans(problem: Problem) -> list[list[Span]]:
    """With the reserved holds that fill a resource."""
    spans = [list(problem.closed.get(resource, ())) for resource in range(len(problem.capacity))]
    for held in problem.reserved:
        if problem.capacity[held.resource] == 1:
            spans[held.resource].append((held.start, held.end))
    return [merged(listed) for listed in spans]


def _lines(items: Sequence[Task]) -> tuple[Ints, Ints]:
    """Each line is named for its first task."""
    line, rank = np.full(len(items), -1, np.int64), np.zeros(len(items), np.int64)
    for first, item in enumerate(items):
        if item.ahead is None and item.behind is not None:
            member: int | None = first
            place = 0
            while member is not None:
                line[member], rank[member] = first, (place := place + 1)
                member = items[member].behind
    return line, rank


def _offsets(lists: Iterable[Sized]) -> Ints:
    return ints(accumulate(map(len, lists), initial=0))


def _columns(rows: Iterable[Sequence[int]], count: int) -> list[Ints]:
    return list(ints(chain.from_iterable(rows)).reshape(-1, count).T.copy())


def cost_of(p: Packed, item: int, finish: int) -> float:
    cost: float = p.weight[item] * (finish - p.arrival[item]) + p.late_cost[item] * max(0, finish - p.due[item])
    return cost


def run_cost(p: Packed, item: int, option: int, finish: int) -> float:
    cost: float = cost_of(p, item, finish) + p.fee[option]
    return cost


def unload_from(p: Packed, option: int, times: Ints, last_leg: int) -> None:
    """`Option.unloading`, on the last leg and the finish in `times`."""
    reached = times[last_leg]
    finish = reached + p.unload[option]
    pause = p.pauses[option]
    while p.pause_start[pause] < min(finish, LATEST):
        if p.pause_start[pause] > reached:
            finish += p.pause_end[pause] - p.pause_start[pause]
        elif p.pause_end[pause] > reached:
            reached = p.pause_end[pause]
            finish = reached + p.unload[option]
        pause += 1
    times[last_leg] = reached
    times[last_leg + 1] = finish


def delay_from(p: Packed, option: int, times: Ints, leg: int, time: int) -> None:
    """Put this leg and the later ones no earlier than `time`."""
    legs = p.legs[p.shape[option]]
    while leg < legs and times[leg] < time:
        times[leg] = time
        leg += 1
    unload_from(p, option, times, legs - 1)


def first_closure_after(p: Packed, resource: int, time: int) -> int:
    """The first that ends after this time, or the place past the resource's last."""
    low: int = p.closed_from[resource]
    high = p.closed_from[resource + 1]
    while low < high:
        middle = (low + high) >> 1
        if p.closed_end[middle] > time:
            high = middle
        else:
            low = middle + 1
    return low


def closed_until(p: Packed, resource: int, start: int, end: int) -> int:
    """The end of a closure that meets this span, or else `start`."""
    closure = first_closure_after(p, resource, start)
    if closure < p.closed_from[resource + 1] and p.closed_start[closure] < end:
        start = p.closed_end[closure]
    return start


def clear_closures(p: Packed, item: int, option: int, times: Ints) -> None:
    """Make a run of `times`, which has the least time of each leg: its legs in order, and clear of every closure."""
    shape = p.shape[option]
    legs, first, after = p.legs[shape], p.holds_from[shape], p.holds_from[shape + 1]
    for leg in range(1, legs):
        times[leg] = max(times[leg], times[leg - 1])
    unload_from(p, option, times, legs - 1)
    hold = first if p.product[item] != JOB else after
    while hold < after and times[legs] < LATEST:
        start, resource = times[p.start_leg[hold]] + p.start[hold], p.resource[hold]
        if p.closed_from[resource] < p.closed_from[resource + 1]:
            until = closed_until(p, resource, start, times[p.end_leg[hold]] + p.end[hold])
            if until > start:
                delay_from(p, option, times, p.start_leg[hold], until - p.start[hold])
                hold = first - 1
        hold += 1
