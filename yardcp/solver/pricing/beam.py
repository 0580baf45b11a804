"""Turn prices into an order of insertion, by beam search over the priced resources.

Tasks are appended in order of time. A partial schedule is judged by its own cost plus the price
bound on what remains, so wasting dear time now counts against it at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.budget import Budget
from yardcp.solver.pricing.ascent import Prices
from yardcp.solver.pricing.grid import Floats, Ints

_MOST_UNITS = 8
_MOST_OPEN_TASKS = 60
_CHILDREN_PER_STATE = 6
_FAR = 10**9


@dataclass
class _States:
    """A row per partial schedule. `free_from` has a column per unit of capacity; `done`, per open task."""

    free_from: Ints
    product: Ints
    done: NDArray[np.bool_]
    cost: Floats
    signature: Ints


class Beam:
    def __init__(self, prices: Prices, job_starts: Sequence[int], seed: int) -> None:
        grid = self.grid = prices.grid
        problem = self.problem = grid.problem
        self.rng = np.random.default_rng(seed % 2**32)
        self._lay_out_units()
        self._index_holds()
        windows = grid.windows(prices.prices)
        self.outlook = np.empty((len(grid.kinds), grid.width + 1), dtype=np.float32)
        self.charge = np.empty_like(self.outlook)
        for block in grid.blocks():
            costs = np.column_stack([grid.run_costs(windows, block)[0], grid.beyond[block]])
            self.charge[block] = costs - prices.least[grid.task[block], None]
            self.outlook[block] = np.minimum.accumulate(self.charge[block][:, ::-1], axis=1)[:, ::-1]
        self.least = prices.least
        self.worth = np.concatenate([[0.0], np.cumsum(prices.prices * ~grid.shut)])
        shut = grid.shut.copy()
        for job, start in zip(problem.jobs, job_starts, strict=True):
            if job.resource in grid.row:
                shut[grid.span(job.resource, start, start + job.duration)] = True
        self.next_open = [self._next_open(shut, level) for level in range(grid.levels)]
        self.first_dwell = np.array(
            [k.earliest[0] - problem.tasks[k.task].earliest_finish for k in grid.kinds]
        )
        self.first_dwell -= np.array([kind.earliest[0] for kind in grid.kinds]) - grid.base * grid.step
        self.last_cell = np.array([kind.latest[0] for kind in grid.kinds]) // grid.step - grid.base
        self.products = np.array([task.product for task in problem.tasks])

    def _lay_out_units(self) -> None:
        """Units of one resource are kept sorted, so that the first is the one that is free soonest."""
        capacity = self.problem.capacity
        tracked = [resource for resource in self.grid.resources if capacity[resource] <= _MOST_UNITS]
        units = [resource for resource in tracked for _ in range(capacity[resource])]
        self.first_unit = {resource: units.index(resource) for resource in tracked}
        self.pools = [
            slice(first, first + capacity[r]) for r, first in self.first_unit.items() if capacity[r] > 1
        ]
        self.unit_row = np.array([self.grid.row[resource] for resource in units], dtype=np.int64)
        self.spare = len(units)
        self.changeover = np.array([self.problem.changeover[r] // self.grid.step for r in units] + [0])

    def _index_holds(self) -> None:
        """Holds by column instead of flat place. Padding goes to a spare unit and starts out of reach."""
        grid = self.grid
        self.unit: Ints = np.full(grid.start_at.shape, self.spare)
        for index, kind in enumerate(grid.kinds):
            for place, hold in enumerate(kind.holds):
                if grid.start_at[index, place]:
                    self.unit[index, place] = self.first_unit.get(hold.resource, self.spare)
        real = self.unit != self.spare
        row = np.append(self.unit_row, 0)[self.unit]
        self.start = np.where(real, grid.start_at - row, _FAR)
        self.end = np.where(real, grid.end_at - row, 0)
        self.opening = np.minimum(self.start.min(axis=1, initial=_FAR), grid.column)
        self.lag = np.full(self.spare + 1, _FAR)
        np.minimum.at(self.lag, self.unit, self.start - self.opening[:, None])
        for pool in self.pools:
            self.lag[pool] = self.lag[pool.start]
        self.lag[self.lag >= _FAR // 2] = 0
        self.opening_level = np.array([len(kind.earliest) - 1 for kind in grid.kinds])

    def _next_open(self, shut: NDArray[np.bool_], level: int) -> NDArray[np.int32]:
        """By kind and cell, the first cell from there at which the holds that start on this level are open."""
        grid = self.grid
        windows, cells = grid.windows(shut.astype(np.float64)), np.arange(grid.width + 1, dtype=np.int32)
        low = (
            np.array([kind.earliest[min(level, len(kind.earliest) - 1)] for kind in grid.kinds]) // grid.step
        )
        table = np.empty((len(grid.kinds), grid.width + 1), dtype=np.int32)
        for block in grid.blocks():
            barred = cells < np.minimum(low - grid.base, grid.width)[block, None]
            for place in range(grid.start_at.shape[1]):
                meets = windows[grid.end_at[block, place]] > windows[grid.start_at[block, place]]
                barred[:, :-1] |= meets & (grid.start_level[block, place] == level)[:, None]
            table[block] = np.minimum.accumulate(np.where(barred, grid.width, cells)[:, ::-1], axis=1)[
                :, ::-1
            ]
        return table

    def search(self, width: int, budget: Budget) -> list[int] | None:
        """The kinds of the best schedule found, in the order in which to insert them."""
        grid, count = self.grid, len(self.problem.tasks)
        release = np.minimum.reduceat(self.opening, grid.first_kind)
        queue = np.argsort(release, kind="stable")
        kinds_of = np.split(np.arange(len(grid.kinds)), grid.first_kind[1:])
        self.task_keys = self.rng.integers(1, 2**62, count)
        self.unit_keys = self.rng.integers(1, 2**40, self.spare + 1)
        nothing = np.zeros((1, self.spare + 1), dtype=np.int64)
        states = _States(
            nothing, nothing, np.zeros((1, 0), dtype=bool), np.zeros(1), np.zeros(1, dtype=np.int64)
        )
        open_tasks, opened, history = queue[:0], 0, []
        for depth in range(count):
            budget.require_time()
            due = int(np.searchsorted(release[queue], states.free_from.max(), side="right"))
            wanted = min(count, max(opened, min(due, depth + _MOST_OPEN_TASKS), depth + 6))
            unfinished = ~states.done.all(axis=0)
            open_tasks = np.concatenate([open_tasks[unfinished], queue[opened:wanted]])
            states.done = np.pad(states.done[:, unfinished], ((0, 0), (0, wanted - opened)))
            opened = wanted
            extended = self._extend(states, open_tasks, [kinds_of[task] for task in open_tasks], width)
            if extended is None:
                return None
            states, parents, kinds = extended
            history.append((parents, kinds))
        best, order = int(states.cost.argmin()), []
        for parents, kinds in reversed(history):
            order.append(int(kinds[best]))
            best = parents[best]
        return order[::-1]

    def _earliest_cells(self, states: _States, kinds: Ints) -> list[Ints]:
        """By level, state and kind."""
        grid = self.grid
        cell = np.zeros((len(states.cost), len(kinds)), dtype=np.int64)
        cells = []
        for level in reversed(range(grid.levels)):
            for place in range(self.unit.shape[1]):
                unit = self.unit[kinds, place]
                start = np.where(grid.start_level[kinds, place] == level, self.start[kinds, place], _FAR)
                ready = states.free_from[:, unit]
                if self.changeover.any():
                    last, own = states.product[:, unit], self.products[grid.task[kinds]]
                    ready = ready + self.changeover[unit] * ((last != own) & (last > 0) & (own > 0))
                cell = np.maximum(cell, ready - start)
            cell = np.maximum(
                cell, self.next_open[level].take(np.minimum(cell, grid.width) + kinds * (grid.width + 1))
            )
            cells.append(cell)
        return cells[::-1]

    def _extend(
        self, states: _States, tasks: Ints, kinds_by_task: list[Ints], width: int
    ) -> tuple[_States, Ints, Ints] | None:
        grid = self.grid
        kinds = np.concatenate(kinds_by_task)
        owner = np.repeat(np.arange(len(tasks)), [len(own) for own in kinds_by_task])
        cells = self._earliest_cells(states, kinds)
        on_grid = np.minimum(cells[0], grid.width)
        past_grid = (cells[0] - on_grid) * (grid.weight[kinds] * grid.step)
        past_grid[cells[0] > self.last_cell[kinds]] = np.inf
        places = on_grid + kinds * (grid.width + 1)
        outlook = np.minimum.reduceat(
            self.outlook.take(places) + past_grid, np.flatnonzero(np.diff(owner, prepend=-1)), axis=1
        )
        outlook = np.where(states.done, 0.0, np.minimum(outlook, 1e15))
        remaining = outlook.sum(axis=1)

        # Shortlist by what is cheap to compute: the parent's score and the run's own charge.
        score = states.cost + remaining + self._spent(states.free_from)
        rough = (score[:, None] - outlook)[:, owner] + self.charge.take(places) + past_grid
        rough[(states.done | self._behind_in_line(states, tasks))[:, owner]] = np.inf
        soonest_end = np.where(np.isfinite(rough), cells[0] + grid.column[kinds], _FAR).min(axis=1)
        rough[cells[-1] + self.opening[kinds] > soonest_end[:, None]] = np.inf
        shortlist = np.flatnonzero(np.isfinite(rough))
        if len(shortlist) > (most := width * _CHILDREN_PER_STATE + 20):
            shortlist = shortlist[np.argpartition(rough.take(shortlist), most)[:most]]
        if not len(shortlist):
            return None
        parent, column = np.divmod(shortlist, len(kinds))
        children = self._children(
            states, parent, kinds[column], np.stack([cell.take(shortlist) for cell in cells], axis=1)
        )

        score = (
            children.cost
            + self._spent(children.free_from)
            + remaining[parent]
            - outlook[parent, owner[column]]
        )
        ranked = np.argsort(score, kind="stable")
        keys = children.signature + (children.free_from * 31 + children.product) @ self.unit_keys
        kept = ranked[np.sort(np.unique(keys[ranked], return_index=True)[1])[:width]]
        done = states.done[parent[kept]]
        done[np.arange(len(kept)), owner[column[kept]]] = True
        survivors = _States(
            children.free_from[kept],
            children.product[kept],
            done,
            children.cost[kept],
            children.signature[kept],
        )
        return survivors, parent[kept], kinds[column[kept]]

    def _behind_in_line(self, states: _States, tasks: Ints) -> NDArray[np.bool_]:
        blocked = np.zeros_like(states.done)
        column = {task: place for place, task in enumerate(tasks.tolist())}
        for task, place in column.items():
            if (ahead := self.problem.tasks[task].ahead) in column:
                blocked[:, place] = ~states.done[:, column[ahead]]
        return blocked

    def _spent(self, free_from: Ints) -> Floats:
        """The worth of all the time that is now in the past, used or not."""
        spent: Floats = self.worth.take(
            np.minimum(free_from[:, :-1], len(self.grid.points)) + self.unit_row
        ).sum(axis=1)
        return spent

    def _children(self, states: _States, parent: Ints, kind: Ints, cells: Ints) -> _States:
        grid, rows = self.grid, np.arange(len(parent))
        task = grid.task[kind]
        now = cells[rows, self.opening_level[kind]] + self.opening[kind]
        free_from = np.maximum(states.free_from[parent], now[:, None] + self.lag)
        product = states.product[parent]
        for place in range(self.unit.shape[1]):
            unit = self.unit[kind, place]
            free_from[rows, unit] = self.end[kind, place] + cells[rows, grid.end_level[kind, place]]
            product[rows, unit] = self.products[task] * (self.changeover[unit] > 0)
        free_from[:, -1] = 0
        for pool in self.pools:
            free_from[:, pool].sort(axis=1)
        dwell = grid.weight[kind] * (self.first_dwell[kind] + cells[:, 0] * grid.step)
        cost = states.cost[parent] + dwell - self.least[task]
        return _States(
            free_from, product, states.done[:0], cost, states.signature[parent] + self.task_keys[task]
        )
