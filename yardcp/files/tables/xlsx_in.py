"""An xlsx workbook as sheets, through openpyxl, with what its formats and formulas say about each cell."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from yardcp.files.disk import read_bytes
from yardcp.files.tables.sheets import Mark, Sheet, Unreadable, filled_rows, require_small_archive, too_many_cells
from yardcp.files.tables.text import is_blank, unescaped
from yardcp.model import limits
from yardcp.model.errors import InputError, file_error
from yardcp.model.language import _

_NO_RESULTS = (None, 0, time(), timedelta())


def read_xlsx(path: Path) -> list[Sheet]:
    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            # It warns of features, such as data validation, that reading does not need.
            warnings.filterwarnings("ignore", module=r"openpyxl\.")
            require_small_archive(path, archive)
            return _Reader(path, content, archive).sheets()
    except InputError:
        raise
    except Exception as error:  # A damaged file can make openpyxl raise almost anything.
        detail = (
            _("it is in the old .xls format, or has a password") if content[:2] == b"\xd0\xcf" else str(error)[:100]
        )
        raise file_error(
            path, _("is not a readable .xlsx workbook ({detail}); save it again as .xlsx", detail=detail)
        ) from None


def as_shown(value: Any, number_format: str) -> Any:
    """A value as its format shows it, where that changes what it means."""
    if isinstance(value, str):
        return unescaped(value)
    if isinstance(value, datetime) and value.time() == time():
        return value if re.search("[hs]", re.sub(r'"[^"]*"|\[\$[^]]*\]', "", number_format.lower())) else value.date()
    if (
        isinstance(value, int | float)
        and value in range(2400)
        and re.fullmatch(r'[0#]{1,2}(\\?[:h]|"[:h]")00|0000', number_format)
    ):
        return f"{int(value):04}" if number_format == "0000" else f"{int(value) // 100}:{int(value) % 100:02}"
    return value


class _Reader:
    def __init__(self, path: Path, content: bytes, archive: zipfile.ZipFile) -> None:
        self.path, self.content, self.archive, self.cells_left = path, content, archive, limits.TABLE_CELLS
        self.formulas: Any = None
        books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        # Programs that cannot calculate store 0 for every formula, and ask the next one to work them out.
        self.never_calculated = any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books)

    def _open(self, *, values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self.content), read_only=True, data_only=values, keep_links=False)

    def sheets(self) -> list[Sheet]:
        return [self._sheet(sheet) for sheet in self._open(values=True).worksheets]

    def _rows(self, sheet: Any) -> Iterable[tuple[int, Any]]:
        sheet.reset_dimensions()
        return enumerate(sheet.iter_rows(), 1)

    def _sheet(self, sheet: Any) -> Sheet:
        source = self.archive.read(sheet._worksheet_path)
        if source.count(b"<c ") + source.count(b"<c>") > self.cells_left:
            raise too_many_cells(self.path)
        rows: dict[int, list[Any]] = {}
        marks: dict[int, Mark] = {}
        results: dict[tuple[int, int], Any] = {}
        for number, cells in self._rows(sheet):
            self.cells_left -= len(cells)
            if self.cells_left < 0 or number > limits.TABLE_CELLS:
                raise too_many_cells(self.path)
            if cells:
                rows[number] = [_value(cell) for cell in cells]
                results |= {
                    (number, place): c.value
                    for place, c in enumerate(cells)
                    if c.data_type in "nd" and c.value in _NO_RESULTS
                }
                if any(not is_blank(cell.value) and cell.font and cell.font.strike for cell in cells):
                    marks[number] = "struck"
        for tag in re.findall(rb'<(?:\w+:)?row [^>]*(?:hidden="(?:1|true)"| ht="0(?:\.0)?")[^>]*>', source):
            marks |= {int(number): "hidden" for number in re.findall(rb' r="(\d+)"', tag)}
        remarks = self._mark_uncalculated(sheet.title, rows, results) if re.search(rb"<(\w+:)?f[ >/]", source) else ()
        bounds = (
            range_boundaries(one.decode()) for one in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source)
        )
        merged = [((column or 1) - 1, top or 0, bottom or 0) for column, top, _right, bottom in bounds]
        return Sheet(self.path, sheet.title, filled_rows(rows, merged), None, marks, remarks)

    def _mark_uncalculated(
        self, title: str, rows: dict[int, list[Any]], results: dict[tuple[int, int], Any]
    ) -> tuple[str, ...]:
        self.formulas = self.formulas or self._open(values=False)
        places = [
            (n, place)
            for n, cells in self._rows(self.formulas[title])
            for place, c in enumerate(cells)
            if c.data_type == "f"
        ]
        for number, place in places:
            if (number, place) in results and (results[number, place] is None or self.never_calculated):
                rows[number][place] = Unreadable(
                    _(
                        "the formula has no saved result; open the workbook in a spreadsheet program, "
                        "recalculate it and save it"
                    )
                )
        if not self.never_calculated and len(places) > 1 and all(results.get(place) is not None for place in places):
            return (
                _(
                    "every formula here gives 0, so they may never have been calculated; "
                    "recalculate the workbook and save it"
                ),
            )
        return ()


def _value(cell: Any) -> Any:
    if cell.data_type == "e":
        return Unreadable(_("holds the error {error}", error=cell.value))
    return None if cell.value is None else as_shown(cell.value, cell.number_format)
