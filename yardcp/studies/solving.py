"""`solve`: a checked plan, with the reasons for its waits or for there being none."""

import time
from collections.abc import Callable

from yardcp.checker.visits import journeys_of
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.solver.problem.past import Past
from yardcp.solver.run.budget import Budget, StopSignal
from yardcp.solver.search import Method, Progress, search
from yardcp.studies.conflict import find_conflict
from yardcp.studies.conflict_words import explain
from yardcp.studies.settings import DEFAULT_TIME_LIMIT, Settings, require_instance
from yardcp.studies.waits import waits_of


def solve(
    instance: Instance,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
) -> Plan:
    """Plan a shift.

    `time_limit` is in seconds, for everything. `on_progress` is called, perhaps from another thread,
    as the objective or the bound improves. Once `stop` is set, the best plan so far is returned.
    """
    require_instance(instance)
    budget = Settings(time_limit, workers, seed, method).budget(stop)
    return solve_within(instance, budget, method, on_progress=on_progress)


def solve_within(
    instance: Instance,
    budget: Budget,
    method: Method,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    start_from: Plan | None = None,
    past: Past | None = None,
) -> Plan:
    started = time.monotonic()
    plan = search(instance, budget, method, on_progress=on_progress, start_from=start_from, past=past)
    if plan.status == "infeasible":
        conflict, minimal = find_conflict(instance, budget.share(0.95), past)
        sentences = explain(instance, conflict, minimal, budget, past)
        plan = plan.model_copy(update={"conflict": conflict, "conflict_minimal": minimal, "explanation": sentences})
    elif plan.objective is not None:
        plan = annotated(instance, plan)
    facts = {"name": instance.name, "method": method, "movement": instance.movement}
    return plan.model_copy(update=facts | {"seconds": round(time.monotonic() - started, 4)})


def annotated(instance: Instance, plan: Plan) -> Plan:
    """A valid plan, in the instance's order, with each batch's dwell and waits."""
    journeys = journeys_of(instance, plan)
    waits, planned = waits_of(instance, plan, journeys), {batch.id: batch for batch in plan.batches}
    batches = tuple(
        planned[j.batch.id].model_copy(update={"dwell": j.dwell, "wait": j.wait, "waits": waits[j.batch.id]})
        for j in journeys
    )
    end = instance.shift_length
    late = None if end is None else tuple(journey.batch.id for journey in journeys if journey.finish > end)
    return plan.model_copy(update={"batches": batches, "finished_after_shift": late})
