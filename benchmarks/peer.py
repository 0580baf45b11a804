"""PyJobShop as a peer, on no-wait shifts.

Each batch has a task for each position, counted back from the dumper. A task has a mode for each distinct
rest of a route, and mode dependencies keep consecutive modes on one route.
Batches enter just in time, which loses no optimum.
"""

import gc
import math
import time
from typing import Any

import pyjobshop

import yardcp
from yardcp.model.passage import duration_of
from yardcp.model.record import build_validators
from yardcp.planning.settings import Settings
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.run.budget import StopSignal
from yardcp.studies.benching import peak_mib

Tail = tuple[tuple[str, int], ...]


def _require_plain(instance: yardcp.Instance) -> None:
    data = instance.model_dump(exclude_defaults=True)
    plain = (
        data.keys().isdisjoint({"movement", "objective", "now", "owed"})
        and data["yard"].keys().isdisjoint({"locomotives", "tails"})
        and all(resource.keys() <= {"id", "kind", "duration"} for resource in data["yard"]["resources"])
        and all(
            batch.keys() <= {"id", "arrival", "parking", "dumpers", "routes", "durations", "weight"}
            for batch in data["batches"]
        )
        and all(
            closure.duration is None and not closure.pause and (closure.end or not closure.start)
            for closure in instance.closures
        )
    )
    if not plain:
        raise yardcp.InputError("the PyJobShop model covers no-wait shifts with plain tracks and closures only")


class _Model:
    def __init__(self, instance: yardcp.Instance) -> None:
        self.instance, self.compiler = instance, Compiler(instance)
        self.model: Any = pyjobshop.Model()
        self.resources = {resource.id: resource for resource in instance.yard.resources}
        closed = self.compiler.blackouts.closed
        self.machines = {
            name: self.model.add_machine(breaks=[span for span in closed.get(index, []) if span[1] < 2**40])
            for index, name in enumerate(self.resources)
        }
        self.mode_tails: list[Tail | None] = []
        self.batches = [self._add_batch(batch) for batch in instance.batches]
        self.model.set_objective(weight_total_flow_time=1)

    def _add_batch(self, batch: yardcp.Batch) -> tuple[dict[Tail, str], range]:
        unit, model = self.compiler.unit, self.model
        routes = {
            tuple(
                (s.resource, duration_of(batch, s, self.resources[s.resource]) // unit) for s in route.steps
            ): route.id
            for route in (self.compiler.routes[index] for index in self.compiler.allowed_routes(batch))
        }
        job, first_task = (
            model.add_job(weight=batch.weight, release_date=batch.arrival // unit),
            len(model.tasks),
        )
        later_task, later = None, dict[Tail | None, Any]()
        for back in range(1, max(map(len, routes)) + 1):
            task = model.add_task(job, earliest_start=batch.arrival // unit)
            tails = dict.fromkeys(route[-back:] if len(route) >= back else None for route in routes)
            modes = {
                tail: model.add_mode(task, *((self.machines[tail[0][0]], tail[0][1]) if tail else ([], 0)))
                for tail in tails
            }
            self.mode_tails += modes
            for tail, mode in later.items():
                before = [modes[one] for one in modes if (one[1:] == tail if one else tail is None or tail in routes)]
                model.add_mode_dependency(mode, before)
            if later_task:
                model.add_end_at_start(task, later_task)
            later_task, later = task, modes
        return routes, range(first_task, len(model.tasks))

    def plan(self, scheduled: list[Any]) -> yardcp.Plan:
        unit, batches = self.compiler.unit, []
        for batch, (routes, tasks) in zip(self.instance.batches, self.batches, strict=True):
            real = [
                (tail, scheduled[task]) for task in reversed(tasks) if (tail := self.mode_tails[scheduled[task].mode])
            ]
            steps = [
                yardcp.PlannedStep(resource=tail[0][0], enter=at.start * unit, leave=at.end * unit) for tail, at in real
            ]
            batches.append(yardcp.PlannedBatch(id=batch.id, route=routes[real[0][0]], steps=tuple(steps)))
        return yardcp.Plan(batches=tuple(batches))


def measure_peer(item: tuple[yardcp.Instance, Settings], stop: StopSignal | None) -> yardcp.BenchRun:
    instance, settings = item
    _require_plain(instance)
    build_validators()
    gc.collect()
    started = time.monotonic()
    built = _Model(instance)
    left = max(0.01, settings.time_limit - (time.monotonic() - started))
    result = built.model.solve(time_limit=left, display=False, num_workers=settings.workers, random_seed=settings.seed)
    run = yardcp.BenchRun(instance=instance.name, method="pyjobshop", seed=settings.seed, status="unknown")
    if math.isfinite(result.objective):
        verdict = yardcp.check(instance, built.plan(result.best.tasks))
        if verdict.faults:
            raise RuntimeError(f"PyJobShop's plan breaks a rule: {verdict.faults[0].message}")
        bound = math.ceil(result.lower_bound - 1e-6) * built.compiler.unit
        run = run.replace(
            status="optimal" if bound == verdict.objective else "feasible",
            objective=verdict.objective,
            bound=bound,
        )
    seconds = round(time.monotonic() - started, 4)
    return run.replace(seconds=seconds, proof_seconds=seconds if run.status == "optimal" else None, peak_mib=peak_mib())
