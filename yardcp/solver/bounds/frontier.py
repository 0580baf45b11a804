"""What the proof and the beam share: the units, the outlook of each item, and the layers of partial schedules."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.bounds import frontier_kernel as kernel
from yardcp.solver.bounds.frontier_kernel import SLOTS, Heap, States, Units
from yardcp.solver.bounds.prices import Prices, in_slices, new_scratch
from yardcp.solver.bounds.sweep_kernel import Grid, Outlook, survey
from yardcp.solver.problem.data import LATEST, Run
from yardcp.solver.problem.packed import Packed
from yardcp.solver.run.budget import WORK_PER_TASK, Budget
from yardcp.solver.run.native import Ints, blank

# These set speed and memory. No value of theirs can make a bound untrue.
_CHILDREN = 3  # For each state kept, since most turn out to be dominated.
_BUCKETS_PER_HOLD = 30  # Coarser buckets make noise that the beam mistakes for gain.
_MOST_BUCKETS = 15_000_000  # In all; 8 bytes each.
_MOST_HISTORY = 12_000_000  # Numbers kept for tracing the best state back.
_LEEWAY = 1.5  # Times the planned work, since layers differ, and so do searches of one width.
_PACE = 0.7  # Of an even share of the time, which the layers to come must have left.
_BRAKING = 6  # A tenth behind halves the width.
_WORK_PER_SECOND = 2e8  # On the machine of docs/benchmarks.md.
_SLICE_WORK = 3_000_000  # About 10 ms, so that a stop is answered promptly.


class Order(NamedTuple):
    """By shape, the *key* moment by which items are appended."""

    leg: Ints
    offset: Ints


def open_time(prices: Prices) -> Grid:
    """No run is charged for a cell that a closure covers, unless it is a job; so that cell's price is no loss."""
    p, (origin, step, cells, totals) = prices.packing.arrays, prices.grid
    price = np.diff(totals, axis=1, prepend=0)
    for resource in set(range(len(p.capacity))) - {job.resource for job in prices.packing.problem.jobs}:
        for closure in range(p.closed_from[resource], p.closed_from[resource + 1]):
            first, after = -((origin - p.closed_start[closure]) // step), (p.closed_end[closure] - origin) // step
            price[resource, 1 + min(max(first, 0), cells) : 1 + min(max(after, 0), cells)] = 0
    return prices.grid._replace(totals=np.cumsum(price, axis=1))


def units_of(prices: Prices, grid: Grid, order: Order, tracked: NDArray[np.bool_]) -> Units:
    """For the tracked resources that are ever held, dearest first. All are compared, and all states have room."""
    p, shape = prices.packing.arrays, prices.packing.shape_of_hold
    lag, worth = np.full(len(p.capacity), LATEST), grid.totals[:, -1]
    np.minimum.at(lag, p.resource, np.where(p.start_leg >= order.leg[shape], p.start - order.offset[shape], -LATEST))
    used = [r for r in np.argsort(-worth, kind="stable").tolist() if tracked[r] and lag[r] < LATEST]
    resource = np.repeat(used, p.capacity[used]).astype(np.int64)
    first = np.full(len(p.capacity), -1, np.int64)
    first[used] = np.cumsum(p.capacity[used]) - p.capacity[used]
    priced = int((worth[resource] > 0).sum())
    return Units(len(resource), len(resource), priced, LATEST, first, resource, lag[resource], *order)


def busiest_start(p: Packed) -> tuple[Ints, Ints]:
    """By option, the leg and offset at which its busiest hold starts; its first leg if it holds nothing."""
    hold = p.busiest[p.shape]
    return np.append(p.start_leg, 0)[hold], np.append(p.start, 0)[hold]


def surveyed(prices: Prices, spare: float, unseen: float, budget: Budget) -> Outlook:
    """Each bucket has the least excess of its own runs alone, or `unseen` if that is more than `spare`."""
    p, grid = prices.packing.arrays, prices.grid
    leg, offset = busiest_start(p)
    first = np.minimum.reduceat(p.earliest[p.limits + leg] + offset, p.options_from[:-1])
    item = prices.packing.owner[p.options_from[:-1]]
    reach = (prices.least[item] + spare) / np.maximum(p.weight[item], 1e-9) - (first - p.arrival[item])
    reach = np.clip(reach, 1, np.maximum(1, grid.origin + grid.cells * grid.step - first))
    wanted = reach.max() * _BUCKETS_PER_HOLD / prices.packing.typical_hold
    buckets = 2 + int(min(wanted, reach.max(), _MOST_BUCKETS / len(first)))
    width = np.maximum(np.ceil(reach / buckets), grid.step // 4).astype(np.int64)
    onward, excess = np.full((len(first), buckets), unseen), np.full(len(p.shape), unseen)
    outlook, scratch = (
        Outlook(buckets, first, width, onward, np.zeros(len(first)), excess),
        new_scratch(p, prices.scratch_size),
    )

    def some(item: int, work: int) -> float:
        return survey(p, grid, scratch, prices.least, spare, blank(2), outlook, item, work)

    in_slices(scratch, p.items, some, budget)
    return outlook


def look_onward(outlook: Outlook) -> None:
    """Let each bucket stand for all later ones too."""
    outlook.onward[:] = np.minimum.accumulate(outlook.onward[:, ::-1], axis=1)[:, ::-1]


def widest(p: Packed, units: Units) -> int:
    return max(2, _MOST_HISTORY // (p.items * (2 + p.stride) + 2 * units.size))


def new_heap(p: Packed, room: int, width: int, state_size: int) -> Heap:
    """With room for so many children, of which at most `width` become states."""
    return Heap(
        room=room,
        options=len(p.shape),
        score=np.zeros(room),
        child=blank(room),
        dropped=np.full(1, np.inf),
        counters=blank(2),
        times=blank(p.stride),
        free=blank(state_size),
        hopes=np.zeros(SLOTS),
        table=blank(room),
        alike=blank(kernel.ALIKE_PLACES * room),
        chain=blank(width),
    )


class Layers:
    """The partial schedules with so many items each, and how they came about. It begins with the empty one."""

    def __init__(
        self, prices: Prices, grid: Grid, units: Units, width: int, seconds: float, budget: Budget, p: Packed
    ) -> None:
        self._planned, self._budget, self._allowed = seconds, budget, budget.remaining()
        self.prices, self.grid, self.units, self.width = prices, grid, units, width
        self.p = p
        self.heap = new_heap(p, _CHILDREN * width + 8, width, units.size)
        self.states, self._spare_states = self._blank_states(), self._blank_states()
        self.count, self._counted = 1, 0.0
        self._history: list[tuple[Ints, Ints, Ints]] = []

    def _blank_states(self) -> States:
        width = self.width
        free, now = np.full(width * self.units.size, -LATEST), np.full(width, -LATEST)
        return States(
            free, now, blank(width), np.zeros(width), blank(width), blank(width), blank(width * self.p.stride)
        )

    @property
    def seconds(self) -> float:
        """The work so far."""
        return float(self.heap.counters[kernel.WORK]) / _WORK_PER_SECOND

    @property
    def least_dropped(self) -> float:
        return float(self.heap.dropped[0])

    def _count_work(self) -> None:
        self._budget.count(self.seconds - self._counted + WORK_PER_TASK)
        self._counted = self.seconds

    def _paced_width(self) -> float:
        """Better narrow layers than none. Only a machine too slow for the planned work is hurried by the clock."""
        done = len(self._history) / self.p.items
        by_work = self._planned * (0.5 + _LEEWAY * done) / max(self.seconds, 1e-9)
        by_clock = self._budget.remaining() / max(_PACE * self._allowed * (1 - done), 1e-9)
        pace = min(1.0, by_work, by_clock)
        if self.p.items > SLOTS:  # Catching up takes many layers, so it narrows only by as much as it is behind.
            return self.width * pace**_BRAKING
        if pace < 1:
            self.width = max(1, self.width * 3 // 4)
        return self.width

    def grow(self, branch: Callable[[int, int], float], slot_of: Ints, share: float = 1.0) -> None:
        """`branch` pushes children from one state on, up to some total of work, and returns the next state.

        The new layer takes this `share` of the width.
        """
        width = max(1, int(share * self._paced_width()))
        self.heap = self.heap._replace(room=_CHILDREN * width + 8)
        state, new, prices = 0, self._spare_states, self.prices
        while state < self.count:
            self._budget.require_time()
            state = int(branch(state, int(self.heap.counters[kernel.WORK]) + _SLICE_WORK))
            self._count_work()
        arguments = (self.p, self.grid, self.units, prices.least, self.states, new, self.heap)
        self.count = count = int(kernel.select(*arguments, prices.packing.owner, slot_of, width))
        self._count_work()
        self.states, self._spare_states = new, self.states
        self._history.append(
            (new.parent[:count].copy(), new.option[:count].copy(), new.times[: count * self.p.stride].copy())
        )

    def cheapest_runs(self) -> dict[int, Run] | None:
        """By item, in the order of appending. None if no state is left."""
        if not self.count:
            return None
        p, packing, runs = self.p, self.prices.packing, {}
        state = int(self.states.cost[: self.count].argmin())
        for parents, options, times in reversed(self._history):
            option = options[state]
            own = times[state * p.stride : state * p.stride + p.legs[p.shape[option]] + 1]
            runs[int(packing.owner[option])] = Run(int(packing.route[option]), tuple(own.tolist()))
            state = parents[state]
        return dict(reversed(runs.items()))
