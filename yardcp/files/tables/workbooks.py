"""xlsx files, through openpyxl."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter, range_boundaries

from yardcp.files.disk import read_bytes
from yardcp.files.tables.sheets import Row, Sheet, Unreadable, too_many_cells
from yardcp.files.tables.text import is_blank
from yardcp.model import limits
from yardcp.model.errors import InputError, file_error

_LONGEST_CELL = 32_767
_UNCALCULATED = Unreadable("the formula has no saved result; open the workbook in a spreadsheet program and save it")


def read_workbook(path: Path) -> list[Sheet]:
    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # The reader stops at each part's declared size, so a false one cannot get past this.
            if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
                raise file_error(
                    path, f"unpacks to more than the limit of {limits.UNPACKED_WORKBOOK_BYTES // 2**20} MiB"
                )
            return _sheets(path, content, archive)
    except InputError:
        raise
    except Exception as error:  # A damaged file can make openpyxl raise almost anything.
        detail = "it is in the old .xls format, or has a password" if content[:2] == b"\xd0\xcf" else str(error)[:100]
        raise file_error(path, f"is not a readable .xlsx workbook ({detail}); save it again as .xlsx") from None


def _sheets(path: Path, content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    formulas, sheets, cells_left = None, [], limits.TABLE_CELLS
    for sheet in list[Any](book.worksheets):
        source = archive.read(sheet._worksheet_path)
        if source.count(b"<c ") + source.count(b"<c>") > cells_left:
            raise too_many_cells(path)
        sheet.reset_dimensions()
        rows: dict[int, list[Any]] = {}
        no_result = set()
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if (cells_left := cells_left - len(cells)) < 0 or number > limits.TABLE_CELLS:
                raise too_many_cells(path)
            if cells:
                rows[number] = [
                    Unreadable(f"holds the error {c.value}") if c.data_type == "e" else c.value for c in cells
                ]
                no_result |= {
                    (number, place) for place, c in enumerate(cells) if c.value is None and c.data_type == "n"
                }
        if re.search(rb"<(\w+:)?f[ >/]", source):
            formulas = formulas or openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            _mark_uncalculated(formulas[sheet.title], rows, no_result)
        filled = {number: cells for number, cells in rows.items() if not all(map(is_blank, cells))}
        _fill_merged(source, filled)
        sheets.append(Sheet(path, sheet.title, list[Row](filled.items())))
    return sheets


def _mark_uncalculated(sheet: Any, rows: dict[int, list[Any]], no_result: set[tuple[int, int]]) -> None:
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        for place, cell in enumerate(cells):
            if cell.data_type == "f" and (number, place) in no_result:
                rows[number][place] = _UNCALCULATED


def _fill_merged(source: bytes, rows: dict[int, list[Any]]) -> None:
    """A cell merged down several rows speaks for each of them."""
    last_row = max(rows, default=0)
    for reference in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
        column, top, _, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        if column <= len(rows.get(top, ())):
            for number in range(top + 1, min(bottom, last_row) + 1):
                if number in rows:
                    rows[number] += [None] * (column - len(rows[number]))
                    rows[number][column - 1] = rows[top][column - 1]


@dataclass(frozen=True)
class Page:
    """A sheet to write. `notes` go on the headers. `text_columns` keep what is typed there later as text."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    text_columns: Sequence[int] = ()


def workbook_bytes(pages: Sequence[Page]) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for page in pages:
        sheet = book.create_sheet(page.title)
        sheet.freeze_panes = "B2"
        for place, header in enumerate(page.headers):
            cell = sheet.cell(1, place + 1, header)
            cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79")
            if page.notes and page.notes[place]:
                cell.comment = Comment(page.notes[place], "yardcp", height=110, width=300)
            column = sheet.column_dimensions[get_column_letter(place + 1)]
            column.width = 3 + min(70, max([len(header), *(len(str(row[place] or "")) for row in page.rows[:200])]))
            if place in page.text_columns:
                column.number_format = "@"
        for number, row in enumerate(page.rows, 2):
            for place, value in enumerate(row):
                if value is not None:
                    _write(sheet.cell(number, place + 1), value, page.title)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _write(cell: Any, value: Any, title: str) -> None:
    if isinstance(value, str) and len(value) > _LONGEST_CELL:
        raise InputError(
            f"sheet {title}, cell {cell.coordinate} would pass a cell's limit of {_LONGEST_CELL:,} characters"
        )
    cell.value = value
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", "@"  # Never a formula, whatever it starts with.
    elif isinstance(value, time):
        cell.number_format = "hh:mm:ss" if value.second else "hh:mm"
