"""`auto` with each of its steps switched off in turn, on one shift of each family."""

from functools import partial
from typing import get_args

import yardcp
from benchmarks import summaries as show
from benchmarks.berths import read_berths
from benchmarks.generate import FRESH_SEEDS, job_shop, shift, shift_of_trains, working_shift
from benchmarks.runner import Runner
from benchmarks.station import read_station
from yardcp.planning.settings import Settings
from yardcp.solver.run.budget import Shortcut
from yardcp.studies.benching import disagreements, measure
from yardcp.studies.executors.local import Processes

_EFFORT = 4000
_LEAST_SHOWN = 0.0005


def _families(runner: Runner) -> list[yardcp.Instance]:
    seed = FRESH_SEEDS[0]
    generated = [
        working_shift("everything", 10, seed),
        yardcp.example("throat-020-blocking"),
        shift("narrow", 20, "free", seed),
        working_shift("crews", 40, seed),
        working_shift("ladder", 40, seed),
        working_shift("line", 120, seed),
        shift_of_trains(80, seed=seed),
        yardcp.example("busy-280-no-wait"),
        job_shop(10, 10, seed),
    ]
    station = map(read_station, runner.station.rglob("t035-01.dzn")) if runner.station else ()
    berths = map(read_berths, runner.berths.rglob("f200x15-01.txt")) if runner.berths else ()
    return [*generated, *station, *berths, *map(yardcp.load, runner.files[:1])]


def _loss(run: yardcp.BenchRun, whole: yardcp.BenchRun) -> str:
    """How much dearer the plan is, and how much lower the bound."""
    if not (run.objective and whole.objective and whole.bound):
        return "no plan"
    if run.status == whole.status == "optimal":
        return f"×{(run.seconds or 0) / (whole.seconds or 1):.1f}"
    changes = (run.objective / whole.objective - 1, (run.bound or 0) / whole.bound - 1)
    return " / ".join(f"{100 * change:+.1f}" if abs(change) >= _LEAST_SHOWN else "0" for change in changes)


def steps(runner: Runner) -> str:
    instances, names = runner.some(_families(runner)), get_args(Shortcut)[: 1 if runner.quick else None]
    items = [(one, Settings(600, 1, effort=round(runner.limit(_EFFORT)))) for one in instances]
    columns, processes = [], Processes(runner.workers)
    try:
        for skipped in ((), *((name,) for name in names)):
            results = dict(processes.run(partial(measure, skipped=skipped), items, None))
            runs = [results[index] for index in range(len(items))]
            if failures := [run.reason for run in runs if isinstance(run, yardcp.Failure)]:
                raise RuntimeError(failures[0])
            columns.append([run.replace(note=" ".join(skipped)) for run in runs if isinstance(run, yardcp.BenchRun)])
    finally:
        processes.close()
    rows = []
    for whole, *others in zip(*columns, strict=True):
        runner.runs += [whole, *others]
        if found := list(disagreements([whole, *others])):
            raise yardcp.Disagreement("\n".join(found))
        rows.append((whole.instance.partition("-seed")[0], show.outcome(whole), *(_loss(run, whole) for run in others)))
    return show.table(("Shift", "All steps", *(f"`{name}`" for name in names)), rows)
