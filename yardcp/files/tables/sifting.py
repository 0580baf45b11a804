"""Which of a table's rows are records, and which of those may have been cancelled."""

import re
from dataclasses import replace
from typing import Any

from yardcp.files.tables import habits
from yardcp.files.tables.columns import Column
from yardcp.files.tables.headers import read_header, unit_named
from yardcp.files.tables.matching import Matched
from yardcp.files.tables.rows import (
    is_footer,
    is_legend,
    is_like,
    is_prose,
    is_total,
    may_be_a_time,
    word_for_cancelled,
)
from yardcp.files.tables.sheets import HEADER_WITHIN, Row, letters, problem_at
from yardcp.files.tables.text import folded, is_blank, means_nothing, tidy
from yardcp.model.errors import Findings, quoted
from yardcp.model.language import _
from yardcp.model.words import listed


def _is_free_text(column: Column) -> bool:
    """The orders' own account of a change may well say `removed`."""
    return column.holds in ("id", "label", "ignored") and column.field != "change"


class Sifter:
    def __init__(self, table: Matched) -> None:
        self.table, self.sheet, self.layout, self.findings = table, table.sheet, table.layout, table.findings
        self.headers, self.columns, self.rows = table.headers, table.columns, table.rows
        self._strays: set[int] = set()

    def records(self) -> list[Row]:
        self._note_records_above()
        self.rows = self._without_legend()
        return [row for index, row in enumerate(self.rows) if self._is_record(row, index)]

    def _note_records_above(self) -> None:
        """They have a time, and a header of their own or an id like the first below."""
        if not self.rows:
            return
        first = self.table.heading_rows[0][0]
        above = [row for row in self.sheet.rows[:HEADER_WITHIN] if row[0] < first]
        other = Matched(replace(self.sheet, rows=above), self.layout, Findings())
        table, passed = other if other.rows else self.table, []
        for number, cells in other.rows or above:
            own = {table.columns[place]: cell for place, cell in enumerate(cells) if place in table.columns}
            label = next((cell for column, cell in own.items() if column.required and column.holds != "time"), None)
            has_time = any(column.holds == "time" and may_be_a_time(cell) for column, cell in own.items())
            if has_time and label and (other.rows or any(is_like(label, cell) for cell in self.rows[0][1])):
                passed.append((number, quoted(label)))
        if passed:
            cause = _(
                "the rows of {labels} are passed over, as the header is taken to be row {number}; keep one, at the top",
                labels=listed([label for _number, label in passed]),
                number=first,
            )
            self.findings.warnings.append(problem_at(self.sheet, cause, passed[0][0]))

    def _without_legend(self) -> list[Row]:
        """Below a legend's title, only a row with a time in it can still be a record."""
        times = [place for place, column in self.columns.items() if column.holds == "time"]
        rows, dropped, is_below = list[Row](), list[Row](), False
        for number, cells in self.rows:
            label = next(cell for cell in cells if not is_blank(cell))
            if any(may_be_a_time(cells[place]) for place in times if place < len(cells)):
                rows.append((number, cells))
                if is_below:
                    is_below, cause = False, _("{label} stands below a legend, but is read", label=quoted(label))
                    self.findings.warnings.append(problem_at(self.sheet, cause, number))
            elif times and is_legend(label):
                is_below = True
            else:
                (dropped if is_below else rows).append((number, cells))
        if dropped:
            labels = listed([quoted(next(cell for cell in cells if not is_blank(cell))) for _number, cells in dropped])
            cause = _("the rows of {labels} are taken for a legend, and passed over", labels=labels)
            self.findings.warnings.append(problem_at(self.sheet, cause, dropped[0][0]))
        return rows

    def _is_record(self, row: Row, index: int) -> bool:
        number, cells = row
        filled = {place: cell for place, cell in enumerate(cells) if not means_nothing(cell)}
        own = {place: cell for place, cell in filled.items() if place in self.columns}
        if not own:
            self._note_stray_cell(row)
            return False
        if all(isinstance(cell, str) and self._repeats_header(cell, place) for place, cell in own.items()):
            return False
        units = {
            place: unit_named(cell)
            for place, cell in own.items()
            if isinstance(cell, str) and self.columns[place].holds in ("time", "span", "number")
        }
        if units and all(units.values()) and not any(re.search(r"\d", str(cell)) for cell in own.values()):
            self.table.take_units(units)
            return False
        key = next((place for place, column in self.columns.items() if column.required), min(self.columns))
        label = filled.get(key, next(iter(filled.values())))
        if self.layout.name in ("batches", "orders", "closures") and (
            is_total(label) or is_footer(label) or (len(filled) == 1 and is_prose(label))
        ):
            has_times = any(
                self.columns[place].holds == "time" and habits.is_clock_time(cell) for place, cell in own.items()
            )
            if (
                has_times
                and self.layout.name != "closures"
                and index + 1 < len(self.rows)
                and re.search(r"\d", str(label))
            ):
                return True
            may_be_an_id = len(own) > 1 and re.search(r"\d|^\s*\*", str(label))
            if (
                has_times
                or may_be_an_id
                or not (is_total(label) or is_footer(label) or (index + 1 == len(self.rows) and ":" in label))
            ):
                self.findings.warnings.append(
                    problem_at(
                        self.sheet,
                        _("{label} is taken for a remark, and its row is passed over", label=quoted(label)),
                        number,
                    )
                )
            return False
        self._note_stray_cell(row)
        return True

    def _repeats_header(self, cell: str, place: int) -> bool:
        """Or either row of a double one. With another unit, it would change what the rows below it mean."""
        if cell[:1].isdigit():
            return False
        titles = [
            self.headers[place],
            *(cells[place] for _number, cells in self.table.heading_rows if place < len(cells)),
        ]
        units = [read_header(title, self.layout).unit for title in titles if title and folded(cell) == folded(title)]
        return bool(units) and read_header(cell, self.layout).unit in (None, *units)

    def _note_stray_cell(self, row: Row) -> None:
        number, cells = row
        for place, cell in enumerate(cells):
            if not is_blank(cell) and (place >= len(self.headers) or is_blank(self.headers[place])):
                if self.sheet.delimiter and place > min(self.columns, default=0):
                    # Most likely a list that spilled, which has also pushed the cells after it aside.
                    cause = _(
                        "{value} is under no header; if it belongs to a list, quote the list, as {mark} parts columns",
                        value=quoted(cell),
                        mark=repr(self.sheet.delimiter),
                    )
                    self.findings.problems.append(problem_at(self.sheet, cause, number, letters(place)))
                elif place not in self._strays:
                    self._strays.add(place)
                    cause = _("{value} is under no header, and its column is ignored", value=quoted(cell))
                    self.findings.warnings.append(problem_at(self.sheet, cause, number, letters(place)))
                break

    def note_if_cancelled(self, row: Row) -> None:
        number, cells = row
        key = next((place for place, column in self.columns.items() if column.required and place < len(cells)), 0)
        name = tidy(str(cells[key] if cells[key] is not None else ""))
        if (mark := self.sheet.marks.get(number)) == "hidden":
            cause = _("{name} is hidden, but is read; delete its row if it is cancelled", name=name)
        elif mark == "partly struck":
            cause = _("{name} has a cell that is partly struck through, but all of it is read", name=name)
        elif mark:
            cause = _("{name} is struck through, but is read; delete its row if it is cancelled", name=name)
        elif word := word_for_cancelled(
            [
                cell
                for place, cell in enumerate(cells)
                if place not in self.columns or _is_free_text(self.columns[place])
            ]
        ) or self._ticked_as_cancelled(cells):
            cause = _(
                "{name} is marked {word}, but is read; delete its row if it is cancelled", name=name, word=quoted(word)
            )
        else:
            return
        self.findings.warnings.append(problem_at(self.sheet, cause, number))

    def _ticked_as_cancelled(self, cells: list[Any]) -> str | None:
        for header, cell in zip(self.headers, cells, strict=False) if len(self.headers) > len(self.columns) else ():
            if folded(cell) in ("x", "s", "sim", "y", "yes", "1", "true", "verdadeiro") and word_for_cancelled(
                [header]
            ):
                return tidy(header)
        return None
