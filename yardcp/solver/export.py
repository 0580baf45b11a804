"""The models as files for other solvers. A file's optimum is the plan's objective, in the instance's units."""

import json
import tempfile
from pathlib import Path

from ortools.sat.python.cp_model import CpModel

from yardcp.model.instance import Instance
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.milp.matrix import Matrix
from yardcp.solver.milp.method import formulate
from yardcp.solver.milp.text import lp_lines, mps_lines
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.windows import plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import too_large

_NO_LIMIT = 1e7
_LONGEST_REMARK = 200  # Some readers cut off long lines, and would take the rest for data.


def milp_text(instance: Instance, method: str, *, as_mps: bool) -> str:
    compiler, budget = Compiler(instance), Budget.starting_now(_NO_LIMIT)
    problem = compiler.problem(budget, just_in_time=True)
    matrix, names, offset = Matrix(), dict[int, str](), 0
    if problem.tasks and not problem.is_plainly_infeasible():
        formulation = formulate(method, compiler, problem, budget)
        matrix, names, offset = formulation.matrix, formulation.names(), formulation.offset
    matrix.cost = [cost * problem.unit for cost in matrix.cost]
    # Readers disagree about constants in the objective, but not about a variable that must be 1.
    constant = matrix.add_columns([compiler.objective(offset)])
    needed = 2 if problem.is_plainly_infeasible() else 1
    matrix.add_row(needed, needed, (constant, 1))
    names[int(constant[0])] = "one"
    remarks = [
        f"yardcp, method {method}, instance {json.dumps(instance.name)}",
        "x_B_R_S_T is 1 if batch B takes route R and enters its step S at time T.",
        *(f"batch {number}: {json.dumps(batch.id)}" for number, batch in enumerate(compiler.batches, 1)),
        *(f"route {number}: {json.dumps(route.id)}" for number, route in enumerate(compiler.routes, 1)),
    ]
    columns = [names.get(column, f"y_{column}") for column in range(len(matrix.cost))]
    lines = (mps_lines if as_mps else lp_lines)(matrix, columns, [remark[:_LONGEST_REMARK] for remark in remarks])
    return "".join(f"{line}\n" for line in lines)


def chains_proto(instance: Instance, *, as_text: bool) -> bytes:
    compiler, budget = Compiler(instance), Budget.starting_now(_NO_LIMIT)
    problem = compiler.problem(budget, just_in_time=False)
    model = CpModel()
    if problem.is_plainly_infeasible():
        model.add_bool_or([])
    elif not problem.tasks:
        model.minimize(model.new_constant(0) + compiler.objective(0))
    else:
        chains = ChainModel(problem, plain_windows(problem, None), budget, share=False)
        model = chains.model
        model.minimize(problem.unit * chains.cost + compiler.objective(chains.offset))
    if model.validate():
        raise too_large()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.pb.txt" if as_text else "model.pb")
        model.export_to_file(str(path))
        return path.read_bytes()
