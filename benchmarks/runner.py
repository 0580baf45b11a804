"""Runs one method on one instance in a process of its own, and keeps every run."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import cast

import yardcp
from yardcp.planning.settings import Settings
from yardcp.solver.search import Method
from yardcp.studies.benching import disagreements, failed_run, measure
from yardcp.studies.executors.local import Processes


@dataclass
class Runner:
    """In `quick` mode, suites use a few instances, one seed and a tenth of each time limit."""

    workers: int
    quick: bool
    folder: Path
    station: Path | None
    map: Path | None = None
    berths: Path | None = None
    files: Sequence[Path] = ()
    port: Path | None = None
    runs: list[yardcp.BenchRun] = field(default_factory=list)

    def some(self, items: Sequence[yardcp.Instance]) -> Sequence[yardcp.Instance]:
        return items[:2] if self.quick else items

    def limit(self, seconds: float) -> float:
        return seconds / 10 if self.quick else seconds

    def run(self, instance: yardcp.Instance, method: str, seconds: float, seed: int = 0) -> yardcp.BenchRun:
        work = partial(measure)
        if method == "pyjobshop":
            from benchmarks.peer import measure_peer

            work = partial(measure_peer)
        settings = Settings(
            self.limit(seconds), self.workers, seed, cast(Method, "auto" if method == "pyjobshop" else method)
        )
        processes = Processes(1, fresh=True)
        try:
            ((_, result),) = processes.run(work, [(instance, settings)], None)
        finally:
            processes.close()
        run = failed_run(instance, method, seed, result) if isinstance(result, yardcp.Failure) else result
        print(
            run.instance,
            run.method,
            run.status,
            run.objective,
            run.bound,
            run.seconds,
            run.note,
            file=sys.stderr,
            flush=True,
        )
        self.runs.append(run)
        if found := list(disagreements(other for other in self.runs if other.instance == run.instance)):
            raise yardcp.Disagreement("\n".join(found))
        return run

    def repeat(self, instance: yardcp.Instance, method: str, seconds: float, seeds: int) -> list[yardcp.BenchRun]:
        return [self.run(instance, method, seconds, seed) for seed in range(1 if self.quick else seeds)]
