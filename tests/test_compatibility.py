"""What has been released keeps working. The files in data/stored are never regenerated."""

import shutil
from pathlib import Path

import pytest

import yardcp

STORED = Path(__file__).parent / "data" / "stored"

RELEASED_NAMES = """
    Batch BatchLoss BenchRun Change Closure Comparison CriticalRow Criticality Disagreement Failure Fault
    InputError InputWarning Instance PlacedJob Plan PlannedBatch PlannedStep Progress Requirement Resource
    Route Scenario Step Verdict Wait Yard __version__ bench check compare convert critical example examples
    load load_plan load_scenarios replan report save schema solve solve_many
    Overrun Owed Position export handover import_map
"""


def test_public_names():
    assert set(RELEASED_NAMES.split()) <= set(yardcp.__all__) <= set(dir(yardcp))


def test_stored_files_open_whole():
    instance = yardcp.load(STORED / "instance-1.json")
    assert yardcp.load(STORED / "instance-1.xlsx") == instance
    plan = yardcp.load_plan(STORED / "plan-1.json")
    verdict = yardcp.check(instance, plan)
    assert (verdict.valid, verdict.objective, plan.status) == (True, 584, "optimal")
    assert sum(wait.end - wait.start for batch in plan.batches for wait in batch.waits) == 61


@pytest.mark.parametrize("name", ["replan-2.json", "orders-2.csv", "orders-2.xlsx"])
def test_stored_orders_in_mid_shift_hold_and_can_be_worked_on(name):
    today, warnings = yardcp.load(STORED / "midshift-2.json"), []
    orders = yardcp.load_plan(STORED / name, today, on_warning=warnings.append)
    verdict = yardcp.check(today, orders)
    assert (verdict.valid, verdict.objective, warnings) == (True, 711, [])
    later = yardcp.replan(today, orders, 100, workers=1, on_warning=warnings.append)
    assert (later.status, later.objective, later.changes) == ("optimal", 711, ())
    night = yardcp.handover(today, orders, 130, on_warning=warnings.append)
    assert [batch.at for batch in night.batches] == ["D2", "D1", "P2", None]


def test_a_stored_first_plan_is_planned_again():
    today, first = yardcp.load(STORED / "midshift-2.json"), yardcp.load_plan(STORED / "first-plan-2.json")
    assert yardcp.replan(today, first, 45, workers=1, on_warning=print).objective <= 711


def test_a_stored_handover_means_what_it_meant():
    night = yardcp.load(STORED / "handover-2.json")
    assert yardcp.load(STORED / "handover-2.xlsx") == night
    assert yardcp.check(night, yardcp.load_plan(STORED / "night-plan-2.json")).valid
    assert yardcp.solve(night, workers=1).objective == 506


def test_a_stored_desk_goes_on_from_where_it_was(tmp_path):
    with yardcp.Desk(shutil.copy(STORED / "shift-3.desk", tmp_path), workers=1) as desk:
        desk.wait()
        kinds = ["issue", "news", "issue", "handover", "news", "issue", "news", "undo", "news"]
        assert [entry["kind"] for entry in desk.log()] == kinds
        assert [entry["revision"] for entry in desk.log() if entry["undone"]] == [7]
        assert (desk.instance.start, desk.now, desk.instance.batches[-1].arrival) == ("19:00", 10, 200)
        assert (desk.orders.objective, desk.proposal.objective) == (880, 775)
        for _entry in range(4):
            desk.undo()
        assert (desk.instance.start, desk.now, len(desk.instance.batches)) == ("18:00", 40, 5)


@pytest.mark.parametrize(
    ("name", "costs", "news", "now", "cost"),
    [
        ("midshift-4.desk", (933, 968), {"closure": "fault", "set": {"end": 105}}, 120, 993),
        ("handed-over-4.desk", (1082, None), {"batch": "L6", "set": {"arrival": 60}}, 18, 1042),
    ],
)
def test_a_stored_desk_goes_on_to_the_costs_that_its_release_gave(tmp_path, name, costs, news, now, cost):
    with yardcp.Desk(shutil.copy(STORED / name, tmp_path), workers=1) as desk:
        desk.wait()
        assert (desk.orders.objective, desk.proposal and desk.proposal.objective) == costs
        desk.tell([news], now)
        desk.wait()
        assert (desk.proposal.status, desk.proposal.objective) == ("optimal", cost)


@pytest.mark.parametrize("name", ["replan-4.json", "orders-4.csv"])
def test_a_stored_replan_goes_on_to_the_costs_that_its_release_gave(name):
    today = yardcp.load(STORED / "midshift-4.json")
    orders = yardcp.load_plan(STORED / name, today)
    assert yardcp.check(today, orders).valid
    assert yardcp.replan(today, orders, 130, workers=1, on_warning=pytest.fail).objective == 632
    tidied = today.replace(batches=[batch for batch in today.batches if batch.id != "L2"])
    assert yardcp.replan(tidied, orders, 120, workers=1, on_warning=pytest.fail).objective == 513


def test_wrong_news_in_a_stored_replan_can_still_be_taken_back():
    today, mistyped = yardcp.load(STORED / "midshift-4.json"), yardcp.load_plan(STORED / "mistyped-4.json")
    assert (mistyped.objective, yardcp.replan(today, mistyped, 105, workers=1, on_warning=print).objective) == (
        597,
        632,
    )


def test_a_stored_replan_after_a_hand_over_goes_on_to_the_same_cost():
    night, orders = yardcp.load(STORED / "handover-4.json"), yardcp.load_plan(STORED / "night-replan-4.json")
    late = night.replace(batches=[one.replace(arrival=100) if one.id == "L5" else one for one in night.batches])
    assert (orders.objective, yardcp.replan(late, orders, 40, workers=1, on_warning=print).objective) == (632, 639)


def test_a_stored_hand_over_loses_nothing_now(tmp_path):
    with yardcp.Desk(shutil.copy(STORED / "handed-over-4.desk", tmp_path), workers=1) as desk:
        assert [shift["finished"] for shift in desk.figures()] == [["L1"], ["L4"]]
        desk.tell([{"closure": "belt", "set": {"end": 30}}, {"closure": "fault", "set": {"end": -80}}], 15)
        assert [(one.resource, one.end) for one in desk.instance.closures] == [("VV2", 120), ("VV1", 30)]
