"""What has been released keeps working. The files in data/stored are never regenerated."""

from pathlib import Path

import yardcp

STORED = Path(__file__).parent / "data" / "stored"

RELEASED_NAMES = """
    Batch BatchLoss BenchRun Change Closure Comparison CriticalRow Criticality Disagreement Failure Fault
    InputError InputWarning Instance PlacedJob Plan PlannedBatch PlannedStep Progress Requirement Resource
    Route Scenario Step Verdict Wait Yard __version__ bench check compare convert critical example examples
    load load_plan load_scenarios replan report save schema solve solve_many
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
