"""The search of queues: a beam that takes alike batches in their order of arrival. It proves nothing.

Real traffic is a few products in trains of twins, so what is left to choose is which product goes next, and by
which route. A partial schedule is judged by its cost, plus the waits of the rest if they were served in order of
arrival. That needs no prices, so this search can run first.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.bounds.frontier import new_heap
from yardcp.solver.bounds.frontier_kernel import WORK
from yardcp.solver.heuristics.queues_kernel import Layer, Pools, Queues, RowLayout, serve_one_more
from yardcp.solver.problem.data import LATEST, Hold, Task
from yardcp.solver.problem.packed import NO_RESOURCE, Packing
from yardcp.solver.problem.twins import kind_of, turn_of
from yardcp.solver.run.budget import WORK_PER_TASK, Budget
from yardcp.solver.run.native import Floats, Ints, blank, ints


@dataclass(frozen=True)
class QueueSettings:
    """Times are in typical holds, and costs in typical weights."""

    most_units: int = 8  # A resource with more room than this is seldom full.
    horizon: int = 30  # Tasks that a forecast looks ahead.
    pace: float = 0.8  # Of the true one, since a good schedule does better than the order of arrival.
    dumpers_importance: float = 0.3  # Beside a pool that every task needs, such as the locomotives.
    grain: float = 0.2  # Rows whose dumpers come free within this of each other would crowd out every other rhythm.
    children: int = 8  # For each row kept, since most turn out to be alike.
    overrun_cost: float = 10.0
    pace_of_the_clock: float = 0.7  # Of an even share of the time, which the layers to come must have left.
    work_per_second: float = 1.6e8  # On the machine of docs/benchmarks.md.


SETTINGS = QueueSettings()


class Served(NamedTuple):
    """The option of each task, in the order of appending, unless some task found none. Jobs and lines were ignored."""

    options: Ints | None
    seconds: float


class QueueSearch:
    def __init__(self, packing: Packing, pooled: list[list[int]]) -> None:
        self.packing, self.p = packing, packing.arrays
        self.tasks = packing.problem.tasks
        self._pooled = pooled
        self._held_now = _held_now(self.tasks)
        self._in_turn = np.argsort([turn_of(task) for task in self.tasks], kind="stable")
        self.queues = self._queues()
        self.layout = self._layout()
        self.pools = self._pools()

    def _queues(self) -> Queues:
        """One for each kind, after that of the tasks that hold part of a pool already."""
        p, owner = self.p, self.packing.owner
        kinds: dict[object, list[int]] = defaultdict(list, {None: []})
        for index in self._in_turn.tolist():
            is_under_way = any(not self._held_now[index].isdisjoint(pool) for pool in self._pooled)
            kinds[None if is_under_way else kind_of(self.tasks[index])].append(index)
        queue, rank = blank(p.tasks), blank(p.tasks)
        for number, tasks in enumerate(kinds.values()):
            queue[tasks], rank[tasks] = number, range(len(tasks))
        dumper = _dumper_by_shape(self.packing)[p.shape]
        alone = p.fee + p.weight[owner] * p.earliest[p.limits + p.legs[p.shape]]
        return Queues(
            queues=len(kinds),
            tasks_from=np.cumsum([0, *map(len, kinds.values())], dtype=np.int64),
            task=ints(task for tasks in kinds.values() for task in tasks),
            ranked=np.lexsort((alone, dumper, owner)).astype(np.int64),
            dumper=dumper,
            overrun_cost=SETTINGS.overrun_cost * self.packing.typical_weight,
            queue=queue,
            rank=rank,
            least=np.array([task.least_cost for task in self.tasks], float),
        )

    def _layout(self) -> RowLayout:
        p = self.p
        sizes = np.where(p.capacity <= SETTINGS.most_units, p.capacity, 0)
        switches = 2 * ((p.changeover > 0) & (p.capacity == 1))
        ends = self.queues.queues + np.cumsum(sizes + switches)
        sitter = np.full(len(p.capacity), -1, np.int64)
        for index in self._in_turn[::-1].tolist():
            for resource in self._held_now[index]:
                sitter[resource] = index if p.capacity[resource] == 1 else -1
        units = np.where(sizes > 0, ends - switches - sizes, -1)
        return RowLayout(int(ends[-1]), units, np.where(switches > 0, ends - switches, -1), sitter)

    def _pools(self) -> Pools:
        p, layout, scale = self.p, self.layout, self.packing.typical_hold
        pool_of = np.full(len(p.capacity), -1, np.int64)
        for number, pool in enumerate(self._pooled):
            pool_of[pool] = number
        units = [[(resource, n) for resource in pool for n in range(p.capacity[resource])] for pool in self._pooled]
        needs = [self._needs(pool_of[p.resource] == number) for number in range(len(units))]
        share = SETTINGS.dumpers_importance if len(units) > 1 else 1.0
        paces = [SETTINGS.pace * held / len(pool) for pool, (_, held) in zip(units, needs, strict=True)]
        room = len(units) * (2 * SETTINGS.horizon + 1)
        return Pools(
            pools=len(units),
            horizon=SETTINGS.horizon,
            grain=max(1, round(SETTINGS.grain * scale)),
            task=self._in_turn.astype(np.int64),
            place=np.argsort(self._in_turn).astype(np.int64),
            pool_of=pool_of,
            units_from=np.cumsum([0, *map(len, units)], dtype=np.int64),
            unit=ints(layout.units[resource] + n for pool in units for resource, n in pool),
            product=ints(layout.changeover[resource] for pool in units for resource, _ in pool),
            importance=np.array([share, 1 - share]),
            release=np.concatenate([release for release, _ in needs]),
            pace=np.concatenate(paces),
            slack=np.zeros(room),
            weight=np.zeros(room),
        )

    def _needs(self, is_in_pool: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """By task in turn, the first time at which it can hold a unit of the pool, and its shortest hold on one."""
        p = self.p
        hold_by_shape = np.full(len(p.legs), -1)
        hold_by_shape[self.packing.shape_of_hold[is_in_pool]] = np.flatnonzero(is_in_pool)
        hold = hold_by_shape[p.shape]
        start = p.earliest[p.limits + p.start_leg[hold] * (hold >= 0)] + p.start[hold] * (hold >= 0)
        held = p.end[hold] - p.start[hold] + p.unload * (p.end_leg[hold] == p.legs[p.shape])
        firsts = p.options_from[p.groups_from[:-1]]
        release, least = (np.minimum.reduceat(values, firsts)[self._in_turn] for values in (start, held * (hold >= 0)))
        return release.astype(float), least.astype(float)

    def _first_layer(self, width: int) -> Layer:
        layer = Layer(np.full(width * self.layout.size, -LATEST), np.zeros(width), blank(width), blank(width))
        layer.rows[: self.queues.queues] = 0
        for resource, _start, end, _product in self.packing.problem.reserved:
            if self.p.capacity[resource] > 1 and (first := self.layout.units[resource]) >= 0:
                units = layer.rows[first : first + self.p.capacity[resource]]
                units[0] = max(units[0], end)
                units.sort()
        return layer

    def search(self, width: int, budget: Budget) -> Served:
        """Keep up to `width` rows in a layer, or fewer if the budget would not last."""
        p, owner = self.p, self.packing.owner
        heap = new_heap(p, SETTINGS.children * width + 8, width, self.layout.size)
        layer, spare = self._first_layer(width), self._first_layer(width)
        count, history, allowed = 1, list[tuple[Ints, Ints]](), budget.remaining()
        while count and (served := len(history)) < p.tasks:
            budget.spend(WORK_PER_TASK)
            if budget.remaining() < SETTINGS.pace_of_the_clock * allowed * (1 - served / p.tasks):
                width = max(1, width * 3 // 4)
            before = int(heap.counters[WORK])
            shared = (p, self.queues, self.layout, self.pools, layer, spare, heap, owner)
            count = int(serve_one_more(*shared, served, count, width))
            budget.count((int(heap.counters[WORK]) - before) / SETTINGS.work_per_second)
            layer, spare = spare, layer
            history.append((layer.parent[:count].copy(), layer.option[:count].copy()))
        seconds = float(heap.counters[WORK]) / SETTINGS.work_per_second
        if not count:
            return Served(None, seconds)
        state, runs = int(layer.cost[:count].argmin()), []
        for parents, options in reversed(history):
            runs.append(options[state])
            state = parents[state]
        return Served(ints(reversed(runs)), seconds)


def _dumper_by_shape(packing: Packing) -> Ints:
    """Of the resources that it holds for longest, the one that it reaches last."""

    def lateness(hold: Hold) -> tuple[int, bool, int, int]:
        return hold.end_leg, packing.problem.capacity[hold.resource] == 1, hold.start_leg, hold.start

    last = [max(shape.holds, key=lateness, default=None) for shape in packing.shapes]
    return ints(hold.resource if hold else NO_RESOURCE for hold in last)


def pooled_resources(packing: Packing) -> list[list[int]]:
    """The dumpers, and the busiest other resource that every route of the last task holds, if there is one."""
    problem, demand = packing.problem, packing.demand
    fits = {resource for resource in demand if problem.capacity[resource] <= SETTINGS.most_units}
    dumpers = fits.intersection(_dumper_by_shape(packing)[: len(problem.shapes)].tolist())
    shared = fits - dumpers
    for option in max(problem.tasks, key=turn_of).options.values():
        shared &= {hold.resource for hold in option.shape.holds}
    return [sorted(dumpers), [max(sorted(shared), key=demand.__getitem__)]] if shared else [sorted(dumpers)]


def _held_now(tasks: Sequence[Task]) -> list[set[int]]:
    """By task, the resources that it holds, whichever way it goes, from before any other can choose to enter."""
    samples = (next(iter(task.options.values())) for task in tasks)
    entries = (one.earliest[0] - one.shape.approach for one in samples if one.earliest[0] < one.latest[0])
    first_choice = min(entries, default=-LATEST)
    return [_held_by(task, first_choice) for task in tasks]


def _held_by(task: Task, time: int) -> set[int]:
    held: set[int] | None = None
    for shape, _, latest, _, _, _ in task.options.values():
        own = {hold.resource for hold in shape.holds if latest[hold.start_leg] + hold.start <= time}
        held = own if held is None else held & own
        if not held:
            break
    return held or set()
