"""What a caller gives in place of a file's own fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from yardcp.files.tables.text import CellError, certain
from yardcp.model.alignment import offset_of
from yardcp.model.clock import Clock
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.instance import Instance
from yardcp.model.language import _, plural
from yardcp.model.plan import Plan


@dataclass(frozen=True)
class Overrides:
    """`now` may be a clock time.

    If it is a plan, it is the time from which that was made, unless the file's is later.
    """

    yard: Path | None = None
    start: str | None = None
    time_zone: str | None = None
    now: int | str | Plan | None = None
    sheet: str | None = None
    columns: Mapping[str, str] | None = None

    def choices(self) -> dict[str, str]:
        return checked_choices(self.columns or {}, "--column")

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {} if self.time_zone is None else {"time_zone": self.time_zone}
        if self.start is not None:
            from yardcp.files.times import read_start

            try:
                fields["start"] = read_start(self.start)
            except CellError as error:
                raise InputError(f"--start: {error}") from None
        return fields

    def moment(self, data: dict[str, Any]) -> dict[str, Any]:
        """`now`, on the clock of an instance's data. Whatever is wrong with that clock is reported elsewhere."""
        if not isinstance(self.now, str | Plan):
            return {} if self.now is None else {"now": self.now}
        try:
            clock = Clock.of(data.get("start"), data.get("time_zone"), data.get("time_unit"))
            if isinstance(self.now, Plan):
                made_at = self.now.moment
                now = made_at and made_at + offset_of(self.now, clock)
                return {"now": now} if now > data.get("now", 0) else {}
        except (ValueError, TypeError):
            return {}
        from yardcp.files.times import read_time

        try:
            now = certain(read_time(self.now, clock))
        except CellError as error:
            raise InputError(f"--now: {error}") from None
        if now < 0:
            raise InputError(_("--now: {time} is before the start; if it is the next day's, add +1d", time=self.now))
        return {"now": now}


def checked_choices(choices: Mapping[str, str], source: str) -> dict[str, str]:
    from yardcp.files.tables.choosing import checked

    if not isinstance(choices, Mapping):
        raise InputError(_("columns must map headers to what they hold, as in {example}", example={"Prefixo": "id"}))
    try:
        return checked(choices)
    except CellError as error:
        raise InputError(f"{source}: {error}") from None


def steadiness_of(yard: Instance) -> dict[str, Any]:
    """The settings of a yard's file that a shift takes, unless it has its own."""
    return yard.model_dump(include={"change_cost", "freeze"}, exclude_none=True)


def closures_left_behind(path: Path, count: int) -> InputProblem:
    cause = plural(
        "its closure is left behind, since only the yard is taken from it; give closures with --close, "
        "or on the shift's own sheet",
        "its {count} closures are left behind, since only the yard is taken from it; give closures with --close, "
        "or on the shift's own sheet",
        count,
    )
    return InputProblem(cause, file=str(path))
