"""One search gives the first proposal and every better one."""

import threading

import pytest

import yardcp
from benchmarks.generate import shift_of_trains, working_shift
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.news import told
from yardcp.operating.proposing import Proposer
from yardcp.planning.settings import Settings
from yardcp.solver import search

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")

COUNTED = {"time_limit": 3600, "workers": 1}


def total(plan):
    return plan.objective + (plan.change_penalty or 0)


def without_orders():
    return Dispatch.of(working_shift("crews", 60, 2))


def with_a_late_batch():
    day = working_shift("crews", 60, 2).replace(change_cost=3)
    dispatch = Dispatch.of(day).issued(yardcp.solve(day, method="greedy"))
    late = day.batches[20]
    return told(dispatch, [{"batch": late.id, "set": {"arrival": late.arrival + 90}}], 30)


@pytest.mark.parametrize("dispatched", [without_orders, with_a_late_batch])
def test_each_better_plan_is_checked_and_shown_and_nothing_begins_again(dispatched, monkeypatch):
    dispatch, begun, begin = dispatched(), [], search.Search._begin
    monkeypatch.setattr(search.Search, "_begin", lambda *given: begun.append(1) or begin(*given))
    shift = dispatch.shift_at(dispatch.now)
    proposer = Proposer(dispatch, shift, Settings(effort=2500, **COUNTED))
    plans = [proposer.first_answer()]
    proposer.improve(plans[0], plans.append, threading.Event())
    totals = list(map(total, plans))
    assert totals == sorted(totals, reverse=True)
    assert len(plans) > 2
    assert totals[1] < totals[0]  # So a better plan was shown before the search ended.
    assert len(begun) == 1
    assert all(yardcp.check(shift.today, plan).valid for plan in plans)
    assert max(plan.bound for plan in plans) <= totals[-1]


def test_a_desk_with_an_effort_comes_to_the_same_proposal_every_time(tmp_path):
    proposals = []
    for name in "ab":
        with yardcp.Desk(tmp_path / name, shift_of_trains(40), effort=700, **COUNTED) as desk:
            desk.wait()
            proposals.append(desk.proposal.model_copy(update={"seconds": None}))
    assert proposals[0] == proposals[1]
    assert proposals[0].status == "feasible"


def test_the_proposal_says_if_the_clock_ended_the_search_though_nothing_better_came(monkeypatch):
    dispatch = without_orders()
    proposer = Proposer(dispatch, dispatch.shift_at(0), Settings(effort=10**6, **COUNTED))
    plans = [proposer.first_answer()]
    monkeypatch.setattr(proposer, "_time_left", 0)
    proposer.improve(plans[0], plans.append, threading.Event())
    assert [plan.cut_short for plan in plans] == [False, True]


def test_a_late_train_is_planned_well_with_very_little_effort():
    day = shift_of_trains(60)
    old, train = yardcp.solve(day, effort=400, **COUNTED), day.batches[25].train
    today = day.replace(batches=[one.replace(arrival=one.arrival + 90 * (one.train == train)) for one in day.batches])
    none, little, more = (
        total(yardcp.replan(today, old, 300, change_cost=10, effort=effort, **COUNTED)) for effort in (1, 120, 1500)
    )
    assert little - more < (none - more) / 2
