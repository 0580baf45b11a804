"""Where floats cannot tell two costs apart, no step claims that they can."""

import random
from dataclasses import replace

import pytest

import yardcp
from tests.conftest import ROOT
from tests.edges import edge_replan
from yardcp.model import limits
from yardcp.solver.bounds.prices import Pricer
from yardcp.solver.bounds.prune import pruned_windows
from yardcp.solver.chains.engine import run_chains
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.heuristics.construct import arrival_order, construct
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import Run, Schedule
from yardcp.solver.problem.orders import Order, Orders
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.windows import admits, plain_windows
from yardcp.solver.run.budget import Budget
from yardcp.solver.search import least_sacrifice


def test_a_thaw_does_not_hide_a_plan_that_is_cheaper_by_one():
    instance, plan = yardcp.load(ROOT / "tests/data/thaw.json"), yardcp.load_plan(ROOT / "tests/data/thaw.plan.json")
    new = yardcp.replan(instance, plan, 0, freeze=120, seed=20, workers=1, on_warning=lambda _: None)
    assert (new.status, new.objective, new.bound) == ("optimal", 88, 88)


def at_one_dumper(batches, budget, orders=None):
    """The problem, and its schedule by first come, first served."""
    resources = [{"id": "T", "duration": 1}, {"id": "D", "kind": "dumper", "duration": 3}]
    yard = {"resources": resources, "routes": [{"id": "R", "steps": ["T", "D"]}]}
    problem = Compiler(yardcp.Instance(yard=yard, batches=batches), orders).problem(budget, just_in_time=True)
    return problem, construct(problem, budget, arrival_order(problem))


def test_pruning_keeps_a_schedule_that_costs_just_the_most_however_late_it_is():
    rng, budget = random.Random(0), Budget.starting_now(60)
    problem, first = at_one_dumper([{"id": "A", "arrival": 0, "due": 9, "late_cost": limits.COUNT}], budget)
    prices = Pricer(Packing(problem, problem.demand()), first, 0).ascend(first, 0.01, lambda _: True, budget)
    for _ in range(40):
        delay = rng.randrange(limits.OBJECTIVE // limits.COUNT // 2)
        late = Schedule((Run(0, tuple(time + delay for time in first.runs[0].times)),), ())
        assert admits(pruned_windows(prices, problem.cost(late), budget), late)


def test_pruning_keeps_a_schedule_that_costs_just_the_most_however_high_its_fee():
    rng, budget = random.Random(0), Budget.starting_now(60)
    for _ in range(40):
        fee, batch = rng.randrange(limits.OBJECTIVE // 10), {"id": "A", "arrival": 0, "weight": rng.randint(1, 99)}
        orders = Orders(yardcp.Plan(batches=()), {"A": Order("R", None)}, {}, fee)
        problem, first = at_one_dumper([batch], budget, orders)
        prices = Pricer(Packing(problem, problem.demand()), first, 0).ascend(first, 0.01, lambda _: True, budget)
        changed = Schedule((first.runs[0]._replace(route=0),), ())
        assert admits(pruned_windows(prices, problem.cost(changed), budget), changed)


@pytest.mark.parametrize("seed", range(3))
def test_cp_sat_cut_short_gives_a_true_bound_where_heavy_batches_come_late(seed):
    """The first batch should let the second pass. The heavy ones are in nobody's way, but make CP-SAT's sums huge."""
    rng, budget, far = random.Random(seed), Budget.starting_now(60), limits.TIME - 1000
    batches = [{"id": "A", "arrival": far, "durations": {"D": 4}}, {"id": "B", "arrival": far + 1, "weight": 3}]
    batches += [{"id": n, "arrival": far + 50 * n, "weight": limits.COUNT - rng.randrange(99)} for n in range(1, 19)]
    problem, first = at_one_dumper(batches, budget)
    chains = ChainModel(problem, plain_windows(problem, problem.cost(first)), budget, first)
    cut_short = run_chains(chains, budget, settings={"stop_after_first_solution": True, "cp_model_presolve": False})
    best = run_chains(chains, budget)
    assert (cut_short.complete, best.complete) == (False, True)
    assert problem.simple_bound() <= cut_short.bound <= best.bound == problem.cost(best.schedule)


def test_best_effort_gives_a_plan_where_the_fees_add_up_past_64_bits():
    instance, orders = edge_replan(5)
    orders = replace(orders, change_cost=4 * 10**18)
    hurried = instance.replace(batches=[batch.replace(deadline=batch.arrival + 3) for batch in instance.batches])
    plan = least_sacrifice(hurried, Budget.starting_now(30), orders)
    assert plan.sacrifice_proved
    assert orders.fees(hurried, plan) > 2**63
