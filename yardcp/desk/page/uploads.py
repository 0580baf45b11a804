"""Spreadsheets that are dropped on the page: reading them, and showing what was read."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from yardcp.desk.board import Board
from yardcp.desk.page.words import shown_value
from yardcp.files.disk import reading_only
from yardcp.files.examples import example, examples
from yardcp.files.json_files import as_data
from yardcp.files.loading import load_with, remembering
from yardcp.files.overrides import Overrides
from yardcp.files.tables import columns
from yardcp.model.errors import Findings, InputError
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _, language, plural
from yardcp.model.words import listed
from yardcp.views.markup import Content, Markup, row, table, tag

_MOST_ROWS = 300
_KINDS = ".xlsx,.xlsm,.xls,.xlsb,.ods,.csv,.tsv,.txt,.json"
_PICK = "column:"
_MOST_PICKS = 60
_OWN_YARD = "(yard).json"


@dataclass
class Reading:
    instance: Instance | None = None
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    choices: dict[str, str] = field(default_factory=dict)


def read(files: Mapping[Any, tuple[str, bytes]], values: Mapping[str, str], board: Board) -> Reading:
    """With a shift on the board, the batches are for its yard, and those that it has already are left out."""
    reading, today = Reading(), board.instance
    given = {role: (PureWindowsPath(name).name or "?", content) for role, (name, content) in files.items()}
    start, sheet = values.get("start", "").strip() or None, values.get("sheet", "").strip() or None
    picks = {name.removeprefix(_PICK): value for name, value in values.items() if name.startswith(_PICK) and value}
    reading.choices, findings = picks, Findings()
    if values.get("example") and today is None:
        given = {"batches": ("example.json", json.dumps(as_data(example(values["example"]))).encode())}
    if today:
        empty = today.model_copy(update={"batches": (), "closures": (), "owed": (), "handed_over": None})
        given, start = given | {"yard": (_OWN_YARD, json.dumps(as_data(empty)).encode())}, today.start
    try:
        if "batches" not in given and (today or "yard" not in given):
            raise InputError(_("choose a file with the batches"))
        paths = {role: Path(name) for role, (name, _content) in given.items()}
        source, yard = paths.get("batches") or paths["yard"], paths.get("yard") if "batches" in paths else None
        overrides = Overrides(yard if yard != source else None, start, sheet=sheet, columns=picks)
        if today:
            overrides = replace(overrides, time_zone=today.time_zone, now=board.now)
        with reading_only(dict(given.values())):
            reading.instance = remembering(load_with(source, overrides, reading.warnings.append, findings), picks)
    except InputError as error:
        # The page has its own way to name a column.
        reading.errors = [re.sub(';[^;]*--column ".*', "", line) for line in str(error).split("\n")]
    reading.headers = findings.headers
    if today and reading.instance:
        _keep_only_new(reading, reading.instance, today)
    return reading


def _keep_only_new(reading: Reading, instance: Instance, today: Instance) -> None:
    known = {batch.id for batch in today.batches}
    if instance.time_unit != today.time_unit:
        reading.instance, reading.errors = None, [_("the file and the shift have different time units")]
        return
    if repeated := [batch.id for batch in instance.batches if batch.id in known]:
        reading.warnings.append(
            _("the shift has {batches} already, so those rows are passed over", batches=listed(repeated))
        )
    if instance.closures:
        reading.warnings.append(_("only batches are added, so the file's closures are passed over"))
    reading.instance = instance.model_copy(
        update={"batches": tuple(one for one in instance.batches if one.id not in known)}
    )


def as_news(instance: Instance) -> list[dict[str, Any]]:
    return [
        {"batch": batch.id, "set": batch.model_dump(mode="json", exclude_defaults=True, exclude={"id"})}
        for batch in instance.batches
    ]


def _file_field(role: str, label: str, hint: str) -> Markup:
    return tag(
        "label",
        tag("strong", label),
        tag("small", hint),
        tag("input", type="file", name=role, accept=_KINDS),
        class_="drop",
    )


def _form(*fields: Content) -> Markup:
    return tag("form", fields, tag("div", id="preview", aria_live="polite"), data_upload="")


def start_form() -> Markup:
    options = [
        tag("option", "—", value=""),
        *(tag("option", name, value=name) for name in sorted(examples(), key=lambda name: name != "small")),
    ]
    return _form(
        tag("h2", _("Start a shift")),
        tag(
            "div",
            _file_field("yard", _("The yard"), _("Drop its workbook here, unless the batches' workbook has it.")),
            _file_field("batches", _("The batches"), _("Drop tonight's table here: Excel or CSV.")),
            class_="pair",
        ),
        tag(
            "div",
            tag("label", _("The shift starts at"), tag("input", name="start", placeholder="18:00", autocomplete="off")),
            tag("label", _("Sheet, if there are several"), tag("input", name="sheet", autocomplete="off")),
            tag("label", _("Or take an example"), tag("select", options, name="example")),
            class_="fields",
        ),
        tag("p", _("With today's date before the time, as in 2026-03-20 18:00, now follows this computer's clock.")),
    )


def adding_form() -> Markup:
    return _form(
        tag("h2", _("Add trains from a spreadsheet")),
        _file_field("batches", _("The batches"), _("Drop their table here: Excel or CSV.")),
        tag("label", _("Sheet, if there are several"), tag("input", name="sheet", autocomplete="off")),
    )


def _picks(reading: Reading) -> Markup:
    """Open where something is amiss."""
    titles = {"": _("by its header")} | {
        column.field: column.title(language()) for column in (*columns.BATCHES.columns, columns.IGNORED)
    }

    def pick(header: str) -> Markup:
        chosen = reading.choices.get(header)
        options = (
            tag("option", text, value=name, selected="" if name == chosen else None) for name, text in titles.items()
        )
        return tag("label", header, tag("select", options, name=_PICK + header))

    fields = tag("div", map(pick, list(dict.fromkeys(reading.headers))[:_MOST_PICKS]), class_="fields picks")
    return tag(
        "details",
        tag("summary", _("Say what each column holds")),
        fields,
        open="" if reading.errors or reading.choices else None,
    )


def preview(reading: Reading) -> Markup:
    troubles = [
        tag("ul", (tag("li", text) for text in texts), class_=style)
        for texts, style in ((reading.errors, "errors"), (reading.warnings, "warnings"))
        if texts
    ]
    troubles += [_picks(reading)] if reading.headers else []
    instance = reading.instance
    if instance is None:
        return tag("div", troubles)
    clock, batches = clock_of(instance), [one.model_dump(exclude_defaults=True) for one in instance.batches]
    shown = [column for column in columns.BATCHES.columns if any(column.field in batch for batch in batches)]
    rows = (row(shown_value(one, batch.get(one.field), clock) for one in shown) for batch in batches[:_MOST_ROWS])
    return tag(
        "div",
        troubles,
        tag(
            "div",
            tag("h3", plural("{count} batch, as read", "{count} batches, as read", len(batches))),
            tag("button", _("Plan"), type="submit", class_="main") if batches else None,
            class_="heading",
        ),
        table([column.title(language()) for column in shown], rows),
        tag("p", _("{count} more", count=len(batches) - _MOST_ROWS)) if len(batches) > _MOST_ROWS else None,
    )
