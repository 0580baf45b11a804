"""Pages as an xlsx workbook, through openpyxl."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import time
from typing import Any

import openpyxl
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from yardcp.model.errors import InputError
from yardcp.model.language import _, number

_LONGEST_CELL = 32_767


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
        for line, row in enumerate(page.rows, 2):
            for place, value in enumerate(row):
                if value is not None:
                    _write(sheet.cell(line, place + 1), value, page.title)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _write(cell: Any, value: Any, title: str) -> None:
    if isinstance(value, str) and len(value) > _LONGEST_CELL:
        raise InputError(
            _(
                "sheet {title}, cell {coordinate} would pass a cell's limit of {limit} characters",
                title=title,
                coordinate=cell.coordinate,
                limit=number(_LONGEST_CELL),
            )
        )
    cell.value = value
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", "@"  # Never a formula, whatever it starts with.
    elif isinstance(value, time):
        cell.number_format = "hh:mm:ss" if value.second else "hh:mm"
