"""CSV files and workbooks as rows of cells, and back."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import time
from pathlib import Path
from typing import Any, Literal

from yardcp.files.disk import read_text
from yardcp.files.tables.columns import Layout
from yardcp.files.tables.headers import read_header
from yardcp.files.tables.text import is_blank, tidy, unescaped
from yardcp.model import limits
from yardcp.model.errors import InputError, InputProblem, file_error, quoted
from yardcp.model.language import Language, _, number

HEADER_WITHIN = 30
_DELIMITERS = ";\t,|"

Mark = Literal["hidden", "struck", "partly struck"]
Row = tuple[int, list[Any]]


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its number from 1. `delimiter` is None in a workbook.

    `marks` says, by row number, which rows are hidden or struck through. `remarks` are doubts about the whole sheet.
    """

    path: Path
    title: str
    rows: list[Row]
    delimiter: str | None = None
    marks: dict[int, Mark] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()


def letters(place: int) -> str:
    """A column's name in a spreadsheet: A, B, ... AA."""
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def problem_at(sheet: Sheet, cause: str, row: int | None = None, column: str | None = None) -> InputProblem:
    parts = (
        sheet.title and _("sheet {title}", title=tidy(sheet.title)),
        row and _("row {number}", number=row),
        column and _("column {name}", name=column),
    )
    return InputProblem(cause, place=", ".join(part for part in parts if part), file=str(sheet.path))


def too_many_cells(path: Path) -> InputError:
    return file_error(path, _("has more cells than the limit of {limit}", limit=number(limits.TABLE_CELLS)))


def read_csv(path: Path, layout: Layout) -> Sheet:
    """The delimiter is the one that a `sep=` line names, or that reveals most known headers, or is on most lines."""
    text = read_text(path)
    if not text.strip():
        raise file_error(path, _("is empty"))
    if stated := re.match(r'\s*"?sep=(.)"?[;,\t]*(?=[\r\n])', text, re.IGNORECASE):
        text, delimiter = text[stated.end() :], stated[1]
    else:
        lines = [line[:5000] for line in text[:200_000].splitlines() if line.strip()][:HEADER_WITHIN]
        delimiter = max(
            _DELIMITERS,
            key=lambda mark: (
                max(sum(bool(read_header(c, layout).column) for c in line.split(mark)[:100]) for line in lines or [""]),
                sum(mark in line for line in lines),
            ),
        )
    if text.count(delimiter) + text.count("\n") > limits.TABLE_CELLS:
        raise too_many_cells(path)
    # A strict reader would refuse a space after a closing quote; a lax one lets an open quote swallow rows.
    padding = "[ \xa0]+" if delimiter != " " else "$^"
    text = re.sub(f'"{padding}(?={re.escape(delimiter)}|\r|\n|$)', '"', text)
    with_dittos = _with_dittos_quoted(text, re.escape(delimiter))
    sheet = _parsed(path, with_dittos, delimiter)
    if with_dittos != text and _is_ragged(sheet):
        # A text that begins with a line break looks like a ditto too, but a spreadsheet saves rows of one width.
        with suppress(InputError):
            plain = _parsed(path, text, delimiter)
            if not _is_ragged(plain):
                return replace(plain, remarks=tuple(_texts_like_rows(plain, delimiter)))
    return sheet


def _parsed(path: Path, text: str, delimiter: str) -> Sheet:
    rows, place = [], 0
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
        for place, cells in enumerate(reader, 1):
            if not all(map(is_blank, cells)):
                rows.append((place, list[Any](map(unescaped, cells))))
    except (csv.Error, ValueError) as error:
        raise file_error(
            path,
            _("cannot be read as CSV ({error}); look for an unclosed quote", error=error),
            _("row {number}", number=place + 1),
        ) from None
    return Sheet(path, "", rows, delimiter)


def _is_ragged(sheet: Sheet) -> bool:
    return len({len(cells) for _number, cells in sheet.rows}) > 1


def _texts_like_rows(sheet: Sheet, delimiter: str) -> Iterator[str]:
    for _number, cells in sheet.rows:
        for cell in cells:
            if cell.startswith(("\r", "\n", delimiter)) and delimiter in cell:
                yield _("{value} is read as one text; if its quotes are ditto marks, write idem", value=quoted(cell))


def _with_dittos_quoted(text: str, mark: str) -> str:
    """A quote typed alone in a cell would open a text that runs to the next, and swallows the rows between."""
    start, end = rf"(?:^|(?<=[{mark}\r\n])) *", rf"(?=[{mark}\r\n]|$)"
    if not re.search(f'{start}"{end}', text):
        return text
    quoted = rf'"(?![{mark}\r\n])(?:[^"]|"")*+"|"(?:[^"]|"")*+(?<![{mark}\r\n ])"{end}'
    return re.sub(f'{start}(?:{quoted}|("){end})', lambda found: '""""' if found[1] else found[0], text)


def csv_bytes(rows: Iterable[Sequence[Any]], lang: Language = "en") -> bytes:
    """As Excel opens it in that language, with no text that it would run as a formula."""
    out = io.StringIO()
    csv.writer(out, delimiter=";" if lang == "pt" else ",", lineterminator="\n").writerows(
        [_csv_cell(cell, lang) for cell in row] for row in rows
    )
    text = out.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _csv_cell(cell: Any, lang: Language) -> Any:
    if isinstance(cell, time):
        return cell.isoformat().removesuffix(":00")
    if isinstance(cell, float) and lang == "pt":
        return str(cell).replace(".", ",")
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
