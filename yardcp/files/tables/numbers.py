"""Whole numbers, lengths of time and yes or no, from cells."""

import re
from datetime import time, timedelta
from typing import Any

from yardcp.files.tables.text import CellError, folded, tidy
from yardcp.model.errors import quoted

UNIT_SECONDS = {
    **dict.fromkeys(("s", "sec", "seg", "second", "seconds", "segundo", "segundos"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuto", "minutos"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours", "hora", "horas"), 3600),
}
_YES = {"yes", "y", "true", "sim", "s", "verdadeiro", "v", "x", "1"}
_NO = {"no", "n", "false", "nao", "falso", "f", "0"}


def whole_number(value: Any) -> int:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) < 1e30 or abs(value - round(value)) > 1e-9:
            raise CellError(f"{quoted(value)} is not a whole number")
        return round(value)
    text = tidy(str(value)).replace("−", "-").removeprefix("'")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
        plain = re.sub("[.,]", "", text)
        raise CellError(
            f"{quoted(text)} could have a decimal or a thousands mark; write it with neither, as in {plain}"
        )
    if plain_match := re.fullmatch(r"([+-]?\d{1,30})(?:[.,]0*)?", text):
        return int(plain_match[1])
    if grouped := re.fullmatch(r"([+-]?\d{1,3}([., '])\d{3}(?:\2\d{3}){0,8})(?:(?!\2)[.,]0+)?", text):
        return int(grouped[1].replace(grouped[2], ""))
    raise CellError(f"{quoted(text)} is not a whole number")


def in_units(seconds: float, unit_seconds: int, shown: Any) -> int:
    # Spreadsheets keep times as fractions of a day, which miss by a hair.
    if abs(seconds - round(seconds)) > 0.01 or round(seconds) % unit_seconds:
        raise CellError(f"{shown} is not a whole number of {'minutes' if unit_seconds == 60 else 'seconds'}")
    return round(seconds) // unit_seconds


def seconds_of(value: time | timedelta) -> float:
    if isinstance(value, timedelta):
        return value.total_seconds()
    return value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6


def length_of_time(value: Any, unit_seconds: int) -> int:
    """A number of time units, `75 min`, `1h15`, `1:15` or a time cell."""
    if isinstance(value, time | timedelta):
        return in_units(seconds_of(value), unit_seconds, value)
    if isinstance(value, str):
        text = tidy(value).casefold()
        if (named := re.fullmatch(r"(\d{1,12}) ?([a-z]+)\.?", text)) and named[2] in UNIT_SECONDS:
            return in_units(int(named[1]) * UNIT_SECONDS[named[2]], unit_seconds, quoted(value))
        if clock := re.fullmatch(r"(\d{1,6})([:h])([0-5]\d)(?::([0-5]\d)|min|m)?", text):
            if unit_seconds == 1 and clock[2] == ":" and not clock[4]:
                raise CellError(f"{quoted(value)} could be hours or minutes; write h:mm:ss, or a number of seconds")
            return in_units(int(clock[1]) * 3600 + int(clock[3]) * 60 + int(clock[4] or 0), unit_seconds, quoted(value))
    return whole_number(value)


def yes_or_no(value: Any) -> bool:
    word = folded(re.sub(r"[.,]0+$", "", str(value)))
    if word not in _YES | _NO:
        raise CellError(f"{quoted(value)} is neither yes nor no")
    return word in _YES
