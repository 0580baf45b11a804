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
    length: int | None
    held: tuple[int, ...]


class Shapes:
    """Builds the shapes of one instance. Batches that run a route alike get the same object."""

    def __init__(self, instance: Instance, routes: tuple[Route, ...], unit: int) -> None:
        yard = instance.yard
        self._movement, self._unit, self._routes = instance.movement, unit, routes
        self._resources = {resource.id: resource for resource in yard.resources}
        self.index = {resource.id: index for index, resource in enumerate(yard.resources)}
        self.capacity = [resource.capacity for resource in yard.resources]
        self._return = yard.locomotive_return // unit
        self._locomotives = None if yard.locomotives is None else self._new_resource(yard.locomotives)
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
            resource.length,
            (self.index[resource.id], *[self.index[name] for name in others]),
        )

    def get(self, route: int, durations: tuple[tuple[str, int], ...], length: int, parks: bool) -> Shape:
        """With `parks` false, the batch enters just in time instead of halting on its first step."""
        key = (route, durations, length, parks)
        if (shape := self._built.get(key)) is None:
            shape = self._built[key] = self._build(self.stages(route), dict(durations), length, parks)
        return shape

    def _build(self, stages: list[Stage], durations: dict[str, int], length: int, parks: bool) -> Shape:
        needs = [durations[s.id] // self._unit if s.id in durations else s.duration for s in stages]
        leg, offset = 0, -sum(needs[:-1])
        lock = leave = Event(leg, offset)
        free = self._movement == "free"
        steps, holds = [], []
        for place, (stage, need) in enumerate(zip(stages, needs, strict=True)):
            enter = Event(leg := leg + 1, offset) if free and place else leave
            may_halt = stage.stop and (stage.length is None or length <= stage.length)
            if place == len(stages) - 1:
                leg += 1
            else:
                leg += may_halt and (parks or place > 0)
                offset += need
            leave = Event(leg, offset)
            steps.append((enter, leave))
            start_leg, start = lock if stage.locked else enter
            for held in stage.held:
                holds.append(Hold(held, start_leg, start, leg, offset + stage.clearance))
            if may_halt:
                lock = leave

        if self._head_on:
            for (before, after), (_, move) in zip(pairwise(stages), steps, strict=False):
                if (pair := self._head_on.get((before.id, after.id))) is not None:
                    holds.append(Hold(pair, move.leg, move.offset, move.leg, move.offset + 1))
        if self._locomotives is not None and len(steps) > 1:
            coupled, uncoupled = steps[0][1], steps[-1][0]
            if coupled != uncoupled or self._return:
                holds.append(Hold(self._locomotives, *coupled, uncoupled.leg, uncoupled.offset + self._return))
        holds.sort(key=lambda hold: hold.start - hold.end - needs[-1] * (hold.end_leg == leg))
        return Shape(leg, sum(needs[:-1]), tuple(steps), tuple(holds))
