"""The table of orders, in a form that `check` reads back as a plan."""

from typing import Any

from yardcp.checker.visits import Journey
from yardcp.files.tables import columns
from yardcp.files.tables.columns import Layout
from yardcp.files.tables.ids import durations_cell, id_cell
from yardcp.files.tables.sheets import csv_bytes
from yardcp.files.times import time_cell
from yardcp.views.shift import Shift


def _order(shift: Shift, journey: Journey) -> list[Any]:
    first, last = journey.visits[0], journey.visits[-1]
    waits = shift.waits[journey.batch.id]
    halts = {w.at: w.end - w.start for w in waits if w.at and (w.at != first.resource.id or w.where == "after")}
    arrival, entry, departure, finish = (
        time_cell(time, shift.clock) for time in (journey.batch.arrival, first.enter, first.leave, last.leave)
    )
    return [
        *(
            id_cell(journey.batch.id),
            arrival,
            entry,
            first.resource.id,
            departure,
            id_cell(journey.route.id),
            last.resource.id,
        ),
        *(finish, journey.wait, journey.dwell, durations_cell(halts), shift.describe_waits(journey) or None),
    ]


def _headers(shift: Shift, layout: Layout) -> list[str]:
    return [column.title(shift.words.lang) for column in layout.columns]


def orders_csv(shift: Shift) -> bytes:
    rows = [_order(shift, journey) for journey in shift.journeys]
    return csv_bytes([_headers(shift, columns.ORDERS), *rows], shift.words.lang)


def orders_workbook(shift: Shift) -> bytes:
    from yardcp.files.tables.workbooks import Page, workbook_bytes

    clock, lang = shift.clock, shift.words.lang
    steps = [
        [journey.batch.id, visit.resource.id, time_cell(visit.enter, clock), time_cell(visit.leave, clock)]
        for journey in shift.journeys
        for visit in journey.visits
    ]
    pages = [
        Page(
            columns.ORDERS.title(lang),
            _headers(shift, columns.ORDERS),
            [_order(shift, j) for j in shift.journeys],
        ),
        Page(columns.STEPS.title(lang), _headers(shift, columns.STEPS), steps),
    ]
    if jobs := [
        [id_cell(job.resource), time_cell(job.start, clock), time_cell(job.end, clock)] for job in shift.plan.closures
    ]:
        pages.append(Page(columns.CLOSURES.title(lang), _headers(shift, columns.CLOSURES)[:3], jobs))
    if shift.faults:
        pages.append(
            Page(
                columns.FAULTS.title(lang),
                _headers(shift, columns.FAULTS),
                [[shift.describe_fault(f)] for f in shift.faults],
            )
        )
    return workbook_bytes(pages)
