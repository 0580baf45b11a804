"""With one worker, an effort gives the same plan however fast the machine is, or says that time ran out first."""

import itertools
import time

import pytest

import yardcp
from benchmarks.generate import shift_of_trains, working_shift
from yardcp.solver.run import budget

COUNTED = {"workers": 1, "time_limit": 10**6}
CREWS = working_shift("crews", 30, 3)


def without_seconds(plan):
    return plan.model_copy(update={"seconds": None})


def impossible():
    day = working_shift("ships", 14, 1)
    return day.replace(batches=[batch.replace(deadline=batch.arrival + 130) for batch in day.batches])


def replanned(effort):
    old = yardcp.solve(CREWS, effort=50, **COUNTED)
    late = CREWS.replace(batches=[one.replace(arrival=one.arrival + 70 * (one.id == "L9")) for one in CREWS.batches])
    return yardcp.replan(late, old, 60, change_cost=5, freeze=30, effort=effort, **COUNTED)


SOLVES = {
    "changeovers": lambda: yardcp.solve(CREWS, effort=400, **COUNTED),
    "twins": lambda: yardcp.solve(shift_of_trains(40), effort=300, **COUNTED),
    "chains": lambda: yardcp.solve(working_shift("crews", 5, 1), method="chains", effort=600, **COUNTED),
    "best effort": lambda: yardcp.solve(impossible(), best_effort=True, effort=1000, **COUNTED),
    "replan": lambda: replanned(300),
}


@pytest.mark.parametrize("name", SOLVES)
def test_a_machine_that_seems_a_hundred_times_slower_gives_the_same_plan(name, monkeypatch):
    plan = SOLVES[name]()
    assert plan.status in ("feasible", "best-effort")  # A proof would repeat whatever ended the search.
    assert not plan.cut_short

    class SlowMachine:
        began = time.monotonic()

        def monotonic(self):
            return self.began + 100 * (time.monotonic() - self.began)

    monkeypatch.setattr(budget, "time", SlowMachine())
    assert without_seconds(SOLVES[name]()) == without_seconds(plan)


def test_more_effort_goes_further():
    plans = [yardcp.solve(CREWS, effort=effort, **COUNTED) for effort in (1, 100, 800)]
    assert all(more.gap < less.gap for less, more in itertools.pairwise(plans))
    assert plans[0].objective == yardcp.solve(CREWS, method="greedy").objective


def test_a_plan_that_the_time_limit_cut_short_says_so(cli, tmp_path):
    yardcp.save(working_shift("crews", 120, 1), tmp_path / "day.json")
    result = cli("solve", "day.json", "--effort", 10**7, "--time-limit", 2, "--workers", 1, "-o", "plan.json")
    plan = yardcp.load_plan(tmp_path / "plan.json")
    assert plan.cut_short
    assert "time limit" in plan.warnings[-1]
    assert "another run may give another plan" in " ".join(result.stderr.split())


def test_an_effort_far_past_the_time_limit_still_gets_the_time():
    day = yardcp.example("busy-010-route-lock")
    assert yardcp.solve(day, effort=10**10, time_limit=60, workers=1).status == "optimal"


def test_without_an_effort_the_time_limit_cuts_nothing_short():
    assert not yardcp.solve(CREWS, time_limit=0.2).cut_short


def test_every_command_that_solves_heeds_the_effort(cli, tmp_path):
    yardcp.save(CREWS, tmp_path / "day.json")
    options, plan = ("--effort", 1, "--workers", 1), yardcp.solve(CREWS, effort=1, **COUNTED)
    yardcp.save(plan, tmp_path / "plan.json")
    assert [one["objective"] for one in cli.json("solve", "day.json", "day.json", *options)][-1] == plan.objective
    assert cli.json("bench", "day.json", "--method", "auto", *options)[0]["objective"] == plan.objective
    (replan,) = cli.json("replan", "day.json", "plan.json", "--now", 0, *options)
    (check,) = cli.json("check", "day.json", "plan.json", "--compare", *options)
    rows = cli.json("critical", "day.json", "--kind", "dumper", "--jobs", 1, *options)
    assert replan["bound"] == check["best"]["bound"] == plan.bound
    study = yardcp.critical(CREWS, kind="dumper", effort=1, **COUNTED)
    assert study.baseline.bound == plan.bound
    assert rows[0]["bound"] == study.rows[0].bound


def test_a_resumed_run_keeps_only_what_had_the_same_effort(cli, tmp_path):
    yardcp.save(CREWS, tmp_path / "day.json")
    left = [cli("solve", "day.json", "--out", "out", "--resume", "--effort", effort).stderr for effort in (1, 1, 2)]
    assert ["1 of 1 left" in text for text in left] == [True, False, True]
