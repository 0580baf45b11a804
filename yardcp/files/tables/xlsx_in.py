"""The cells of an xlsx workbook, through openpyxl."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from yardcp.files.tables.sheets import too_many_cells
from yardcp.files.tables.text import Unreadable
from yardcp.files.tables.workbooks import Cell, Workbook, days_of, error_cell, formatted
from yardcp.model import limits
from yardcp.model.language import _


class _Parser(WorkSheetParser):
    """Openpyxl's own sheets would turn numbers into dates by their own rules, and forget formulas and rich text."""

    def parse_cell(self, element: Any) -> Any:
        return super().parse_cell(element) | {"is_formula": element.find(FORMULA_TAG) is not None}


def read_xlsx(content: bytes, archive: zipfile.ZipFile, workbook: Workbook) -> None:
    parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    # Programs that cannot calculate store 0 for every formula, and ask the next one to work them out.
    never_calculated = any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)
    with warnings.catch_warnings():
        # It warns of features, such as data validation, that reading does not need.
        warnings.filterwarnings("ignore", module=r"openpyxl\.")
        book: Any = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False, rich_text=True)
        workbook.epoch = book.epoch
        for sheet in book.worksheets:
            _read_sheet(sheet, archive.read(sheet._worksheet_path), workbook, never_calculated=never_calculated)


def _read_sheet(sheet: Any, source: bytes, workbook: Workbook, *, never_calculated: bool) -> None:
    @cache
    def style_of(style_id: int) -> tuple[str, bool]:
        styled: Any = ReadOnlyCell(sheet, 1, 1, None, "n", style_id)
        return styled.number_format, bool(styled.font and styled.font.strike)

    if source.count(b"<c ") + source.count(b"<c>") > limits.TABLE_CELLS:
        raise too_many_cells(workbook.path)
    parser: Any = _Parser(io.BytesIO(source), sheet._shared_strings, data_only=True, rich_text=True)
    gives_zero = []
    for number, cells in parser.parse():
        for one in cells:
            value, place = one["value"], one["column"] - 1
            if one["is_formula"]:
                gives_zero.append(value == 0 and one["data_type"] == "n")
            if one["is_formula"] and one["data_type"] == "n" and (value is None or (value == 0 and never_calculated)):
                cause = _(
                    "the formula has no saved result; open the workbook in a spreadsheet program, "
                    "recalculate it and save it"
                )
                workbook.put(number, place, Cell(Unreadable(cause)))
            elif value is not None:
                is_error, style = one["data_type"] == "e", style_of(one["style_id"] or 0)
                workbook.put(number, place, error_cell(value) if is_error else _cell(value, *style, workbook.epoch))
    hidden = [
        int(number)
        for number, row in parser.row_dimensions.items()
        if row.get("hidden") in ("1", "true") or row.get("ht") in ("0", "0.0")
    ]
    areas = parser.merged_cells.mergeCell if parser.merged_cells else ()
    remark = _(
        "every formula here gives 0, so they may never have been calculated; recalculate the workbook and save it"
    )
    remarks = [remark] if not never_calculated and len(gives_zero) > 1 and all(gives_zero) else []
    workbook.end_sheet(sheet.title, hidden, [(one.min_col - 1, one.min_row, one.max_row) for one in areas], *remarks)


def _cell(value: Any, number_format: str, is_struck: bool, epoch: datetime) -> Cell:
    if isinstance(value, list | tuple):
        struck = [is_struck if isinstance(run, str) else bool(run.font.strike) for run in value if str(run).strip()]
        return Cell("".join(map(str, value)), struck=struck)
    if isinstance(value, date | time | timedelta):  # The file has it spelt out, and need not give a format.
        return formatted(days_of(value, epoch), "hh:mm" if number_format == "General" else number_format, [is_struck])
    return formatted(value, number_format, [is_struck])
