"""How the steps of `auto` share a thread."""

from tests.samples import one_line
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.turns import SearchStep, take_turns


def test_a_step_that_counts_almost_no_work_cannot_keep_another_from_its_turn():
    budget, turns = Budget.starting_now(60), []
    incumbent = Incumbent(Compiler(one_line()).problem(budget, just_in_time=True))

    def idle(*_):
        turns.append("idle")
        return 1e-6

    def settle(*_):
        incumbent.settled.set()
        return 1.0

    take_turns([SearchStep(idle, 0.002, growth=4), SearchStep(settle, 0.1, spent=1.0)], incumbent, 1, budget)
    assert incumbent.settled.is_set()
    assert len(turns) < 10
