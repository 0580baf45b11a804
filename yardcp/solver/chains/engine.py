"""Run CP-SAT on a chain model, within the budget and without taking over signals."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from yardcp.solver.chains.model import ChainModel
from yardcp.solver.problem.data import Schedule
from yardcp.solver.run.budget import WORK_PER_CP_SAT_SECOND, Budget
from yardcp.solver.run.threads import run_stoppable

_STOPPING_SHARE = 0.6
_WORK_TO_BEGIN = 0.003
_EARLY_STOP = 0.9  # CP-SAT stops ahead of its time limit if it expects to look at the clock too late.

LIGHT_SEARCH: Mapping[str, Any] = {
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
    "linearization_level": 0,
    "subsolvers": ["no_lp", "quick_restart_no_lp", "default_lp", "core"],
}
"""For pruned models, which are solved in about the time that a full presolve would take."""

SHOP_SEARCH: Mapping[str, Any] = {
    "linearization_level": 0,
    "subsolvers": ["no_lp", "quick_restart_no_lp", "default_lp", "reduced_costs"],
}
"""For makespan, on which the linear relaxation says little."""

LINEAR_SEARCH: Mapping[str, Any] = {
    "linearization_level": 2,
    "subsolvers": ["max_lp", "quick_restart", "core", "default_lp"],
}
"""For queues on lines, where prices prune little and CP-SAT's scheduling cuts must give the bound."""


@dataclass(frozen=True)
class Outcome:
    """What CP-SAT found. It speaks of the model as built, which may be a part of the problem."""

    schedule: Schedule | None
    bound: int
    complete: bool
    work: float

    @property
    def infeasible(self) -> bool:
        return self.complete and self.schedule is None


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, chains: ChainModel, on_schedule: Callable[[Schedule], object], budget: Budget) -> None:
        super().__init__()
        self._chains, self._on_schedule, self._budget = chains, on_schedule, budget
        self.error: BaseException | None = None

    def on_solution_callback(self) -> None:
        try:
            self._on_schedule(self._chains.schedule(list(self.response_proto.solution)))
        except BaseException as error:  # It must not unwind through CP-SAT's own threads.
            self.error = error
        if self.error or self._budget.stopped():  # Left to the polling thread, the moment would vary.
            self.stop_search()


def run_chains(
    chains: ChainModel,
    budget: Budget,
    *,
    work: float | None = None,
    settings: Mapping[str, Any] | None = None,
    on_schedule: Callable[[Schedule], object] | None = None,
) -> Outcome:
    """`work` limits CP-SAT's deterministic time, which, unlike the clock, repeats from run to run."""
    # Presolve and tearing down a model heed no limit, and take time in step with building it.
    budget = budget.sooner_by(_STOPPING_SHARE * chains.size.build_seconds)
    budget.spend(_WORK_TO_BEGIN)
    if budget.meter:
        work = min(math.inf if work is None else work, budget.remaining() / WORK_PER_CP_SAT_SECOND)
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal = False
    parameters.max_time_in_seconds = budget.time_left()
    parameters.num_workers = budget.workers
    parameters.random_seed = budget.seed % 2**31
    parameters.absolute_gap_limit = 0
    if work is not None:
        parameters.max_deterministic_time = work
    for name, value in (settings or {}).items():
        if name != "subsolvers":
            setattr(parameters, name, value)
        elif budget.workers > 1:
            parameters.subsolvers.extend(value)
            parameters.num_full_subsolvers = min(budget.workers, len(value))

    reporter = _Reporter(chains, on_schedule, budget) if on_schedule else None
    status = run_stoppable(lambda: solver.solve(chains.model, reporter), solver.stop_search, budget)
    if reporter and reporter.error:
        raise reporter.error
    if status == cp_model.MODEL_INVALID:  # Sums of times past 64 bits: nothing is learnt.
        return Outcome(None, 0, False, math.inf)
    response = solver.response_proto
    budget.count(WORK_PER_CP_SAT_SECOND * response.deterministic_time)
    has_ended = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) or response.deterministic_time >= (work or math.inf)
    if not has_ended and not budget.stopped() and response.wall_time > _EARLY_STOP * parameters.max_time_in_seconds:
        budget.note_cut_short()
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    schedule = chains.schedule(list(response.solution)) if found else None
    if not chains.model.has_objective():
        return Outcome(schedule, 0, status == cp_model.INFEASIBLE, response.deterministic_time)
    if schedule is None:  # Then the response does not tell a bound of 0 from one that was never set.
        return Outcome(None, 0, status == cp_model.INFEASIBLE, response.deterministic_time)
    gap = _gap(chains.model, response)
    is_optimal = status == cp_model.OPTIMAL and gap == 0
    # The model charges a schedule no less than it costs, so this is at most the model's own bound.
    return Outcome(schedule, chains.problem.cost(schedule) - gap, is_optimal, response.deterministic_time)


def _gap(model: cp_model.CpModel, response: cp_model.CpSolverResponse) -> int:
    """How far the solution is above the bound, in whole numbers.

    The response's `objective_value` and `best_objective_bound` are floats, and each is the difference of two sums of
    weights times finishes. Those can pass 2**53 where the cost itself is small, so no share of it is a safe margin.
    """
    objective, values = model.proto.objective, list(response.solution)
    reached: int = sum(weight * values[index] for index, weight in zip(objective.vars, objective.coeffs, strict=True))
    return reached - response.inner_objective_lower_bound


def run_confirmed(
    chains: ChainModel,
    budget: Budget,
    *,
    work: float | None = None,
    on_schedule: Callable[[Schedule], object] | None = None,
) -> Outcome:
    """Presolve has been known to call a feasible model infeasible, so that answer gets a second opinion."""
    outcome = run_chains(chains, budget, work=work, on_schedule=on_schedule)
    if outcome.infeasible and not budget.spent():
        settings = {"cp_model_presolve": False, "symmetry_level": 0}
        second = run_chains(chains, budget, work=0.5 + 3 * outcome.work, settings=settings, on_schedule=on_schedule)
        return second if second.schedule else outcome
    return outcome
