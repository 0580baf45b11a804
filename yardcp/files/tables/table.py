"""A sheet under its header row: which column is which, and where to point when a cell is wrong."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import Any

from yardcp.files.tables import habits
from yardcp.files.tables.columns import IGNORED, Column, Layout
from yardcp.files.tables.headers import CHOSEN, read_header, unit_named
from yardcp.files.tables.heading import heading_of, main_time, settled, without_guesses
from yardcp.files.tables.rows import (
    is_footer,
    is_legend,
    is_like,
    is_prose,
    is_total,
    may_be_a_time,
    names_trains,
    without_dittos,
    word_for_cancelled,
)
from yardcp.files.tables.sheets import Row, Sheet
from yardcp.files.tables.text import CellError, Doubtful, Unreadable, folded, is_blank, means_nothing, tidy
from yardcp.model.clock import Clock
from yardcp.model.errors import Findings, InputProblem, quoted, suggestion
from yardcp.model.language import _, language
from yardcp.model.words import listed

ReadCell = Callable[[Column, Any], Any]

_MOST_DOUBTS = 3  # For each column. The rest are counted.


def letters(place: int) -> str:
    """A column's name in a spreadsheet: A, B, ... AA."""
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def problem_at(sheet: Sheet, cause: str, row: int | None = None, column: str | None = None) -> InputProblem:
    parts = (
        sheet.title and _("sheet {title}", title=tidy(sheet.title)),
        row and _("row {number}", number=row),
        column and _("column {name}", name=column),
    )
    return InputProblem(cause, place=", ".join(part for part in parts if part), file=str(sheet.path))


class Table:
    """`columns` is by place in a row; `dates` has, by field, the place of a column that holds just its dates."""

    def __init__(self, sheet: Sheet, layout: Layout, findings: Findings, clock: Clock) -> None:
        self.sheet, self.layout, self.findings, self.clock = sheet, layout, findings, clock
        self.columns: dict[int, Column] = {}
        self.dates: dict[str, int] = {}
        self.units: dict[int, str | None] = {}
        self.rows: list[Row] = []
        self.has_unknown_columns = False
        self._doubts = Counter[object]()
        self._carried: dict[int, dict[int, int]] = {}
        self.headers, end, missing, _is_sure = heading_of(sheet, layout)
        self.number = sheet.rows[end - 1][0] if sheet.rows else None
        findings.problems += [problem_at(sheet, self._lack_of(column), self.number) for column in missing]
        findings.warnings += [problem_at(sheet, remark) for remark in sheet.remarks]
        if not missing and self.number:
            self.rows, self._heading_rows = sheet.rows[end:], sheet.rows[max(0, end - 2) : end]
            self._match_headers()
            self.rows = self._without_legend()
            self.rows = [row for index, row in enumerate(self.rows) if self._is_record(row, index)]
            if layout.name == "batches":
                self._carry_arrivals()
            if self.dates and (main := main_time(layout)):
                self.clock = habits.dated_by(self.cells_of(self.place_of(main.field)), clock)

    def _lack_of(self, column: Column) -> str:
        cause = _("no column is headed {english} or {portuguese}", english=column.field, portuguese=column.portuguese)
        if self.layout.name not in ("batches", "closures"):
            return cause
        choice = _("HEADER={field}", field=column.title(language()))
        return cause + _('; if it has another header, name that, as in --column "{choice}"', choice=choice)

    def _match_headers(self) -> None:
        headers = {place: read_header(title, self.layout) for place, title in enumerate(self.headers) if title}
        headers = settled(without_guesses(headers, self.layout), self._raw, self.layout)
        titles = [column.title(lang) for column in self.layout.columns for lang in (language(), "pt")]
        taken: dict[object, int] = {}
        for place, header in sorted(headers.items(), key=lambda item: -item[1].sureness):
            text, column = quoted(self.headers[place]), header.column
            rival = taken.setdefault((column, header.part == "date"), place)
            if column is None:
                self.has_unknown_columns = True
                hint = suggestion(self.headers[place], titles)
                self._about_column(place, _("the unknown column {header} is ignored", header=text) + hint)
            elif column is IGNORED or (rival != place and headers[rival].sureness == CHOSEN > header.sureness):
                continue
            elif header.unit == "mass":
                if rival == place:
                    del taken[column, header.part == "date"]
                cause = _(
                    "{header} is ignored: it is a mass, and not how many times a batch's dwell counts", header=text
                )
                self._about_column(place, cause)
            elif rival != place and headers[rival].sureness > header.sureness:
                cause = _(
                    "{header} is ignored, since {other} is read instead", header=text, other=quoted(self.headers[rival])
                )
                self._about_column(place, cause)
            elif rival != place:
                cause = _("{header} is a second column for {field}", header=text, field=column.title(language()))
                self.findings.problems.append(problem_at(self.sheet, cause, self.number, letters(place)))
            elif header.part == "date":
                self.dates[column.field] = place
            else:
                self.columns[place], self.units[place] = column, header.unit
                if header.unit == "other length":
                    cause = _(
                        "{header} is read as it stands, so the tracks' lengths must be in that unit too", header=text
                    )
                    self._about_column(place, cause)
        self.columns = dict(sorted(self.columns.items()))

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

    def _carry_arrivals(self) -> None:
        """A train's further batches may have no arrival, where a column of trains shows that that is what they are."""
        arrival, key = self.place_of("arrival"), self.place_of("id")
        others = [place for place, title in enumerate(self.headers) if title and place not in self.dates.values()]
        named = next((place for place in others if names_trains(self.headers[place])), None)
        train = others[0] if named is None else named
        if arrival is None or key is None or (train in self.columns and self.columns[train].holds != "label"):
            return
        times, trains, ids, head = self._raw(arrival), self._raw(train), self._raw(key), None
        row_before = {later: number for (number, _cells), (later, _more) in pairwise(self.sheet.rows)}
        for index, (time, name) in enumerate(zip(times, trains, strict=True)):
            if not is_blank(time):
                head = None if means_nothing(name) else index
            elif (
                head is not None
                and row_before[self.rows[index][0]] == self.rows[index - 1][0]
                and (is_blank(name) or (named is not None and name == trains[head]))
                and is_like(ids[index], ids[head])
            ):
                for place in {arrival, self.dates.get("arrival", arrival)}:
                    self._carried.setdefault(place, {})[index] = head
                if named is None:
                    self.doubt(_("is empty, so it takes the one above"), index, "arrival")
            else:
                head = None

    def _about_column(self, place: int, cause: str) -> None:
        self.findings.warnings.append(problem_at(self.sheet, cause, self.number, letters(place)))

    def _raw(self, place: int) -> list[Any]:
        cells = without_dittos([cells[place] if place < len(cells) else None for _number, cells in self.rows])
        for index, head in self._carried.get(place, {}).items():
            cells[index] = cells[head] if is_blank(cells[index]) else cells[index]
        return cells

    def place_of(self, name: object) -> int | None:
        return next((place for place, column in self.columns.items() if column.field == name), None)

    def title_of(self, name: object) -> str | None:
        return None if (place := self.place_of(name)) is None else self.headers[place]

    def cells_of(self, place: int | None, *, with_dates: bool = True) -> list[Any]:
        """With all that the header and the other columns add to them."""
        if place is None:
            return []
        cells, column, main = self._raw(place), self.columns[place], main_time(self.layout)
        if column.holds in ("time", "span"):
            cells = habits.spelt_out(
                cells, column, self.units[place], self.clock, with_dates=column.field in self.dates
            )
        if with_dates and column.field in self.dates:
            return habits.on_days(self._raw(self.dates[column.field]), cells)
        if with_dates and column.holds == "time" and main and main.field in self.dates:
            return habits.on_days(
                self._raw(self.dates[main.field]), cells, self.cells_of(self.place_of(main.field), with_dates=False)
            )
        return cells

    def problem(self, cause: str, index: int, name: object = None) -> InputProblem:
        """At the `index`th record, in the column for that field if there is one."""
        place = self.place_of(name)
        column = None if place is None else f"{letters(place)} ({self.title_of(name)})"
        if name and not column:
            cause = f"{self.layout.title_of(name, language())}: {cause}"
        return problem_at(self.sheet, cause, self.rows[index][0], column)

    def doubt(self, cause: str, index: int, name: object = None) -> None:
        self._doubts[name] += 1
        if self._doubts[name] <= _MOST_DOUBTS:
            self.findings.warnings.append(self.problem(cause, index, name))
        elif self._doubts[name] == _MOST_DOUBTS + 1:
            self.findings.warnings.append(
                self.problem(_("this and perhaps further cells in the column are doubtful too"), index, name)
            )

    def records(self, read: ReadCell, optional: Collection[str] = ()) -> list[dict[str, Any]]:
        """A record for each row, without the cells that are empty or wrong.

        Required cells may be empty if `optional`.
        """
        by_place = {place: self.cells_of(place) for place, column in self.columns.items() if column.holds != "ignored"}
        records = []
        for index in range(len(self.rows)):
            record = {}
            for place, cells in by_place.items():
                column = self.columns[place]
                try:
                    if (value := self._value(read, column, cells[index], index)) is not None:
                        record[column.field] = value
                    elif column.required and column.field not in optional and means_nothing(cells[index]):
                        raise CellError(_("is empty"))
                except CellError as error:
                    self.findings.problems.append(self.problem(str(error), index, column.field))
            records.append(record)
            self._note_if_cancelled(index)
        return records

    def _value(self, read: ReadCell, column: Column, cell: Any, index: int) -> Any:
        if isinstance(cell, Doubtful):
            self.doubt(cell.cause, index, column.field)
            cell = cell.value
        if isinstance(cell, Unreadable):
            raise CellError(cell.cause)
        value = None if means_nothing(cell) else read(column, cell)
        if isinstance(value, Doubtful):
            self.doubt(value.cause, index, column.field)
            return value.value
        return value

    def _note_if_cancelled(self, index: int) -> None:
        number, cells = self.rows[index]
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
                if place not in self.columns or self.columns[place].holds in ("id", "label", "ignored")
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
            self.units |= units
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
        """Or either row of a double one."""
        titles = [self.headers[place], *(cells[place] for _number, cells in self._heading_rows if place < len(cells))]
        return not cell[:1].isdigit() and any(folded(cell) == folded(title) for title in titles if title)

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
                elif not self._doubts[place]:
                    self._doubts[place] += 1
                    cause = _("{value} is under no header, and its column is ignored", value=quoted(cell))
                    self.findings.warnings.append(problem_at(self.sheet, cause, number, letters(place)))
                break
