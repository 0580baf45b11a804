"""What a plan records of its instance, and of the time that it took."""

import time
from typing import Any

from yardcp.model.instance import Batch, Instance, closed_before_the_hand_over, passed_over
from yardcp.model.language import _, language
from yardcp.model.plan import Log, LoggedOwed, Plan
from yardcp.model.positions import reports_in
from yardcp.solver.run.budget import Budget

_BEARING_ON_MOVES = ("id", "arrival", "durations", "length", "product", "past")
_BARE = Batch.model_construct(id="", arrival=0)  # Copying this is ten times as quick as making a batch.


def recorded(instance: Instance) -> dict[str, Any]:
    """The fields of a plan that say what it was made for."""
    log = Log.model_construct(
        batches=tuple(map(followed_facts, instance.batches)),
        windows=tuple(job for job in instance.closures if job.duration and not job.is_passed_over(instance.now)),
        owed=tuple(LoggedOwed(**dict(owed)) for owed in instance.owed),
    )
    return {
        **{name: getattr(instance, name) for name in ("name", "movement", "start", "time_zone", "time_unit")},
        "language": None if language() == "en" else language(),
        "begins": instance.now,
        "closed": tuple(closure for closure in instance.closures if closure.duration is None),
        "positions": reports_in(instance),
        "log": log,
        "warnings": (*passed_over(instance), *closed_before_the_hand_over(instance)),
    }


def timed(plan: Plan, budget: Budget, started: float) -> Plan:
    """The plan with the seconds since `started`, and a warning if the clock came before its effort was spent."""
    facts = {"seconds": round(time.monotonic() - started, 4), "cut_short": budget.was_cut_short}
    return plan.model_copy(update=facts | {"warnings": (*plan.warnings, *[cut_short_warning()] * budget.was_cut_short)})


def cut_short_warning() -> str:
    return _("the time limit cut the search short of its effort, so another run may give another plan")


def followed_facts(batch: Batch) -> Batch:
    """The batch with only the facts that bear on how it follows its orders."""
    return _BARE.model_copy(update={name: getattr(batch, name) for name in _BEARING_ON_MOVES})
