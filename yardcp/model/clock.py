"""Times as people read them."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from yardcp.model.errors import quoted

_SECONDS_PER_DAY = 86_400


def parse_start(text: str) -> datetime | time:
    """Read an instance's `start`: `18:00` or `2026-03-01T18:00`. A time zone is kept out of it."""
    try:
        if clock := re.fullmatch(r"(\d{1,2})[:h](\d\d)(?::(\d\d))?", text):
            return time(int(clock[1]), int(clock[2]), int(clock[3] or 0))
        if re.match(r"\d{4}-\d\d-\d\d[T ]\d", text):
            return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        pass
    raise ValueError(f"{quoted(text)} is neither a clock time (18:00) nor a date and time (2026-03-01T18:00)")


@dataclass(frozen=True)
class Clock:
    """Turns time units into clock times where the start is known."""

    start: datetime | time | None
    unit_seconds: int

    @property
    def start_seconds(self) -> int:
        """Seconds from midnight to time 0."""
        return self.start.hour * 3600 + self.start.minute * 60 + self.start.second if self.start else 0

    def show(self, units: int) -> str:
        """`21:30`; beyond the first 24 hours, with the date or the count of days."""
        if self.start is None:
            return str(units)
        days, seconds = divmod(self.start_seconds + units * self.unit_seconds, _SECONDS_PER_DAY)
        text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
        if self.unit_seconds == 1 or seconds % 60:
            text += f":{seconds % 60:02}"
        if 0 <= units * self.unit_seconds < _SECONDS_PER_DAY:
            return text
        if isinstance(self.start, datetime) and 0 < self.start.toordinal() + days < date.max.toordinal():
            return f"{self.start.date() + timedelta(days)} {text}"
        return f"{text}{days:+}d"

    def moment(self, units: int) -> str:
        """For sentences, where a bare number needs its unit: `21:30` or `minute 210`."""
        if self.start is not None:
            return self.show(units)
        return f"{'minute' if self.unit_seconds == 60 else 'second'} {units}"

    def span(self, units: int) -> str:
        return f"{units:,} {'min' if self.unit_seconds == 60 else 's'}"
