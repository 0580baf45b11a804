"""The yard as it stands: batches under way, breaks, due times, tails, best effort and hand-overs."""

import pytest
from hypothesis import given, settings

import yardcp
from tests.exhaustive import least_sacrifice
from tests.samples import one_line, seeds, working_instance

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")

BROKEN_DUMPER = [{"resource": "D", "start": 40, "end": 70}]


@pytest.mark.parametrize("method", ["auto", "chains", "greedy"])
@pytest.mark.parametrize(
    ("instance", "cost"),
    [
        (one_line(), 190),
        (one_line({"at": "D", "since": 20}, {"at": "P", "since": 30}, now=40, closures=BROKEN_DUMPER), 250),
        (one_line({"finished": 60}, {"at": "P", "since": 30}, now=62), 163),
        (one_line({"at": "D", "remaining": 35}, {"at": "T", "since": 70}, now=75), 250),
        (one_line(b=None, closures=[{"resource": "D", "start": 50, "end": 65}]), 125),
        (one_line(b=None, closures=[{"resource": "D", "start": 50, "end": 65, "pause": True}]), 95),
        (one_line({"due": 100}, {"arrival": 0, "due": 100}), 620),
        (one_line({"depart_at": 25}, None), 95),
        (one_line({"length": 600}, {"length": 600}, tails=True), 200),
    ],
)
def test_worked_examples(instance, cost, method):
    assert yardcp.solve(instance, method=method).objective == cost


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [({"at": "T"}, {"at": "T"}, "T"), ({"at": "T", "since": 50}, {}, "since"), ({"finished": 50}, {}, "finished")],
)
def test_facts_that_contradict_each_other_are_refused(a, b, words):
    with pytest.raises(ValueError, match=words):
        one_line(a, b, now=40)


def test_a_job_that_no_longer_fits_is_passed_over_with_a_warning():
    plan = yardcp.solve(one_line(now=40, closures=[{"resource": "T", "end": 50, "duration": 20}]))
    assert (plan.status, plan.closures, len(plan.warnings)) == ("optimal", (), 1)


def assert_declares_its_faults(instance, plan):
    declared = [(batch, "missing-batch") for batch in plan.left_out]
    declared += [(overrun.batch, overrun.field.replace("_", "-")) for overrun in plan.overruns]
    assert sorted((fault.batches[0], fault.rule) for fault in yardcp.check(instance, plan).faults) == sorted(declared)


@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_best_effort_gives_up_no_more_than_exhaustive_search(seed):
    instance = working_instance(seed, in_mid_shift=False, batches=2 + (seed % 4 == 0), strictness=4)
    plan, strict = (yardcp.solve(instance, workers=1, best_effort=flag) for flag in (True, False))
    if strict.status != "infeasible":
        assert (plan.status, plan.batches) == (strict.status, strict.batches)
        return
    assert (plan.status, plan.sacrifice_proved, plan.conflict) == ("best-effort", True, strict.conflict)
    assert_declares_its_faults(instance, plan)
    horizon = max(10, *(batch.steps[-1].leave for batch in plan.batches), 0)
    overrun = sum(one.by for one in plan.overruns)
    assert (len(plan.left_out), overrun, plan.objective) == least_sacrifice(instance, horizon)


@given(seeds)
def test_best_effort_always_gives_a_plan(seed):
    instance = working_instance(seed, batches=5, strictness=2)
    plan = yardcp.solve(instance, workers=1, best_effort=True)
    assert plan.status in ("optimal", "best-effort")
    if plan.status == "best-effort":
        assert_declares_its_faults(instance, plan)


def test_a_batch_that_is_left_out_keeps_its_place():
    plan = yardcp.solve(one_line({"at": "T", "dumpers": ["P"]}, now=15), best_effort=True)
    assert (plan.left_out, plan.batches) == (("A", "B"), ())


def test_a_handover_survives_a_workbook(tmp_path):
    instance = one_line({"length": 600}, {"length": 600}, tails=True, start="2026-03-20 23:30")
    following = yardcp.handover(instance, yardcp.solve(instance), 50)
    assert (following.start, following.batches[0].at, following.batches[0].remaining) == ("2026-03-21T00:20", "D", 30)
    yardcp.save(following, tmp_path / "next.xlsx", lang="pt")
    assert yardcp.load(tmp_path / "next.xlsx") == following.replace(name="next")


def test_clock_times_follow_daylight_saving(tmp_path):
    yardcp.save(one_line(), tmp_path / "yard.json")
    (tmp_path / "trains.csv").write_text("id,arrival\nA,01:45\nB,03:15\n")
    options = {"yard": tmp_path / "yard.json", "start": "2026-03-29 01:00", "time_zone": "Europe/Paris"}
    assert [batch.arrival for batch in yardcp.load(tmp_path / "trains.csv", **options).batches] == [45, 75]


def test_what_came_before_the_start_is_negative(tmp_path):
    yardcp.save(one_line(), tmp_path / "yard.json")
    (tmp_path / "trains.csv").write_text("id,arrival\nA,2026-03-20 17:30\n")
    instance = yardcp.load(tmp_path / "trains.csv", yard=tmp_path / "yard.json", start="2026-03-20 18:00")
    assert (instance.batches[0].arrival, yardcp.solve(instance).objective) == (-30, 110)


@pytest.mark.parametrize("method", ["auto", "chains"])
@pytest.mark.parametrize("tails", [False, True])
@pytest.mark.parametrize("closure", [{"end": 300}, {}, {"end": 300, "pause": True}, {"start": 45, "end": 300}])
def test_nothing_stops_a_batch_that_is_being_pulled_off(closure, tails, method):
    a = {"at": "D", "remaining": 15, "pulled_off": True, "length": 600}
    today = one_line(a, None, tails, now=40, closures=[{"resource": "D", "start": 30} | closure])
    plan = yardcp.solve(today, method=method)
    assert (plan.status, plan.objective) == ("optimal", 55)


def test_only_a_batch_at_a_dumper_is_pulled_off():
    with pytest.raises(yardcp.InputError, match="at a dumper"):
        one_line({"at": "T", "pulled_off": True})
