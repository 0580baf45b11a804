"""A column's cells spelt out, where only the column as a whole, or its header, can tell what they mean."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from yardcp.files.tables.columns import Column
from yardcp.files.tables.headers import CLOCK
from yardcp.files.tables.numbers import UNIT_SECONDS
from yardcp.files.tables.text import CellError, Doubtful, Unreadable, certain, means_nothing, tidy
from yardcp.files.times import OnDay, clock_seconds, days_in
from yardcp.model.clock import BEFORE_START, DAY, Clock
from yardcp.model.errors import quoted
from yardcp.model.language import _

_DOTTED = re.compile(r"([01]?\d|2[0-4])\.([0-5]\d)")
_DIGITS = re.compile(r"([01]?\d|2[0-4]|)([0-5]\d)")
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_LATE_FOR_A_NUMBER = 600  # Few shifts are planned so many minutes ahead, and most clock times are at least this.


def _text(cell: Any) -> str:
    """Empty for anything but text and plain numbers."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return f"{cell:.0f}" if cell == cell // 1 else f"{cell:.6f}".rstrip("0")
    return tidy(cell).removeprefix("'") if isinstance(cell, str) else ""


def _seconds(cell: Any) -> float | None:
    with suppress(CellError):
        return clock_seconds(certain(cell))
    return None


def by_clock_header(cell: Any, *, is_span: bool) -> Any:
    if not _NUMBER.fullmatch(text := _text(cell)):
        return cell
    dotted = _DOTTED.fullmatch(f"{cell:.2f}" if isinstance(cell, float) and cell > 1 and "." in text else text)
    if parts := dotted or (_DIGITS.fullmatch(text) if len(text) > 2 or is_span else None):
        return f"{parts[1] or 0}:{parts[2]}:00"
    return Unreadable(
        _("the header says hours and minutes, but {value} could be either; write it like 0:45", value=quoted(cell))
    )


def _in_unit(cell: Any, column: Column, unit: str, clock: Clock) -> Any:
    if not _NUMBER.fullmatch(text := _text(cell)) or UNIT_SECONDS[unit] == clock.unit_seconds:
        return cell
    if column.holds == "time" and UNIT_SECONDS[unit] >= 3600 and clock.start is not None:
        return Unreadable(
            _(
                "{value} could be a time of day, or hours from the start; write it like 18:00 or 120 min",
                value=quoted(cell),
            )
        )
    spelt = f"{text} {'hours' if unit in ('h', 'hs') else unit}"
    if isinstance(cell, float) and UNIT_SECONDS[unit] == 3600 and text.endswith(".3"):  # It was typed as 1.30.
        cause = _("{value} could be hours and minutes, or a decimal; write it like 1h30 or 90 min", value=f"{text}0")
        return Doubtful(spelt, cause)
    return spelt


def spelt_out(cells: Sequence[Any], column: Column, unit: str | None, clock: Clock, *, with_dates: bool) -> list[Any]:
    """For a column of moments or of lengths of time."""
    may_be_clocks = UNIT_SECONDS.get(unit or "", 3600) == 3600
    if unit == CLOCK or (with_dates and may_be_clocks):
        return [by_clock_header(cell, is_span=column.holds == "span") for cell in cells]
    if column.holds == "time" and may_be_clocks:
        cells = _as_clock_times(cells, clock)
    return [_in_unit(cell, column, unit, clock) for cell in cells] if unit and unit in UNIT_SECONDS else list(cells)


def _as_clock_times(cells: Sequence[Any], clock: Clock) -> list[Any]:
    """`18.30` and `0130` can be nothing else, and they speak for `19.00` and `2115` in their column."""
    texts = [_text(cell) for cell in cells]
    dotted = [
        _DOTTED.fullmatch(text) if isinstance(cell, str) else None for cell, text in zip(cells, texts, strict=True)
    ]
    digits = [_DIGITS.fullmatch(text) if len(text) > 2 else None for text in texts]
    numbers = [text for text in texts if text.isdigit()]
    has_clocks = any(_seconds(cell) is not None for cell in cells)
    dots_are_clocks = has_clocks or any(
        one and (one[2] != "00" or (one[0].startswith("0") and one[1] != "0")) for one in dotted
    )
    all_could_be = all(_DIGITS.fullmatch(text.zfill(2)) for text in numbers)
    digits_are_clocks = (
        clock.start is not None and all_could_be and any(len(text) == 4 and text[0] == "0" for text in numbers)
    )
    suspect = has_clocks or (all_could_be and _would_fit_as_clocks(numbers, clock))
    spelt: list[Any] = []
    for cell, text, dots, plain in zip(cells, texts, dotted, digits, strict=True):
        parts = dots or plain
        if parts and (dots_are_clocks if dots else digits_are_clocks):
            spelt.append(f"{parts[1]}:{parts[2]}")
        elif parts and (clock.start is not None if dots else suspect or text[0] == "0"):
            cause = _(
                "{value} is read as that many time units from the start; if it is the time {time}, write it so",
                value=text,
                time=f"{parts[1]}:{parts[2]}",
            )
            spelt.append(Doubtful(cell, cause))
        else:
            spelt.append(cell)
    return spelt


def _would_fit_as_clocks(numbers: list[str], clock: Clock) -> bool:
    values = [int(text) for text in numbers]
    if clock.start is None:
        return clock.unit_seconds == 60 and min(values, default=0) >= _LATE_FOR_A_NUMBER
    after_start = [(value // 100 * 3600 + value % 100 * 60 - clock.start_seconds) % DAY for value in values]
    in_reach = all(seconds <= DAY - BEFORE_START or seconds >= DAY - 3600 for seconds in after_start)
    return in_reach and (max if clock.unit_seconds == 60 else min)(values, default=0) >= _LATE_FOR_A_NUMBER


def is_clock_time(cell: Any) -> bool:
    return _seconds(cell) is not None


def is_time_of_day(cell: Any) -> bool:
    """And says nothing of its day, as `25:30` does."""
    seconds = _seconds(cell)
    return seconds is not None and seconds < DAY


def is_date(cell: Any) -> bool:
    with suppress(CellError):
        return days_in(cell, None) is not None
    return False


def day_of(cell: Any) -> Any:
    """For a column of dates, whose format may hide a time of day."""
    return cell.date() if isinstance(cell, datetime) else cell


def on_days(days: Sequence[Any], times: Sequence[Any], after: Sequence[Any] | None = None) -> list[Any]:
    """Dates and times from two columns. With `after`, the dates are those of other times, which these follow."""
    joined: list[Any] = []
    last_day = None
    for place, (day, time) in enumerate(zip(days, times, strict=True)):
        last_day = last_day if means_nothing(day) else day_of(day)
        if means_nothing(time):
            joined.append(
                None if after or means_nothing(day) else Unreadable(_("has a date with no time of day; add the time"))
            )
        elif isinstance(last_day, Unreadable):
            joined.append(last_day)
        elif last_day is None or _seconds(time) is None:
            joined.append(time)
        else:
            moment = OnDay(last_day, time, (_seconds(after[place]) or 0) if after else 0)
            if means_nothing(day) and not after:
                joined.append(Doubtful(moment, _("has no date, so it takes the one above")))
            elif isinstance(time, timedelta) and time > timedelta(days=1):  # Its format may hide the day.
                joined.append(Doubtful(moment, _("holds over 24 hours, so it is read as after its date")))
            else:
                joined.append(moment)
    return joined


def with_days(moments: Sequence[Any]) -> list[datetime]:
    """Those that have a date in a column of its own."""
    dated = []
    for moment in map(certain, moments):
        with suppress(CellError):
            if isinstance(moment, OnDay) and (days := days_in(moment.day, None)):
                dated.append(days[0] + timedelta(seconds=_seconds(moment.clock) or 0))
    return dated
