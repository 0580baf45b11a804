import pytest
from hypothesis import given, strategies

import yardcp
from tests.samples import planned, random_instance, seeds, two_batches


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
    assert new.changes == (
        yardcp.Change(batch="L1", change="rerouted", old_route="R1", new_route="R2", old_finish=90, new_finish=100),
    )


def test_a_locked_route_cannot_be_switched_and_the_plan_says_why():
    today = forked(closures=FAILURE, movement="route-lock")
    assert yardcp.replan(today, FORKED_PLAN, 10).objective == 100
    new = yardcp.replan(today, FORKED_PLAN, 20)
    assert new.conflict == (yardcp.Requirement(closure=0), yardcp.Requirement(batch="L1", field="past"))
    assert "L1 has been on t2 since minute 10" in new.explanation[0]
    assert "closure of VV1" in new.explanation[1]


@pytest.mark.parametrize(("now", "deadline", "halting_helps"), [(20, None, True), (5, 100, False)])
def test_halting_is_advised_only_where_it_helps(now, deadline, halting_helps):
    today = forked(closures=[{"resource": "VV1", "start": 20, "end": 50}])
    today = today.replace(batches=[{"id": "L1", "arrival": 0, "dumpers": ["VV1"], "deadline": deadline}])
    # Wherever it halts until VV1 opens at 50, it finishes at 110.
    remedy = yardcp.replan(today, FORKED_PLAN, now).explanation[1]
    assert ("let L1 halt" in remedy) == halting_helps


def test_a_train_that_has_not_come_has_not_entered():
    new = yardcp.replan(forked().replace(batches=[{"id": "L1", "arrival": 40}]), FORKED_PLAN, 20)
    assert new.batches[0].steps[0].enter == 40


def test_a_train_that_came_late_at_an_unknown_place_is_not_guessed_at():
    new = yardcp.replan(forked().replace(batches=[{"id": "L1", "arrival": 5}]), FORKED_PLAN, 20)
    assert "arrives only at minute 5" in new.explanation[0]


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
