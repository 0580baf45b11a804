"""Closures, pauses, jobs and what is owed, in the problem's numbers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from yardcp.model.instance import Instance, Owed
from yardcp.solver.problem.data import NEVER, Job, Reserved, Span, merged
from yardcp.solver.problem.orders import Orders
from yardcp.solver.problem.shapes import Shapes


class Blackouts:
    """`certain` is what the batches in the yard are sure to hold, closed or not. It counts as owed."""

    def __init__(self, instance: Instance, shapes: Shapes, unit: int, certain: Iterable[Owed]) -> None:
        self.instance, self.shapes, self.unit, self.now = instance, shapes, unit, instance.now // unit
        self.reserved: list[Reserved] = []
        closed, pauses = defaultdict[int, list[Span]](list), defaultdict[int, list[Span]](list)
        for closure in instance.closures:
            if closure.duration is None:
                span = (closure.start // unit, NEVER if closure.end is None else closure.end // unit)
                (pauses if closure.pause else closed)[shapes.index[closure.resource]].append(span)
        self.pauses = {resource: tuple(merged(spans)) for resource, spans in pauses.items()}
        self.owed: dict[int, list[tuple[int, str | None]]] = defaultdict(list)
        for owed in (*instance.owed, *certain):
            if (resource := shapes.locomotives if owed.resource is None else shapes.index[owed.resource]) is not None:
                self.owed[resource].append((owed.until // unit, owed.product))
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

    def jobs(self, orders: Orders | None) -> Iterator[Job]:
        for index, closure in enumerate(self.instance.closures):
            if closure.duration and closure.end is not None and not closure.is_passed_over(self.instance.now):
                resource, latest = self.shapes.index[closure.resource], (closure.end - closure.duration) // self.unit
                earliest = max(
                    [closure.start // self.unit, self.now, *(until for until, _ in self.owed.get(resource, ()))]
                )
                job = Job(resource, closure.duration // self.unit, earliest, latest)
                if orders and orders.change_cost and orders.jobs.get(index, 0) > earliest * self.unit:
                    job = job._replace(ordered=orders.jobs[index] // self.unit, fee=orders.change_cost // self.unit)
                yield job
