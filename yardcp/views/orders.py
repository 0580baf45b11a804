"""The table of orders, in a form that reads back as the whole plan."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from yardcp.checker.visits import Journey
from yardcp.files.tables import columns
from yardcp.files.tables.columns import Layout
from yardcp.files.tables.ids import durations_cell, id_cell
from yardcp.files.tables.sheets import csv_bytes
from yardcp.files.tables.written import WrittenRow
from yardcp.files.times import time_cell
from yardcp.model.language import _, language
from yardcp.views.changes import notices
from yardcp.views.markup import shortened
from yardcp.views.shift import Shift, tracks_of, unloading_of

_RECORDED = {
    *("movement", "start", "time_zone", "now", "begins", "closed", "positions", "left_out", "overruns"),
    *("past", "stands", "log", "change_cost", "frozen", "superseded", "owed", "debts"),
}
_LONGEST_PIECE = 20_000  # A cell takes 32,767 characters.


def _halts(shift: Shift, journey: Journey) -> dict[str, int]:
    first, last, free = journey.visits[0], journey.visits[-1], shift.instance.movement == "free"
    halts, pauses = Counter[str](), {stop.start for stop in last.stops if stop.kind == "pause" or journey.batch.at}
    for wait in shift.waits[journey.batch.id]:
        is_shown = wait.where == "after" or (not free and wait.at != first.resource.id)
        if wait.at and is_shown and not (wait.at == last.resource.id and wait.start in pauses):
            halts[wait.at] += wait.end - wait.start
    return dict(halts)


def _orders(shift: Shift) -> Iterator[dict[str, Any]]:
    changes = {notice.batch: f"{notice.kind}: {notice.what}" for notice in notices(shift) if not notice.is_delay}
    for journey in shift.journeys:
        batch, first, last = journey.batch, journey.visits[0], journey.visits[-1]
        times = {"arrival": batch.arrival, "entry": first.enter, "departure": first.leave, "finish": last.leave}
        times |= {"unloading": unloading_of(journey)} | ({} if batch.due is None else {"due": batch.due})
        names = {"batch": batch.id, "parking": first.resource.id, "route": journey.route.id, "dumper": last.resource.id}
        names |= {"train": batch.train} if batch.train else {}
        yield {
            **{field: time_cell(time, shift.clock) for field, time in times.items()},
            **{field: id_cell(name) for field, name in names.items()},
            "wait": journey.wait,
            "dwell": journey.dwell,
            "halts": durations_cell(_halts(shift, journey)),
            "reason": "; ".join(filter(None, (shift.describe_waits(journey), shift.describe_lateness(journey))))
            or None,
            "tracks": shortened(tracks_of(journey), _LONGEST_PIECE),
            "change": changes.get(batch.id),
        }


def _shown(shift: Shift) -> Layout:
    """The columns of the orders, but for the record. The train's is there only if some batch has one."""
    shown = (one for one in columns.ORDERS.columns[:-1] if one is not columns.TRAIN or shift.has_trains)
    return replace(columns.ORDERS, columns=tuple(shown))


def _rows(layout: Layout, records: Iterable[dict[str, Any]]) -> list[list[Any]]:
    return [[record.get(column.field) for column in layout.columns] for record in records]


def _written(shift: Shift) -> Iterator[dict[str, Any]]:
    planned = {batch.id: batch for batch in reversed(shift.plan.batches)}
    for journey in shift.journeys:
        first, steps = journey.visits[0], planned[journey.batch.id].steps if journey.batch.id in planned else ()
        row = WrittenRow(
            batch=journey.batch.id,
            route=journey.route.id,
            shown=(first.enter, first.leave, journey.finish),
            halts=_halts(shift, journey),
            times=tuple(time for step in steps for time in (step.enter, step.leave)),
        )
        yield row.model_dump(exclude_defaults=True)


def _record(shift: Shift) -> list[str]:
    """What the next `replan` needs and the rows do not show, as JSON objects whose lists add up."""
    plan, instance = shift.plan, shift.instance
    data = plan.model_dump(mode="json", exclude_defaults=True, include=_RECORDED) | {"time_unit": instance.time_unit}
    data |= {key: value for key in ("start", "time_zone") if (value := getattr(instance, key))}
    data |= {"status": plan.status} if plan.status in ("infeasible", "unknown", "best-effort") else {}
    data["rows"] = list(_written(shift))
    if "log" in data:  # Its lists may be too long for one cell too.
        data |= {"log": {}} | {f"log.{key}": value for key, value in data["log"].items()}
    pieces, size = [{key: value for key, value in data.items() if not (value and isinstance(value, list))}], 0
    for key, items in data.items():
        for item in items if isinstance(items, list) else ():
            length = len(json.dumps(item))
            size += length
            if size > _LONGEST_PIECE:
                pieces.append({})
                size = length
            pieces[-1].setdefault(key, []).append(item)
    return [json.dumps(piece, separators=(",", ":")) for piece in pieces]


def _headers(layout: Layout) -> list[str]:
    return [column.title(language()) for column in layout.columns]


def _jobs(shift: Shift) -> list[list[Any]]:
    return [
        [id_cell(job.resource), time_cell(job.start, shift.clock), time_cell(job.end, shift.clock)]
        for job in shift.plan.closures
    ]


def orders_csv(shift: Shift) -> bytes:
    rows = list(_orders(shift))
    for resource, start, end in _jobs(shift):
        rows.append({"entry": start, "dumper": resource, "finish": end, "reason": _("maintenance")})
    pieces = _record(shift)
    if len(rows) >= 2 * len(pieces):  # A second copy, in case the row of a cancelled batch is deleted.
        pieces = [*pieces, *[""] * (len(rows) - 2 * len(pieces)), *pieces]
    layout = replace(columns.ORDERS, columns=(*_shown(shift).columns, columns.ORDERS.columns[-1]))
    whole = ((row or {}) | {"record": piece} for row, piece in zip_longest(rows, pieces))
    return csv_bytes([_headers(layout), *_rows(layout, whole)], language())


def orders_workbook(shift: Shift) -> bytes:
    from yardcp.files.tables.xlsx_out import Page, workbook_bytes

    def page(layout: Layout, rows: list[list[Any]], width: int | None = None) -> Page:
        return Page(layout.title(language()), _headers(layout)[:width], rows)

    steps = [
        [
            id_cell(journey.batch.id),
            id_cell(visit.resource.id),
            time_cell(visit.enter, shift.clock),
            time_cell(visit.leave, shift.clock),
        ]
        for journey in shift.journeys
        for visit in journey.visits
    ]
    pages = [
        page(_shown(shift), _rows(_shown(shift), _orders(shift))),
        page(columns.STEPS, steps),
    ]
    if shift.plan.changes is not None:
        told = [[_("no") if one.is_delay else _("yes"), *one[2:]] for one in notices(shift)]
        pages.append(page(columns.CHANGES, told))
    if shift.plan.closures:
        pages.append(page(columns.CLOSURES, _jobs(shift), 3))
    if troubles := [*(fault.message for fault in shift.faults), *shift.reasons()]:
        pages.append(page(columns.FAULTS, [[text] for text in troubles]))
    return workbook_bytes([*pages, page(columns.RECORD, [[piece] for piece in _record(shift)])])
