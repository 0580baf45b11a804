"""A plan from a table: the orders that yardcp wrote, or a planner's own with batch, route and entry time."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from yardcp.files.json_files import Data
from yardcp.files.tables import columns
from yardcp.files.tables.cells import CellReader
from yardcp.files.tables.columns import Column, Layout
from yardcp.files.tables.ids import Names, id_text
from yardcp.files.tables.instances_in import sheets_by_name
from yardcp.files.tables.sheets import Sheet
from yardcp.files.tables.table import Table
from yardcp.files.tables.text import Doubtful, certain
from yardcp.files.tables.written import WrittenRow
from yardcp.model.alignment import aligned, offset_of
from yardcp.model.clock import Clock
from yardcp.model.errors import Findings, InputError, file_error
from yardcp.model.instance import Batch, Instance, clock_of
from yardcp.model.language import _
from yardcp.model.listing import whole_orders
from yardcp.model.passage import Passages
from yardcp.model.plan import PlacedJob, Plan, PlannedBatch, PlannedStep
from yardcp.model.positions import position_of
from yardcp.model.stay import FOR_GOOD, by_resource, fixed_closures, present_stay, work_interrupted

_LAYOUTS = (columns.ORDERS, columns.CLOSURES, columns.STEPS, columns.FAULTS, columns.CHANGES, columns.RECORD)


def read_record(path: Path, sheets: list[Sheet]) -> tuple[Plan, list[WrittenRow]]:
    """The fields of the plan that its rows do not show. They are JSON, in as many cells as that takes."""
    named = sheets_by_name(sheets, _LAYOUTS, Findings())
    if "orders" not in named:
        raise file_error(path, _("no sheet has the columns batch, route and entry"))
    table = Table(
        named.get("record", named["orders"]),
        columns.RECORD if "record" in named else columns.ORDERS,
        Findings(),
        Clock(None, 60),
    )
    data: Data = {"batches": []}
    try:
        for cell in dict.fromkeys(table.cells_of(table.place_of("record"))):
            for key, value in json.loads(cell).items() if cell else ():
                outer, _dot, field = key.rpartition(".")
                record = data.setdefault(outer, {}) if outer else data
                record[field] = record.get(field, []) + value if isinstance(value, list) else value
        return Plan.model_validate(data | {"batches": []}), [WrittenRow(**row) for row in data.get("rows", ())]
    except (ValueError, TypeError, AttributeError, RecursionError, ValidationError):
        raise file_error(
            path, _("its record has been altered, and cannot be read; undo that, or delete the record")
        ) from None


def read_plan_table(path: Path, sheets: list[Sheet], instance: Instance, findings: Findings) -> Plan:
    return _Reader(path, sheets, instance, findings).read()


class _Reader:
    def __init__(self, path: Path, sheets: list[Sheet], instance: Instance, findings: Findings) -> None:
        self.instance, self.findings = instance, findings
        record, written = read_record(path, sheets)
        self.written = {row.batch: row for row in written}
        self.sheets = sheets_by_name(sheets, _LAYOUTS, findings)
        self.offset, self.record, self.clock = (
            offset_of(record, clock_of(instance)),
            aligned(instance, record),
            clock_of(instance),
        )
        self.batches = {batch.id: batch for batch in instance.batches}
        self.routes = {route.id: route for route in instance.yard.all_routes()}
        self.passages, self.closed = Passages(instance), by_resource(fixed_closures(instance))
        self.names = {"batch": Names("batch", self.batches), "route": Names("route", self.routes)}
        self.cells = CellReader(sheets[0].delimiter)
        self.cells.clock = Clock.of(record.start, record.time_zone, instance.time_unit) if record.start else self.clock
        self.cells.shift_length = instance.shift_length
        self.cells.learn(instance.yard)

    def _cell(self, column: Column, cell: Any) -> Any:
        if column.field == "batch":  # One that has been cancelled since is for the checker to name.
            return self.names["batch"].find(id_text(cell)) or id_text(cell, self.cells.delimiter is not None)
        value = self.names["route"].one(cell) if column.field == "route" else self.cells(column, cell)
        if column.holds != "time":
            return value
        return (
            Doubtful(value.value + self.offset, value.cause)
            if isinstance(value, Doubtful)
            else certain(value) + self.offset
        )

    def _table(self, layout: Layout, *optional: str) -> tuple[Table, list[Data]]:
        table = Table(self.sheets[layout.name], layout, self.findings, self.cells.clock)
        self.cells.clock = table.clock
        return table, table.records(self._cell, optional)

    def _require(self, table: Table, index: int, row: Data, *fields: str) -> bool:
        reported = {problem.place for problem in self.findings.problems}
        missing = [table.problem(_("is empty"), index, field) for field in fields if field not in row]
        self.findings.problems += [problem for problem in missing if problem.place not in reported]
        return not missing

    def read(self) -> Plan:
        table, rows = self._table(columns.ORDERS, "batch", "route", "entry")
        planned, jobs = [], []
        for index, row in enumerate(rows):
            if row.keys() <= {"record"} and row:
                continue
            if row.keys().isdisjoint({"batch", "route"}) and "dumper" in row and "finish" in row:
                if self._require(table, index, row, "entry"):
                    jobs.append(PlacedJob(resource=row["dumper"], start=row["entry"], end=row["finish"]))
            elif self._require(table, index, row, "batch", "route", "entry"):
                batch = self._as_written(table, row) or self._planned(table, index, row)
                planned += [batch] if batch.steps else []
        if "closures" in self.sheets and self.sheets["closures"].rows:
            table, rows = self._table(columns.CLOSURES)
            whole = [
                row for index, row in enumerate(rows) if self._require(table, index, row, "resource", "start", "end")
            ]
            jobs += [
                PlacedJob(resource=one, start=row["start"], end=row["end"]) for row in whole for one in row["resource"]
            ]
        if self.findings.problems:
            raise InputError(self.findings.problems)
        if "steps" in self.sheets:
            self._compare_steps(planned)
        return self.record.model_copy(
            update={"name": self.instance.name, "batches": tuple(planned), "closures": tuple(jobs)}
        )

    def _as_ordered(self, name: str) -> Batch:
        """The batch where the orders take it up."""
        batch = self.batches.get(name) or Batch(id=name, arrival=0)
        positions = [one for one in self.record.positions if one.batch == name]
        if positions:
            return batch.model_copy(update=position_of(positions[-1]))
        return batch.model_copy(update={"at": None}) if self.record.time_unit else batch

    def _as_written(self, table: Table, row: Data) -> PlannedBatch | None:
        """None if the row has been edited."""
        written, route = self.written.get(row["batch"]), self.routes[row["route"]]
        if written is None or written.route != route.id or len(written.times) > 2 * len(route.steps):
            return None
        names = [step.resource for step in route.steps]
        shown = dict(zip(("entry", "departure", "finish"), (time + self.offset for time in written.shown), strict=True))
        is_edited = (
            any(row.get(field, time) != time for field, time in shown.items())
            or (table.title_of("halts") is not None and row.get("halts", {}) != written.halts)
            or row.get("parking", names[0]) not in names
            or row.get("dumper", names[-1]) != names[-1]
        )
        if is_edited and written.times:
            return None
        enters, leaves = written.times[::2], written.times[1::2]
        steps = [
            PlannedStep(resource=name, enter=enter + self.offset, leave=leave + self.offset)
            for name, enter, leave in zip(names[len(names) - len(leaves) :], enters, leaves, strict=False)
        ]
        return PlannedBatch(id=written.batch, route=route.id, steps=tuple(steps))

    def _planned(self, table: Table, index: int, row: Data) -> PlannedBatch:
        """The steps follow without halts, but for those that the optional columns give."""
        batch, route, free = self._as_ordered(row["batch"]), self.routes[row["route"]], self.instance.movement == "free"
        names = [step.resource for step in route.steps]
        first = names.index(batch.at) if batch.at in names and row.get("parking", batch.at) == batch.at else 0
        written = self.written.get(batch.id)
        if written and written.times[0:1] > written.shown[:1] and batch.at in names:  # The row shows its past too.
            first = names.index(batch.at)
            gone = ("parking", "departure") if first else ()
            row = {field: value for field, value in row.items() if field not in gone} | {
                "entry": written.times[0] + self.offset
            }
        for field, name in (("parking", names[first]), ("dumper", names[-1])):
            if row.get(field, name) != name:
                cause = _(
                    "{given} contradicts route {route}, which has {resource} there; change the route too",
                    given=row[field],
                    route=route.id,
                    resource=name,
                )
                self.findings.problems.append(table.problem(cause, index, field))
        time, steps = row["entry"], list[PlannedStep]()
        passages = self.passages.of(batch, route)
        for place, step in enumerate(route.steps[first:], first):
            if not steps and batch.at == step.resource:
                done = present_stay(self.instance, batch, passages, place, self.closed, time).done
            else:
                pauses = [one for one in self.closed.get(step.resource, ()) if one.kind == "pause"]
                done = work_interrupted(pauses, time, passages[place].duration)[1]
            halt = row.get("halts", {}).get(step.resource, 0)
            leave = (time + passages[place].duration if done >= FOR_GOOD else done) + (0 if free else halt)
            steps.append(
                PlannedStep(
                    resource=step.resource, enter=time, leave=row.get("departure", leave) if not steps else leave
                )
            )
            time = steps[-1].leave + (halt if free else 0)
        if row.get("finish", steps[-1].leave) != steps[-1].leave:
            cause = _(
                "the finish is {given}, but the entry, the departure and today's durations give {time}",
                given=self.clock.moment(row["finish"]),
                time=self.clock.moment(steps[-1].leave),
            )
            if batch.id in self.batches:  # A cancelled batch has taken its durations with it.
                table.doubt(f"{batch.id}: {cause}", index, "finish")
            steps[-1] = steps[-1].replace(leave=row["finish"])
        return PlannedBatch(id=batch.id, route=route.id, steps=tuple(steps))

    def _compare_steps(self, planned: list[PlannedBatch]) -> None:
        findings, self.findings = self.findings, Findings()
        table, rows = self._table(columns.STEPS)
        table.findings, listed = findings, defaultdict(list)
        for index, row in enumerate(rows):
            listed[row.get("batch")].append((index, (row.get("resource"), row.get("enter"), row.get("leave"))))
        whole = whole_orders(self.record.model_copy(update={"batches": tuple(planned)}))
        for name in (batch.id for batch in planned if batch.id in listed and batch.id in self.batches):
            steps = [(step.resource, step.enter, step.leave) for step in whole[name].steps]
            shown = [step for _index, step in listed[name]]
            if self.batches[name].past:  # The sheet goes back to the shift before.
                steps, shown = steps[1:], shown[len(shown) - len(steps) + 1 :]
            if shown != steps:
                cause = _("these steps of {batch} contradict its orders, which are what is read", batch=name)
                table.doubt(cause, listed[name][0][0])
