"""`compare`: what a plan loses against the best one."""

import time
from collections.abc import Callable

from yardcp.checker.faults import Verdict
from yardcp.model.alignment import aligned
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.model.record import Record
from yardcp.operating.checking import checked, state_of
from yardcp.operating.past import whole_journeys
from yardcp.operating.plan_log import log_of
from yardcp.operating.replanner import Replanner
from yardcp.operating.replanning import orders_in
from yardcp.operating.state import YardAsGiven, state_at
from yardcp.planning.records import timed
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings, require_instance
from yardcp.planning.solving import solve_within
from yardcp.solver.run.budget import StopSignal
from yardcp.solver.search import Method, Progress


class BatchLoss(Record):
    """`loss` is the cost that the batch would save. It is negative if it would give way to others."""

    batch: str
    route: str
    best_route: str
    dwell: int
    best_dwell: int
    loss: int


class Comparison(Record):
    """`loss` is None unless both plans have an objective, or if the plan is cheaper only by breaking rules.

    If `best` is not proved, the true loss may be more.
    """

    verdict: Verdict
    best: Plan
    loss: int | None
    batches: tuple[BatchLoss, ...]


def compare(
    instance: Instance,
    plan: Plan,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    effort: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
) -> Comparison:
    """Check the plan, solve the instance starting from it, and set the two side by side.

    One that was planned again is set against the best from its own `now`, with its own cost of change and freeze.
    """
    require_instance(instance)
    started, budget = time.monotonic(), Settings(time_limit, workers, seed, method, effort=effort).budget(stop)
    plan = aligned(instance, plan)
    state, verdict = checked(instance, plan)
    if isinstance(state, YardAsGiven):
        best = solve_within(instance, budget, method, on_progress=on_progress, start_from=plan)
    else:
        issued = state_at(state.today, log_of(state.today, plan))
        orders = orders_in(issued, plan.change_cost)
        best = Replanner(issued, orders, plan.frozen, method, on_progress=on_progress).plan(budget)
        best = timed(best, budget, started)
    better = {journey.batch.id: journey for journey in whole_journeys(state_of(instance, best), best)}
    batches = tuple(
        BatchLoss(
            batch=own.batch.id,
            route=own.route.id,
            best_route=rival.route.id,
            dwell=own.dwell,
            best_dwell=rival.dwell,
            loss=own.batch.cost(own.finish) - own.batch.cost(rival.finish),
        )
        for own in whole_journeys(state, plan)
        if (rival := better.get(own.batch.id))
    )
    loss = None
    if verdict.objective is not None and best.objective is not None:
        loss = verdict.objective - best.objective - (best.change_penalty or 0)
        loss = None if loss < 0 and not verdict.valid else loss
    return Comparison(verdict=verdict, best=best, loss=loss, batches=batches)
