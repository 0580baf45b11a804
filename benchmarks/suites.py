"""Each suite returns one table of docs/benchmarks.md."""

import time
from collections.abc import Callable
from itertools import product
from typing import get_args

import yardcp
from benchmarks import summaries as show
from benchmarks.berths import read_berths
from benchmarks.desk import desk
from benchmarks.generate import FRESH_SEEDS, Family, Kind, job_shop, shift, working_shift
from benchmarks.machinery import folder, moves, startup
from benchmarks.month import month
from benchmarks.port import late_train, port
from benchmarks.runner import Runner
from benchmarks.station import read_station, sum_of_end_times
from benchmarks.steps import steps
from benchmarks.working_day import late_trains, maps, midshift
from yardcp.model.instance import Movement

FAMILIES: tuple[Family, ...] = get_args(Family)
MOVEMENTS: tuple[Movement, ...] = get_args(Movement)


def paper(runner: Runner) -> str:
    instances = runner.some([yardcp.example(f"tubarao-{number:02}") for number in range(1, 21)])
    seeds = {"auto": 3, "milp-compact": 3, "pyjobshop": 1, "milp": 1, "chains": 1}
    runs = {
        method: [run for one in instances for run in runner.repeat(one, method, 10, count)]
        for method, count in seeds.items()
    }
    rows = [
        (
            f"`{method}`",
            show.proved(own),
            show.seconds(show.mean_seconds(own)),
            show.slowest(own),
            f"{show.mean_seconds(own) / show.mean_seconds(runs['auto']):.1f}",
            own[0].variables,
            round(max(run.peak_mib or 0 for run in own)),
        )
        for method, own in runs.items()
    ]
    return show.table(
        (
            "Method",
            "Proved",
            "Geometric mean, s",
            "Slowest, s",
            "Times `auto`",
            "Variables, scenario 1",
            "Peak MiB",
        ),
        rows,
    )


def locked(runner: Runner) -> str:
    instances = [
        yardcp.example(f"tubarao-{n}").replace(movement="route-lock", name=f"tubarao-{n}-route-lock")
        for n in ("01", "07", "11")
    ]
    methods = ("auto", "milp-compact")
    rows = [
        (one.name, *(show.outcome(runner.run(one, method, 10)) for method in methods)) for one in runner.some(instances)
    ]
    return show.table(("Instance", *(f"`{method}`" for method in methods)), rows)


def bundled(runner: Runner) -> str:
    names = [name for name in yardcp.examples() if name.startswith(("busy-0", "throat-0"))]
    rows = []
    for instance in runner.some([yardcp.example(name) for name in names]):
        runs = runner.repeat(instance, "auto", 10, 2)
        first_come = runner.run(instance, "greedy", 10).objective
        found = (show.spread(run.objective for run in runs), show.spread(run.bound for run in runs))
        rows.append((instance.name, first_come, *found, show.worst_gap(runs), show.proved(runs), show.slowest(runs)))
    return show.table(("Instance", "`greedy`", "`auto`", "Bound", "Worst gap", "Proved", "Slowest, s"), rows)


def fresh(runner: Runner) -> str:
    rows = []
    for family, movement in list(product(FAMILIES, MOVEMENTS))[: 1 if runner.quick else None]:
        tens = [
            runner.run(one, "auto", 10)
            for one in runner.some([shift(family, 10, movement, seed) for seed in FRESH_SEEDS])
        ]
        larger = [
            show.worst_gap([runner.run(shift(family, size, movement, FRESH_SEEDS[0]), "auto", 10)]) for size in (20, 40)
        ]
        rows.append((family, movement, show.proved(tens), show.median_seconds(tens), show.slowest(tens), *larger))
    return show.table(
        (
            "Yard",
            "Movement",
            "10 batches: proved",
            "Median, s",
            "Slowest, s",
            "20 batches: gap",
            "40 batches: gap",
        ),
        rows,
    )


def working(runner: Runner) -> str:
    rows = []
    for kind in get_args(Kind)[: 1 if runner.quick else None]:
        tens = [
            runner.run(working_shift(kind, 10, seed), "auto", 10) for seed in FRESH_SEEDS[: 1 if runner.quick else 3]
        ]
        forty, large = (working_shift(kind, size, FRESH_SEEDS[0]) for size in (40, 120))
        runs = [runner.run(one, "auto", limit) for one, limit in ((forty, 10), (large, 10), (large, 2), (large, 1))]
        early = [
            f"{100 * (run.objective / runs[1].objective - 1):+.2f}%"
            if run.objective and runs[1].objective
            else "no plan"
            for run in runs[2:]
        ]
        overrun = max((run.seconds or 0) - runner.limit(limit) for run, limit in zip(runs, (10, 10, 2, 1), strict=True))
        gaps = (show.worst_gap([run]) for run in runs[:2])
        rows.append((kind, show.proved(tens), show.slowest(tens), *gaps, *early, f"{max(0, overrun):.2f}"))
    headers = (
        "Kind",
        "10 batches: proved",
        "Slowest, s",
        "40: gap",
        "120: gap",
        "120 at 2 s",
        "120 at 1 s",
        "Overrun, s",
    )
    return show.table(headers, rows)


def crews(runner: Runner) -> str:
    seeds, rows = FRESH_SEEDS[: 1 if runner.quick else None], []
    for size in (40, 120):
        runs = [runner.run(working_shift("crews", size, seed), "auto", 10) for seed in seeds]
        rows.append((size, *(show.worst_gap([run]) for run in runs)))
    return show.table(("Batches", *(f"Seed {seed}" for seed in seeds)), rows)


def berths(runner: Runner) -> str:
    paths = sorted(runner.berths.rglob("f2*.txt")) if runner.berths else []
    return show.gaps(
        [runner.run(one, "auto", 10) for one in runner.some([read_berths(path) for path in paths])], mean=True
    )


def files(runner: Runner) -> str:
    return show.gaps([runner.run(yardcp.load(path), "auto", 10) for path in runner.files])


def long(runner: Runner) -> str:
    seed = FRESH_SEEDS[0]
    instances = [yardcp.example("busy-280-no-wait"), shift("busy", 280, seed=seed)]
    if not runner.quick:
        instances += [shift(family, 280, seed=seed) for family in ("throat", "narrow")]
        instances += [shift(family, 280, "route-lock", seed) for family in FAMILIES]
        instances += [shift(family, 2800, seed=seed) for family in ("busy", "throat")]
    runs = [runner.run(instance, "auto", 60) for instance in instances]
    rows = [
        (
            r.instance,
            r.objective,
            r.bound,
            show.worst_gap([r]),
            show.seconds(r.first_plan_seconds),
            show.seconds(r.seconds),
            round(r.peak_mib or 0),
        )
        for r in runs
    ]
    return show.table(("Instance", "Objective", "Bound", "Gap", "First plan, s", "Ended, s", "Peak MiB"), rows)


def sizes(runner: Runner) -> str:
    from benchmarks.plot import plot_sizes

    methods, counts = (
        ("auto", "chains", "milp-compact", "pyjobshop"),
        (3, 5) if runner.quick else (3, 5, 8, 12, 20, 40),
    )
    instances = {size: shift("busy", size, seed=FRESH_SEEDS[1]) for size in counts}
    runs = {method: [(size, runner.run(one, method, 10)) for size, one in instances.items()] for method in methods}
    rows = [(size, *(show.outcome(runs[method][place][1]) for method in methods)) for place, size in enumerate(counts)]
    for size in () if runner.quick else (280, 2800):
        runs["auto"].append((size, runner.run(shift("busy", size, seed=FRESH_SEEDS[1]), "auto", 10)))
    plot_sizes(runs, runner.limit(10), runner.folder / "time-against-size.svg")
    return show.table(("Batches", *(f"`{method}`" for method in methods)), rows)


def shops(runner: Runner) -> str:
    instances = [job_shop(jobs, machines, FRESH_SEEDS[0]) for jobs, machines in ((6, 6), (8, 8), (10, 5), (10, 10))]
    rows = [
        (one.name, *(show.outcome(runner.run(one, method, 10)) for method in ("auto", "chains")))
        for one in runner.some(instances)
    ]
    return show.table(("Instance", "`auto`", "`chains`"), rows)


def station(runner: Runner) -> str:
    files = sorted(runner.station.rglob("t[0-9][0-9][0-9]-0[12].dzn")) if runner.station else []
    instances = runner.some([read_station(path) for path in files])
    runs = [(instance, runner.run(instance, "auto", 60)) for instance in instances]
    rows: list[tuple[object, ...]] = []
    for low, high in ((1, 12), (13, 25)):
        if own := [run for instance, run in runs if low <= len(instance.batches) <= high and run.status == "optimal"]:
            rows.append(
                (
                    f"{len(own)} with {low} to {high} trains",
                    None,
                    None,
                    "proved",
                    f"median {show.median_seconds(own)}, slowest {show.slowest(own)}",
                )
            )
    for instance, run in runs:
        if len(instance.batches) > 25 or run.status != "optimal":
            end_sum = run.objective and sum_of_end_times(instance, run.objective)
            rows.append(
                (
                    run.instance.removeprefix("station-"),
                    run.objective,
                    end_sum,
                    "proved" if run.status == "optimal" else show.worst_gap([run]),
                    show.seconds(run.seconds),
                )
            )
    if rows:
        total = sum(run.seconds or 0 for _, run in runs)
        rows.append((f"all {len(runs)}", None, None, show.proved([run for _, run in runs]), f"{total:.0f} in all"))
    return show.table(("Instance", "Dwell", "Sum of end times", "Gap", "Seconds"), rows) if rows else ""


def critical(runner: Runner) -> str:
    instance = yardcp.example("tubarao-01")
    started = time.monotonic()
    study = yardcp.critical(instance, depth=1 if runner.quick else 2, jobs=runner.workers)
    elapsed, proofs = (
        time.monotonic() - started,
        sum(row.status in ("optimal", "infeasible") for row in study.rows),
    )
    chains = runner.repeat(instance, "chains", 30, 10)
    rows = [
        (
            f"`critical`, {len(study.rows):,} scenarios",
            study.solves,
            f"{proofs:,} of {len(study.rows):,}",
            show.seconds(elapsed),
        ),
        (
            "`--method chains`, the open yard",
            len(chains),
            show.proved(chains),
            show.seconds(sum(run.seconds or 0 for run in chains)),
        ),
    ]
    return show.table(("Work", "Solves", "Proved", "Seconds in all"), rows)


SUITES: dict[str, Callable[[Runner], str]] = {
    suite.__name__: suite
    for suite in (
        paper,
        locked,
        bundled,
        fresh,
        working,
        folder,
        crews,
        midshift,
        late_trains,
        desk,
        port,
        late_train,
        month,
        maps,
        files,
        berths,
        long,
        sizes,
        shops,
        steps,
        station,
        critical,
        moves,
        startup,
    )
}
