"""Lines and tables in the terminal. Nothing here is read as markup, so users' text stays text."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.text import Text

from yardcp.model.values import UNPRINTABLE

_GAP = "  "
_NEVER_FOLDED = 20


def printable(text: object) -> str:
    """File names and the like have not been through the model's checks."""
    return "\n".join(UNPRINTABLE.sub("?", line) for line in str(text).split("\n"))


def say(console: Console, text: object = "", style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)


def print_table(
    console: Console, headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)
) -> None:
    """Columns are set to the right, but for those in `left`. Nothing is cut short to fit."""
    cells = [["–" if cell is None else printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(headers, *cells, strict=True)]
    parts = [list(range(len(widths)))]
    if console.is_terminal:  # In a file, a row is better whole.
        while _total(widths) > console.width and max(widths) > _NEVER_FOLDED:
            widths[widths.index(max(widths))] -= 1
        parts = list(_parts(widths, console.width))

    def lines(row: Sequence[str], places: list[int]) -> Iterator[str]:
        folded = [chop_cells(row[p], widths[p]) if cell_len(row[p]) > widths[p] else [row[p]] for p in places]
        for pieces in zip_longest(*folded, fillvalue=""):
            padded = (_padded(piece, widths[p], p in left) for p, piece in zip(places, pieces, strict=True))
            yield _GAP.join(padded).rstrip()

    for places in parts:
        if places is not parts[0]:
            say(console)
        say(console, "\n".join(lines(headers, places)), "bold")
        rule = "─-"[console.options.ascii_only] * _total([widths[place] for place in places])
        say(console, "\n".join([rule, *(line for row in cells for line in lines(row, places))]))


def _total(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _padded(text: str, width: int, left: bool) -> str:
    space = " " * (width - cell_len(text))
    return text + space if left else space + text


def _parts(widths: list[int], room: int) -> Iterator[list[int]]:
    """The columns in groups that fit, each led by the first column."""
    places = [0]
    for place in range(1, len(widths)):
        if len(places) > 1 and _total([widths[other] for other in (*places, place)]) > room:
            yield places
            places = [0]
        places.append(place)
    yield places
