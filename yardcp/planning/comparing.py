"""`compare`: what a plan loses against the best one."""

from collections.abc import Callable

from yardcp.checker.faults import Verdict
from yardcp.checker.verdict import check
from yardcp.checker.visits import journeys_of
from yardcp.model.alignment import aligned, as_planned
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.model.record import Record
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
    """`loss` is None unless both plans have an objective. If `best` is not proved, the true loss may be more."""

    verdict: Verdict
    best: Plan
    loss: int | None
    batches: tuple[BatchLoss, ...]


def compare(
    instance: Instance,
    plan: Plan,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    on_progress: Callable[[Progress], None] | None = None,
    stop: StopSignal | None = None,
) -> Comparison:
    """Check the plan, solve the instance starting from it, and set the two side by side."""
    require_instance(instance)
    budget = Settings(time_limit, workers, seed, method).budget(stop)
    plan = aligned(instance, plan)
    verdict = check(instance, plan)
    best = solve_within(instance, budget, method, on_progress=on_progress, start_from=plan)
    better = {journey.batch.id: journey for journey in journeys_of(instance, best)}
    batches = tuple(
        BatchLoss(
            batch=own.batch.id,
            route=own.route.id,
            best_route=rival.route.id,
            dwell=own.dwell,
            best_dwell=rival.dwell,
            loss=own.batch.cost(own.finish) - own.batch.cost(rival.finish),
        )
        for own in journeys_of(as_planned(instance, plan), plan)
        if (rival := better.get(own.batch.id))
    )
    loss = None if verdict.objective is None or best.objective is None else verdict.objective - best.objective
    return Comparison(verdict=verdict, best=best, loss=loss, batches=batches)
