"""Among schedules of equal cost, find one that is close to the old plan."""

from collections.abc import Mapping
from contextlib import suppress

from yardcp.solver.heuristics.construct import repaired
from yardcp.solver.problem.data import Problem, Run, Schedule
from yardcp.solver.problem.draft import Draft
from yardcp.solver.problem.simplify import tightened, without_implied_resources
from yardcp.solver.problem.windows import plain_windows
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.loading import can_load_cp_sat

_ROUNDS = 3
_WORK = 1.0  # CP-SAT's time. A planner is waiting, and the plan will cost the same.


def steadiest(
    problem: Problem, best: Schedule, old: Mapping[int, Run], old_jobs: Mapping[int, int], budget: Budget
) -> Schedule:
    """Fewest changed routes first, then fewest changed runs. Exact if CP-SAT ends within its share of work."""

    def rank(schedule: Schedule) -> tuple[int, int, int]:
        rerouted = retimed = 0
        for index, was in old.items():
            task, run = problem.tasks[index], schedule.runs[index]
            is_rerouted = task.route_of(run.route) != task.route_of(was.route)
            rerouted, retimed = rerouted + is_rerouted, retimed + (is_rerouted or run.times != was.times)
        return problem.cost(schedule), rerouted, retimed

    best = reverted(problem, best, old, old_jobs)
    with suppress(OutOfTime):
        kept = repaired(problem, old, old_jobs, budget)
        best = min(reverted(problem, kept, old, old_jobs) if kept else best, best, key=rank)
        empty = Draft(problem)
        avoidable = any(run != best.runs[task] and empty.fits(task, run) for task, run in old.items())
        may_gain = (avoidable or rank(best)[1]) and can_load_cp_sat(budget)
        if may_gain and (found := _fewest_changes(problem, best, old, budget)):
            best = min(best, reverted(problem, found, old, old_jobs), key=rank)
    return best


def _enter_as_before(draft: Draft, old: Mapping[int, Run]) -> None:
    """A batch that must leave at another time can often still come in when it was told to."""
    for task, wanted in old.items():
        run = draft.runs[task]
        if run.route == wanted.route and len(run.times) > 2 and run.times[0] != wanted.times[0] <= run.times[1]:
            draft.swap_in({task: Run(run.route, (wanted.times[0], *run.times[1:]))}, {})


def reverted(problem: Problem, schedule: Schedule, old: Mapping[int, Run], old_jobs: Mapping[int, int]) -> Schedule:
    """Send each task back to its old run, or at least its old route, wherever that costs nothing."""
    draft, makespan = Draft(problem, schedule), problem.cost(schedule) - problem.fees(schedule)
    for _ in range(_ROUNDS):
        before = dict(draft.runs)
        for task, wanted in old.items():
            if draft.runs[task] != wanted:
                run = draft.lift(task)
                last = makespan if problem.makespan else run.times[-1]
                if wanted.times[-1] <= last and draft.fits(task, wanted):
                    run = wanted
                elif run.route != wanted.route:
                    run = draft.best_run(task, [wanted.route], last + 1) or run
                draft.place(task, run)
        if draft.runs == before:
            break
    for job, start in old_jobs.items():
        current = draft.lift_job(job)
        draft.place_job(job, start if draft.job_fits(job, start) else current)
    _enter_as_before(draft, old)
    return draft.schedule()


def _fewest_changes(given: Problem, best: Schedule, old: Mapping[int, Run], budget: Budget) -> Schedule | None:
    from yardcp.solver.bounds.prune import pruned_windows
    from yardcp.solver.chains.engine import LIGHT_SEARCH, run_chains
    from yardcp.solver.chains.model import ChainModel
    from yardcp.solver.chains.prove import affordable
    from yardcp.solver.heuristics.guided import Guide
    from yardcp.solver.problem.packed import Packing

    problem, cost = tightened(without_implied_resources(given), budget) or given, given.cost(best)
    windows = plain_windows(problem, cost)
    if not problem.makespan and cost > problem.simple_bound():
        # Pricing stops at a proof, so this incumbent claims to cost one more than it does.
        rival = Incumbent(problem)
        rival.schedule, rival.cost = best, cost + 1
        guide = Guide(Packing(problem, problem.demand()), rival, budget.seed)
        for _ in range(2):
            guide.raise_bound(budget.remaining() / 5, budget)
        windows = (guide.prices and pruned_windows(guide.prices, cost, budget)) or windows
    if not affordable(problem, windows, _WORK, budget):
        return None
    chains = ChainModel(problem, windows, budget, best)
    chains.limit_cost(0, cost)
    routes = {task: problem.tasks[task].route_of(run.route) for task, run in old.items()}
    same_route = [taken for task, route in routes.items() for taken in chains.batches[task].taking(route)]
    same_run = [same for task, run in old.items() if (same := chains.batches[task].repeating(run)) is not None]
    chains.model.maximize((len(old) + 1) * sum(same_route) + sum(same_run))
    return run_chains(chains, budget, work=_WORK, settings=LIGHT_SEARCH).schedule
