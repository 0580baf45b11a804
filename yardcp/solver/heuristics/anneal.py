"""Drives the annealing kernel: where it starts, how it cools, and what it hands back."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from yardcp.solver.heuristics import anneal_kernel as kernel
from yardcp.solver.heuristics.anneal_kernel import Board, Runs, State, Tuning
from yardcp.solver.problem.data import AS_ORDERED, LATEST, Run, Schedule
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import Ints, blank


@dataclass(frozen=True)
class AnnealSettings:
    """Temperatures, doubt and penalties are in units of a typical hold times a typical weight."""

    hot: float = 0.2  # Warm enough to rebuild a queue.
    warm: float = 0.06  # Keeps the outline of a good schedule.
    mild: float = 0.025  # Only polishes.
    cold: float = 0.008  # Below this, almost nothing worse is accepted.
    doubt: float = 1.0  # More finds the moves that pay late, and makes all moves slower.
    penalty: float = 6.0  # For each unit of overrun, at first. It grows for as long as sweeps end with one.
    moves_per_place: int = 3  # Fewer would spend more of the time on advancing the sweep.
    first_options: int = 48  # Tried for each item when there is no schedule to start from.
    reach: int = 9  # Places that an item usually moves: a little over one round of the dumpers.
    settled_after: int = 4  # Later runs that must be unchanged before a move is taken to have died out.
    routes_tried: int = 8
    detour_percent: int = 60  # Moves in which a run that is held up may look for another route.
    work_per_second: float = 2e7  # Holds checked, on the machine of docs/benchmarks.md.
    slice_work: int = 400_000  # About 15 ms: a stop is answered promptly, and the GIL is seldom wanted.
    least_slices: int = 5  # The penalty changes only between slices.


SETTINGS = AnnealSettings()


class Annealer:
    """One thread's search."""

    def __init__(self, packing: Packing, seed: int) -> None:
        self.packing, self.problem, self.rng = packing, packing.problem, random.Random(seed)
        self.p = p = packing.arrays
        if self.problem.makespan:
            # Finishing after a target is what counts; finishing early at all only guides the search.
            is_task = (np.arange(p.items) < p.tasks).astype(float)
            self.p = p._replace(weight=is_task / p.tasks, late_cost=is_task, due=np.full(p.items, LATEST, np.int64))
        self.scale = packing.typical_hold if self.problem.makespan else packing.typical_cost
        self.board = self._empty_board()
        self.reach = max(SETTINGS.reach, min(3 * SETTINGS.reach, len(set(p.group_resource.tolist()))))
        self.overrun_unit = 1 if self.problem.has_wishes() else kernel.HARD
        runs = [Runs(blank(p.items), blank(p.items * p.stride), np.zeros(p.items), np.zeros(p.items)) for _ in range(3)]
        luck = -np.log((np.arange(kernel.LUCK_STEPS) + 0.5) / kernel.LUCK_STEPS)
        wanted = np.full(p.items, -1, np.int64)
        self.state = State(
            blank(p.items),
            blank(p.items),
            wanted,
            runs[0],
            runs[1],
            runs[2],
            blank(p.items),
            blank(p.stride),
            blank(5),
            np.zeros(4),
            luck,
        )
        self.state.counters[kernel.RANDOM] = self.rng.randrange(1, 2**31 - 1)

    @property
    def moves(self) -> int:
        return int(self.state.counters[kernel.MOVES])

    def _empty_board(self) -> Board:
        p, resources = self.p, len(self.problem.capacity)
        uses = np.repeat(np.bincount(p.shape, minlength=len(p.legs)), np.diff(p.holds_from))
        room = np.minimum(np.bincount(p.resource, uses, resources), p.items).astype(np.int64)
        for held in self.problem.reserved:
            room[held.resource] += 1
        first, size = np.cumsum(room) - room, int(room.sum())
        absent = np.full(p.items, -LATEST, np.int64)
        board = Board(
            first, first.copy(), blank(size), blank(size), blank(size), absent, blank(p.items), blank(p.items)
        )
        for resource, start, end, product in sorted(self.problem.reserved, key=lambda held: held.end):
            place = board.after[resource]
            board.start[place], board.end[place], board.product[place] = start, end, product
            board.after[resource] += 1
        return board

    def _tuning(self, heats: Sequence[float], penalty: float, moves: int, first_options: int = 0) -> Tuning:
        s = SETTINGS
        per_unit = penalty * self.scale / self.packing.typical_hold / self.overrun_unit
        return Tuning(
            heats[0] * self.scale,
            heats[1] * self.scale,
            s.doubt * self.scale,
            per_unit,
            int(self.problem.makespan),
            moves,
            self.reach,
            s.settled_after,
            max(self.problem.changeover),
            s.routes_tried,
            s.detour_percent,
            first_options,
        )

    def _finish_sweep(self, first_options: int = 0) -> None:
        tuning = self._tuning((0.0, 0.0), SETTINGS.penalty, 0, first_options)
        kernel.anneal(self.p, self.board, self.state, tuning, LATEST, int(self.state.counters[kernel.SWEEPS]) + 1)

    def start_from_lists(self, orders: Sequence[Ints], options: Ints) -> None:
        """Take up the best of these orders, and forget all earlier ones."""
        state = self.state
        if state.counters[kernel.PLACE]:
            self._finish_sweep()
        state.records[:] = np.inf
        state.current.option[:] = options
        for order in orders:
            state.order[:] = order
            self._finish_sweep()
        if len(orders) > 1:
            state.order[:] = state.best_order
            self._finish_sweep()

    def start_from(self, schedule: Schedule | None, order: Sequence[int] = ()) -> None:
        """The schedule need not be valid, and `order` is one to try. No list may give it, so it may get dearer."""
        p, problem = self.p, self.problem
        if schedule is None:
            options = p.options_from[p.groups_from[:-1] + np.arange(p.items) % np.diff(p.groups_from)]
            first_come = np.argsort(p.earliest[p.limits[options]] - p.approach[p.shape[options]], kind="stable")
            self.start_from_lists([], options)
            self.state.order[:] = first_come
            return self._finish_sweep(SETTINGS.first_options)
        routes = [run.route for run in schedule.runs]
        routes += [
            AS_ORDERED if job.fee and start >= job.ordered else 0
            for job, start in zip(problem.jobs, schedule.jobs, strict=True)
        ]
        options = np.array([self.packing.option_of(item, route) for item, route in enumerate(routes)])
        moments = []
        for task, run in enumerate(schedule.runs):
            events = problem.shape_of(task, run).steps
            moments.append([run.times[leg] + offset for leg, offset in (*events[0], events[-1][0])])
        approach = int(p.approach.max())  # A job goes ahead of the batches that set out to arrive after it.
        moments += [[start - approach, start - approach, start] for start in schedule.jobs]
        orders = list(np.argsort(np.array(moments).T, kind="stable"))
        return self.start_from_lists([*orders, np.array(order)] if len(order) == p.items else orders, options)

    def cool(
        self,
        heat: float,
        seconds: float,
        budget: Budget,
        on_better: Callable[[Schedule], object],
        *,
        until_valid: bool = False,
    ) -> None:
        """Cool from `heat` over about this many seconds' work. Only a machine too slow for that goes by the clock."""
        counters, records = self.state.counters, self.state.records
        work, begun, allowed = (
            max(1.0, seconds * SETTINGS.work_per_second),
            int(counters[kernel.WORK]),
            budget.remaining(),
        )
        penalty = SETTINGS.penalty
        step = int(min(SETTINGS.slice_work, work / SETTINGS.least_slices)) + 1
        told, told_at, progress = (math.inf, math.inf), -1.0, 0.0
        while progress < 1 and not budget.spent():
            if self.problem.makespan:
                self._aim_below(records[kernel.BEST_COST] - self.p.fee[self.state.best.option].sum())
            tuning = self._tuning(
                [heat * (SETTINGS.cold / heat) ** min(1, at) for at in (progress, progress + step / work)],
                penalty,
                SETTINGS.moves_per_place,
            )
            sweeps, before = counters[kernel.SWEEPS], int(counters[kernel.WORK])
            kernel.anneal(self.p, self.board, self.state, tuning, before + step, LATEST)
            budget.count((int(counters[kernel.WORK]) - before) / SETTINGS.work_per_second)
            if counters[kernel.SWEEPS] > sweeps:
                penalty = (
                    min(1e3 * SETTINGS.penalty, penalty * 2)
                    if records[kernel.SWEEP_OVERRUN]
                    else max(SETTINGS.penalty, penalty / 1.3)
                )
            progress = max((counters[kernel.WORK] - begun) / work, (0.9 - budget.remaining() / allowed) / 0.85)
            best = (records[kernel.BEST_OVERRUN], records[kernel.BEST_COST])
            if best < told and (until_valid or progress > told_at + 0.3) and (schedule := self.best()):
                on_better(schedule)
                told, told_at = best, progress
                if until_valid:
                    return
        if counters[kernel.PLACE]:
            self._finish_sweep()
        if (records[kernel.BEST_OVERRUN], records[kernel.BEST_COST]) < told and (schedule := self.best()):
            on_better(schedule)

    def _aim_below(self, makespan: float) -> None:
        if (target := int(makespan - self.scale / 2)) != self.p.due[0]:
            if self.state.counters[kernel.PLACE]:
                self._finish_sweep()
            self.p.due[:] = target
            self._finish_sweep()

    def best(self) -> Schedule | None:
        """The best since the last start, unless it overruns a limit."""
        p, best = self.p, self.state.best
        legs, times = p.legs[p.shape[best.option]], best.times.reshape(p.items, p.stride)
        if self.state.records[kernel.BEST_OVERRUN] >= kernel.NO_ROOM or not self._keeps_limits(legs, times):
            return None
        rows = zip(self.packing.route[best.option].tolist(), times.tolist(), legs.tolist(), strict=True)
        runs = [Run(route, tuple(row[: count + 1])) for route, row, count in rows]
        return Schedule(tuple(runs[: p.tasks]), tuple(run.times[0] for run in runs[p.tasks :]))

    def _keeps_limits(self, legs: Ints, times: Ints) -> bool:
        p, option = self.p, self.state.best.option
        leg = np.minimum(np.arange(p.stride), legs[:, None])
        entry = times[:, 0] - p.approach[p.shape[option]]
        in_time = np.take_along_axis(times, leg, 1) <= p.latest[p.limits[option, None] + leg]
        return bool(in_time.all() and (entry[p.ahead] <= entry)[p.ahead >= 0].all())
