"""A month of real arrivals, worked at `yardcp.Desk` as a control room would, and then judged as it happened."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import yardcp
from benchmarks import summaries as show
from benchmarks.runner import Runner
from yardcp.desk.served import ServedDesk
from yardcp.model.alignment import shifted
from yardcp.operating.past import steps_so_far
from yardcp.solver.run.budget import StopSignal
from yardcp.studies.benching import peak_mib
from yardcp.studies.executors.local import Processes

# In minutes.
_DAY, _SHIFT = 1440, 360
_SIGHT = 720  # Each shift's list reaches this far ahead.
_NOTICE = 45  # A train's true arrival is known this long before it or the timetabled one, whichever is sooner.
_BREAKDOWN_TOLD_AFTER = 20
_SECONDS_TO_PLAN = 0.2

Item = dict[str, Any]


@dataclass
class _Month:
    """What came of it. By day, `seconds` has how long each piece of news took, and `besides` that less its search."""

    seconds: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))
    besides: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))
    steps: dict[str, yardcp.PlannedBatch] = field(default_factory=dict)
    stands: dict[str, tuple[str, ...]] = field(default_factory=dict)
    figures: list[dict[str, Any]] = field(default_factory=list)
    seconds_to_reopen: float = 0
    store_mib: float = 0
    peak_mib: float = 0


def _news(timetable: yardcp.Instance, actual: yardcp.Instance) -> Iterator[tuple[int, Item]]:
    """With the time at which each item is told. Its own times count from the month's start."""
    expected = {batch.train: batch.arrival for batch in reversed(timetable.batches)}
    for train, arrival in {batch.train: batch.arrival for batch in reversed(actual.batches)}.items():
        if arrival != expected[train]:
            yield max(0, min(arrival, expected[train]) - _NOTICE), {"train": train, "set": {"arrival": arrival}}
    for number, closure in enumerate(actual.closures):
        facts = closure.model_dump(exclude_defaults=True)
        yield closure.start + _BREAKDOWN_TOLD_AFTER, {"closure": f"breakdown {number}", "set": facts}


def _in_shift(fields: Item, origin: int) -> Item:
    return fields | {name: fields[name] - origin for name in ("arrival", "start", "end") if name in fields}


def _note_steps(desk: ServedDesk, origin: int, month: _Month) -> None:
    """Those of the batches that have finished by the end of the shift. Late news may have changed earlier ones.

    One that was in the yard when the past was settled is followed only from there, so its earlier note stands.
    """
    assert desk.board.situation is not None
    for batch, one in desk.board.situation.dispatch.whole_state(_SHIFT).listed():
        if one.has_finished and not one.follower.itinerary.taken_up:
            month.steps[batch.id] = shifted(steps_so_far(one), origin)
            month.stands[batch.id] = one.follower.run.stands


def _worked(
    timetable: yardcp.Instance, actual: yardcp.Instance, workers: int, _task: None, _stop: StopSignal | None
) -> _Month:
    month, news = _Month(), sorted(_news(timetable, actual), key=lambda pair: pair[0])
    known_from = {item["train"]: told for told, item in news if "train" in item}
    end = max(batch.arrival for batch in actual.batches) + _DAY

    with TemporaryDirectory() as folder:
        store, empty = Path(folder) / "month.desk", timetable.replace(batches=(), change_cost=10, freeze=15)
        with ServedDesk(store, empty, time_limit=_SECONDS_TO_PLAN, workers=workers) as desk:
            for origin in range(0, end, _SHIFT):
                rows = [
                    _in_shift(batch.model_dump(exclude_defaults=True), origin)
                    for batch in timetable.batches
                    if origin - _DAY < batch.arrival
                    and min(batch.arrival, known_from.get(batch.train, end) + _SIGHT - _SHIFT) < origin + _SIGHT
                ]
                desk.revise(rows, 0)
                desk.issue()
                for told, pairs in groupby(
                    (pair for pair in news if 0 <= pair[0] - origin < _SHIFT), lambda pair: pair[0]
                ):
                    started = time.monotonic()
                    desk.tell([item | {"set": _in_shift(item["set"], origin)} for _, item in pairs], told - origin)
                    seconds = time.monotonic() - started
                    month.seconds[told // _DAY].append(seconds)
                    month.besides[told // _DAY].append(seconds - ((desk.proposal and desk.proposal.seconds) or 0))
                    desk.issue()
                _note_steps(desk, origin, month)
                desk.hand_over(_SHIFT)
            month.figures = desk.figures()
        started = time.monotonic()
        yardcp.Desk(store).close()
        month.seconds_to_reopen, month.store_mib = time.monotonic() - started, store.stat().st_size / 2**20
    month.peak_mib = peak_mib() or 0
    return month


def _faults_as_it_happened(actual: yardcp.Instance, month: _Month) -> list[str]:
    """By the checker, under the true facts.

    A breakdown counts as a pause, which the batch that it catches sits out. A batch that had to stand on its way
    has a route of its own, on which it may halt there.
    """
    routes, durations = (
        {one.id: one for one in actual.yard.all_routes()},
        {one.id: one.duration for one in actual.yard.resources},
    )
    batches = []
    for name, planned in month.steps.items():
        stood = {one.resource for one in planned.steps[1:-1] if one.leave - one.enter > (durations[one.resource] or 0)}
        if stood := stood.union(month.stands[name]):
            steps = [one.replace(stop=True) if one.resource in stood else one for one in routes[planned.route].steps]
            routes[name], planned = yardcp.Route(id=name, steps=tuple(steps)), planned.replace(route=name)
        batches.append(planned)
    pauses = [closure.replace(pause=True) for closure in actual.closures]
    true = actual.replace(yard=actual.yard.replace(routes=tuple(routes.values())), closures=pauses)
    return [fault.message for fault in yardcp.check(true, yardcp.Plan(batches=tuple(batches))).faults]


def month(runner: Runner) -> str:
    if runner.port is None:
        return ""
    timetable, actual = (yardcp.load(runner.port / f"2024-03{kind}.json") for kind in (".timetable", ""))
    if runner.quick:
        kept = {batch.id for batch in timetable.batches if batch.arrival < 4 * _DAY}
        timetable = timetable.replace(batches=[batch for batch in timetable.batches if batch.id in kept])
        closures = [closure for closure in actual.closures if closure.start < 4 * _DAY]
        actual = actual.replace(batches=[batch for batch in actual.batches if batch.id in kept], closures=closures)
    processes = Processes(1, fresh=True)
    try:
        ((_, worked),) = processes.run(partial(_worked, timetable, actual, runner.workers), [None], None)
    finally:
        processes.close()
    if isinstance(worked, yardcp.Failure):
        raise yardcp.InputError(worked.reason)
    finished = [name for shift in worked.figures for name in shift["finished"]]
    arrivals = {batch.id: batch.arrival for batch in actual.batches}
    dwell = sum(one.steps[-1].leave - arrivals[name] for name, one in worked.steps.items())
    days = sorted(worked.seconds)
    rows: list[tuple[object, ...]] = [
        ("Pieces of news; hand-overs", f"{sum(map(len, worked.seconds.values()))}; {len(worked.figures) - 1}"),
        (
            "Batches; those that finished exactly once",
            f"{len(arrivals)}; {sum(finished.count(name) == 1 for name in arrivals)}",
        ),
        ("Rules broken by the month as it happened", "; ".join(_faults_as_it_happened(actual, worked)[:5]) or 0),
        ("Dwell by the figures; by the steps", f"{sum(shift['dwell'] for shift in worked.figures)}; {dwell}"),
    ]
    for title, own in (
        ("first day", days[:1]),
        *((f"week {week + 1}", days[7 * week : 7 * week + 7]) for week in range(len(days) // 7)),
        ("last day", days[-1:]),
    ):
        whole, besides = (
            median(one for day in own for one in times[day]) for times in (worked.seconds, worked.besides)
        )
        rows.append((f"A piece of news, {title}: median, and without planning, s", f"{whole:.3f}; {besides:.3f}"))
    rows += [
        ("Peak memory; the store, MiB", f"{worked.peak_mib:.0f}; {worked.store_mib:.0f}"),
        ("Opening the store at the end, s", show.seconds(worked.seconds_to_reopen)),
    ]
    return show.table(("March 2024", "Result"), rows)
