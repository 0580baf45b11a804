"""xls, xlsb and ods workbooks as sheets.

Calamine reads the values. It shows an error as an empty cell, and knows nothing of hidden or struck rows,
so those come from xlrd for xls, and from the XML for ods.
"""

import io
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xlrd
from defusedxml.ElementTree import fromstring
from python_calamine import CalamineWorkbook

from yardcp.files.disk import read_bytes
from yardcp.files.tables.sheets import Mark, Sheet, Unreadable, filled_rows, require_small_archive, too_many_cells
from yardcp.files.tables.text import unescaped
from yardcp.model import limits
from yardcp.model.errors import InputError, file_error
from yardcp.model.language import _

_TABLE, _STYLE, _TEXT = (f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "style", "text"))


@dataclass
class _Looks:
    """Of one sheet. Rows count from 1 and places from 0; `merged` is as `filled_rows` takes it."""

    marks: dict[int, Mark] = field(default_factory=dict)
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)


def read_other_workbook(path: Path) -> list[Sheet]:
    content, looks = read_bytes(path), defaultdict[str, _Looks](_Looks)
    try:
        if content[:2] == b"PK":
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                require_small_archive(path, archive)
                if "content.xml" in archive.namelist():
                    _look_at_ods(path, fromstring(archive.read("content.xml")), looks)
        else:
            _look_at_xls(content, looks)
        book, sheets, cells_left = CalamineWorkbook.from_filelike(io.BytesIO(content)), [], limits.TABLE_CELLS
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title)
            if (cells_left := cells_left - (sheet.total_height + 1) * (sheet.total_width + 1)) < 0:
                raise too_many_cells(path)
            sheets.append(_sheet(path, title, sheet.to_python(skip_empty_area=False), looks[title]))
        return sheets
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can raise almost anything, and a panic in Rust is no Exception.
        raise file_error(
            path, _("is not a readable workbook ({detail}); save it again as .xlsx", detail=str(error)[:100])
        ) from None


def _sheet(path: Path, title: str, values: list[list[Any]], looks: _Looks) -> Sheet:
    rows = {
        number: [unescaped(one) if isinstance(one, str) else one for one in cells]
        for number, cells in enumerate(values, 1)
    }
    for (number, place), error in looks.errors.items():
        cells = rows.setdefault(number, [])
        cells += [None] * (place + 1 - len(cells))
        cells[place] = Unreadable(_("holds the error {error}", error=error))
    return Sheet(path, title, filled_rows(dict(sorted(rows.items())), looks.merged), None, looks.marks)


def _look_at_xls(content: bytes, looks: dict[str, _Looks]) -> None:
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    for sheet in book.sheets():
        own = looks[sheet.name]
        own.merged = [(left, top + 1, after) for top, after, left, _right in sheet.merged_cells]
        for number in range(1, sheet.nrows + 1):
            for place, cell in enumerate(sheet.row(number - 1)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    own.errors[number, place] = xlrd.error_text_from_code.get(cell.value, "#")
                elif cell.value != "" and book.font_list[book.xf_list[cell.xf_index].font_index].struck_out:
                    own.marks[number] = "struck"
        own.marks |= {index + 1: "hidden" for index, row in sheet.rowinfo_map.items() if row.hidden}


def _look_at_ods(path: Path, document: Any, looks: dict[str, _Looks]) -> None:
    struck = {
        style.get(f"{_STYLE}name")
        for style in document.iter(f"{_STYLE}style")
        if any(part.get(f"{_STYLE}text-line-through-style", "none") != "none" for part in style)
    }
    for table in document.iter(f"{_TABLE}table"):
        own, number, widest = looks[table.get(f"{_TABLE}name")], 1, 0
        for row in table.iter(f"{_TABLE}table-row"):
            place, repeats = 0, int(row.get(f"{_TABLE}number-rows-repeated", 1))
            for cell in row:
                text, width = "".join(cell.itertext()), int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                widest = max(widest, place + width) if text or len(cell.attrib) > 2 else widest
                if text and (number + repeats) * widest > limits.TABLE_CELLS:  # Calamine would unfold them all.
                    raise too_many_cells(path)
                if text.startswith(("#", "Err:")) and cell.get(f"{_TABLE}formula"):
                    own.errors[number, place] = text
                styles = {
                    cell.get(f"{_TABLE}style-name"),
                    *(span.get(f"{_TEXT}style-name") for span in cell.iter(f"{_TEXT}span")),
                }
                if text and styles & struck:
                    own.marks |= dict.fromkeys(range(number, number + repeats), "struck")
                if text and row.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                    own.marks |= dict.fromkeys(range(number, number + repeats), "hidden")
                if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    own.merged.append((place, number, number + height - 1))
                place += width
            number += repeats
