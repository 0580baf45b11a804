"""Dives, on yards where many batches choose among many dumpers."""

import random

import yardcp
from yardcp.solver.bounds.prices import Pricer
from yardcp.solver.heuristics.construct import arrival_order, construct
from yardcp.solver.heuristics.dive import dive, is_worth_diving
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import Schedule
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.plans import as_plan
from yardcp.solver.run.budget import Budget


def many_dumpers(seed):
    rng, names = random.Random(seed), list("ABCDEFGH")
    resources = [{"id": name, "kind": "dumper", "duration": 1} for name in names]
    batches = []
    for number in range(50):
        size = rng.randint(4, 12)
        durations = {name: size * rng.choice((1, 2, 2)) for name in names}
        batches.append({"id": number, "arrival": rng.randint(0, 30), "durations": durations})
    routes = [{"id": name, "steps": [name]} for name in names]
    return yardcp.Instance(yard={"resources": resources, "routes": routes}, batches=batches)


def test_a_dive_ends_near_the_bound_and_keeps_the_runs_that_it_is_given():
    for seed in range(3):
        compiler, budget = Compiler(many_dumpers(seed)), Budget.starting_now(60)
        problem = compiler.problem(budget, just_in_time=True)
        first_come, packing = construct(problem, budget, arrival_order(problem)), Packing(problem, problem.demand())
        assert is_worth_diving(packing)
        pricer = Pricer(packing, first_come, seed)
        bound = pricer.ascend(first_come, 1, lambda _: False, budget).bound

        runs = dive(pricer.continued(packing), {}, budget)
        plan = as_plan(compiler, problem, Schedule(tuple(runs[task] for task in range(50)), ()))
        verdict = yardcp.check(compiler.instance, plan)
        assert verdict.faults == ()
        assert verdict.objective <= 1.02 * bound < problem.cost(first_come)

        given = dict(list(runs.items())[:20])
        assert dive(pricer.continued(packing), given, budget).items() >= given.items()
