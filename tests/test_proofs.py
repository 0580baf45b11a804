"""No bound passes the cost of a valid plan."""

import yardcp
from tests.conftest import ROOT


def test_a_batch_may_overtake_the_one_that_entered_ahead_of_it():
    plan = yardcp.solve(yardcp.load(ROOT / "tests/data/overtaking.json"), workers=1)
    assert (plan.status, plan.objective) == ("optimal", 890)
