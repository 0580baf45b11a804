"""Cliques rule out no plan, and raise the bound where dumpers share their approach."""

from itertools import product

import numpy as np
from hypothesis import given

from tests.samples import seeds, with_shared_approach, working_instance
from yardcp.solver.bounds.cliques import Cliques
from yardcp.solver.bounds.implied import relaxed
from yardcp.solver.bounds.prices import Spread
from yardcp.solver.heuristics.construct import arrival_order, construct
from yardcp.solver.heuristics.guided import Guide
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent


def crowded_cliques(problem, seed):
    """Fitted to a random fractional plan, so dense that nearly any clique is overused."""
    rng, count = np.random.default_rng(seed), 60
    spread = Spread(rng.integers(len(problem.shapes), size=count), rng.integers(30, size=count), rng.random(count))
    cliques = Cliques(problem, 5)
    cliques.add_overused(spread, Budget.starting_now(60))
    return cliques.problem(), range(len(problem.capacity), len(problem.capacity) + len(cliques.found))


def spans(shape, unload, time, halt):
    times = [time - halt] * (shape.legs - 1) + [time, time + unload]
    return {hold.resource: (times[hold.start_leg] + hold.start, times[hold.end_leg] + hold.end) for hold in shape.holds}


def assert_only_clashes_overlap(problem, cliques):
    runs = [(shape, unload + more, more) for shape, unload in problem.shapes.items() for more in (0, 2)]
    real = [r for r, capacity in enumerate(problem.capacity) if capacity == 1 and r not in cliques]
    for (one, one_unload, one_halt), (other, unload, halt) in product(runs[:16], runs):
        first = spans(one, one_unload, 0, one_halt)
        for time in range(-40, 41):
            second = spans(other, unload, time, halt)
            met = {r for r in first.keys() & second if max(first[r][0], second[r][0]) < min(first[r][1], second[r][1])}
            assert met.isdisjoint(cliques) or not met.isdisjoint(real)


@given(seeds)
def test_runs_that_meet_on_a_clique_also_meet_on_a_real_resource(seed):
    instance = with_shared_approach(seed, 2) if seed % 2 else working_instance(seed, batches=4, longest=5)
    problem = Compiler(instance).problem(Budget.starting_now(60), just_in_time=seed % 3 > 0)
    if problem.shapes:
        problem, cliques = crowded_cliques(relaxed(problem), seed)
        assert cliques or seed % 2 == 0
        assert_only_clashes_overlap(problem, cliques)


def test_cliques_raise_the_bound(monkeypatch):
    def bounds():
        budget = Budget.starting_now(60)
        for seed in range(6):
            instance = with_shared_approach(seed, 14)
            instance = instance.replace(batches=[batch.replace(max_entry_delay=None) for batch in instance.batches])
            problem = Compiler(instance).problem(budget, just_in_time=True)
            incumbent = Incumbent(problem)
            incumbent.offer(construct(problem, budget, arrival_order(problem)))
            guide = Guide(Packing(problem, problem.demand()), incumbent, 0)
            for _ in range(2):
                guide.raise_bound(1, budget)
            yield incumbent.bound

    with_cliques = sum(bounds())
    monkeypatch.setattr(Cliques, "add_overused", lambda *_: False)
    assert with_cliques > 1.02 * sum(bounds())


def test_a_yard_too_large_to_lay_out_gets_none(monkeypatch):
    problem = Compiler(with_shared_approach(1, 4)).problem(Budget.starting_now(60), just_in_time=True)
    assert crowded_cliques(problem, 1)[1]
    monkeypatch.setattr("yardcp.solver.bounds.cliques._MOST_SPANS", len(problem.capacity) * len(problem.shapes) - 1)
    monkeypatch.setattr("yardcp.solver.bounds.cliques._spans", None)
    assert not crowded_cliques(problem, 1)[1]
