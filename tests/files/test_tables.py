import json
import shutil
import subprocess
import zipfile
from datetime import datetime, time

import openpyxl
import pytest
from hypothesis import given, strategies

import yardcp
from tests.samples import MOVEMENTS, random_instance, seeds, two_batches

YARD = {
    "resources": [{"id": name, "duration": 10} for name in ("6", "7", "8", "80", "Linha A")]
    + [{"id": name, "kind": "dumper", "duration": 60} for name in ("VV1", "VV2")],
    "routes": [
        {"id": str(n), "steps": [name, f"VV{n % 2 + 1}"]} for n, name in enumerate(("6", "7", "8", "80", "Linha A"))
    ],
}
EXPECTED = (
    yardcp.Batch(id="Ação", arrival=45, parking=["6"], dumpers=["VV1", "VV2"], durations={"VV1": 75, "VV2": 75}),
    yardcp.Batch(id="2", arrival=390, parking=["Linha A"]),
)
CLEAN = "id;arrival;parking;dumpers;unload\nAção;18:45;6;VV1,VV2;75\n2;00:30;Linha A;;\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "yard.json").write_text(json.dumps(YARD))

    def write_and_load(content, encoding="utf-8", start="2026-03-20 18:00", edit=None, **options):
        if isinstance(content, str):
            (path := tmp_path / "lotes.csv").write_bytes(content.encode(encoding))
        else:
            book = openpyxl.Workbook()
            book.active.title = "Plan1"
            for row in content:
                book.active.append(row)
            if edit:
                edit(book.active)
            book.save(path := tmp_path / "lotes.xlsx")
        return yardcp.load(path, yard=tmp_path / "yard.json", start=start, **options)

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(load, encoding):
    assert load(CLEAN, encoding).batches == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(";", "\t"),
        CLEAN.replace("VV1,VV2", '"VV1,VV2"').replace(";", ","),
        "sep=;\r\n" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "Turno da noite, 20 de março;;\n\n" + CLEAN.replace("\n", "\n;;;;\n"),
        "".join(f";{line};;\n" for line in CLEAN.splitlines()),
        CLEAN.replace(";", " ;\xa0").replace("Linha A", "linha\xa0 a"),
        CLEAN.replace("id;arrival;parking;dumpers;unload", "LOTE;Chegada;Estacionamento;VIRADORES ;Descarga (min)"),
        CLEAN.replace("VV1,VV2", "vv1 vv2"),
        CLEAN.replace("VV1,VV2", "VV1 | VV2"),
        CLEAN.replace(";6;", ";6,0;").replace("75", "75,0").replace("\n2;", "\n2.0;"),
        CLEAN.replace("18:45", "18h45").replace("75", "1:15"),
        CLEAN.replace("18:45", "6:45 PM").replace("00:30", "12:30:00 am"),
        CLEAN.replace("18:45", "45").replace("00:30", "24:30"),
        CLEAN.replace("18:45", "20/03/2026 18:45").replace("00:30", "2026-03-21T00:30:00"),
    ],
)
def test_csv_as_people_save_it(load, text):
    assert load(text).batches == EXPECTED


def test_typed_cells(load):
    rows = [
        ["lote", "chegada", "estacionamento", "viradores", "descarga"],
        ["Ação", time(18, 45), 6.0, "VV1;VV2", time(1, 15)],
        [2, datetime(2026, 3, 21, 0, 30), "Linha A"],
    ]
    assert load(rows).batches == EXPECTED


def test_a_merged_cell_speaks_for_all_its_rows(load):
    rows = [["id", "arrival", "dumpers"], ["L1", 0, "VV2"], ["L2", 0]]
    assert load(rows, edit=lambda sheet: sheet.merge_cells("C2:C3")).batches[1].dumpers == ("VV2",)


def test_products_that_differ_only_in_case_are_one(load):
    assert {batch.product for batch in load("id,arrival,product\na,0,Fino\nb,0,FINO\n").batches} == {"Fino"}


@pytest.mark.parametrize(
    ("column", "cell", "start", "words"),
    [
        ("parking", 6.7, "18:00", "turned into a number"),
        ("parking", datetime(2026, 7, 6), "18:00", "format the cell as text"),
        ("dumpers", "VV9", "18:00", "unknown resource 'VV9'"),
        ("deadline", "17:00", "18:00", "give its date"),
        ("deadline", "19:00", None, "--start"),
        ("deadline", "20/03/2026 19:00", "18:00", "the start has none"),
        ("deadline", "03/04/2026 19:00", "2026-03-04 18:00", "3 April or 4 March"),
        ("deadline", datetime(2026, 4, 3, 19), "2026-03-04 18:00", "3 April or 4 March"),
        ("deadline", 0.79, "18:00", "format the cell as a time"),
        ("deadline", "=B2+60", "18:00", "no saved result"),
        ("deadline", "#REF!", "18:00", "holds the error"),
        ("length", "1.200", "18:00", "decimal or a thousands mark"),
        ("weight", 0, "18:00", "at least 1"),
    ],
)
def test_a_doubtful_cell_is_named_not_guessed(load, column, cell, start, words):
    with pytest.raises(yardcp.InputError) as caught:
        load([["id", "arrival", column], ["L1", 0, cell]], start=start)
    (problem,) = caught.value.problems
    assert problem.place == f"sheet Plan1, row 2, column C ({column})"
    assert words in problem.cause


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,arrival,dumpers\nL1,0,VV1,VV2\n", "row 2, column D: 'VV2' is under no header"),
        ("id;arrival;parking\nL1;0;6,8\n", "turned into a number"),
        ('id,arrival\n"L1,0\nL2,5\n', "unclosed quote"),
        ("id,arrival,chegada\nL1,0,5\n", "second column for arrival"),
        ("id,when\nL1,0\n", "no column is headed arrival or chegada"),
    ],
)
def test_doubtful_tables(load, text, words):
    with pytest.raises(yardcp.InputError, match=words):
        load(text)


def test_a_day_first_date_whose_swap_is_out_of_reach(load):
    assert load("id,arrival\nL1,04/03/2026 19:00\n", start="2026-03-04 18:00").batches[0].arrival == 60


def test_an_unknown_column_is_named_in_a_warning(load):
    with pytest.warns(yardcp.InputWarning, match="'prazoo' is ignored; did you mean 'prazo'"):
        load("id,arrival,prazoo\nL1,0,5\n")


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 60_000_000)
    with pytest.raises(yardcp.InputError, match="unpacks to more than"):
        yardcp.load(tmp_path / "big.xlsx")


@pytest.mark.parametrize(
    "rows", [[["movement", "start"], ["free", time(6)]], [["Movimento", "livre"], ["Início", "6h"]]]
)
def test_settings_across_or_down(tmp_path, rows):
    yardcp.save(yardcp.Instance(**two_batches()), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    del book["settings"]
    sheet = book.create_sheet("CONFIGURACOES")
    for row in rows:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert yardcp.load(tmp_path / "a.xlsx") == yardcp.Instance(**two_batches(name="a", movement="free", start="06:00"))


def through_a_workbook(instance, folder, lang="en"):
    yardcp.save(instance, folder / "shift.xlsx", lang=lang)
    return yardcp.load(folder / "shift.xlsx")


@pytest.mark.filterwarnings("ignore::yardcp.InputWarning")  # Its times are far-fetched on purpose.
@given(
    seeds,
    strategies.sampled_from(("en", "pt")),
    strategies.sampled_from((None, "23:58", "2026-03-04T18:00")),
    strategies.sampled_from(("minute", "second")),
)
def test_workbooks_lose_nothing(tmp_path_factory, seed, lang, start, unit):
    instance = random_instance(seed, longest=(2, 900, 10**6)[seed % 3], strictness=3).replace(
        start=start, time_unit=unit
    )
    assert through_a_workbook(instance, tmp_path_factory.getbasetemp(), lang) == instance


AWKWARD = [
    "=1+1",
    "6",
    "6.0",
    "06",
    "6,7",
    " a",
    "a",
    "A",
    "a b",
    "x;y|z",
    '"q"',
    "{",
    "[]",
    "'=",
    "#N/A",
    "a=1",
    "a:b",
    "é",
    "e\u0301",
    "_x0041_",
    "18:45",
]


def awkward_instance():
    resources = [{"id": name, "duration": 1} for name in AWKWARD]
    routes = [{"id": name, "steps": [name]} for name in AWKWARD] + [{"id": "all", "steps": AWKWARD}]
    batches = [
        {
            "id": n,
            "arrival": 0,
            "parking": [n],
            "routes": [n, "all"],
            "dumpers": [],
            "durations": {n: 2},
            "product": n,
        }
        for n in AWKWARD
    ]
    return yardcp.Instance(
        name="=2+2",
        yard={"resources": resources, "routes": routes},
        batches=batches,
        closures=[{"resource": n} for n in AWKWARD],
    )


@pytest.mark.filterwarnings("ignore:.*another product")
def test_awkward_ids_and_track_graphs_survive_too(tmp_path):
    for instance in (awkward_instance(), yardcp.example("track-graph")):
        assert through_a_workbook(instance, tmp_path) == instance


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.filterwarnings("ignore:.*another product")
def test_a_workbook_still_reads_after_libreoffice_saves_it(tmp_path):
    instances = {
        "a.xlsx": yardcp.example("busy-040-all-rules"),
        "b.xlsx": yardcp.example("track-graph"),
        "c.xlsx": awkward_instance(),
    }
    for name, instance in instances.items():
        yardcp.save(instance, tmp_path / name, lang="pt")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "again", *instances],
        cwd=tmp_path,
        check=True,
        timeout=180,
    )
    assert {name: yardcp.load(tmp_path / "again" / name) for name in instances} == instances


def test_a_planners_own_plan(tmp_path):
    instance = yardcp.Instance(**two_batches(start="23:50"))
    (tmp_path / "meu.csv").write_text("Lote;Rota;Entrada\nl1;r1;23:50\nL2;R2;00h05\n")
    verdict = yardcp.check(instance, yardcp.load_plan(tmp_path / "meu.csv", instance))
    assert (verdict.valid, verdict.objective) == (True, 190)


@pytest.mark.parametrize("movement", MOVEMENTS)
@pytest.mark.parametrize(("name", "suffix", "lang"), [("small", "csv", "pt"), ("track-graph", "xlsx", "en")])
def test_the_orders_read_back_as_the_same_plan(tmp_path, movement, name, suffix, lang):
    instance = yardcp.example(name).replace(movement=movement)
    plan = yardcp.solve(instance)
    yardcp.report(instance, plan, tmp_path / f"orders.{suffix}", lang=lang)
    again = yardcp.load_plan(tmp_path / f"orders.{suffix}", instance)
    assert ([batch.steps for batch in again.batches], again.closures) == (
        [batch.steps for batch in plan.batches],
        plan.closures,
    )
