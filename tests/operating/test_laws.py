"""What holds on every day, under every rule."""

import random
import re
from collections import Counter

import pytest
from hypothesis import example, given, settings

import yardcp
from tests.operating.days import SOLVING, Day, with_any_report
from tests.samples import MOVEMENTS, seeds, working_instance

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")


def after_mishaps(seed):
    day = Day(seed)
    for _ in range(day.rng.randint(0, 4)):
        day.go_on()
    return day


def finishes(plan):
    return {batch.id: batch.steps[-1].leave for batch in (*plan.past, *plan.batches)}


def sacrifice(plan):
    return len(plan.left_out or ()), sum(overrun.by for overrun in plan.overruns or ())


@given(seeds)
def test_news_that_confirms_the_orders_changes_nothing(seed):
    day = after_mishaps(seed)
    # A frozen order may have been held at a loss, which ends when its time has moved on.
    proved = yardcp.replan(day.today, day.plan, day.now, change_cost=day.terms["change_cost"], **SOLVING)
    now, batches = day.now + day.rng.randint(1, 6), []
    for batch in day.today.batches:
        steps = next((one.steps for one in proved.batches if one.id == batch.id), ())
        on = [step for step in steps if step.enter < now < step.leave]
        facts = dict.fromkeys(("at", "since", "remaining", "done"))
        if steps and steps[-1].leave <= now and day.rng.random() < 0.6:
            batch = batch.replace(**facts, finished=steps[-1].leave)
        elif batch.at:
            batch = batch.replace(**facts)
        elif on and day.rng.random() < 0.6:
            batch = batch.replace(at=on[0].resource, since=day.rng.choice((None, on[0].enter)))
        batches.append(batch)
    today = day.today.replace(batches=batches, now=now)
    new = yardcp.replan(today, proved, now, change_cost=day.terms["change_cost"], **SOLVING)
    if proved.status == "optimal":
        assert (new.status, new.objective, new.changes, new.moved_jobs) == ("optimal", proved.objective, (), ())
    else:  # A limit that is now in the past no longer counts.
        assert sacrifice(new) <= sacrifice(proved)


@given(seeds)
def test_a_stoppage_costs_the_batch_that_it_catches_the_same_whenever_it_is_told(seed):
    day = after_mishaps(seed)
    at_work = [(batch.id, step) for batch in day.plan.batches for step in batch.steps if step.leave > day.now + 2]
    at_work = [(name, step) for name, step in at_work if step.leave > step.enter + 1]
    if not at_work:
        return
    name, step = day.rng.choice(at_work)
    start = day.rng.randint(max(day.now, step.enter) + 1, step.leave - 1)
    end = start + day.rng.randint(1, 6)
    today = day.today.replace(closures=[*day.today.closures, {"resource": step.resource, "start": start, "end": end}])
    is_last = step == next(batch for batch in day.plan.batches if batch.id == name).steps[-1]
    ends = set()
    for now in (start, (start + end) // 2, end, *([max(day.now, step.enter) + 1, end + 20] if is_last else [])):
        plan = yardcp.replan(today, day.plan, now, **SOLVING)
        if is_last:
            ends.add(None if name in (plan.left_out or ()) else finishes(plan)[name])
        else:  # What it does next is for each plan to choose, but its work ends alike.
            batches = yardcp.handover(today, plan, now).batches
            at_work = [one for one in batches if (one.id, one.at, one.done) == (name, step.resource, None)]
            ends.add(at_work[0].remaining if at_work else 0)
    assert len(ends) == 1


@given(seeds)
def test_the_next_shift_goes_on_from_where_each_batch_came_and_can_do_all_that_replan_could(seed):
    day = after_mishaps(seed)
    now = day.now + day.rng.randint(0, 5)
    again, following = yardcp.replan(day.today, day.plan, now, **SOLVING), yardcp.handover(day.today, day.plan, now)
    night = yardcp.solve(following, **SOLVING)
    assert sacrifice(night) <= sacrifice(again)
    if sacrifice(night) == sacrifice(again) and night.left_out == again.left_out and night.batches:
        ends, rest = finishes(again), [batch for batch in day.today.batches if batch.id in finishes(night)]
        by_replan = sum(batch.cost(ends[batch.id]) for batch in rest)
        assert night.objective <= (by_replan if following.objective == "dwell" else again.objective - now)
    routes = {route.id: [step.resource for step in route.steps] for route in following.yard.routes}
    day.record(day.now, now)
    for batch in night.batches:
        came = [step[0] for step in day.moves[batch.id]]
        assert routes[batch.route][: len(came)] == came


@given(seeds)
def test_a_proved_replan_loses_nothing_in_a_comparison(seed):
    day = after_mishaps(seed)
    day.go_on()
    comparison = yardcp.compare(day.today, day.plan, workers=1)
    if day.plan.status == "optimal":
        assert (comparison.verdict.valid, comparison.loss, comparison.best.status) == (True, 0, "optimal")
        assert not any(batch.loss for batch in comparison.batches)
    else:
        assert (day.plan.status, comparison.best.status) == ("best-effort", "infeasible")


def whole_day(seed):
    day = Day(seed)
    for _ in range(2):
        for _ in range(day.rng.randint(2, 4)):
            day.go_on()
        day.hand_over()
    day.finish()
    return day


@given(seeds)
@example(7001)
def test_the_whole_day_as_it_happened_keeps_the_rules(seed):
    assert list(whole_day(seed).faults()) == []


def test_the_days_reach_every_rule_and_mishap_and_their_judge_can_fail():
    seen = Counter()
    for seed in range(40):
        day = whole_day(seed)
        yard = day.today.yard
        seen.update([*day.seen, day.today.movement, ("tails", yard.tails), ("locomotives", bool(yard.locomotives))])
        seen["changeover"] += any(resource.changeover for resource in yard.resources)
        for own in day.moves.values():  # All enter at once, and rush through.
            own[:] = [[resource, 50 + place, 51 + place] for place, (resource, _, _) in enumerate(own)]
        seen.update(word for fault in day.faults() for word in ("capacity", "closed", "locomotive") if word in fault)
    wanted = [*MOVEMENTS, ("tails", True), ("locomotives", True), "changeover", "capacity", "closed", "locomotive"]
    wanted += [("closure", True), ("closure", False), ("late", True), ("longer", True), ("slower", False)]
    assert [one for one in wanted if not seen[one]] == []


@settings(max_examples=2 * settings().max_examples)
@given(seeds)
@example(seed=7071)
@example(seed=7206)
@example(seed=9378)
def test_any_reports_give_orders_that_hold_and_read_back(tmp_path_factory, seed):
    rng, today = random.Random(seed), working_instance(seed, batches=4, strictness=0.3, in_mid_shift=seed % 3 == 0)
    plan, now, orders = yardcp.solve(today, **SOLVING), today.now, tmp_path_factory.mktemp("day") / "orders.csv"
    for _ in range(4):
        yardcp.report(today, plan, orders)
        back = yardcp.load_plan(orders, today, on_warning=pytest.fail)
        assert [batch.steps for batch in back.batches] == [batch.steps for batch in plan.batches]
        assert yardcp.check(today, back).faults == yardcp.check(today, plan).faults
        now += rng.randint(0, 3)
        news = with_any_report(rng, today, plan, now)
        try:
            plan, today = yardcp.replan(news, rng.choice((plan, back)), now, change_cost=seed % 2, **SOLVING), news
        except yardcp.InputError as error:  # Two batches are reported in one place.
            assert re.search("are all on|locomotives number", str(error)), error  # noqa: PT017
            continue
        assert plan.status in ("optimal", "best-effort")
        assert len(yardcp.check(today, plan).faults) == len(plan.left_out or ()) + len(plan.overruns or ())
