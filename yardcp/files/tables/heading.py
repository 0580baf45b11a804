"""A sheet's header row, or two, and which of its columns is which."""

import re
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from yardcp.files.tables import habits
from yardcp.files.tables.columns import Column, Layout
from yardcp.files.tables.headers import Header, read_header
from yardcp.files.tables.sheets import HEADER_WITHIN, Sheet
from yardcp.files.tables.text import is_blank, tidy


class Heading(NamedTuple):
    """`end` is the place among the rows of the first below it, and `missing` has the required columns that it lacks."""

    titles: list[str]
    end: int
    missing: list[Column]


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
    """A title above spreads over the empty cells to its right."""
    titles, group = [], ""
    for upper, lower in zip_longest(above, below, fillvalue=""):
        group = upper or group
        readings = [f"{group} {lower}"] * bool(group and lower and group != lower) + [lower, upper]
        known = next((title for title in readings if _is_known(title, layout)), None)
        # `Chegada` over `Real` is no second arrival, and `Data` under `Saída` is not the arrival's date.
        is_bare = known == lower and len(readings) == 3 and read_header(lower, layout).column is None
        titles.append(readings[0] or upper if known is None or is_bare else known)
    return titles


def _candidates(sheet: Sheet, layout: Layout) -> Iterator[tuple[list[str], int, bool]]:
    """With their `end`, and whether the lower of two rows is plainly no record, and adds to the upper."""
    above: list[str] = []
    for end, (_number, cells) in enumerate(sheet.rows[:HEADER_WITHIN], 1):
        titles = _titles(cells)
        if any(_is_known(title, layout) for title in above) and not re.search(r"\d", "".join(titles)):
            pairs = list(zip_longest(above, titles, fillvalue=""))
            first = next(pair for pair in pairs if pair[0])
            adds = any(lower and (not upper or _is_known(f"{upper} {lower}", layout)) for upper, lower in pairs)
            yield _joined(above, titles, layout), end, adds and first[1] in ("", first[0])
        yield titles, end, False
        above = titles


def heading_of(sheet: Sheet, layout: Layout) -> Heading:
    """The one most like a header; of equals, the first."""
    required, rated = [column for column in layout.columns if column.required], []
    for titles, end, is_double in _candidates(sheet, layout):
        headers = [read_header(title, layout) for title in titles if title]
        known = {
            (header.column or main_time(layout), header.part) for header in headers if header.column or header.part
        }
        missing = [column for column in required if all(column is not other for other, _part in known)]
        words = 0 if known else sum(title[:1].isalpha() for title in titles)
        rated.append(((not missing, len(known), is_double, words), Heading(titles, end, missing)))
    return max(rated, key=lambda one: one[0])[1] if rated else Heading([], 0, required)


def settled(headers: dict[int, Header], cells_at: Callable[[int], list[Any]], layout: Layout) -> dict[int, Header]:
    """With an owner for each bare `date` or `time`. Dates keep that `part` only if another column has the times."""
    found, main, before = dict[int, Header](), main_time(layout), None
    for place, header in headers.items():
        # Footers and repeated headers, which are still among the rows, have no say.
        cells = [cell for cell in cells_at(place)[:50] if str(cell).strip()[:1].isdigit() or habits.is_date(cell)]
        if header.part or (header.column and header.column.holds == "time"):
            has_dates = 2 * sum(map(habits.is_date, cells)) > len(cells) or (header.part == "date" and not cells)
            column, after = header.column, headers.get(place + 1)
            if column is None and has_dates:
                leads = after and after.column and after.column.holds == "time" and layout.name == "closures"
                column = after.column if after and leads else main
            elif column is None and before and before.part == "date":
                column = before.column
            elif column is None and all(other.column is not main for other in (*headers.values(), *found.values())):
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
