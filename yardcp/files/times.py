"""Moments as people write them: numbers, clock times, and dates with times."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from typing import Any, Literal, NamedTuple

from yardcp.files.tables.numbers import HOURS, in_units, length_of_time, seconds_in_cell, whole_number
from yardcp.files.tables.text import CellError, Doubtful, certain, folded, tidy
from yardcp.model.clock import BEFORE_START, DAY, Clock
from yardcp.model.errors import quoted
from yardcp.model.language import _, later

Leaning = Literal["past", "either", "future"]
"""What to make of a bare clock time shortly before the start: take it so, take it so with a doubt, or refuse it."""

_CLOCK_REACH = DAY - BEFORE_START
_DATE_REACH = timedelta(days=14)
_CLOCK = (
    r"(?:às |as |at )?(\d{1,3})"
    rf"(?: ?[:h] ?([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?(?: ?(?:min|m|{HOURS}))?| ?hs?|(?= ?[ap]))"
    r"(?: ?([ap])\.? ?m\.?)?"
)
_DAYS_LATER = r"(.+?) ?\(?(?:([+-]\d{1,4}) ?d|d([+-]\d{1,4})|(\+\d))\)?"
_OFFSET = r"(.*:\d\d(?:\.\d+)?) ?(z|([+-])(\d\d):?([0-5]\d))"
_DATE = r"(\d{1,4})([-/. ])(\d{1,2}|[^\W\d]{3,9})(?:\2(\d{4}|\d\d?(?![\d:h]|\.\d)))?"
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
_MONTH_NAMES = later("January February March April May June July August September October November December")


class OnDay(NamedTuple):
    """A date and a time from two cells. The time is the first such at or after `not_before` seconds into that day."""

    day: Any
    clock: Any
    not_before: float = 0


def clock_seconds(value: Any) -> float | None:
    """Seconds after midnight, which pass a day in `25:30`. None if this is no bare clock time."""
    if not isinstance(value, str):
        seconds: float | None = certain(seconds_in_cell(value))
        return seconds
    clock = re.fullmatch(_CLOCK, tidy(value).casefold())
    if clock is None or (clock[4] and not 1 <= int(clock[1]) <= 12):
        return None
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
    return hour * 3600 + int(clock[2] or 0) * 60 + int(clock[3] or 0)


def _days(parts: re.Match[str], near: date | None) -> list[datetime]:
    """What a date can mean, day first before month first. Without a year, it is the one that is nearest."""
    first, named = int(parts[1]), not parts[3].isdigit()
    months = (n for n, names in enumerate(_MONTHS, 1) if folded(parts[3])[:3] in names.split())
    middle = next(months, 0) if named else int(parts[3])
    if len(parts[1]) == 4:
        years, orders = [first], [(middle, int(parts[4] or 0))]
    else:
        years = (
            [int(parts[4]) + 2000 * (int(parts[4]) < 100)]
            if parts[4]
            else [(near or date.today()).year + n for n in (0, 1, -1)]
        )
        orders = [(middle, first), (first, middle)][: 1 if named else 2]
    readings = []
    for order in dict.fromkeys(orders):
        candidates = []
        for year in years:
            with suppress(ValueError):
                candidates.append(datetime(year, *order))
        readings += sorted(candidates, key=lambda day: abs(day.date() - near) if near else 0)[:1]
    if not readings:
        raise CellError(_("{value} is not a date in the calendar", value=quoted(parts[0])))
    return readings


def days_in(value: Any, near: date | None) -> list[datetime] | None:
    """The midnights that a date with no time can mean. None if this is no such date."""
    if isinstance(value, date) and value.year >= 1930:
        return None if isinstance(value, datetime) and value.time() != time() else [datetime.combine(value, time())]
    parts = re.fullmatch(_DATE, tidy(value).casefold()) if isinstance(value, str) else None
    return _days(parts, near) if parts and (parts[4] or parts[2] == "/" or not parts[3].isdigit()) else None


def _readings(value: Any, near: date | None) -> list[datetime] | None:
    """What a date and time can mean. None if this is no date."""
    if isinstance(value, OnDay):
        if (days := days_in(value.day, near)) is None:
            raise CellError(_("{value} is not a date", value=quoted(str(value.day))))
        if (seconds := clock_seconds(value.clock)) is None:
            raise CellError(_("{value} goes with a date, so it must be a time of day", value=quoted(str(value.clock))))
        return [day + timedelta(seconds=seconds + DAY * (seconds < value.not_before)) for day in days]
    if isinstance(value, datetime):
        return [value]
    text, zone = tidy(str(value)).casefold(), None
    if offset := re.fullmatch(_OFFSET, text):
        shift = timedelta(hours=int(offset[4] or 0) % 24, minutes=int(offset[5] or 0))
        text, zone = offset[1], timezone(-shift if offset[3] == "-" else shift)
    parts = re.fullmatch(_DATE + r"(?:t|,? (?:- )?)(.+)", text)
    if parts is None or (parts[4] is None and parts[2] != "/" and parts[3].isdigit()):
        if re.search(r"[-/]|\..*\.|[a-z]{3}", text) and not re.fullmatch(r"\d+ [a-z]+", text) and days_in(value, near):
            raise CellError(_("{value} is a date with no time of day; add the time", value=quoted(text)))
        return None
    if (seconds := clock_seconds(re.sub(r"^(\d\d?)\.(\d\d)$", r"\1:\2", parts[5]))) is None or seconds > DAY:
        if parts[4] is None:
            return None
        raise CellError(
            _("the time of day in {value} cannot be read; write it like 2026-03-01 18:45", value=quoted(text))
        )
    if parts[4] is None and near is None:
        raise CellError(_("{value} has no year; write it like 2026-03-01 18:45", value=quoted(text)))
    return [(day + timedelta(seconds=seconds)).replace(tzinfo=zone) for day in _days(parts, near) if day.year < 9999]


def _swappable(value: Any, readings: list[datetime]) -> CellError:
    one, other = (_("{day} {month}", day=day.day, month=_(_MONTH_NAMES).split()[day.month - 1]) for day in readings)
    cause = _(
        "{value} could mean {one} or {other}; write it as text, year first, as in 2026-03-01 18:45",
        value=quoted(str(value)),
        one=one,
        other=other,
    )
    return CellError(cause)


def read_start(value: Any) -> str:
    """A shift's start, in the form that an instance keeps."""
    if (seconds := clock_seconds(value)) is not None and round(seconds) <= DAY:
        return (datetime.min + timedelta(seconds=round(seconds))).time().isoformat().removesuffix(":00")
    if not (readings := _readings(value, None)):
        raise CellError(
            _("{value} is neither a clock time (18:00) nor a date and time (2026-03-01 18:00)", value=quoted(value))
        )
    if len(readings) > 1:
        raise _swappable(value, readings)
    moment = readings[0] + timedelta(seconds=0.5)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def read_time(
    value: Any, clock: Clock, shift_length: int | None = None, leaning: Leaning = "past", *, upwards: bool = True
) -> int | Doubtful:
    """Time units from the start."""
    shown, days = quoted(str(value.clock if isinstance(value, OnDay) else value)), None
    if (
        isinstance(value, str)
        and (suffixed := re.fullmatch(_DAYS_LATER, tidy(value).casefold()))
        and clock_seconds(suffixed[1]) is not None
    ):
        value, days = suffixed[1], int(suffixed[2] or suffixed[3] or suffixed[4])
    seconds = None if isinstance(value, OnDay) else clock_seconds(value)
    near = clock.start.date() if isinstance(clock.start, datetime) else date.today()
    readings = _readings(value, near) if seconds is None else None
    if seconds is None and not readings:
        return _plain_number(value, clock)
    if clock.start is None:
        raise CellError(
            _("{value} is a time of day, but the shift's start is not known; give it, as in --start 18:00", value=shown)
        )
    span = timedelta(seconds=(shift_length or 0) * clock.unit_seconds)
    if readings:
        return in_units(
            _since_start(value, readings, clock, max(_DATE_REACH, span)), clock.unit_seconds, shown, upwards=upwards
        )
    assert seconds is not None
    since, doubt = round(seconds, 2) - clock.start_seconds + DAY * (days or 0), seconds_in_cell(value)
    if days is None and seconds <= DAY and (since := since % DAY) > _CLOCK_REACH:
        since -= DAY
        doubt = _before_start(
            shown, since, clock, "future" if span.total_seconds() > _CLOCK_REACH and leaning != "past" else leaning
        )
    if isinstance(clock.start, datetime) and clock.start.tzinfo:
        since = _seconds_to(clock.start.replace(tzinfo=None) + timedelta(seconds=since), clock)
    units = in_units(since, clock.unit_seconds, shown, upwards=upwards)
    return Doubtful(certain(units), doubt.cause) if isinstance(doubt, Doubtful) else units


def _before_start(shown: str, since: float, clock: Clock, leaning: Leaning) -> Doubtful | None:
    days, seconds = divmod(round(clock.start_seconds + since), DAY)
    before, after = (f"{seconds // 3600:02}:{seconds // 60 % 60:02}{days + later_days:+}d" for later_days in (0, 1))
    facts = {"value": shown, "start": clock.show(0), "before": before, "after": after}
    if leaning == "future":
        raise CellError(
            _(
                "{value} is either before the start, {start}, or over 18 hours after it; write {before} or {after}, "
                "or give its date and the start's",
                **facts,
            )
        )
    cause = _("{value} is taken to be before the start, {start}; if it is the day after that, write {after}", **facts)
    return Doubtful(None, cause) if leaning == "either" else None


def _plain_number(value: Any, clock: Clock) -> int | Doubtful:
    if (
        isinstance(value, str)
        and re.fullmatch(rf"[\d.,]+ ?{HOURS}", tidy(value).casefold())
        and clock.start is not None
    ):
        raise CellError(
            _(
                "{value} could be a time of day, or hours from the start; write it like 18:00 or 120 min",
                value=quoted(value),
            )
        )
    try:
        return length_of_time(value, clock.unit_seconds) if isinstance(value, str) else whole_number(value)
    except CellError:
        if re.fullmatch(r"\d{1,3}[.,]\d{3}", tidy(str(value))) and isinstance(value, str):
            raise
        advice = (
            _("if it is a time of day, format the cell as a time")
            if isinstance(value, float)
            else _("write it like 45 or 18:45")
        )
        cause = _(
            "{value} is not a whole number of time units, a clock time or a date and time; {advice}",
            value=quoted(value),
            advice=advice,
        )
        raise CellError(cause) from None


def _seconds_to(moment: datetime, clock: Clock) -> float:
    try:
        return clock.seconds_to(moment)
    except (ValueError, OverflowError) as error:
        raise CellError(str(error)) from None


def _since_start(value: Any, readings: list[datetime], clock: Clock, reach: timedelta) -> float:
    typed = value.day if isinstance(value, OnDay) else value
    if not isinstance(clock.start, datetime):
        example = f"{readings[0]:%Y-%m-%d} {clock.show(0)}"
        raise CellError(
            _(
                '{value} has a date, but the start has none; add it, as in --start "{example}"',
                value=quoted(str(typed)),
                example=example,
            )
        )
    if readings[0].tzinfo and not clock.start.tzinfo:
        raise CellError(
            _(
                "{value} has an offset, but the shift has no time zone; give one, as in --time-zone Europe/Paris",
                value=quoted(str(typed)),
            )
        )
    earliest = clock.start.replace(tzinfo=None) - timedelta(1) if clock.start.year > 1 else datetime.min

    def within_reach(moment: datetime) -> bool:
        return timedelta(0) <= moment.replace(tzinfo=None) - earliest <= reach + timedelta(1)

    moment = readings[0]
    if (
        len(readings) > 1
        and readings[1].replace(tzinfo=None) >= earliest
        and (within_reach(readings[1]) or not within_reach(moment))
    ):
        raise _swappable(typed, readings)
    # A spreadsheet in another language may have swapped them as the date was typed.
    swapped = moment.replace(month=moment.day, day=moment.month) if moment.day <= 12 else moment
    if isinstance(typed, date) and within_reach(swapped) and not within_reach(moment):
        raise _swappable(typed, [moment, swapped])
    return _seconds_to(moment, clock)


def time_cell(units: int, clock: Clock) -> int | time | str:
    """The friendliest form that `read_time` is sure to read back, with no doubt."""
    if clock.start is None:
        return units
    seconds = units * clock.unit_seconds
    reach = DAY // 2 if clock.is_far_into_next_day(units) else _CLOCK_REACH
    if moment := clock.at(units):
        on_the_clock = (moment.replace(tzinfo=None) - (clock.at(0) or moment).replace(tzinfo=None)).total_seconds()
        if 0 <= on_the_clock <= reach and not clock.offset_if_needed(units):
            return moment.time().replace(fold=0)
        text = moment.replace(tzinfo=None).isoformat(" ", "seconds" if moment.second else "minutes")
        return text + clock.offset_if_needed(units) if 1930 <= moment.year < 9999 else units
    if isinstance(clock.start, datetime):
        return units
    if 0 <= seconds <= reach:
        return (datetime.min + timedelta(seconds=clock.start_seconds + seconds)).time()
    days, rest = divmod(clock.start_seconds + seconds, DAY)
    return (
        f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}".removesuffix(":00") + f"{days:+}d"
        if abs(days) < 1000
        else units
    )
