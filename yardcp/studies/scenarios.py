"""Sets of resources to close, and what can be known about them without solving."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Literal

from yardcp.checker.visits import holds_by_resource, journeys_of
from yardcp.model import limits
from yardcp.model.errors import InputError, InputProblem, quoted, suggestion
from yardcp.model.instance import Closure, Instance
from yardcp.model.language import _, number
from yardcp.model.plan import Plan
from yardcp.model.scenario import Scenario
from yardcp.solver.problem.compile import Compiler

During = tuple[int, int | None]


def choose_scenarios(
    instance: Instance, depth: int, kind: Literal["track", "dumper"] | None, given: Sequence[Scenario] | None
) -> list[Scenario]:
    names = [resource.id for resource in instance.yard.resources]
    if given is not None:
        known = set(names)
        problems = [
            InputProblem(
                _("unknown {kind} {name}{hint}", kind=_("resource"), name=quoted(name), hint=suggestion(name, names)),
                ("scenarios", index, "closed"),
            )
            for index, scenario in enumerate(given)
            for name in scenario.closed
            if name not in known
        ]
        if problems:
            raise InputError(problems)
        return list(given)
    if depth not in (1, 2) or kind not in (None, "track", "dumper"):
        raise InputError(_("the depth must be 1 or 2, and the kind track or dumper"))
    names = [resource.id for resource in instance.yard.resources if kind in (None, resource.kind)]
    if comb(len(names), depth) > limits.SCENARIOS:
        raise InputError(
            _(
                "more pairs than the limit of {limit}; narrow them by kind, or list scenarios",
                limit=number(limits.SCENARIOS),
            )
        )
    return [Scenario(closed=closed) for size in range(1, depth + 1) for closed in combinations(names, size)]


@dataclass(frozen=True)
class Estimate:
    """What is known of one problem: a plan that is valid for it, if any, and a proved bound."""

    plan: Plan | None
    bound: int
    infeasible: bool

    @property
    def objective(self) -> int | None:
        return self.plan.objective if self.plan else None

    @property
    def settled(self) -> bool:
        return self.infeasible or self.objective == self.bound


class Knowledge:
    """Solved closures, and what follows from them.

    A problem's *key* is a bit set of what it takes away: routes, or else resources.
    Taking away more never helps, so a subset's bound holds; and any plan that uses none of it is valid.
    """

    def __init__(self, instance: Instance, during: During | None) -> None:
        self.instance, self.during = instance, during
        # A batch in the yard needs only the rest of its route, so a lost route says too little.
        self._has_standing = any(batch.at is not None for batch in instance.batches)
        self._by_route = during is None and not self._has_standing
        compiler = Compiler(instance)
        self._route_bit = {route.id: 1 << index for index, route in enumerate(compiler.routes)}
        self._resource_bit = {resource.id: 1 << index for index, resource in enumerate(instance.yard.resources)}
        self._routes_over: dict[str, int] = defaultdict(int)
        for index in compiler.open_routes:
            for stage in compiler.shapes.stages(index):
                for held in stage.held:
                    self._routes_over[instance.yard.resources[held].id] |= 1 << index
        usable = {index for batch in compiler.batches for index in compiler.allowed_routes(batch)}
        self._usable = sum(1 << index for index in usable)
        self._solved: list[tuple[int, Plan]] = []
        self._plans: list[tuple[int, Plan]] = []

    def _routes_lost(self, closed: Iterable[str]) -> int:
        lost = 0
        for name in closed:
            lost |= self._routes_over[name]
        return lost

    def count_routes_lost(self, closed: Iterable[str]) -> int:
        return self._routes_lost(closed).bit_count()

    def key(self, closed: Iterable[str]) -> int:
        if self._by_route:
            return self._routes_lost(closed) & self._usable
        return sum(
            self._resource_bit[name]
            for name in set(closed)
            if self._routes_over[name] & self._usable or self._has_standing
        )

    def instance_with(self, closed: Iterable[str]) -> Instance:
        start, end = self.during or (0, None)
        added = (Closure(resource=name, start=start, end=end) for name in closed)
        return self.instance.model_copy(update={"closures": (*self.instance.closures, *added)})

    def touched(self, plan: Plan) -> set[str]:
        """The resources that the plan holds while they would be closed."""
        start, end = self.during or (0, None)
        return {
            name
            for name, holds in holds_by_resource(journeys_of(self.instance, plan)).items()
            if any(held.end > start and (end is None or held.start < end) for held in holds)
        }

    def learn(self, key: int, plan: Plan) -> None:
        self._solved.append((key, plan))
        if plan.objective is not None:
            if self._by_route:
                uses = sum({self._route_bit[batch.route] for batch in plan.batches})
            else:
                uses = sum(self._resource_bit[name] for name in self.touched(plan))
            self._plans.append((uses, plan))

    def estimate(self, key: int) -> Estimate:
        within = [plan for other, plan in self._solved if other & key == other]
        if any(plan.status == "infeasible" for plan in within):
            return Estimate(None, 0, True)
        valid = [plan for uses, plan in self._plans if not uses & key]
        best = min(valid, key=lambda plan: plan.objective or 0, default=None)
        return Estimate(best, max((plan.bound or 0 for plan in within), default=0), False)

    def nearest_plan(self, key: int) -> Plan | None:
        """The cheapest of the plans that lose least to this closure."""
        nearest = min(self._plans, key=lambda known: ((known[0] & key).bit_count(), known[1].objective), default=None)
        return nearest[1] if nearest else None

    def plans_costing(self, objective: int) -> list[Plan]:
        return [plan for _, plan in self._plans if plan.objective == objective]
