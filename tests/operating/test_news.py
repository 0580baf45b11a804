"""Hand-overs and news at the desk, on one line: A is ordered onto D from 20 to 80 and B from 80 to 140, at 190."""

from datetime import datetime, timedelta

import pytest

import yardcp
from tests.operating.test_what_happened import times, with_changeover
from tests.samples import one_line
from yardcp import InputError

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")


class Shifts:
    """A desk whose orders are issued, and whose calls take times from the first shift's start."""

    def __init__(self, path, instance):
        self.desk, self.origin = yardcp.Desk(path, instance, workers=1, change_cost=0, freeze=0), 0
        self.issue()

    def issue(self):
        self.desk.wait()
        self.desk.issue()

    def hand_over(self, now):
        self.desk.hand_over(now - self.origin)
        self.origin = now

    def own_times(self, fields):
        moments = ("arrival", "start", "end", "since", "finished", "deadline", "due")
        return fields | {name: fields[name] - self.origin for name in moments if fields.get(name) is not None}

    def tell(self, now, *news):
        items = [item | {"set": self.own_times(item["set"])} if "set" in item else item for item in news]
        self.desk.tell(items, now - self.origin)
        self.desk.wait()
        assert yardcp.check(self.desk.instance, self.desk.proposal).valid or self.desk.proposal.status == "best-effort"
        return self.desk.proposal

    def revise(self, now, rows, **options):
        missing = self.desk.revise([self.own_times(row) for row in rows], now - self.origin, **options)
        self.desk.wait()
        return missing

    def arrivals(self):
        return {batch.id: batch.arrival + self.origin for batch in self.desk.instance.batches}

    def cost(self):
        """The whole day's."""
        return sum(shift["dwell"] for shift in self.desk.figures()[:-1]) + self.desk.proposal.objective


@pytest.fixture
def shifts(tmp_path):
    opened = []

    def start(instance=None):
        opened.append(Shifts(tmp_path / f"{len(opened)}.desk", instance or one_line()))
        return opened[-1]

    yield start
    for one in opened:
        one.desk.close()


def closed(start, end=None, name="fault"):
    return {"closure": name, "set": {"resource": "D", "start": start, "end": end}}


def about(name, **fields):
    return {"batch": name, "set": fields}


def with_second_dumper(a=(), b=()):
    yard = one_line().yard
    resources = [*yard.resources, {"id": "E", "kind": "dumper", "duration": 100}]
    yard = yard.replace(resources=resources, routes=[*yard.routes, {"id": "S", "steps": ["P", "T", "E"]}])
    pairs = zip(one_line().batches, (a, b), strict=True)
    return yardcp.Instance(yard=yard, batches=[one.replace(**dict(facts)) for one, facts in pairs if facts is not None])


@pytest.mark.parametrize(
    ("hand_over_at", "now", "closure", "cost"),
    [(75, 90, (70, 100), 250), (85, 90, (70, 100), 250), (75, 77, (50, 70), 230)],
)
def test_a_breakdown_reaches_back_across_a_hand_over(shifts, hand_over_at, now, closure, cost):
    day = shifts()
    day.hand_over(hand_over_at)
    proposal = day.tell(now, closed(*closure))
    assert (day.cost(), day.arrivals()) == (cost, {"A": 0, "B": 30})
    assert "A was to leave D" in proposal.warnings[0] or "retimed" in [change.change for change in proposal.changes]


def test_a_mistyped_time_on_a_route_is_corrected():
    yard = one_line().yard
    mistyped = yard.replace(routes=[{"id": "R", "steps": ["P", {"resource": "T", "duration": 100}, "D"]}])
    wrong = yardcp.replan(one_line().replace(yard=mistyped), yardcp.solve(one_line()), 50)
    assert yardcp.replan(one_line(), wrong, 55).objective == 190


@pytest.mark.parametrize(("verb", "cost"), [("absent", 120), ("cancel", 155)])
def test_a_batch_that_never_came_leaves_nothing_behind(shifts, verb, cost):
    day = shifts(with_changeover())
    day.tell(80, {"batch": "A", verb: True})
    assert day.cost() == cost


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_a_closure_from_before_a_written_hand_over_is_warned_of(cli, tmp_path, suffix):
    day = one_line(start="18:00", closures=[{"resource": "P", "start": 82, "end": 95}])
    yardcp.save(yardcp.handover(day, yardcp.solve(day), 85), tmp_path / f"night{suffix}")
    night = yardcp.load(tmp_path / f"night{suffix}", on_warning=pytest.fail)
    late = night.replace(closures=[*night.closures, {"resource": "D", "start": -15, "end": 15}])
    orders = yardcp.solve(night)
    assert orders.warnings == ()
    for plan in (yardcp.solve(late), yardcp.replan(late, orders, 5)):
        assert "D is closed from 19:10, which is before the hand-over" in plan.warnings[0]
    yardcp.save(late, tmp_path / "late.json")
    for arguments in (["late.json"], [f"night{suffix}", "--close", "D@19:10-19:40"]):
        assert " ".join(cli("solve", *arguments).stderr.split()).count("before the hand-over") == 1


def test_a_batch_is_found_on_another_track_after_a_hand_over(shifts):
    day = shifts(with_second_dumper({"dumpers": ["D", "E"]}, None))
    day.hand_over(30)
    assert times(day.tell(35, about("A", at="E", since=20)), "A")[-1][1] == 120 - 30


def test_a_closure_keeps_the_name_that_news_gave_it_and_answers_to_its_place(shifts):
    day = shifts(one_line(closures=[{"resource": "P", "start": 15, "end": 20}, {"resource": "P", "start": 300}]))
    day.tell(70, closed(70, 100))
    day.issue()
    day.hand_over(75)
    day.tell(80, {"closure": "fault", "set": {"end": 110}}, {"closure": "P #1", "set": {"end": 400}})
    assert day.cost() == 270
    day.tell(80, {"closure": "D #2", "set": {"end": 90}})
    assert [(one.resource, one.end + 75) for one in day.desk.instance.closures] == [("P", 400), ("D", 90)]


def test_a_hand_over_keeps_news_that_is_not_issued_yet(shifts):
    day = shifts()
    day.tell(70, closed(70, 100))
    day.hand_over(75)
    day.desk.wait()
    assert day.cost() == 250


def test_a_report_is_taken_back_by_clearing_it(shifts):
    day = shifts()
    day.tell(50, about("A", at="T"))
    day.issue()
    day.tell(55, about("A", at=None))
    assert day.cost() == 190


def test_a_train_moves_is_cancelled_or_never_comes_as_a_whole(shifts):
    day = shifts(one_line({"train": "M1", "arrival": 10}, {"train": "M1"}))
    day.tell(0, {"train": "M1", "set": {"arrival": 4, "weight": 2}})
    assert [(batch.arrival, batch.weight) for batch in day.desk.instance.batches] == [(4, 2), (24, 2)]
    with pytest.raises(InputError, match=r"no batch is of a train 'M11'.*M1"):
        day.tell(0, {"train": "M11", "cancel": True})
    for verb in ("cancel", "absent"):
        assert day.desk.try_news([{"train": "M1", verb: True}], 5).batches == ()


def test_a_batch_is_pulled_off_and_its_rest_comes_again(shifts):
    """At 50, half of its 60 minutes are left; the breakdown is then found to have begun at 40."""
    day = shifts(with_second_dumper({"train": "M1", "product": "x", "weight": 2, "deadline": 400, "due": 300}, None))
    proposal = day.tell(55, closed(50), {"batch": "A", "pull_off": 15})
    whole, rest = day.desk.instance.batches
    assert (whole.deadline, whole.due) == (None, None)
    shared = {"train": "M1", "product": "x", "weight": 2, "deadline": 400, "due": 300}
    assert rest == yardcp.Batch(id="A/2", arrival=70, durations={"D": 30, "E": 50}, **shared)
    assert (times(proposal, "A")[-1][1], times(proposal, "A/2")[-1], proposal.objective) == (70, (90, 140), 2 * 140)
    day.issue()
    day.hand_over(60)
    day.tell(65, closed(40), about("A", deadline=500, product="y"))
    rest = day.desk.instance.batches[1]
    assert (rest.durations, rest.deadline + 60, rest.product) == ({"D": 40, "E": 67}, 500, "y")
    day.issue()
    day.tell(200)
    assert [shift["dwell"] for shift in day.desk.figures()] == [0, 157]


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ({"batch": "B", "pull_off": 5}, "B is not on a dumper"),
        ({"batch": "A", "pull_off": 0}, "must take from 1"),
        ({"batch": "A", "pull_off": "soon"}, "whole number"),
        ({"train": "M1", "pull_off": 5}, "each item"),
        ({"closure": "fault", "absent": True}, "each item"),
    ],
)
def test_only_a_batch_on_a_dumper_is_pulled_off(shifts, item, cause):
    with pytest.raises(InputError, match=cause):
        shifts().tell(50, item)


def test_only_what_differs_from_the_last_list_counts(shifts):
    day, a, b = shifts(), {"id": "A", "arrival": 0}, {"id": "B", "arrival": 30}
    day.tell(5, about("B", arrival=50), about("typed", arrival=300))
    assert day.revise(6, [a, b | {"deadline": 400}, {"id": "C", "arrival": 200}]) == []
    assert day.arrivals() == {"A": 0, "B": 50, "typed": 300, "C": 200}
    assert day.desk.log()[-1]["news"] == [about("B", deadline=400), about("C", arrival=200)]
    day.issue()
    day.hand_over(100)
    assert day.revise(100, [b]) == ["C"]
    assert day.desk.log()[-1]["news"] == [about("B", deadline=None)]
    assert "not finished: C." in day.desk.proposal.warnings[0]
    assert day.revise(101, [b], cancel_missing=True) == ["C"]
    assert day.arrivals() == {"B": 50, "typed": 300}


def test_a_list_neither_revives_a_cancelled_batch_nor_changes_when_it_is_the_shifts_own(shifts):
    day = shifts()
    day.tell(5, {"batch": "B", "cancel": True})
    day.revise(6, [{"id": "A", "arrival": 0}, {"id": "B", "arrival": 35}])
    assert (day.arrivals(), "cancelled at the desk: B" in day.desk.proposal.warnings[0]) == ({"A": 0}, True)
    day.issue()
    day.hand_over(30)
    day.desk.revise(day.desk.instance.batches, 10)
    assert day.desk.log()[-1]["news"] == []


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([{"id": "A", "arrival": 0}] * 2, r"batches\[1\]: A is in the list twice"),
        ([{"id": "A"}], r"batches\[0\].arrival"),
        ([{"id": "A", "arrival": 0, "dumpers": ["X"]}], "A: dumpers"),
        (["A"], "must be an object"),
        ("A", "must be a list"),
    ],
)
def test_a_bad_list_stores_nothing(shifts, rows, cause):
    desk = shifts().desk
    with pytest.raises(InputError, match=cause):
        desk.revise(rows, 0)
    assert desk.revision == 1


@pytest.mark.parametrize(("hand_over_at", "by_a_list"), [(85, False), (85, True), (75, True)])
def test_a_new_train_with_last_shifts_name_has_nothing_of_the_old_one(shifts, hand_over_at, by_a_list):
    day = shifts(one_line({"train": "M1", "weight": 3}))
    day.hand_over(hand_over_at)
    if by_a_list:
        day.revise(90, [{"id": "A", "arrival": 200, "train": "M1"}, {"id": "B", "arrival": 30}])
    else:
        day.tell(90, about("A", arrival=200, train="M1"))
    proposal = day.tell(90, {"train": "M1", "set": {"arrival": 210}})
    assert [(change.batch, change.change) for change in proposal.changes] == [("A", "added")]
    assert day.desk.instance.batches[-1] == yardcp.Batch(id="A", arrival=210 - hand_over_at, train="M1")
    day.issue()
    day.tell(400)
    figures = day.desk.figures()
    assert ([name for one in figures for name in one["finished"]], sum(one["dwell"] for one in figures)) == (
        list("ABA"),
        270,
    )


@pytest.mark.parametrize("hand_over_at", [75, 85, 150])
def test_a_new_row_with_last_shifts_name_has_no_orders(hand_over_at):
    day = one_line(start="18:00")
    orders = yardcp.solve(day)
    night = yardcp.handover(day, orders, hand_over_at)
    night = night.replace(batches=[*(one for one in night.batches if one.id != "A"), {"id": "A", "arrival": 100}])
    new = yardcp.replan(night, orders, 110)
    assert ("A", "added") in [(change.batch, change.change) for change in new.changes]
    assert times(new, "A")[0] == (110, 120)


def test_figures_are_those_of_the_past_as_it_is_now_known(shifts):
    day = shifts(with_changeover({"due": 100}, start="18:00"))
    day.hand_over(85)
    assert [(one["start"], one["finished"], one["dwell"]) for one in day.desk.figures()] == [
        ("18:00", ["A"], 80),
        ("19:25", [], 0),
    ]
    day.tell(90, closed(70, 100))
    day.issue()
    day.tell(250)
    first, second = day.desk.figures()
    assert (first["finished"], first["dumpers"]) == (
        [],
        {"D": {"working": 50, "closed": 15, "changeover": 0, "idle": 20}},
    )
    assert (second["finished"], second["dwell"], second["late"], second["changes"]) == (["A", "B"], 295, ["A"], 0)
    assert second["waits"] == {"changeover": 105, "closure": 30}
    assert second["dumpers"] == {"D": {"working": 70, "closed": 15, "changeover": 45, "idle": 35}}


def test_the_past_is_settled_a_day_back_and_its_figures_stay(shifts, tmp_path):
    """The batch that is never let out leaves no quiet moment from the third day on."""
    yard = with_second_dumper().yard
    yard = yard.replace(
        resources=[*yard.resources, {"id": "X", "duration": 5}], routes=[*yard.routes, {"id": "Y", "steps": ["X"]}]
    )
    day, sizes = shifts(one_line(None, None).replace(yard=yard)), []
    for number in range(20):
        now = 480 * number
        day.tell(now, about(f"L{number}", arrival=now + 430, dumpers=["D"]))
        day.issue()
        if number == 7:
            day.tell(now, about("stuck", arrival=now, at="X"), {"closure": "X", "set": {"resource": "X", "start": now}})
            day.issue()
        day.hand_over(now + 480)
        sizes.append(len(day.desk._board.situation.dispatch.batches))
    assert max(sizes) <= 8
    with pytest.raises(InputError, match="only 24 hours back"):
        day.tell(9600, closed(9600 - 1441, 9600 - 1400))
    with pytest.raises(InputError, match="only 24 hours back"):
        day.tell(9600, about("L2", weight=2))
    day.tell(9600, closed(9600 - 1440, 9600 - 1400))
    figures = day.desk.figures()
    assert [one["finished"] for one in figures] == [[], *([f"L{number}"] for number in range(19)), []]
    assert [one["dwell"] for one in figures[1:-1]] == [80] * 16 + [120, 80, 80]
    day.desk.close()
    with yardcp.Desk(tmp_path / "0.desk") as again:
        assert (again.figures(), again.instance.batches[0].at) == (figures, "X")


def test_a_live_shift_refuses_a_now_that_has_not_come(tmp_path):
    start = (datetime.now() - timedelta(minutes=30)).strftime("%Y-%m-%dT%H:%M")
    with pytest.raises(InputError, match="it is only"):
        yardcp.Desk(tmp_path / "ahead", one_line(start=start, now=1470))
    with yardcp.Desk(tmp_path / "live", one_line(start=start), workers=1) as desk:
        for call in (desk.tell, desk.revise):
            with pytest.raises(InputError, match="it is only"):
                call([], 1470)
        desk.tell([], 40)
        desk.tell([about("B", arrival=50)], 31)
        assert [entry["now"] for entry in desk.log()] == [40, 40]


@pytest.mark.parametrize("end", [None, 300])
def test_the_advice_is_to_release_the_pin_on_a_broken_dumper(shifts, end):
    day = shifts(with_second_dumper(None, {}))
    day.tell(0, about("B", dumpers=["D"]))
    day.issue()
    day.hand_over(10)
    proposal = day.tell(15, closed(15, end))
    assert "B is pinned; release the pin" in (proposal.explanation or proposal.warnings)[-1]


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"depart_after": 30}, "A was not to leave before minute 30, but had left at minute 10"),
        ({"depart_at": 30}, "A had to leave at minute 30"),
        ({"dumpers": ["E"]}, "A may not end on D"),
        ({"routes": ["S"]}, "A may not take route R"),
        ({"parking": ["T"]}, "A may not start on P"),
        ({"length": 900}, "A may not start on P"),
    ],
)
@pytest.mark.parametrize("now", [25, 90])
def test_a_limit_that_the_past_broke_is_warned_of(limit, words, now):
    today = with_second_dumper(limit, None)
    new = yardcp.replan(today, yardcp.solve(with_second_dumper({}, None)), now)
    verdict = yardcp.check(today, new)
    assert (new.objective, verdict.valid) == (80, True)
    assert words in new.warnings[0]
    assert words in verdict.warnings[0]


def test_entering_out_of_turn_on_a_line_is_warned_of():
    today = one_line({"line": "main", "arrival": 25}, {"line": "main", "arrival": 0})
    old = yardcp.solve(one_line({"arrival": 25, "weight": 9}, {"arrival": 26}))
    assert "A entered ahead of B on line main" in yardcp.replan(today, old, 200).warnings


@pytest.mark.parametrize("told_to_end", [None, 300])
def test_a_wait_for_a_breakdown_is_put_down_to_it_however_it_ends(told_to_end):
    def broken(end):
        return one_line(None, {"max_entry_delay": 0}, closures=[{"resource": "D", "start": 35, "end": end}])

    held = yardcp.replan(broken(told_to_end), yardcp.solve(one_line(None)), 36, best_effort=True)
    released = yardcp.replan(broken(60), held, 100)
    for plan in (released, yardcp.replan(broken(60), released, 400)):
        assert [(wait.cause, wait.closure, wait.end) for wait in plan.batches[0].waits] == [("closure", 0, 100)]


def test_a_deleted_row_that_a_breakdown_caught_is_warned_of():
    today = one_line(None, closures=[{"resource": "D", "start": 70, "end": 100}])
    assert (
        "A is no longer listed, but has not finished" in yardcp.replan(today, yardcp.solve(one_line()), 90).warnings[0]
    )


@pytest.mark.parametrize("hand_overs", [(), (1080, 1440, 1800, 2160)])
def test_a_job_stays_in_the_past_when_the_day_before_it_is_settled(shifts, hand_overs):
    job = {"resource": "D", "start": 1000, "end": 1100, "duration": 60}
    day = shifts(one_line({"arrival": 920}, {"arrival": 1040}, closures=[job]))
    day.tell(1070, closed(950, 980))
    for now in hand_overs:
        day.hand_over(now)
    day.tell(2170)
    figures = day.desk.figures()
    assert sum(one["dwell"] for one in figures) == 220
    assert sum(one["dumpers"]["D"]["closed"] for one in figures) == 90


@pytest.mark.parametrize(("end", "cost"), [(160, 120), (60, 80)])
def test_a_job_that_is_under_way_at_a_hand_over_is_a_closure_that_can_end_later_or_sooner(shifts, end, cost):
    day = shifts(
        one_line(None, {"arrival": 100}, closures=[{"resource": "D", "start": 0, "end": 110, "duration": 100}])
    )
    day.hand_over(50)
    assert day.tell(60, {"closure": "D #1", "set": {"end": end}}).objective == cost
    assert day.desk.instance.closures == (yardcp.Closure(resource="D", start=-50, end=end - 50),)


def test_news_of_a_train_spares_the_earlier_train_of_that_name(shifts):
    day = shifts(one_line({"train": "X"}, {"train": "X"}))
    day.hand_over(100)
    day.tell(100, about("C", arrival=600, train="X"))
    assert [batch.train for batch in day.desk.instance.batches] == ["X", "X"]
    day.issue()
    day.hand_over(460)
    day.tell(500, {"train": "X", "set": {"arrival": 630}})
    assert day.arrivals() == {"C": 630}
    day.tell(500, {"train": "X", "absent": True})
    assert (day.arrivals(), day.cost()) == ({}, 190)


@pytest.mark.parametrize("hands_over", [False, True])
def test_a_late_train_is_corrected_and_never_taken_for_a_new_one(shifts, hands_over):
    day = shifts(one_line({"train": "X", "weight": 3}, {"train": "X"}))
    if hands_over:
        day.hand_over(85)
    day.tell(90, {"train": "X", "set": {"arrival": 100}})
    assert (day.arrivals(), day.desk.instance.batches[0].weight, day.cost()) == ({"A": 100, "B": 130}, 3, 350)


@pytest.fixture
def pulled_off(shifts):
    """D broke at 40, with 40 of A's 60 minutes left."""
    day = shifts(with_second_dumper({"deadline": 400, "train": "X"}))
    day.tell(50, closed(40, 300), {"batch": "A", "pull_off": 10})
    day.issue()
    return day


def test_a_trains_unloading_time_is_shared_with_the_rest_of_a_batch(pulled_off):
    pulled_off.tell(55, {"train": "X", "set": {"durations": {"D": 80}}})
    assert pulled_off.desk.instance.batches[-1].durations == {"D": 60, "E": 75}


@pytest.mark.parametrize("correction", [{"at": None}, {"arrival": 200}])
def test_a_batch_that_was_not_pulled_off_after_all_has_no_rest(pulled_off, correction):
    proposal = pulled_off.tell(55, about("A", **correction))
    assert [(one.id, one.deadline) for one in pulled_off.desk.instance.batches] == [("A", 400), ("B", None)]
    assert "Not pulled off after all, so no rest is planned: A." in proposal.warnings


def test_a_report_that_comes_back_in_a_list_is_not_a_new_one(shifts):
    day = shifts()
    day.tell(50, about("A", at="D", remaining=50))
    day.issue()
    day.desk.revise(day.desk.instance.batches, 70)
    assert day.desk.log()[-1]["news"] == []


def test_a_delay_survives_the_first_list_that_has_a_batch_which_news_added(shifts):
    day = shifts()
    day.tell(0, about("C", arrival=400, product="x"))
    day.tell(5, about("C", arrival=460))
    day.revise(10, [{"id": "C", "arrival": 400, "weight": 2}])
    assert day.desk.log()[-1]["news"] == [about("C", weight=2)]


def test_a_list_clears_the_deadline_that_a_rest_took_over_unless_it_lists_the_rest(pulled_off):
    assert pulled_off.desk.instance.batches[-1].deadline == 400
    pulled_off.desk.revise(pulled_off.desk.instance.batches, 55)
    assert pulled_off.desk.log()[-1]["news"] == []
    pulled_off.desk.undo()
    pulled_off.revise(55, [{"id": "A", "arrival": 0, "train": "X"}, {"id": "B", "arrival": 30}])
    assert [batch.deadline for batch in pulled_off.desk.instance.batches] == [None] * 3


def test_an_ordered_wait_keeps_its_cause_when_the_batch_ahead_turns_out_later(shifts):
    day = shifts()
    day.tell(200, about("A", arrival=5))
    assert day.desk.figures()[0]["waits"] == {"batch": 35}


def test_the_window_of_a_job_that_ended_before_the_hand_over_is_still_only_its_window(shifts):
    day = shifts(one_line({}, {"arrival": 200}, closures=[{"resource": "D", "start": 80, "end": 400, "duration": 60}]))
    day.hand_over(160)
    day.tell(170, {"closure": "D #1", "set": {"end": 500}})
    assert day.cost() == 160


def test_a_job_that_began_over_a_day_ago_can_be_prolonged(shifts):
    day = shifts(one_line({}, None, closures=[{"resource": "D", "start": 80, "end": 1580, "duration": 1500}]))
    day.hand_over(1400)
    day.tell(1550, {"closure": "D #1", "set": {"end": 1700}})
    assert day.desk.instance.closures[0].end == 300


def test_which_train_a_name_means_follows_corrections(shifts):
    day = shifts(one_line({"train": "M"}, {"train": "M"}))
    day.hand_over(200)
    day.tell(200, about("C", arrival=300), about("C", train="M"))
    day.tell(200, {"train": "M", "set": {"arrival": 350}})
    assert day.arrivals() == {"C": 350}
    day.tell(200, {"batch": "C", "absent": True})
    day.tell(200, {"train": "M", "set": {"arrival": 210}})
    assert day.arrivals() == {"A": 210, "B": 240}


@pytest.mark.parametrize(
    ("now", "news"),
    [(55, about("A/2", arrival=70)), (55, {"batch": "A/2", "cancel": True}), (None, {"batch": "A/2", "pull_off": 5})],
)
def test_a_batch_is_whole_again_whatever_became_of_its_rest(pulled_off, now, news):
    now = now or times(pulled_off.desk.orders, "A/2")[-1][0] + 5
    pulled_off.tell(now, news)
    pulled_off.issue()
    pulled_off.tell(now + 1, about("A", at=None))
    assert [(one.id, one.deadline) for one in pulled_off.desk.instance.batches] == [("A", 400), ("B", None)]


def test_a_batch_is_pulled_off_anew_in_the_news_that_takes_the_first_time_back(pulled_off):
    proposal = pulled_off.tell(55, about("A", at=None), {"batch": "A", "pull_off": 9})
    assert (pulled_off.arrivals()["A/2"], pulled_off.desk.instance.batches[-1].deadline) == (64, 400)
    assert not any("after all" in warning for warning in proposal.warnings)


def test_a_rest_does_not_begin_a_new_train(shifts):
    day = shifts(with_second_dumper({"train": "X"}, None))
    day.hand_over(30)
    day.tell(50, closed(40, 300), {"batch": "A", "pull_off": 10})
    day.issue()
    day.tell(55, {"train": "X", "set": {"weight": 2}})
    assert [batch.weight for batch in day.desk.instance.batches] == [2, 2]


@pytest.mark.parametrize(
    ("typed", "rest"), [({"arrival": 95}, (95, {"D": 180, "E": 90})), ({"durations": {"D": 9}}, (90, {"D": 9}))]
)
def test_typing_one_fact_of_a_rest_keeps_the_other_as_it_was_corrected(pulled_off, typed, rest):
    pulled_off.tell(50, about("A", durations={"D": 200}, remaining=40))
    pulled_off.tell(55, about("A/2", **typed))
    last = pulled_off.desk.instance.batches[-1]
    assert (last.arrival, last.durations) == rest


@pytest.mark.parametrize("mishap", [{"batch": "A", "pull_off": 10}, closed(50, 90)])
def test_a_mishap_to_the_earlier_train_does_not_join_it_to_the_next(shifts, mishap):
    day = shifts(one_line({"train": "X"}, None))
    day.hand_over(40)
    day.tell(45, about("C", arrival=100, train="X"))
    day.tell(50, mishap)
    day.issue()
    day.tell(55, {"train": "X", "set": {"arrival": 150}})
    assert (day.arrivals()["A"], day.arrivals()["C"]) == (0, 150)
