"""No bound passes the cost of a valid plan, on shifts too large for exhaustive search.

There is no oracle. A shift is solved in several forms, and every plan for one of them is a plan for the shift, and for
each form that allows it. `YARDCP_SHIFTS=5000` is the long form, and `YARDCP_FIRST_SHIFT` the seed to start from.
The same goes for replans with fees and huge numbers, whose long form is `YARDCP_REPLANS=1000`.
"""

import os
import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import yardcp
from tests.conftest import ROOT
from tests.edges import edge_replan, edge_shift
from yardcp.solver import auto, groups
from yardcp.solver.bounds import cliques, proof, prune, refining
from yardcp.solver.bounds.implied import relaxed
from yardcp.solver.bounds.prices import Pricer
from yardcp.solver.chains import engine, prove
from yardcp.solver.chains.model import ChainModel
from yardcp.solver.heuristics import guided
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.windows import admits, plain_windows
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent
from yardcp.solver.search import search

FIRST = int(os.environ.get("YARDCP_FIRST_SHIFT", "0"))
SEEDS = range(FIRST, FIRST + int(os.environ.get("YARDCP_SHIFTS", "70")))
LIGHT_TRAFFIC = (294, 393)  # Few shifts are proved by simplifying alone. These two are.
REPLANS = range(FIRST, FIRST + int(os.environ.get("YARDCP_REPLANS", "70")))
EFFORT = 300


def budget_of(effort, seed):
    """The clock has no say, so every run reaches the same branches."""
    return Budget.starting_now(3600, seed=seed, effort=effort)


def test_a_batch_may_overtake_the_one_that_entered_ahead_of_it():
    plan = yardcp.solve(yardcp.load(ROOT / "tests/data/overtaking.json"), workers=1)
    assert (plan.status, plan.objective) == ("optimal", 890)


def shuffled(instance, rng):
    """The same shift, listed in another order, but for the ties on lines that the order settles."""

    def mixed(items):
        return rng.sample(items, len(items))

    on_lines = [batch for batch in instance.batches if batch.line]
    yard = instance.yard.replace(resources=mixed(instance.yard.resources), routes=mixed(instance.yard.routes))
    return instance.replace(yard=yard, batches=mixed([b for b in instance.batches if not b.line]) + on_lines)


def narrowed(instance, plan, rng):
    """Some batches are held to what this plan has them do, so it is a plan for the result too."""
    planned, batches = {batch.id: batch for batch in plan.batches}, []
    for batch in instance.batches:
        if batch.id in planned and batch.at is None:
            own = planned[batch.id]
            pins = [{}, {}, {"routes": [own.route]}, {"deadline": own.steps[-1].leave}]
            pins += [{"depart_at": own.steps[0].leave}, {"parking": [own.steps[0].resource]}]
            batch = batch.replace(**rng.choice(pins))
        batches.append(batch)
    return instance.replace(batches=batches)


def with_routes_cut(instance, rng):
    """Some batches lose a route, which may be their best."""
    names = [route.id for route in instance.yard.routes]
    batches = [
        batch
        if batch.at or batch.routes or rng.random() < 0.7
        else batch.replace(routes=rng.sample(names, len(names) - 1))
        for batch in instance.batches
    ]
    return instance.replace(batches=batches)


def everything(prices):
    return np.ones(len(prices.worth), bool)


def bounds_from_a_poor_plan(instance):
    """A solve seldom needs much of the search of orders, so here it has to work down from first come, first served."""
    budget, compiler = budget_of(60_000, 0), Compiler(instance)
    problem = compiler.problem(budget, just_in_time=True)
    incumbent = Incumbent(problem)
    problem = auto.construct_first(problem, incumbent, budget)
    if problem and incumbent.schedule:
        guide = guided.Guide(Packing(problem, problem.demand()), incumbent, 0)
        for _ in range(2):
            guide.raise_bound(0.01, budget)
        yield compiler.objective(guide.prices.bound)
        if order := guided.provable_order(guide.prices):
            orders = proof.Proof(guide.prices, order, everything(guide.prices), incumbent.cost, budget)
            for width in (1, 4, 30, 2000):
                yield compiler.objective(orders.search(width, incumbent.cost, 1, budget).bound)
            # No plan is taken up, so the bound cannot hide behind one.
            refining.Refiner(guide.packing, incumbent).prove(guide.prices, order, 0.1, lambda _runs: 0.002, budget)
            yield compiler.objective(incumbent.bound)


def contradictions(seed):
    """Without annealing, the proofs must find the optimum themselves, so a false one is not hidden by a good plan."""
    rng, instance = random.Random(seed), edge_shift(seed)

    def solved(form, *skipped):
        return form, search(form, budget_of(EFFORT, rng.randrange(100)).without(*skipped))

    results = [solved(instance), solved(shuffled(instance, rng), "anneal", rng.choice(("simplify", "beam", "groups")))]
    results.append(solved(with_routes_cut(instance, rng), *rng.choice(((), ("anneal",)))))
    found = [plan for _, plan in results if plan.objective is not None]
    if found:
        results.append(solved(narrowed(instance, rng.choice(found), rng), *rng.choice(((), ("anneal",)))))
        bound = max(bounds_from_a_poor_plan(instance), default=0)
        results.append((instance, yardcp.Plan(status="unknown", bound=bound, batches=())))
    for form, claim in results:
        for _, plan in results:
            verdict = yardcp.check(form, plan.replace(objective=None)) if plan.objective is not None else None
            if verdict and verdict.valid and (claim.status == "infeasible" or claim.bound > verdict.objective):
                yield f"{instance.name}: {claim.status} with bound {claim.bound}, but a plan costs {verdict.objective}"


class Branches(Counter):
    """Counts the times that each watched branch was taken."""

    def __init__(self, monkeypatch):
        super().__init__()
        self._monkeypatch = monkeypatch

    def watch(self, owner, name, **branches):
        original = getattr(owner, name)

        def watched(*arguments, **options):
            result = original(*arguments, **options)
            for branch, was_taken in branches.items():
                self[branch] += bool(was_taken(result, *arguments))
            return result

        self._monkeypatch.setattr(owner, name, watched)
        self.update(dict.fromkeys(branches, 0))


@pytest.fixture
def reached(monkeypatch):
    """Counts the times that each step which can raise a bound or prune really did."""
    counts = Branches(monkeypatch)
    watch = counts.watch

    def is_cut_short(proved, search, _width, cutoff, *_):
        return search.prices.bound < proved.bound < cutoff and proved.runs is None

    watch(auto, "is_unbeatable", unbeatable=lambda result, *_: result)
    watch(auto, "without_implied_resources", implied=lambda new, old: len(new.capacity) < len(old.capacity))
    watch(auto, "tightened", tightened=lambda new, old, _: new and new.simple_bound() > old.simple_bound())
    watch(auto, "without_dominated_options", dominated=lambda new, old, _: new.size() < old.size())
    watch(
        guided,
        "relaxed",
        priced_lines=lambda new, old: old.has_lines() and not any(old.changeover) and new.capacity != old.capacity,
        priced_changeovers=lambda new, old: any(old.changeover) and new.capacity != old.capacity,
        priced_jobs=lambda new, _: new.jobs,
        unpriced_jobs=lambda new, old: new.jobs != old.jobs,
    )
    watch(guided.Guide, "_note", settled_by_prices=lambda settled, *_: settled)
    watch(cliques.Cliques, "add_overused", cliques=lambda any_found, *_: any_found)
    watch(guided, "provable_order", refused_proof=lambda order, _: order is None)
    watch(
        proof.Proof,
        "search",
        proof_with_nothing_cheaper=lambda proved, _search, _width, cutoff, *_: proved.bound == cutoff,
        proof_of_a_cheaper_plan=lambda proved, *_: proved.runs,
        proof_cut_short=is_cut_short,
        proof_despite_lines=lambda _, search, *__: search.prices.packing.problem.has_lines(),
        proof_with_echoes=lambda _, search, *__: search.prices.packing.problem.echoes,
        proof_with_jobs=lambda _, search, *__: search.p.items > search.p.tasks,
        proof_with_room_for_several=lambda _, search, *__: (search.p.capacity[search.p.resource] > 1).any(),
        proof_with_routes_that_hold_nothing=lambda _, search, *__: (search.p.busiest < 0).any(),
        proof_with_halts=lambda _, search, *__: search.p.stride > 2,
    )
    watch(proof, "free_of_charge", prices_dropped=lambda new, old, *_: new is not old)
    watch(
        proof,
        "elders_of",
        twins_in_order=lambda elders, *_: (elders.twin >= 0).any(),
        twins_that_arrive_apart=lambda elders, *_: (elders.from_key[elders.twin >= 0] > 0).any(),
    )
    watch(proof.Proof, "heed", heeded_a_clash=lambda *_: True)
    watch(refining, "_late_on_a_line", parted_a_line=lambda late, *_: late)
    watch(
        proof.Proof,
        "_listed",
        stood_in=lambda listed, search, _p, spare, _: listed.options_from[-1] < (search.outlook.excess <= spare).sum(),
    )
    watch(prove, "_search_up_to", pruned_to_nothing=lambda outcome, *_: outcome and outcome.infeasible)
    watch(
        groups.GroupProver,
        "_merge_clashes",
        groups_merged=lambda merged, _: merged,
        groups_fit=lambda merged, _: not merged,
    )
    return counts


def test_forms_of_a_shift_never_contradict_each_other(reached):
    assert [found for seed in (*SEEDS, *LIGHT_TRAFFIC) for found in contradictions(seed)] == []
    print(dict(reached))
    assert [branch for branch, count in reached.items() if not count] == []


def steps_against_the_best(instance, orders, seed):
    """Each step's bounds, with cutoffs so near the best schedule that any rounding the wrong way cuts it off."""
    budget, compiler = budget_of(60_000, seed), Compiler(instance, orders)
    problem = compiler.problem(budget, just_in_time=True)
    best = Incumbent(problem)
    with suppress(OutOfTime):
        auto.Auto(problem, best).run(budget_of(EFFORT, seed))
    if best.schedule is None:
        return
    yield "auto", best.bound <= best.cost
    # Prices that have hardly begun to climb know nothing of the fees that must be paid.
    pricer = Pricer(Packing(relaxed(problem), problem.demand()), best.schedule, seed)
    for is_enough in (lambda prices: prices.worth.any(), lambda _: False):
        prices = pricer.ascend(best.schedule, 0.01, is_enough, budget)
        yield "prices", prices.bound <= best.cost
        windows = prune.pruned_windows(prices, best.cost, budget)
        yield "pruning", windows is None or admits(windows, best.schedule)
        if order := guided.provable_order(prices):
            search = proof.Proof(prices, order, everything(prices), best.cost + 1, budget).search
            yield "orders", all(search(width, best.cost + 1, 1, budget).bound <= best.cost for width in (1, 30, 2000))
    chains = ChainModel(problem, plain_windows(problem, best.cost), budget, best.schedule)
    outcome = engine.run_chains(chains, budget.at_most(0.12), settings={"stop_after_first_solution": True})
    yield "CP-SAT", outcome.bound <= best.cost


def contradictions_with_fees(seed):
    """The orders only price a plan or forbid it, so a plan that was found under small fees tests the large ones."""
    rng, (instance, orders) = random.Random(seed), edge_replan(seed)

    def solved(own, method, *skipped):
        budget = budget_of(EFFORT // 2, rng.randrange(100)).without(*skipped)
        return own, search(instance, budget, method, orders=own)

    modest = replace(orders, change_cost=min(orders.change_cost, 500))
    results = [solved(orders, "auto", "anneal", *rng.choice(((), ("beam",)))), solved(modest, "auto")]
    results.append(solved(orders, "chains"))
    for own, claim in results:
        for plan in (plan for _, plan in results if plan.objective is not None):
            cost = plan.objective + own.fees(instance, plan)
            if claim.status == "infeasible" or claim.bound > cost:
                yield f"{instance.name}: {claim.status} with bound {claim.bound}, but a plan costs {cost}"
    for step, is_true in steps_against_the_best(instance, orders, seed):
        if not is_true:
            yield f"{instance.name}: {step} ruled out a valid schedule"


@pytest.fixture
def reached_with_fees(monkeypatch):
    counts = Branches(monkeypatch)

    def has_fees(prices):
        return prices.packing.arrays.fee.any()

    def is_frozen(problem):
        return any(task.is_frozen for task in problem.tasks)

    counts.watch(auto.Auto, "run", frozen=lambda _, run, *__: is_frozen(run.given))
    counts.watch(
        guided.Guide,
        "_note",
        settled_by_prices_with_fees=lambda settled, _, prices: settled and has_fees(prices),
        prices_past_whole_floats=lambda _, __, prices: prices.bound > 2**53,
        prices_on_a_coarse_grid=lambda _, __, prices: prices.grid.step > 10**5,
    )
    counts.watch(guided, "provable_order", refused_huge_proof=lambda order, prices: not order and prices.bound > 2**53)
    counts.watch(
        proof.Proof,
        "search",
        proof_with_small_fees=lambda proved, search, *_: proved.runs and 0 < search.p.fee.max() < 10,
        proof_with_fees_on_jobs=lambda _, search, *__: any(job.fee for job in search.prices.packing.problem.jobs),
        proof_of_a_fee_that_prices_miss=lambda proved, search, *_: (
            proved.runs and proved.bound > 10**9 > 10 * search.prices.bound
        ),
        proof_with_a_cutoff_past_whole_floats=lambda _, __, ___, cutoff, *____: cutoff > 2**53,
    )
    counts.watch(
        prune,
        "pruned_windows",
        pruned_past_whole_floats=lambda windows, prices, most, _: windows and most - prices.bound > 2**53,
    )
    counts.watch(
        prove,
        "_search_up_to",
        pruned_to_nothing_with_fees=lambda outcome, _, __, prices, *___: (
            outcome and outcome.infeasible and has_fees(prices)
        ),
    )
    counts.watch(
        engine,
        "run_chains",
        cp_sat_optimum_past_whole_floats=lambda outcome, *_: outcome.complete and outcome.bound > 2**53,
        cp_sat_cut_short_past_whole_floats=lambda outcome, *_: not outcome.complete and outcome.bound > 2**53,
    )
    return counts


def test_fees_and_huge_numbers_never_make_a_proof_false(reached_with_fees):
    assert [found for seed in REPLANS for found in contradictions_with_fees(seed)] == []
    print(dict(reached_with_fees))
    assert [branch for branch, count in reached_with_fees.items() if not count] == []
