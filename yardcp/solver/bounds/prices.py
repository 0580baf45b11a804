"""Lagrangian relaxation: each moment of each resource has a price, and each task takes its cheapest run.

What the tasks pay, less the worth of all the room that there is, is a bound whatever the prices: a valid
schedule pays for no more room than there is. That needs each task's true least, so only exact sweeps give bounds.
Effort is counted in work, not read from the clock, so that runs repeat.
"""

import math
import random
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.bounds import ascent_kernel, sweep_kernel
from yardcp.solver.bounds.ascent_kernel import Links, Rows
from yardcp.solver.bounds.implied import FAR, line_resources
from yardcp.solver.bounds.rounding import Rounding, rounding_of
from yardcp.solver.bounds.sweep_kernel import BARRED, ESCAPE, Grid, Pool, Sampling, Scratch
from yardcp.solver.problem.data import LATEST, Run, Schedule
from yardcp.solver.problem.packed import Packed, Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import Floats, Ints, blank


@dataclass(frozen=True)
class PriceSettings:
    """Softness is in units of a typical hold times a typical weight."""

    cells_per_hold: int = 60  # Finer cells gain almost nothing.
    fewest_cells_per_hold: int = 8  # Below this the bound falls off.
    usual_cells: int = 500_000  # Past this, moving the prices takes longer than finding the runs.
    most_cells: int = 6_000_000  # About 70 bytes each.
    most_scratch: int = 4_000_000
    pool_width: int = 48  # More runs steady the prices, and slow every round.
    fresh: int = 18
    first_sweeps: int = 20  # Enough to settle an easy shift, and to guide a first beam.
    fewest_sweeps: int = 12  # Fewer leave the prices worse than none.
    growth: int = 3
    first_softness: float = 0.3  # Soft prices move fast and far...
    last_softness: float = 0.001  # ...and hard ones prove the most.
    rate: float = 0.7  # Above about 1, the prices swing.
    holds_at_full_rate: float = 2.3  # Prices that a run pays together add up their swings, so more slow the rate.
    momentum: float = 0.92
    rounds: int = 25  # Between sweeps. More would fit the prices to the pool rather than to the problem.
    telling_progress: float = 0.6  # By then the fractional plan fits the room, and has not yet begun to jump about.
    price_when_full: float = 3.0  # For a cell that settled runs fill: enough to keep all others out at once.
    nearly_full: float = 0.6  # A cell used this much may soon need a price.
    work_per_second: float = 3e9  # On the machine of docs/benchmarks.md.
    slice_work: int = 40_000_000  # About 10 ms, so that a stop is answered promptly.


SETTINGS = PriceSettings()


@dataclass(frozen=True)
class Prices:
    """`least` is each item's cheapest run, and `value` the bound that they prove, less any rounding error.

    `worth` is that of all the room on each resource.
    """

    packing: Packing
    grid: Grid
    scratch_size: int
    least: Floats
    worth: Floats
    value: float
    rounding: Rounding

    @property
    def bound(self) -> int:
        return math.ceil(self.value)

    def spare(self, cost: int) -> float:
        """No run of a schedule that costs at most this is further above its item's least, even after rounding."""
        return cost - self.value + self.rounding.margin(cost)


class Spread(NamedTuple):
    """The fractional plan behind some prices: each run's shape, last leg's time, and share of its task."""

    shape: Ints
    time: Ints
    share: Floats

    def by_shape(self, shapes: int) -> Floats:
        return np.bincount(self.shape, self.share, shapes).astype(float)

    def between(self, start: float, end: float) -> "Spread":
        inside = (start <= self.time) & (self.time < end)
        return Spread(self.shape[inside], self.time[inside], self.share[inside])


def new_scratch(p: Packed, size: int) -> Scratch:
    corners = blank(8 + 2 * (p.stride + int(np.diff(p.holds_from).max())))
    return Scratch(
        size, np.zeros(size * p.stride), np.zeros(size * p.stride), blank(size), corners, blank(2), blank(6), blank(1)
    )


def in_slices(scratch: Scratch, items: int, call: Callable[[int, int], float], budget: Budget) -> None:
    item = 0
    while item < items:
        budget.require_time()
        before = int(scratch.work[0])
        item = int(call(item, before + SETTINGS.slice_work))
        budget.count((int(scratch.work[0]) - before) / SETTINGS.work_per_second)


def _new_pool(p: Packed, width: int, fresh: int) -> Pool:
    runs = p.items * width
    return Pool(
        width,
        fresh,
        np.full(runs, ESCAPE, np.int64),
        blank(runs * p.stride),
        np.full(runs, BARRED),
        np.zeros(runs),
        blank(runs),
    )


def _proved(packing: Packing, grid: Grid, scratch_size: int, least: Floats, worth: Floats) -> Prices:
    # The bound is false only if some schedule costs less, and so less than the items pay.
    rounding, paid = rounding_of(packing.arrays, grid.totals[:, -1]), float(least.sum())
    value = paid - float(worth.sum()) - rounding.margin(paid)
    return Prices(packing, grid, scratch_size, least, worth, value, rounding)


def free_of_charge(prices: Prices, freed: NDArray[np.bool_], budget: Budget) -> Prices:
    """The same prices, but for none on these resources."""
    if not prices.grid.totals[freed, -1].any():
        return prices
    p, grid = prices.packing.arrays, prices.grid._replace(totals=prices.grid.totals * ~freed[:, None])
    scratch, pool, least = new_scratch(p, prices.scratch_size), _new_pool(p, 3, 1), np.zeros(p.items)
    pool.option[::3] = 0  # No item is settled.
    pool.dwell[1::3] = prices.least  # Nor is any dearer than it was, so the sweep need only look below that.
    how = Sampling(exact=1, spin=0, near=0, near_every=1, far_every=1, block=LATEST, slack=0.0)
    in_slices(
        scratch,
        p.items,
        lambda item, work: sweep_kernel.cheapest(p, grid, scratch, pool, how, least, item, work),
        budget,
    )
    return _proved(prices.packing, grid, scratch.size, least, prices.worth * ~freed)


class Pricer:
    """Keeps its prices and its pool of runs from one ascent to the next."""

    def __init__(self, packing: Packing, schedule: Schedule, seed: int, step: int | None = None) -> None:
        self.packing, self.rng, self._laid_out_for = packing, random.Random(seed), schedule
        self.p = p = packing.arrays
        self.scale = packing.typical_cost
        self.grid = self._lay_out(schedule, step)
        shape = (len(p.capacity), self.grid.cells + 1)
        self.price, self.ahead, self.room = np.zeros(shape), np.zeros(shape), self._room(shape)
        self._per_hold = 1 / np.maximum(1, self._mean_lengths() / self.grid.step)
        self._has_lines = bool(line_resources(p).any())
        holds = int(np.diff(p.holds_from).max())
        corners = min(self.grid.step, 4 + 2 * (p.stride + holds))
        cells = self.grid.cells + 3 + int(p.approach.max()) // self.grid.step
        size = max(2 * corners, min(corners * cells, SETTINGS.most_scratch // p.stride))
        self.scratch = new_scratch(p, size)
        runs = p.items * SETTINGS.pool_width
        self.pool = _new_pool(p, SETTINGS.pool_width, SETTINGS.fresh)
        self.shares = np.zeros(runs)
        self.links = Links(blank(runs + 1), blank(2 * runs * holds + 2), np.zeros(2 * runs * holds + 2))
        self._every_cell = np.arange(self.price.size + 1, dtype=np.int64)
        self._sweep_work, self._round_work = 4000.0 * len(p.shape), 0.0
        self._near_every = self._far_every = 1
        self.best: Prices | None = None
        self.spread: Spread | None = None
        self._softness = SETTINGS.first_softness * self._queueing(schedule)
        self._sweeps = SETTINGS.first_sweeps

    def continued(self, packing: Packing) -> "Pricer":
        """A copy, for the same options with any further resources. It starts soft again, so that prices can shift."""
        copy = Pricer(packing, self._laid_out_for, self.rng.randrange(2**31), self.grid.step)
        copy.price[: len(self.price)] = copy.ahead[: len(self.price)] = self.price
        copy.pool, copy.best = deepcopy(self.pool), self.best
        return copy

    @property
    def seconds(self) -> float:
        """The work so far."""
        return float(self.scratch.work[0]) / SETTINGS.work_per_second

    def _lay_out(self, schedule: Schedule, step: int | None) -> Grid:
        p, hold = self.p, self.packing.typical_hold
        origin = int((p.earliest[p.limits] - p.approach[p.shape]).min())
        span = max(run.times[-1] for run in schedule.runs) + int(2 * hold) - origin
        size = span * len(p.capacity)
        for_speed = min(size / SETTINGS.usual_cells, hold / SETTINGS.fewest_cells_per_hold)
        step = step or max(
            1, int(hold / SETTINGS.cells_per_hold / 2) * 2, round(for_speed), -(-size // SETTINGS.most_cells)
        )
        return Grid(origin, step, max(1, -(-span // step)), np.zeros(0))

    def _room(self, shape: tuple[int, int]) -> Floats:
        problem, (origin, step, cells, _) = self.packing.problem, self.grid
        room, edges = np.zeros(shape), origin + step * np.arange(cells + 1)
        room[:, :-1] = self.p.capacity[:, None]
        with_jobs = {job.resource for job in problem.jobs}  # A job may lie in a closure.
        taken = [
            (r, *span, problem.capacity[r])
            for r, spans in problem.closed.items()
            for span in spans
            if r not in with_jobs
        ]
        taken += [(held.resource, held.start, held.end, 1) for held in problem.reserved]
        full = room.copy()
        for resource, start, end, amount in taken:
            first, after = np.clip([(start - origin) // step, (end - origin) // step + 1], 0, cells)
            own = slice(first, after)
            left = amount * np.diff(np.clip(edges[first : after + 1], start, end)).astype(float) / step
            # Two things in one cell may overlap each other, unless both are holds.
            room[resource, own] = np.minimum(room[resource, own], full[resource, own] - left)
        return room

    def _mean_lengths(self) -> Floats:
        p, shape = self.p, self.packing.shape_of_hold
        unload = np.bincount(p.shape, p.unload, len(p.legs)) / np.maximum(
            1, np.bincount(p.shape, minlength=len(p.legs))
        )
        length = p.end - p.start + (p.end_leg == p.legs[shape]) * unload[shape]
        may_halt = np.minimum(p.end_leg, p.legs[shape] - 1) > p.start_leg
        length = np.where(
            length > FAR / 2, 3 * self.packing.typical_hold, length + may_halt * self.packing.typical_hold
        )
        count = len(p.capacity)
        mean: Floats = np.bincount(p.resource, length, count) / np.maximum(1, np.bincount(p.resource, minlength=count))
        return np.maximum(mean * p.capacity, self.packing.typical_hold / 4)

    def _queueing(self, schedule: Schedule) -> float:
        """Prices must climb further where the queues are long."""
        problem = self.packing.problem
        runs = zip(problem.tasks, schedule.runs, strict=True)
        waiting = sum(task.cost(run.times[-1]) - task.cost(task.earliest_finish) for task, run in runs)
        return max(1.0, waiting / len(problem.tasks) / self.scale)

    def _anchor(self, schedule: Schedule) -> None:
        """Pin a valid schedule's runs in the pool. Without them, prices on the pool alone could rise without end."""
        p, pool, problem = self.p, self.pool, self.packing.problem
        for item in range(p.items):
            run = item * pool.width
            if item < p.tasks:
                route, times = schedule.runs[item]
            else:
                job = problem.jobs[item - p.tasks]
                route, times = 0, (job.earliest, job.earliest + job.duration)
            pool.dwell[run] = self.packing.items[item].run_cost(Run(route, times))
            pool.option[run] = self.packing.option_of(item, route)
            pool.times[run * p.stride : run * p.stride + len(times)] = times

    def ascend(self, schedule: Schedule, seconds: float, is_enough: Callable[[Prices], bool], budget: Budget) -> Prices:
        """Harden the prices in at most this many seconds' work. Each call may take more sweeps, and starts harder."""
        self._anchor(schedule)
        work, begun, allowed = seconds * SETTINGS.work_per_second, int(self.scratch.work[0]), budget.remaining()
        first, done, progress = self._softness, 0, 0.0
        while progress < 1:
            softness = self.scale * first * (SETTINGS.last_softness / first) ** progress
            self._sweep(softness, self._sweep_work <= 2 * self._round_work, budget)
            if self.best and is_enough(self.best):
                return self.best
            self._climb(softness, budget)
            if progress < SETTINGS.telling_progress:
                self.spread = self._spread()
            done += 1
            # Only a machine too slow for the planned work is hurried by the clock.
            by_clock = (0.8 - budget.remaining() / max(allowed, 1e-9)) / 0.6
            by_work = min(done / SETTINGS.fewest_sweeps, (self.scratch.work[0] - begun) / work)
            progress = max(done / self._sweeps, by_work, by_clock)
        self._sweep(self.scale * SETTINGS.last_softness, True, budget)
        self._softness = max(first / 4, 20 * SETTINGS.last_softness)
        self._sweeps *= SETTINGS.growth
        assert self.best is not None
        is_enough(self.best)
        return self.best

    def adjust(self, softness: float, budget: Budget) -> None:
        """One sweep and climb, which prove nothing."""
        self._sweep(self.scale * softness, False, budget)
        self._climb(self.scale * softness, budget)

    def settle(self, item: int, run: Run) -> None:
        """Take the item out, and its run's holds out of the room. No bound holds after this."""
        (origin, step, cells, _), width = self.grid, self.pool.width
        for hold in self.packing.shapes[self.p.shape[self.packing.option_of(item, run.route)]].holds:
            start, end = run.times[hold.start_leg] + hold.start, run.times[hold.end_leg] + hold.end
            first, after = (min(max(cell, 0), cells) for cell in ((start - origin) // step, (end - origin) // step + 1))
            taken = np.diff(np.clip(origin + step * np.arange(first, after + 1), start, end)) / step
            room = self.room[hold.resource, first:after]
            room[:] = np.maximum(0, room - taken)
            full = first + np.flatnonzero((taken > 0) & (room < 1e-6))
            self.price[hold.resource, full] += SETTINGS.price_when_full * self.scale
            self.ahead[hold.resource, full] = self.price[hold.resource, full]
        self.pool.option[item * width : (item + 1) * width] = ESCAPE
        self.shares[item * width : (item + 1) * width] = 0

    def _spread(self) -> Spread:
        p, pool = self.p, self.pool
        runs = np.flatnonzero((self.shares * (pool.option != ESCAPE))[: p.tasks * pool.width])
        shape = p.shape[pool.option[runs]]
        return Spread(shape, pool.times[runs * p.stride + p.legs[shape] - 1], self.shares[runs])

    def _sweep(self, softness: float, exact: bool, budget: Budget) -> None:
        p, scratch, hold = self.p, self.scratch, self.packing.typical_hold
        totals = np.zeros(self.price.shape)
        np.cumsum(self.price[:, :-1], axis=1, out=totals[:, 1:])
        grid, least, begun = self.grid._replace(totals=totals), np.zeros(p.items), int(scratch.work[0])
        block = max(1, int(min(hold / 4, 2 * softness / self.packing.typical_weight)), grid.step)
        how = Sampling(
            int(exact), self.rng.randrange(2**20), int(2 * hold), self._near_every, self._far_every, block, 4 * softness
        )
        in_slices(
            scratch,
            p.items,
            lambda item, work: sweep_kernel.cheapest(p, grid, scratch, self.pool, how, least, item, work),
            budget,
        )
        work = float(scratch.work[0] - begun)
        if not exact:
            self._sweep_work = max(self._sweep_work, work)
            self._resample(work)
            return
        self._sweep_work = work
        worth = (np.diff(totals, axis=1) * self.room[:, :-1]).sum(axis=1)
        prices = _proved(self.packing, grid, scratch.size, least, worth)
        if self.best is None or prices.value > self.best.value:
            self.best = prices

    def _resample(self, work: float) -> None:
        """Keep a sampled sweep about as dear as the rounds between sweeps."""
        options = len(self.p.shape) // self.p.items
        factor = 2 ** round(math.log2(work / max(self._round_work, 1e7)) / 2)
        self._far_every = int(min(max(1, self._far_every * factor), 64))
        self._near_every = min(max(1, self._far_every // 2), 2 ** int(math.log2(1 + options // 12)))

    def _climb(self, softness: float, budget: Budget) -> None:
        p, pool, price, ahead = self.p, self.pool, self.price.reshape(-1), self.ahead.reshape(-1)
        room, nothing = self.room.reshape(-1), np.zeros(0)
        ascent_kernel.link(p, self.grid, pool, self._every_cell, self.links)
        use = self._rows(np.append(price, (0, 0)), nothing, nothing, nothing, 2 * softness, 0).use[:-2]
        movable = (price > 0) | (use > SETTINGS.nearly_full * room + 1e-9)
        movable[self.grid.cells :: self.grid.cells + 1] = False
        cells = np.flatnonzero(movable)
        links = ascent_kernel.link(p, self.grid, pool, np.append(0, np.cumsum(movable, dtype=np.int64)), self.links)
        per_hold = self._per_hold[cells // (self.grid.cells + 1)]
        # Along a line, prices have so far to climb that slowing them costs more than their swings do.
        holds = 1 if self._has_lines else self._priced_holds(per_hold, int(links))
        rate = SETTINGS.rate * per_hold / max(1, holds / SETTINGS.holds_at_full_rate)
        rows = self._rows(np.append(ahead[cells], (0, 0)), price[cells], room[cells], rate, softness, SETTINGS.rounds)
        price[cells], ahead[:] = rows.price, 0
        ahead[cells] = rows.ahead[:-2]
        self._round_work = 8 * SETTINGS.rounds * (len(cells) + links + 2 * len(pool.option)) + 80 * len(price) + 1e6
        self.scratch.work[0] += int(self._round_work)
        budget.count(float(self._round_work) / SETTINGS.work_per_second)

    def _priced_holds(self, per_hold: Floats, links: int) -> float:
        """How many holds' worth of moving cells a typical run covers, where there are prices."""
        before = np.append(0, np.cumsum(per_hold))[self.links.row[:links]]
        covered = np.diff(np.append(0, np.cumsum(before[1::2] - before[::2]))[self.links.first // 2])
        weights = self.shares * covered
        return float((weights * covered).sum() / max(weights.sum(), 1e-9))

    def _rows(self, ahead: Floats, price: Floats, room: Floats, rate: Floats, softness: float, rounds: int) -> Rows:
        size = len(ahead)
        rows = Rows(size - 2, price, ahead, room, rate, np.empty(size), np.empty(size), self.shares)
        ascent_kernel.climb(self.p.items, self.pool, self.links, rows, softness, SETTINGS.momentum, rounds)
        return rows
