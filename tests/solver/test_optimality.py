"""Every method and shortcut, against exhaustive search and against each other."""

import random
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings, strategies

import yardcp
from tests.exhaustive import cheapest
from tests.samples import random_instance, seeds, two_batches, working_instance
from yardcp.solver.bounds import prices as prices_module
from yardcp.solver.bounds.implied import relaxed
from yardcp.solver.bounds.prices import Pricer
from yardcp.solver.bounds.proof import Proof
from yardcp.solver.bounds.prune import pruned_windows
from yardcp.solver.heuristics.anneal import Annealer
from yardcp.solver.heuristics.beam import Beam, provable_order
from yardcp.solver.heuristics.construct import construct
from yardcp.solver.heuristics.neighbourhoods import Neighbourhoods
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import Schedule
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.parts import spliced
from yardcp.solver.problem.plans import as_plan, runs_in
from yardcp.solver.problem.windows import admits
from yardcp.solver.run.budget import Budget, Shortcut
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.native import Kernel
from yardcp.solver.search import search

EITHER = (random_instance, working_instance)


def reference(instance):
    plan = yardcp.solve(instance, method="chains", workers=1)
    assert plan.status in ("optimal", "infeasible")
    return plan


@pytest.mark.parametrize("drawn", EITHER)
@given(seed=seeds)
def test_the_optimum_equals_exhaustive_search_and_no_bound_exceeds_it(drawn, seed):
    instance, events = drawn(seed), []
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
    instance = EITHER[seed % 2](seed, batches=6, longest=5, strictness=0.5)
    plan, expected = search(instance, Budget.starting_now(30, workers).without(*skipped)), reference(instance)
    assert (plan.status, plan.objective) == (expected.status, expected.objective)


@given(seeds, strategies.integers(1, 2))
def test_groups_solved_apart_give_the_optimum(seed, workers):
    instance = random_instance(seed, batches=7, longest=3, strictness=0)
    spread = [batch.replace(arrival=batch.arrival + 9 * (n // 3)) for n, batch in enumerate(instance.batches)]
    instance = instance.replace(batches=spread, objective="dwell")
    plan = search(instance, Budget.starting_now(30, workers).without("prices", "anneal"))
    expected = reference(instance)
    assert (plan.status, plan.objective) == (expected.status, expected.objective)


def compiled_with(instance, plan, budget):
    compiler = Compiler(instance)
    problem = compiler.problem(budget, just_in_time=True)
    runs, jobs = runs_in(compiler, problem, plan)
    return compiler, problem, Schedule(tuple(runs.values()), tuple(jobs.values()))


def priced(problem, schedule, budget, step=None):
    packing = Packing(relaxed(problem), problem.demand())
    return Pricer(packing, schedule, 0, step).ascend(schedule, 0.05, lambda _: False, budget)


@given(seeds, strategies.integers(1, 7), strategies.sampled_from((1, 10**6)))
def test_no_grid_however_coarse_or_short_prunes_an_optimal_plan(seed, step, scratch):
    instance = EITHER[seed % 2](seed, batches=5, longest=6, strictness=0.4, objective="dwell")
    if (best := reference(instance)).batches:
        budget = Budget.starting_now(30)
        _, problem, schedule = compiled_with(instance, best, budget)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(prices_module, "SETTINGS", replace(prices_module.SETTINGS, most_scratch=scratch))
            prices = priced(problem, schedule, budget, step)
        assert prices.bound <= problem.cost(schedule)
        assert admits(pruned_windows(prices, problem.cost(schedule), budget), schedule)


@settings(max_examples=3 * settings().max_examples)
@given(seeds, strategies.integers(1, 3), strategies.integers(1, 9))
def test_what_the_search_of_orders_proves_is_true_at_any_width(seed, step, slack):
    instance = EITHER[seed % 2](seed, batches=5, longest=5, strictness=0.4, objective="dwell", one_way=True)
    if (best := reference(instance)).batches:
        budget = Budget.starting_now(30)
        _, problem, schedule = compiled_with(instance, best, budget)
        prices, cost = priced(problem, schedule, budget, step), problem.cost(schedule)
        if order := provable_order(prices):
            heeded = np.ones(len(prices.worth), bool)
            some = np.random.default_rng(seed).random(len(heeded)) < 0.6
            assert Proof(prices, order, some, cost + slack, budget).search(5000, cost + slack, 60, budget).bound <= cost
            proof = Proof(prices, order, heeded, cost + slack, budget)
            bounds = [proof.search(width, cost + slack, 60, budget).bound for width in (1, 2, 5, 5000)]
            assert max(bounds) <= cost
            assert bounds[-1] == cost or problem.has_lines() or problem.jobs


def annealed(problem, seed, seconds):
    budget = Budget.starting_now(60)
    annealer = Annealer(Packing(problem, problem.demand()), seed)
    annealer.start_from(None)
    annealer.cool(0.5, seconds, budget, lambda _: None)
    return annealer


@settings(max_examples=3 * settings().max_examples)
@given(seeds, strategies.sampled_from((3, 14)), strategies.booleans())
def test_annealing_keeps_every_rule(seed, batches, just_in_time):
    instance = EITHER[seed % 2](seed, batches=batches, strictness=3 / batches)
    compiler = Compiler(instance)
    problem = compiler.problem(Budget.starting_now(30), just_in_time=just_in_time)
    if problem.tasks and not problem.is_plainly_infeasible() and (schedule := annealed(problem, seed, 0.002).best()):
        verdict = yardcp.check(instance, as_plan(compiler, problem, schedule))
        assert (verdict.faults, verdict.objective) == ((), compiler.objective(problem.cost(schedule)))


def test_annealing_alone_nearly_always_finds_what_exhaustive_search_does():
    misses = []
    for seed in range(60):
        instance = random_instance(seed, strictness=0.5)
        if (best := reference(instance)).batches:
            compiler, problem, _ = compiled_with(instance, best, Budget.starting_now(30))
            schedule = annealed(problem, seed, 0.005).best()
            optimum = cheapest(instance, below=best.objective + 1)
            misses.append(not schedule or compiler.objective(problem.cost(schedule)) != optimum)
    assert sum(misses) <= 0.1 * len(misses)


def run_as_python(kernel, *arguments):
    def viewed(value):
        if isinstance(value, tuple):
            return type(value)(*map(viewed, value))
        return value.reshape(-1).data if isinstance(value, np.ndarray) else value

    return float(kernel.function(*map(viewed, arguments)))


@settings(max_examples=settings().max_examples // 8)
@given(seeds, strategies.integers(1, 2))
def test_machine_code_and_python_agree(seed, step):
    """Python checks every index, which machine code does not."""
    instance = EITHER[seed % 2](seed, batches=4, longest=3, strictness=0.3, objective="dwell")
    if (first := yardcp.solve(instance, method="greedy")).batches:
        budget, results = Budget.starting_now(600), []
        _, problem, schedule = compiled_with(instance, first, budget)
        for as_python in (False, True):
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(prices_module, "SETTINGS", replace(prices_module.SETTINGS, first_sweeps=4, rounds=3))
                if as_python:
                    patch.setattr(Kernel, "__call__", run_as_python)
                prices, cost = priced(problem, schedule, budget, step), problem.cost(schedule)
                found = Beam(prices, cost + 1, budget).search(3, 60, budget)
                key = provable_order(prices)
                heeded = np.arange(len(prices.worth)) % 3 > 0
                proved = key and Proof(prices, key, heeded, cost + 1, budget).search(3, cost + 1, 60, budget)
                order = annealed(problem, seed, 0.0002).state.order
                results.append((prices.value, found, proved, pruned_windows(prices, cost, budget), order.tolist()))
        assert results[0] == results[1]


@given(seeds, seeds)
def test_two_plans_spliced_are_valid_and_no_worse_than_either(seed, shuffle):
    instance = random_instance(seed, batches=10, longest=3, strictness=0.1)
    instance = instance.replace(
        batches=[b.replace(arrival=b.arrival + 9 * (n // 3), deadline=None) for n, b in enumerate(instance.batches)]
    )
    if (first := yardcp.solve(instance, method="greedy")).batches:
        budget = Budget.starting_now(30)
        compiler, problem, one = compiled_with(instance, first, budget)
        if other := construct(problem, budget, random.Random(shuffle).sample(range(10), 10)):
            both = spliced(problem, one, other, budget)
            assert spliced(problem, one, other, replace(budget, deadline=0)) == min(one, other, key=problem.cost)
            assert yardcp.check(instance, as_plan(compiler, problem, both)).faults == ()
            assert problem.cost(both) <= min(problem.cost(one), problem.cost(other))


@settings(max_examples=40)
@given(seeds)
def test_neighbourhood_search_keeps_plans_valid(seed):
    instance = random_instance(seed, batches=12, longest=4, strictness=0.1)
    if (first := yardcp.solve(instance, method="greedy")).batches:
        budget = Budget.starting_now(30)
        compiler, problem, schedule = compiled_with(instance, first, budget)
        incumbent = Incumbent(problem)
        incumbent.offer(schedule)
        neighbourhoods = Neighbourhoods(problem, incumbent, seed)
        neighbourhoods.size = 4
        neighbourhoods.improve(0.3, budget)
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
        ("milp", {"batches": [{"id": "L1", "arrival": 0, "at": "t2"}]}, "cannot"),
        ("milp-compact", {"closures": [{"resource": "VV1", "start": 30, "end": 40, "pause": True}]}, "pause"),
        ("milp-compact", {"movement": "free"}, "movement rule free"),
        ("milp", {"closures": [{"resource": "t1", "end": 90, "duration": 5}]}, "maintenance jobs"),
        ("milp-compact", {"batches": [{"id": "L1", "arrival": 0, "max_entry_delay": 0}]}, "halts"),
        ("milp", {"batches": [{"id": "L1", "arrival": 1}, {"id": "L2", "arrival": 10**9}]}, "too large"),
    ],
)
def test_the_milps_refuse_what_they_cannot_do(method, changes, words):
    with pytest.raises(yardcp.InputError, match=words):
        yardcp.solve(yardcp.Instance(**two_batches(**changes)), method=method)
