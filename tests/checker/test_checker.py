"""Each rule, broken on its own."""

import re

import pytest
from hypothesis import given, strategies

import yardcp
from tests.conftest import ROOT
from tests.samples import planned, random_instance, seeds, two_batches
from yardcp.files.examples import COMPANIONS

R1, R2 = ("t1", "t2", "VV1"), ("t6", "t2", "VV2")
L1, L2 = planned("L1", "R1", R1, (0, 10, 25, 85)), planned("L2", "R2", R2, (5, 25, 40, 110))


def variant(second=None, resources=None, yard=None, **changes):
    data = two_batches(**changes)
    data["batches"][0]["product"] = "fines"
    data["batches"][1] |= second or {}
    data["yard"] |= yard or {}
    for resource in data["yard"]["resources"]:
        resource |= (resources or {}).get(resource["id"], {})
    return data


def swapping(**changes):
    routes = [{"id": "R1", "steps": ["t1", "t6"]}, {"id": "R2", "steps": ["t6", "t1"]}]
    return variant(yard={"routes": routes}, batches=[{"id": "L1", "arrival": 0}, {"id": "L2", "arrival": 0}], **changes)


SWAP = [planned("L1", "R1", ("t1", "t6"), (0, 10, 20)), planned("L2", "R2", ("t6", "t1"), (0, 10, 20))]
GAP = L2 | {"steps": [{"resource": "t6", "enter": 5, "leave": 15}, *L2["steps"][1:]]}
ON_ONE_LINE = [{"id": "L2", "arrival": 0, "line": "x"}, {"id": "L1", "arrival": 0, "line": "x"}]

BROKEN = [
    ("missing-batch", variant(), [L1]),
    ("repeated-batch", variant(), [L1, L2, L2]),
    ("unknown-batch", variant(), [L1, L2, L2 | {"id": "L9"}]),
    ("unknown-route", variant(), [L1, L2 | {"route": "R9"}]),
    ("wrong-steps", variant(), [L1, L2 | {"route": "R1"}]),
    ("parking", variant({"parking": ["t1"]}), [L1, L2]),
    ("dumper", variant({"dumpers": ["VV1"]}), [L1, L2]),
    ("route", variant({"routes": ["R1"]}), [L1, L2]),
    (
        "length",
        variant({"length": 9}, {"t6": {"length": 8}}),
        [L1, planned("L2", "R2", R2, (15, 25, 40, 110))],
    ),
    ("arrival", variant({"arrival": 6}), [L1, L2]),
    ("max-entry-delay", variant({"arrival": 0, "max_entry_delay": 4}), [L1, L2]),
    ("depart-after", variant({"depart_after": 26}), [L1, L2]),
    ("deadline", variant({"deadline": 109}), [L1, L2]),
    ("duration", variant({"durations": {"VV2": 71}}), [L1, L2]),
    ("halt", variant(resources={"t6": {"stop": False}}), [L1, L2]),
    ("halt", variant(movement="free"), [L1, L2]),
    ("halt", variant(movement="blocking"), [L1, planned("L2", "R2", R2, (5, 25, 40, 111))]),
    (
        "halt",
        variant({"length": 9}, {"t2": {"length": 8}}, movement="blocking"),
        [L1, planned("L2", "R2", R2, (5, 25, 41, 111))],
    ),
    ("continuity", variant(), [L1, GAP]),
    ("maintenance", variant(closures=[{"resource": "t1", "end": 90, "duration": 5}]), [L1, L2]),
    ("capacity", variant(), [L1, planned("L2", "R2", R2, (5, 24, 39, 109))]),
    ("capacity", variant(resources={"t2": {"clearance": 1}}), [L1, L2]),
    ("capacity", variant(resources={"t1": {"also_holds": ["t6"]}}), [L1, L2]),
    ("changeover", variant({"product": "lump"}, {"t2": {"changeover": 1}}), [L1, L2]),
    ("closure", variant(closures=[{"resource": "VV2", "start": 109}]), [L1, L2]),
    ("locomotives", variant(yard={"locomotives": 1, "locomotive_return": 1}), [L1, L2]),
    ("now", variant(now=1), [L1, L2]),
    ("finished", variant({"arrival": -90, "finished": 0}), [L1, L2]),
    ("depart-at", variant({"depart_at": 24}), [L1, L2]),
    (
        "pause",
        variant(closures=[{"resource": "VV2", "start": 39, "end": 41, "pause": True}]),
        [L1, planned("L2", "R2", R2, (5, 25, 40, 111))],
    ),
    ("head-on", swapping(), SWAP),
    ("line", variant(batches=ON_ONE_LINE), [L1, L2]),
]


@pytest.mark.parametrize(("rule", "instance", "batches"), BROKEN, ids=[case[0] for case in BROKEN])
def test_one_broken_rule_gives_one_fault(rule, instance, batches):
    verdict = yardcp.check(yardcp.Instance(**instance), yardcp.Plan(batches=batches))
    assert [fault.rule for fault in verdict.faults] == [rule]


def test_every_rule_is_documented():
    rules = {case[0] for case in BROKEN}
    assert rules <= set(re.findall(r"`([a-z-]+)`", (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("instance", "batches"),
    [
        (variant({"deadline": 110, "depart_after": 25, "max_entry_delay": 0}), [L1, L2]),
        (variant(closures=[{"resource": "VV2", "start": 110}, {"resource": "VV2", "end": 40}]), [L1, L2]),
        (variant({"product": "fines"}, {"t2": {"changeover": 1}}, {"locomotives": 1}), [L1, L2]),
        (variant(movement="free"), [L1, GAP]),
        (swapping(allow_swaps=True), SWAP),
    ],
)
def test_plans_on_the_very_edge_are_valid(instance, batches):
    assert yardcp.check(yardcp.Instance(**instance), yardcp.Plan(batches=batches)).faults == ()


def test_route_lock_holds_a_track_from_the_departure():
    # Leaving t1 at 10 locks t2 at once, though the batch reaches it only at 20.
    data = variant(
        yard={"routes": [{"id": "R", "steps": ["t1", "t6", "t2", "VV1"]}]},
        closures=[{"resource": "t2", "end": 11}],
    )
    plan = yardcp.Plan(batches=[planned("L1", "R", ("t1", "t6", "t2", "VV1"), (0, 10, 20, 35, 95))])
    instance = yardcp.Instance(**data | {"batches": data["batches"][:1]})
    assert yardcp.check(instance, plan).valid
    (fault,) = yardcp.check(instance.replace(movement="route-lock"), plan).faults
    assert (fault.rule, fault.batches, fault.resource, fault.time) == ("closure", ("L1",), "t2", 10)


def test_a_huge_crowd_gets_faults_in_proportion_to_its_size():
    batches = [{"id": f"L{number}", "arrival": 0, "product": f"ore {number % 2}"} for number in range(1000)]
    data = two_batches(batches=batches)
    data["yard"]["resources"][3]["changeover"] = 5
    plan = yardcp.Plan(batches=[planned(batch["id"], "R1", R1, (0, 10, 25, 85)) for batch in batches])
    faults = yardcp.check(yardcp.Instance(**data), plan).faults
    assert sum(fault.rule == "capacity" for fault in faults) == 3 * 999
    assert len({fault.batches[1] for fault in faults if fault.rule == "changeover"}) == 999
    assert sum(len(fault.batches) for fault in faults) < 200 * len(batches)


def test_figure_3_costs_1500_whatever_the_plan_claims():
    plan = yardcp.load_plan(COMPANIONS["figure-3"]).replace(objective=1650)
    verdict = yardcp.check(yardcp.example("tubarao-01"), plan)
    assert (verdict.valid, verdict.objective) == (True, 1500)
    assert "1650" in verdict.warnings[0]


@given(seeds, strategies.integers(0, 3))
def test_any_batch_of_an_optimal_plan_moved_earlier_breaks_a_rule(seed, index):
    instance = random_instance(seed, batches=4, strictness=0.3).replace(objective="dwell")
    if batches := list(yardcp.solve(instance, workers=1).batches):
        steps = [step.replace(enter=step.enter - 1, leave=step.leave - 1) for step in batches[index].steps]
        batches[index] = batches[index].replace(steps=steps)
        jobs = yardcp.solve(instance, workers=1).closures
        faults = yardcp.check(instance, yardcp.Plan(batches=batches, closures=jobs)).faults
        assert any(batches[index].id in fault.batches for fault in faults)


@pytest.mark.parametrize(("package", "allowed"), [("model", {"model"}), ("checker", {"model", "checker"})])
def test_the_checker_stands_apart_from_the_solver(package, allowed):
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "yardcp" / package).glob("*.py"))
    assert set(re.findall(r"(?:from|import) yardcp\.(\w+)", source)) == allowed
