"""Time against size."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from yardcp import BenchRun

_STYLES = {
    "auto": ("#0072b2", "o"),
    "chains": ("#e69f00", "s"),
    "milp-compact": ("#009e73", "^"),
    "pyjobshop": ("#cc79a7", "D"),
}


def plot_sizes(runs: Mapping[str, Sequence[tuple[int, BenchRun]]], limit: float, path: Path) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="batches", ylabel="seconds")
    for method, sized in runs.items():
        colour, marker = _STYLES[method]
        if proofs := [(size, run.proof_seconds) for size, run in sized if run.proof_seconds]:
            axes.plot(
                [p[0] for p in proofs],
                [p[1] for p in proofs],
                color=colour,
                marker=marker,
                label=f"{method}: proof",
            )
    firsts = [(size, run.first_plan_seconds) for size, run in runs["auto"] if run.first_plan_seconds]
    axes.plot(
        [p[0] for p in firsts],
        [p[1] for p in firsts],
        "o--",
        color=_STYLES["auto"][0],
        markerfacecolor="white",
        label="auto: first plan",
    )
    axes.axhline(limit, color="grey", linestyle=":", label="time limit")
    sizes = [size for size, _ in runs["auto"]]
    axes.set_xticks(sizes, map(str, sizes))
    axes.set_title("A line of proofs ends at the last size proved within the limit", fontsize=10)
    axes.legend(fontsize=8, loc="lower right")
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "yardcp"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
