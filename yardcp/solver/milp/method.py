"""`--method milp` and `--method milp-compact`, on SCIP, which measured a little faster than HiGHS."""

import math
import time
from datetime import timedelta

from ortools.math_opt.python import mathopt

from yardcp.model.errors import InputError
from yardcp.model.language import _, number
from yardcp.model.words import listed
from yardcp.solver.heuristics.construct import arrival_order, construct
from yardcp.solver.milp.formulations import Formulation, size_of
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.windows import plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent, ModelSize
from yardcp.solver.run.threads import run_detached

MOST_COEFFICIENTS = 6_000_000
_NODES_PER_SECOND = 10  # SCIP counts no work, so an effort limits its nodes.


def _inexpressible(method: str, compiler: Compiler, problem: Problem) -> str | None:
    instance, is_replanning = compiler.instance, compiler.orders is not None
    movements = ("no-wait", "free") if method == "milp" else ("no-wait", "route-lock")
    shapes = problem.shapes
    if instance.movement not in movements:
        return _(
            "the movement rule {movement} (it takes {names})", movement=instance.movement, names=listed(movements, "or")
        )
    if any(option.pauses for task in problem.tasks for option in task.options.values()):
        return _("pauses")
    if not is_replanning and (any(batch.at is not None for batch in instance.batches) or instance.owed):
        return _("batches that are in the yard, or what they owe")
    if any(option.fee for task in problem.tasks for option in task.options.values()):
        return _("a cost of change")
    if problem.jobs:
        return _("maintenance jobs")
    if any(problem.changeover):
        return _("changeovers")
    if problem.has_lines():
        return _("the order of a `line`")
    if instance.movement != "free" and any(shape.legs > 1 for shape in shapes):
        return _("halts inside the yard, which `stop` allows or `max_entry_delay` may force")
    if any(hold.start_leg != min(hold.end_leg, shape.legs - 1) for shape in shapes for hold in shape.holds):
        return _("locomotives under the movement rule free")
    return None


def _safe_horizon(problem: Problem, budget: Budget) -> int:
    """No schedule that finishes a batch later can beat first come, first served; so none that matters is cut off."""
    first_come = construct(problem, budget, arrival_order(problem))
    windows = plain_windows(problem, problem.cost(first_come) if first_come else None)
    return max(
        legs[-1][-1][1] + task.options[route].unload
        for task, routes in zip(problem.tasks, windows, strict=True)
        for route, legs in routes.items()
    )


def formulate(method: str, compiler: Compiler, problem: Problem, budget: Budget) -> Formulation:
    if rule := _inexpressible(method, compiler, problem):
        raise InputError(_("the method {method} cannot express {rule}; use auto or chains", method=method, rule=rule))
    compact = method == "milp-compact"
    horizon = _safe_horizon(problem, budget)
    if size_of(problem, horizon, compact, budget, MOST_COEFFICIENTS) > MOST_COEFFICIENTS:
        raise InputError(
            _(
                "the {method} model is too large to build: over {limit} coefficients for {horizon} time slots; "
                "round the times to a coarser step, or use auto",
                method=method,
                limit=number(MOST_COEFFICIENTS),
                horizon=number(horizon),
            )
        )
    return Formulation(problem, horizon, compact, budget)


def solve_milp(method: str, compiler: Compiler, problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    started = time.monotonic()
    formulation = formulate(method, compiler, problem, budget.whatever_the_effort())
    proto = formulation.matrix.proto()
    budget.require_time()
    model = mathopt.Model.from_model_proto(proto)
    incumbent.note_model(
        ModelSize(len(proto.variables.ids), len(proto.linear_constraints.ids), time.monotonic() - started)
    )

    budget.require_time()
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=0.95 * budget.time_left()),
        node_limit=1 + int(_NODES_PER_SECOND * budget.remaining()) if budget.meter else None,
        presolve=mathopt.Emphasis.OFF,  # On these models it takes longer than the solve that it saves.
        relative_gap_tolerance=0,
        absolute_gap_tolerance=0,
        random_seed=budget.seed % 2**30,
    )
    parameters.gscip.bool_params["misc/catchctrlc"] = False
    result = run_detached(lambda: mathopt.solve(model, mathopt.SolverType.GSCIP, params=parameters), budget)
    if result.termination.limit == mathopt.Limit.TIME:
        budget.note_cut_short()
    if result.has_primal_feasible_solution():
        incumbent.offer(formulation.schedule(result.variable_values(list(model.variables()))))
    if result.termination.reason in (
        mathopt.TerminationReason.INFEASIBLE,
        mathopt.TerminationReason.INFEASIBLE_OR_UNBOUNDED,
    ):
        incumbent.prove_infeasible()
    elif math.isfinite(bound := result.termination.objective_bounds.dual_bound):
        incumbent.raise_bound(formulation.offset + math.ceil(bound - 1e-4 - 1e-7 * abs(bound)))
