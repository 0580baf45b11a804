"""A revised list of batches, turned into news."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from yardcp.model import limits
from yardcp.model.errors import InputError, InputProblem, quoted
from yardcp.model.instance import Batch
from yardcp.model.language import _, number
from yardcp.model.positions import NOWHERE, is_as_handed_over, position_of
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.log import last_report
from yardcp.operating.news import PINS, is_a_new_batch, told
from yardcp.operating.pulling_off import TAKEN_OVER_BY_THE_REST
from yardcp.operating.state import YardState


class Difference(NamedTuple):
    """How a list differs from the last one, as `news`.

    `missing` has the batches that it lacks and that have not finished, and `cancelled` those that it changes but
    that were cancelled at the desk, and stay so.
    """

    news: list[dict[str, Any]]
    missing: list[str]
    cancelled: list[str]


def read_rows(batches: object) -> list[Batch]:
    """The list, which may have batches or their fields."""
    if isinstance(batches, str | bytes) or not isinstance(batches, Sequence):
        raise InputError(_("the batches must be a list"))
    if len(batches) > limits.BATCHES:
        raise InputError(_("the list has more batches than the limit of {limit}", limit=number(limits.BATCHES)))
    rows, problems = dict[str, Batch](), list[InputProblem]()
    for index, given in enumerate(batches):
        try:
            if not isinstance(given, Batch | Mapping):
                raise InputError(_("must be an object, not {value}", value=quoted(given)))
            row = given if isinstance(given, Batch) else Batch(**{str(key): value for key, value in given.items()})
            if row.id in rows:
                raise InputError(_("{batch} is in the list twice", batch=row.id))
            rows[row.id] = row
        except InputError as error:
            problems += [InputProblem(one.cause, ("batches", index, *one.location)) for one in error.problems]
    if problems:
        raise InputError(problems)
    return list(rows.values())


def difference(dispatch: Dispatch, shift: YardState, rows: Sequence[Batch], *, cancel_missing: bool) -> Difference:
    """Only what differs from the last list counts, so news typed since then survives a list that lacks it."""
    dispatch = dispatch.model_copy(update={"now": shift.now})
    shown, news, cancelled = {batch.id: batch for batch in shift.today.batches}, list[dict[str, Any]](), []
    names = {row.id for row in rows}
    for row in rows:
        last = dispatch.listed.get(row.id)
        if row == last:
            continue
        has_moved = last is None or last.arrival != row.arrival
        is_new = has_moved and is_a_new_batch(dispatch, row.id, row.arrival, from_a_list=True)
        is_settled = last and dispatch.log.settled is not None and last.arrival < dispatch.log.settled
        if row.id in dispatch.batches and not is_new:
            fields = _changed_fields(
                dispatch, row, shown.get(row.id), is_rest_listed=dispatch.rests.get(row.id) in names
            )
            report = last_report(dispatch.log, row.id)
            if is_as_handed_over(shift.today, row) or (report and position_of(report) == position_of(row)):
                # That is no new report, however often it is listed.
                fields = {field: value for field, value in fields.items() if field not in NOWHERE}
        elif last is None or is_new or is_settled:
            fields = row.model_dump(mode="json", exclude_defaults=True, exclude={"id"})
        else:
            cancelled.append(row.id)
            continue
        news += [{"batch": row.id, "set": fields}] if fields else []
    unfinished = {batch.id for batch in shift.standing.batches if batch.finished is None} - names
    missing = [name for name in dispatch.listed if name in unfinished]
    news += [{"batch": name, "cancel": True} for name in missing if cancel_missing]
    return Difference(news, missing, cancelled)


def _changed_fields(dispatch: Dispatch, row: Batch, shown: Batch | None, *, is_rest_listed: bool) -> dict[str, Any]:
    """But for those that the shift has so already. A position is given whole, or not at all.

    A row that is in a list for the first time clears nothing, and changes only what differs from how it was added.
    """
    if last := dispatch.listed.get(row.id):
        changed = _differing(row, last)
    else:
        changed = _differing(row, Batch(id=row.id, arrival=row.arrival + 1))
        changed &= _differing(row, dispatch.added[row.id]) if row.id in dispatch.added else changed
    held_elsewhere = set(PINS if row.id in dispatch.unpinned else ())
    if row.id in dispatch.rests and not is_rest_listed:
        held_elsewhere.update(TAKEN_OVER_BY_THE_REST)
    if shown:
        changed &= _differing(row, shown) | held_elsewhere
    if not changed.isdisjoint(NOWHERE):
        changed |= {field for field, nothing in NOWHERE.items() if getattr(row, field) != nothing}
    given = row.model_dump(mode="json", exclude_defaults=True)
    return {field: given.get(field) for field in Batch.model_fields if field in changed}


def _differing(one: Batch, other: Batch) -> set[str]:
    return {field for field, value in one if value != getattr(other, field)}


def revised(dispatch: Dispatch, rows: Sequence[Batch], found: Difference, now: int) -> Dispatch:
    """With the news, and with the rows as the last list. A missing batch stays on that, to be named again."""
    after = told(dispatch, found.news, now, "list")
    listed = {name: row for name, row in after.listed.items() if name in after.batches} | {row.id: row for row in rows}
    remarks = [remark for remark in after.remarks if remark[0] not in ("missing", "cancelled")]
    remarks += [("missing", name) for name in found.missing if name in after.batches]
    remarks += [("cancelled", name) for name in found.cancelled]
    return after.model_copy(update={"listed": listed, "remarks": tuple(remarks)})
