"""The orders that the crews have, and what it costs to change them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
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

    The `frozen` orders must be kept. Only best effort may change one.
    """

    plan: Plan
    batches: Mapping[str, Order]
    jobs: Mapping[int, int]
    change_cost: int = 0
    frozen: frozenset[str] = frozenset()

    def thawing(self, batches: Collection[str]) -> "Orders":
        return replace(self, frozen=self.frozen.difference(batches))

    def broken_by(self, plan: Plan) -> list[str]:
        """The batches whose orders the plan does not keep."""
        broken = []
        for planned in plan.batches:
            route, departure = self.batches.get(planned.id, (planned.route, None))
            if planned.route != route or (departure is not None and planned.steps[0].leave < departure):
                broken.append(planned.id)
        return broken

    def thawed_by(self, plan: Plan) -> list[str]:
        """The batches whose frozen orders the plan does not keep."""
        return [name for name in self.broken_by(plan) if name in self.frozen]

    def fees(self, instance: Instance, plan: Plan) -> int:
        starts = {index: placed.start for index, _job, placed in jobs_placed(instance, plan) if placed}
        sooner = sum(starts.get(index, start) < start for index, start in self.jobs.items())
        return self.change_cost * (len(self.broken_by(plan)) + sooner)
