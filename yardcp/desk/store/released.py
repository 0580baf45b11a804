"""Hand-overs that release 0.3.0 stored. Each has the next shift's instance, as that release worked it out."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from yardcp.desk.store.file import Entry
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.log import unused_name
from yardcp.operating.news import Editor

_MOST_REPLAYED = 4  # A day's, which is as far as news may reach. Each takes a simulation when the store opens.


def base_among(entries: Sequence[Entry]) -> int:
    """The place of the entry to begin from if there is no snapshot: the first, or a hand-over long enough ago."""
    released = [place for place, entry in enumerate(entries) if entry.kind == "handover" and entry.release is None]
    return released[-_MOST_REPLAYED - 1] if len(released) > _MOST_REPLAYED else 0


def begun_from(files: dict[str, Any], shift_number: int) -> tuple[Dispatch, Plan | None]:
    """A dispatch that knows nothing before an entry's instance, with the entry's orders if it has any."""
    dispatch = Dispatch.of(Instance(**files["instance"]), shift_number)
    if "orders" not in files:
        return dispatch, None
    orders = Plan(**files["orders"])
    return dispatch.issued(orders).model_copy(update={"needs_a_plan": orders.objective is None}), orders


def handed_over_as_released(
    dispatch: Dispatch, files: dict[str, Any], entries: Sequence[Entry]
) -> tuple[Dispatch, Plan | None]:
    """For the hand-over that `entries` begin with.

    The history before it is kept if that gives the yard that was stored. Otherwise the later entries were made for
    another yard, so the stored one is gone on from.
    """
    stored, orders = begun_from(files, dispatch.shift_number + 1)
    later = takewhile(lambda entry: entry.kind != "handover" and entry.release is None, entries[1:])
    items = [item for entry in later for item in entry.facts.get("news", ())]
    # That release forgot names at a hand-over, so any that its news used again was a new batch's or closure's.
    reused = {str(item["closure"]) for item in items if "closure" in item}
    named = {name: other for name, other in dispatch.named_by_news.items() if name not in reused}
    whole = dispatch.model_copy(update={"named_by_news": named})
    whole = whole.handed_over(whole.whole_state(entries[0].now))
    ended = whole.closures.keys() & reused - stored.closures.keys()
    closures = {
        unused_name(name, {*reused, *whole.closures}) if name in ended else name: one
        for name, one in whole.closures.items()
    }
    editor = Editor(whole.model_copy(update={"closures": closures}), 0)
    for name in {
        str(item["batch"]) for item in items if "batch" in item
    } & whole.batches.keys() - stored.batches.keys():
        editor.free_name(name)
    whole = editor.result()
    if _outline(whole.shift_at(0).today) != _outline(stored.facts_at(0)) or not _keeps_jobs(whole, stored):
        return stored, orders
    return whole.model_copy(update={"needs_a_plan": stored.needs_a_plan, "has_unissued_news": False}), orders


def _outline(shift: Instance) -> object:
    return [(one.id, one.at, one.since, one.remaining) for one in shift.batches], shift.closures


def _keeps_jobs(whole: Dispatch, stored: Dispatch) -> bool:
    """That release made a closure of a job under way, which later news may then have treated as one."""
    return all(whole.closures.get(whole.closure_called(name) or "") == one for name, one in stored.closures.items())
