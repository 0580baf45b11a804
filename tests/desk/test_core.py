from datetime import datetime, timedelta

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import yardcp
from yardcp import Desk, InputError
from yardcp.desk.page import forms
from yardcp.desk.served import ServedDesk

SMALL = yardcp.example("small").replace(start="18:00", closures=())
NAMES = [batch.id for batch in SMALL.batches]


def late(name, arrival):
    return [{"batch": name, "set": {"arrival": arrival}}]


def steps_of(plan):
    return plan and {batch.id: (batch.route, batch.steps) for batch in plan.batches}


@pytest.fixture
def desk(tmp_path):
    with Desk(tmp_path / "shift.desk", SMALL, time_limit=60, effort=2000, workers=1) as opened:
        opened.wait()
        yield opened


def test_the_first_plan_is_a_proposal_until_it_is_issued(desk):
    assert (desk.revision, desk.orders) == (0, None)
    assert (desk.instance.change_cost, desk.instance.freeze) == (10, 15)
    proposal = desk.proposal
    assert proposal.objective == yardcp.solve(SMALL).objective
    desk.issue(revision=0)
    assert (desk.revision, desk.orders, desk.proposal) == (1, proposal, None)


def test_the_yard_follows_the_orders_and_not_a_proposal(desk):
    desk.issue()
    orders, first = desk.orders, desk.orders.batches[0]
    dumper = first.steps[-1].resource
    desk.tell([{"closure": "fault", "set": {"resource": dumper, "start": 1000}}], 0)
    desk.tell([{"batch": first.id, "set": {"depart_after": 200}}], 0)
    assert desk.orders == orders
    assert steps_of(desk.proposal)[first.id][1][0].leave >= 200
    # Nobody was told to wait, so by then it has gone.
    desk.tell([{"batch": first.id, "set": {"depart_after": None}}], first.steps[-1].enter + 1)
    assert steps_of(desk.proposal)[first.id][1][-1].leave == first.steps[-1].leave


def test_a_trial_stores_nothing_and_gives_what_the_news_would(desk):
    desk.issue()
    tried = desk.try_news(late(NAMES[-1], 300), 10)
    assert (desk.revision, desk.proposal, desk.now) == (1, None, 0)
    desk.tell(late(NAMES[-1], 300), 10)
    assert desk.proposal.objective == tried.objective


def test_where_a_batch_is_holds_for_that_moment_alone(desk):
    desk.issue()
    first = desk.orders.batches[0]
    last = first.steps[-1]
    desk.tell([{"batch": first.id, "set": {"at": last.resource, "remaining": 50}}], last.leave - 5)
    desk.tell([], last.leave + 20)
    assert desk.instance.batches[0].at is None
    assert steps_of(desk.proposal)[first.id][1][-1].leave == last.leave + 45


def test_an_impossible_shift_has_its_conflict_and_a_plan(desk):
    desk.tell([{"batch": NAMES[0], "set": {"deadline": 5}}], 0)
    assert desk.proposal.status == "best-effort"
    assert desk.proposal.explanation
    assert len(desk.proposal.batches) == len(NAMES)


@pytest.mark.parametrize(
    ("news", "cause"),
    [
        ([{"batch": "L9", "cancel": True}], "no .L9. to cancel"),
        ([{"batch": "new", "set": {"weight": 2}}], "new: arrival"),
        ([{"batch": NAMES[0], "set": {"dumpers": ["VV9"]}}], "VV9"),
        ([{"batch": NAMES[0], "set": {"colour": "red"}}], "colour"),
        ([{"batch": NAMES[0], "set": {"dedline": None}}], "did you mean .deadline"),
        ([{"batch": NAMES[0], "set": {"id": "other"}}], "cannot be changed"),
        ([{"closure": "fault", "set": {"start": 5}}], "fault: resource"),
        ([{"batch": NAMES[0]}], "each item"),
        ([{"batch": NAMES[0], "set": {"arrival": float("nan")}}], "plain JSON"),
        ({"batch": NAMES[0], "cancel": True}, "must be a list"),
        (late(NAMES[0], 5) * 2001, "limit of 2,000"),
    ],
)
def test_bad_news_is_refused_with_its_cause(desk, news, cause):
    with pytest.raises(InputError, match=cause):
        desk.tell(news, 0)
    assert desk.log() == []


def test_time_does_not_run_backwards(desk):
    desk.tell([], 30)
    with pytest.raises(InputError, match="to go back, undo"):
        desk.tell([], 29)


def test_a_hand_over_keeps_the_orders_and_can_be_undone(desk):
    with pytest.raises(InputError, match="issue the proposal"):
        desk.hand_over(60)
    desk.issue()
    before, orders = desk.instance, desk.orders
    desk.hand_over(60)
    assert (desk.instance.start, desk.proposal) == ("19:00", None)
    assert yardcp.check(desk.instance, desk.orders).valid
    finishes = {batch.id: batch.steps[-1].leave - 60 for batch in orders.batches if batch.steps[-1].leave > 60}
    assert {batch.id: batch.steps[-1].leave for batch in desk.orders.batches} == finishes
    desk.undo()
    assert (desk.instance, desk.orders) == (before, orders)


@pytest.mark.parametrize(("days_ago", "now"), [(0, 90), (3, 0)])
def test_now_follows_the_wall_clock_only_in_todays_shift(tmp_path, days_ago, now):
    start = datetime.now() - timedelta(days=days_ago, minutes=90)
    with Desk(tmp_path / "s", SMALL.replace(start=start.strftime("%Y-%m-%dT%H:%M")), time_limit=1) as desk:
        assert desk.now in (now, now and now + 1)


def test_a_proposal_that_time_has_overtaken_is_made_again(tmp_path, monkeypatch):
    with Desk(tmp_path / "s", SMALL, time_limit=1) as desk:
        desk.issue()
        desk.tell([{"batch": NAMES[0], "set": {"depart_after": 20}}], 9)
        for module in ("core", "board", "wall_clock"):
            monkeypatch.setattr(f"yardcp.desk.{module}.wall_clock", lambda _instance: 11)
        with pytest.raises(InputError, match="time has passed"):
            desk.issue()
        assert desk.proposal.now == 11
        desk.issue()
        with pytest.raises(InputError, match="it is only 18:11"):
            desk.hand_over(480)


@pytest.mark.parametrize(
    "news", [{"batch": "L4", "set": {"deadline": 150}}, {"closure": "fault", "set": {"resource": "VV1", "start": 30}}]
)
def test_best_effort_orders_are_handed_over_too(desk, news):
    desk.issue()
    desk.tell([news], 35)
    desk.wait()
    desk.issue()
    later = yardcp.replan(desk.instance, desk.orders, 120, best_effort=True, on_warning=lambda _text: None)
    desk.tell([], 38)
    desk.hand_over(40)
    assert (desk.orders.status, desk.proposal) == ("best-effort", None)
    desk.tell([], 80)
    assert {one.id: one.steps[-1].leave + 40 for one in desk.proposal.batches} == {
        one.id: one.steps[-1].leave for one in later.batches
    }


def test_releasing_a_pin_leaves_the_ports_call_and_a_new_train_has_no_old_limits(tmp_path):
    with ServedDesk(tmp_path / "s", SMALL, time_limit=1) as desk:

        def tell(kind, **values):
            desk.tell(forms.news_from(kind, forms.Answers(desk.board, values)), 0)

        tell("call", batch="L5", dumper="VV2")
        tell("pin", batch="L5", dumper="VV2", moved="10")
        tell("unpin", batch="L5")
        assert (desk.instance.batches[-1].dumpers, desk.instance.batches[-1].depart_at) == (("VV2",), None)
        tell("cancel", batch="L4")
        tell("extra", id="L4")
        assert forms.pinned(desk.board) == []


def test_a_pin_that_cannot_be_is_refused_with_the_reason(tmp_path):
    with ServedDesk(tmp_path / "s", SMALL, time_limit=1) as desk:
        desk.tell([{"batch": NAMES[0], "set": {"deadline": 120}}], 0)
        with pytest.raises(InputError, match="deadline"):
            desk.pin([{"batch": NAMES[0], "set": {"depart_at": 110}}], 0, 1)
        assert desk.revision == 1


_ITEMS = st.one_of(
    st.builds(lambda name, time: late(name, time)[0], st.sampled_from([*NAMES, "extra"]), st.integers(0, 200)),
    st.builds(lambda name: {"batch": name, "cancel": True}, st.sampled_from(NAMES)),
    st.builds(
        lambda name, facts: {"batch": name, "set": facts},
        st.sampled_from(NAMES),
        st.sampled_from([{"at": "VV1", "remaining": 30}, {"at": "P1"}, {"finished": 95}, {"finished": None}]),
    ),
    st.builds(
        lambda dumper, start: {"closure": "fault", "set": {"resource": dumper, "start": start, "end": start + 40}},
        st.sampled_from(["VV1", "VV2"]),
        st.integers(0, 150),
    ),
)
_ACTS = st.one_of(
    st.tuples(st.just("news"), st.lists(_ITEMS, min_size=1, max_size=2), st.integers(0, 60)),
    st.sampled_from([("issue",), ("undo",), ("issue",), ("undo",), ("handover",)]),
)


def _state_of(desk):
    desk.wait()
    return desk.instance, steps_of(desk.orders), steps_of(desk.proposal), desk.now


def test_undone_entries_leave_no_trace(tmp_path_factory):
    undone = set()

    @settings(max_examples=60)
    @given(st.lists(_ACTS, min_size=6, max_size=12))
    def compare(acts):
        folder, standing = tmp_path_factory.mktemp("desks"), []
        with Desk(folder / "lived", SMALL, time_limit=60, effort=2000, workers=1) as lived:
            for kind, *details in acts:
                lived.wait()
                calls = {
                    "news": ("tell", *details[:1], lived.now + sum(details[1:])),
                    "handover": ("hand_over", lived.now + 30),
                }
                name, *arguments = calls.get(kind, (kind,))
                try:
                    getattr(lived, name)(*arguments)
                except InputError:
                    event("refused")
                    continue
                if kind == "undo":
                    undone.add(standing.pop()[0])
                else:
                    standing.append((name, *arguments))
            state, log = _state_of(lived), lived.log()
        assert sum(entry["kind"] != "undo" and not entry["undone"] for entry in log) == len(standing)
        with Desk(folder / "clean", SMALL, time_limit=60, effort=2000, workers=1) as clean:
            for name, *arguments in standing:
                clean.wait()
                getattr(clean, name)(*arguments)
            assert _state_of(clean) == state
        with Desk(folder / "lived", time_limit=60, effort=2000, workers=1) as again:
            assert (_state_of(again), again.log()) == (state, log)

    compare()
    assert undone == {"tell", "issue", "hand_over"}
