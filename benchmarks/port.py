"""Days of real arrivals, under the limits that a waiting dispatcher gives, in a process that has solved before."""

import csv
from pathlib import Path
from statistics import mean, median

import yardcp
from benchmarks import summaries as show
from benchmarks.runner import Runner
from yardcp.planning.solving import solve_within
from yardcp.solver.run.budget import Budget, Shortcut
from yardcp.solver.search import load_ahead

_RUNS: tuple[tuple[float, tuple[Shortcut, ...]], ...] = ((0.1, ()), (0.5, ()), (3, ()), (10, ()), (0.5, ("queues",)))


def _best_known(folder: Path) -> dict[str, int]:
    with (folder / "expected.csv").open(encoding="utf-8") as table:
        return {row["case"]: int(row["best"]) for row in csv.DictReader(table)}


def port(runner: Runner) -> str:
    if runner.port is None:
        return ""
    best = _best_known(runner.port)
    days = runner.some([yardcp.load(runner.port / f"{name}.json") for name in best])
    load_ahead("auto")
    yardcp.solve(days[0], time_limit=0.5)
    rows = []
    for seconds, skipped in _RUNS[: 2 if runner.quick else None]:
        budgets = (Budget.starting_now(seconds, runner.workers).without(*skipped) for _ in days)
        plans = [solve_within(day, budget, "auto") for day, budget in zip(days, budgets, strict=True)]
        pairs = [(plan, known) for plan, known in zip(plans, best.values(), strict=False) if plan.objective]
        above = [(plan.objective or 0) / known - 1 for plan, known in pairs]
        gaps = [(plan.objective or 0) / (plan.bound or 1) - 1 for plan, _known in pairs]
        figures = [f"{value:+.1%}" for value in (mean(above), max(above))] + [f"{mean(gaps):.1%}"] if pairs else "–––"
        title = f"{seconds:g} s" + "".join(f", without `{step}`" for step in skipped)
        slowest = show.seconds(max(plan.seconds or 0 for plan in plans))
        rows.append((title, f"{len(pairs)} of {len(days)}", *figures, slowest))
    return show.table(("Limit", "Plans", "Above the best known: mean", "Worst", "Mean gap", "Slowest, s"), rows)


def _replanned(day: yardcp.Instance, old: yardcp.Plan, now: int, seconds: float, workers: int) -> yardcp.Plan:
    """The first train that is due over 45 minutes from now comes an hour late."""
    train = min((batch for batch in day.batches if batch.arrival > now + 45), key=lambda batch: batch.arrival).train
    today = day.replace(batches=[one.replace(arrival=one.arrival + 60 * (one.train == train)) for one in day.batches])
    return yardcp.replan(
        today, old, now, time_limit=seconds, workers=workers, change_cost=10, on_warning=lambda _: None
    )


def _total(plan: yardcp.Plan) -> int:
    return (plan.objective or 0) + (plan.change_penalty or 0)


def late_train(runner: Runner) -> str:
    if runner.port is None:
        return ""
    load_ahead("auto")
    days = runner.some([yardcp.load(runner.port / f"{name}.json") for name in _best_known(runner.port)])
    above, seconds = list[float](), list[float]()
    for day in days:
        old = yardcp.solve(day, time_limit=runner.limit(3), workers=runner.workers)
        for now in (540, 720):
            best, quick = (_replanned(day, old, now, limit, runner.workers) for limit in (runner.limit(3), 0.2))
            above.append(_total(quick) / _total(best) - 1)
            seconds.append(quick.seconds or 0)
    figures = (f"{mean(above):+.1%}", f"{max(above):+.1%}", show.seconds(median(seconds)), show.seconds(max(seconds)))
    rows: list[tuple[object, ...]] = [("A day, in 0.2 s", len(above), *figures)]
    if not runner.quick:
        month = yardcp.load(runner.port / "2024-03.json")
        weeks = month.replace(batches=sorted(month.batches, key=lambda batch: batch.arrival)[:1500])
        old = yardcp.solve(weeks, time_limit=3, workers=runner.workers)
        moments = (weeks.batches[place].arrival for place in (0, 375, 750, 1125))
        seconds = [_replanned(weeks, old, now, 2, runner.workers).seconds or 0 for now in moments]
        rows.append(
            ("1,500 batches, in 2 s", len(seconds), None, None, *map(show.seconds, (median(seconds), max(seconds))))
        )
    return show.table(("Planning again", "Runs", "Above 3 s: mean", "Worst", "Median, s", "Slowest, s"), rows)
