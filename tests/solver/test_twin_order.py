"""Each precondition for taking twins in order in a proof."""

import pytest

import yardcp
from yardcp.solver.bounds.twin_order import elders_of
from yardcp.solver.heuristics.beam import likely_orders
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import LATEST
from yardcp.solver.problem.orders import Order, Orders
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget


def elder_of_b(a=(), b=(), orders=None, **rules):
    """Whether A must come before B, and from which departure of B on. B arrives a minute after A."""
    resources = [{"id": "slow", "duration": 10, "length": 5}, {"id": "quick", "duration": 1}]
    resources += [{"id": name, "kind": "dumper", "duration": 30} for name in "DE"]
    routes = [{"id": "1", "steps": ["slow", "D"]}, {"id": "2", "steps": ["quick", "E"]}]
    batches = [{"id": "A", "arrival": 0, **dict(a)}, {"id": "B", "arrival": 1, **dict(b)}]
    yard = {"resources": resources, "routes": routes}
    instance = yardcp.Instance(yard=yard, batches=batches, movement="route-lock", **rules)
    problem = Compiler(instance, orders).problem(Budget.starting_now(60), just_in_time=True)
    packing = Packing(problem, problem.demand())
    elders = elders_of(packing, likely_orders(packing)[1])
    return int(elders.from_key[1]) if elders.twin[1] == 0 else None


def test_a_younger_twin_may_leave_first_until_it_could_have_taken_the_slower_parking_track():
    """If A leaves the slow track at 10 and B the quick one at 2, B could not take A's run."""
    assert elder_of_b() == 11


def test_the_batches_of_one_train_are_always_in_order_even_if_they_may_halt():
    assert elder_of_b({"max_entry_delay": 9}, {"max_entry_delay": 9, "arrival": 0}) == -LATEST


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ({"product": "lump"}, {"product": "pellet"}),
        ({}, {"weight": 2}),
        ({"due": 50, "late_cost": 1}, {"due": 50, "late_cost": 2}),
        ({"due": 50, "late_cost": 1}, {"due": 40, "late_cost": 1}),
        ({}, {"deadline": 99}),
        ({}, {"length": 9}),
        ({}, {"durations": {"D": 31}}),
        ({}, {"durations": {"slow": 12}}),
        ({"line": "main"}, {"line": "main"}),
        ({"depart_after": 20}, {}),
        ({"max_entry_delay": 9}, {"max_entry_delay": 8}),
        ({"at": "slow"}, {}),
    ],
    ids=str,
)
def test_batches_that_could_not_exchange_their_runs_are_not_ordered(a, b):
    assert elder_of_b(a, b) is None


def test_nor_are_those_that_meet_different_pauses():
    assert elder_of_b(b={"arrival": 20}, closures=[{"resource": "D", "start": 15, "end": 18, "pause": True}]) is None


@pytest.mark.parametrize("route", ["1", "gone"])
def test_nor_is_one_that_pays_for_a_change(route):
    assert elder_of_b(orders=Orders(yardcp.Plan(batches=()), {"A": Order(route, None)}, {}, change_cost=5)) is None
