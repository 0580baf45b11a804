"""When insertion finds no schedule: let CP-SAT find one, or prove that there is none."""

from yardcp.solver.chains.engine import Outcome, run_confirmed
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.heuristics.construct import compacted, has_time_limit, repaired, with_lines_in_order
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.parts import Part, alone
from yardcp.solver.problem.windows import plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

_CLUSTER = 12  # A clash is usually among a few neighbours, and is proved far sooner without the rest.
_CLUSTER_WORK = 0.5


def find_first(problem: Problem, incumbent: Incumbent, work: float | None, budget: Budget) -> None:
    """Tasks with no time limit can usually wait, so the others are tried alone first.

    That is a relaxation: if they cannot be scheduled without the rest, they cannot with it.
    """
    everything = range(len(problem.tasks))
    jobs = range(len(problem.jobs))
    limited = [task for task in everything if has_time_limit(problem, task)]
    urgent = sorted(with_lines_in_order(problem, limited))
    if len(urgent) > 2 * _CLUSTER:
        by_arrival = sorted(urgent, key=lambda task: problem.tasks[task].arrival)
        early = budget.share(0.4)
        for first in range(0, len(urgent), _CLUSTER // 2):
            cluster = alone(problem, sorted(by_arrival[first : first + _CLUSTER]), jobs)
            if not early.spent() and _any_schedule(cluster, budget, _CLUSTER_WORK).infeasible:
                return incumbent.prove_infeasible()
    for tasks in (urgent, everything) if 0 < len(urgent) < len(everything) else (everything,):
        part = alone(problem, tasks, jobs)
        outcome = _any_schedule(part, budget, work)
        if outcome.infeasible:
            return incumbent.prove_infeasible()
        if outcome.schedule and len(tasks) == len(everything):
            incumbent.offer(compacted(problem, outcome.schedule))
        elif outcome.schedule and incumbent.offer(repaired(problem, *part.in_whole(outcome.schedule), budget)):
            break
    return None


def _any_schedule(part: Part, budget: Budget, work: float | None) -> Outcome:
    chains = ChainModel(part.problem, plain_windows(part.problem, None), budget)
    chains.model.clear_objective()  # type: ignore[no-untyped-call]
    return run_confirmed(chains, budget, work=work)
