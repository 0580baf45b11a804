"""Turn prices into a schedule, by beam search.

Tasks are appended in the order in which they reach a priced resource. A partial schedule is judged by
its own cost plus the price bound on what remains, so wasting dear time now counts against it at once.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.bounds.ascent import Prices
from yardcp.solver.bounds.grid import Floats, Ints
from yardcp.solver.heuristics.frontier import Frontier
from yardcp.solver.problem.data import LATEST
from yardcp.solver.run.budget import Budget

_FEWEST_OPEN_TASKS = 6
_MOST_OPEN_TASKS = 50
_FEWEST_CHILDREN = 4
_MOST_CHILDREN = 12
_FAR = 10**9


@dataclass
class _States:
    """A row per partial schedule. `done` has a column per open task; `cost` is above the prices' own choice."""

    free_from: Ints
    product: Ints
    done: NDArray[np.bool_]
    cost: Floats
    signature: Ints


class Beam:
    def __init__(self, prices: Prices, job_starts: Sequence[int], seed: int) -> None:
        grid = self.grid = prices.grid
        tasks = grid.problem.tasks
        self.frontier = Frontier(grid, job_starts)
        rng = np.random.default_rng(seed % 2**32)
        self.task_keys = rng.integers(1, 2**62, len(tasks))
        self.unit_keys = rng.integers(1, 2**40, self.frontier.spare + 1)
        self.worth = np.concatenate([[0.0], np.cumsum(prices.prices * ~grid.shut)])
        self.least = prices.least[grid.task]
        self.undisturbed = np.array([task.earliest_finish for task in tasks])[grid.task]
        self.last_cell = np.array([kind.latest[0] for kind in grid.kinds]) // grid.step - grid.base
        self.children = min(max(len(grid.kinds) // len(tasks), _FEWEST_CHILDREN), _MOST_CHILDREN)
        self._index_holds()
        self._look_ahead(prices)

    def _index_holds(self) -> None:
        """Each kind's priced holds in order of start, in grid columns. Padding starts out of reach.

        A hold starts and ends in lockstep with the holds up to `start_by` and `end_by`, so it waits for them all.
        """
        grid, frontier = self.grid, self.frontier
        units = [unit for unit, resource in enumerate(frontier.resources) if resource in grid.row]
        self.units = np.array([*units, frontier.spare])
        self.row = np.array([*(grid.row[frontier.resources[unit]] for unit in units), 0])
        place = {unit: index for index, unit in enumerate(units)}
        most, table, lags = max(1, grid.start_at.shape[1]), [], dict[int, int]()
        for kind, column in zip(grid.kinds, grid.column.tolist(), strict=True):
            holds = [hold for hold in kind.holds if hold.resource in frontier.first_unit]
            holds.sort(key=lambda hold: (-hold.start_leg, hold.start))
            levels = [-hold.start_leg for hold in holds]
            cells = [
                (
                    place[frontier.first_unit[h.resource]],
                    column + h.start // grid.step,
                    column + h.end // grid.step,
                    bisect_right(levels, -h.start_leg) - 1,
                    bisect_right(levels, -h.end_leg) - 1,
                )
                for h in holds
            ]
            table.append(cells + [(len(units), _FAR, -_FAR, 0, 0)] * (most - len(cells)))
            for hold in holds:
                lags[hold.resource] = min(lags.get(hold.resource, LATEST), hold.start - holds[0].start)
        self.unit, self.start, self.end, self.start_by, self.end_by = np.array(table).transpose(2, 1, 0).copy()
        # Once a task has reached its first priced resource, no later task can reach this one within the lag.
        self.lag = np.array([lags.get(frontier.resources[unit], 0) for unit in units], dtype=np.int64)

    def _look_ahead(self, prices: Prices) -> None:
        """By kind and cell, the least excess cost onwards and the next open cell; and when each task is a candidate."""
        grid = self.grid
        windows = grid.windows(prices.prices)
        tolerance = 4 * grid.weight * grid.step * (self.end - self.start).max(axis=0)
        self.outlook = np.empty((len(grid.kinds), grid.width + 1), dtype=np.float32)
        self.next_open = np.empty(self.outlook.shape, dtype=np.int32)
        cells = np.arange(grid.width + 1, dtype=np.int32)
        ripe = np.empty(len(grid.kinds), dtype=np.int64)
        for block in grid.blocks():
            excess = np.column_stack([grid.run_costs(windows, block)[0], grid.beyond[block]]) - self.least[block, None]
            self.outlook[block] = np.minimum.accumulate(excess[:, ::-1], axis=1)[:, ::-1]
            shut = excess > grid.shut_price / 2
            self.next_open[block] = np.minimum.accumulate(np.where(shut, grid.width, cells)[:, ::-1], axis=1)[:, ::-1]
            cheap = excess <= np.maximum(tolerance[block, None], 1)
            ripe[block] = np.where(cheap.any(axis=1), cheap.argmax(axis=1), _FAR)
        self.release = np.minimum.reduceat(ripe + np.minimum(self.start[0], grid.column), grid.first_kind)

    def search(self, width: int, budget: Budget) -> dict[int, int] | None:
        """Each task's route in the best schedule found, in the order in which to insert them."""
        grid, count = self.grid, len(self.release)
        queue = np.argsort(self.release, kind="stable")
        kinds_of = np.split(np.arange(len(grid.kinds)), grid.first_kind[1:])
        nothing = np.zeros((1, self.frontier.spare + 1), dtype=np.int64)
        states = _States(nothing, nothing, np.zeros((1, 0), dtype=bool), np.zeros(1), np.zeros(1, dtype=np.int64))
        open_tasks, opened, history, allowed = queue[:0], 0, [], budget.remaining()
        for depth in range(count):
            budget.require_time()
            if budget.remaining() < 0.7 * allowed * (1 - depth / count):  # Better a narrow beam than none.
                width = max(4, width * 9 // 10)
            columns = self._columns(states.free_from)
            due = int(np.searchsorted(self.release[queue], columns.max(), side="right"))
            wanted = min(count, max(opened, min(due, depth + _MOST_OPEN_TASKS), depth + _FEWEST_OPEN_TASKS))
            unfinished = ~states.done.all(axis=0)
            open_tasks = np.concatenate([open_tasks[unfinished], queue[opened:wanted]])
            fresh = np.zeros((len(columns), wanted - opened), dtype=bool)
            states.done, opened = np.hstack([states.done[:, unfinished], fresh]), wanted
            extended = self._extend(states, columns, open_tasks, [kinds_of[task] for task in open_tasks], width)
            if extended is None:
                return None
            states = extended[0]
            history.append(extended[1])
        best, order = int(states.cost.argmin()), []
        for steps in reversed(history):
            best, task, route = steps[best].tolist()
            order.append((task, route))
        return dict(reversed(order))

    def _columns(self, free_from: Ints) -> Ints:
        return np.searchsorted(self.grid.points, free_from[:, self.units])

    def _spent(self, columns: Ints) -> Floats:
        """The worth of all the time that is now in the past, used or not."""
        spent: Floats = self.worth.take(columns[:, :-1] + self.row[:-1]).sum(axis=1)
        return spent

    def _preview(self, columns: Ints, kinds: Ints) -> Ints:
        """By hold, state and kind, from the priced resources alone: the earliest cell as of each hold in turn."""
        cells = [np.zeros((len(columns), len(kinds)), dtype=np.int64)]
        for unit, start in zip(self.unit[:, kinds], self.start[:, kinds], strict=True):
            cells.append(np.maximum(cells[-1], columns[:, unit] - start))
        places = np.minimum(cells[-1], self.grid.width) + kinds * (self.grid.width + 1)
        past_closures = np.maximum(0, self.next_open.take(places) - cells[-1])
        by_hold: Ints = np.array(cells[1:]) + past_closures
        return by_hold

    def _spent_after(self, columns: Ints, kinds: Ints, opening: Ints, cells: Ints) -> Floats:
        """What `_spent` would be if each row took its kind at those cells."""
        columns[:, :-1] = np.maximum(columns[:, :-1], opening[:, None] + self.lag // self.grid.step)
        rows = np.arange(len(kinds))
        for unit, end, end_by in zip(self.unit[:, kinds], self.end[:, kinds], self.end_by[:, kinds], strict=True):
            columns[rows, unit] = cells[end_by, rows] + end
        return self._spent(np.minimum(columns, len(self.grid.points)))

    def _extend(
        self, states: _States, columns: Ints, tasks: Ints, kinds_by_task: list[Ints], width: int
    ) -> tuple[_States, Ints] | None:
        """The next states, and for each its parent, task and route."""
        grid, kinds = self.grid, np.concatenate(kinds_by_task)
        counts = np.array([len(own) for own in kinds_by_task])
        owner = np.repeat(np.arange(len(tasks)), counts)
        cells = self._preview(columns, kinds)
        cell = cells[-1]
        on_grid, per_cell = np.minimum(cell, grid.width), grid.weight[kinds] * grid.step
        outlook = self.outlook.take(on_grid + kinds * (grid.width + 1)) + (cell - on_grid) * per_cell
        too_late = cell > self.last_cell[kinds]
        outlook[too_late] = 1e15
        outlook = np.minimum(np.minimum.reduceat(outlook, np.cumsum(counts) - counts, axis=1), 1e15) * ~states.done
        others = outlook.sum(axis=1)[:, None] - outlook

        barred = too_late | (states.done | self._behind_in_line(states, tasks))[:, owner]
        # A run that opens after another could have finished only leaves a gap.
        opening = cells[self.start_by[0, kinds], :, np.arange(len(kinds))].T
        opening = opening + np.minimum(self.start[0, kinds], grid.column[kinds])
        barred |= opening > np.where(barred, _FAR, cell + grid.column[kinds]).min(axis=1)[:, None]
        shortlist = np.flatnonzero(~barred)
        if not len(shortlist):
            return None
        if len(shortlist) > (most := width * self.children + 20):
            parent, column = np.divmod(shortlist, len(kinds))
            kind, own_cells = kinds[column], cells[:, parent, column]
            delay = (grid.base[kind] + own_cells[-1]) * grid.step - self.undisturbed[kind]
            rough = states.cost[parent] + others[parent, owner[column]] + grid.weight[kind] * delay - self.least[kind]
            rough += self._spent_after(columns[parent], kind, opening.take(shortlist), own_cells)
            shortlist = shortlist[np.argpartition(rough, most)[:most]]

        parent, column = np.divmod(shortlist, len(kinds))
        kind, task = kinds[column], owner[column]
        runs = self.frontier.append(states.free_from[parent], states.product[parent], kind)
        priced = self.units[:-1]
        runs.free_from[:, priced] = np.maximum(runs.free_from[:, priced], runs.opening[:, None] + self.lag)
        cost = states.cost[parent] + grid.weight[kind] * (runs.finish - self.undisturbed[kind]) - self.least[kind]
        signature = states.signature[parent] + self.task_keys[tasks[task]]
        ranked = np.argsort(cost + self._spent(self._columns(runs.free_from)) + others[parent, task], kind="stable")
        ranked = ranked[runs.finish[ranked] < LATEST]
        keys = signature + (runs.free_from[:, priced] * 31 + runs.product[:, priced]) @ self.unit_keys[priced]
        kept = ranked[np.sort(np.unique(keys[ranked], return_index=True)[1])[:width]]
        if not len(kept):
            return None
        done = states.done[parent[kept]]
        done[np.arange(len(kept)), task[kept]] = True
        survivors = _States(runs.free_from[kept], runs.product[kept], done, cost[kept], signature[kept])
        return survivors, np.column_stack([parent[kept], tasks[task[kept]], runs.route[kept]])

    def _behind_in_line(self, states: _States, tasks: Ints) -> NDArray[np.bool_]:
        blocked = np.zeros_like(states.done)
        column = {task: place for place, task in enumerate(tasks.tolist())}
        for task, place in column.items():
            if (ahead := self.grid.problem.tasks[task].ahead) in column:
                blocked[:, place] = ~states.done[:, column[ahead]]
        return blocked
