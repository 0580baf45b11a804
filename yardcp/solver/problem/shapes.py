"""A route and a movement rule, turned into legs and holds."""

from functools import cache
from itertools import accumulate, chain, pairwise
from operator import attrgetter
from typing import NamedTuple

from yardcp.model.instance import Instance
from yardcp.model.yard import Route
from yardcp.solver.problem.data import Event, Hold, Shape

_STEP_FIELDS = attrgetter("resource", "duration", "stop", "clearance", "also_holds")


class Stage(NamedTuple):
    """A step with its defaults resolved, in problem units. A `stop` of None is left to the movement rule."""

    id: str
    duration: int
    clearance: int
    stop: bool | None
    is_dumper: bool
    length: int | None
    held: tuple[int, ...]


class Standing(NamedTuple):
    """A batch that takes its route up at step `first`, and needs it for `stay` more. Times count from now.

    Its tail is on the places in `behind`, and leaves those in `clears` then. Its holds on the resources in `owed`
    begin only at those times, since until then they are certain.
    """

    first: int
    stay: int
    has_left: bool
    may_stand: bool
    behind: tuple[int, ...]
    clears: dict[int, int]
    owed: dict[int, int]


class Shapes:
    """Builds the shapes of one instance. Batches that run a route alike get the same object."""

    def __init__(self, instance: Instance, routes: tuple[Route, ...], unit: int) -> None:
        yard = instance.yard
        self._movement, self._unit, self._routes = instance.movement, unit, routes
        self._resources = {resource.id: resource for resource in yard.resources}
        self.index = {resource.id: index for index, resource in enumerate(yard.resources)}
        self.capacity = [resource.capacity for resource in yard.resources]
        self._tails = yard.tails
        self._return = yard.locomotive_return // unit
        self.locomotives = None if yard.locomotives is None else self._new_resource(yard.locomotives)
        self.names = [[step.resource for step in route.steps] for route in routes]
        self._head_on: dict[tuple[str, str], int] = {}
        if not instance.allow_swaps and instance.movement != "free":
            self._add_head_on_resources()
        self._stages: dict[int, list[Stage]] = {}
        self._built: dict[tuple[object, ...], Shape] = {}
        # Routes share most of their parts, which are quicker to look up than to make.
        self._stage, self._event, self._hold = cache(self._new_stage), cache(Event), cache(Hold)

    def _new_resource(self, capacity: int) -> int:
        self.capacity.append(capacity)
        return len(self.capacity) - 1

    def _add_head_on_resources(self) -> None:
        # Two moves the same way at one instant are impossible anyway, so a resource of
        # capacity 1, held for that instant by moves either way, forbids exactly the swaps.
        moves = set(chain.from_iterable(map(pairwise, self.names)))
        for source, target in sorted(move for move in moves if move[::-1] in moves):
            if source < target and self._resources[source].capacity == self._resources[target].capacity == 1:
                self._head_on[source, target] = self._head_on[target, source] = self._new_resource(1)

    def stages(self, route: int) -> list[Stage]:
        if route not in self._stages:
            self._stages[route] = list(map(self._stage, map(_STEP_FIELDS, self._routes[route].steps)))
        return self._stages[route]

    def _new_stage(self, fields: tuple[str, int | None, bool | None, int | None, tuple[str, ...] | None]) -> Stage:
        name, duration, stop, clearance, also_holds = fields
        resource = self._resources[name]
        others = resource.also_holds if also_holds is None else also_holds
        return Stage(
            name,
            (duration or resource.duration or 0) // self._unit,
            (resource.clearance if clearance is None else clearance) // self._unit,
            resource.stop if stop is None else stop,
            resource.kind == "dumper",
            resource.length,
            (self.index[name], *[self.index[other] for other in others]),
        )

    def get(self, route: int, durations: tuple[tuple[str, int], ...], length: int, parks: bool) -> Shape:
        """With `parks` false, the batch enters just in time instead of halting on its first step."""
        key = (route, durations, length, parks)
        if (shape := self._built.get(key)) is None:
            shape = self._built[key] = self._build(self.stages(route), dict(durations), length, parks)
        return shape

    def standing(self, route: int, durations: dict[str, int], length: int, standing: Standing) -> Shape:
        return self._build(self.stages(route), durations, length, True, standing)

    def _halts(self, stages: list[Stage], first: int, length: int, stands: bool) -> list[int]:
        """The places, counted from `first`, where the batch may halt. One that stands there may, whatever it says."""
        if self._movement == "free":
            return [0] if stands else []
        anywhere = self._movement == "blocking"
        halts = [
            place - first
            for place, stage in enumerate(stages[first:-1], first)
            if (stage.stop or (stage.stop is None and (anywhere or place == 0)))
            and (stage.length is None or length <= stage.length)
        ]
        return sorted({0, *halts}) if stands else halts

    def _events(self, needs: list[int], halts: list[int]) -> list[tuple[Event, Event]]:
        """Entering and leaving each step. A new leg begins with each halt, or under `free` with each step."""
        offsets = list(accumulate(needs[:-1], initial=-sum(needs[:-1])))
        if self._movement == "free":
            legs = list(range(len(halts), len(halts) + len(needs)))
            enters = list(map(self._event, [0, *legs[1:]], offsets))
            leaves = [*map(self._event, legs, offsets[1:]), self._event(legs[-1] + 1, 0)]
            return list(zip(enters, leaves, strict=True))
        legs = [0] * len(needs)
        for leg, place in enumerate(halts, 1):
            legs[place + 1 :] = [leg] * (len(needs) - place - 1)
        return list(pairwise([*map(self._event, legs, offsets), self._event(len(halts) + 1, 0)]))

    def _build(
        self, stages: list[Stage], durations: dict[str, int], length: int, parks: bool, standing: Standing | None = None
    ) -> Shape:
        first = standing.first if standing else 0
        full = [durations[s.id] // self._unit if s.id in durations else s.duration for s in stages]
        needs = [standing.stay, *full[first + 1 :]] if standing else full
        halts = self._halts(stages, first, length, standing is not None and standing.may_stand)
        steps = self._events(needs, [place for place in halts if place or parks])
        entry, legs = steps[0][0], steps[-1][1].leg

        starts = [enter for enter, _ in steps]
        if self._movement == "route-lock":
            lock = entry
            for place, stage in enumerate(stages[first:]):
                starts[place] = starts[place] if stage.is_dumper else lock
                lock = steps[place][1] if place in halts else lock
        if self._tails and length:
            spans = _with_tail(stages, full, length, standing, starts, steps)
        else:
            spans = list(zip(stages[first:], starts, [leave for _, leave in steps], strict=True))
        if standing and standing.has_left:
            del spans[0]
        hold = self._hold
        holds = [
            hold(held, start_leg, start, end_leg, end + stage.clearance)
            for stage, (start_leg, start), (end_leg, end) in spans
            for held in stage.held
        ]
        if standing:
            holds = list(filter(None, (_not_owed(whole, standing, steps) for whole in holds)))
        if self._head_on:
            for (before, after), (_, move) in zip(pairwise(stages[first:]), steps, strict=False):
                if (pair := self._head_on.get((before.id, after.id))) is not None:
                    holds.append(Hold(pair, move.leg, move.offset, move.leg, move.offset + 1))
        if self.locomotives is not None and len(steps) > 1:
            coupled, uncoupled = entry if first else steps[0][1], steps[-1][0]
            if coupled != uncoupled or self._return:
                holds.append(Hold(self.locomotives, *coupled, uncoupled.leg, uncoupled.offset + self._return))
        unload = needs[-1]
        holds.sort(key=lambda one: one.start - one.end - unload if one.end_leg == legs else one.start - one.end)
        return Shape(legs, -entry.offset, tuple(steps), tuple(holds))


def _not_owed(hold: Hold, standing: Standing, steps: list[tuple[Event, Event]]) -> Hold | None:
    """What is left of a hold by a batch in the yard. None if that is nothing, whatever it does."""
    start = hold.start
    if hold.resource in standing.owed:
        start = steps[0][0].offset + standing.owed[hold.resource]
    end = hold.end + standing.stay if len(steps) == 1 and hold.end_leg else hold.end
    is_rigid = len(steps) == 1 or hold.end_leg == hold.start_leg
    return None if is_rigid and end <= start else hold._replace(start=start)


def _with_tail(
    stages: list[Stage],
    durations: list[int],
    length: int,
    standing: Standing | None,
    starts: list[Event],
    steps: list[tuple[Event, Event]],
) -> list[tuple[Stage, Event, Event]]:
    """Each stage that is held, from when, and until the last wagon has left it."""
    first, entry = standing.first if standing else 0, steps[0][0]
    # Work ends before any halt, so on the leg of entering.
    dones = dict(enumerate([*(Event(enter.leg, leave.offset) for enter, leave in steps[:-1]), steps[-1][1]], first))
    spans = []
    for place, start in enumerate(starts, first):
        spans.append((stages[place], start, _tail_leaves(stages, durations, length, place, dones)))
    for place in standing.behind if standing else ():
        if standing and place in standing.clears:
            spans.append((stages[place], entry, Event(0, entry.offset + standing.clears[place])))
        else:
            spans.append((stages[place], entry, _tail_leaves(stages, durations, length, place, dones)))
    return spans


def _tail_leaves(stages: list[Stage], durations: list[int], length: int, place: int, dones: dict[int, Event]) -> Event:
    """When the last wagon leaves the step at `place`."""
    behind = length
    for later in range(place + 1, len(stages)):
        room = length if stages[later].is_dumper else stages[later].length or 0
        behind -= room
        if behind <= 0:
            return Event(dones[later].leg, dones[later].offset - durations[later] * -behind // room)
    return dones[len(stages) - 1]
