"""Every shift's figures, from what hand-overs have settled and from the past since."""

from collections.abc import Iterator, Sequence
from typing import Any

from yardcp.desk.store.file import Entry, Store
from yardcp.desk.store.history import not_undone, replayed_shift
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.figures import Tally, tallies


def figures_of(store: Store, entries: Sequence[Entry], dispatch: Dispatch, now: int) -> list[dict[str, Any]]:
    """An object for each shift, oldest first. The last is the present one, up to `now`."""
    shifts: list[list[Entry]] = []
    for entry in not_undone(entries):
        shifts += [[]] if entry.kind in ("start", "handover") else []
        shifts[-1].append(entry)
    lengths = [*(shift[0].now for shift in shifts[1:]), now]
    totals = [Tally()] * len(shifts)
    for number, tally in _parts(store, shifts, lengths, dispatch):
        totals[number] = totals[number].followed_by(tally)
    return [
        {"start": shift[0].facts["clock"][0], "length": length}
        | total.model_dump(mode="json")
        | {"changes": sum(entry.facts["changes"] for entry in shift if entry.kind == "issue")}
        for shift, length, total in zip(shifts, lengths, totals, strict=True)
    ]


def _parts(store: Store, shifts: list[list[Entry]], lengths: list[int], live: Dispatch) -> Iterator[tuple[int, Tally]]:
    for number in range(live.first_shift):  # These were stored by a release that kept no figures.
        alone = replayed_shift(store, shifts[number], number)
        yield from tallies(alone, alone.whole_state(lengths[number]), lengths[number]).items()
    for shift in shifts:
        yield from ((int(number), Tally(**tally)) for number, tally in shift[0].facts.get("settled", {}).items())
    yield from tallies(live, live.whole_state(lengths[-1]), lengths[-1]).items()
