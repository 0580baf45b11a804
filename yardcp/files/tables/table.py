"""A table's records, and where to point when a cell is wrong."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from yardcp.files.tables import habits
from yardcp.files.tables.columns import TRAIN, Column, Layout
from yardcp.files.tables.heading import main_time
from yardcp.files.tables.matching import Matched
from yardcp.files.tables.rows import is_like, names_trains
from yardcp.files.tables.sheets import Sheet, letters, problem_at
from yardcp.files.tables.sifting import Sifter
from yardcp.files.tables.text import CellError, Doubtful, Unreadable, is_blank, means_nothing
from yardcp.model.clock import BEFORE_START, DAY, Clock
from yardcp.model.errors import Findings, InputError, InputProblem
from yardcp.model.instance import Batch
from yardcp.model.language import _, language

ReadCell = Callable[[Column, Any], Any]

_MOST_DOUBTS = 3  # For each column. The rest are counted.


class Table(Matched):
    """Its `rows` are the records alone."""

    def __init__(self, sheet: Sheet, layout: Layout, findings: Findings, clock: Clock) -> None:
        self._carried: dict[int, dict[int, int]] = {}
        super().__init__(sheet, layout, findings)
        self.clock, self._doubts, self._sifter = clock, Counter[object](), Sifter(self)
        self.rows = self._sifter.records()
        if layout.name == "batches" and self.rows:
            self._carry_arrivals()
        if self.dates and (main := main_time(layout)):
            self._date_the_start(habits.with_days(self.cells_of(self.place_of(main.field))))

    def _date_the_start(self, moments: list[datetime]) -> None:
        """A start with no date gets the one on which the earliest of these follows it most closely."""
        if not moments or self.clock.start is None or isinstance(self.clock.start, datetime):
            return
        day = min(moments) + timedelta(seconds=BEFORE_START - 1 - self.clock.start_seconds)
        start = datetime.combine(day.date(), self.clock.start)
        self.clock = replace(self.clock, start=start)
        # Only batches that all come on one day leave no doubt; a closure may be last week's.
        if self.layout.name == "closures" or (max(moments) - start).total_seconds() > DAY - BEFORE_START:
            cause = _(
                'the start has no date, so it is taken from the earliest here, as --start "{start}"; give it if not so',
                start=f"{start:%Y-%m-%d %H:%M}",
            )
            self.findings.warnings.append(problem_at(self.sheet, cause))

    def _carry_arrivals(self) -> None:
        """A train's further batches may have no arrival, where a column of trains shows that that is what they are."""
        arrival, key = self.place_of("arrival"), self.place_of("id")
        others = [place for place, title in enumerate(self.headers) if title and place not in self.dates.values()]
        named = next((place for place in others if names_trains(self.headers[place])), self.train)
        train = others[0] if named is None else named
        if arrival is None or key is None or (train in self.columns and self.columns[train].holds != "label"):
            return
        times, trains, ids, head = self.raw(arrival), self.raw(train), self.raw(key), None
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
                for place in {arrival, self.dates.get("arrival", arrival), train if train == self.train else arrival}:
                    self._carried.setdefault(place, {})[index] = head
                if named is None:
                    self.doubt(_("is empty, so it takes the one above"), index, "arrival")
            else:
                head = None

    def raw(self, place: int) -> list[Any]:
        cells = super().raw(place)
        for index, head in self._carried.get(place, {}).items():
            cells[index] = cells[head] if is_blank(cells[index]) else cells[index]
        return cells

    def cells_of(self, place: int | None, *, with_dates: bool = True) -> list[Any]:
        """With all that the header and the other columns add to them."""
        if place is None:
            return []
        cells, column, main = self.raw(place), self.columns[place], main_time(self.layout)
        if column.holds in ("time", "span"):
            has_dates = column.field in self.dates and not all(map(means_nothing, self.raw(self.dates[column.field])))
            cells = habits.spelt_out(cells, column, self.units[place], self.clock, with_dates=has_dates)
        if with_dates and column.field in self.dates:
            return habits.on_days(self.raw(self.dates[column.field]), cells)
        if with_dates and column.holds == "time" and main and main.field in self.dates:
            return habits.on_days(
                self.raw(self.dates[main.field]), cells, self.cells_of(self.place_of(main.field), with_dates=False)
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
            self._sifter.note_if_cancelled(self.rows[index])
        if self.layout.name == "batches" and self.train is not None:
            self._add_trains(records, self.raw(self.train), read)
        return records

    def _add_trains(self, records: list[dict[str, Any]], cells: list[Any], read: ReadCell) -> None:
        """No plan depends on a train's name, so one that cannot be read is only warned of."""
        for index, (record, cell) in enumerate(zip(records, cells, strict=True)):
            try:
                if (name := self._value(read, TRAIN, cell, index)) is not None:
                    record[TRAIN.field] = Batch(id="?", arrival=0, train=name).train
            except (CellError, InputError):
                self.doubt(_("cannot be read as a name, so the batch has no train"), index, TRAIN.field)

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
