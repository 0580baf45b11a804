"""The orders that the crews have, and what it costs to change them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from yardcp.checker.closures import jobs_placed
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan


class Order(NamedTuple):
    """`departure` is None once the batch has left its first step."""

    route: str
    departure: int | None


@dataclass(frozen=True)
class Orders:
    """`plan` is what is left of them from now on, and `jobs` has the starts by closure index.

    The `frozen` orders must be kept, unless there is a `thaw_cost`, which is then charged for each that is not.
    """

    plan: Plan
    batches: Mapping[str, Order]
    jobs: Mapping[int, int]
    change_cost: int = 0
    frozen: frozenset[str] = frozenset()
    thaw_cost: int = 0

    def fee(self, batch: str) -> int:
        return self.change_cost + self.thaw_cost * (batch in self.frozen) if batch in self.batches else 0

    def broken_by(self, plan: Plan) -> list[str]:
        """The batches whose orders the plan does not keep."""
        broken = []
        for planned in plan.batches:
            route, departure = self.batches.get(planned.id, (planned.route, None))
            if planned.route != route or (departure is not None and planned.steps[0].leave < departure):
                broken.append(planned.id)
        return broken

    def fees(self, instance: Instance, plan: Plan) -> int:
        starts = {index: placed.start for index, _job, placed in jobs_placed(instance, plan) if placed}
        sooner = sum(starts.get(index, start) < start for index, start in self.jobs.items())
        return sum(map(self.fee, self.broken_by(plan))) + self.change_cost * sooner
