"""Checks, comparisons, benchmarks and criticality in the terminal."""

from collections.abc import Sequence

from rich.console import Console

from yardcp.checker.faults import Verdict
from yardcp.model.language import _, language, number, plural
from yardcp.model.scenario import Criticality
from yardcp.operating.comparing import Comparison
from yardcp.studies.benching import BenchRun, printed_size
from yardcp.views.critical_tables import HEADERS, cells_of, closed_text
from yardcp.views.phrases import word_for
from yardcp.views.printing import print_table, say

_MOST_PAIRS = 5


def print_verdict(console: Console, verdict: Verdict) -> None:
    for fault in verdict.faults:
        # The rules' codes are English.
        say(console, f"{fault.rule}: {fault.message}" if language() == "en" else fault.message)
    outcome = plural("{count} fault", "{count} faults", len(verdict.faults)) if verdict.faults else _("valid")
    objective = (
        _("no objective, since some batch has no times")
        if verdict.objective is None
        else f"{_('objective')} {verdict.objective}"
    )
    say(console, f"{outcome}; {objective}", "bold")


def print_comparison(console: Console, comparison: Comparison) -> None:
    best, loss = comparison.best, comparison.loss
    say(console)
    if best.objective is None:
        say(console, " ".join(best.explanation or [_("No plan to compare with was found in time.")]))
        return
    rows = ((b.batch, b.route, b.best_route, b.dwell, b.best_dwell, b.loss) for b in comparison.batches)
    print_table(
        console, (_("batch"), _("route"), _("best route"), _("dwell"), _("best dwell"), _("loss")), rows, (0, 1, 2)
    )
    say(console)
    rival = _("the best found, {objective} (bound {bound})", objective=best.objective, bound=best.bound)
    if best.status == "optimal":
        rival = _("the optimum, {objective}", objective=best.objective)
    if best.change_cost:
        say(console, _("As when the plan was made, each change to it counts {cost}.", cost=best.change_cost))
    if loss is None or comparison.verdict.faults:
        say(console, _("The plan breaks rules, so it cannot fairly be set against {rival}.", rival=rival), "bold")
    elif loss:
        share = f" ({number(100 * loss / best.objective, 1)}%)" if best.objective else ""
        say(console, _("The plan loses {loss} against {rival}.", loss=f"{loss}{share}", rival=rival), "bold")
    else:
        say(console, _("The plan loses nothing against {rival}.", rival=rival), "bold")


def print_bench(console: Console, runs: Sequence[BenchRun]) -> None:
    def seconds(value: float | None) -> str | None:
        return None if value is None else f"{value:.3f}"

    headers = (
        _("method"),
        _("status"),
        _("objective"),
        _("bound"),
        _("variables"),
        _("constraints"),
        _("build s"),
        _("first s"),
        _("proof s"),
        _("peak MiB"),
    )
    for name in dict.fromkeys(run.instance for run in runs):
        own = [run for run in runs if run.instance == name]
        rows = (
            (
                r.method,
                word_for(r.status),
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
        _(
            "The paper's model as printed has {printed_size} binaries (10 batches, 84 routes, J = 124, 24 slots).",
            printed_size=number(printed_size()),
        ),
    )


def print_criticality(console: Console, study: Criticality, top: int) -> None:
    base, rows = study.baseline, study.rows
    objective = "" if base.objective is None else f", {_('objective')} {base.objective}"
    say(console, f"{_('Open yard')}: {word_for(base.status)}{objective}", "bold")
    for sentence in base.explanation or ():
        say(console, sentence)
    say(console)
    print_table(console, [_(header).lower() for header in HEADERS], map(cells_of, rows[: top or None]), (0, 2))
    if 0 < top < len(rows):
        say(console, _("... and {count} more; --top 0, --json and --out give them all.", count=number(len(rows) - top)))
    if pairs := study.worse_together():
        say(
            console,
            "\n" + _("{count} pairs hurt more together than apart, most of all:", count=number(len(pairs))),
            "bold",
        )
        for row, extra in pairs[:_MOST_PAIRS]:
            say(
                console, f"  {closed_text(row)}: {_('infeasible') if extra is None else _('{count} more', count=extra)}"
            )
    if study.free_sets:
        say(console, "\n" + _("Free to close together (any part of one list):"), "bold")
        for names in study.free_sets:
            say(console, f"  {len(names)}: {', '.join(names)}")
    proved = sum(row.status in ("optimal", "infeasible") for row in rows)
    counts = {"scenarios": number(len(rows)), "proved": number(proved), "solves": number(study.solves)}
    say(console, "\n" + _("{scenarios} scenarios, {proved} proved, in {solves} solves.", **counts))
