"""Twins: the options that they share, and the search of queues."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings, strategies

import yardcp
from benchmarks.generate import shift_of_trains, working_shift
from tests.samples import one_line
from yardcp.solver import auto
from yardcp.solver.heuristics.construct import arrival_order, construct
from yardcp.solver.heuristics.serving import queue_step
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.plans import as_plan
from yardcp.solver.problem.simplify import tightened, without_dominated_options, without_implied_resources
from yardcp.solver.problem.twins import is_mostly_twins
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.run.native import load_kernels

AMPLE = 600


def compiled(instance):
    compiler = Compiler(instance)
    return compiler, compiler.problem(Budget.starting_now(AMPLE), just_in_time=True)


def served(instance, seconds=0.02):
    """The checked cost after one turn of the search of queues, and that of first come, first served."""
    (compiler, problem), budget = compiled(instance), Budget.starting_now(AMPLE)
    lean, incumbent = without_implied_resources(problem), Incumbent(problem)
    queue_step(Packing(lean, lean.demand()), incumbent, 0).run(seconds, budget)
    verdict = yardcp.check(instance, as_plan(compiler, problem, incumbent.schedule))
    assert verdict.faults == ()
    return verdict.objective, compiler.objective(problem.cost(construct(problem, budget, arrival_order(problem))))


@pytest.mark.parametrize("movement", ["no-wait", "blocking", "route-lock", "free"])
@pytest.mark.parametrize("locomotives", [None, 4])
def test_queues_beat_first_come_first_served(movement, locomotives):
    day = shift_of_trains(40, movement)
    cost, first_come = served(day.replace(yard=day.yard.replace(locomotives=locomotives, locomotive_return=0)))
    assert cost < 0.97 * first_come


def test_queues_go_on_from_a_yard_that_is_full_and_has_a_job_to_fit():
    day = shift_of_trains(50)
    night = yardcp.handover(day, yardcp.solve(day, method="greedy"), 250)
    assert sum(batch.at is not None for batch in night.batches) > 4
    night = night.replace(closures=[{"resource": "VV3", "start": 100, "end": 500, "duration": 60}])
    cost, first_come = served(night)
    assert cost < first_come


def test_a_departure_that_is_fixed_far_ahead_does_not_hold_up_the_batches_before_it():
    day = shift_of_trains(40)
    pinned = day.replace(batches=[*day.batches[:-1], day.batches[-1].replace(depart_at=2000)])
    cost, first_come = served(pinned)
    assert cost < first_come


def test_the_first_plan_for_twins_comes_from_the_queues_however_late():
    _, problem = compiled(shift_of_trains(40))
    incumbent = Incumbent(problem)
    load_kernels()
    with pytest.raises(OutOfTime):
        auto.Auto(problem, incumbent).run(Budget.starting_now(0))
    assert incumbent.cost < problem.cost(construct(problem, Budget.starting_now(AMPLE), arrival_order(problem)))


def test_only_traffic_of_twins_is_served_by_queues():
    assert is_mostly_twins(compiled(shift_of_trains(40))[1])
    assert not is_mostly_twins(compiled(working_shift("crews", 40))[1])


@pytest.mark.parametrize("room", [9, 30])
def test_twins_are_solved_where_no_dumper_is_ever_full(room):
    yard = one_line().yard
    yard = yard.replace(resources=[one.replace(capacity=room) for one in yard.resources])
    day = yardcp.Instance(yard=yard, batches=[{"id": number, "arrival": 10 * number} for number in range(30)])
    assert is_mostly_twins(compiled(day)[1])
    assert yardcp.solve(day, workers=1).objective == 30 * 80


def trains_at_their_limits(seed):
    """Two dumpers, one of them closed for a while, and twins whose limits make some holds certain."""
    rng = random.Random(seed)
    resources = [{"id": name, "duration": 3, "capacity": rng.randint(1, 2)} for name in "PQ"]
    resources += [{"id": name, "kind": "dumper", "duration": rng.randint(8, 12), "changeover": 3} for name in "DE"]
    routes = [{"id": first + last, "steps": [first, last]} for first in "PQ" for last in "DE"]
    batches = []
    for train in range(3):
        arrival = rng.randint(0, 25)
        facts = {"arrival": arrival, "product": rng.choice("xy")}
        limits = {"deadline": arrival + rng.randint(15, 40), "line": "main", "max_entry_delay": 4, "dumpers": ["D"]}
        facts |= {name: limit for name, limit in limits.items() if rng.random() < 0.4}
        batches += [facts | {"id": f"{train}{letter}"} for letter in "abc"[: rng.randint(1, 3)]]
    closure = {"resource": "D", "start": (start := rng.randint(0, 30)), "end": start + 5}
    return yardcp.Instance(yard={"resources": resources, "routes": routes}, batches=batches, closures=[closure])


def simplest(problem):
    simpler = tightened(without_implied_resources(problem), Budget.starting_now(AMPLE))
    return simpler and [
        {route: (one.shape.holds, *one[1:]) for route, one in task.options.items()}
        for task in without_dominated_options(simpler, None).tasks
    ]


@settings(max_examples=300)
@given(strategies.integers(0, 10**6))
def test_sharing_options_changes_nothing_that_is_simplified(seed):
    _, problem = compiled(trains_at_their_limits(seed))
    apart = replace(problem, tasks=tuple(replace(task, options=dict(task.options)) for task in problem.tasks))
    assert simplest(problem) == simplest(apart)


def test_batches_share_options_only_if_no_fact_but_their_names_differs():
    batches = [
        {"id": "A"},
        {"id": "B", "train": "M1"},
        {"id": "C", "durations": {"D": 70}},
        {"id": "D", "deadline": 900},
    ]
    _, problem = compiled(one_line().replace(batches=[{"arrival": 0} | one for one in batches]))
    assert [task.options is problem.tasks[0].options for task in problem.tasks] == [True, True, False, False]


def test_light_traffic_and_due_times_begin_with_insertion(monkeypatch):
    monkeypatch.setattr(
        "yardcp.solver.heuristics.opening.serve_queues", lambda *_: pytest.fail("it began with the queues")
    )
    day = shift_of_trains(30)
    light = day.replace(batches=[one.replace(arrival=500 * place) for place, one in enumerate(day.batches)])
    assert yardcp.solve(light).status == "optimal"
    _, problem = compiled(day.replace(batches=[one.replace(due=one.arrival + 150) for one in day.batches]))
    incumbent = Incumbent(problem)
    auto.construct_first(problem, incumbent, Budget.starting_now(AMPLE), thorough=False)
    assert incumbent.schedule is not None
