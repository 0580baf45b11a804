"""An instance becomes a problem."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import gcd

from yardcp.model.instance import Batch, Instance
from yardcp.model.yard import Route
from yardcp.solver.problem.data import LATEST, NEVER, Event, Job, Option, Problem, Shape, Span, Task, merged
from yardcp.solver.problem.past import Past, Underway
from yardcp.solver.problem.shapes import Shapes, Stage
from yardcp.solver.run.budget import Budget


class Compiler:
    """Knows both sides: the instance's names and the problem's numbers."""

    def __init__(self, instance: Instance, past: Past | None = None) -> None:
        self.instance, self.batches = instance, instance.batches
        self.past, self.is_replanning = past or Past(0, {}, {}), past is not None
        self.routes = instance.yard.all_routes()
        self.route_index = {route.id: index for index, route in enumerate(self.routes)}
        self.unit = gcd(*set(_lower_limits_and_lengths(instance, self.routes, self.past))) or 1
        self.shapes = Shapes(instance, self.routes, self.unit)
        self.closed = self._closed_spans()
        shut = {resource for resource, spans in self.closed.items() if spans[0] == (0, NEVER)}
        self.open_routes = {
            index: (route.id, route.steps[0].resource, route.steps[-1].resource)
            for index, route in enumerate(self.routes)
            if not shut or all(shut.isdisjoint(stage.held) for stage in self.shapes.stages(index))
        }
        self._on_the_way = [{step.resource for step in route.steps[:-1]} for route in self.routes]
        self._plain: dict[tuple[int, bool], dict[int, tuple[Shape, Stage]]] = {}
        self._passed = set[str]().union(*self._on_the_way)
        self._lengths = {resource.id: resource.length for resource in instance.yard.resources}
        self._has_lengths = any(length is not None for length in self._lengths.values())

    def problem(self, budget: Budget, *, just_in_time: bool) -> Problem:
        """With `just_in_time`, a batch that is free to enter late never halts on its first step.

        That loses no optimum, since entering later only shortens a hold, and it saves a leg.
        """
        batches = self.instance.batches
        ahead, behind = _line_neighbours(batches)
        products = {product: code for code, product in enumerate(dict.fromkeys(b.product for b in batches), 1)}
        tasks = []
        for index, batch in enumerate(batches):
            budget.require_time()
            must_park = batch.max_entry_delay is not None or index in behind or batch.id in self.past.underway
            options = self.options(batch, parks=must_park or not just_in_time)
            product = 0 if batch.product is None else products[batch.product]
            arrival = batch.arrival // self.unit
            tasks.append(Task(arrival, batch.weight, product, options, ahead.get(index), behind.get(index)))
        changeover = [resource.changeover // self.unit for resource in self.instance.yard.resources]
        changeover += [0] * (len(self.shapes.capacity) - len(changeover))
        if len(products.keys() - {None}) < 2:
            changeover = [0] * len(changeover)
        return Problem(
            unit=self.unit,
            makespan=self.instance.objective == "makespan",
            capacity=tuple(self.shapes.capacity),
            changeover=tuple(changeover),
            closed={resource: spans for resource, spans in self.closed.items() if spans[0] != (0, NEVER)},
            tasks=tuple(tasks),
            jobs=tuple(self._jobs()),
        )

    def objective(self, cost: int) -> int:
        """A problem's cost in the instance's terms."""
        return cost * self.unit

    def allowed_routes(self, batch: Batch) -> list[int]:
        parking, dumpers, routes = (
            None if names is None else set(names) for names in (batch.parking, batch.dumpers, batch.routes)
        )
        underway = self.past.underway.get(batch.id)
        return [
            index
            for index, (name, first, last) in self.open_routes.items()
            if (parking is None or first in parking)
            and (dumpers is None or last in dumpers)
            and (routes is None or name in routes)
            and (underway is None or name in underway.routes)
            and ((room := self._lengths[first]) is None or (batch.length or 0) <= room)
        ]

    def options(self, batch: Batch, *, parks: bool, routes: list[int] | None = None) -> dict[int, Option]:
        underway = self.past.underway.get(batch.id)
        length = (batch.length or 0) if self._has_lengths else 0
        on_the_way = [item for item in batch.durations.items() if item[0] in self._passed]
        unloads = {name: duration // self.unit for name, duration in batch.durations.items()}
        # Limits take long to work out, and routes that are as quick as each other mostly share them.
        options, limits, new = {}, dict[tuple[object, ...], Option | None](), tuple.__new__
        known = self._plain.setdefault((length, parks), {})
        for route in self.allowed_routes(batch) if routes is None else routes:
            if on_the_way or route not in known:
                own = tuple([item for item in on_the_way if item[0] in self._on_the_way[route]])
                way = self.shapes.get(route, own, length, parks), self.shapes.stages(route)[-1]
                shape, last = way if own else known.setdefault(route, way)
            else:
                shape, last = known[route]
            unload = unloads.get(last.id, last.duration)
            key = (shape.approach, shape.legs, unload, batch.depart_after is not None and shape.steps[0][1], route if underway else None)
            if key not in limits:
                limits[key] = self._limited(batch, Option(shape, (), (), unload), underway)
            if alike := limits[key]:
                options[route] = new(Option, (shape, alike[1], alike[2], unload, alike[4]))
        return options

    def _limited(self, batch: Batch, option: Option, underway: Underway | None) -> Option | None:
        shape = option.shape
        earliest, latest = [0] * (shape.legs + 1), [LATEST] * (shape.legs + 1)

        def limit(event: Event, low: int | None, high: int | None) -> None:
            if low is not None:
                earliest[event.leg] = max(earliest[event.leg], low // self.unit - event.offset)
            if high is not None:
                latest[event.leg] = min(latest[event.leg], high // self.unit - event.offset)

        entry, departure = shape.steps[0]
        limit(entry, batch.arrival, None if batch.max_entry_delay is None else batch.arrival + batch.max_entry_delay)
        limit(departure, batch.depart_after, None)
        limit(shape.steps[-1][1], None, batch.deadline)
        done = underway.steps if underway else ()
        times = [time for step in done for time in (step.enter, step.leave) if time < self.past.now]
        events = [event for step in shape.steps for event in step]
        for event, time in zip(events, times, strict=False):
            limit(event, time, time)
        if len(times) < len(events):
            limit(events[len(times)], self.past.now, None)
        resources = self.instance.yard.resources
        for hold in shape.holds if underway else ():  # A new route cannot lock a track in the past.
            if underway and hold.resource < len(resources) and resources[hold.resource].id not in underway.held:
                limit(Event(hold.start_leg, hold.start), self.past.now, None)
        return option.within(earliest, latest)

    def _closed_spans(self) -> dict[int, list[Span]]:
        spans = defaultdict(list)
        for closure in self.instance.closures:
            if closure.duration is None:
                end = NEVER if closure.end is None else closure.end // self.unit
                spans[self.shapes.index[closure.resource]].append((closure.start // self.unit, end))
        return {resource: merged(listed) for resource, listed in spans.items()}

    def _jobs(self) -> Iterator[Job]:
        for index, closure in enumerate(self.instance.closures):
            if closure.duration is not None and closure.end is not None:
                earliest, latest = max(closure.start, self.past.now), closure.end - closure.duration
                if (begun := self.past.jobs.get(index)) is not None:
                    earliest, latest = max(closure.start, begun), min(latest, begun)
                resource = self.shapes.index[closure.resource]
                yield Job(resource, closure.duration // self.unit, earliest // self.unit, latest // self.unit)


def _lower_limits_and_lengths(instance: Instance, routes: tuple[Route, ...], past: Past) -> Iterator[int]:
    """Every time in a plan with no needless delay is a sum of these. Upper limits can be rounded down."""
    yield from (instance.yard.locomotive_return, past.now, *past.jobs.values())
    for resource in instance.yard.resources:
        yield from (resource.duration or 0, resource.clearance, resource.changeover)
    for route in routes:
        for step in route.steps:
            if step.duration or step.clearance:
                yield from (step.duration or 0, step.clearance or 0)
    for batch in instance.batches:
        yield from (batch.arrival, batch.depart_after or 0, *batch.durations.values())
    for closure in instance.closures:
        yield from (closure.start, closure.duration or closure.end or 0)
    for underway in past.underway.values():
        yield from (time for step in underway.steps for time in (step.enter, step.leave))


def _line_neighbours(batches: tuple[Batch, ...]) -> tuple[dict[int, int], dict[int, int]]:
    lines = defaultdict(list)
    for index in sorted(range(len(batches)), key=lambda index: batches[index].arrival):
        if batches[index].line is not None:
            lines[batches[index].line].append(index)
    behind = {first: second for line in lines.values() for first, second in pairwise(line)}
    return {second: first for first, second in behind.items()}, behind
