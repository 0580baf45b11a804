"""`--method chains`: the whole model, with no sharing, pruning or hint."""

from yardcp.solver.chains.engine import run_confirmed
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.windows import plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent, too_large


def solve_chains(problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    chains = ChainModel(problem, plain_windows(problem, None), budget, share=False)
    if chains.model.validate():
        raise too_large()
    incumbent.note_model(chains.size)
    outcome = run_confirmed(chains, budget, on_schedule=incumbent.offer)
    incumbent.offer(outcome.schedule)
    if outcome.infeasible:
        incumbent.prove_infeasible()
    else:
        incumbent.raise_bound(outcome.bound)
