"""Whole numbers, lengths of time and yes or no, from cells."""

import math
import re
from datetime import time, timedelta
from typing import Any

from yardcp.files.tables.text import CellError, Doubtful, certain, folded, tidy
from yardcp.model.clock import DAY
from yardcp.model.errors import quoted
from yardcp.model.language import _

UNIT_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "seg", "segs", "second", "seconds", "segundo", "segundos"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuto", "minutos"), 60),
    **dict.fromkeys(("h", "hs", "hr", "hrs", "hour", "hours", "hora", "horas"), 3600),
    **dict.fromkeys(("day", "days", "dia", "dias"), DAY),
}
HOURS = r"(?:h|hs|hrs?|horas?|hours?)\.?"
_AMOUNT = re.compile(r"(\d{1,12}(?:[.,]\d{1,9})?) ?([a-z]*)\.?(?: ?(?:e|and|,) (?=\d)| ?)")
_SURELY_A_NUMBER_DAYS = 7
_YES = {"yes", "y", "true", "sim", "s", "verdadeiro", "v", "x", "1"}
_NO = {"no", "n", "false", "nao", "falso", "f", "0"}


def whole_number(value: Any) -> int:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) < 1e30 or abs(value - round(value)) > 1e-9:
            raise CellError(_("{value} is not a whole number", value=quoted(value)))
        return round(value)
    text = tidy(str(value)).replace("−", "-").removeprefix("'")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
        plain = re.sub("[.,]", "", text)
        raise CellError(
            _(
                "{text} could have a decimal or a thousands mark; write it with neither, as in {plain}",
                text=quoted(text),
                plain=plain,
            )
        )
    if plain_match := re.fullmatch(r"([+-]?\d{1,30})(?:[.,]0*)?", text):
        return int(plain_match[1])
    if grouped := re.fullmatch(r"([+-]?\d{1,3}([., '])\d{3}(?:\2\d{3}){0,8})(?:(?!\2)[.,]0+)?", text):
        return int(grouped[1].replace(grouped[2], ""))
    raise CellError(_("{value} is not a whole number", value=quoted(text)))


def in_units(seconds: float, unit_seconds: int, shown: Any, *, upwards: bool = True) -> int | Doubtful:
    # Spreadsheets keep times as fractions of a day, which miss by a hair.
    if abs(seconds - round(seconds)) <= 0.01 and not round(seconds) % unit_seconds:
        return round(seconds) // unit_seconds
    unit = _("minutes") if unit_seconds == 60 else _("seconds")
    if upwards:
        cause = _("{value} is not a whole number of {unit}, so its seconds are rounded up", value=shown, unit=unit)
    else:
        cause = _("{value} is not a whole number of {unit}, so its seconds are rounded down", value=shown, unit=unit)
    return Doubtful((math.ceil if upwards else math.floor)(seconds / unit_seconds), cause)


def typed_number(days: float) -> str:
    """A spreadsheet takes a plain number in a time cell for so many days."""
    return _(
        "the cell is formatted as a time, so the number {number} in it means that many days; "
        "type a time such as 0:45, or change the format to a number",
        number=f"{days:g}",
    )


def seconds_in_cell(value: Any) -> float | Doubtful | None:
    """From a cell that is formatted as a time; None for any other."""
    if not isinstance(value, time | timedelta):
        return None
    days, rest = divmod(seconds := seconds_of(value), DAY)
    if not rest and days >= _SURELY_A_NUMBER_DAYS:
        raise CellError(typed_number(days))
    return Doubtful(seconds, typed_number(days)) if not rest and days >= 2 else seconds


def seconds_of(value: time | timedelta) -> float:
    if isinstance(value, timedelta):
        return value.total_seconds()
    return value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6


def _spelt_seconds(text: str) -> float | None:
    """`75 min`, `1,5 h`, `1h 30min` or `1h30`."""
    place, seconds, last_unit = 0, 0.0, 0
    while place < len(text):
        if (amount := _AMOUNT.match(text, place)) is None or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", amount[1]):
            return None
        follows_hours = last_unit == 3600 and amount[2] in ("", "m") and len(amount[1]) == 2 and int(amount[1]) < 60
        unit = 60 if follows_hours else UNIT_SECONDS.get(amount[2])
        if unit is None or (last_unit and unit >= last_unit):
            return None
        place, seconds, last_unit = amount.end(), seconds + unit * float(amount[1].replace(",", ".")), unit
    return seconds if last_unit else None


def length_of_time(value: Any, unit_seconds: int) -> int | Doubtful:
    """A number of time units, `75 min`, `1h15`, `1,25 h`, `1:15` or a time cell."""
    if (in_cell := seconds_in_cell(value)) is not None:
        units = in_units(certain(in_cell), unit_seconds, value)
        return Doubtful(certain(units), in_cell.cause) if isinstance(in_cell, Doubtful) else units
    if isinstance(value, str):
        text = tidy(value).casefold()
        if re.fullmatch(rf"\d+[.,](?:15|30|45) ?{HOURS}", text):
            raise CellError(
                _("{value} could be hours and minutes, or a decimal; write it like 1h30 or 90 min", value=quoted(value))
            )
        if (seconds := _spelt_seconds(text)) is not None:
            return in_units(seconds, unit_seconds, quoted(value))
        if clock := re.fullmatch(rf"(\d{{1,6}}):([0-5]\d)(?::([0-5]\d))?( ?{HOURS})?", text):
            if unit_seconds == 1 and not clock[3] and not clock[4]:
                raise CellError(
                    _("{value} could be hours or minutes; write h:mm:ss, or a number of seconds", value=quoted(value))
                )
            return in_units(int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0), unit_seconds, quoted(value))
    return whole_number(value)


def plain_count(value: Any) -> int:
    """A whole number, which may be followed by metres."""
    return whole_number(
        re.sub(r"(?i)(?<=\d) ?(m|metros?|metres?|meters?)$", "", tidy(value)) if isinstance(value, str) else value
    )


def yes_or_no(value: Any) -> bool:
    word = folded(re.sub(r"[.,]0+$", "", str(value)))
    if word not in _YES | _NO:
        raise CellError(_("{value} is neither yes nor no", value=quoted(value)))
    return word in _YES
