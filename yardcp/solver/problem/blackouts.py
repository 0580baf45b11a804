"""Closures, pauses, jobs and what is owed, in the problem's numbers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from yardcp.model.instance import Instance
from yardcp.solver.problem.data import NEVER, Job, Reserved, Span, merged
from yardcp.solver.problem.shapes import Shapes


class Blackouts:
    """`standing` lists, by resource, the times from which batches stand on it.

    A closure that has begun by then does not evict them. Since they stay to its end, they take its place.
    """

    def __init__(self, instance: Instance, shapes: Shapes, unit: int, standing: Mapping[int, list[int]]) -> None:
        self.instance, self.shapes, self.unit, self.now = instance, shapes, unit, instance.now // unit
        self.begun_until: dict[tuple[int, int], int] = {}
        self.reserved: list[Reserved] = []
        closed, pauses = defaultdict[int, list[Span]](list), defaultdict[int, list[Span]](list)
        for closure in instance.closures:
            if closure.duration is None:
                span = (closure.start // unit, NEVER if closure.end is None else closure.end // unit)
                (pauses if closure.pause else closed)[shapes.index[closure.resource]].append(span)
        self.pauses = {resource: tuple(merged(spans)) for resource, spans in pauses.items()}
        self.owed: dict[int, list[tuple[int, str | None]]] = defaultdict(list)
        for owed in instance.owed:
            if (resource := shapes.locomotives if owed.resource is None else shapes.index[owed.resource]) is not None:
                self.owed[resource].append((owed.until // unit, owed.product))
        for resource, times in standing.items():
            closed[resource] = self._yielded(resource, closed[resource], times)
        spans_of = {
            resource: merged([(max(0, start), end) for start, end in spans if end > 0])
            for resource, spans in closed.items()
        }
        self.shut = {resource for resource, spans in spans_of.items() if spans == [(0, NEVER)]}
        self.closed = {resource: spans for resource, spans in spans_of.items() if spans and resource not in self.shut}
        for resource, debts in self.owed.items():
            if shapes.capacity[resource] > 1:
                until = sorted(until for until, _ in debts)[-shapes.capacity[resource] :]
                self.reserved += [piece for end in until for piece in self._outside_closures(resource, self.now, end)]

    def _yielded(self, resource: int, spans: list[Span], times: list[int]) -> list[Span]:
        for time in times:
            self.begun_until[resource, time] = max([time, *(end for start, end in spans if start <= time)])
        time = min(times)
        until, kept = (
            self.begun_until[resource, time],
            [(start, min(end, time)) for start, end in spans if start < time],
        )
        if until == NEVER:
            return spans
        # The room that they leave stays closed, once anything owed on it has ended.
        spare = self.shapes.capacity[resource] - len(times)
        starts = [*sorted((end for end, _ in self.owed.get(resource, ())), reverse=True), *[time] * spare][:spare]
        self.reserved += [
            Reserved(resource, max(time, start), until, 0) for start in starts if max(time, start) < until
        ]
        return kept + [span for span in spans if span[0] > time]

    def _outside_closures(self, resource: int, start: int, end: int) -> Iterator[Reserved]:
        for closes, opens in [*self.closed.get(resource, ()), (NEVER, NEVER)]:
            if start < min(closes, end):
                yield Reserved(resource, start, min(closes, end), 0)
            start = max(start, opens)

    def free_from(self, resource: int, product: str | None, changeover: int) -> int:
        """When what is owed lets a hold begin, on a resource that takes one batch."""
        if self.shapes.capacity[resource] > 1:
            return 0
        owed = self.owed[resource]
        return max(until + changeover * (None not in (product, other) and product != other) for until, other in owed)

    def jobs(self) -> Iterator[Job]:
        for closure in self.instance.closures:
            if closure.duration and closure.end is not None and not closure.is_passed_over(self.instance.now):
                resource, latest = self.shapes.index[closure.resource], (closure.end - closure.duration) // self.unit
                earliest = max(
                    [closure.start // self.unit, self.now, *(until for until, _ in self.owed.get(resource, ()))]
                )
                yield Job(resource, closure.duration // self.unit, earliest, latest)
