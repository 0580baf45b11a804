"""A workbook's cell as every format stores it, and the one place that says what it means."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from yardcp.files.tables.numbers import HOURS, UNIT_SECONDS, seconds_of, typed_number
from yardcp.files.tables.sheets import Mark, Sheet, too_many_cells
from yardcp.files.tables.text import Unreadable, is_blank, unescaped
from yardcp.model import limits
from yardcp.model.clock import DAY
from yardcp.model.language import _

EPOCH = datetime(1899, 12, 30)
EPOCH_1904 = datetime(1904, 1, 1)

Shown = Literal["number", "date", "time", "elapsed"]
"""How a number is shown. A `time` may have a date too."""

_LIKE_A_TIME = re.compile(rf"\d*[:h]\d\d(:\d\d|{HOURS}|min|m)?|0\d{{3}}")
_WITH_A_WORD = re.compile(r"[\d.,]+([a-z]+)\.?")
_FIRST_REAL_DATE = datetime(1930, 1, 1)  # An earlier one is a time, or a number in the wrong format.


class Cell(NamedTuple):
    """Dates and times are numbers of days. `struck` says which stretches of its text are struck through.

    `text` is a number as it is shown.
    """

    value: str | float | Unreadable
    shown: Shown = "number"
    struck: Sequence[bool] = ()
    text: str = ""


def error_cell(code: str) -> Cell:
    return Cell(Unreadable(_("holds the error {error}", error=code)))


def days_of(value: date | time | timedelta, epoch: datetime = EPOCH) -> float:
    if isinstance(value, date):
        value = (value.replace(tzinfo=None) if isinstance(value, datetime) else datetime.combine(value, time())) - epoch
    return seconds_of(value) / DAY


@lru_cache(maxsize=1000)
def _shown_by(number_format: str) -> Shown:
    letters = re.sub(r'"[^"]*"|[\\_*].|general|standard', "", _first_section(number_format))
    kinds: dict[str, Shown] = {r"\[": "elapsed", "[hs]": "time", "[dmy]": "date"}
    return next((kind for pattern, kind in kinds.items() if re.search(pattern, letters)), "number")


def _first_section(number_format: str) -> str:
    """Without its colour and its language."""
    return re.sub(r"\[(?![hms]+\])[^\]]*\]", "", number_format.lower()).partition(";")[0]


def _masked(number: int, number_format: str) -> str:
    """As the format shows it. Its digits fill the places from the right, and the first place takes those left over."""
    tokens = re.findall(r'"[^"]*"|[\\_*].|[^,]', re.sub("general|standard", "0", _first_section(number_format)))
    places = [index for index, token in enumerate(tokens) if token in "0#?"]
    shown, digits = [token.strip('"').removeprefix("\\") * (token[0] not in "_*") for token in tokens], str(number)
    for index in reversed(places):
        taken = digits if index == places[0] else digits[-1:]
        shown[index], digits = taken or "0" * (tokens[index] == "0"), digits.removesuffix(taken)
    return "".join(shown)


def formatted(value: str | float, number_format: str, struck: Sequence[bool]) -> Cell:
    """For Excel's format codes."""
    shown = _shown_by(number_format)
    if value == 0 and number_format.split(";")[2:3] in ([""], ['""']):  # It hides zeros.
        return Cell("")
    has_mask = not isinstance(value, str) and 0 <= value < 10**6 and shown == "number" and number_format != "General"
    return Cell(value, shown, struck, _masked(int(value), number_format) if has_mask else "")


def meaning(cell: Cell, epoch: datetime) -> Any:
    value, shown, _struck, text = cell
    if isinstance(value, str):
        return unescaped(value)
    if isinstance(value, bool | Unreadable):
        return value
    if shown in ("date", "time", "elapsed"):
        return _moment(value, shown, epoch)
    # A mask makes 115 look like 1:15, or 2 like 2 hours, and then that is what was meant.
    text, is_whole = "".join(text.lower().split()), abs(value) < 1e15 and value == int(value)
    if is_whole and _LIKE_A_TIME.fullmatch(text):
        return "0" * (text[0] in ":h") + text
    if 0 <= value < 10**6 and (word := _WITH_A_WORD.fullmatch(text)) and word[1] in UNIT_SECONDS:
        return f"{value:.6f}".rstrip("0").rstrip(".") + word[1]
    return int(value) if is_whole else value


def _moment(days: float, shown: Shown, epoch: datetime) -> Any:
    try:
        span = timedelta(milliseconds=round(days * DAY * 1000))
        moment = epoch + span
    except (OverflowError, ValueError):
        return Unreadable(typed_number(days))
    is_midnight = moment.time() == time()
    if shown != "elapsed" and moment >= _FIRST_REAL_DATE:
        return moment.date() if shown == "date" and is_midnight else moment
    if shown == "elapsed" or (0 <= span.days < 2 and not (shown == "date" and is_midnight)):
        return moment.time() if span.days == 0 else span
    return Unreadable(typed_number(days))


class Workbook:
    """Collects the sheets. Rows count from 1, and places in a row from 0."""

    def __init__(self, path: Path) -> None:
        self.path, self.epoch, self.sheets, self._cells_left = path, EPOCH, list[Sheet](), limits.TABLE_CELLS
        self._rows: dict[int, list[Any]] = {}
        self._marks: dict[int, Mark] = {}

    def _spend(self, cells: int) -> None:
        self._cells_left -= cells
        if self._cells_left < 0:
            raise too_many_cells(self.path)

    def put(self, number: int, place: int, cell: Cell) -> None:
        value = meaning(cell, self.epoch)
        if not is_blank(value):
            self._set(number, place, value)
            if any(cell.struck) and self._marks.get(number) != "struck":
                self._marks[number] = "struck" if all(cell.struck) else "partly struck"

    def _set(self, number: int, place: int, value: Any) -> None:
        row = self._rows.setdefault(number, [])
        if place >= len(row):
            self._spend(place + 1 - len(row))
            row += [None] * (place + 1 - len(row))
        row[place] = value

    def end_sheet(
        self, title: str, hidden: Sequence[int] = (), merged: Sequence[tuple[int, int, int]] = (), *remarks: str
    ) -> None:
        """A cell that is `merged` down several rows, given as its place and its first and last row, speaks for each."""
        rows, last_row = self._rows, max(self._rows, default=0)
        for place, top, bottom in merged:
            below = range(top + 1, min(bottom, last_row) + 1) if place < len(rows.get(top, ())) else range(0)
            self._spend(len(below))
            for number in filter(rows.__contains__, below):
                self._set(number, place, rows[top][place])
        self._marks |= {number: "hidden" for number in hidden if number in rows}
        self.sheets.append(Sheet(self.path, title, sorted(rows.items()), None, self._marks, remarks))
        self._rows, self._marks = {}, {}
