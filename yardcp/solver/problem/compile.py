"""An instance becomes a problem. Every rule of a single batch ends here, as the holds and limits of its options."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import gcd

from yardcp.model.instance import Batch, Instance, objective_of
from yardcp.model.yard import Route
from yardcp.solver.problem.blackouts import Blackouts
from yardcp.solver.problem.data import LATEST, NEVER, Event, Option, Problem, Shape, Task
from yardcp.solver.problem.past import Past
from yardcp.solver.problem.shapes import Shapes, Stage, Standing
from yardcp.solver.run.budget import Budget


class Compiler:
    """Knows both sides: the instance's names and the problem's numbers.

    If `lenient`, deadlines, entry limits and the late side of `depart_at` become wishes.
    """

    def __init__(self, instance: Instance, past: Past | None = None, *, lenient: bool = False) -> None:
        self.instance, self.lenient = instance, lenient
        self.batches = tuple(batch for batch in instance.batches if batch.finished is None)
        self.past, self.is_replanning = past or {}, past is not None
        self.routes = instance.yard.all_routes()
        self.route_index = {route.id: index for index, route in enumerate(self.routes)}
        self.unit = gcd(*set(_lower_limits_and_lengths(instance, self.routes, self.past, lenient))) or 1
        self.shapes = Shapes(instance, self.routes, self.unit)
        standing = defaultdict(list)
        for batch in self.batches:
            if (place := self.place_of(batch)) is not None:
                standing[place].append(self._taken_up(batch) // self.unit)
        self.blackouts = Blackouts(instance, self.shapes, self.unit, standing)
        self.open_routes = self._open_routes()
        self._plain: dict[tuple[int, bool], dict[int, tuple[Shape, Stage]]] = {}
        self._lengths = {resource.id: resource.length for resource in instance.yard.resources}
        self._reversals = {
            one.id: one.length for one in instance.yard.resources if one.reversal and one.length is not None
        }
        self._has_lengths = instance.yard.tails or any(length is not None for length in self._lengths.values())
        self._changeover = [resource.changeover // self.unit for resource in instance.yard.resources]
        self._changeover += [0] * (len(self.shapes.capacity) - len(self._changeover))

    @cached_property
    def _shaping(self) -> list[set[str]]:
        """By route, the steps on which a batch's own duration changes its shape."""
        return [set(names if self.instance.yard.tails else names[:-1]) for names in self.shapes.names]

    @cached_property
    def _any_shaping(self) -> set[str]:
        return set[str]().union(*self._shaping)

    def _open_routes(self) -> dict[int, tuple[str, str, str]]:
        """The id, first resource and last resource of each route that holds nothing that is shut for good."""
        shut, found = self.blackouts.shut, {}
        shut_names = {name for name, resource in self.shapes.index.items() if resource in shut}
        for index, (route, names) in enumerate(zip(self.routes, self.shapes.names, strict=True)):
            if shut_names.isdisjoint(names) and (
                not shut or shut.isdisjoint([held for stage in self.shapes.stages(index) for held in stage.held])
            ):
                found[index] = (route.id, names[0], names[-1])
        return found

    def problem(self, budget: Budget, *, just_in_time: bool) -> Problem:
        """With `just_in_time`, a batch that is free to enter late never halts on its first step.

        That loses no optimum, since entering later only shortens a hold, and it saves a leg.
        """
        ahead, behind = _line_neighbours(self.batches)
        products = {product: code for code, product in enumerate(dict.fromkeys(b.product for b in self.batches), 1)}
        tasks = []
        for index, batch in enumerate(self.batches):
            budget.require_time()
            must_park = batch.max_entry_delay is not None or index in behind or batch.id in self.past
            options = self.options(batch, parks=must_park or not just_in_time)
            product = 0 if batch.product is None else products[batch.product]
            due, late_cost = (LATEST, 0) if batch.due is None else (batch.due // self.unit, batch.late_cost)
            neighbours = ahead.get(index), behind.get(index)
            tasks.append(
                Task(
                    batch.arrival // self.unit,
                    batch.weight,
                    product,
                    options,
                    *neighbours,
                    due,
                    late_cost,
                    self._wishes(batch),
                )
            )
        return Problem(
            unit=self.unit,
            makespan=self.instance.objective == "makespan",
            capacity=tuple(self.shapes.capacity),
            changeover=tuple(gap * (len(products.keys() - {None}) > 1) for gap in self._changeover),
            closed=self.blackouts.closed,
            tasks=tuple(tasks),
            jobs=tuple(self.blackouts.jobs()),
            reserved=tuple(self.blackouts.reserved),
        )

    def objective(self, cost: int) -> int:
        """A problem's cost in the instance's terms, with the batches that have finished."""
        finished = objective_of(self.instance, ()) if len(self.batches) < len(self.instance.batches) else 0
        return max(finished, cost * self.unit) if self.instance.objective == "makespan" else finished + cost * self.unit

    def least_cost(self, bound: int) -> int:
        """A bound on the objective as one on the problem's cost."""
        return -(
            -(bound - (0 if self.instance.objective == "makespan" and self.batches else self.objective(0))) // self.unit
        )

    def place_of(self, batch: Batch) -> int | None:
        """The resource that it stands on."""
        return None if batch.at is None or self._has_left(batch) else self.shapes.index[batch.at]

    def first_step(self, batch: Batch, route: int) -> int | None:
        if batch.at is None:
            return 0
        return next((place for place, step in enumerate(self.routes[route].steps) if step.resource == batch.at), None)

    def allowed_routes(self, batch: Batch) -> list[int]:
        parking, dumpers, routes = (
            None if names is None else set(names) for names in (batch.parking, batch.dumpers, batch.routes)
        )
        underway, length, candidates = self.past.get(batch.id), batch.length or 0, self.open_routes
        if not length and (batch.at, parking, dumpers, routes, underway) == (None,) * 5:
            return list(candidates)
        if batch.at is not None:
            parking, length = None, 0
            candidates = {
                index: (route.id, route.steps[0].resource, route.steps[-1].resource)
                for index, route in enumerate(self.routes)
                if (first := self.first_step(batch, index)) is not None
                and first + self._has_left(batch) < len(route.steps)
            }
        return [
            index
            for index, (name, first, last) in candidates.items()
            if (parking is None or first in parking)
            and (dumpers is None or last in dumpers)
            and (routes is None or name in routes)
            and (underway is None or name in underway.routes)
            and ((room := self._lengths[first]) is None or length <= room)
            and (not self._reversals or self._can_reverse(batch, index))
        ]

    def _can_reverse(self, batch: Batch, route: int) -> bool:
        ahead, length = self.routes[route].steps[(self.first_step(batch, route) or 0) + 1 :], batch.length or 0
        return all(length <= self._reversals.get(step.resource, length) for step in ahead)

    def options(self, batch: Batch, *, parks: bool, routes: list[int] | None = None) -> dict[int, Option]:
        routes = self.allowed_routes(batch) if routes is None else routes
        length = (batch.length or 0) if self._has_lengths else 0
        if batch.at is not None:
            return {route: option for route in routes if (option := self._standing_option(batch, route, length))}
        shaping = [item for item in batch.durations.items() if item[0] in self._any_shaping]
        unloads = {name: duration // self.unit for name, duration in batch.durations.items()}
        # Limits take long to work out, and routes that are as quick as each other mostly share them.
        options, limits, new = {}, dict[tuple[object, ...], Option | None](), tuple.__new__
        by_route, pauses = bool(batch.id in self.past or self.blackouts.owed), self.blackouts.pauses
        by_departure = batch.depart_after is not None or batch.depart_at is not None
        known = self._plain.setdefault((length, parks), {})
        for route in routes:
            if shaping or route not in known:
                own = tuple([item for item in shaping if item[0] in self._shaping[route]])
                way = self.shapes.get(route, own, length, parks), self.shapes.stages(route)[-1]
                shape, last = way if own else known.setdefault(route, way)
            else:
                shape, last = known[route]
            unload = unloads.get(last.id, last.duration)
            key = (
                (route,)
                if by_route
                else (shape.approach, shape.legs, unload, by_departure and shape.steps[0][1], pauses.get(last.held[0]))
            )
            if key not in limits:
                limits[key] = self._limited(batch, Option(shape, (), (), unload, self._pauses(batch, last)), 0)
            if alike := limits[key]:
                options[route] = new(Option, (shape, alike[1], alike[2], unload, alike[4]))
        return options

    def _pauses(self, batch: Batch, stage: Stage) -> tuple[tuple[int, int], ...]:
        return tuple(
            span for span in self.blackouts.pauses.get(stage.held[0], ()) if span[1] * self.unit > batch.arrival
        )

    def _has_left(self, batch: Batch) -> bool:
        return batch.done is not None and self.instance.movement == "free"

    def _taken_up(self, batch: Batch) -> int:
        """The time at which the batch is, or was, at `at`."""
        return self.past[batch.id].steps[0].enter if batch.id in self.past else self.instance.now

    def _standing_option(self, batch: Batch, route: int, length: int) -> Option | None:
        stages, first, now = (
            self.shapes.stages(route),
            self.first_step(batch, route) or 0,
            self._taken_up(batch) // self.unit,
        )
        stage, last = stages[first], stages[-1]
        if batch.done is not None:
            work = 0 if self._has_left(batch) else 1
        else:
            spent = 0 if batch.since is None else now - batch.since
            work = batch.remaining or max(1, batch.durations.get(stage.id, stage.duration) - spent)
        resumes = self.blackouts.begun_until[stage.held[0], now] if work else now
        if resumes == NEVER:
            return None
        plain = self.shapes.get(route, (), 0, False)
        stay = Option(plain, (), (), work, self._pauses(batch, stage)).unloading(resumes)[1] - now
        standing = Standing(first, stay, stay if batch.done is None else batch.done - now)
        shape = self.shapes.standing(route, batch.durations, length, standing)
        if not self.blackouts.shut.isdisjoint(hold.resource for hold in shape.holds):
            return None
        if stage is last:
            return self._limited(batch, Option(shape, (), (), stay), first)
        return self._limited(
            batch, Option(shape, (), (), batch.durations.get(last.id, last.duration), self._pauses(batch, last)), first
        )

    def _wishes(self, batch: Batch) -> tuple[int, int, int]:
        if not self.lenient:
            return LATEST, LATEST, LATEST
        starts = all(self.first_step(batch, route) == 0 for route in self.allowed_routes(batch)) and not self._has_left(
            batch
        )
        entry = None if batch.max_entry_delay is None or batch.at else batch.arrival + batch.max_entry_delay
        enter, leave, finish = (
            LATEST if time is None else time // self.unit
            for time in (entry, batch.depart_at if starts else None, batch.deadline)
        )
        return enter, leave, finish

    def _limited(self, batch: Batch, option: Option, first: int) -> Option | None:
        shape, now, underway = option.shape, self.instance.now, self.past.get(batch.id)
        earliest, latest = [0] * (shape.legs + 1), [LATEST] * (shape.legs + 1)

        def limit(event: Event, low: int | None, high: int | None) -> None:
            if low is not None:
                earliest[event.leg] = max(earliest[event.leg], low // self.unit - event.offset)
            if high is not None:
                latest[event.leg] = min(latest[event.leg], high // self.unit - event.offset)

        (entry, departure), wishes = shape.steps[0], self._wishes(batch) if self.lenient else (LATEST,) * 3
        if batch.at is not None:
            limit(entry, self._taken_up(batch), self._taken_up(batch))
        else:
            is_hurried = batch.max_entry_delay is not None and not self.lenient
            limit(entry, max(0, batch.arrival), batch.arrival + (batch.max_entry_delay or 0) if is_hurried else None)
        if first == 0 and not self._has_left(batch):
            limit(departure, batch.depart_after, None)
            limit(departure, batch.depart_at, batch.depart_at if wishes[1] == LATEST else None)
        limit(shape.steps[-1][1], None, None if self.lenient else batch.deadline)
        times = [
            time for step in (underway.steps if underway else ()) for time in (step.enter, step.leave) if time < now
        ]
        events = [event for step in shape.steps for event in step] if underway else [entry]
        for event, time in zip(events, times, strict=False):
            limit(event, time, time)
        if len(times) < len(events):
            limit(events[len(times)], now, None)
        resources, owed = self.instance.yard.resources, self.blackouts.owed
        for hold in shape.holds if underway or owed else ():
            is_real, start = hold.resource < len(resources), Event(hold.start_leg, hold.start)
            is_new = not underway or (is_real and resources[hold.resource].id not in underway.held)
            if underway and is_new:  # A new route cannot lock a track in the past.
                limit(start, now, None)
            if hold.resource in owed and (is_new or (not is_real and len(times) < 2 and not first)):
                limit(
                    start,
                    self.unit * self.blackouts.free_from(hold.resource, batch.product, self._changeover[hold.resource]),
                    None,
                )
        return option.within(earliest, latest)


def _lower_limits_and_lengths(
    instance: Instance, routes: tuple[Route, ...], past: Past, lenient: bool
) -> Iterator[int]:
    """Every time in a plan with no needless delay is a sum of these. Upper limits can be rounded down."""
    if lenient or instance.yard.tails or any(batch.at is not None for batch in instance.batches):
        yield 1  # Overruns, parts of steps and work left can be any length.
    yield from (instance.yard.locomotive_return, instance.now, *(owed.until for owed in instance.owed))
    for resource in instance.yard.resources:
        yield from (resource.duration or 0, resource.clearance, resource.changeover)
    for route in routes:
        for step in route.steps:
            if step.duration or step.clearance:
                yield from (step.duration or 0, step.clearance or 0)
    for batch in instance.batches:
        yield from (
            batch.arrival,
            batch.depart_after or 0,
            batch.depart_at or 0,
            batch.due or 0,
            *batch.durations.values(),
        )
    for closure in instance.closures:
        yield from (closure.start, closure.duration or closure.end or 0)
    for underway in past.values():
        yield from (time for step in underway.steps for time in (step.enter, step.leave))


def _line_neighbours(batches: tuple[Batch, ...]) -> tuple[dict[int, int], dict[int, int]]:
    lines = defaultdict(list)
    for index in sorted(range(len(batches)), key=lambda index: batches[index].arrival):
        if batches[index].line is not None and batches[index].at is None:
            lines[batches[index].line].append(index)
    behind = {first: second for line in lines.values() for first, second in pairwise(line)}
    return {second: first for first, second in behind.items()}, behind
