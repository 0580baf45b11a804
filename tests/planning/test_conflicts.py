import pytest
from hypothesis import given

import yardcp
from tests.planning.test_solve import GENERATED
from tests.samples import random_instance, seeds, two_batches


def is_feasible_with_only(instance, items):
    kept = {(item.batch, item.field) for item in items}
    batches = [
        batch.replace(**{field: None for field in ("deadline", "max_entry_delay") if (batch.id, field) not in kept})
        for batch in instance.batches
    ]
    closures = [instance.closures[item.closure] for item in items if item.closure is not None]
    plan = yardcp.solve(instance.replace(batches=batches, closures=closures), method="chains", workers=1)
    assert plan.status in ("optimal", "infeasible")
    return plan.status == "optimal"


def assert_true_and_minimal(instance, plan):
    assert plan.conflict_minimal
    assert not is_feasible_with_only(instance, plan.conflict)
    for item in plan.conflict:
        assert (item.batch or instance.closures[item.closure].resource) in " ".join(plan.explanation)
        if item.field != "routes":
            assert is_feasible_with_only(instance, [other for other in plan.conflict if other != item])


@pytest.mark.parametrize(
    "case",
    [case for case in GENERATED if case["status"] == "infeasible"],
    ids=lambda case: case["instance"]["name"],
)
def test_generated_conflicts_are_true_and_minimal(case):
    instance = yardcp.Instance(**case["instance"])
    assert_true_and_minimal(instance, yardcp.solve(instance))


@given(seeds)
def test_random_conflicts_are_true_and_minimal(seed):
    instance = random_instance(seed, batches=4, strictness=3)
    if (plan := yardcp.solve(instance, workers=1)).status == "infeasible":
        assert_true_and_minimal(instance, plan)


def late_dumper():
    batches = [{"id": "L4", "arrival": 0, "dumpers": ["VV1"], "deadline": 210}]
    closures = [{"resource": "t6", "end": 30}, {"resource": "VV1", "end": 180}]
    return yardcp.Instance(**two_batches(start="18:00", batches=batches, closures=closures))


def test_the_sentences_say_what_clashes_and_what_would_help():
    assert yardcp.solve(late_dumper()).explanation == (
        "L4 must finish by 21:30, but VV1, its only dumper, is closed until 21:00.",
        "To clear this conflict, put back L4's deadline to 22:00 or later; or shorten or move the closure of VV1.",
    )


def test_advice_holds_against_every_closure():
    instance = late_dumper()
    instance = instance.replace(closures=[*instance.closures, {"resource": "VV1", "start": 230, "end": 300}])
    assert "deadline to 00:00" in yardcp.solve(instance).explanation[1]


def test_every_batch_with_no_route_is_named():
    batches = [{"id": name, "arrival": 0, "parking": ["t6"], "dumpers": ["VV1"]} for name in ("L1", "L2")]
    assert [item.batch for item in yardcp.solve(yardcp.Instance(**two_batches(batches=batches))).conflict] == [
        "L1",
        "L2",
    ]


def test_a_batch_with_no_route():
    plan = yardcp.solve(
        yardcp.Instance(**two_batches(batches=[{"id": "L1", "arrival": 0, "parking": ["t6"], "dumpers": ["VV1"]}]))
    )
    assert plan.conflict == (yardcp.Requirement(batch="L1", field="routes"),)
    assert "no route starts on t6 and ends at VV1" in plan.explanation[0]


def test_a_conflict_cut_short_is_marked():
    instance = yardcp.Instance(**two_batches(closures=[{"resource": "VV1"}, {"resource": "t6", "end": 5}]))

    class AfterTheProof:
        """Compiling asks once for each batch, and then the closed dumper is proof enough."""

        calls = 0

        def is_set(self):
            self.calls += 1
            return self.calls > len(instance.batches)

    plan = yardcp.solve(instance, stop=AfterTheProof())
    assert (plan.status, plan.conflict_minimal, len(plan.conflict)) == ("infeasible", False, 2)
