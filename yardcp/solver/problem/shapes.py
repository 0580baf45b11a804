"""A route and a movement rule, turned into legs and holds."""

from itertools import pairwise
from typing import NamedTuple

from yardcp.model.instance import Instance
from yardcp.model.yard import Resource, Route, Step
from yardcp.solver.problem.data import Event, Hold, Shape


class Stage(NamedTuple):
    """A step with its defaults resolved, in problem units."""

    id: str
    duration: int
    clearance: int
    stop: bool
    locked: bool
    is_dumper: bool
    length: int | None
    held: tuple[int, ...]


class Standing(NamedTuple):
    """A batch that takes its route up at step `first`, which it needs for `stay` more.

    Its work there ended, or will end, at `done` from now. With no stay, it has left that step, and holds nothing.
    """

    first: int
    stay: int
    done: int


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
        self._head_on: dict[tuple[str, str], int] = {}
        if not instance.allow_swaps and instance.movement != "free":
            self._add_head_on_resources()
        self._stages: dict[int, list[Stage]] = {}
        self._known_stages: dict[tuple[object, ...], Stage] = {}
        self._built: dict[tuple[object, ...], Shape] = {}

    def _new_resource(self, capacity: int) -> int:
        self.capacity.append(capacity)
        return len(self.capacity) - 1

    def _add_head_on_resources(self) -> None:
        # Two moves the same way at one instant are impossible anyway, so a resource of
        # capacity 1, held for that instant by moves either way, forbids exactly the swaps.
        moves = {(a.resource, b.resource) for route in self._routes for a, b in pairwise(route.steps)}
        for source, target in sorted(moves):
            single = self._resources[source].capacity == self._resources[target].capacity == 1
            if single and source < target and (target, source) in moves:
                self._head_on[source, target] = self._head_on[target, source] = self._new_resource(1)

    def stages(self, route: int) -> list[Stage]:
        if route not in self._stages:
            steps = self._routes[route].steps
            self._stages[route] = [
                self._stage(step, place == 0, place == len(steps) - 1) for place, step in enumerate(steps)
            ]
        return self._stages[route]

    def _stage(self, step: Step, first: bool, last: bool) -> Stage:
        key = (step.resource, step.duration, step.stop, step.clearance, step.also_holds, first, last)
        if (stage := self._known_stages.get(key)) is None:
            stage = self._known_stages[key] = self._resolve(step, self._resources[step.resource], first, last)
        return stage

    def _resolve(self, step: Step, resource: Resource, first: bool, last: bool) -> Stage:
        by_rule = first or self._movement == "blocking"
        stop = step.stop if step.stop is not None else by_rule if resource.stop is None else resource.stop
        others = resource.also_holds if step.also_holds is None else step.also_holds
        return Stage(
            resource.id,
            (step.duration or resource.duration or 0) // self._unit,
            (resource.clearance if step.clearance is None else step.clearance) // self._unit,
            stop and not last and self._movement != "free",
            self._movement == "route-lock" and resource.kind == "track",
            resource.kind == "dumper",
            resource.length,
            (self.index[resource.id], *[self.index[name] for name in others]),
        )

    def get(self, route: int, durations: tuple[tuple[str, int], ...], length: int, parks: bool) -> Shape:
        """With `parks` false, the batch enters just in time instead of halting on its first step."""
        key = (route, durations, length, parks)
        if (shape := self._built.get(key)) is None:
            shape = self._built[key] = self._build(self.stages(route), dict(durations), length, parks)
        return shape

    def standing(self, route: int, durations: dict[str, int], length: int, standing: Standing) -> Shape:
        return self._build(self.stages(route), durations, length, True, standing)

    def _build(
        self, stages: list[Stage], durations: dict[str, int], length: int, parks: bool, standing: Standing | None = None
    ) -> Shape:
        first, full = (
            standing.first if standing else 0,
            [durations[s.id] // self._unit if s.id in durations else s.duration for s in stages],
        )
        needs = [standing.stay, *full[first + 1 :]] if standing else full
        leg, offset = 0, -sum(needs[:-1])
        lock = leave = Event(leg, offset)
        free = self._movement == "free"
        steps, starts, dones = list[tuple[Event, Event]](), list[Event](), list[Event]()
        for stage, need in zip(stages[first:], needs, strict=True):
            enter = Event(leg := leg + 1, offset) if free and steps else leave
            is_last, stands = stage is stages[-1], standing and not steps
            may_halt = (
                not free and not is_last if stands else stage.stop and (stage.length is None or length <= stage.length)
            )
            offset += 0 if is_last else need
            dones.append(Event(leg + is_last, offset))
            leg += is_last or (may_halt and (parks or bool(steps)))
            steps.append((enter, leave := Event(leg, offset)))
            starts.append(lock if stage.locked else enter)
            if may_halt:
                lock = leave

        holds, entry, has_tail = [], steps[0][0], self._tails and length
        if standing and has_tail:
            dones[0] = Event(dones[0].leg, dones[0].offset + standing.done - standing.stay)
        for place in range(0 if has_tail else first + (not needs[0]), len(stages)):
            start = starts[place - first] if place >= first else entry
            end = (
                _tail_leaves(stages, full, length, place, first, dones, leave) if has_tail else steps[place - first][1]
            )
            if end is None:
                continue
            end = Event(end.leg, end.offset + stages[place].clearance)
            is_over = end.leg == dones[0].leg and end.offset - dones[0].offset + (standing.done if standing else 0) <= 0
            if place >= first or not is_over:
                holds += [Hold(held, *start, *end) for held in stages[place].held]

        if self._head_on:
            for (before, after), (_, move) in zip(pairwise(stages[first:]), steps, strict=False):
                if (pair := self._head_on.get((before.id, after.id))) is not None:
                    holds.append(Hold(pair, move.leg, move.offset, move.leg, move.offset + 1))
        if self.locomotives is not None and len(steps) > 1:
            coupled, uncoupled = entry if first else steps[0][1], steps[-1][0]
            if coupled != uncoupled or self._return:
                holds.append(Hold(self.locomotives, *coupled, uncoupled.leg, uncoupled.offset + self._return))
        holds.sort(key=lambda hold: hold.start - hold.end - needs[-1] * (hold.end_leg == leg))
        return Shape(leg, sum(needs[:-1]), tuple(steps), tuple(holds))


def _tail_leaves(
    stages: list[Stage], durations: list[int], length: int, place: int, first: int, dones: list[Event], finish: Event
) -> Event | None:
    """When the last wagon leaves the step at `place`. None if that was while the head was before `first`."""
    behind = length
    for later in range(place + 1, len(stages)):
        room = length if stages[later].is_dumper else stages[later].length or 0
        if (behind := behind - room) <= 0:
            if later < first:
                return None
            done = dones[later - first]
            return Event(done.leg, done.offset - durations[later] * -behind // room)
    return finish
