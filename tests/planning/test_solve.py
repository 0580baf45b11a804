import gc
import json
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given

import yardcp
from tests.conftest import ROOT
from tests.samples import random_instance, seeds, two_batches
from yardcp.solver import finishing

CASES = os.environ.get("YARDCP_CASES", ROOT / "tests" / "data" / "generated.jsonl")
GENERATED = [json.loads(line) for line in Path(CASES).read_text().splitlines()]
PAPER = {7: 1665} | dict.fromkeys((1, 2, 3, 4, 14, 16, 19, 20), 1500)


@pytest.mark.parametrize("movement", ["no-wait", "free"])
@pytest.mark.parametrize("number", range(1, 21))
def test_the_papers_scenarios(number, movement):
    plan = yardcp.solve(yardcp.example(f"tubarao-{number:02}").replace(movement=movement))
    assert (plan.status, plan.objective) == ("optimal", PAPER.get(number, 1515))


@pytest.mark.parametrize(
    ("name", "movement", "optimum"),
    [
        ("tubarao-01", "route-lock", 1860),
        ("tubarao-07", "route-lock", 3945),
        ("busy-010-blocking", "blocking", 1206),
        ("busy-010-route-lock", "route-lock", 1265),
        ("throat-010-no-wait", "no-wait", 1588),
    ],
)
def test_known_optima(name, movement, optimum):
    plan = yardcp.solve(yardcp.example(name).replace(movement=movement), time_limit=120)
    assert (plan.status, plan.objective, plan.bound) == ("optimal", optimum, optimum)


@pytest.mark.parametrize("method", ["auto", "chains"])
@pytest.mark.parametrize("case", GENERATED, ids=lambda case: case["instance"]["name"])
def test_generated_cases_with_values_from_other_models(case, method):
    plan = yardcp.solve(yardcp.Instance(**case["instance"]), method=method, workers=1)
    assert (plan.status, plan.objective) == (case["status"], case.get("objective"))


def test_a_batch_waits_on_its_parking_track_and_the_plan_says_behind_whom():
    plan = yardcp.solve(yardcp.Instance(**two_batches(shift_length=100)))
    second = plan.batches[1]
    assert (plan.objective, second.steps[0].enter, second.wait, plan.finished_after_shift) == (
        190,
        5,
        10,
        ("L2",),
    )
    assert second.waits == (
        yardcp.Wait(start=15, end=25, where="on", at="t6", cause="batch", resource="t2", batch="L1"),
    )


@given(seeds)
def test_no_batch_could_enter_sooner_and_every_wait_has_a_cause(seed):
    instance = random_instance(seed, batches=5, strictness=0.3)
    plan = yardcp.solve(instance, workers=1)
    for index, batch in enumerate(plan.batches):
        assert sum(wait.end - wait.start for wait in batch.waits) == batch.wait
        assert all(wait.cause != "none" for wait in batch.waits)
        sooner = batch.replace(steps=[batch.steps[0].replace(enter=batch.steps[0].enter - 1), *batch.steps[1:]])
        moved = plan.replace(batches=[*plan.batches[:index], sooner, *plan.batches[index + 1 :]])
        assert not yardcp.check(instance, moved).valid


def test_a_maintenance_job_goes_where_it_costs_nothing():
    # L1 holds VV1 from 25 to 85, so in the window from 20 to 120 a job of 30 fits only after it.
    plan = yardcp.solve(
        yardcp.Instance(**two_batches(closures=[{"resource": "VV1", "start": 20, "end": 120, "duration": 30}]))
    )
    assert plan.objective == 190
    assert 85 <= plan.closures[0].start <= 90


@pytest.mark.parametrize("method", ["auto", "chains", "greedy", "milp", "milp-compact"])
def test_no_batches(method):
    plan = yardcp.solve(yardcp.Instance(**two_batches(batches=[])), method=method)
    assert (plan.status, plan.objective, plan.batches) == ("optimal", 0, ())


def test_arrivals_a_year_apart_in_seconds():
    pair, year = two_batches()["batches"], 31_536_001
    batches = [one | {"id": f"{one['id']}-{n}", "arrival": one["arrival"] + n * year} for n in range(8) for one in pair]
    plan = yardcp.solve(yardcp.Instance(**two_batches(batches=batches, time_unit="second")))
    assert (plan.status, plan.objective) == ("optimal", 8 * 190)


def test_durations_of_years_need_no_grid_of_years():
    data = two_batches()
    for resource in data["yard"]["resources"]:
        resource["duration"] *= 10**7
    # L2 still waits for t2, now from 5 after L1's start: 85 + 110 in units of 10**7, less its arrival.
    assert yardcp.solve(yardcp.Instance(**data)).bound == 195 * 10**7 - 5


def test_a_stop_returns_the_best_plan_so_far():
    stop, instance = threading.Event(), yardcp.example("busy-280-no-wait")
    plan = yardcp.solve(instance, time_limit=600, stop=stop, on_progress=lambda state: state.objective and stop.set())
    assert plan.status == "feasible"
    assert yardcp.check(instance, plan).objective == plan.objective


def test_no_time_gives_unknown():
    plan = yardcp.solve(yardcp.example("busy-280-no-wait"), time_limit=1e-6)
    assert (plan.status, plan.batches) == ("unknown", ())


def test_the_shift_with_every_rule_gets_a_plan_and_a_new_plan():
    instance = yardcp.example("busy-040-all-rules")
    plan = yardcp.solve(instance, effort=1500)
    today = instance.replace(batches=[*instance.batches[:-1], instance.batches[-1].replace(arrival=1000)])
    assert yardcp.check(instance, plan).valid
    assert yardcp.check(today, yardcp.replan(today, plan, 300, effort=1500)).valid


def test_threads_repeat_one_another_print_nothing_and_leave_signals_alone(capfd):
    instance, handler = yardcp.example("busy-010-route-lock"), signal.getsignal(signal.SIGINT)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: yardcp.solve(instance, workers=1, seed=3, time_limit=120), range(2))
    assert first.batches == second.batches
    assert signal.getsignal(signal.SIGINT) is handler
    assert capfd.readouterr() == ("", "")


def test_a_plan_that_fails_the_checker_is_never_returned(monkeypatch):
    honest = finishing.as_plan
    instance = yardcp.Instance(**two_batches())
    old = yardcp.solve(instance)

    def astray(*given):
        plan = honest(*given)
        return plan.replace(batches=[batch.replace(route="nowhere") for batch in plan.batches])

    monkeypatch.setattr(finishing, "as_plan", astray)
    with pytest.raises(RuntimeError, match="route nowhere, which the yard lacks"):
        yardcp.solve(instance)
    late = instance.replace(batches=[batch.replace(arrival=batch.arrival + 5) for batch in instance.batches])
    with pytest.raises(RuntimeError, match="route nowhere, which the yard lacks"):
        yardcp.replan(late, old, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": 0},
        {"time_limit": float("nan")},
        {"effort": 0},
        {"effort": 1.5},
        {"workers": 0},
        {"method": "best"},
    ],
)
def test_bad_options(options):
    with pytest.raises(yardcp.InputError):
        yardcp.solve(yardcp.example("small"), **options)


def test_a_solve_leaves_the_garbage_collector_as_it_was():
    before, during = gc.get_threshold(), set()
    yardcp.solve(yardcp.example("small"), on_progress=lambda _progress: during.add(gc.get_threshold()[0]))
    assert min(during) > before[0]
    assert gc.get_threshold() == before
