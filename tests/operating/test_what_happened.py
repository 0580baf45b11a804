"""The past is worked out by following the orders, and wrong news can be taken back."""

import csv

import pytest

import yardcp
from tests.samples import one_line

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")

BREAKDOWN = [{"resource": "D", "start": 70, "end": 100}]
LONG = {"length": 600}


def with_changeover(a=(), **changes):
    instance = one_line({"product": "x"} | dict(a), {"product": "y"}, **changes)
    resources = [one.replace(changeover=45 * (one.id == "D")) for one in instance.yard.resources]
    return instance.replace(yard=instance.yard.replace(resources=resources))


def two_ways(a=(), **changes):
    """A comes by P2, though the first route in the list is by P1."""
    resources = [{"id": name, "duration": 10} for name in ("P1", "P2", "T")]
    resources += [{"id": name, "duration": 60, "kind": "dumper"} for name in ("D", "E")]
    routes = [{"id": "R1", "steps": ["P1", "T", "D"]}, {"id": "R2", "steps": ["P2", "T", "D"]}]
    routes.append({"id": "back", "steps": ["T", {"resource": "P2", "duration": 1}, {"resource": "E", "duration": 5}]})
    batches = [{"id": "A", "arrival": 0, "parking": ["P2"], "due": 500} | dict(a)]
    return yardcp.Instance(yard={"resources": resources, "routes": routes}, batches=batches, **changes)


def times(plan, name):
    return [(step.enter, step.leave) for batch in plan.batches if batch.id == name for step in batch.steps]


def rows_of(instance, plan, tmp_path):
    yardcp.report(instance, plan, tmp_path / "orders.csv")
    return list(csv.DictReader((tmp_path / "orders.csv").read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.parametrize("method", ["auto", "chains"])
@pytest.mark.parametrize(
    ("first", "today", "now", "cost"),
    [
        *((one_line(), one_line(closures=BREAKDOWN), now, 250) for now in (60, 70, 85, 120)),
        (with_changeover(), with_changeover({"finished": 80}, now=82), 82, 235),
        (with_changeover(), with_changeover({"finished": 60}, now=62), 62, 195),
        *((one_line(LONG, LONG, True), one_line(LONG, LONG, True, closures=BREAKDOWN), now, 260) for now in (55, 70)),
    ],
)
def test_worked_examples(first, today, now, cost, method):
    new = yardcp.replan(today, yardcp.solve(first), now, method=method)
    assert (new.status, new.objective, yardcp.check(today, new).valid) == ("optimal", cost, True)
    assert yardcp.compare(today, new).loss == 0


def test_the_plan_lists_what_really_happened():
    new = yardcp.replan(one_line(closures=BREAKDOWN), yardcp.solve(one_line()), 120)
    assert (times(new, "A"), times(new, "B")) == ([(0, 10), (10, 20), (20, 110)], [(30, 70), (70, 110), (110, 170)])
    assert new.warnings[0] == "A was to leave D at minute 80, but D was closed"


def test_a_past_that_the_facts_rule_out_is_a_fault():
    late = yardcp.replan(one_line(), yardcp.solve(one_line()), 120)
    assert [fault.rule for fault in yardcp.check(one_line(closures=BREAKDOWN), late).faults][:2] == ["closure"] * 2


def test_a_reported_batch_keeps_the_way_that_it_came_in_plans_tables_and_the_next_shift(tmp_path):
    today = two_ways({"at": "D", "remaining": 50}, now=40)
    new = yardcp.replan(today, yardcp.solve(two_ways()), 40)
    night = yardcp.handover(today, new, 50)
    yardcp.save(night, tmp_path / "night.xlsx")
    night = yardcp.load(tmp_path / "night.xlsx")
    later = yardcp.replan(night, yardcp.solve(night), 5)
    assert [change.change for change in new.changes] == ["retimed"]
    for instance, plan, start in ((today, new, 0), (night, yardcp.solve(night), 50), (night, later, 50)):
        (row,) = rows_of(instance, plan, tmp_path)
        shown = [int(row[field]) + start for field in ("entry", "departure", "unloading", "finish", "due")]
        assert (row["route"], row["parking"], row["tracks"], shown) == ("R2", "P2", "P2 > T > D", [0, 10, 20, 90, 500])
        assert yardcp.check(instance, yardcp.load_plan(tmp_path / "orders.csv", instance, on_warning=pytest.fail)).valid


def test_a_handover_does_not_send_a_batch_back():
    night = yardcp.handover(two_ways(name="day"), yardcp.solve(two_ways()), 15)
    assert (yardcp.solve(night).batches[0].route, night.name) == ("R2", "")


def test_a_batch_in_the_place_of_a_reported_one_has_gone_on_or_comes_after():
    old = yardcp.solve(one_line())
    gone_on = yardcp.replan(one_line(b={"at": "D", "since": 65}, now=70), old, 70)
    assert times(gone_on, "A")[-1] == (20, 65)
    assert "B is reported in its place" in gone_on.warnings[0]
    overtaken = yardcp.replan(one_line(b={"arrival": 0, "at": "D", "since": 21}, now=30), old, 30)
    assert times(overtaken, "A")[-1] == (81, 141)


def test_a_late_train_waits_for_one_that_it_would_meet_head_on():
    resources = [{"id": name, "duration": 10} for name in "XYZ"]
    routes = [{"id": "east", "steps": list("XYZ")}, {"id": "west", "steps": list("ZYX")}]
    batches = [{"id": "E", "arrival": 0, "routes": ["east"]}, {"id": "W", "arrival": 30, "routes": ["west"]}]
    day = yardcp.Instance(yard={"resources": resources, "routes": routes}, batches=batches)
    late = day.replace(batches=[batches[0] | {"arrival": 35}, batches[1]])
    new = yardcp.replan(late, yardcp.solve(day), 70)
    assert (times(new, "W")[-1], times(new, "E")[0]) == ((50, 60), (60, 70))


def test_a_job_waits_for_a_batch_that_overstays_or_is_passed_over():
    def with_job(end, **facts):
        return one_line(facts, None, closures=[{"resource": "D", "start": 80, "end": end, "duration": 20}])

    old = yardcp.solve(with_job(200))
    assert yardcp.replan(with_job(200, durations={"D": 75}), old, 100).closures[0].start == 95
    shut_out = yardcp.replan(with_job(110, durations={"D": 75}), old, 50)
    assert (shut_out.status, shut_out.closures) == ("optimal", ())
    assert "passed over" in shut_out.warnings[0]


def test_an_earlier_now_is_warned_of_or_refused():
    at_90 = yardcp.replan(one_line(), yardcp.solve(one_line()), 90)
    assert "before the minute 90" in yardcp.replan(one_line(), at_90, 50).warnings[0]
    reported = yardcp.replan(one_line({"finished": 75}, now=90), at_90, 90)
    with pytest.raises(yardcp.InputError, match="report of A at minute 75"):
        yardcp.replan(one_line(), reported, 50)
    assert yardcp.replan(one_line(), reported, 80).past[0].steps[-1].leave == 75


@pytest.mark.parametrize(
    "mistake",
    [
        one_line({"arrival": 400}),
        one_line({"arrival": 25}),
        one_line(None),
        one_line(closures=[{"resource": "T", "start": 5, "end": 300}]),
        one_line({"durations": {"P": 100}}),
    ],
)
@pytest.mark.parametrize("through", ["orders.csv", "orders.json"])
def test_wrong_news_can_be_taken_back(mistake, through, tmp_path):
    old, path = yardcp.solve(one_line()), tmp_path / through
    wrong = yardcp.replan(mistake, yardcp.replan(mistake, old, 40), 42)
    yardcp.report(mistake, wrong, path) if through.endswith("csv") else yardcp.save(wrong, path)
    right = yardcp.replan(one_line(), yardcp.load_plan(path, one_line()), 45)
    assert (right.objective, times(right, "A")) == (190, times(old, "A"))
    assert times(yardcp.replan(one_line(), right, 50), "A") == times(old, "A")


def test_a_wrong_finish_is_taken_back_by_a_position():
    wrong = yardcp.replan(one_line({"finished": 25}, now=28), yardcp.solve(one_line()), 28)
    assert "still taken to have finished" in yardcp.replan(one_line(), wrong, 29).warnings[0]
    assert yardcp.replan(one_line({"at": "D"}, now=29), wrong, 29).objective == 190


def test_a_position_given_again_is_named_as_old_news():
    told = one_line({"at": "D", "remaining": 20}, now=70)
    first = yardcp.replan(told, yardcp.solve(one_line()), 70)
    again = yardcp.replan(told, first, 85)
    assert times(again, "A")[-1] == (20, 90)
    assert "taken as the news of minute 70" in again.warnings[0]
    assert times(yardcp.replan(one_line({"at": "D", "remaining": 21}, now=85), first, 85), "A") == [(85, 106)]


@pytest.mark.parametrize("now", [None, 50])
@pytest.mark.parametrize("facts", [{"finished": -500}, {"finished": 60}, {"at": "nowhere"}, {"since": 3}, {"at": "D"}])
def test_positions_are_held_to_the_rules_of_an_instance(facts, now):
    positions = [{"batch": "A", "now": 50} | facts, {"batch": "B", "now": 50, "at": "D"}]
    verdict = yardcp.check(one_line(), yardcp.Plan(batches=[], now=now, positions=positions))
    assert "position" in [fault.rule for fault in verdict.faults]
    assert verdict.objective is None


def test_an_impossible_deadline_troubles_no_other_batch_and_the_next_shift_is_warned():
    today = one_line(b={"deadline": 100})
    plan = yardcp.replan(today, yardcp.solve(one_line()), 15, best_effort=True)
    assert (plan.status, plan.warnings, plan.changes, plan.stands) == ("best-effort", (), (), ())
    with pytest.warns(yardcp.InputWarning, match="next shift is infeasible.*B .*must finish"):
        yardcp.handover(today, plan, 50)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_orders_read_back_in_silence_whatever_has_changed_since(tmp_path, suffix):
    first, path = one_line(b={"durations": {"D": 45}}), tmp_path / f"orders{suffix}"
    plan = yardcp.solve(first)
    yardcp.report(first, plan, path)
    for today in (one_line(b=None), one_line(), one_line(closures=[BREAKDOWN[0] | {"pause": True}])):
        back = yardcp.load_plan(path, today, on_warning=pytest.fail)
        assert [batch.steps for batch in back.batches] == [batch.steps for batch in plan.batches]


def test_the_orders_that_are_replaced_are_kept(cli, tmp_path):
    yardcp.save(one_line(), tmp_path / "day.json")
    cli("solve", "day.json", "-o", "orders.json")
    for number, now in ((1, 10), (2, 20)):
        before = (tmp_path / "orders.json").read_bytes()
        printed = cli("replan", "day.json", "orders.json", "--now", now, "-o", "orders.json").stderr
        assert (tmp_path / f"orders.before-{number}.json").read_bytes() == before
        assert f"orders.before-{number}.json" in printed


def test_a_milp_still_plans_again_under_free():
    old = yardcp.solve(one_line(movement="free"))
    assert yardcp.replan(one_line(movement="free", closures=BREAKDOWN), old, 75, method="milp").objective == 250


def test_best_effort_leaves_out_a_batch_that_shuts_out_a_job():
    closures = [{"resource": "D", "end": 50}, {"resource": "D", "end": 40, "duration": 10}]
    plan = yardcp.solve(one_line({"at": "D"}, None, closures=closures), best_effort=True)
    assert (plan.status, plan.left_out) == ("best-effort", ("A",))


def test_a_past_that_cannot_be_true_is_refused():
    past = [{"resource": "P"}, {"resource": "T"}, {"resource": "D"}]
    with pytest.raises(yardcp.InputError, match="no route leads there"):
        one_line({"at": "P", "past": past[1:2]})
    with pytest.raises(yardcp.InputError, match="A and B are all on T"):
        yardcp.solve(one_line(LONG | {"at": "D", "past": past}, LONG | {"arrival": 0, "at": "T"}, True))
    with pytest.raises(yardcp.InputError, match="still owed"):
        yardcp.solve(one_line({"at": "D", "past": past}, owed=[{"resource": "D", "until": 5}]))


def test_a_moving_batch_is_halted_only_if_no_plan_exists_otherwise():
    def with_urgent(**facts):
        urgent = {"id": "B", "arrival": 15, "routes": ["direct"], "weight": 9, "durations": {"D": 10}} | facts
        yard = one_line().yard
        yard = yard.replace(routes=[*yard.routes, {"id": "direct", "steps": ["D"]}])
        return yardcp.Instance(yard=yard, batches=[{"id": "A", "arrival": 0}, urgent])

    old = yardcp.solve(one_line(b=None))
    assert times(yardcp.replan(with_urgent(), old, 15), "A")[1] == (10, 20)
    halted = yardcp.replan(with_urgent(deadline=25), old, 15)
    assert times(halted, "A")[1] == (10, 25)
    assert "A is to stand on T until minute 25" in halted.warnings[0]


def test_deleting_a_finished_batch_leaves_the_past_that_it_caused():
    late = yardcp.replan(one_line({"finished": 110}, now=115), yardcp.solve(one_line()), 115)
    tidied = one_line().replace(batches=one_line().batches[1:])
    for now in (120, 125):
        late = yardcp.replan(tidied, late, now)
        assert (times(late, "B")[-1], late.warnings) == ((110, 170), ())


def with_dumper(instance, **facts):
    resources = [one.replace(**facts) if one.id == "D" else one for one in instance.yard.resources]
    return instance.replace(yard=instance.yard.replace(resources=resources))


@pytest.mark.parametrize("suffix", [".json", ".csv"])
@pytest.mark.parametrize(
    "day",
    [
        with_changeover(),
        with_dumper(one_line(), clearance=45),
        one_line().replace(yard=one_line().yard.replace(locomotives=1, locomotive_return=95)),
    ],
)
def test_a_deleted_row_still_owes_what_it_owed(tmp_path, day, suffix):
    orders, tidied, path = yardcp.solve(day), day.replace(batches=day.batches[1:]), tmp_path / f"orders{suffix}"
    for made_for, now in ((day, 83), (tidied, 90)):
        if suffix == ".json":
            yardcp.save(orders, path)
        else:
            yardcp.report(made_for, orders, path)
        old = yardcp.load_plan(path, made_for)
        assert yardcp.solve(yardcp.handover(tidied, old, now)).objective == 155
        orders = yardcp.replan(tidied, old, now)
        assert (times(orders, "B")[-1], orders.warnings) == ((125, 185), ())


def test_a_changeover_outlasts_a_batch_with_no_product():
    day = with_dumper(one_line({"product": "x"}, {"deadline": 140}), changeover=100)
    day = day.replace(batches=[*day.batches, {"id": "C", "arrival": 100, "product": "y"}])
    orders = yardcp.solve(day)
    assert times(yardcp.replan(day, orders, 90), "C")[-1] == (180, 240)
    assert times(yardcp.solve(yardcp.handover(day, orders, 90)), "C")[-1] == (90, 150)


def test_a_batch_that_has_left_its_track_does_not_take_it_again():
    waiting = {"arrival": -60, "product": "x", "at": "T", "since": -50, "done": -40}
    closures = [{"resource": "D", "start": 0, "end": 20}]
    night = one_line(waiting, {"arrival": 0, "product": "y"}, movement="free", closures=closures)
    resources = [one.replace(changeover=200 * (one.id == "T")) for one in night.yard.resources]
    night = night.replace(yard=night.yard.replace(resources=resources))
    orders = yardcp.solve(night)
    assert [yardcp.replan(night, orders, now).objective for now in (2, 75)] == [orders.objective] * 2


def test_a_missing_closure_that_is_over_is_warned_of():
    caught = yardcp.replan(one_line(closures=BREAKDOWN), yardcp.solve(one_line()), 75)
    assert "closure of D from minute 70 until minute 100" in yardcp.replan(one_line(), caught, 105).warnings[0]


def test_a_hand_over_takes_new_reports_as_replan_does(cli, tmp_path):
    orders = yardcp.replan(one_line(), yardcp.solve(one_line()), 30)
    for today in (
        one_line({"at": "D", "remaining": 9}),
        *(one_line({"at": "D", "remaining": 9}, now=now) for now in (60, 85)),
    ):
        first = yardcp.handover(today, orders, 85).batches[0]
        assert (first.id, first.at, first.remaining) == ("A", "D", 9)
    yardcp.save(orders, tmp_path / "orders.json")
    yardcp.save(one_line().model_copy(update={"batches": ()}), tmp_path / "yard.json")
    (tmp_path / "b.csv").write_text("batch,arrival,finished\nA,0,78\nB,0,\n")
    cli("handover", "b.csv", "orders.json", "--yard", "yard.json", "--now", 85, "-o", "night.json")
    assert [batch.id for batch in yardcp.load(tmp_path / "night.json").batches] == ["B"]


def test_the_next_shift_can_follow_the_last_ones_orders():
    day = one_line(start="18:00")
    orders = yardcp.solve(day)
    night = yardcp.handover(day, orders, 40)
    new = yardcp.replan(night, orders, 30)
    assert (new.objective, new.changes) == (orders.objective, ())
    assert "A at D is taken as the news of 18:40" in new.warnings[0]


@pytest.mark.parametrize(
    ("closure", "told_at", "hand_over_at"),
    [(("P", 0, 100), 50, 100), (("D", 50, 80), 50, 80), (("D", 70, 100), 75, 90)],
)
def test_the_last_shifts_orders_do_not_rewrite_the_hand_over(closure, told_at, hand_over_at):
    day = one_line(start="18:00", closures=[dict(zip(("resource", "start", "end"), closure, strict=True))])
    orders = yardcp.replan(day, yardcp.solve(day.replace(closures=())), told_at)
    night = yardcp.handover(day, orders, hand_over_at)
    for now in (0, 15):
        new = yardcp.replan(night, orders, now)
        assert (new.objective, new.changes) == (orders.objective, ())


@pytest.mark.parametrize("news", [{"remaining": 30}, dict.fromkeys(("at", "since", "remaining")) | {"finished": 45}])
def test_a_report_in_the_next_shift_counts_alike_under_either_shifts_orders(news):
    day = one_line(start="18:00")
    night = yardcp.handover(day, yardcp.solve(day), 25)
    today = night.replace(now=50, batches=[night.batches[0].replace(**news), night.batches[1]])
    by_day, by_night = (yardcp.replan(today, yardcp.solve(shift), 50) for shift in (day, night))
    assert (by_day.objective, by_day.batches) == (by_night.objective, by_night.batches)


def test_a_job_under_way_can_be_lengthened():
    def with_job(duration):
        return two_ways(closures=[{"resource": "E", "start": 0, "end": 400, "duration": duration}])

    orders = yardcp.solve(with_job(30))
    (job,) = yardcp.replan(with_job(60), orders, orders.closures[0].start + 20).closures
    assert (job.start, job.end) == (orders.closures[0].start, orders.closures[0].start + 60)


def test_the_record_outlives_the_first_row_of_csv_orders(tmp_path):
    today = one_line(closures=BREAKDOWN)
    yardcp.report(today, yardcp.replan(today, yardcp.solve(one_line()), 75), tmp_path / "orders.csv")
    whole = yardcp.load_plan(tmp_path / "orders.csv", today)
    header, _first, *rest = (tmp_path / "orders.csv").read_bytes().splitlines(keepends=True)
    (tmp_path / "orders.csv").write_bytes(b"".join([header, *rest]))
    assert yardcp.load_plan(tmp_path / "orders.csv", today) == whole.replace(batches=whole.batches[1:])


def test_a_position_that_is_cleared_is_said_to_be_remembered():
    told = yardcp.replan(one_line({"at": "D", "remaining": 5}, now=30), yardcp.solve(one_line()), 30)
    assert "A is still taken to be on D" in yardcp.replan(one_line(), told, 30).warnings[0]


def test_a_plan_that_is_cheaper_by_breaking_rules_has_no_loss():
    orders = yardcp.replan(one_line(), yardcp.solve(one_line()), 10)
    assert yardcp.compare(one_line(closures=[{"resource": "D", "start": 90, "end": 200}]), orders).loss is None


def test_the_tail_of_a_batch_that_is_done_on_its_dumper_has_cleared():
    done = {"at": "D", "done": 80} | LONG
    today = one_line(done, LONG, True, now=85, closures=[{"resource": "T", "start": 82, "end": 200}])
    plan = yardcp.solve(today)
    assert (plan.status, times(plan, "A")) == ("optimal", [(85, 86)])


@pytest.mark.parametrize("length", [600, 700])
@pytest.mark.parametrize(("clearance", "closures"), [(20, []), (0, [{"resource": "T", "start": 55, "end": 120}])])
def test_replan_counts_a_tail_from_the_reported_end_of_the_work_as_solve_does(length, clearance, closures):
    def day(a=(), b=(), **changes):
        instance = one_line(LONG | dict(a), LONG | dict(b), True, **changes)
        resources = [
            one.replace(length=length, clearance=clearance) if one.id == "T" else one for one in instance.yard.resources
        ]
        return instance.replace(yard=instance.yard.replace(resources=resources))

    today = day({"at": "D", "since": 20, "done": 50}, {"at": "P", "since": 30}, now=65, closures=closures)
    assert yardcp.replan(today, yardcp.solve(day()), 65).objective == yardcp.solve(today).objective


@pytest.mark.parametrize(
    ("right", "mistyped"),
    [
        (one_line(), with_dumper(one_line(), duration=600)),
        (with_changeover({"product": "y"}), with_changeover({"product": "yy"})),
    ],
)
def test_a_typo_in_the_yard_or_a_product_can_be_taken_back(right, mistyped):
    wrong = yardcp.replan(mistyped, yardcp.solve(right), 100)
    assert (wrong.objective > 190, yardcp.replan(right, wrong, 101).objective) == (True, 190)


def test_a_mistyped_arrival_loses_no_report():
    told = yardcp.replan(one_line({"at": "D", "remaining": 50}, now=50), yardcp.solve(one_line()), 50)
    wrong = yardcp.replan(one_line({"arrival": 300}), told, 55)
    assert times(yardcp.replan(one_line(), wrong, 56), "A")[-1] == (20, 100)


def test_a_remembered_position_that_a_new_one_contradicts_is_an_input_error():
    yard = two_ways().yard
    yard = yard.replace(routes=[yard.routes[0], {"id": "R3", "steps": ["P2", "E"]}])

    def day(a=(), b=(), **changes):
        batches = [
            {"id": "A", "arrival": 0, "dumpers": ["D"]} | dict(a),
            {"id": "B", "arrival": 30, "dumpers": ["E"]} | dict(b),
        ]
        return yardcp.Instance(yard=yard, batches=batches, **changes)

    wrong = yardcp.replan(day({"at": "P2"}, now=50), yardcp.solve(day()), 50, best_effort=True)
    with pytest.raises(yardcp.InputError, match=r"A and B are all on P2.*give the true one"):
        yardcp.replan(day(b={"at": "P2"}, now=52), wrong, 52, best_effort=True)
    mended = day({"at": "D", "since": 20}, {"at": "P2"}, now=52)
    assert times(yardcp.replan(mended, wrong, 52), "A")[-1][1] == 80


def test_a_batch_that_is_longer_than_its_last_track_keeps_its_tail_until_it_leaves():
    resources = [{"id": name, "duration": 2, "length": 3} for name in "AB"]
    yard = {"resources": resources, "routes": [{"id": "R", "steps": ["A", "B"]}], "tails": True}
    batches = [
        {"id": "long", "arrival": 0, "length": 9, "at": "B", "done": 6},
        {"id": "next", "arrival": 7, "length": 1},
    ]
    assert times(yardcp.solve(yardcp.Instance(yard=yard, batches=batches, now=7)), "next")[0][0] == 8
