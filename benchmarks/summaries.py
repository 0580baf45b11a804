"""Runs as Markdown."""

from collections.abc import Iterable, Sequence
from statistics import fmean, geometric_mean, median

from yardcp import BenchRun


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join('–' if cell is None else str(cell) for cell in line)} |" for line in lines)


def seconds(value: float | None) -> str | None:
    return None if value is None else f"{value:.3f}" if value < 1 else f"{value:.1f}"


def proved(runs: Sequence[BenchRun]) -> str:
    return f"{sum(run.status == 'optimal' for run in runs)} of {len(runs)}"


def mean_seconds(runs: Sequence[BenchRun]) -> float:
    """The geometric mean. A run that proved nothing counts at the time it took, which flatters it."""
    return geometric_mean([run.seconds for run in runs if run.seconds] or [float("nan")])


def median_seconds(runs: Sequence[BenchRun]) -> str | None:
    return seconds(median(run.seconds or 0 for run in runs))


def slowest(runs: Sequence[BenchRun]) -> str | None:
    return seconds(max(run.seconds or 0 for run in runs))


def worst_gap(runs: Sequence[BenchRun]) -> str:
    """How far the objective lies above the run's own bound."""
    if not all(run.objective and run.bound for run in runs):
        return "no plan"
    return f"{max(100 * ((run.objective or 0) / (run.bound or 1) - 1) for run in runs):.2f}%"


def gaps(runs: Sequence[BenchRun], *, mean: bool = False) -> str:
    """A table with a row for each run, or nothing."""
    rows: list[Sequence[object]] = [
        (run.instance, run.objective, run.bound, worst_gap([run]), seconds(run.seconds)) for run in runs
    ]
    if mean and runs and all(run.objective and run.bound for run in runs):
        ratio = fmean((run.objective or 0) / (run.bound or 1) for run in runs)
        rows.append(("mean", None, None, f"{100 * (ratio - 1):.2f}%", None))
    return table(("Instance", "Objective", "Bound", "Gap", "Seconds"), rows) if rows else ""


def spread(values: Iterable[int | None]) -> str | None:
    known = sorted({value for value in values if value is not None})
    return None if not known else str(known[0]) if len(known) == 1 else f"{known[0]}–{known[-1]}"


def outcome(run: BenchRun) -> str:
    if run.status == "optimal":
        return f"{run.objective} in {seconds(run.seconds)} s"
    return f"{run.objective} / {run.bound}" if run.objective else "no plan" if run.status == "unknown" else run.status
