"""Suites on a yard in use: planning again in mid-shift, and real track."""

import random
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import yardcp
from benchmarks import summaries as show
from benchmarks.generate import FRESH_SEEDS, shift
from benchmarks.runner import Runner
from yardcp.model.instance import Movement
from yardcp.operating.replanner import Replanner
from yardcp.operating.replanning import orders_in, state_to_go_on_from
from yardcp.solver.problem.orders import Orders
from yardcp.solver.run.budget import Budget, StopSignal
from yardcp.solver.search import load_ahead
from yardcp.studies.benching import peak_mib
from yardcp.studies.executors.local import Processes

# OpenStreetMap ways at Niederaußem. The map marks no unloading point, so three dead-end spurs stand in.
_PARKING_WAYS = (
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
_NOTICE = 45  # Minutes before its arrival at which a train is known to be late.


def _day_with_breaks(seed: int) -> yardcp.Instance:
    rng, day = random.Random(seed), shift("busy", 40, "route-lock", seed)
    breaks = [
        yardcp.Closure(resource=one.id, start=start + 30 * place, end=start + 30 * place + 30, pause=True)
        for place, one in enumerate(one for one in day.yard.resources if one.kind == "dumper")
        for start in (240, 600)
    ]
    batches = [b.replace(due=b.arrival + rng.randint(150, 300)) if rng.random() < 0.3 else b for b in day.batches]
    return day.replace(batches=batches, closures=[*day.closures, *breaks])


def _quietly(_warning: str) -> None:
    pass


def midshift(runner: Runner) -> str:
    load_ahead("auto")
    rows = []
    for seed in FRESH_SEEDS[: 1 if runner.quick else None]:
        day = _day_with_breaks(seed)
        old = yardcp.solve(day, time_limit=runner.limit(3), workers=runner.workers)
        victim = sorted((batch.steps[-1] for batch in old.batches), key=lambda step: step.enter)[10]
        now = (victim.enter + victim.leave) // 2
        today = day.replace(closures=[*day.closures, {"resource": victim.resource, "start": now, "end": now + 90}])
        replan = partial(yardcp.replan, today, old, now, workers=runner.workers, on_warning=_quietly)
        for cost in (0, 10):
            quick, slow = (replan(time_limit=runner.limit(limit), change_cost=cost) for limit in (0.5, 10))
            totals = [(plan.objective or 0) + (plan.change_penalty or 0) for plan in (quick, slow)]
            gap = "proved" if slow.status == "optimal" else f"{100 * (slow.gap or 0):.2f}%"
            loss = f"{100 * (totals[0] / totals[1] - 1):.2f}%"
            rows.append((seed, cost, old.objective, totals[1], gap, totals[0], loss, show.seconds(quick.seconds)))
    return show.table(("Seed", "Cost of a change", "Before", "In 10 s", "Gap", "In 0.5 s", "Above", "Seconds"), rows)


def _first_come(today: yardcp.Instance, old: yardcp.Plan, now: int) -> yardcp.Plan:
    """As `greedy` plans a shift that it has no orders for."""
    state = state_to_go_on_from(today.replace(now=now), old)
    return Replanner(state, Orders(yardcp.Plan(batches=()), {}, {}), (), "greedy").plan(Budget.starting_now(10))


def late_trains(runner: Runner) -> str:
    load_ahead("auto")
    replan = partial(yardcp.replan, time_limit=runner.limit(1), workers=runner.workers, on_warning=_quietly)
    policies: dict[str, Callable[[yardcp.Instance, yardcp.Plan, int], yardcp.Plan]] = {
        "Freely": replan,
        "With `change_cost` 10": partial(replan, change_cost=10),
        "Keeping every order": partial(replan, freeze=10**6),
        "First come, first served": _first_come,
    }
    dwell, changes, hindsight = Counter[str](), Counter[str](), 0
    movements: tuple[Movement, ...] = ("no-wait", "route-lock")
    for seed, movement in list(product(FRESH_SEEDS, movements))[: 1 if runner.quick else None]:
        rng, day = random.Random(seed), shift("busy", 30, movement, seed)
        late = {batch.id: batch.arrival + rng.randint(20, 120) for batch in rng.sample(day.batches, 10)}
        first = yardcp.solve(day, time_limit=runner.limit(3), workers=runner.workers)
        for name, policy in policies.items():
            today, plan = day, first
            for batch in (batch for batch in day.batches if batch.id in late):
                told = batch.replace(arrival=late[batch.id])
                today = today.replace(batches=[told if one is batch else one for one in today.batches])
                old, now = plan, max(0, batch.arrival - _NOTICE)
                plan, state = policy(today, old, now), state_to_go_on_from(today.replace(now=now), old)
                changes[name] += len(orders_in(state, 0).broken_by(state.ahead(plan)))
            dwell[name] += plan.objective or 0
        hindsight += yardcp.solve(today, time_limit=runner.limit(5), workers=runner.workers).objective or 0
    rows = [(name, dwell[name], f"{100 * (dwell[name] / hindsight - 1):.1f}%", changes[name]) for name in policies]
    return show.table(("Planning again at each report", "Dwell", "Above hindsight", "Orders changed"), rows)


def _timed_import(path: Path, box: str | None, _stop: StopSignal | None) -> tuple[yardcp.Instance, float, float | None]:
    started = time.monotonic()
    yard = yardcp.import_map(
        path,
        parking={f"P{number}": way for number, way in enumerate(_PARKING_WAYS, 1)},
        dumpers={f"D{number}": way for number, way in enumerate(_DUMPER_WAYS, 1)},
        unload=_UNLOAD_SECONDS,
        batch_length=_BATCH_METRES,
        box=box,
        on_warning=_quietly,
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
