"""The cells of an OpenDocument workbook. It keeps each cell's text as shown, which stands in for its format."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from defusedxml.ElementTree import fromstring

from yardcp.files.tables.sheets import too_many_cells
from yardcp.files.tables.workbooks import Cell, Shown, Workbook, days_of, error_cell
from yardcp.model import limits

_OFFICE, _TABLE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "style", "text")
)
# LibreOffice writes a hair under a whole hour as that hour, `0-1` minutes and nearly 60 seconds.
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:0?(-?\d+)M)?(?:([\d.]+)S)?")
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_MOST_COLUMNS = 16_384


def read_ods(content: bytes, styles: bytes, workbook: Workbook) -> None:
    document = fromstring(content)
    struck = _struck_styles([*fromstring(styles).iter(f"{_STYLE}style"), *document.iter(f"{_STYLE}style")])
    for epoch in document.iter(f"{_TABLE}null-date"):
        workbook.epoch = datetime.fromisoformat(epoch.get(f"{_TABLE}date-value", "1899-12-30"))
    for table in document.iter(f"{_TABLE}table"):
        number, hidden, merged, usual = 1, list[int](), [], list[str | None]()
        for column in table.iter(f"{_TABLE}table-column"):
            count = min(_repeats(column, "columns"), _MOST_COLUMNS - len(usual))
            usual += [column.get(f"{_TABLE}default-cell-style-name")] * count
        for row in table.iter(f"{_TABLE}table-row"):
            place, numbers = 0, range(number, number + _repeats(row, "rows"))
            for element in row:
                style = element.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name")
                is_struck = struck.get(style or (usual[place] if place < len(usual) else None), False)
                cell, places = (
                    _cell(element, is_struck, struck, workbook.epoch),
                    range(place, place + _repeats(element, "columns")),
                )
                if cell and element.tag == f"{_TABLE}table-cell":
                    if len(numbers) * places.stop > limits.TABLE_CELLS:
                        raise too_many_cells(workbook.path)
                    for each_number in numbers:
                        for each_place in places:
                            workbook.put(each_number, each_place, cell)
                    hidden += numbers if row.get(f"{_TABLE}visibility") in ("collapse", "filter") else ()
                    merged.append((place, number, number + int(element.get(f"{_TABLE}number-rows-spanned", 1)) - 1))
                place = places.stop
            number = numbers.stop
        workbook.end_sheet(table.get(f"{_TABLE}name", ""), hidden, merged)


def _repeats(element: Any, kind: str) -> int:
    return int(element.get(f"{_TABLE}number-{kind}-repeated", 1))


def _struck_styles(styles: list[Any]) -> dict[str | None, bool]:
    """Of those that say. Parents come first."""
    struck: dict[str | None, bool] = {}
    for style in styles:
        said = (part.get(f"{_STYLE}text-line-through-{key}") for part in style for key in ("style", "type"))
        lines = list(filter(None, said))
        parent = style.get(f"{_STYLE}parent-style-name")
        if lines or parent in struck:
            struck[style.get(f"{_STYLE}name")] = lines[0] != "none" if lines else struck[parent]
    return struck


def _stretches(element: Any, is_struck: bool, struck: dict[str | None, bool]) -> Iterator[tuple[str, bool]]:
    is_struck = struck.get(element.get(f"{_TEXT}style-name"), is_struck)
    yield _SPACES.get(element.tag, "") * min(1000, int(element.get(f"{_TEXT}c", 1))) + (element.text or ""), is_struck
    for child in element:
        yield from _stretches(child, is_struck, struck)
        yield child.tail or "", is_struck


def _cell(element: Any, is_struck: bool, struck: dict[str | None, bool], epoch: datetime) -> Cell | None:
    lines = [list(_stretches(line, is_struck, struck)) for line in element.findall(f"{_TEXT}p")]
    text = "\n".join("".join(part for part, _struck in line) for line in lines)
    marks = [mark for line in lines for part, mark in line if part.strip()]
    if text.startswith(("#", "Err:")) and text.strip("#") and element.get(f"{_TABLE}formula"):
        return error_cell(text)
    if (
        lines
        and not text
        and re.fullmatch("0|PT0+H0+M0+S", element.get(f"{_OFFICE}value") or element.get(f"{_OFFICE}time-value", ""))
    ):
        return None  # Its format hides zeros.
    match element.get(f"{_OFFICE}value-type"):
        case "float" | "percentage" | "currency":
            return Cell(float(element.get(f"{_OFFICE}value")), "number", marks, text)
        case "date":
            shown: Shown = "time" if re.search(r"(?i)\d ?(:|h\b|h\d|[ap]m\b)| \d\d?\.\d\d$", text) else "date"
            return Cell(days_of(datetime.fromisoformat(element.get(f"{_OFFICE}date-value")), epoch), shown, marks)
        case "time":
            span, hours = _span(element.get(f"{_OFFICE}time-value")), re.match(r"\D*(\d*)", text)
            is_elapsed = not text or (hours and int(hours[1] or 0) >= max(24, abs(span) // timedelta(hours=1)))
            return Cell(days_of(span), "elapsed" if is_elapsed else "time", marks)
        case "boolean":
            return Cell(element.get(f"{_OFFICE}boolean-value") == "true", struck=marks)
    text = text or element.get(f"{_OFFICE}string-value", "")
    return Cell(text, struck=marks) if text.strip() else None


def _span(text: str) -> timedelta:
    parts = _DURATION.fullmatch(text)
    if parts is None:
        raise ValueError(text)
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds) * (-1 if parts[1] else 1)
