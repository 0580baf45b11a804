"""A live shift's time, which follows the computer's clock."""

from datetime import datetime

from yardcp.model.clock import DAY
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _
from yardcp.operating.dispatch import Dispatch
from yardcp.planning.settings import require_moment

_SECONDS_AHEAD_OF_THE_CLOCK = 900  # Until the wall clock catches up, the shift's stands still.


def wall_clock(instance: Instance) -> int | None:
    """The time by the shift's clock, in whole minutes, if the shift is today's."""
    clock = clock_of(instance)
    if not isinstance(clock.start, datetime):
        return None
    moment = datetime.now(clock.start.tzinfo)
    seconds, length = clock.seconds_to(moment), (instance.shift_length or 0) * clock.unit_seconds
    is_today = clock.start.date() == moment.date() or -DAY / 4 < seconds < max(DAY, length)
    return max(0, int(seconds // 60) * 60 // clock.unit_seconds) if is_today else None


def time_of_news(dispatch: Dispatch, now: int) -> int:
    """The time to store it under. An entry that ran a little ahead of the wall clock does not bar true news."""
    require_moment(now)
    wall, clock = wall_clock(dispatch.setting), clock_of(dispatch.setting)
    if wall is not None and wall < dispatch.now and not _is_ahead(dispatch.setting, dispatch.now):
        now = max(now, dispatch.now)
    if now < dispatch.now:
        cause = _(
            "now, {now}, is before the {time} of the last entry; to go back, undo",
            now=clock.moment(now),
            time=clock.moment(dispatch.now),
        )
        raise InputError(cause)
    return now


def _is_ahead(shift: Instance, now: int) -> bool:
    wall = wall_clock(shift)
    return wall is not None and (now - wall) * clock_of(shift).unit_seconds > _SECONDS_AHEAD_OF_THE_CLOCK


def require_not_ahead(shift: Instance, now: int) -> None:
    if _is_ahead(shift, now):
        moment = clock_of(shift).moment
        raise InputError(
            _("it is only {time}, and not yet {now}", time=moment(wall_clock(shift) or 0), now=moment(now))
        )
