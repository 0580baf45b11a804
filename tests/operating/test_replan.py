import pytest
from hypothesis import given, strategies

import yardcp
from tests.samples import one_line, planned, random_instance, seeds, two_batches

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")


def events_before(plan, now):
    times = (
        (b.id, s.resource, kind, getattr(s, kind)) for b in plan.batches for s in b.steps for kind in ("enter", "leave")
    )
    return {event for event in times if event[3] < now} | {job for job in plan.closures if job.start < now}


@given(seeds, strategies.integers(0, 14), strategies.sampled_from(("A", "B", "V1", "V2")))
def test_the_past_never_changes(seed, now, failing):
    instance = random_instance(seed, batches=5, strictness=0.2)
    if (old := yardcp.solve(instance, workers=1)).status != "optimal":
        return
    today = instance.replace(
        batches=[*instance.batches, {"id": "new", "arrival": max(0, now - 2), "weight": 5}],
        closures=[*instance.closures, {"resource": failing, "start": now + 2, "end": now + 5}],
    )
    new, expected = (yardcp.replan(today, old, now, workers=1, method=method) for method in ("auto", "chains"))
    assert (new.status, new.objective) == (expected.status, expected.objective)
    if new.status == "infeasible":
        assert new.conflict
    else:
        assert yardcp.check(today, new).valid
        assert events_before(new, now) == events_before(old, now)
        assert {change.batch for change in new.changes} == {
            b.id for b in new.batches if (b.id, b.route, b.steps) not in {(o.id, o.route, o.steps) for o in old.batches}
        }


@given(seeds, strategies.integers(0, 30))
def test_with_nothing_new_an_optimal_plan_stays(seed, now):
    instance = random_instance(seed, batches=5, strictness=0.2)
    if (old := yardcp.solve(instance, workers=1, method="chains")).status == "optimal":
        new = yardcp.replan(instance, old, now, workers=1)
        assert (new.status, new.batches, new.closures, new.changes) == (
            "optimal",
            old.batches,
            old.closures,
            (),
        )


def forked(**changes):
    """One way in, then a fork to each dumper."""
    data = two_batches(batches=[{"id": "L1", "arrival": 0}], **changes)
    data["yard"]["resources"] += [{"id": "a", "duration": 5}, {"id": "b", "duration": 5}]
    data["yard"]["routes"] = [
        {"id": "R1", "steps": ["t1", "t2", "a", "VV1"]},
        {"id": "R2", "steps": ["t1", "t2", "b", "VV2"]},
    ]
    return yardcp.Instance(**data)


FORKED_PLAN = yardcp.Plan(batches=[planned("L1", "R1", ("t1", "t2", "a", "VV1"), (0, 10, 25, 30, 90))])
FAILURE = [{"resource": "VV1", "start": 20}]


def test_a_batch_under_way_switches_to_a_route_that_shares_its_steps():
    new = yardcp.replan(forked(closures=FAILURE), FORKED_PLAN, 20)
    moved = {"old_route": "R1", "new_route": "R2", "old_finish": 90, "new_finish": 100}
    assert new.changes == (yardcp.Change(batch="L1", change="rerouted", cause="closure", resource="VV1", **moved),)


def test_a_batch_on_a_locked_route_to_a_failed_dumper_stands_and_goes_another_way():
    today = forked(closures=FAILURE, movement="route-lock")
    early, late = (yardcp.replan(today, FORKED_PLAN, now) for now in (10, 20))
    assert (early.objective, early.stands) == (100, ())
    assert (late.objective, late.stands[0].resource, late.batches[0].route) == (100, "t2", "R2")


@pytest.mark.parametrize(
    ("today", "now", "cost"),
    [
        (one_line(closures=[{"resource": "D", "start": 40, "end": 70}]), 40, 250),
        (one_line({"durations": {"D": 90}}), 75, 250),
        (one_line({"deadline": 70}), 100, 190),
        (one_line({"finished": 60}, now=62), 62, 162),
    ],
)
def test_replan_copes_with_what_really_happened(today, now, cost):
    new = yardcp.replan(today, yardcp.solve(one_line()), now)
    assert (new.status, new.objective) == ("optimal", cost)
    assert new.warnings or today.batches[0].finished


def test_only_an_impossible_future_is_infeasible():
    today = one_line(b={"deadline": 150}, closures=[{"resource": "D", "start": 40, "end": 70}])
    old = yardcp.solve(one_line())
    assert yardcp.replan(today, old, 40).status == "infeasible"
    assert yardcp.replan(today, old, 40, best_effort=True).overruns == (
        yardcp.Overrun(batch="B", field="deadline", by=20),
    )


def test_a_plan_with_another_start_is_shifted():
    old = yardcp.solve(one_line(start="2026-03-20 18:00"))
    today = one_line({"arrival": 60}, {"arrival": 90}, start="2026-03-20 17:00")
    new = yardcp.replan(today, old, 100)
    assert (new.objective, new.changes, new.batches[0].steps[0].enter) == (190, (), 60)


def test_a_forgotten_closure_draws_a_warning():
    old = yardcp.solve(one_line(closures=[{"resource": "D", "start": 100, "end": 200}]))
    assert "D" in yardcp.replan(one_line(), old, 10).warnings[0]


def test_news_of_a_much_later_batch_moves_nothing():
    instance = yardcp.example("busy-010-no-wait")
    old = yardcp.solve(instance, workers=1)
    new = yardcp.replan(instance.replace(batches=[*instance.batches, {"id": "late", "arrival": 5000}]), old, 30)
    assert [(change.batch, change.change) for change in new.changes] == [("late", "added")]


def test_with_no_time_a_valid_old_plan_is_kept():
    instance = yardcp.example("busy-280-no-wait")
    old = yardcp.solve(instance, method="greedy")
    assert yardcp.replan(instance, old, 100, time_limit=0.001).objective == old.objective


@pytest.mark.parametrize("lang", ["en", "pt"])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_orders_read_back_whole(tmp_path, suffix, lang):
    job = {"resource": "T", "start": 0, "end": 300, "duration": 15}
    instance = one_line(start="2026-03-20 23:00", closures=[job, {"resource": "P", "start": 400, "end": 420}])
    plan, path = yardcp.solve(instance), tmp_path / f"orders{suffix}"
    yardcp.report(instance, plan, path, lang=lang)
    fewer = instance.replace(batches=instance.batches[:1])
    for today in (instance, fewer):
        back = yardcp.load_plan(path, today)
        assert (back.closures, back.closed, back.start) == (plan.closures, plan.closed, plan.start)
        assert [batch.steps for batch in back.batches] == [batch.steps for batch in plan.batches]
    assert [(change.batch, change.change) for change in yardcp.replan(fewer, back, 0).changes] == [("B", "removed")]


def test_an_edited_finish_is_named(tmp_path):
    instance, path = one_line(start="18:00"), tmp_path / "orders.csv"
    yardcp.report(instance, yardcp.solve(instance), path)
    path.write_text(path.read_text(encoding="utf-8").replace("20:20", "20:00", 1), encoding="utf-8")
    with pytest.warns(yardcp.InputWarning, match="row 3.*the finish is 20:00"):
        assert not yardcp.check(instance, yardcp.load_plan(path, instance)).valid


def test_a_train_that_has_not_come_has_not_entered():
    new = yardcp.replan(forked().replace(batches=[{"id": "L1", "arrival": 40}]), FORKED_PLAN, 20)
    assert new.batches[0].steps[0].enter == 40


def test_a_train_that_came_after_its_planned_entry_is_named():
    new = yardcp.replan(forked().replace(batches=[{"id": "L1", "arrival": 5}]), FORKED_PLAN, 20)
    assert "L1" in new.warnings[0]


def test_ties_go_to_the_old_routes():
    instance = yardcp.example("tubarao-01")
    old = yardcp.solve(instance, method="milp-compact")
    new = yardcp.replan(instance.replace(batches=instance.batches[1:]), old, 0)
    assert [(change.batch, change.change) for change in new.changes] == [("L1", "removed")]


def test_a_plan_from_another_yard_is_refused():
    with pytest.raises(yardcp.InputError, match="L1 is under way"):
        yardcp.replan(yardcp.Instance(**two_batches()), FORKED_PLAN, 20)


def test_compare_names_the_batch_that_loses():
    own = [
        planned("L1", "R1", ("t1", "t2", "VV1"), (0, 10, 25, 85)),
        planned("L2", "R1", ("t1", "t2", "VV1"), (60, 70, 85, 145)),
    ]
    comparison = yardcp.compare(yardcp.Instance(**two_batches()), yardcp.Plan(batches=own))
    assert (comparison.loss, [batch.loss for batch in comparison.batches]) == (35, [0, 35])
