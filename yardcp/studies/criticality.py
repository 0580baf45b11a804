"""`critical`: which closures hurt most."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Literal, Protocol

from yardcp.model.errors import InputError
from yardcp.model.instance import Closure, Instance
from yardcp.model.language import _
from yardcp.model.plan import Plan, Status
from yardcp.model.scenario import Criticality, CriticalRow, Scenario
from yardcp.planning.records import timed
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings, require_instance
from yardcp.planning.solving import solve_within
from yardcp.solver.run.budget import StopSignal
from yardcp.solver.search import Method, search
from yardcp.studies.executors import open_executor, threads_each
from yardcp.studies.executors.seam import Executor, Failure
from yardcp.studies.scenarios import During, Estimate, Knowledge, choose_scenarios

_MOST_FREE_SETS = 5
# Enough to keep a cluster busy, and few enough that later rounds can reuse what earlier ones found.
_SOLVES_PER_ROUND = 64


class Store(Protocol):
    """Remembers finished solves by a fingerprint of their input and options. A dict will do."""

    def get(self, fingerprint: str, /) -> Plan | None: ...

    def __setitem__(self, fingerprint: str, plan: Plan, /) -> None: ...


def critical(
    instance: Instance,
    *,
    depth: int = 1,
    kind: Literal["track", "dumper"] | None = None,
    during: tuple[int, int | None] | None = None,
    scenarios: Sequence[Scenario] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    effort: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    jobs: int = 1,
    cluster: str | None = None,
    store: Store | None = None,
    on_row: Callable[[CriticalRow, int], None] | None = None,
    stop: StopSignal | None = None,
) -> Criticality:
    """Close each resource in turn (and at depth 2 each pair), or each of `scenarios`.

    `time_limit` and `effort` are per solve. `on_row` gets each row as it is known, and the number to expect.
    After a stop, only the rows that were reached are returned.
    """
    require_instance(instance)
    if during is not None:
        Closure(resource="any", start=during[0], end=during[1])
        if during[1] is not None and during[1] <= during[0]:
            raise InputError(
                _(
                    "the span to close must end after it starts, not run from {value} to {other}",
                    value=during[0],
                    other=during[1],
                )
            )
    chosen = choose_scenarios(instance, depth, kind, scenarios)
    threads = threads_each(jobs, cluster) if workers is None else workers
    settings = Settings(time_limit, threads, seed, method, effort=effort)
    with open_executor(jobs, cluster, stop) as executor:
        study = _Study(instance, during, settings, executor, {} if store is None else store, stop)
        return study.run(chosen, lambda row: on_row(row, len(chosen)) if on_row else None)


_Item = tuple[Instance, Settings, Plan | None, int]


def _solve_open_yard(item: _Item, stop: StopSignal | None) -> Plan:
    return solve_within(item[0], item[1].budget(stop), item[1].method)


def _solve_closed(item: _Item, stop: StopSignal | None) -> Plan:
    instance, settings, nearest, bound = item
    started, budget = time.monotonic(), settings.budget(stop)
    return timed(search(instance, budget, settings.method, start_from=nearest, known_bound=bound), budget, started)


class _Study:
    def __init__(
        self,
        instance: Instance,
        during: During | None,
        settings: Settings,
        executor: Executor,
        store: Store,
        stop: StopSignal | None,
    ) -> None:
        self.instance, self.settings, self.executor, self.store, self.stop = (
            instance,
            settings,
            executor,
            store,
            stop,
        )
        self.knowledge = Knowledge(instance, during)
        self.errors: dict[int, str] = {}
        self.solves, self.was_cut_short = 0, False
        self.baseline = Plan(status="unknown", batches=())

    def _stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    def run(self, scenarios: list[Scenario], on_row: Callable[[CriticalRow], None]) -> Criticality:
        self.baseline = self._solve({0: ()}, _solve_open_yard, lambda key, plan: None).get(0, self.baseline)
        if 0 in self.errors:
            raise InputError(self.errors[0])
        by_key: dict[int, list[Scenario]] = defaultdict(list)
        for scenario in sorted(scenarios, key=lambda scenario: len(scenario.closed)):
            by_key[self.knowledge.key(scenario.closed)].append(scenario)
        reached: dict[int, Estimate] = {}

        def finish(key: int, estimate: Estimate) -> None:
            reached[key] = estimate
            for scenario in by_key[key]:
                on_row(self._row(scenario, key, estimate))

        def finish_solved(key: int, plan: Plan) -> None:
            finish(
                key,
                Estimate(plan if plan.objective is not None else None, plan.bound or 0, plan.status == "infeasible"),
            )

        # A round draws only on earlier rounds, so that the rows do not depend on who finishes first.
        pending = list(by_key)[::-1]
        while pending and not self._stopped():
            size, todo = len(by_key[pending[-1]][0].closed), dict[int, tuple[str, ...]]()
            while pending and len(todo) < _SOLVES_PER_ROUND and len(by_key[pending[-1]][0].closed) == size:
                key = pending.pop()
                if (estimate := self.knowledge.estimate(key)).settled or key == 0:
                    finish(key, estimate)
                else:
                    todo[key] = by_key[key][0].closed
            self._solve(todo, _solve_closed, finish_solved)
            for key in todo.keys() & self.errors.keys():
                finish(key, self.knowledge.estimate(key))

        final = {key: known if known.settled else self.knowledge.estimate(key) for key, known in reached.items()}
        keyed = ((scenario, self.knowledge.key(scenario.closed)) for scenario in scenarios)
        rows = sorted((self._row(scenario, key, final[key]) for scenario, key in keyed if key in final), key=_severity)
        free_sets = self._free_sets({name for scenario in scenarios for name in scenario.closed})
        return Criticality(
            baseline=self.baseline,
            rows=tuple(rows),
            free_sets=free_sets,
            during=self.knowledge.during,
            solves=self.solves,
            cut_short=self.was_cut_short,
        )

    def _solve(
        self,
        todo: dict[int, tuple[str, ...]],
        work: Callable[[_Item, StopSignal | None], Plan],
        on_plan: Callable[[int, Plan], None],
    ) -> dict[int, Plan]:
        knowledge, plans, missing, items = self.knowledge, {}, [], []
        for key, closed in todo.items():
            instance = knowledge.instance_with(closed)
            fingerprint = self.settings.fingerprint(instance)
            if (stored := self.store.get(fingerprint)) is not None:
                plans[key] = stored
                on_plan(key, stored)
            else:
                known = knowledge.estimate(key)
                missing.append((key, fingerprint))
                items.append((instance, self.settings, known.plan or knowledge.nearest_plan(key), known.bound))
        for index, result in self.executor.run(work, items, self.stop):
            key, fingerprint = missing[index]
            self.solves += 1
            if isinstance(result, Failure):
                self.errors[key] = result.reason
                continue
            if result.status in ("optimal", "infeasible") or not self._stopped():
                self.store[fingerprint] = result
            plans[key] = result
            on_plan(key, result)
        for key in todo:
            if key in plans:
                knowledge.learn(key, plans[key])
                self.was_cut_short |= plans[key].cut_short
        return plans

    def _row(self, scenario: Scenario, key: int, known: Estimate) -> CriticalRow:
        status: Status = (
            "infeasible"
            if known.infeasible
            else "optimal"
            if known.settled
            else "feasible"
            if known.plan
            else "unknown"
        )
        base, span, late = self.baseline, None, None
        if not known.infeasible:
            low = 0 if base.objective is None else max(0, known.bound - base.objective)
            span = (
                (0, 0) if key == 0 else (low, None if known.objective is None else known.objective - (base.bound or 0))
            )
        if known.plan and (end := self.instance.shift_length) is not None:
            late = sum(batch.steps[-1].leave > end for batch in known.plan.batches)
        return CriticalRow(
            name=scenario.name,
            closed=scenario.closed,
            routes_lost=self.knowledge.count_routes_lost(scenario.closed),
            status=status,
            objective=known.objective,
            bound=None if known.infeasible else known.bound,
            increase=span[0] if span and span[0] == span[1] else None,
            increase_range=span,
            finished_after_shift=late,
            error=self.errors.get(key),
        )

    def _free_sets(self, studied: set[str]) -> tuple[tuple[str, ...], ...]:
        """What some proved-optimal plan leaves untouched; each next set adds the most that is new."""
        if self.baseline.status != "optimal" or self.baseline.objective is None:
            return ()
        spare = [
            studied - self.knowledge.touched(plan) for plan in self.knowledge.plans_costing(self.baseline.objective)
        ]
        chosen, covered = list[tuple[str, ...]](), set[str]()
        while (
            len(chosen) < _MOST_FREE_SETS
            and (best := max(spare, key=lambda names: (len(names - covered), len(names)))) - covered
        ):
            chosen.append(tuple(resource.id for resource in self.instance.yard.resources if resource.id in best))
            covered |= best
        return tuple(chosen)


def _severity(row: CriticalRow) -> tuple[int, int, int, int]:
    rank = {"infeasible": 0, "unknown": 1}.get(row.status, 2)
    return rank, -(row.objective or 0), len(row.closed), -row.routes_lost
