"""The cells of Excel's binary workbooks: xls through xlrd, and xlsb through calamine, which gives values alone."""

import io
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

import xlrd
from python_calamine import CalamineWorkbook

from yardcp.files.tables.sheets import too_many_cells
from yardcp.files.tables.workbooks import EPOCH, EPOCH_1904, Cell, Shown, Workbook, days_of, error_cell, formatted
from yardcp.model import limits

_SHOWN_BY_TYPE: dict[type, Shown] = {date: "date", datetime: "time", time: "time", timedelta: "elapsed"}


def read_xls(content: bytes, workbook: Workbook) -> None:
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    workbook.epoch = EPOCH_1904 if book.datemode else EPOCH
    for sheet in book.sheets():
        for index in range(sheet.nrows):
            for place, cell in enumerate(sheet.row(index)):
                if cell.value != "":
                    workbook.put(
                        index + 1, place, _cell(book, cell, sheet.rich_text_runlist_map.get((index, place), []))
                    )
        hidden = [index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden]
        workbook.end_sheet(sheet.name, hidden, [(left, top + 1, after) for top, after, left, _ in sheet.merged_cells])


def _cell(book: Any, cell: Any, runs: list[tuple[int, int]]) -> Cell:
    """`runs` say where in the text each further font begins."""
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, "#"))
    style = book.xf_list[cell.xf_index]
    struck = [
        bool(book.font_list[font].struck_out)
        for (start, font), (end, _next) in pairwise([(0, style.font_index), *runs, (len(str(cell.value)), 0)])
        if str(cell.value)[start:end].strip()
    ]
    known = book.format_map.get(style.format_key)
    number_format = (known and known.format_str) or ("hh:mm" if cell.ctype == xlrd.XL_CELL_DATE else "")
    return formatted(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, number_format, struck)


def read_xlsb(content: bytes, workbook: Workbook) -> None:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for title in book.sheet_names:
        sheet = book.get_sheet_by_name(title)
        if (sheet.total_height + 1) * (sheet.total_width + 1) > limits.TABLE_CELLS:
            raise too_many_cells(workbook.path)
        for number, values in enumerate(sheet.to_python(skip_empty_area=False), 1):
            for place, value in enumerate(values):
                if isinstance(value, date | time | timedelta):
                    workbook.put(number, place, Cell(days_of(value), _SHOWN_BY_TYPE[type(value)]))
                else:
                    workbook.put(number, place, Cell(value))
        workbook.end_sheet(title)
