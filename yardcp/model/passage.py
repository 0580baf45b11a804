"""What the rules ask of one batch on each step of a route, with every default resolved."""

from typing import NamedTuple

from yardcp.model.instance import Batch, Instance
from yardcp.model.yard import Resource, Route, Step


class Tail(NamedTuple):
    """The last wagon leaves a step this `early` before the work ends on the step at `place`.

    If the route `is_too_short` for that, it leaves only when the batch does.
    """

    place: int
    early: int
    is_too_short: bool = False


class Passage(NamedTuple):
    resource: Resource
    duration: int
    clearance: int
    holds: tuple[str, ...]
    may_halt: bool
    tail: Tail | None


def too_long(batch: Batch, resource: Resource) -> bool:
    return batch.length is not None and resource.length is not None and batch.length > resource.length


def duration_of(batch: Batch, step: Step, resource: Resource) -> int:
    return batch.durations.get(resource.id) or step.duration or resource.duration or 0


class Passages:
    """For the batches and routes of one instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.resources = {resource.id: resource for resource in instance.yard.resources}
        self._known: dict[tuple[object, ...], list[Passage]] = {}

    def of(self, batch: Batch, route: Route) -> list[Passage]:
        """Batches that run the route alike get the very same list. Nobody may change it."""
        key = (route.id, batch.length, *batch.durations.items())
        if key not in self._known:
            self._known[key] = self._spelled_out(batch, route)
        return self._known[key]

    def _spelled_out(self, batch: Batch, route: Route) -> list[Passage]:
        has_tail, passages = self.instance.yard.tails and batch.length, []
        for place, step in enumerate(route.steps):
            resource = self.resources[step.resource]
            passage = Passage(
                resource,
                duration_of(batch, step, resource),
                resource.clearance if step.clearance is None else step.clearance,
                (resource.id, *(resource.also_holds if step.also_holds is None else step.also_holds)),
                self._may_halt(batch, route, place),
                self._tail(batch, route, place) if has_tail else None,
            )
            passages.append(passage)
        return passages

    def _may_halt(self, batch: Batch, route: Route, place: int) -> bool:
        step, movement = route.steps[place], self.instance.movement
        resource = self.resources[step.resource]
        if movement == "free" or place == len(route.steps) - 1 or too_long(batch, resource):
            return False
        stop = resource.stop if step.stop is None else step.stop
        return (place == 0 or movement == "blocking") if stop is None else stop

    def _tail(self, batch: Batch, route: Route, place: int) -> Tail:
        to_run = batch.length or 0
        for later, step in enumerate(route.steps[place + 1 :], place + 1):
            resource = self.resources[step.resource]
            length = (batch.length if resource.kind == "dumper" else resource.length) or 0
            if to_run <= length:
                return Tail(later, duration_of(batch, step, resource) * (length - to_run) // length)
            to_run -= length
        return Tail(len(route.steps) - 1, 0, is_too_short=True)
