"""Days of real arrivals, under the limits that a waiting dispatcher gives, in a process that has solved before."""

import csv
from statistics import mean

import yardcp
from benchmarks import summaries as show
from benchmarks.runner import Runner
from yardcp.planning.solving import solve_within
from yardcp.solver.run.budget import Budget, Shortcut
from yardcp.solver.search import load_ahead

_RUNS: tuple[tuple[float, tuple[Shortcut, ...]], ...] = ((0.1, ()), (0.5, ()), (3, ()), (10, ()), (0.5, ("queues",)))


def port(runner: Runner) -> str:
    if runner.port is None:
        return ""
    with (runner.port / "expected.csv").open(encoding="utf-8") as table:
        best = {row["case"]: int(row["best"]) for row in csv.DictReader(table)}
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
