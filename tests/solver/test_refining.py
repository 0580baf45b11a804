"""The search of orders, as it adds the tracks and the order on lines that it began without."""

import os
import random

import pytest

import yardcp
from benchmarks.generate import working_shift
from tests.edges import parked_on_a_line, trains
from yardcp.solver import auto
from yardcp.solver.bounds.refining import Refiner
from yardcp.solver.heuristics.guided import Guide, provable_order
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.search import search


def refined(instance):
    """The refiner, after it has worked down from first come, first served, with no plan of its own taken up."""
    budget, compiler = Budget.starting_now(3600, effort=10**6), Compiler(instance)
    given = compiler.problem(budget, just_in_time=True)
    incumbent = Incumbent(given)
    if (problem := auto.construct_first(given, incumbent, budget)) is None or incumbent.schedule is None:
        return None
    guide = Guide(Packing(problem, problem.demand()), incumbent, 0)
    guide.raise_bound(0.02, budget)
    refiner, order = Refiner(guide.packing, incumbent), provable_order(guide.prices)
    for _ in range(3 if order else 0):
        refiner.prove(guide.prices, order, 0.5, lambda _runs: 0.002, budget)
    return compiler.objective(incumbent.bound), refiner


def without_the_search_of_orders(instance):
    return search(instance, Budget.starting_now(600).without("beam"))


def exhausted_refiners(drawn, seeds):
    """Holds each shift's bound to its optimum, and gives the refiners that went on to the end."""
    for seed in range(seeds):
        instance = drawn(random.Random(seed), 6)
        if (result := refined(instance)) is None:
            continue
        (bound, refiner), best = result, without_the_search_of_orders(instance)
        assert best.status == "optimal"
        assert bound == best.objective if refiner.is_exhausted else bound <= best.objective
        if refiner.is_exhausted:
            yield refiner


def test_it_ends_at_the_optimum_where_lines_must_be_parted_into_cases():
    parted = sum(len(refiner._cases) > 1 for refiner in exhausted_refiners(parked_on_a_line, 40))
    assert parted >= 8


def test_taking_twins_in_order_loses_no_optimum():
    refiners = exhausted_refiners(trains, int(os.environ.get("YARDCP_EXAMPLES", "80")))
    ordered = sum((refiner._proof.elders.twin >= 0).any() for refiner in refiners)
    assert ordered >= 15


@pytest.mark.parametrize(("seed", "optimum"), [(4, 3237), (16, 4615)])
def test_ten_batches_with_changeovers_a_line_and_a_job_are_proved_with_little_effort(seed, optimum):
    plan = yardcp.solve(working_shift("everything", 10, seed), workers=1, effort=700, time_limit=600)
    assert (plan.status, plan.objective) == ("optimal", optimum)
