"""An instance as a workbook, with a note on every header."""

import json
from collections import Counter
from contextlib import suppress
from typing import Any

from yardcp.files.json_files import Data
from yardcp.files.tables import columns
from yardcp.files.tables.columns import CHOICES, Column, Layout
from yardcp.files.tables.ids import EMPTY_LIST, durations_cell, id_cell
from yardcp.files.tables.text import CellError
from yardcp.files.tables.xlsx_out import Page, workbook_bytes
from yardcp.files.times import read_start, time_cell
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _, language

_TYPED_AS_TEXT = ("id", "label", "resource", "closed", "resources", "routes", "steps", "durations", "points")


class _Writer:
    def __init__(self, instance: Instance) -> None:
        self.lang, self.clock = language(), clock_of(instance)
        labels = {label for batch in instance.batches for label in (batch.line, batch.product, batch.train) if label}
        labels |= {owed.product for owed in instance.owed if owed.product}
        self.spellings = Counter(label.casefold() for label in labels)

    def page(self, layout: Layout, records: list[Data]) -> Page:
        return Page(
            layout.title(self.lang),
            [column.title(self.lang) for column in layout.columns],
            [[self.cell(column, record.get(column.field)) for column in layout.columns] for record in records],
            [self.note(column) for column in layout.columns],
            [place for place, column in enumerate(layout.columns) if column.holds in _TYPED_AS_TEXT],
        )

    def settings_page(self, values: Data) -> Page:
        shown = [
            one
            for one in columns.SETTINGS.columns
            if one.field in values or one.field not in ("parking", "yard", "credit", "handed_over")
        ]
        rows = [[one.title(self.lang), self.cell(one, values.get(one.field)), self.note(one)] for one in shown]
        headers = [*columns.SETTING_HEADERS[self.lang], _("note")]
        note = _("One setting on each row.")
        return Page(columns.SETTINGS.title(self.lang), headers, rows, [note, "", ""])

    def note(self, column: Column) -> str:
        advice = {"time": _("A clock time (18:45), a date and time, or a number of time units from the start.")}
        if column.field in ("parking", "dumpers", "routes") and column in columns.BATCHES.columns:
            advice[column.holds] = _("Separate with semicolons; empty means all.")
        return f"{_(column.note)} {advice.get(column.holds, '')}".strip()

    def cell(self, column: Column, value: Any) -> Any:
        if value in (None, "", {}):
            return None
        match column.holds:
            case "time":
                return time_cell(value, self.clock)
            case "flag":
                return _("yes") if value else _("no")
            case "choice":
                return CHOICES[column.field][value][0] if self.lang == "pt" else value
            case "resources" | "routes" | "steps":
                items = [id_cell(one, in_list=True) if isinstance(one, str) else json.dumps(one) for one in value]
                return "; ".join(items) or EMPTY_LIST
            case "json":
                return json.dumps(value, ensure_ascii=False)
            case "durations":
                return durations_cell(value)
            case "choices":
                return "; ".join(
                    id_cell(f"{header}={field}", exact=bool(set(header) & set(",;|")))
                    for header, field in value.items()
                )
            case "points":
                return "; ".join(f"{longitude!r} {latitude!r}" for longitude, latitude in value)
            case "label":
                return id_cell(value, exact=self.spellings[value.casefold()] > 1)
            case "start":
                with suppress(CellError):
                    return id_cell(value, exact=read_start(value) != value)
                return id_cell(value, exact=True)
        return id_cell(value) if isinstance(value, str) else value


def instance_workbook(instance: Instance) -> bytes:
    writer, data = _Writer(instance), instance.model_dump(mode="json", exclude_defaults=True)
    yard = data["yard"]
    dumpers = {resource.id for resource in instance.yard.resources if resource.kind == "dumper"}
    for batch in data["batches"]:
        durations = batch.get("durations", {})
        if durations.keys() == dumpers and len(set(durations.values())) == 1:
            batch["unload"] = batch.pop("durations").popitem()[1]
    pages = [
        writer.page(columns.BATCHES, data["batches"]),
        writer.page(columns.CLOSURES, data.get("closures", [])),
        writer.page(columns.RESOURCES, [{"kind": "track"} | resource for resource in yard["resources"]]),
        writer.page(columns.ROUTES, yard.get("routes", [])),
    ]
    if "owed" in data:
        pages.append(writer.page(columns.OWED, data["owed"]))
    if past := [{"batch": batch["id"]} | step for batch in data["batches"] for step in batch.get("past", ())]:
        pages.append(writer.page(columns.PAST, past))
    if "links" in yard:
        pages.append(writer.page(columns.LINKS, [{"from": source, "to": target} for source, target in yard["links"]]))
    settings = (
        instance.model_dump(exclude={"yard", "batches", "closures", "owed"}) | yard | {"now": instance.now or None}
    )
    if instance.handed_over is None:
        del settings["handed_over"]
    return workbook_bytes([*pages, writer.settings_page(settings)])
