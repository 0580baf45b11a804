"""Suites on a yard in use: planning again in mid-shift, and real track."""

import random
import time
from functools import partial
from pathlib import Path

import yardcp
from benchmarks import summaries as show
from benchmarks.generate import FRESH_SEEDS, shift
from benchmarks.runner import Runner
from yardcp.solver.run.budget import StopSignal
from yardcp.solver.search import load_ahead
from yardcp.studies.benching import peak_mib
from yardcp.studies.executors.local import Processes

# OpenStreetMap ways at Niederaußem. The map marks no unloading point, so three dead-end spurs stand in.
_PARKING_WAYS = (
    203227891,
    203227913,
    203227935,
    203227939,
    203227999,
    203228023,
    203238460,
    203238462,
    203238465,
    203238484,
    203238494,
    25515001,
)
_DUMPER_WAYS = (203227995, 203228016, 203227899)
_BOX = "6.63,50.975,6.69,51.01"
_BATCH_METRES, _UNLOAD_SECONDS = 300, 1200
# Seconds between arrivals. A tail blocks the way to the other spurs, so the yard clears a batch in about 1,000 s.
_BUSY, _SWAMPED = 1200, 500


def _day_with_breaks(seed: int) -> yardcp.Instance:
    rng, day = random.Random(seed), shift("busy", 40, "route-lock", seed)
    breaks = [
        yardcp.Closure(resource=one.id, start=start + 30 * place, end=start + 30 * place + 30, pause=True)
        for place, one in enumerate(one for one in day.yard.resources if one.kind == "dumper")
        for start in (240, 600)
    ]
    batches = [b.replace(due=b.arrival + rng.randint(150, 300)) if rng.random() < 0.3 else b for b in day.batches]
    return day.replace(batches=batches, closures=[*day.closures, *breaks])


def midshift(runner: Runner) -> str:
    load_ahead("auto")
    rows = []
    for seed in FRESH_SEEDS[: 1 if runner.quick else None]:
        day = _day_with_breaks(seed)
        old = yardcp.solve(day, time_limit=runner.limit(3), workers=runner.workers)
        victim = sorted((batch.steps[-1] for batch in old.batches), key=lambda step: step.enter)[10]
        now = (victim.enter + victim.leave) // 2
        today = day.replace(closures=[*day.closures, {"resource": victim.resource, "start": now, "end": now + 90}])
        new = yardcp.replan(
            today, old, now, time_limit=runner.limit(5), workers=runner.workers, on_warning=lambda _: None
        )
        gap = f"{100 * (new.objective / new.bound - 1):.2f}%" if new.objective and new.bound else new.status
        rows.append((seed, old.objective, new.objective, gap, show.seconds(new.seconds)))
    return show.table(("Seed", "Before", "After", "Gap", "Seconds"), rows)


def _timed_import(path: Path, box: str | None, _stop: StopSignal | None) -> tuple[yardcp.Instance, float, float | None]:
    started = time.monotonic()
    yard = yardcp.import_map(
        path,
        parking={f"P{number}": way for number, way in enumerate(_PARKING_WAYS, 1)},
        dumpers={f"D{number}": way for number, way in enumerate(_DUMPER_WAYS, 1)},
        unload=_UNLOAD_SECONDS,
        batch_length=_BATCH_METRES,
        box=box,
        on_warning=lambda _: None,
    )
    return yard, time.monotonic() - started, peak_mib()


def with_traffic(yard: yardcp.Instance, batches: int, seed: int, every: int) -> yardcp.Instance:
    """Random arrivals, one in `every` seconds on average, each with three tracks to park on."""
    rng, span = random.Random(seed), batches * every
    tracks = sorted({route.steps[0].resource for route in yard.yard.all_routes()})
    listed = [
        yardcp.Batch(
            id=f"L{n}", arrival=arrival, length=rng.randint(200, _BATCH_METRES), parking=tuple(rng.sample(tracks, 3))
        )
        for n, arrival in enumerate(sorted(rng.randrange(span) for _ in range(batches)), 1)
    ]
    return yard.replace(name=f"map-{batches}-every{every}-seed{seed}", batches=listed)


def maps(runner: Runner) -> str:
    if runner.map is None:
        return ""
    rows = []
    for box in (None, _BOX):
        processes = Processes(1, fresh=True)
        try:
            ((_, result),) = processes.run(partial(_timed_import, runner.map), [box], None)
        finally:
            processes.close()
        if isinstance(result, yardcp.Failure):
            raise yardcp.InputError(result.reason)
        yard, seconds, peak = result
        work = "Import, with `--box`" if box else "Import, the whole region"
        rows.append((work, f"{len(yard.yard.all_routes())} routes", show.seconds(seconds), round(peak or 0)))
    for size, every in ((10, _BUSY), (40, _BUSY), (10, _SWAMPED), (40, _SWAMPED)):
        runs = [
            runner.run(one, "auto", 10)
            for one in runner.some([with_traffic(yard, size, s, every) for s in FRESH_SEEDS[:3]])
        ]
        outcome = f"{show.proved(runs)} proved; worst gap {show.worst_gap(runs)}"
        rows.append(
            (
                f"{size} batches, one every {every} s",
                outcome,
                show.slowest(runs),
                round(max(run.peak_mib or 0 for run in runs)),
            )
        )
    return show.table(("Work", "Result", "Slowest, s", "Peak MiB"), rows)
