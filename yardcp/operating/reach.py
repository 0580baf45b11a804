"""How far back news may reach. What lies before that is settled, and can no longer be worked out again."""

from collections.abc import Iterator

from yardcp.model.errors import InputError
from yardcp.model.instance import clock_of
from yardcp.model.language import _
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.log import expected_finish


def require_within_reach(before: Dispatch, after: Dispatch) -> None:
    """Raises InputError if the news between the two bears on a time over 24 hours back."""
    limit, moment = after.now - after.reach, clock_of(after.setting).moment
    is_unknown_anyway = after.log.settled is None and limit <= after.shift_starts[0]
    for name, time in () if is_unknown_anyway else _times_touched(before, after):
        if time < limit:
            cause = _(
                "the news of {name} goes back to {time}, and news may reach only 24 hours back, to {limit}",
                name=name,
                time=moment(time),
                limit=moment(limit),
            )
            raise InputError(cause)


def _times_touched(before: Dispatch, after: Dispatch) -> Iterator[tuple[str, int]]:
    for name in before.closures | after.closures:
        old, new = before.closures.get(name), after.closures.get(name)
        if old and old.duration and new and not new.duration:
            old = before.closures_as_shown()[name]
        is_prolonged = old and new and old.model_copy(update={"end": new.end}) == new
        for closure in (one for one in (old, new) if one and old != new and not one.duration):
            if (time := closure.end if is_prolonged else closure.start) is not None:
                yield name, time
    renamed = after.first_names.keys() - before.first_names.keys()
    gone = {*(batch.id for batch in after.log.gone), *(after.first_names[name] for name in renamed)}
    for name in (before.batches | after.batches).keys() - renamed:
        was, batch = None if name in gone else before.batches.get(name), after.batches.get(name)
        if batch and (was is None or was.arrival != batch.arrival):
            yield from ((name, one.arrival) for one in (was, batch) if one)
        elif was and was != batch:
            finish = expected_finish(before.log, name)  # One that has not finished can always be corrected.
            yield from [] if finish is None else [(name, finish)]
    for report in set(after.log.reports) ^ set(before.log.reports):
        times = (report.since, report.done, report.finished)
        if report.batch in after.batches and report.batch not in gone | renamed:
            yield from ((report.batch, time) for time in times if time is not None)
