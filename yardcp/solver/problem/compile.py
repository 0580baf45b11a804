"""An instance becomes a problem. Every rule of a single batch ends here, as the holds and limits of its options."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from math import gcd

from yardcp.model.instance import Batch, Instance, Owed, objective_of
from yardcp.model.passage import Passages
from yardcp.model.stay import (
    FOR_GOOD,
    Stay,
    by_resource,
    fixed_closures,
    has_left,
    may_stand,
    places_kept,
    present_stay,
    require_room,
)
from yardcp.model.yard import Route
from yardcp.solver.problem.blackouts import Blackouts
from yardcp.solver.problem.data import AS_ORDERED, LATEST, Event, Option, Problem, Shape, Task
from yardcp.solver.problem.orders import Orders
from yardcp.solver.problem.shapes import Shapes, Stage, Standing
from yardcp.solver.run.budget import WORK_PER_OPTION, WORK_PER_TASK, Budget


class Compiler:
    """Knows both sides: the instance's names and the problem's numbers.

    If `lenient`, deadlines, entry limits, the late side of `depart_at` and frozen orders become wishes.
    """

    def __init__(self, instance: Instance, orders: Orders | None = None, *, lenient: bool = False) -> None:
        self.instance, self.orders, self.lenient = instance, orders, lenient
        self.batches = tuple(batch for batch in instance.batches if batch.finished is None)
        self.routes = instance.yard.all_routes()
        self.route_index = {route.id: index for index, route in enumerate(self.routes)}
        self.unit = gcd(*set(_lower_limits_and_lengths(instance, self.routes, orders, lenient))) or 1
        self.shapes = Shapes(instance, self.routes, self.unit)
        self._reversals = {
            one.id: one.length for one in instance.yard.resources if one.reversal and one.length is not None
        }
        require_room(instance)
        inside = [batch for batch in self.batches if batch.at is not None]
        self._stays = {batch.id: self._present_stays(batch) for batch in inside}
        self._certain = {batch.id: _certain_of(self._stays[batch.id].values()) for batch in inside}
        for name in self._shutting_out_jobs() if lenient else ():
            self._stays[name], self._certain[name] = {}, {}
        certain = [
            Owed.model_construct(resource=name, until=until, product=batch.product)
            for batch in inside
            for name, until in self._certain[batch.id].items()
        ]
        self.blackouts = Blackouts(instance, self.shapes, self.unit, certain)
        self.open_routes = self._open_routes()
        self._plain: dict[tuple[int, bool], dict[int, tuple[Shape, Stage]]] = {}
        self._shared_options: dict[tuple[object, ...], dict[int, Option]] = {}
        self._lengths = {resource.id: resource.length for resource in instance.yard.resources}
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
            must_park = batch.max_entry_delay is not None or index in behind
            options = self.options(batch, parks=must_park or not just_in_time)
            budget.spend(WORK_PER_TASK + WORK_PER_OPTION * len(options))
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
                    self._ordered_route(batch, options),
                    self.orders is not None and batch.id in self.orders.frozen,
                )
            )
        return Problem(
            unit=self.unit,
            makespan=self.instance.objective == "makespan",
            capacity=tuple(self.shapes.capacity),
            changeover=tuple(gap * (len(products.keys() - {None}) > 1) for gap in self._changeover),
            closed=self.blackouts.closed,
            tasks=tuple(tasks),
            jobs=tuple(self.blackouts.jobs(self.orders)),
            reserved=tuple(self.blackouts.reserved),
        )

    def objective(self, cost: int) -> int:
        """A problem's cost in the instance's terms, with the batches that have finished."""
        finished = objective_of(self.instance, ()) if len(self.batches) < len(self.instance.batches) else 0
        if self.instance.objective == "makespan" and self.batches:
            return max(finished, cost * self.unit)
        return finished + cost * self.unit

    def least_cost(self, bound: int) -> int:
        """A bound on the objective as one on the problem's cost."""
        return -(
            -(bound - (0 if self.instance.objective == "makespan" and self.batches else self.objective(0))) // self.unit
        )

    def places_of(self, batch: Batch) -> list[int]:
        """The resources that it keeps if it is left out."""
        names = places_kept(self.instance, batch)
        return [self.shapes.locomotives or 0 if name is None else self.shapes.index[name] for name in names]

    def allowed_routes(self, batch: Batch) -> list[int]:
        if batch.at is not None:
            return list(self._stays[batch.id])
        parking, dumpers, routes = _sets(batch.parking, batch.dumpers, batch.routes)
        length = batch.length or 0
        if not length and (parking, dumpers, routes) == (None,) * 3:
            return list(self.open_routes)
        return [
            index
            for index, (name, first, last) in self.open_routes.items()
            if (parking is None or first in parking)
            and (dumpers is None or last in dumpers)
            and (routes is None or name in routes)
            and ((room := self._lengths[first]) is None or length <= room)
            and (not self._reversals or self._can_reverse(batch, index, 0))
        ]

    def _present_stays(self, batch: Batch) -> dict[int, tuple[int, Stay]]:
        """By each route that a batch in the yard may go on by: its place there, and its stay."""
        instance, (dumpers, routes) = self.instance, _sets(batch.dumpers, batch.routes)
        passages, closed = Passages(instance), by_resource(fixed_closures(instance))
        stays, by_way = {}, dict[object, Stay]()
        for index, (route, names) in enumerate(zip(self.routes, self.shapes.names, strict=True)):
            is_allowed = (dumpers is None or names[-1] in dumpers) and (routes is None or route.id in routes)
            first = batch.place_on(route) if is_allowed and batch.at in names else None
            if first is None or first + has_left(instance, batch) == len(names):
                continue
            if self._can_reverse(batch, index, first):
                way = (*self.shapes.stages(index)[: first + 1], first + 1 == len(names))
                if way not in by_way:
                    by_way[way] = present_stay(instance, batch, passages.of(batch, route), first, closed, instance.now)
                stays[index] = first, by_way[way]
        return stays

    def _shutting_out_jobs(self) -> list[str]:
        """The batches that sit on a resource until its job no longer fits. Best effort can only leave them out."""
        jobs = [job for job in self.instance.closures if job.duration and not job.is_passed_over(self.instance.now)]
        return [
            name
            for name, certain in self._certain.items()
            if any(job.is_passed_over(certain.get(job.resource, 0)) for job in jobs)
        ]

    def _can_reverse(self, batch: Batch, route: int, first: int) -> bool:
        ahead, length = self.routes[route].steps[first + 1 :], batch.length or 0
        return all(length <= self._reversals.get(step.resource, length) for step in ahead)

    def options(self, batch: Batch, *, parks: bool, routes: list[int] | None = None) -> dict[int, Option]:
        """With one that keeps its order, where that matters."""
        orders = self.orders
        if orders is None or batch.id not in orders.batches or not (orders.change_cost or batch.id in orders.frozen):
            return self._all_options(batch, parks, 0) if routes is None else self._options(batch, parks, routes, 0)
        (name, departure), fee = orders.batches[batch.id], orders.change_cost // self.unit
        options = self._all_options(batch, parks, fee) if routes is None else self._options(batch, parks, routes, fee)
        option = options.get(self.route_index[name]) if name in self.route_index else None
        if option and departure is not None:
            (leg, offset), earliest = option.shape.steps[0][1], list(option.earliest)
            earliest[leg] = max(earliest[leg], departure // self.unit - offset)
            option = option.within(earliest, option.latest)
        keeping = {AS_ORDERED: option._replace(fee=0)} if option else {}
        return keeping if batch.id in orders.frozen and not self.lenient else keeping | options

    def _ordered_route(self, batch: Batch, options: dict[int, Option]) -> int | None:
        """None if it has no order, or can no longer take that route."""
        order = self.orders.batches.get(batch.id) if self.orders else None
        route = self.route_index.get(order.route) if order else None
        return route if route in options or AS_ORDERED in options else None

    def _all_options(self, batch: Batch, parks: bool, fee: int) -> dict[int, Option]:
        """Batches that differ only in name, as those of one train do, get the very same dict. Nobody may change it."""
        unnamed = vars(batch) | {
            "durations": tuple(batch.durations.items()),
            "id": batch.at and batch.id,
            "train": None,
        }
        key = (parks, fee, *unnamed.values())
        if key not in self._shared_options:
            self._shared_options[key] = self._options(batch, parks, self.allowed_routes(batch), fee)
        return self._shared_options[key]

    def _options(self, batch: Batch, parks: bool, routes: list[int], fee: int) -> dict[int, Option]:
        length = (batch.length or 0) if self._has_lengths else 0
        if batch.at is not None:
            standing = ((route, self._standing_option(batch, route, length)) for route in routes)
            return {route: option._replace(fee=fee) for route, option in standing if option}
        shaping = [item for item in batch.durations.items() if item[0] in self._any_shaping]
        unloads = {name: duration // self.unit for name, duration in batch.durations.items()}
        # Limits take long to work out, and routes that are as quick as each other mostly share them.
        options, limits, new = {}, dict[tuple[object, ...], Option | None](), tuple.__new__
        by_route, pauses = self._may_meet_what_is_owed(batch), self.blackouts.pauses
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
                options[route] = new(Option, (shape, alike[1], alike[2], unload, alike[4], fee))
        return options

    def _may_meet_what_is_owed(self, batch: Batch) -> bool:
        """No hold begins before its batch has arrived."""
        return batch.at is not None or batch.arrival < self._owed_until

    @cached_property
    def _owed_until(self) -> int:
        owed = self.blackouts.owed.items()
        return self.unit * max([0, *(until + self._changeover[held] for held, own in owed for until, _ in own)])

    def _pauses(self, batch: Batch, stage: Stage) -> tuple[tuple[int, int], ...]:
        return tuple(
            span for span in self.blackouts.pauses.get(stage.held[0], ()) if span[1] * self.unit > batch.arrival
        )

    def _standing_option(self, batch: Batch, route: int, length: int) -> Option | None:
        """With a batch in the yard, the unit is 1."""
        (first, stay), stages, now = self._stays[batch.id][route], self.shapes.stages(route), self.instance.now
        if stay.done >= FOR_GOOD:
            return None
        standing = Standing(
            first,
            stay.done - now,
            has_left(self.instance, batch),
            may_stand(self.instance, batch, first, len(stages)),
            stay.behind,
            {place: time - now for place, time in stay.clears.items()},
            {self.shapes.index[name]: until - now for name, until in self._certain[batch.id].items()},
        )
        shape, last = self.shapes.standing(route, batch.durations, length, standing), stages[-1]
        if any(hold.resource in self.blackouts.shut for hold in shape.holds):
            return None
        if first + 1 == len(stages):
            return self._limited(batch, Option(shape, (), (), standing.stay), first)
        unload = batch.durations.get(last.id, last.duration)
        return self._limited(batch, Option(shape, (), (), unload, self._pauses(batch, last)), first)

    def _wishes(self, batch: Batch) -> tuple[int, int, int]:
        if not self.lenient:
            return LATEST, LATEST, LATEST
        firsts = [first for first, _stay in self._stays.get(batch.id, {}).values()]
        starts = not any(firsts) and not has_left(self.instance, batch)
        entry = None if batch.max_entry_delay is None or batch.at else batch.arrival + batch.max_entry_delay
        enter, leave, finish = (
            LATEST if time is None else time // self.unit
            for time in (entry, batch.depart_at if starts else None, batch.deadline)
        )
        return enter, leave, finish

    def _limited(self, batch: Batch, option: Option, first: int) -> Option | None:
        shape, now = option.shape, self.instance.now
        limits = (batch.at, batch.max_entry_delay, batch.depart_after, batch.depart_at, batch.deadline)
        if limits == (None,) * 5 and not option.pauses and not self._may_meet_what_is_owed(batch):
            # As below, but three times as quick, for the most common batch.
            reached = max(now, batch.arrival) // self.unit + shape.approach
            times = (reached,) * shape.legs + (reached + option.unload,)
            return Option(shape, times, (LATEST,) * len(times), option.unload)
        earliest, latest = [0] * (shape.legs + 1), [LATEST] * (shape.legs + 1)

        def limit(event: Event, low: int | None, high: int | None) -> None:
            if low is not None:
                earliest[event.leg] = max(earliest[event.leg], low // self.unit - event.offset)
            if high is not None:
                latest[event.leg] = min(latest[event.leg], high // self.unit - event.offset)

        (entry, departure), wishes = shape.steps[0], self._wishes(batch) if self.lenient else (LATEST,) * 3
        if batch.at is not None:
            limit(entry, now, now)
        else:
            is_hurried = batch.max_entry_delay is not None and not self.lenient
            limit(entry, max(now, batch.arrival), batch.arrival + (batch.max_entry_delay or 0) if is_hurried else None)
        if first == 0 and not has_left(self.instance, batch):
            limit(departure, batch.depart_after, None)
            limit(departure, batch.depart_at, batch.depart_at if wishes[1] == LATEST else None)
        limit(shape.steps[-1][1], None, None if self.lenient else batch.deadline)
        for hold in shape.holds if self.blackouts.owed and self._may_meet_what_is_owed(batch) else ():
            if hold.resource in self.blackouts.owed:
                free = self.blackouts.free_from(hold.resource, batch.product, self._changeover[hold.resource])
                limit(Event(hold.start_leg, hold.start), self.unit * free, None)
        return option.within(earliest, latest)


def _sets(*lists: tuple[str, ...] | None) -> list[set[str] | None]:
    return [None if names is None else set(names) for names in lists]


def _certain_of(stays: Iterable[tuple[int, Stay]]) -> dict[str, int]:
    """Until when a batch in the yard sits on each resource, whichever way it goes on."""
    each = [stay.sits_until for _first, stay in stays if stay.done < FOR_GOOD]
    shared = [name for name in (each[0] if each else ()) if all(name in one for one in each)]
    return {name: min(one[name] for one in each) for name in shared}


def _lower_limits_and_lengths(
    instance: Instance, routes: tuple[Route, ...], orders: Orders | None, lenient: bool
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
    if orders and (orders.change_cost or orders.frozen):
        yield from (orders.change_cost, *orders.jobs.values())
        yield from (order.departure or 0 for order in orders.batches.values())


def _line_neighbours(batches: tuple[Batch, ...]) -> tuple[dict[int, int], dict[int, int]]:
    lines = defaultdict(list)
    for index in sorted(range(len(batches)), key=lambda index: batches[index].arrival):
        if batches[index].line is not None and batches[index].at is None:
            lines[batches[index].line].append(index)
    behind = {first: second for line in lines.values() for first, second in pairwise(line)}
    return {second: first for first, second in behind.items()}, behind
