"""A cost for each change, and frozen orders."""

import itertools
import json
import random
from collections import Counter

import openpyxl
import pytest
from hypothesis import given, settings, strategies

import yardcp
from benchmarks.generate import shift
from tests.conftest import ROOT
from tests.samples import one_line, planned, seeds, working_instance
from yardcp.model import limits
from yardcp.operating.replanner import Replanner
from yardcp.operating.replanning import orders_in, state_to_go_on_from
from yardcp.solver.bounds.implied import relaxed
from yardcp.solver.bounds.prices import Pricer
from yardcp.solver.bounds.proof import Proof
from yardcp.solver.bounds.prune import pruned_windows
from yardcp.solver.chains.method import solve_chains
from yardcp.solver.heuristics.beam import provable_order
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.windows import admits
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")

SHORTCUTS = ("simplify", "anneal", "prices", "beam", "share", "improve", "groups")


def total(plan):
    return plan.objective + plan.change_penalty


def reshuffled(instance, seed):
    rng, batches = random.Random(seed), []
    for batch in instance.batches:
        is_outside = batch.at is None and batch.finished is None
        arrival = max(0, batch.arrival + rng.choice((-3, 0, 0, 4))) if is_outside else batch.arrival
        batches.append(batch.replace(arrival=arrival, weight=rng.choice((1, 4))))
    return instance.replace(batches=batches)


def keeping(instance, old, batches, jobs):
    """The instance in which these orders are rules. None if a job's no longer fits."""
    orders, listed = {batch.id: batch for batch in old.batches}, []
    for batch in instance.batches:
        if batch.id in batches:
            departure = max(orders[batch.id].steps[0].leave, batch.depart_after or 0)
            batch = batch.replace(routes=[orders[batch.id].route], depart_after=departure)
        listed.append(batch)
    placed = dict(zip((n for n, one in enumerate(instance.closures) if one.duration), old.closures, strict=True))
    closures = [one.replace(start=placed[n].start) if n in jobs else one for n, one in enumerate(instance.closures)]
    return instance.replace(batches=listed, closures=closures)


def best_by_every_choice(instance, old, cost, frozen):
    """The fewest frozen orders changed, and then the least total."""
    orders = [batch.id for batch in old.batches] + [n for n, one in enumerate(instance.closures) if one.duration]
    found = []
    for count in range(len(orders) + 1):
        for kept in itertools.combinations(orders, count):
            plan = yardcp.solve(keeping(instance, old, kept, kept), workers=1)
            if plan.status == "optimal":
                found.append((len(frozen - set(kept)), plan.objective + cost * (len(orders) - count)))
    return min(found, default=None)


@settings(max_examples=settings().max_examples // 2)
@given(seeds, strategies.sampled_from((0, 1, 2, 5)), strategies.sampled_from((0, 0, 4, 100)))
def test_the_total_is_the_least_over_every_choice_of_orders_to_keep(seed, cost, freeze):
    first = working_instance(seed, in_mid_shift=False, batches=4, strictness=0.6)
    old = yardcp.solve(first, workers=1)
    if old.status != "optimal":
        return
    today = reshuffled(first, seed)
    frozen = {batch.id for batch in old.batches if batch.steps[0].leave < freeze}
    expected = best_by_every_choice(today, old, cost, frozen)
    for method in ("auto", "chains"):
        new = yardcp.replan(today, old, 0, change_cost=cost, freeze=freeze, method=method, workers=1)
        if expected is None:
            assert new.status == "infeasible"
            continue
        changed = [change for change in (*new.changes, *new.moved_jobs) if not change.kept]
        assert (new.status, new.bound, new.change_penalty) == ("optimal", total(new), cost * len(changed))
        assert (len(frozen - set(new.frozen)), total(new)) == expected
        assert any("frozen" in warning for warning in new.warnings) == (expected[0] > 0)


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_no_step_of_auto_contradicts_another(seed):
    """Ten batches, so that the kernels run. Each form's bound is set against every other's plan."""
    rng = random.Random(seed)
    day = shift(rng.choice(("busy", "throat")), 10, rng.choice(("no-wait", "route-lock")), seed)
    job = {"resource": day.yard.resources[-1].id, "start": 30, "end": 400, "duration": 40}
    day = day.replace(closures=[job], objective="makespan" if seed == 7 else "dwell")
    old = yardcp.solve(day, method="greedy")
    today = day.replace(batches=[b.replace(arrival=b.arrival + rng.choice((0, 0, 45))) for b in day.batches], now=40)
    state = state_to_go_on_from(today, old)
    plans = [
        Replanner(state, orders_in(state, 7), (), "auto").plan(Budget.starting_now(60, effort=2000).without(*skipped))
        for skipped in ((), ("prices",), ("beam", "simplify"), ("anneal",), rng.sample(SHORTCUTS, 3))
    ]
    assert max(plan.bound for plan in plans) <= min(map(total, plans))


def test_prices_pruning_and_the_search_of_orders_count_the_fees():
    reached = Counter()
    for seed in range(120):
        first = working_instance(seed, batches=5, longest=5, strictness=0.2, objective="dwell", one_way=seed % 2 == 0)
        old, budget = yardcp.solve(first, workers=1), Budget.starting_now(30)
        if old.status != "optimal":
            continue
        state = state_to_go_on_from(reshuffled(first, seed), old)
        problem = Compiler(state.instance, orders_in(state, 1 + seed % 7)).problem(budget, just_in_time=True)
        best = Incumbent(problem)
        if problem.tasks and not problem.is_plainly_infeasible():
            solve_chains(problem, best, budget)
        if best.schedule is None:
            continue
        prices = Pricer(Packing(relaxed(problem), problem.demand()), best.schedule, 0, 1 + seed % 3)
        prices = prices.ascend(best.schedule, 0.05, lambda _: False, budget)
        assert prices.bound <= best.cost
        assert admits(pruned_windows(prices, best.cost, budget), best.schedule)
        reached["fees"] += problem.fees(best.schedule) > 0
        if order := provable_order(prices):
            bound = (
                Proof(prices, order, prices.worth >= 0, best.cost + 9, budget)
                .search(5000, best.cost + 9, 60, budget)
                .bound
            )
            assert bound == best.cost or (bound < best.cost and (problem.has_lines() or problem.jobs))
            reached["proof"] += problem.fees(best.schedule) > 0
    assert min(reached["fees"], reached["proof"]) >= 3


@pytest.mark.parametrize("line", (ROOT / "tests/data/steady.jsonl").read_text().splitlines(), ids=range(4))
def test_generated_cases(line):
    case = json.loads(line)
    instance, old = yardcp.Instance(**case["instance"]), yardcp.Plan(**case["plan"])
    assert total(yardcp.replan(instance, old, 0, change_cost=case["change_cost"])) == case["total"]
    assert yardcp.replan(instance, old, 0).objective == case["free"]


def test_a_legal_shift_is_not_too_large_because_a_frozen_order_must_change():
    day = shift("busy", 12, "route-lock", 1)
    far = {"resource": "VV1", "start": limits.TIME - 9, "end": limits.TIME}
    heavy = [batch.replace(weight=limits.COUNT, due=0, late_cost=limits.COUNT, dumpers=None) for batch in day.batches]
    day = day.replace(batches=heavy, closures=[far])
    old = yardcp.solve(day, method="greedy")
    shut = [{"resource": name} for name in ("VV2", "VV3", "VV4")]
    new = yardcp.replan(day.replace(closures=[far, *shut]), old, 0, freeze=9999, effort=300, on_warning=lambda _: None)
    assert set(new.frozen) == {batch.id for batch in old.batches if batch.steps[-1].resource in ("VV1", "VV5")}


def crossed(rng, pairs):
    """Pairs of batches that are ordered to one dumper, where the first is now so late that only one can stay."""
    resources, routes, batches = [], [], []
    for pair in range(pairs):
        own = [f"D{pair}", f"E{pair}"]
        resources += [{"id": name, "kind": "dumper", "duration": 10} for name in own]
        routes += [{"id": name, "steps": [name]} for name in own]
        for name in "ab":
            batch = {"id": f"{name}{pair}", "arrival": 0, "weight": rng.randint(1, 9), "dumpers": own}
            batches.append(batch | {"durations": {own[1]: rng.randint(11, 15)}})
    day = yardcp.Instance(yard={"resources": resources, "routes": routes}, batches=batches)
    old = yardcp.solve(day.replace(batches=[batch.replace(dumpers=batch.dumpers[:1]) for batch in day.batches]))
    firsts = {batch.id for batch in old.batches if batch.steps[0].enter == 0}
    late = [
        one.replace(arrival=8, deadline=24) if one.id in firsts else one.replace(deadline=22) for one in day.batches
    ]
    return day.replace(batches=late), old


@pytest.mark.parametrize("seed", range(4))
def test_where_frozen_orders_clash_with_each_other_the_cheapest_of_the_fewest_is_changed(seed):
    today, old = crossed(random.Random(seed), 2)
    frozen = {batch.id for batch in old.batches}
    new = yardcp.replan(today, old, 0, freeze=99, change_cost=seed, workers=1, on_warning=lambda _: None)
    assert (new.status, new.bound, len(new.frozen)) == ("optimal", total(new), 2)
    assert (len(frozen - set(new.frozen)), total(new)) == best_by_every_choice(today, old, seed, frozen)


@pytest.mark.parametrize("effort", [250, 500, 1000])
def test_with_little_effort_clashing_orders_still_get_a_plan_that_thaws_few(effort):
    today, old = crossed(random.Random(0), 12)
    new = yardcp.replan(today, old, 0, freeze=99, effort=effort, workers=1, on_warning=lambda _: None)
    assert len(new.frozen) == 12
    assert new.status == "feasible"
    assert new.bound <= total(new)


def test_with_no_plan_yet_the_bound_allows_for_thawing():
    today, old = crossed(random.Random(0), 1)
    early, best = (yardcp.replan(today, old, 0, freeze=99, effort=effort, workers=1) for effort in (1, 3000))
    assert (early.status, best.status) == ("unknown", "optimal")
    assert early.bound <= best.objective


def test_settings_come_from_the_option_the_instance_or_the_yard(cli, tmp_path):
    """A is 60 late. B gains 30 by leaving before its ordered time."""
    yardcp.save(yardcp.solve(one_line()), tmp_path / "old.json")
    yardcp.save(one_line(change_cost=31, freeze=5), tmp_path / "yard.xlsx", lang="pt")
    yardcp.save(one_line({"arrival": 200}), tmp_path / "day.json")
    (tmp_path / "day.csv").write_text("batch,arrival\nA,200\nB,30\n")

    def outcome(day, *options):
        (plan,) = cli.json("replan", day, "old.json", "--now", 0, *options)
        return plan["objective"], plan["change_penalty"]

    assert outcome("day.json", "--change-cost", 29) == (160, 29)
    assert outcome("day.json", "--freeze", "1:11") == outcome("day.json", "--yard", "yard.xlsx") == (190, 0)
    assert outcome("day.csv", "--yard", "yard.xlsx") == (190, 0)
    assert outcome("day.csv", "--yard", "yard.xlsx", "--change-cost", 0) == (160, 0)
    assert "--freeze" in cli("replan", "day.json", "old.json", "--now", 0, "--freeze", -1, code=2).stderr


def test_changes_come_first_with_their_reasons_in_every_report(cli, tmp_path):
    job = {"resource": "D", "start": 100, "end": 400, "duration": 20}
    yardcp.save(yardcp.solve(one_line(closures=[job])), tmp_path / "old.json")
    yardcp.save(one_line({"arrival": 125}, {"durations": {"D": 120}}, closures=[job]), tmp_path / "day.json")
    reports = ("--report", "r.html", "--report", "r.xlsx")
    printed = cli("replan", "day.json", "old.json", "--now", 0, "--change-cost", 5, *reports).stdout
    rows = openpyxl.load_workbook(tmp_path / "r.xlsx")["changes"].values
    for text in (printed, (tmp_path / "r.html").read_text("utf-8"), " ".join(" ".join(row) for row in rows)):
        text = " ".join(text.replace("&gt;", ">").split())
        places = [text.index(words) for words in ("departure 70 -> 40", "it arrives at minute 125", "start 140 -> ")]
        assert places == sorted(places)
    assert "cost of changes 5" in printed


@pytest.mark.parametrize("starts", list(itertools.permutations((11, 30, 60))))
def test_equal_jobs_keep_their_own_orders_whichever_way_they_are_listed(starts):
    """The batch now takes until 16, so the job at 11 is put back, which is no change."""
    resources = [{"id": "P", "duration": 1}, {"id": "D", "kind": "dumper", "duration": 10}]
    today = yardcp.Instance(
        yard={"resources": resources, "routes": [{"id": "r", "steps": ["P", "D"]}]},
        batches=[{"id": "a", "arrival": 0, "durations": {"D": 15}}],
        closures=[{"resource": "D", "end": 100, "duration": 5}] * 3,
    )
    jobs = [{"resource": "D", "start": start, "end": start + 5} for start in starts]
    new = yardcp.replan(
        today, yardcp.Plan(batches=[planned("a", "r", "PD", (0, 1, 11))], closures=jobs), 5, change_cost=7
    )
    assert (new.status, total(new)) == ("optimal", 16)
    assert [(job.old_start, job.kept) for job in new.moved_jobs] == [(11, True)]
