"""Times as people read them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo

from yardcp.model.errors import quoted
from yardcp.model.language import _, number

DAY = 86_400
BEFORE_START = 6 * 3600
"""A bare clock time up to this many seconds before the start is taken to be before it, and not the next day's."""


def zone_named(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(_("{name} is not an IANA time zone, such as America/Sao_Paulo", name=quoted(name))) from None


def in_zone(moment: datetime, zone: tzinfo | None) -> datetime:
    """A date and time on the zone's clocks. It must exist, and have an offset if the clocks show it twice."""
    if zone is None:
        return moment
    if moment.tzinfo:
        return moment.astimezone(zone)
    first, second, shown = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1), f"{moment:%Y-%m-%d %H:%M}"
    if first.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != moment:
        raise ValueError(_("{time} does not exist in {zone}: the clocks skip it", time=shown, zone=zone))
    if first.utcoffset() != second.utcoffset():
        one, other = (reading.isoformat(" ", "minutes") for reading in (first, second))
        raise ValueError(
            _("{time} comes twice in {zone}; write {one} or {other}", time=shown, zone=zone, one=one, other=other)
        )
    return first


def parse_start(text: str, time_zone: str | None = None) -> datetime | time:
    """Read an instance's `start`: `18:00`, `2026-03-01T18:00` or `2026-03-01T18:00-03:00`."""
    start: datetime | time | None = None
    with suppress(ValueError):
        if clock := re.fullmatch(r"(\d{1,2})[:h](\d\d)(?::(\d\d))?", text):
            start = time(int(clock[1]), int(clock[2]), int(clock[3] or 0))
        elif re.match(r"\d{4}-\d\d-\d\d[T ]\d", text):
            start = datetime.fromisoformat(text)
    if start is None:
        raise ValueError(
            _("{text} is neither a clock time (18:00) nor a date and time (2026-03-01T18:00)", text=quoted(text))
        )
    if time_zone is None:
        return start
    if not isinstance(start, datetime) or not 1 < start.year < 9999:
        raise ValueError(_("with a time zone, the start needs a date, as in 2026-03-01T18:00"))
    return in_zone(start, zone_named(time_zone))


@dataclass(frozen=True)
class Clock:
    """Turns time units into clock times where the start is known.

    Units are time that passes, whatever the clocks do.
    """

    start: datetime | time | None
    unit_seconds: int

    @classmethod
    def of(cls, start: str | None, time_zone: str | None, time_unit: str | None) -> "Clock":
        return cls(None if start is None else parse_start(start, time_zone), 1 if time_unit == "second" else 60)

    @property
    def start_seconds(self) -> int:
        """Seconds from midnight to time 0."""
        return self.start.hour * 3600 + self.start.minute * 60 + self.start.second if self.start else 0

    def at(self, units: int) -> datetime | None:
        """None if the start has no date, or the calendar ends first."""
        if isinstance(start := self.start, datetime):
            with suppress(OverflowError):
                passed = timedelta(seconds=units * self.unit_seconds)
                return (start.astimezone(UTC) + passed).astimezone(start.tzinfo) if start.tzinfo else start + passed
        return None

    def seconds_to(self, moment: datetime) -> float:
        """From a start that has a date."""
        assert isinstance(self.start, datetime)
        if self.start.tzinfo is None:
            return (moment.replace(tzinfo=None) - self.start).total_seconds()
        return (in_zone(moment, self.start.tzinfo).astimezone(UTC) - self.start.astimezone(UTC)).total_seconds()

    def offset_if_needed(self, units: int) -> str:
        """`+01:00`, in the hour that the clocks show twice."""
        moment = self.at(units)
        twice = moment and moment.utcoffset() != moment.replace(fold=1 - moment.fold).utcoffset()
        return moment.isoformat()[-6:] if moment and twice else ""

    def show(self, units: int) -> str:
        """`21:30`; further from the start, with the date or the count of days."""
        if self.start is None:
            return (
                str(units)
                if self.unit_seconds == 60 or units < 0
                else f"{units // 3600}:{units // 60 % 60:02}:{units % 60:02}"
            )
        days, seconds = divmod(self.start_seconds + units * self.unit_seconds, DAY)
        if moment := self.at(units):
            seconds = moment.hour * 3600 + moment.minute * 60 + moment.second
        text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
        if self.unit_seconds == 1 or seconds % 60:
            text += f":{seconds % 60:02}"
        text += self.offset_if_needed(units)
        if -BEFORE_START < units * self.unit_seconds < DAY and not self.is_far_into_next_day(units):
            return text
        return f"{moment.date()} {text}" if moment else f"{text}{days:+}d"

    def is_far_into_next_day(self, units: int) -> bool:
        """So far that its bare time would sooner be taken for one before the start."""
        seconds = units * self.unit_seconds
        return self.start is not None and seconds > DAY / 2 and self.start_seconds + seconds >= DAY

    def moment(self, units: int) -> str:
        """For sentences, where a bare number needs its unit: `21:30` or `minute 210`."""
        if self.start is not None or (self.unit_seconds == 1 and units >= 3600):
            return self.show(units)
        return _("minute {number}", number=units) if self.unit_seconds == 60 else _("second {number}", number=units)

    def span(self, units: int) -> str:
        """`95 min`; seconds become `20 s`, `12 min 20 s` or `1 h 35 min`."""
        if self.unit_seconds == 60 or units < 300:
            return f"{number(units)} {'min' if self.unit_seconds == 60 else 's'}"
        if units < 3600:
            return f"{units // 60} min" + (f" {units % 60} s" if units % 60 else "")
        hours, minutes = divmod((units + 30) // 60, 60)
        return f"{number(hours)} h {minutes:02} min"
