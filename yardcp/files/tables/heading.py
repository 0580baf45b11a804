"""A sheet's header row, or two, and which of its columns is which."""

import re
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, NamedTuple

from yardcp.files.tables import habits
from yardcp.files.tables.columns import Column, Layout
from yardcp.files.tables.headers import CLOCK, GUESSED, Header, read_header, unit_named
from yardcp.files.tables.numbers import UNIT_SECONDS
from yardcp.files.tables.sheets import HEADER_WITHIN, Sheet
from yardcp.files.tables.text import is_blank, tidy


class Heading(NamedTuple):
    """It takes the rows from the place `start` up to `end`. `missing` has the required columns that it lacks."""

    titles: list[str]
    start: int
    end: int
    missing: list[Column]
    is_sure: bool


def main_time(layout: Layout) -> Column | None:
    """The column that a bare `date` or `time` speaks of."""
    times = [column for column in layout.columns if column.holds == "time"]
    return next((column for column in times if column.required), times[0] if times else None)


def _titles(cells: list[Any]) -> list[str]:
    return ["" if is_blank(cell) else tidy(str(cell)) for cell in cells]


def _is_known(title: str, layout: Layout) -> bool:
    header = read_header(title, layout)
    return bool(header.column or header.part)


def _joined(above: list[str], below: list[str], layout: Layout) -> list[str]:
    """A title above spreads over the empty cells to its right. It never stands in for one below."""
    titles, group = [], ""
    for upper, lower in zip_longest(above, below, fillvalue=""):
        group = upper or group
        both = f"{group} {lower}".strip()
        header = read_header(both, layout)
        goes_together = header.column and header.unit not in ("other length", "metres")
        if not lower:
            titles.append(upper)
        elif not goes_together and (lower == group or read_header(lower, layout).column):
            titles.append(_with_unit_of(group, lower, layout))
        else:
            titles.append(both)
    return titles


def _holds_times(header: Header) -> bool:
    return header.column is not None and header.column.holds in ("time", "span")


def _with_unit_of(group: str, title: str, layout: Layout) -> str:
    """`Times (h)` speaks for each column of times below it."""
    above, own = read_header(group, layout), read_header(title, layout)
    if _holds_times(own) and not own.unit and not _holds_times(above) and above.unit in (CLOCK, *UNIT_SECONDS):
        return f"{title} ({above.unit})"
    return title


def _rated(titles: list[str], layout: Layout, start: int = 0, end: int = 0) -> tuple[Heading, int]:
    """With how many columns it names."""
    headers = [read_header(title, layout) for title in titles if title]
    known = [(one.column or main_time(layout), one) for one in headers if one.column or one.part]
    required = [column for column in layout.columns if column.required]
    missing = [column for column in required if all(column is not other for other, _header in known)]
    is_sure = all(any(column is other and one.sureness > GUESSED for other, one in known) for column in required)
    return Heading(titles, start, end, missing, is_sure), len({(column, header.part) for column, header in known})


def _is_double(above: list[str], below: list[str], layout: Layout) -> bool:
    """Whether the lower row is no record, no row of units, and no whole header under a title."""
    if not any(_is_known(title, layout) for title in above) or re.search(r"\d", "".join(below)):
        return False
    if any(unit_named(title) and not _is_known(title, layout) for title in below):
        return False
    pairs = list(zip_longest(above, below, fillvalue=""))
    if not _rated(below, layout)[0].missing and not any(upper == lower != "" for upper, lower in pairs):
        return False
    upper, lower = next(pair for pair in pairs if pair[0])
    adds = any(one and (not over or _is_known(f"{over} {one}", layout)) for over, one in pairs if one != over)
    return adds and (lower in ("", upper) or bool(_rated(above, layout)[0].missing))


def heading_of(sheet: Sheet, layout: Layout) -> Heading:
    """The one most like a header; of equals, the first."""
    candidates, above = list[tuple[tuple[bool, bool, int, int], Heading]](), list[str]()
    for end, (_number, cells) in enumerate(sheet.rows[:HEADER_WITHIN], 1):
        titles = _titles(cells)
        for is_double in (True, False) if _is_double(above, titles, layout) else (False,):
            heading, count = _rated(
                _joined(above, titles, layout) if is_double else titles, layout, end - 1 - is_double, end
            )
            if is_double and not heading.missing and candidates and candidates[-1][1].end == end - 1:
                count = max(count, candidates.pop()[0][2])  # It replaces its upper row.
            words = 0 if count else sum(title[:1].isalpha() for title in titles)
            candidates.append(((not heading.missing, heading.is_sure, count, words), heading))
        above = titles
    return max(candidates, key=lambda one: one[0])[1] if candidates else _rated([], layout)[0]


def without_guesses(headers: dict[int, Header], layout: Layout) -> dict[int, Header]:
    """But for those that nothing else could be."""

    def owner(header: Header) -> Column | None:
        return header.column or (main_time(layout) if header.part else None)

    sure = [owner(header) for header in headers.values() if header.sureness > GUESSED and header.part != "date"]
    return {
        place: Header(None, None, None) if header.sureness == GUESSED and owner(header) in sure else header
        for place, header in headers.items()
    }


def settled(headers: dict[int, Header], cells_at: Callable[[int], list[Any]], layout: Layout) -> dict[int, Header]:
    """With an owner for each bare `date` or `time`. Dates keep that `part` only if another column has the times."""
    found, main, before = dict[int, Header](), main_time(layout), None
    for place, header in headers.items():
        if header.part or (header.column and header.column.holds == "time"):
            # Footers and repeated headers, which are still among the rows, have no say.
            cells = [cell for cell in cells_at(place)[:50] if str(cell).strip()[:1].isdigit() or habits.is_date(cell)]
            dates = map(habits.day_of, cells) if header.part == "date" else cells
            has_dates = 2 * sum(map(habits.is_date, dates)) > len(cells) or (header.part == "date" and not cells)
            column, after = header.column, headers.get(place + 1)
            if column is None and has_dates:
                leads = after and after.column and after.column.holds == "time" and layout.name == "closures"
                column = after.column if after and leads else main
            elif column is None and before and before.part == "date":
                column = before.column
            elif column is None and all(
                one.column is not main or one.part == "date" for one in (headers | found).values()
            ):
                column = main
            header = found[place] = header._replace(column=column, part="date" if has_dates else "time")
        before = header
    timed = [header.column for header in found.values() if header.part == "time"]
    for place, header in found.items():
        if header.part == "date" and header.column not in timed:
            found[place] = header._replace(part=None)
        elif header.part == "time" and headers[place].column is None and timed.count(header.column) > 1:
            found[place] = header._replace(column=None)
    return headers | found
