"""The compiled problem: numbers only, with every movement rule turned into holds.

Halts cut a route into *legs*, and within a leg everything moves in lockstep. So one number
places a leg: the time at which the batch would finish if it never halted again. These
numbers never fall from one leg to the next, the last one is the finish, and every event
of the run is one of them plus a fixed offset.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

LATEST = 10**18
NEVER = 2 * LATEST
FEW_TASKS = 12
MOST_TASKS_TO_PROVE = 70
_LONG_HOLD = 400

Span = tuple[int, int]


class Event(NamedTuple):
    leg: int
    offset: int


class Hold(NamedTuple):
    """The resource is held from `times[start_leg] + start` to `times[end_leg] + end`."""

    resource: int
    start_leg: int
    start: int
    end_leg: int
    end: int


@dataclass(frozen=True, slots=True, eq=False)
class Shape:
    """A route as some batches run it. The longest holds come first."""

    legs: int
    duration: int
    steps: tuple[tuple[Event, Event], ...]
    holds: tuple[Hold, ...]


class Option(NamedTuple):
    """A route open to one batch, with limits on the time of each leg."""

    shape: Shape
    earliest: tuple[int, ...]
    latest: tuple[int, ...]


@dataclass(frozen=True)
class Task:
    """A batch. `options` is keyed by route; `ahead` and `behind` are its neighbours on its line."""

    arrival: int
    weight: int
    product: int
    options: dict[int, Option]
    ahead: int | None = None
    behind: int | None = None

    @cached_property
    def earliest_finish(self) -> int:
        return min(option.earliest[-1] for option in self.options.values())


class Job(NamedTuple):
    """A maintenance job, with the limits on its start."""

    resource: int
    duration: int
    earliest: int
    latest: int


class Reserved(NamedTuple):
    """A hold by a batch that is not part of this problem."""

    resource: int
    start: int
    end: int
    product: int


class Run(NamedTuple):
    route: int
    times: tuple[int, ...]


class Schedule(NamedTuple):
    """A run for each task and a start for each job."""

    runs: tuple[Run, ...]
    jobs: tuple[int, ...]


@dataclass(frozen=True)
class Problem:
    """Times are in multiples of `unit`. Locomotives and head-on moves are resources like any other.

    Product 0 is no product. The spans in `closed` are sorted and apart.
    """

    unit: int
    makespan: bool
    capacity: tuple[int, ...]
    changeover: tuple[int, ...]
    closed: dict[int, list[Span]]
    tasks: tuple[Task, ...]
    jobs: tuple[Job, ...]
    reserved: tuple[Reserved, ...] = ()

    def cost_of_finishes(self, finishes: list[int]) -> int:
        if self.makespan:
            return max(finishes, default=0)
        return sum(task.weight * (end - task.arrival) for task, end in zip(self.tasks, finishes, strict=True))

    def cost(self, schedule: Schedule) -> int:
        return self.cost_of_finishes([run.times[-1] for run in schedule.runs])

    def simple_bound(self) -> int:
        """The cost if no batch were in another's way."""
        return self.cost_of_finishes([task.earliest_finish for task in self.tasks])

    def shape_of(self, task: int, run: Run) -> Shape:
        return self.tasks[task].options[run.route].shape

    def entry_of(self, task: int, run: Run) -> int:
        return run.times[0] - self.shape_of(task, run).duration

    def suits_prices(self) -> bool:
        """Prices know nothing of the order on a line, and are slow where holds last many time units."""
        longest = max((shape.holds[0].end - shape.holds[0].start for shape in self.shapes() if shape.holds), default=0)
        return longest <= _LONG_HOLD and not self.has_lines()

    def has_lines(self) -> bool:
        return any(task.ahead is not None for task in self.tasks)

    def shapes(self) -> list[Shape]:
        return list({option.shape: None for task in self.tasks for option in task.options.values()})


def merged(spans: list[Span]) -> list[Span]:
    """The same times as sorted spans that neither overlap nor touch."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result
