"""The two formulations. Equation numbers are those of Silvares and Rosa (2024).

A column's time is that of its leg (see `problem/data.py`). It differs from the slot t in which the
activity ends by a constant, so x[p,j,m,t] and the rows on it are the paper's.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from yardcp.solver.milp.matrix import Ints, Matrix
from yardcp.solver.problem.data import Hold, Option, Problem, Run, Schedule
from yardcp.solver.run.budget import Budget


@dataclass(frozen=True)
class Activity:
    """Something that happens once, at one of `times`, if the route is taken."""

    leg: int
    times: range
    holds: list[Hold]


def activities(option: Option, horizon: int, compact: bool) -> list[Activity]:
    """In the paper's model, one per step; in the compact one, the whole run.

    Times before the earliest or after the latest are left out: rows 4 and 8 fix those to zero.
    """
    shape = option.shape
    starts = [enter for enter, _ in shape.steps][: 1 if compact else None]
    holds = defaultdict(list)
    for hold in shape.holds:
        if hold.end_leg == shape.legs:
            hold = hold._replace(end_leg=shape.legs - 1, end=hold.end + option.unload)
        holds[max(j for j, enter in enumerate(starts) if enter <= (hold.start_leg, hold.start))].append(hold)
    last = horizon - option.unload
    return [
        Activity(enter.leg, range(option.earliest[enter.leg], min(last, option.latest[enter.leg]) + 1), holds[j])
        for j, enter in enumerate(starts)
    ]


def _candidates(problem: Problem, horizon: int, compact: bool) -> Iterator[tuple[int, int, list[Activity]]]:
    for p, task in enumerate(problem.tasks):
        for m, option in task.options.items():
            if option.earliest[-1] <= horizon:
                yield p, m, activities(option, horizon, compact)


def size_of(problem: Problem, horizon: int, compact: bool, budget: Budget, enough: int) -> int:
    """About how many coefficients the model has, counted only until there are `enough`."""
    first = min(task.arrival for task in problem.tasks)
    count = len({hold.resource for shape in problem.shapes for hold in shape.holds}) * (horizon - first) // 4
    for _, _, chain in _candidates(problem, horizon, compact):
        budget.require_time()
        count += sum(len(a.times) * (3 + sum(hold.end - hold.start for hold in a.holds)) for a in chain)
        if count > enough:
            break
    return count


class Formulation:
    """The objective is the problem's cost less `offset`."""

    def __init__(self, problem: Problem, horizon: int, compact: bool, budget: Budget) -> None:
        self.problem, self.matrix = problem, Matrix()
        self.offset = problem.simple_bound()
        self._first = min(task.arrival for task in problem.tasks)
        self._last = horizon + max([0, *(hold.end for shape in problem.shapes for hold in shape.holds)])
        self._slot_rows: dict[int, int] = {}
        self._runs: list[tuple[int, int, list[tuple[Activity, Ints]]]] = []
        choices, finishes = defaultdict(list), defaultdict(list)
        for p, m, chain in _candidates(problem, horizon, compact):
            budget.require_time()
            ends = [time + problem.tasks[p].options[m].unload for time in chain[-1].times]
            x = [self._add_activity(p, activity, ends if activity is chain[-1] else None) for activity in chain]
            self._runs.append((p, m, list(zip(chain, x, strict=True))))
            choices[p].append((x[0] if compact else self._add_route(chain, x, horizon), 1))
            finishes[p].append((x[-1], np.array(ends) - self.offset))
        for terms in choices.values():
            self.matrix.add_row(1, 1, *terms)  # Equation 7.
        if problem.makespan:
            excess = self.matrix.add_columns([1], math.inf)
            for finish in finishes.values():
                self.matrix.add_row(-math.inf, 0, (excess, -1), *finish)

    def _add_activity(self, p: int, activity: Activity, finishes: list[int] | None) -> Ints:
        task, times = self.problem.tasks[p], np.array(activity.times)
        costs = [0.0] * len(times)
        if finishes and not self.problem.makespan:  # Equations 1 and 26.
            costs = [task.cost(finish) - task.cost(task.earliest_finish) for finish in finishes]
        x = self.matrix.add_columns(costs)
        for hold in activity.holds:  # Equation 3.
            slots = times[:, None] + np.arange(hold.start, hold.end) - self._first
            self.matrix.put(self._rows_of(hold.resource) + slots, x[:, None], 1)
        return x

    def _rows_of(self, resource: int) -> int:
        if resource not in self._slot_rows:
            room = np.full(self._last - self._first, float(self.problem.capacity[resource]))
            for held in self.problem.reserved:
                if held.resource == resource:
                    room[max(0, held.start - self._first) : max(0, held.end - self._first)] -= 1
            for start, end in self.problem.closed.get(resource, []):
                room[max(0, start - self._first) : max(0, end - self._first)] = 0
            self._slot_rows[resource] = self.matrix.add_rows([-math.inf] * len(room), room.tolist())
        return self._slot_rows[resource]

    def _add_route(self, chain: list[Activity], x: list[Ints], horizon: int) -> Ints:
        mp = self.matrix.add_columns([0])
        for columns in x:  # Equations 2, 5, 6 and 9 to 11.
            self.matrix.add_row(0, 0, (columns, 1), (mp, -1))
        big_m = horizon - self._first
        for (before, earlier), (after, later) in pairwise(zip(chain, x, strict=True)):
            lag = (
                (later, np.array(after.times) - self._first),
                (earlier, self._first - np.array(before.times)),
            )
            if before.leg == after.leg:  # No waiting: equation 8 as an equality.
                self.matrix.add_row(0, 0, *lag)
            else:
                self.matrix.add_row(-big_m, math.inf, *lag, (mp, -big_m))
        return mp

    def names(self) -> dict[int, str]:
        """By column: the batch, route and step, each counted from 1, and the time at which the step is entered."""
        names = {}
        for p, m, chain in self._runs:
            for j, (activity, x) in enumerate(chain):
                offset = self.problem.tasks[p].options[m].shape.steps[j][0].offset
                for column, time in zip(x.tolist(), activity.times, strict=True):
                    names[column] = f"x_{p + 1}_{m + 1}_{j + 1}_{(time + offset) * self.problem.unit}"
        return names

    def schedule(self, values: list[float]) -> Schedule:
        chosen, runs = np.array(values) > 0.5, {}
        for p, m, chain in self._runs:
            if chosen[chain[0][1]].any():
                by_leg = {activity.leg: activity.times[int(chosen[x].argmax())] for activity, x in chain}
                legs = tuple(by_leg.values())
                runs[p] = Run(m, (*legs, legs[-1] + self.problem.tasks[p].options[m].unload))
        return Schedule(tuple(runs[p] for p in range(len(runs))), ())
