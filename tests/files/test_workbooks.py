"""One sheet means the same in every format."""

import random
import shutil
import subprocess
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import Phase, given, settings
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import yardcp
from tests.files.test_habits import SHEETS, read
from tests.samples import seeds
from yardcp.files.tables.ods_in import _span
from yardcp.files.tables.opening import read_workbook
from yardcp.files.tables.text import Unreadable

KINDS = ("xlsx", "xls", "ods")
FORMATS = [
    *("General", "0", "0.00", "#,##0", "0%", "0000", '0":"00', "00\\:00", '0"h"00', '0 "min"', "[Red]0"),
    *('##":"##', '00"H"00', '00":"00"h"', '0"h"00"min"', '00" : "00', '0":"00_ ', '0":00"', '0"h"', "dd/mm/yyyy hh.mm"),
    *('0.0" h"', '0" horas"', 'General" h"', '#,##0"h"', '0"h"00"m"', '00":"00"hrs"', "0;;", "hh:mm;;"),
    *("hh:mm", "h:mm:ss", "h:mm AM/PM", 'hh"h"mm', "[h]:mm", "[hh]:mm:ss"),
    *("dd/mm/yyyy", "d-mmm", "yyyy-mm-dd hh:mm", "dd/mm/yy hh:mm:ss", "[$-416]d mmmm yyyy"),
]
TEXTS = ["L1", "VV1, VV2", " 18:30 ", "0645", "a  b", "two\nlines", "Pátio", "'x", '"', "6,7", "#1"]


def random_value(rng):
    minutes = rng.choice((0, rng.randrange(1440)))
    return rng.choice(
        [
            rng.choice(TEXTS),
            rng.choice((0, 1, 2, 45, 115, 645, 1830, 2459, 2530, 1.25)),
            minutes / 1440,
            1 + minutes / 1440,
            46101 + minutes / 1440,
        ]
    )


def random_workbook(rng, path):
    book = openpyxl.Workbook()
    if rng.random() < 0.5:
        book.epoch = CALENDAR_MAC_1904
    sheet = book.active
    for number in range(1, 200):
        for place in rng.sample(range(1, 9), 5):
            sheet.cell(number, place, random_value(rng)).number_format = rng.choice(FORMATS)
        mishap = rng.choice((*[None] * 6, "hidden", "struck", "partly", "error", "merged"))
        sheet.row_dimensions[number].hidden = mishap == "hidden"
        if mishap == "struck":
            sheet.cell(number, 9, "L9").font = Font(strike=True)
        elif mishap == "partly":
            sheet.cell(number, 9, CellRichText(TextBlock(InlineFont(strike=True), "VV1"), " VV2"))
        elif mishap == "error":
            sheet.cell(number, 9, "=1/0")
        elif mishap == "merged" and number % 2:
            sheet.cell(number, 10, "M10")
            sheet.merge_cells(start_row=number, end_row=number + 1, start_column=10, end_column=10)
    for letter in "ABCDEFGH":
        sheet.column_dimensions[letter].width = 30
    book.save(path)


def comparable(value):
    return round(value, 4) if isinstance(value, float) else Unreadable("") if isinstance(value, Unreadable) else value


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_random_cells_and_formats_read_alike(tmp_path):
    seen = set()

    @settings(max_examples=3, phases=[Phase.generate])
    @given(seeds)
    def compare(seed):
        random_workbook(random.Random(seed), tmp_path / "random.xlsx")
        sheets = {}
        for kind in KINDS:
            profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
            command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", "saved", "random.xlsx"]
            subprocess.run(command, cwd=tmp_path, check=True, timeout=180, capture_output=True)
            (sheet,) = read_workbook(tmp_path / "saved" / f"random.{kind}")
            cells = {(n, place): comparable(cell) for n, row in sheet.rows for place, cell in enumerate(row)}
            sheets[kind] = cells, sheet.marks
            seen.update(map(type, cells.values()), sheet.marks.values())
        for kind in KINDS[1:]:
            for theirs, ours in zip(sheets[kind], sheets["xlsx"], strict=True):
                assert [
                    (at, theirs.get(at), ours.get(at)) for at in theirs | ours if theirs.get(at) != ours.get(at)
                ] == [], kind

    compare()
    assert seen >= {str, int, float, date, datetime, time, timedelta, Unreadable, "hidden", "struck", "partly struck"}


@pytest.mark.parametrize(
    ("value", "number_format", "minutes"),
    [
        *((2, one, 120) for one in ('0"h"', '0.0" h"', '0" horas"', 'General" h"', '#,##0" hr"')),
        (1.25, '0.0" h"', 75),
        (115, '0"h"00"m"', 75),
        (90, '0" s"', 2),
        (0, "0;;", None),
        (0, "hh:mm;;", None),
        (0, "0;-0;0", 0),
    ],
)
def test_a_number_counts_as_it_is_shown(tmp_path, value, number_format, minutes):
    book = openpyxl.Workbook()
    book.active.append(["lote", "chegada", "espera máxima"])
    book.active.append(["L1", 0, value])
    book.active["C2"].number_format = number_format
    book.save(tmp_path / "b.xlsx")
    assert read(tmp_path / "b.xlsx")[0].batches[0].max_entry_delay == minutes


def test_a_cell_that_is_partly_struck_through_is_warned_of(tmp_path):
    book, said = openpyxl.Workbook(), []
    book.active.append(["lote", "chegada", "virador"])
    book.active.append(["L1", 0, CellRichText(TextBlock(InlineFont(strike=True), "VV1"), " VV2")])
    book.save(tmp_path / "b.xlsx")
    yardcp.load(tmp_path / "b.xlsx", yard=SHEETS / "yard.json", on_warning=said.append)
    assert "L1 has a cell that is partly struck through" in said[0]


def test_repeated_cells_cannot_get_past_the_limit(tmp_path):
    with zipfile.ZipFile(SHEETS / "masked.ods") as old, zipfile.ZipFile(tmp_path / "b.ods", "w") as new:
        many = b'<table:table-row table:number-rows-repeated="999999999" '
        new.writestr("content.xml", old.read("content.xml").replace(b"<table:table-row ", many, 1))
    with pytest.raises(yardcp.InputError, match="more cells than the limit"):
        yardcp.load(tmp_path / "b.ods")


def test_the_negative_minute_that_libreoffice_writes_is_read():
    assert round(_span("PT19H0-1M59.999999162S").total_seconds()) == 19 * 3600
