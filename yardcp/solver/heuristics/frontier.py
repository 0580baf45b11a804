"""Appending runs to many partial schedules at once, in numpy.

A partial schedule is reduced to the time from which each resource is free. A resource that takes
several batches has a *unit* for each, kept sorted so that the first is the one that is free soonest.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yardcp.solver.bounds.grid import Grid, Ints
from yardcp.solver.problem.data import LATEST, merged

_MOST_UNITS = 8
_MOST_ROUTES_PER_KIND = 8
_CLOSURE_PASSES = 3


@dataclass(frozen=True)
class Appended:
    """For each request: the quickest route, when it finishes and reaches a priced resource, and what it leaves."""

    route: Ints
    finish: Ints
    opening: Ints
    free_from: Ints
    product: Ints


class Frontier:
    def __init__(self, grid: Grid, job_starts: Sequence[int]) -> None:
        self.grid, problem = grid, grid.problem
        self.shapes = problem.shapes()
        used = sorted({hold.resource for shape in self.shapes for hold in shape.holds})
        tracked = [resource for resource in used if problem.capacity[resource] <= _MOST_UNITS]
        self.resources = [resource for resource in tracked for _ in range(problem.capacity[resource])]
        self.first_unit = {resource: unit for unit, resource in reversed(list(enumerate(self.resources)))}
        self.pools = [
            slice(first, first + problem.capacity[resource])
            for resource, first in self.first_unit.items()
            if problem.capacity[resource] > 1
        ]
        self.spare = len(self.resources)  # Padding points here, and is always free.
        self.changeover = np.array([*(problem.changeover[resource] for resource in self.resources), 0])
        self.products = np.array([task.product for task in problem.tasks])[grid.task]
        self._index_shapes()
        self._index_routes()
        self._index_closures(job_starts)

    def _index_shapes(self) -> None:
        """Holds in order of start, so that a running maximum over them gives the time of each leg."""
        most = max(1, *(len(shape.holds) for shape in self.shapes))
        rows, openings = [], []
        for shape in self.shapes:
            holds = [hold for hold in shape.holds if hold.resource in self.first_unit]
            holds.sort(key=lambda hold: (hold.start_leg, hold.start))
            legs = [hold.start_leg for hold in holds]
            row = [
                (
                    self.first_unit[r],
                    start,
                    bisect_right(legs, start_leg) - 1,
                    end,
                    bisect_right(legs, end_leg) - 1,
                )
                for r, start_leg, start, end_leg, end in holds
            ]
            rows.append(row + [(self.spare, 0, 0, 0, 0)] * (most - len(row)))
            openings.append(next((n for n, hold in enumerate(holds) if hold.resource in self.grid.row), 0))
        self.unit, self.start, self.start_by, self.end, self.end_by = np.moveaxis(np.array(rows), 2, 0).copy()
        self.first_priced = np.array(openings)

    def _index_routes(self) -> None:
        """The members of all kinds, one after another."""
        number = {shape: index for index, shape in enumerate(self.shapes)}
        members, counts = [], []
        for kind in self.grid.kinds:
            options = self.grid.problem.tasks[kind.task].options
            routes = list(kind.routes)[:_MOST_ROUTES_PER_KIND]
            counts.append(len(routes))
            for route in routes:
                shape, earliest, latest = options[route]
                members.append((route, number[shape], earliest[0], earliest[-1], latest[0], latest[-1]))
        self.members: Ints = np.array(members)
        self.count = np.array(counts)
        self.first_member = np.cumsum(self.count) - self.count

    def _index_closures(self, job_starts: Sequence[int]) -> None:
        problem = self.grid.problem
        spans = {resource: list(closed) for resource, closed in problem.closed.items()}
        for job, start in zip(problem.jobs, job_starts, strict=True):
            spans.setdefault(job.resource, []).append((start, start + job.duration))
        for held in problem.reserved:
            if problem.capacity[held.resource] == 1:
                spans.setdefault(held.resource, []).append((held.start, held.end))
        self.closed = {
            self.first_unit[resource]: np.array([*merged(listed), (4 * LATEST, 4 * LATEST)]).T.copy()
            for resource, listed in spans.items()
            if resource in self.first_unit
        }

    def append(self, free_from: Ints, product: Ints, kinds: Ints) -> Appended:
        """Row i of the states gets a run of `kinds[i]`. A finish of LATEST means that none fits."""
        counts = self.count[kinds]
        firsts = np.cumsum(counts) - counts
        request = np.repeat(np.arange(len(kinds)), counts)
        member = np.arange(len(request)) + (self.first_member[kinds] - firsts)[request]
        route, shape, first_earliest, earliest, first_latest, latest = self.members[member].T

        unit, start, end = self.unit[shape], self.start[shape], self.end[shape]
        places = unit + (request * free_from.shape[1])[:, None]
        needed = free_from.take(places) - start
        if self.changeover.any():
            last, own = product.take(places), self.products[kinds][request, None]
            needed += self.changeover[unit] * ((last != own) & (last > 0) & (own > 0))
        needed[:, 0] = np.maximum(needed[:, 0], first_earliest)
        rows = np.arange(len(request))[:, None] * unit.shape[1]
        start_by, end_by = self.start_by[shape] + rows, self.end_by[shape] + rows
        for attempt in range(_CLOSURE_PASSES + 1):
            legs = np.maximum.accumulate(needed, axis=1)
            starts, ends = legs.take(start_by) + start, legs.take(end_by) + end
            if attempt == _CLOSURE_PASSES or not self._push_past_closures(needed, unit, start, starts, ends):
                break
        finish = np.maximum(legs[:, -1], earliest)
        finish[(finish > latest) | (legs[:, 0] > first_latest)] = LATEST

        quickest = np.minimum.reduceat(finish, firsts)
        best = np.minimum.reduceat(np.where(finish == quickest[request], np.arange(len(finish)), len(finish)), firsts)
        free_from, product, state = free_from.copy(), product.copy(), np.arange(len(kinds))[:, None]
        free_from[state, unit[best]] = ends[best]
        free_from[:, self.spare] = 0
        product[state, unit[best]] = self.products[kinds, None] * (self.changeover[unit[best]] > 0)
        for pool in self.pools:
            free_from[:, pool].sort(axis=1)
        return Appended(route[best], quickest, starts[best, self.first_priced[shape[best]]], free_from, product)

    def _push_past_closures(self, needed: Ints, unit: Ints, start: Ints, starts: Ints, ends: Ints) -> bool:
        pushed, first, last = False, starts.min(), ends.max()
        for closed_unit, (closes, opens) in self.closed.items():
            if closes[np.searchsorted(opens, first, side="right")] >= last:
                continue
            places = np.flatnonzero(unit == closed_unit)
            following = np.searchsorted(opens, starts.take(places), side="right")
            meets = closes[following] < ends.take(places)
            places = places[meets]
            needed.put(places, np.minimum(opens[following[meets]], LATEST) - start.take(places))
            pushed |= len(places) > 0
        return pushed
