"""However short the time, `replan` gives orders where following the old ones breaks no limit."""

import random

import pytest

import yardcp
from benchmarks.generate import shift_of_trains
from tests.operating.truth import TrueYard, Undecided, true_day
from yardcp.operating import replanner

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")

NO_TIME = {"time_limit": 1e-6, "workers": 1}


def with_a_late_batch(day, name, delay):
    return day.replace(batches=[one.replace(arrival=one.arrival + delay * (one.id == name)) for one in day.batches])


@pytest.mark.parametrize("movement", ["no-wait", "route-lock"])
def test_a_late_train_in_mid_day_gets_orders(movement):
    day = shift_of_trains(60, movement)
    today = with_a_late_batch(day, next(one.id for one in day.batches if one.arrival > 300), 70)
    new = yardcp.replan(today, yardcp.solve(day, method="greedy"), 300, change_cost=10, **NO_TIME)
    assert new.objective is not None
    assert yardcp.check(today, new).valid


def test_deadlines_that_following_the_old_orders_just_keeps_are_kept(monkeypatch):
    carried_on, needed = replanner.carried_on, []
    monkeypatch.setattr(replanner, "carried_on", lambda state: needed.append(state) or carried_on(state))
    for seed in range(120):
        rng, day = random.Random(seed), true_day(seed, batches=8).replace(movement="blocking", closures=())
        plan, late = yardcp.solve(day, workers=1), rng.choice(day.batches[2:6])
        today = with_a_late_batch(day, late.id, rng.randint(1, 12))
        truth = TrueYard(today)
        truth.issue(plan)
        try:
            truth.run_until(1000)
        except Undecided:
            continue
        today = today.replace(batches=[one.replace(deadline=truth.all[one.id].finished) for one in today.batches])
        new = yardcp.replan(today, plan, max(0, late.arrival - 1), **NO_TIME)
        assert new.objective is not None
        assert yardcp.check(today, new).valid
    assert needed, "insertion alone always sufficed"
