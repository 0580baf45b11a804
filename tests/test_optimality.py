"""Every method and shortcut, against exhaustive search and against each other."""

import random
from typing import get_args
from unittest.mock import patch

import pytest
from hypothesis import given, settings, strategies

import yardcp
from tests.exhaustive import cheapest
from tests.samples import random_instance, seeds, two_batches
from yardcp.solver import close_gap
from yardcp.solver.bounds.ascent import ascend
from yardcp.solver.bounds.kinds import kinds_of
from yardcp.solver.bounds.layout import Layout, most_used
from yardcp.solver.bounds.prune import pruned_windows
from yardcp.solver.heuristics.construct import construct
from yardcp.solver.heuristics.neighbourhoods import Improver
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import Schedule
from yardcp.solver.problem.parts import spliced
from yardcp.solver.problem.plans import as_plan, runs_in
from yardcp.solver.problem.windows import admits
from yardcp.solver.run.budget import Budget, Shortcut
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.search import search


def reference(instance):
    plan = yardcp.solve(instance, method="chains", workers=1)
    assert plan.status in ("optimal", "infeasible")
    return plan


@given(seeds)
def test_the_optimum_equals_exhaustive_search_and_no_bound_exceeds_it(seed):
    instance, events = random_instance(seed), []
    plan = yardcp.solve(instance, workers=1, on_progress=events.append)
    if plan.status == "infeasible":
        assert cheapest(instance, horizon=11) is None
    else:
        assert plan.status == "optimal"
        assert cheapest(instance, below=plan.objective + 1) == plan.objective
        assert max(event.bound for event in events) == plan.objective
    assert reference(instance).objective == plan.objective


@given(seeds, strategies.sets(strategies.sampled_from(get_args(Shortcut)), max_size=2), strategies.integers(1, 2))
def test_auto_agrees_with_chains_whichever_shortcuts_are_off(seed, skipped, workers):
    instance = random_instance(seed, batches=6, longest=5, strictness=0.5)
    plan, expected = search(instance, Budget.starting_now(30, workers).without(*skipped)), reference(instance)
    assert (plan.status, plan.objective) == (expected.status, expected.objective)


@given(seeds, strategies.integers(1, 2))
def test_the_path_for_long_plans_is_sound_on_short_ones(seed, workers):
    instance = random_instance(seed, batches=7, longest=3, strictness=0)
    spread = [batch.replace(arrival=batch.arrival + 9 * (n // 3)) for n, batch in enumerate(instance.batches)]
    instance = instance.replace(batches=spread, objective="dwell")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(close_gap, "FEW_TASKS", 0)
        plan = search(instance, Budget.starting_now(30, workers).without("prices"))
    expected = reference(instance)
    assert (plan.status, plan.objective) == (expected.status, expected.objective)


def compiled_with(instance, plan, budget):
    compiler = Compiler(instance)
    problem = compiler.problem(budget, just_in_time=True)
    runs, jobs = runs_in(compiler, problem, plan)
    return compiler, problem, Schedule(tuple(runs.values()), tuple(jobs.values()))


@given(
    seeds,
    strategies.integers(1, 4),
    strategies.integers(1, 40),
    strategies.sampled_from((0, 0.5, 2)),
    strategies.sampled_from((1, 100, 10**6)),
)
def test_no_grid_however_coarse_or_narrow_prunes_an_optimal_plan(seed, step, width, share, block_cells):
    instance = random_instance(seed, batches=5, longest=6, strictness=0.4).replace(objective="dwell")
    if (best := reference(instance)).status == "optimal":
        budget = Budget.starting_now(30)
        _, problem, schedule = compiled_with(instance, best, budget)
        with patch("yardcp.solver.bounds.grid._BLOCK_CELLS", block_cells):
            grid = Layout(problem, kinds_of(problem, most_used(problem, share), budget), width).grid(step)
        prices = ascend(grid, 80, 10**9, budget)
        assert prices.bound <= problem.cost(schedule)
        assert admits(pruned_windows(prices, problem.cost(schedule), budget), schedule)


@given(seeds, seeds)
def test_two_plans_spliced_are_valid_and_no_worse_than_either(seed, shuffle):
    instance = random_instance(seed, batches=10, longest=3, strictness=0.1).replace(objective="dwell")
    instance = instance.replace(
        batches=[b.replace(arrival=b.arrival + 9 * (n // 3), deadline=None) for n, b in enumerate(instance.batches)]
    )
    if (first := yardcp.solve(instance, method="greedy")).objective:
        budget = Budget.starting_now(30)
        compiler, problem, one = compiled_with(instance, first, budget)
        if other := construct(problem, budget, random.Random(shuffle).sample(range(10), 10)):
            both = spliced(problem, one, other)
            assert yardcp.check(instance, as_plan(compiler, problem, both)).faults == ()
            assert problem.cost(both) <= min(problem.cost(one), problem.cost(other))


@settings(max_examples=40)
@given(seeds)
def test_neighbourhood_search_keeps_plans_valid(seed):
    instance = random_instance(seed, batches=12, longest=4, strictness=0.1)
    if (first := yardcp.solve(instance, method="greedy")).objective:
        budget = Budget.starting_now(30)
        compiler, problem, schedule = compiled_with(instance, first, budget)
        incumbent = Incumbent(problem)
        incumbent.offer(schedule)
        improver = Improver(problem, incumbent, seed)
        improver.size = 4
        improver.run(budget, rounds=3)
        verdict = yardcp.check(instance, as_plan(compiler, problem, incumbent.schedule))
        assert verdict.faults == ()
        assert verdict.objective <= first.objective


def without_what_a_milp_refuses(instance, movement):
    resources = [resource.replace(stop=None, changeover=0) for resource in instance.yard.resources]
    routes = [route.replace(steps=[step.replace(stop=None) for step in route.steps]) for route in instance.yard.routes]
    fleet = None if movement == "free" else instance.yard.locomotives
    return instance.replace(
        movement=movement,
        yard=instance.yard.replace(resources=resources, routes=routes, locomotives=fleet),
        batches=[batch.replace(line=None, max_entry_delay=None) for batch in instance.batches],
        closures=[closure.replace(duration=None) for closure in instance.closures],
    )


@given(
    seeds,
    strategies.sampled_from(
        (("milp", "free"), ("milp", "no-wait"), ("milp-compact", "no-wait"), ("milp-compact", "route-lock"))
    ),
)
def test_the_milps_agree_with_chains(seed, choice):
    method, movement = choice
    instance = without_what_a_milp_refuses(random_instance(seed, batches=4), movement)
    plan, expected = yardcp.solve(instance, method=method), reference(instance)
    assert (plan.status, plan.objective) == (expected.status, expected.objective)


@pytest.mark.parametrize(
    ("method", "changes", "words"),
    [
        ("milp", {"movement": "route-lock"}, "movement rule route-lock"),
        ("milp-compact", {"movement": "free"}, "movement rule free"),
        ("milp", {"closures": [{"resource": "t1", "end": 90, "duration": 5}]}, "maintenance jobs"),
        ("milp-compact", {"batches": [{"id": "L1", "arrival": 0, "max_entry_delay": 0}]}, "halts"),
        ("milp", {"batches": [{"id": "L1", "arrival": 1}, {"id": "L2", "arrival": 10**9}]}, "too large"),
    ],
)
def test_the_milps_refuse_what_they_cannot_do(method, changes, words):
    with pytest.raises(yardcp.InputError, match=words):
        yardcp.solve(yardcp.Instance(**two_batches(**changes)), method=method)
