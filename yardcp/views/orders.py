"""The table of orders, in a form that reads back as the whole plan."""

import json
from itertools import zip_longest
from typing import Any

from yardcp.checker.visits import Journey
from yardcp.files.tables import columns
from yardcp.files.tables.columns import Layout
from yardcp.files.tables.ids import durations_cell, id_cell
from yardcp.files.tables.sheets import csv_bytes
from yardcp.files.times import time_cell
from yardcp.model.language import _, language
from yardcp.views.shift import Shift

_RECORDED = {"movement", "start", "time_zone", "now", "begins", "closed", "positions", "owed", "left_out", "overruns"}
_ITEMS_PER_CELL = 50  # A cell takes 32,767 characters.


def _order(shift: Shift, journey: Journey) -> list[Any]:
    first, last, free = journey.visits[0], journey.visits[-1], shift.instance.movement == "free"
    waits = [w for w in shift.waits[journey.batch.id] if w.where == "after" or (not free and w.at != first.resource.id)]
    stops = {stop.start for stop in last.stops}
    halts = {w.at: w.end - w.start for w in waits if w.at and not (w.at == last.resource.id and w.start in stops)}
    times = (journey.batch.arrival, first.enter, first.leave, last.leave)
    arrival, entry, departure, finish = (time_cell(time, shift.clock) for time in times)
    names = (journey.batch.id, first.resource.id, journey.route.id, last.resource.id)
    batch, parking, route, dumper = map(id_cell, names)
    notes = "; ".join(filter(None, (shift.describe_waits(journey), shift.describe_lateness(journey))))
    return [
        batch,
        arrival,
        entry,
        parking,
        departure,
        route,
        dumper,
        finish,
        journey.wait,
        journey.dwell,
        durations_cell(halts),
        notes or None,
    ]


def _record(shift: Shift) -> list[str]:
    """What the next `replan` needs and the rows do not show, as JSON objects whose lists add up."""
    plan, instance = shift.plan, shift.instance
    data = plan.model_dump(mode="json", exclude_defaults=True, include=_RECORDED) | {"time_unit": instance.time_unit}
    data |= {key: value for key in ("start", "time_zone") if (value := getattr(instance, key))}
    data |= {"status": plan.status} if plan.status in ("infeasible", "unknown", "best-effort") else {}
    long = {key: data.pop(key) for key, value in list(data.items()) if len(json.dumps(value)) > 100 * _ITEMS_PER_CELL}
    pieces = [
        {key: value[n : n + _ITEMS_PER_CELL]}
        for key, value in long.items()
        for n in range(0, len(value), _ITEMS_PER_CELL)
    ]
    return [json.dumps(piece, separators=(",", ":")) for piece in (data, *pieces)]


def _headers(layout: Layout) -> list[str]:
    return [column.title(language()) for column in layout.columns]


def _jobs(shift: Shift) -> list[list[Any]]:
    return [
        [id_cell(job.resource), time_cell(job.start, shift.clock), time_cell(job.end, shift.clock)]
        for job in shift.plan.closures
    ]


def orders_csv(shift: Shift) -> bytes:
    rows = [_order(shift, journey) for journey in shift.journeys]
    rows += [
        [None, None, start, None, None, None, resource, end, None, None, None, _("maintenance")]
        for resource, start, end in _jobs(shift)
    ]
    filler = [None] * (len(columns.ORDERS.columns) - 1)
    whole = [[*(row or filler), record] for row, record in zip_longest(rows, _record(shift))]
    return csv_bytes([_headers(columns.ORDERS), *whole], language())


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
        page(columns.ORDERS, [_order(shift, journey) for journey in shift.journeys], -1),
        page(columns.STEPS, steps),
    ]
    if shift.plan.closures:
        pages.append(page(columns.CLOSURES, _jobs(shift), 3))
    if troubles := [*(fault.message for fault in shift.faults), *shift.reasons()]:
        pages.append(page(columns.FAULTS, [[text] for text in troubles]))
    return workbook_bytes([*pages, page(columns.RECORD, [[piece] for piece in _record(shift)])])
