"""Moments as people write them: numbers, clock times, and dates with times."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from yardcp.files.tables.numbers import in_units, length_of_time, seconds_of, whole_number
from yardcp.files.tables.text import CellError, folded, tidy
from yardcp.model.clock import Clock
from yardcp.model.errors import quoted

_DAY = 86_400
_CLOCK_REACH = 18 * 3600
_DATE_REACH = timedelta(days=14)
_CLOCK = (
    r"(\d{1,3})(?: ?[:h] ?([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?| ?(?:min|m|h|hs))?| ?hs?|(?= ?[ap]))(?: ?([ap])\.? ?m\.?)?"
)
_DATE = r"(\d{1,4})([-/. ])(\d{1,2}|[^\W\d]{3,9})\2(\d{1,4})"
_MONTHS = (
    "jan",
    "feb fev",
    "mar",
    "apr abr",
    "may mai",
    "jun",
    "jul",
    "aug ago",
    "sep set",
    "oct out",
    "nov",
    "dec dez",
)
_ISO_ADVICE = "write it year first, as in 2026-03-01 18:45"


def _clock_seconds(value: Any) -> float | None:
    """Seconds after midnight, which pass a day in `25:30`. None if this is no bare clock time."""
    if isinstance(value, time | timedelta):
        return seconds_of(value)
    if isinstance(value, datetime) and value.year <= 1900:  # A time cell past 24 hours.
        return max(0, (value.date() - date(1899, 12, 31)).days) * _DAY + seconds_of(value.time())
    clock = re.fullmatch(_CLOCK, tidy(value).casefold()) if isinstance(value, str) else None
    if clock is None or (clock[4] and not 1 <= int(clock[1]) <= 12):
        return None
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
    return hour * 3600 + int(clock[2] or 0) * 60 + int(clock[3] or 0)


def _readings(value: Any) -> list[datetime] | None:
    """What a date and time can mean, day first before month first. None if this is no date."""
    if isinstance(value, datetime):
        return [value.replace(tzinfo=None)]
    text = tidy(str(value)).casefold()
    parts = re.fullmatch(_DATE + r"(?:(?:t|,? (?:- |às |as |at )?)(.+))?", text)
    if parts is None:
        return None
    if parts[5] is None:
        raise CellError(f"{quoted(text)} is a date with no time of day; add the time")
    if (seconds := _clock_seconds(parts[5])) is None or seconds > _DAY:
        raise CellError(f"the time of day in {quoted(text)} cannot be read; {_ISO_ADVICE}, with no time zone")
    first, last, named = int(parts[1]), int(parts[4]), not parts[3].isdigit()
    middle = (
        next((n for n, names in enumerate(_MONTHS, 1) if folded(parts[3])[:3] in names.split()), 0)
        if named
        else int(parts[3])
    )
    year = last + 2000 * (last < 100)
    orders = (
        [(first, middle, last)]
        if len(parts[1]) == 4
        else [(year, middle, first), (year, first, middle)][: 1 if named else 2]
    )
    readings = []
    for order in dict.fromkeys(orders):
        with suppress(ValueError, OverflowError):
            readings.append(datetime(*order) + timedelta(seconds=seconds))
    if not readings:
        raise CellError(f"{quoted(text)} is not a date in the calendar")
    return readings


def _swappable(value: Any, readings: list[datetime]) -> CellError:
    both = " or ".join(f"{reading.day} {reading:%B}" for reading in readings)
    return CellError(f"{quoted(str(value))} could mean {both}; {_ISO_ADVICE}")


def read_start(value: Any) -> str:
    """A shift's start, in the form that an instance keeps."""
    if (seconds := _clock_seconds(value)) is not None and round(seconds) <= _DAY:
        return (datetime.min + timedelta(seconds=round(seconds))).time().isoformat().removesuffix(":00")
    readings = _readings(value)
    if readings is None:
        raise CellError(f"{quoted(value)} is neither a clock time (18:00) nor a date and time (2026-03-01 18:00)")
    if len(readings) > 1:
        raise _swappable(value, readings)
    return (readings[0] + timedelta(seconds=0.5)).isoformat(timespec="seconds").removesuffix(":00")


def read_time(value: Any, clock: Clock, shift_length: int | None = None) -> int:
    """Time units from the start."""
    shown = quoted(str(value))
    seconds = _clock_seconds(value)
    readings = _readings(value) if seconds is None else None
    if seconds is None and readings is None:
        return _plain_number(value, clock)
    if clock.start is None:
        raise CellError(f"{shown} is a time of day, but the shift's start is not known; give it, as in --start 18:00")
    if readings is not None:
        reach = max(_DATE_REACH, timedelta(seconds=(shift_length or 0) * clock.unit_seconds))
        return in_units(_since_start(value, readings, clock, reach), clock.unit_seconds, shown)
    assert seconds is not None
    since = round(seconds, 2) - clock.start_seconds
    if seconds <= _DAY and (since := since % _DAY) > _CLOCK_REACH:
        raise CellError(
            f"{shown} is either before the start, {clock.show(0)}, or over 18 hours after it; "
            "give its date too, or start earlier"
        )
    return in_units(since, clock.unit_seconds, shown)


def _plain_number(value: Any, clock: Clock) -> int:
    try:
        return length_of_time(value, clock.unit_seconds) if isinstance(value, str) else whole_number(value)
    except CellError as error:
        if "thousands" in str(error):
            raise
        advice = (
            "if it is a time of day, format the cell as a time"
            if isinstance(value, float)
            else "write it like 45 or 18:45"
        )
        raise CellError(
            f"{quoted(value)} is not a whole number of time units, a clock time or a date and time; {advice}"
        ) from None


def _since_start(value: Any, readings: list[datetime], clock: Clock, reach: timedelta) -> float:
    if not isinstance(start := clock.start, datetime):
        example = f"{readings[0]:%Y-%m-%d} {clock.show(0)}"
        raise CellError(f'{quoted(str(value))} has a date, but the start has none; add it, as in --start "{example}"')

    def within_reach(moment: datetime) -> bool:
        return timedelta(0) <= moment - start <= reach

    moment = readings[0]
    if len(readings) > 1 and readings[1] >= start and (within_reach(readings[1]) or not within_reach(moment)):
        raise _swappable(value, readings)
    # A spreadsheet in another language may have swapped them as the date was typed.
    swapped = moment.replace(month=moment.day, day=moment.month) if moment.day <= 12 else moment
    if isinstance(value, datetime) and within_reach(swapped) and not within_reach(moment):
        raise CellError(f"{_swappable(value, [moment, swapped])}, as text")
    if moment < start:
        raise CellError(f"{moment:%Y-%m-%d %H:%M} is before the start, {start:%Y-%m-%d %H:%M}")
    return (moment - start).total_seconds()


def time_cell(units: int, clock: Clock) -> int | time | str:
    """The friendliest form that `read_time` is sure to read back."""
    seconds = units * clock.unit_seconds
    if clock.start is None or seconds < 0:
        return units
    if seconds <= _CLOCK_REACH:
        return (datetime.min + timedelta(seconds=clock.start_seconds + seconds)).time()
    if isinstance(clock.start, datetime):
        with suppress(OverflowError):
            return (clock.start + timedelta(seconds=seconds)).isoformat(" ", "seconds").removesuffix(":00")
        return units
    hours, rest = divmod(clock.start_seconds + seconds, 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}".removesuffix(":00") if 24 < hours < 1000 else units
