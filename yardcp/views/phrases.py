"""Words for the codes that plans and instances hold."""

from yardcp.model.language import _, later

_WORDS = {
    "optimal": later("optimal"),
    "feasible": later("feasible"),
    "infeasible": later("infeasible"),
    "unknown": later("unknown"),
    "best-effort": later("best-effort"),
    "refused": later("refused"),
    "failed": later("failed"),
    "no-wait": later("no-wait"),
    "blocking": later("blocking"),
    "route-lock": later("route-lock"),
    "free": later("free"),
    "added": later("added"),
    "removed": later("removed"),
    "rerouted": later("rerouted"),
    "retimed": later("retimed"),
    "outside": later("waiting outside"),
    "moving": later("moving"),
    "unloading": later("unloading"),
    "halted": later("halted"),
    "paused": later("paused"),
    "before": later("before now"),
    "locked": later("locked"),
    "held": later("held"),
    "closure": later("closed"),
    "pause": later("pause"),
    "job": later("maintenance"),
}


def word_for(code: str | None) -> str:
    return _(_WORDS[code or "unknown"])
