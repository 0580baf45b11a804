"""What a store's entries come to: the dispatch that they build, and the orders in force."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from yardcp.desk.store.file import Entry, Store
from yardcp.desk.store.released import base_among, begun_from, handed_over_as_released
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.news import Source, told
from yardcp.operating.revising import Difference, read_rows, revised
from yardcp.operating.shifts import next_shift

_ENTRIES_BETWEEN_SNAPSHOTS = 40  # Replaying so many takes about a tenth of a second.


def not_undone(entries: Sequence[Entry]) -> list[Entry]:
    """The entries, as if the undone ones and their undoing had never been."""
    stack: list[Entry] = []
    for entry in entries:
        if entry.kind == "undo":
            del stack[-1:]
        else:
            stack.append(entry)
    return stack


@dataclass(frozen=True)
class Situation:
    """Where a desk stands. `issued_on` is the dispatch as it was when the `orders` were issued or handed over."""

    dispatch: Dispatch
    orders: Plan | None = None
    issued_on: Dispatch | None = None

    @cached_property
    def made_for(self) -> Instance | None:
        """The instance that the orders were made for."""
        return self.issued_on.shift_at(self.issued_on.now).today if self.issued_on else None

    @classmethod
    def with_orders(cls, dispatch: Dispatch, orders: Plan | None) -> "Situation":
        return cls(dispatch, orders, dispatch if orders else None)


class ReplayError(InputError):
    """An entry that today's code refuses or fails on. `situation` is that before it, if there is one."""

    def __init__(self, entry: Entry, error: Exception, situation: Situation | None) -> None:
        cause = _(
            "entry {number} of the store cannot be followed: {reason}. Undo until it is taken back.",
            number=entry.revision,
            reason=reason_for(error),
        )
        super().__init__(cause)
        self.situation = situation


def reason_for(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def is_snapshot_due(entries: Sequence[Entry]) -> bool:
    recent = not_undone(entries)[-_ENTRIES_BETWEEN_SNAPSHOTS:]
    return not any(entry.has_snapshot or entry.kind == "start" for entry in recent)


def snapshot_of(dispatch: Dispatch) -> dict[str, Any]:
    """It only saves replaying the entries before it. The yard is in the first."""
    return dispatch.model_dump(mode="json", exclude_defaults=True, exclude={"setting": {"yard"}})


def replayed(store: Store, entries: Sequence[Entry]) -> Situation | None:
    """Of entries that are not undone, from the last snapshot that can be read. Raises ReplayError."""
    situation, begins = None, base_among(entries)
    for place in reversed(range(len(entries))):
        with suppress(Exception):  # The entries before it say the same.
            if entries[place].has_snapshot:
                situation, begins = _from_snapshot(store, entries[0], entries[place]), place + 1
                break
    for place, entry in list(enumerate(entries))[begins:]:
        try:
            situation = _after(situation, store, entries, place)
        except Exception as error:
            raise ReplayError(entry, error, situation) from error
    return situation


def replayed_shift(store: Store, entries: Sequence[Entry], shift_number: int) -> Dispatch:
    """One shift's entries alone, from the instance that it began with."""
    situation = Situation.with_orders(*begun_from(store.files_of(entries[0]), shift_number))
    for place in range(1, len(entries)):
        situation = _after(situation, store, entries, place)
    return situation.dispatch


def _from_snapshot(store: Store, first: Entry, entry: Entry) -> Situation:
    files, yard = store.files_of(entry), store.files_of(first)["instance"]["yard"]
    snapshot = files["dispatch"] | {"setting": files["dispatch"]["setting"] | {"yard": yard}}
    return Situation.with_orders(Dispatch(**snapshot), Plan(**files["orders"]))


def _after(situation: Situation | None, store: Store, entries: Sequence[Entry], place: int) -> Situation:
    entry = entries[place]
    if situation is None:
        shift_number = sum(one.kind == "handover" for one in entries[: place + 1])
        return Situation.with_orders(*begun_from(store.files_of(entry), shift_number))
    dispatch = situation.dispatch
    match entry.kind:
        case "news" if "missing" in entry.facts:
            found = Difference(*(entry.facts[name] for name in Difference._fields))
            return replace(
                situation, dispatch=revised(dispatch, read_rows(store.files_of(entry)["list"]), found, entry.now)
            )
        case "news":
            source: Source = "dispatcher" if entry.release else "old store"
            return replace(situation, dispatch=told(dispatch, entry.facts["news"], entry.now, source))
        case "issue":
            orders = Plan(**store.files_of(entry)["orders"])
            return Situation.with_orders(dispatch.issued(orders), orders)
        case "handover" if entry.release is None:
            return Situation.with_orders(*handed_over_as_released(dispatch, store.files_of(entry), entries[place:]))
        case "handover":
            following = next_shift(dispatch, entry.now)
            return Situation.with_orders(following.dispatch, following.orders)
    raise InputError(_("it is of a kind that this release does not know"))
