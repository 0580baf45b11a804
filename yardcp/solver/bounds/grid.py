"""The relaxation: each task alone, paying for the time that it holds priced resources.

Capacity is charged at sample points `step` apart, and only near some task's window, so the arrays
do not grow with the size of the time values. Each kind is followed for `width` cells of `step`;
any later run is charged its dwell and no price. Each of these choices can only lower the bound.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.bounds.kinds import Kind
from yardcp.solver.problem.data import Hold, Job, Problem, merged

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_BLOCK_CELLS = 32_000
_REACH = 1.25


@dataclass(frozen=True)
class Choice:
    """The outcome when each task takes its cheapest run at some prices."""

    value: float
    usage: Floats
    least: Floats


class Grid:
    """Prices live in one flat array: a stretch of zeros to point padding at, then a row per resource.

    Costs are counted above the simple bound.
    """

    def __init__(self, problem: Problem, kinds: list[Kind], width: int, step: int) -> None:
        self.problem, self.kinds, self.width, self.step = problem, kinds, width, step
        self.resources = sorted({hold.resource for kind in kinds for hold in kind.holds})
        self.levels = max(len(kind.earliest) for kind in kinds)
        self.task = np.array([kind.task for kind in kinds])
        self.first_kind = np.flatnonzero(np.diff(self.task, prepend=-1))
        self.base = np.array([kind.earliest[-1] // step for kind in kinds])
        self._lay_out_time()
        self._block_size = max(1, _BLOCK_CELLS // (width * self.levels))
        self._slack = 2 + max((h.end - h.start for kind in kinds for h in kind.holds), default=0) // step
        self._index_holds()
        self._fix_costs()
        self._measure_room()
        self._jobs = self._priced_jobs()

    def _lay_out_time(self) -> None:
        reach = []
        for kind, base in zip(self.kinds, self.base.tolist(), strict=True):
            before = min((hold.start for hold in kind.holds), default=0) // self.step
            after = max((hold.end for hold in kind.holds), default=0) // self.step
            reach.append((base + min(0, before), base + self.width + max(0, after) + 3))
        stretches = merged(reach)
        self.points = np.concatenate([np.arange(start, end) for start, end in stretches]) * self.step
        starts = [start for start, _ in stretches]
        places = [0, *accumulate(end - start for start, end in stretches)]
        within = [bisect_right(starts, start) - 1 for start, _ in reach]
        self.column = self.base + np.array([places[i] - starts[i] for i in within])
        self.padding = self.width + 2
        self.row = {resource: self.padding + place * len(self.points) for place, resource in enumerate(self.resources)}
        self.size: int = self.padding + len(self.resources) * len(self.points)

    def cells_of(self, hold: Hold) -> tuple[int, int]:
        """The sample points, from a run's own cell, that it covers wherever in the cell it lies."""
        return -((1 - self.step - hold.start) // self.step), -(-hold.end // self.step)

    def _index_holds(self) -> None:
        most = max(len(kind.holds) for kind in self.kinds)
        table = np.zeros((len(self.kinds), most, 4), dtype=np.int64)
        for index, (kind, column) in enumerate(zip(self.kinds, self.column.tolist(), strict=True)):
            for place, hold in enumerate(kind.holds):
                start, end = self.cells_of(hold)
                if start <= end:
                    origin = self.row[hold.resource] + column
                    table[index, place] = origin + start, hold.start_leg, origin + end, hold.end_leg
        self.start_at, self.start_level, self.end_at, self.end_level = np.moveaxis(table, 2, 0).copy()
        self._starts = [_packed(self.start_at, self.start_level == level) for level in range(self.levels)]
        nothing = [np.zeros(len(self.kinds), dtype=np.int64)]
        self._ends = [_packed(self.end_at, self.end_level == level) or nothing for level in range(self.levels)]

    def _fix_costs(self) -> None:
        tasks, cells = self.problem.tasks, np.arange(self.width)
        self._barred: list[NDArray[np.bool_] | None] = []
        for level in range(self.levels):
            low = np.array([kind.earliest[min(level, len(kind.earliest) - 1)] for kind in self.kinds]) // self.step
            high = np.array([kind.latest[min(level, len(kind.latest) - 1)] for kind in self.kinds]) // self.step
            barred = (cells < (low - self.base)[:, None]) | (cells > (high - self.base)[:, None])
            self._barred.append(barred if barred.any() else None)
        self.weight = np.array([float(task.weight) for task in tasks])[self.task]
        undisturbed = np.array([task.earliest_finish for task in tasks])[self.task]
        earliest = np.array([kind.earliest[0] for kind in self.kinds])
        finish = np.maximum((self.base[:, None] + cells) * self.step, earliest[:, None])
        self.dwell: Floats = self.weight[:, None] * (finish - undisturbed[:, None])
        if self._barred[0] is not None:
            self.dwell[self._barred[0]] = np.inf
        self._finishes = undisturbed, earliest, np.array([kind.latest[0] for kind in self.kinds])
        self.beyond = self._dwell_from(self.width)

    def _dwell_from(self, cell: int | Ints) -> Floats:
        """By kind, the least that a run can cost if it finishes in this cell or later."""
        undisturbed, earliest, latest = self._finishes
        finish = np.maximum((self.base + cell) * self.step, earliest)
        return np.where(finish <= latest, self.weight * (finish - undisturbed), np.inf)

    @property
    def shut_price(self) -> float:
        """Dearer than any run that stays on the grid."""
        return 12.0 * float(self.weight.max()) * self.step * (self.width + 1)

    def span(self, resource: int, start: int, end: int) -> slice:
        """The places in the flat array of the sample points from `start` to `end`."""
        first, last = np.searchsorted(self.points, (start, end))
        return slice(self.row[resource] + first, self.row[resource] + last)

    def _measure_room(self) -> None:
        self.room: Floats = np.zeros(self.size)
        for resource, row in self.row.items():
            self.room[row : row + len(self.points)] = self.problem.capacity[resource]
        for reserved in self.problem.reserved:
            if reserved.resource in self.row:
                self.room[self.span(reserved.resource, reserved.start, reserved.end)] -= 1
        for resource in self.row:
            for start, end in self.problem.closed.get(resource, []):
                self.room[self.span(resource, start, end)] = 0
        self.shut = self.room <= 0
        self.shut[: self.padding] = False

    def _priced_jobs(self) -> dict[int, tuple[Job, Ints, Ints]]:
        """Jobs pay like tasks, unless they could hide in a closure or behind one another."""
        priced: dict[int, tuple[Job, Ints, Ints]] = {}
        for index, job in enumerate(self.problem.jobs):
            others = self.problem.closed.get(job.resource, []) + [
                (other.earliest, other.latest + other.duration)
                for other, _, _ in priced.values()
                if other.resource == job.resource
            ]
            apart = all(end <= job.earliest or job.latest + job.duration <= start for start, end in others)
            if apart and job.resource in self.row and job.latest - job.earliest < self.step * len(self.points):
                starts = np.arange(job.earliest, job.latest + 1, self.step)
                first = np.searchsorted(self.points, starts + self.step - 1)
                last = np.maximum(first, np.searchsorted(self.points, starts + job.duration))
                priced[index] = (job, self.row[job.resource] + first, self.row[job.resource] + last)
        return priced

    def cheapest_job_starts(self, prices: Floats, otherwise: Sequence[int]) -> list[int]:
        starts, totals = list(otherwise), self.windows(prices)[:, 0]
        for index, (job, first, last) in self._jobs.items():
            starts[index] = job.earliest + self.step * int((totals[last] - totals[first]).argmin())
        return starts

    def blocks(self) -> list[slice]:
        """The kinds in pieces that fit the processor's cache, which makes pricing several times faster."""
        return [slice(first, first + self._block_size) for first in range(0, len(self.kinds), self._block_size)]

    def reach(self, least: Floats) -> Ints:
        """By kind, the cells worth following: a later run's dwell alone is well above its task's `least`."""
        cells: Floats = _REACH * least[self.task] / (self.weight * self.step) + self._slack
        return np.minimum(cells, self.width).astype(np.int64)

    def _blocks_within(self, reach: Ints) -> tuple[list[tuple[slice, int]], Floats]:
        """Like `blocks`, each with the longest reach of its kinds; and by kind, the least cost past that."""
        size, blocks = self._block_size, list[tuple[slice, int]]()
        for number, width in enumerate(np.maximum.reduceat(reach, range(0, len(reach), size)).tolist()):
            first, after = number * size, (number + 1) * size
            if blocks and (after - blocks[-1][0].start) * max(width, blocks[-1][1]) <= size * self.width:
                block, before = blocks.pop()
                first, width = block.start, max(width, before)
            blocks.append((slice(first, after), width))
        followed = np.empty_like(reach)
        for block, width in blocks:
            followed[block] = width
        return blocks, self._dwell_from(followed)

    def windows(self, prices: Floats) -> Floats:
        """Row i holds the running total of the prices at i, i + 1, ... for `width` cells."""
        totals = np.zeros(self.size + self.width)
        np.cumsum(prices, out=totals[1 : self.size + 1])
        return np.ndarray((self.size + 1, self.width), totals.dtype, totals, strides=totals.strides * 2)

    def level_costs(self, windows: Floats, kinds: slice | Ints) -> list[Floats]:
        """For each level, kind and cell, the part of a run's cost that depends on that level's time."""
        costs, width = [], windows.shape[1]
        for level, barred in enumerate(self._barred):
            first, *others = self._ends[level]
            cost = windows[first[kinds]]
            for places in others:
                cost += windows[places[kinds]]
            for places in self._starts[level]:
                cost -= windows[places[kinds]]
            if level == 0:
                cost += self.dwell[kinds, :width]
            elif barred is not None:
                cost[barred[kinds, :width]] = np.inf
            costs.append(cost)
        return costs

    def run_costs(self, windows: Floats, kinds: slice | Ints) -> list[Floats]:
        """Like `level_costs`, but with the cheapest choice for all earlier levels added in."""
        costs = self.level_costs(windows, kinds)
        for level in range(self.levels - 2, -1, -1):
            costs[level] += np.minimum.accumulate(costs[level + 1], axis=1)
        return costs

    def cheapest(self, prices: Floats, before: Choice | None = None) -> Choice:
        """With the choice at similar prices, each kind is followed only as far as its reach."""
        windows = self.windows(prices)
        if before is None or len(self.kinds) <= self._block_size:
            blocks, beyond = [(block, self.width) for block in self.blocks()], self.beyond
        else:
            blocks, beyond = self._blocks_within(self.reach(before.least))
        cell, inside = np.empty(len(self.kinds), dtype=np.int64), np.empty(len(self.kinds))
        for block, width in blocks:
            finishes = self.run_costs(windows[:, :width], block)[0]
            cell[block] = finishes.argmin(axis=1)
            inside[block] = finishes[np.arange(len(finishes)), cell[block]]
        cost = np.minimum(inside, beyond)
        least = np.minimum.reduceat(cost, self.first_kind)
        candidates = np.where(cost == least[self.task], np.arange(len(cost)), len(cost))
        kind = np.minimum.reduceat(candidates, self.first_kind)

        chosen = kind[inside[kind] <= beyond[kind]]
        cells = np.empty((len(chosen), self.levels), dtype=np.int64)
        cells[:, 0] = cell[chosen]
        for level, costs in enumerate(self.run_costs(windows, chosen)[1:] if self.levels > 1 else (), 1):
            in_order = np.arange(self.width) <= cells[:, level - 1 : level]
            cells[:, level] = np.where(in_order, costs, np.inf).argmin(axis=1)
        rows = np.arange(len(chosen))[:, None]
        starts = self.start_at[chosen] + cells[rows, self.start_level[chosen]]
        ends = self.end_at[chosen] + cells[rows, self.end_level[chosen]]
        change = np.bincount(starts.ravel(), minlength=self.size) - np.bincount(ends.ravel(), minlength=self.size)
        usage = np.cumsum(change, dtype=np.float64)

        value = float(least.sum() - (prices * self.room).sum())
        for job, first, last in self._jobs.values():
            capacity = self.problem.capacity[job.resource]
            charges = windows[last, 0] - windows[first, 0]
            best = charges.argmin()
            value += capacity * float(charges[best])
            usage[first[best] : last[best]] += capacity
        return Choice(value, usage, least)


def _packed(places: Ints, wanted: NDArray[np.bool_]) -> list[Ints]:
    """Each kind's wanted places, in as few columns as possible, padded with zeros."""
    kept = -np.sort(-np.where(wanted, places, 0), axis=1)
    return [np.ascontiguousarray(column) for column in kept.T if column.any()]
