"""Checks, comparisons, benchmarks and criticality in the terminal."""

from collections.abc import Sequence

from rich.console import Console

from yardcp.checker.faults import Verdict
from yardcp.model.scenario import Criticality
from yardcp.studies.benching import BenchRun, printed_size
from yardcp.studies.comparing import Comparison
from yardcp.views.critical_tables import HEADERS, cells_of, closed_text
from yardcp.views.language import Words
from yardcp.views.printing import print_table, say

_MOST_PAIRS = 5


def print_verdict(console: Console, verdict: Verdict) -> None:
    for fault in verdict.faults:
        say(console, f"{fault.rule}: {fault.message}")
    count = len(verdict.faults)
    objective = (
        "no objective, since some batch has no times" if verdict.objective is None else f"objective {verdict.objective}"
    )
    say(console, f"{count} fault{'s' * (count > 1)}; {objective}" if count else f"valid; {objective}", "bold")


def print_comparison(console: Console, comparison: Comparison) -> None:
    best, loss = comparison.best, comparison.loss
    say(console)
    if best.objective is None:
        say(console, " ".join(best.explanation or ["No plan to compare with was found in time."]))
        return
    rows = ((b.batch, b.route, b.best_route, b.dwell, b.best_dwell, b.loss) for b in comparison.batches)
    print_table(console, ("batch", "route", "best route", "dwell", "best dwell", "loss"), rows, (0, 1, 2))
    say(console)
    rival = (
        f"the optimum, {best.objective}"
        if best.status == "optimal"
        else f"the best found, {best.objective} (bound {best.bound})"
    )
    if loss is None or comparison.verdict.faults:
        say(console, f"The plan breaks rules, so it cannot fairly be set against {rival}.", "bold")
    else:
        share = f" ({100 * loss / best.objective:.1f}%)" if loss and best.objective else ""
        say(console, f"The plan loses {loss or 'nothing'}{share} against {rival}.", "bold")


def print_bench(console: Console, runs: Sequence[BenchRun]) -> None:
    def seconds(value: float | None) -> str | None:
        return None if value is None else f"{value:.3f}"

    headers = (
        "method",
        "status",
        "objective",
        "bound",
        "variables",
        "constraints",
        "build s",
        "first s",
        "proof s",
        "peak MiB",
    )
    for name in dict.fromkeys(run.instance for run in runs):
        own = [run for run in runs if run.instance == name]
        rows = (
            (
                r.method,
                r.status,
                r.objective,
                r.bound,
                r.variables,
                r.constraints,
                *map(seconds, (r.build_seconds, r.first_plan_seconds, r.proof_seconds)),
                r.peak_mib and round(r.peak_mib),
            )
            for r in own
        )
        say(console, name, "bold")
        print_table(console, headers, rows, (0, 1))
        for note in dict.fromkeys(run.note for run in own if run.note):
            say(console, note)
        say(console)
    say(
        console,
        f"The paper's model as printed has {printed_size():,} binaries (10 batches, 84 routes, J = 124, 24 slots).",
    )


def print_criticality(console: Console, study: Criticality, top: int) -> None:
    base, rows = study.baseline, study.rows
    say(
        console,
        f"Open yard: {base.status}" + ("" if base.objective is None else f", objective {base.objective}"),
        "bold",
    )
    for sentence in base.explanation or ():
        say(console, sentence)
    say(console)
    print_table(
        console,
        [header.lower() for header in HEADERS],
        (cells_of(row, Words()) for row in rows[: top or None]),
        (0, 2),
    )
    if 0 < top < len(rows):
        say(console, f"... and {len(rows) - top:,} more; --top 0, --json and --out give them all.")
    if pairs := study.worse_together():
        say(console, f"\n{len(pairs):,} pairs hurt more together than apart, most of all:", "bold")
        for row, extra in pairs[:_MOST_PAIRS]:
            say(console, f"  {closed_text(row)}: {'infeasible' if extra is None else f'{extra} more'}")
    if study.free_sets:
        say(console, "\nFree to close together (any part of one list):", "bold")
        for names in study.free_sets:
            say(console, f"  {len(names)}: {', '.join(names)}")
    proved = sum(row.status in ("optimal", "infeasible") for row in rows)
    say(console, f"\n{len(rows):,} scenarios, {proved:,} proved, in {study.solves:,} solves.")
