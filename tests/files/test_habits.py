"""Tables as planners keep them are read rightly, or a message says why not."""

import csv
import json
import random
import warnings
from datetime import datetime, timedelta

import openpyxl
import pytest
from hypothesis import given, settings

import yardcp
from tests.conftest import ROOT
from tests.samples import seeds

SHEETS = ROOT / "tests" / "data" / "sheets"
EXPECTED = json.loads((SHEETS / "expected.json").read_text(encoding="utf-8"))
START = datetime(2026, 3, 20, 18)
DUMPERS = ("VV1", "VV2", "VV3")


def read(path, **options):
    """The shift, or None if it is refused, and everything that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            shift = yardcp.load(path, **({"yard": SHEETS / "yard.json", "start": f"{START:%F %H:%M}"} | options))
        except yardcp.InputError as error:
            return None, str(error)
    return shift, "\n".join(str(warning.message) for warning in caught)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("name", EXPECTED)
def test_each_habit(name):
    shift, said = read(SHEETS / name)
    expected = EXPECTED[name]
    if "message" in expected:
        assert any(word.lower() in said.replace(str(SHEETS / name), "").lower() for word in expected["message"]), said
    else:
        assert shift, said
        for table, rows in expected.items():
            assert [row.model_dump(mode="json", exclude_defaults=True) for row in getattr(shift, table)] == rows


CLOCKS = (
    lambda at: f"{at:%H:%M}",
    lambda at: f"{at:%H.%M}",
    lambda at: f"{at:%H%M}",
    lambda at: f"{at.hour}h{at:%M}",
    lambda at: f"{at:%H:%M} hs",
    lambda at: f"{at:%I:%M %p}",
    lambda at: f"{at:%d/%m/%Y %H:%M}",
    lambda at: f"{at:%F %T}",
    lambda at: at.time(),
    lambda at: at,
    lambda at: (at - START) // timedelta(minutes=1),
)
LENGTHS = (
    ("Descarga", lambda minutes: minutes),
    ("unload (min)", lambda minutes: minutes),
    ("Descarga (h)", lambda minutes: minutes / 60),
    ("Descarga (s)", lambda minutes: minutes * 60),
    ("unload", lambda minutes: f"{minutes} min"),
    ("Descarga", lambda minutes: f"{minutes // 60}h{minutes % 60:02}"),
    ("Descarga", lambda minutes: f"{minutes // 60}:{minutes % 60:02}"),
    ("unload", lambda minutes: f"{minutes / 60} h"),
)


def kept_by_a_planner(rng, batches):
    clock, (unload, length) = rng.choice(CLOCKS), rng.choice(LENGTHS)
    nothing, join = rng.choice(("", "-", "–")), rng.choice((", ", " ou ", " e ", "/", " or "))
    spelling, is_split = rng.choice(("VV{}", "VV-{}", "VV 0{}", "vv{}")), rng.random() < 0.2
    header = [rng.choice(("Lote", "id")), *(["Data", "Hora"] if is_split else ["Chegada"]), "Viradores", unload]
    rows = [["Programação do turno"]] * rng.randint(0, 1) + [header]
    for batch in batches:
        at = START + timedelta(minutes=batch.arrival)
        dumpers = join.join(spelling.format(name[2]) for name in batch.dumpers or ())
        when = [f"{at:%d/%m/%Y}", f"{at:%H:%M}"] if is_split else [clock(at)]
        work = length(batch.durations["VV1"]) if batch.durations else nothing
        rows.append([batch.id, *when, dumpers or rng.choice((nothing, "todos", "any")), work])
        rows += [header] * (rng.random() < 0.1)
    total = ["Total", *[""] * (len(header) - 2), 600]
    return rows + rng.choice(([], [total], [[], ["Emitido em 20/03/2026"]]))


@settings(max_examples=4 * settings().max_examples)
@given(seeds)
def test_a_random_mix_of_habits_gives_the_shift_back_or_a_message(tmp_path_factory, seed):
    rng, folder = random.Random(seed), tmp_path_factory.mktemp("habits")
    batches = tuple(
        yardcp.Batch(
            id=f"L{number}",
            arrival=rng.randrange(0, 720, 5),
            dumpers=rng.choice((None, ["VV1"], ["VV1", "VV3"])),
            **({"durations": dict.fromkeys(DUMPERS, rng.randrange(45, 150, 15))} if rng.random() < 0.8 else {}),
        )
        for number in range(rng.randint(1, 6))
    )
    rows = kept_by_a_planner(rng, batches)
    if rng.random() < 0.5:
        path = workbook(folder / "lotes.xlsx", Plan1=rows)
    else:
        with (path := folder / "lotes.csv").open("w", encoding=rng.choice(("utf-8-sig", "cp1252")), newline="") as file:
            csv.writer(file, delimiter=rng.choice(";,\t")).writerows(rows)
    shift, said = read(path)
    # Only a bare 1830 has two meanings; then the message must be about the arrival, and no other will do.
    if shift is None or shift.batches != batches:
        assert "Chegada" in said or "arrival" in said, (rows, said)
        assert any(str(row[1]).isdigit() or "." in str(row[1]) for row in rows if len(row) > 1), (rows, said)


def test_a_sheet_for_each_day(tmp_path):
    days = {"sexta": [["Lote", "Chegada"], ["L1", "19:00"]], "sábado": [["Lote", "Chegada"], ["L9", "20:00"]]}
    path = workbook(tmp_path / "semana.xlsx", **days)
    assert read(path, sheet="sábado")[0].batches == (yardcp.Batch(id="L9", arrival=120),)
    assert "--sheet" in read(path)[1]
    assert "sexta" in read(path, sheet="domingo")[1]


def test_a_value_far_out_of_line_is_named(tmp_path):
    rows = [["id", "arrival"], *([f"L{n}", 30 * n] for n in range(8)), ["L8", 64_800]]
    assert "row 10" in read(workbook(tmp_path / "lotes.xlsx", batches=rows))[1]


def test_a_carriage_return_is_no_part_of_an_id(tmp_path):
    shift, _ = read(workbook(tmp_path / "lotes.xlsx", batches=[["id", "arrival"], ["L1_x000D_", 0]]))
    assert shift.batches[0].id == "L1"


def test_a_borrowed_yard_says_that_its_closures_stay_behind(tmp_path):
    shift = yardcp.example("small")
    yardcp.save(shift.replace(closures=[{"resource": shift.yard.resources[0].id, "end": 9}]), tmp_path / "yard.xlsx")
    path = workbook(tmp_path / "lotes.xlsx", batches=[["id", "arrival"], ["L1", 0]])
    assert "closure" in read(path, yard=tmp_path / "yard.xlsx")[1]


@pytest.mark.parametrize("lang", ["en", "pt"])
def test_the_examples_draw_no_warning(tmp_path, lang):
    for name in yardcp.examples():
        yardcp.save(shift := yardcp.example(name), tmp_path / "x.xlsx", lang=lang)
        assert read(tmp_path / "x.xlsx", yard=None, start=None) == (shift, "")


@pytest.mark.parametrize(("name", "encoding"), [("Гога", "cp1251"), ("铁矿", "gbk")])
def test_another_script_in_its_own_code_page_is_refused(tmp_path, name, encoding):
    (tmp_path / "lotes.csv").write_bytes(f"id,arrival\n{name},0\n".encode(encoding))
    assert "save it again as UTF-8" in read(tmp_path / "lotes.csv")[1]


@pytest.mark.parametrize("name", ["*L1", "**Ação**", "* L1", "Nota 1", "Total 2"])
def test_a_batch_with_a_name_like_a_footer_is_never_dropped_unsaid(tmp_path, name):
    for arrival in (5, "18:05"):
        shift, said = read(workbook(tmp_path / "lotes.xlsx", batches=[["id", "arrival"], [name, arrival], ["L2", 9]]))
        assert len(shift.batches) == 2 or "row 2" in said
