"""The compiled problem: numbers only, with every movement rule turned into holds.

Halts cut a route into *legs*, and within a leg everything moves in lockstep. So one number
places a leg: the time at which the batch would reach its last step if it never halted again.
These numbers never fall from one leg to the next. A run's `times` lists them, and then the finish,
which follows from the last of them. Every event of the run is one of these plus a fixed offset.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import gt
from typing import NamedTuple

LATEST = 10**18
NEVER = 2 * LATEST
LEFT_OUT, AS_ORDERED = -1, -2
"""Options are keyed by route, but for these two: that of giving a task up, and that of keeping its order."""
_MOST_OPTIONS_SAMPLED = 20_000  # Enough to rank the resources by demand.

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
    """A route as some batches run it, whatever their time on its last step. The longest holds come first.

    `approach` is the time from entering to reaching the last step. Leg number `legs` stands for the finish.
    """

    legs: int
    approach: int
    steps: tuple[tuple[Event, Event], ...]
    holds: tuple[Hold, ...]

    def least_length(self, hold: Hold, unload: int) -> int:
        return hold.end - hold.start + unload * (hold.end_leg == self.legs)


class Option(NamedTuple):
    """A route open to one batch, with limits on each of its times. Those on the finish follow from the others.

    `unload` is the work on the last step, which stops during `pauses`. Taking it costs the `fee`.
    """

    shape: Shape
    earliest: tuple[int, ...]
    latest: tuple[int, ...]
    unload: int
    pauses: tuple[Span, ...] = ()
    fee: int = 0

    @property
    def duration(self) -> int:
        return self.shape.approach + self.unload

    def unloading(self, reached: int) -> Span:
        """When it can enter its last step, if it gets there at this time, and when it then finishes."""
        finish = reached + self.unload
        for start, end in self.pauses:
            if start <= reached < end:
                reached, finish = end, end + self.unload
            elif reached < start < finish:
                finish += end - start
        return reached, finish

    def latest_to_finish_by(self, finish: int) -> int:
        """The last time at which it may enter its last step."""
        reached = finish - self.unload
        for start, end in reversed(self.pauses):
            if start < finish and reached < end:
                reached -= min(end, finish) - start
        return reached

    def stretches(self, first: int, last: int) -> Iterator[tuple[int, int, int]]:
        """The times in this range at which it may enter its last step, as (first, last, time on that step)."""
        while (unloading := self.unloading(first))[0] <= last:
            first, finish = unloading
            changes = [start - 1 for start, _ in self.pauses if start > first]
            changes += [first + start - finish for start, _ in self.pauses if start >= finish]
            until = min([last, *changes])
            yield first, until, finish - first
            first = until + 1

    def within(self, earliest: Sequence[int], latest: Sequence[int]) -> "Option | None":
        """The option with these limits on its times instead, made to agree with each other; None if they cannot."""
        low, high = list(accumulate(earliest[:-1], max)), list(latest[:-1])
        low[-1], finish = self.unloading(max(low[-1], self.latest_to_finish_by(earliest[-1] - 1) + 1))
        if latest[-1] < LATEST:
            high[-1] = min(high[-1], self.latest_to_finish_by(latest[-1]))
        high = list(accumulate(reversed(high), min))[::-1]
        if any(map(gt, low, high)):
            return None
        last = min(latest[-1], self.unloading(high[-1])[1])
        return Option(self.shape, (*low, finish), (*high, last), self.unload, self.pauses, self.fee)


@dataclass(frozen=True)
class Task:
    """A batch. `options` is keyed by route; `ahead` and `behind` are its neighbours on its line.

    `wishes` are times to enter, to leave its first step and to finish by, which best effort may overrun.
    So is keeping its order, if it `is_frozen`. That takes the `ordered_route`, and leaves no sooner than ordered.
    """

    arrival: int
    weight: int
    product: int
    options: dict[int, Option]
    ahead: int | None = None
    behind: int | None = None
    due: int = LATEST
    late_cost: int = 0
    wishes: tuple[int, int, int] = (LATEST, LATEST, LATEST)
    ordered_route: int | None = None
    is_frozen: bool = False

    @cached_property
    def earliest_finish(self) -> int:
        return min([option.earliest[-1] for option in self.options.values()])

    @cached_property
    def least_fee(self) -> int:
        return min([option.fee for option in self.options.values()])

    @cached_property
    def least_cost(self) -> int:
        outcomes = {(option.earliest[-1], option.fee) for option in self.options.values()}
        return min(self.cost(finish) + fee for finish, fee in outcomes)

    def route_of(self, key: int) -> int:
        return self.ordered_route if key == AS_ORDERED and self.ordered_route is not None else key

    def cost(self, finish: int) -> int:
        return self.weight * (finish - self.arrival) + self.late_cost * max(0, finish - self.due)

    def run_cost(self, run: "Run") -> int:
        return self.cost(run.times[-1]) + self.options[run.route].fee

    def last_finish(self, spare: int, fee: int) -> int:
        """The latest finish that, with this fee, costs at most `spare` more than the least; -1 if there is none."""
        first = self.earliest_finish
        spare += self.least_cost - self.cost(first) - fee
        if spare < 0:
            return -1
        on_time = min(max(0, self.due - first), spare // self.weight)
        return first + on_time + (spare - on_time * self.weight) // (self.weight + self.late_cost)


class Job(NamedTuple):
    """A maintenance job, with the limits on its start. It costs the `fee` to start it before it is `ordered`."""

    resource: int
    duration: int
    earliest: int
    latest: int
    ordered: int = 0
    fee: int = 0

    def cost(self, start: int) -> int:
        return self.fee if start < self.ordered else 0


class Reserved(NamedTuple):
    """A hold by a batch that is not part of this problem."""

    resource: int
    start: int
    end: int
    product: int


class Run(NamedTuple):
    """`route` is the key of its option."""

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
    In a valid schedule, the holds on a resource in `echoes` come in the same order as on some resource that is none.
    """

    unit: int
    makespan: bool
    capacity: tuple[int, ...]
    changeover: tuple[int, ...]
    closed: dict[int, list[Span]]
    tasks: tuple[Task, ...]
    jobs: tuple[Job, ...]
    reserved: tuple[Reserved, ...] = ()
    echoes: tuple[int, ...] = ()

    def fees(self, schedule: Schedule) -> int:
        changed = sum(task.options[run.route].fee for task, run in zip(self.tasks, schedule.runs, strict=True))
        return changed + sum(job.cost(start) for job, start in zip(self.jobs, schedule.jobs, strict=True))

    def cost(self, schedule: Schedule) -> int:
        finishes = [run.times[-1] for run in schedule.runs]
        if self.makespan:
            return max(finishes, default=0) + self.fees(schedule)
        return sum(task.cost(end) for task, end in zip(self.tasks, finishes, strict=True)) + self.fees(schedule)

    def simple_bound(self) -> int:
        """The cost if no batch were in another's way."""
        jobs = sum(job.cost(job.latest) for job in self.jobs)
        if self.makespan:
            fees = sum(task.least_fee for task in self.tasks)
            return max([task.earliest_finish for task in self.tasks], default=0) + fees + jobs
        return sum(task.least_cost for task in self.tasks) + jobs

    def shape_of(self, task: int, run: Run) -> Shape:
        return self.tasks[task].options[run.route].shape

    def entry_of(self, task: int, run: Run) -> int:
        return run.times[0] - self.shape_of(task, run).approach

    def is_plainly_infeasible(self) -> bool:
        return not all(task.options for task in self.tasks) or any(job.earliest > job.latest for job in self.jobs)

    def size(self) -> int:
        return sum(len(task.options) for task in self.tasks)

    def demand(self) -> dict[int, float]:
        """Time held per unit of capacity, if every task chose among its routes at random."""
        share: dict[Shape, float] = defaultdict(float)
        work: dict[Shape, float] = defaultdict(float)
        for task in self.tasks[:: 1 + self.size() // _MOST_OPTIONS_SAMPLED]:
            part = 1 / len(task.options)
            for shape, _, _, unload, _, _ in task.options.values():
                share[shape] += part
                work[shape] += part * unload
        demand: dict[int, float] = defaultdict(float)
        for shape, weight in share.items():
            for hold in shape.holds:
                length = weight * (hold.end - hold.start) + work[shape] * (hold.end_leg == shape.legs)
                demand[hold.resource] += length / self.capacity[hold.resource]
        return dict(demand)

    def has_wishes(self) -> bool:
        return any(min(task.wishes) < LATEST for task in self.tasks)

    def has_lines(self) -> bool:
        return any(task.ahead is not None for task in self.tasks)

    @cached_property
    def shapes(self) -> dict[Shape, int]:
        """Every shape in use, with the least time that any task takes on its last step."""
        least: dict[Shape, int] = {}
        for options in {id(task.options): task.options for task in self.tasks}.values():
            for shape, _, _, unload, _, _ in options.values():
                if unload < least.get(shape, NEVER):
                    least[shape] = unload
        return least


def merged(spans: list[Span]) -> list[Span]:
    """The same times as sorted spans that neither overlap nor touch."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result
