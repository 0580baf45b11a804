"""A sheet under its header row: which column is which, and where to point when a cell is wrong."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from yardcp.files.tables.columns import Column, Layout
from yardcp.files.tables.numbers import UNIT_SECONDS
from yardcp.files.tables.sheets import HEADER_WITHIN, Row, Sheet, Unreadable
from yardcp.files.tables.text import CellError, folded, is_blank, tidy
from yardcp.model.errors import InputProblem, quoted, suggestion

ReadCell = Callable[[Column, Any], Any]


@dataclass
class Findings:
    problems: list[InputProblem] = field(default_factory=list)
    warnings: list[InputProblem] = field(default_factory=list)


def letters(place: int) -> str:
    """A column's name in a spreadsheet: A, B, ... AA."""
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def problem_at(sheet: Sheet, cause: str, row: int | None = None, column: str | None = None) -> InputProblem:
    parts = (
        sheet.title and f"sheet {tidy(sheet.title)}",
        row and f"row {row}",
        column and f"column {column}",
    )
    return InputProblem(cause, place=", ".join(part for part in parts if part), file=str(sheet.path))


def header_of(sheet: Sheet, layout: Layout) -> tuple[int, list[Column]]:
    """The place among the rows of the one most like a header, and the required columns that it lacks."""
    known = layout.by_header()
    found = [{known.get(folded(cell)) for cell in cells} - {None} for _, cells in sheet.rows[:HEADER_WITHIN]] or [set()]
    required = [column for column in layout.columns if column.required]
    best = max(range(len(found)), key=lambda place: (found[place].issuperset(required), len(found[place])))
    return best, [column for column in required if column not in found[best]]


class Table:
    def __init__(self, sheet: Sheet, layout: Layout, findings: Findings, unit_seconds: int) -> None:
        self.sheet, self.findings = sheet, findings
        self.columns: dict[int, Column] = {}
        self.rows: list[Row] = []
        self.headers: list[Any] = []
        place, missing = header_of(sheet, layout)
        number = sheet.rows[place][0] if sheet.rows else None
        for column in missing:
            findings.problems.append(
                problem_at(sheet, f"no column is headed {column.field} or {column.portuguese}", number)
            )
        if not missing and number:
            self.headers, self.rows = sheet.rows[place][1], sheet.rows[place + 1 :]
            self._match_headers(number, layout, unit_seconds)

    def _match_headers(self, number: int, layout: Layout, unit_seconds: int) -> None:
        known, own_unit = layout.by_header(), "minutes" if unit_seconds == 60 else "seconds"
        titles = [title for column in layout.columns for title in (column.field, column.portuguese)]
        for place, header in enumerate(self.headers):
            if is_blank(header):
                continue
            text, column = tidy(str(header)), known.get(folded(header))
            unit = re.search(r"[(\[](?:in |em )?(\w+)\.?[)\]]", text.casefold()[:200])
            if column is None:
                cause = f"the unknown column {quoted(text)} is ignored{suggestion(text, titles)}"
                self.findings.warnings.append(problem_at(self.sheet, cause, number, letters(place)))
            elif column in self.columns.values():
                cause = f"{quoted(text)} is a second column for {column.field}"
                self.findings.problems.append(problem_at(self.sheet, cause, number, letters(place)))
            elif (
                unit
                and UNIT_SECONDS.get(unit[1], unit_seconds) != unit_seconds
                and self._has_bare_numbers(place, column)
            ):
                cause = f"{quoted(text)} names another unit than the shift's, {own_unit}"
                self.findings.problems.append(problem_at(self.sheet, cause, number, letters(place)))
            else:
                self.columns[place] = column

    def _has_bare_numbers(self, place: int, column: Column) -> bool:
        cells = (str(cells[place]) for _, cells in self.rows if place < len(cells))
        return column.holds in ("time", "span") and any(re.fullmatch(r"\s*[\d.,]+\s*", cell) for cell in cells)

    def problem(self, cause: str, index: int, name: object = None) -> InputProblem:
        """At the `index`th record, in the column for that field if there is one."""
        place = next((place for place, column in self.columns.items() if column.field == name), None)
        column = None if place is None else f"{letters(place)} ({tidy(str(self.headers[place]))})"
        return problem_at(self.sheet, cause if column or not name else f"{name} {cause}", self.rows[index][0], column)

    def records(self, read: ReadCell) -> list[dict[str, Any]]:
        """A record for each row, without the cells that are empty or wrong."""
        self.rows = [row for row in self.rows if self._has_content(row)]
        records = []
        for index, (_, cells) in enumerate(self.rows):
            record = {}
            for place, column in self.columns.items():
                cell = cells[place] if place < len(cells) else None
                try:
                    if column.holds == "ignored":
                        continue
                    if isinstance(cell, Unreadable):
                        raise CellError(cell.cause)
                    if not is_blank(cell):
                        record[column.field] = read(column, cell)
                    elif column.required:
                        raise CellError("is empty")
                except CellError as error:
                    self.findings.problems.append(self.problem(str(error), index, column.field))
            records.append(record)
        return records

    def _has_content(self, row: Row) -> bool:
        number, cells = row
        for place, cell in enumerate(cells):
            if not is_blank(cell) and (place >= len(self.headers) or is_blank(self.headers[place])):
                cause = f"{quoted(cell)} is under no header"
                if self.sheet.delimiter and place > min(self.columns, default=0):
                    # Most likely a list that spilled, which has also pushed the cells after it aside.
                    advice = f"; if it belongs to a list, quote the list, as {self.sheet.delimiter!r} parts columns"
                    self.findings.problems.append(problem_at(self.sheet, cause + advice, number, letters(place)))
                elif not any(f"{letters(place)}" == w.place.rpartition(" ")[2] for w in self.findings.warnings[-50:]):
                    self.findings.warnings.append(
                        problem_at(self.sheet, f"{cause}, and its column is ignored", number, letters(place))
                    )
                break
        return any(place < len(cells) and not is_blank(cells[place]) for place in self.columns)
