"""Laws 6 to 8, over whole days. The judge is a true yard that follows the orders that were really issued."""

import copy
import random
from collections import Counter
from contextlib import suppress
from itertools import accumulate

import pytest
from hypothesis import given, settings

import yardcp
from tests.operating.truth import TrueYard, Undecided, history_in, true_day
from tests.samples import seeds
from yardcp.model.alignment import shifted
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.news import told
from yardcp.operating.replanner import Replanner
from yardcp.operating.replanning import orders_in
from yardcp.solver.run.budget import Budget

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")

SOLVING = {"workers": 1, "best_effort": True, "time_limit": 20}
TERMS = {"change_cost": 1, "freeze": 0}


def news_of_a_day(rng, day):
    """The day as it was expected, and the news that makes it true, by the time that each is told: often too late."""
    expected, news = [], []
    for batch in day.batches:
        wrong = rng.choice(({}, {}, {"arrival": max(0, batch.arrival + rng.randint(-6, 6))}, {"product": "z"}))
        expected.append(batch.replace(**wrong))
        item = {"batch": batch.id, "set": {field: getattr(batch, field) for field in wrong}}
        news += [(max(0, batch.arrival + rng.randint(-6, 14)), item)] * bool(wrong)
    for number, closure in enumerate(day.closures):
        told_at, name = closure.start + rng.randint(0, 14), f"fault {number}"
        news.append((told_at, {"closure": name, "set": closure.model_dump() | {"end": closure.end + 5}}))
        news.append((told_at + rng.randint(1, 9), {"closure": name, "set": {"end": closure.end}}))
    return day.replace(batches=expected, closures=(), **TERMS), sorted(news, key=lambda pair: pair[0])


def in_shift(item, origin):
    moved = {field: value - origin for field, value in item["set"].items() if field in ("arrival", "start", "end")}
    return item | {"set": item["set"] | moved}


def worked_at_a_desk(seed, folder, seen):
    """With hand-overs anywhere. The same orders and news go to a dispatch that never hands over."""
    rng, day = random.Random(seed), true_day(seed)
    expected, news = news_of_a_day(rng, day)
    truth, twin, origin = TrueYard(day), Dispatch.of(expected), 0
    with yardcp.Desk(folder / "day.desk", expected, workers=1) as desk:
        for now, item in [(0, None), *news, (news[-1][0] + rng.randint(0, 9), None)]:
            if desk.orders and rng.random() < 0.4:
                time = rng.randint(origin + desk.now, now)
                desk.hand_over(time - origin)
                origin = time
            before = {batch.id for batch in desk.instance.batches}
            desk.tell([in_shift(item, origin)] if item else [], now - origin)
            desk.wait()
            seen["a batch came back from the last shift"] += any(one.id not in before for one in desk.instance.batches)
            twin, last = told(twin, [item] if item else [], now), desk.proposal
            state = twin.shift_at(now)
            alone = Replanner(state, orders_in(state, TERMS["change_cost"]), (), "auto").plan(Budget.starting_now(20))
            own = {batch.id for batch in desk.instance.batches}
            earlier = sum(one.dwell for one in alone.batches if one.id not in own)
            assert (last.status, alone.status) == ("optimal", "optimal")
            assert earlier + last.objective + (last.change_penalty or 0) == alone.objective + (
                alone.change_penalty or 0
            )
            truth.run_until(now)
            if not desk.orders or rng.random() < 0.8:
                desk.issue()
                truth.issue(last, origin)
                twin = twin.issued(shifted(last, origin))
        seen["hand-overs"] += origin > 0
        return truth, history_in(last, origin), desk.figures()


def test_law_6_a_hand_over_changes_nothing(tmp_path_factory):
    seen = Counter()

    @settings(max_examples=settings().max_examples // 2)
    @given(seeds)
    def holds(seed):
        with suppress(Undecided):
            truth, history, figures = worked_at_a_desk(seed, tmp_path_factory.mktemp("day"), seen)
            true_history = truth.history()
            assert history == {name: true_history[name] for name in history}
            truth.run_until(truth.now + 1)  # A batch that finishes at this very time has finished.
            ends = list(accumulate(shift["length"] for shift in figures))
            for start, end, shift in zip([-1, *ends], ends, figures, strict=False):
                own = [one for one in truth.all.values() if one.finished is not None and start < one.finished <= end]
                assert shift["finished"] == [one.batch.id for one in sorted(own, key=lambda one: one.finished)]
                assert shift["dwell"] == sum(one.finished - one.batch.arrival for one in own)
            assert true_history.keys() <= {*history, *(name for shift in figures for name in shift["finished"])}
            seen["judged"] += 1

    holds()
    assert min(seen["judged"], seen["hand-overs"]) >= settings().max_examples // 5
    assert seen["a batch came back from the last shift"]


def of_a_batch(**wrong):
    def mistake(data, rng, truth):
        batch = rng.choice([one for one in data["batches"] if one["arrival"] <= truth.now + 5] or data["batches"])
        batch |= {field: value(truth.now) if callable(value) else value for field, value in wrong.items()}

    return mistake


def of_a_closure(**wrong):
    def mistake(data, rng, truth):
        closure = min(data["closures"], key=lambda one: abs(one["start"] - truth.now))
        closure |= {field: value(closure) if callable(value) else value for field, value in wrong.items()}

    return mistake


def of_a_resource(names, **wrong):
    def mistake(data, rng, _truth):
        name = rng.choice(names.split())
        next(one for one in data["yard"]["resources"] if one["id"] == name).update(wrong)

    return mistake


def of_the_throat_on_every_route(**wrong):
    def mistake(data, _rng, _truth):
        for route in data["yard"]["routes"]:
            route["steps"][1] = {"resource": "T"} | wrong

    return mistake


def of_the_yard(**wrong):
    return lambda data, _rng, _truth: data["yard"].update(wrong)


def of_the_shift(**wrong):
    return lambda data, _rng, _truth: data.update(wrong)


def together(*mistakes):
    return lambda *arguments: [mistake(*arguments) for mistake in mistakes]


def of_a_report(**wrong):
    """Of a batch that is at work on a dumper, and will be for a while."""

    def mistake(data, rng, truth):
        for batch in data["batches"]:
            wagons = truth.all[batch["id"]]
            if len(wagons.entered) == 4 and wagons.work > 3 and wagons.entered[-1] < truth.now:
                facts = {field: value(truth.now) if callable(value) else value for field, value in wrong.items()}
                batch |= facts if "finished" in facts else {"at": wagons.way[-1]} | facts
                return

    return mistake


def with_lengths(data, _rng, _truth):
    for resource in data["yard"]["resources"]:
        resource["length"] = 5
    for batch in data["batches"]:
        batch["length"] = 5


def by_links(data, _rng, _truth):
    links = [["P1", "T"], ["P2", "T"], ["T", "U1"], ["U1", "D1"]]
    data["yard"] |= {"routes": None, "links": links, "parking": ["P1", "P2"]}


def renamed_routes(data, _rng, _truth):
    data["yard"]["routes"][0]["id"] = "other"


# By model, a wrong value for each of its fields.
MISTAKES = {
    yardcp.Batch: {
        "id": of_a_batch(id="other"),
        "arrival": of_a_batch(arrival=lambda now: now + 9),
        "parking": of_a_batch(parking=["P2"]),
        "dumpers": of_a_batch(dumpers=["D2"]),
        "routes": of_a_batch(routes=["R21"]),
        "durations": of_a_batch(durations={"T": 9, "D1": 1, "D2": 20}),
        "weight": of_a_batch(weight=9),
        "max_entry_delay": of_a_batch(max_entry_delay=0),
        "depart_after": of_a_batch(depart_after=lambda now: now + 9),
        "deadline": of_a_batch(deadline=lambda now: now + 2),
        "line": together(of_a_batch(line="main"), of_a_batch(line="main"), of_a_batch(line="main")),
        "length": together(with_lengths, of_a_batch(length=9), of_a_resource("P1", length=9)),
        "product": of_a_batch(product="z"),
        "due": of_a_batch(due=lambda now: now),
        "late_cost": of_a_batch(due=0, late_cost=50),
        "depart_at": of_a_batch(depart_at=lambda now: now + 8),
        "at": of_a_report(at="T"),
        "since": of_a_report(since=lambda now: now),
        "remaining": of_a_report(remaining=1),
        "done": of_a_report(done=lambda now: now),
        "finished": of_a_report(finished=lambda now: now),
        "past": of_a_batch(past=[{"resource": "P2", "enter": 1}]),
        "train": of_a_batch(train="other"),
        "pulled_off": of_a_report(remaining=1, pulled_off=True),
    },
    yardcp.Closure: {
        "resource": of_a_closure(resource="U1"),
        "start": of_a_closure(start=lambda closure: closure["start"] - 6),
        "end": of_a_closure(end=lambda closure: closure["start"] + 1),
        "duration": of_a_closure(duration=1),
        "pause": of_a_closure(resource="D1", pause=True),
    },
    yardcp.Owed: {
        "resource": of_the_shift(owed=[{"resource": "U1", "until": 40}]),
        "until": of_the_shift(owed=[{"until": 40}]),
        "product": of_the_shift(owed=[{"resource": "D2", "until": 1, "product": "z"}]),
    },
    yardcp.Resource: {
        "id": lambda data, _rng, _truth: data["yard"]["resources"].append({"id": "other", "duration": 1}),
        "kind": of_a_resource("D1 D2", kind="track"),
        "duration": of_a_resource("P1 T U1 D1", duration=12),
        "capacity": of_a_resource("P1 T D1 D2", capacity=2, changeover=0),
        "clearance": of_a_resource("P1 T D1", clearance=6),
        "also_holds": of_a_resource("U1", also_holds=["U2"]),
        "stop": of_a_resource("T U1", stop=True),
        "length": together(with_lengths, of_a_resource("P1", length=1)),
        "changeover": of_a_resource("T D1", changeover=9),
        "reversal": together(with_lengths, of_a_resource("U1", reversal=True, length=1)),
        "geometry": of_a_resource("T", geometry=[[6, 50], [7, 50]]),
    },
    yardcp.Step: {
        "resource": of_the_throat_on_every_route(resource="T"),
        "duration": of_the_throat_on_every_route(duration=12),
        "stop": of_the_throat_on_every_route(stop=True),
        "clearance": of_the_throat_on_every_route(clearance=6),
        "also_holds": of_a_resource("D1", also_holds=["U2"]),
    },
    yardcp.Route: {"id": renamed_routes, "steps": lambda data, _rng, _truth: data["yard"]["routes"][0]["steps"].pop(2)},
    yardcp.Yard: {
        "resources": lambda data, _rng, _truth: data["yard"]["resources"].reverse(),
        "routes": lambda data, _rng, _truth: data["yard"]["routes"].pop(),
        "links": by_links,
        "parking": by_links,
        "locomotives": of_the_yard(locomotives=1),
        "locomotive_return": of_the_yard(locomotives=2, locomotive_return=9),
        "tails": together(with_lengths, of_the_yard(tails=True)),
        "credit": of_the_yard(credit="other"),
    },
    yardcp.Instance: {
        "format": of_the_shift(format="yardcp/1"),
        "name": of_the_shift(name="other"),
        "movement": lambda data, rng, _truth: data.update(movement=rng.choice(("no-wait", "route-lock", "blocking"))),
        "objective": of_the_shift(objective="makespan"),
        "allow_swaps": of_the_shift(allow_swaps=True),
        "time_unit": of_the_shift(time_unit="second"),
        "start": of_the_shift(start="17:55"),
        "time_zone": of_the_shift(start="2026-03-01T18:00", time_zone="Europe/Paris"),
        "now": of_the_shift(now=0),
        "shift_length": of_the_shift(shift_length=5),
        "change_cost": of_the_shift(change_cost=50),
        "freeze": of_the_shift(freeze=50),
        "columns": of_the_shift(columns={"Prefixo": "id"}),
        "yard": of_the_yard(locomotives=1, locomotive_return=4),
        "batches": lambda data, rng, _truth: data["batches"].pop(rng.randrange(3)),
        "closures": of_the_shift(closures=[]),
        "owed": of_the_shift(owed=[{"resource": "T", "until": 40}]),
        "handed_over": of_the_shift(handed_over={}),
    },
}
# Orders cannot be followed in a yard that lacks their routes or counts in another unit, so these may be refused.
MAY_BE_REFUSED = {"Route.id", "Route.steps", "Yard.routes", "Yard.links", "Yard.parking", "Instance.time_unit"}
FIELDS = {f"{model.__name__}.{field}": mistake for model, own in MISTAKES.items() for field, mistake in own.items()}


def test_law_7_has_a_mistake_for_every_field():
    assert {model: list(own) for model, own in MISTAKES.items()} == {one: list(one.model_fields) for one in MISTAKES}


def corrected_after_a_mistake(seed, field):
    """The true history, and the one that is worked out once the mistake is corrected, two sets of orders later."""
    rng, day = random.Random(seed), true_day(seed, batches=4).replace(**TERMS)
    truth, plan = TrueYard(day), yardcp.solve(day, **SOLVING)
    truth.issue(plan)
    truth.run_until(day.closures[0].start + rng.randint(0, 6) if "Closure" in field else rng.randint(4, 24))
    data, right = day.model_dump(mode="json") | {"now": truth.now}, day.model_dump(mode="json")
    FIELDS[field](data, rng, truth)
    reported = [batch["id"] for batch in data["batches"] if batch["at"] or batch["finished"] is not None]
    for _ in range(1 if reported else 2):
        wrong = yardcp.Instance(**data | {"now": truth.now})
        early = 5 * (wrong.start == "17:55")
        plan = yardcp.replan(wrong, plan, truth.now + early, **SOLVING)
        truth.issue(plan, -early)
        truth.run_until(truth.now + rng.randint(1, 3 if reported else 8))
    for batch in (batch for batch in right["batches"] if batch["id"] in reported):
        batch |= truth.position_of(batch["id"]) | {"remaining": truth.all[batch["id"]].work}
    new = yardcp.replan(yardcp.Instance(**right | {"now": truth.now}), plan, truth.now, **SOLVING)
    return truth.history(), history_in(new), history_in(plan.replace(now=truth.now))


@pytest.mark.parametrize("field", FIELDS)
def test_law_7_any_fact_can_be_corrected(field):
    judged = 0
    for seed in range(settings().max_examples // 16):
        with suppress(Undecided, *[yardcp.InputError] * (field in MAY_BE_REFUSED)):
            true_history, history, _believed = corrected_after_a_mistake(f"{field} {seed}", field)
            assert history == true_history
            judged += 1
    assert judged or field in MAY_BE_REFUSED


def test_the_mistakes_of_law_7_do_falsify_the_past():
    for field in ("Batch.arrival", "Batch.at", "Closure.end", "Resource.duration", "Step.duration", "Yard.locomotives"):
        outcomes = []
        for seed in range(12):
            with suppress(Undecided):
                true_history, _history, believed = corrected_after_a_mistake(seed, field)
                outcomes.append(believed != true_history)
        assert any(outcomes), field


def outcome_of_following(truth):
    """What is given up, and the cost, if the yard follows its orders to the end."""
    truth = copy.deepcopy(truth)
    truth.run_until(truth.now + 300)
    ends = [(one.batch, one.finished) for one in truth.all.values() if one.finished is not None]
    overrun = sum(max(0, end - batch.deadline) for batch, end in ends if batch.deadline is not None)
    return len(truth.all) - len(ends), overrun, sum(end - batch.arrival for batch, end in ends)


def test_law_8_with_no_news_nothing_gets_worse():
    seen = Counter()

    @settings(max_examples=settings().max_examples // 2)
    @given(seeds)
    def holds(seed):
        rng, day = random.Random(seed), true_day(seed, batches=8)
        limits = ({}, {}, {"deadline": rng.randint(10, 50)}, {"dumpers": ["D2"]})
        shut = [{"resource": "D2", "start": rng.randint(5, 50)}] * rng.randint(0, 1)
        day = day.replace(
            batches=[one.replace(**rng.choice(limits)) for one in day.batches], closures=[*day.closures, *shut]
        )
        truth, plan = TrueYard(day), yardcp.solve(day, **SOLVING)
        seen[plan.status, bool(plan.left_out)] += 1
        truth.issue(plan)
        for _ in range(4):
            before = outcome_of_following(truth)
            truth.run_until(truth.now + rng.randint(0, 15))
            plan = yardcp.replan(day, plan, truth.now, **SOLVING | {"time_limit": rng.choice((1e-6, 0.002, 0.02))})
            assert plan.objective is not None
            truth.issue(plan)
            assert outcome_of_following(truth) <= before

    holds()
    assert {("optimal", False), ("best-effort", False), ("best-effort", True)} <= seen.keys()
