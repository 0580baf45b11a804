"""Headers of any wording, rows that lean on their neighbours, and values that may mean something else."""

from datetime import datetime, time, timedelta

import pytest

import yardcp
from tests.files.test_habits import SHEETS, read, workbook


def table(tmp_path, text, **options):
    (tmp_path / "b.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return read(tmp_path / "b.csv", **options)


def arrivals(shift):
    return {batch.id: batch.arrival for batch in shift.batches}


@pytest.mark.parametrize(
    "text",
    [
        "Nº do lote;ETA|L1;18:10|L2;19:00",
        "Batch no.,Expected arrival|L1,18:10|L2,19:00",
        "Lote;ETA;Chegada|L1;17:00;18:10|L2;17:00;19:00",
        "Lote;Hora de|;chegada|L1;18:10|L2;19:00",
        "Turno da noite|Lote;Chegada;;Saída;|;Data;Hora;Data;Hora|L1;20/03/2026;18:10;21/03/2026;9:00|L2;idem;19:00;;",
        "Lote;Chegada;|;Prevista;Real|L1;18:10;18:20|Lote;Chegada;|;Prevista;Real|L2;19:00;",
        "Lote;Chegada|L1;18:10|Legenda|SF;Sinter feed|L2;19:00",
        'Lote;Chegada;Produto|L1;18:10;SF|L2;19:00;"',
        'Trem;Lote;Chegada;Obs|";L1;18:10;"a; b"| ";L2;19:00;"',
        "Data:;20/03/2026|Trem;Lote;Chegada|T1;L1;18:10|T2;L2;19:00",
        "Lotes|Trem;Lote;Hora|T1;L1;18:10|T2;L2;19:00",
        "Lote;Hora;ETA|L1;18:10;23:00|L2;19:00;23:00",
        "Lote;Chegada;ETA (navio)|L1;18:10;21/03/2026|L2;19:00;22/03/2026",
        "Data;Trem;Lote;Hora|20/03/2026;T1;L1;18:10|20/03/2026;T2;L2;19:00",
        "Lote;Chegada|Legenda: x|L1;às 18:10|L2;19:00",
    ],
)
def test_these_are_one_table(tmp_path, text):
    shift, said = table(tmp_path, text)
    assert shift, said
    assert arrivals(shift) == {"L1": 10, "L2": 60}


@pytest.mark.parametrize("title", ["Minério", "VIRADORES", "Descarga", "Produto:;Fino"])
def test_a_title_is_no_header_for_the_column_below_it(tmp_path, title):
    shift, _said = table(tmp_path, f"{title}|Vagões;Lote;Chegada|2;L1;18:10")
    assert shift.batches == (yardcp.Batch(id="L1", arrival=10),)


def test_dittos_typed_by_hand_swallow_no_row(tmp_path):
    shift, said = table(tmp_path, 'Lote;Chegada;Produto|L1;18:10;SF|L2;";"|L3;19:00;"|L4;idem;"')
    assert (arrivals(shift), said) == ({"L1": 10, "L2": 10, "L3": 60, "L4": 60}, "")
    assert {batch.product for batch in shift.batches} == {"SF"}


@pytest.mark.parametrize(
    ("text", "is_read", "words"),
    [
        ("Lote;Chegada|L1;idem", False, "but there is none"),
        ("Lote;Chegada|L1;18:10|L2;", False, "is empty"),
        ("Trem;Lote;Chegada|M1;L1;18:10|M2;L2;", False, "is empty"),
        ("Trem;Lote;Chegada|T1;L1;18:30|T2;;|;L2;", False, "is empty"),
        ("Lote;Chegada;Trem|L1;18:30;T1|Turno noite", False, "is empty"),
        ("Lote;Chegada;Tipo de trem|L1;18:30;Minério|L2;;Minério", False, "is empty"),
        ("Lote;Chegada|L1;18:30|Legenda|L2;a confirmar", True, "'L2' are taken for a legend"),
        ("Lote;Chegada;Peso;|;;Bruto (t);Líquido (t)|L1;0;120;100", True, "'Peso Bruto (t)' is ignored"),
        ("Lote;Chegada;Peso|;;t|L1;0;90", True, "it is a mass"),
        ("Grupo;Lote;Chegada|M1;L1;18:10|;L2;", True, "takes the one above"),
        ("Nº de lotes;Chegada|3;18:10", False, '--column "HEADER=id"'),
        ("Lote;Chegada;Hora de chegada|L1;18:10;18:10", False, "second column"),
        ("Lote;Arrival hour|L1;18|L2;20", True, "if it is the time 18:00"),
        *(
            (f"Lote;Chegada|{name};18:10", True, "as one batch")
            for name in ("L1 e L2", "L1+L2", "101/102", "L1-L3", "L1/2")
        ),
        ("Lote;Chegada;Produto|L1;0;Sinter Feed|L2;0;sinterfeed", True, "another product"),
        ("Lote;Chegada;Obs|L1;19:00;|Lote;Chegada;Produto|L2;20:00;SF", True, "rows of 'L1' are passed over"),
        ("Lote;Chegada|L1;19:00|L2;20:00|Lotes;Hora;Produto|2;20:00;SF", True, "'L1' and 'L2' are passed over"),
        ("L1;19:00|Lote;Chegada|L2;20:00", True, "rows of 'L1' are passed over"),
        ("Lote;Chegada;Descarga (min)|L1;0;60|Lote;Chegada;Descarga (h)|L2;0;1", False, "'Descarga (h)' is not"),
        ("Lote;Chegada|L1;19:30|L2;20", True, "if it is the time 20:00"),
        ("Lote;Chegada|L1;19,00|L2;20,00", True, "if it is the time 19:00"),
        ("Lote;Data;Chegada;Meta|L1;20/03/2026;21:00;20:30", True, "2026-03-21 20:30, long after the arrival"),
        ("Lote;Chegada|L1;18:30|L2;09:00", True, "on the next day, at 2026-03-21 09:00"),
    ],
)
def test_what_is_said(tmp_path, text, is_read, words):
    shift, said = table(tmp_path, text)
    assert (shift is not None, words in said) == (is_read, True), said


@pytest.mark.parametrize(
    "text",
    [
        "Lote;Chegada|12/2026;0|M10-3;0|Lote 4;0|A1 B2;0|1234/2026;0|0312/26;0",
        "Lotes;Chegada|1;0|2;0",
        "Lote;Chegada;Produto|A;0;SF1|B;0;SF2|C;0;Sinter A|D;0;Sinter B|E;0;PF",
        "Lote;Chegada;Produto|F;0;Pellet|G;0;Pellet Feed|H;0;SFHG|I;0;SFLG",
        "Lote;Arrival time|L1;5|L2;20",
        "Lote;Hora de chegada|L1;5|L2;95",
        "Lote;Chegada|L1;23:00|L2;03:00|L3;05:00|L4;07:00",
        "Lote;Chegada|L1;18:30|L2;09:00+1d",
        "Início;18:00|Turno 3;18:00|Lote;Chegada|L1;0|L2;20",
        "Lote;Data;Chegada;Meta|L1;20/03/2026;21:00;02:30",
    ],
)
def test_ordinary_tables_draw_no_warning(tmp_path, text):
    shift, said = table(tmp_path, text)
    assert (shift is not None, said) == (True, "")


def test_a_number_names_the_dumper_even_where_a_track_has_it(tmp_path):
    yardcp.save(yardcp.example("tubarao-01").replace(closures=()), tmp_path / "yard.json")
    shift, _said = table(tmp_path, "Lote;Chegada;Virador;Estacionamento|L1;0;2, 4;2", yard=tmp_path / "yard.json")
    assert (shift.batches[0].dumpers, shift.batches[0].parking) == (("VV2", "VV4"), ("2",))


@pytest.mark.parametrize(
    ("cell", "closed", "words"),
    [
        ("VV1 e throat", ["VV1", "throat"], ""),
        ("Viradores 1 e 3", ["VV1", "VV3"], ""),
        ("todos os viradores", ["VV1", "VV2", "VV3"], ""),
        ("all", ["VV1", "VV2", "VV3"], "all the dumpers, and no track"),
        ("todas as linhas", None, "unknown resource"),
    ],
)
def test_a_closure_of_several(tmp_path, cell, closed, words):
    sheets = {"lotes": [["lote", "chegada"], ["L1", 0]], "closures": [["resource", "start", "end"], [cell, 5, 9]]}
    shift, said = read(workbook(tmp_path / "b.xlsx", **sheets))
    assert (shift and [one.resource for one in shift.closures], words in said) == (closed, True), said


def test_a_fault_below_a_closure_of_several_is_placed_on_its_own_row(tmp_path):
    closures = [["resource", "start", "end"], ["VV1; VV2", 5, 9], ["VV3", 9, 5]]
    assert "row 3" in read(workbook(tmp_path / "b.xlsx", lotes=[["lote", "chegada"], ["L1", 0]], closures=closures))[1]


OWN = "Programação|Prefixo,Lotes,Prev. pátio,Chegada,Obs|M10,3,18:10,17:00,x"
CHOICES = {"Prefixo": "id", "prev patio": "chegada", "Obs": "ignore"}


def test_chosen_columns_win_over_known_headers(tmp_path):
    shift, said = table(tmp_path, OWN, columns=CHOICES)
    assert (arrivals(shift), said) == ({"M10": 10}, "")
    assert "'colour' is no column" in table(tmp_path, OWN, columns={"Obs": "colour"})[1]
    assert "'Trem' is passed over" in table(tmp_path, OWN, columns=CHOICES | {"Trem": "line"})[1]


@pytest.mark.parametrize("name", ["yard.xlsx", "yard.json"])
def test_the_yard_remembers_them(cli, tmp_path, name):
    table(tmp_path, OWN)
    options = [part for header, field in CHOICES.items() for part in ("--column", f"{header}={field}")]
    cli("convert", "b.csv", name, "--yard", SHEETS / "yard.json", "--start", "18:00", *options, "--lang", "pt")
    for text, expected in ((OWN, {"M10": 10}), ("Lote;Chegada|L1;18:20", {"L1": 20})):
        shift, said = table(tmp_path, text, yard=tmp_path / name)
        assert (arrivals(shift), said) == (expected, "")


def test_no_field_is_named_in_english_in_portuguese(cli, tmp_path):
    options = ("--yard", SHEETS / "yard.json", "--start", "18:00", "--lang", "pt")
    table(tmp_path, "Lote;Chegada;Hora de chegada|L1;18:10;18:10")
    assert "segunda coluna de chegada" in " ".join(cli("solve", "b.csv", *options, code=2).stderr.split())
    table(tmp_path, "Lote;Chegada;Prazo|L1;18:10;18:30")
    (tmp_path / "plano.csv").write_text("lote;rota;entrada\nL1;R11;18:10\n")
    assert "deadline" not in cli("check", "b.csv", "plano.csv", *options, code=1).stdout


@pytest.mark.parametrize(
    ("text", "is_doubtful"),
    [
        ('Lote;Chegada;Produto|L1;18:10;"|Fino|"|L2;19:00;', False),
        ('Lote;Chegada;Produto|L1;18:10;"|Fino "|L2;19:00;', False),
        ('Lote;Chegada;Produto|L1;18:10;"|"|L2;19:00;', False),
        ('Lote;"|Chegada|"|L1;18:10|L2;19:00', False),
        ('Lote;Chegada;Produto|L1;18:10;"|Fino;"|L2;19:00;', True),
    ],
)
def test_a_text_that_begins_with_a_line_break_is_no_ditto(tmp_path, text, is_doubtful):
    shift, said = table(tmp_path, text)
    assert (arrivals(shift), "as one text" in said) == ({"L1": 10, "L2": 60}, is_doubtful)


@pytest.mark.parametrize("dumpers", [("Virador 1", "Virador 2"), ("Virador 1A", "Virador 1B")])
def test_dumpers_whose_ids_have_the_word_are_read_and_read_back(tmp_path, dumpers):
    resources = [{"id": "P", "duration": 1}, *({"id": name, "duration": 5, "kind": "dumper"} for name in dumpers)]
    yard = {"resources": resources, "routes": [{"id": name, "steps": ["P", name]} for name in dumpers]}
    yardcp.save(yardcp.Instance(yard=yard, batches=[]), tmp_path / "yard.json")
    shift, _said = table(tmp_path, f"Lote;Chegada;Virador|L1;0;{', '.join(dumpers)}", yard=tmp_path / "yard.json")
    assert shift.batches[0].dumpers == dumpers
    shift = shift.replace(closures=[{"resource": dumpers[1], "start": 0, "end": 5}])
    yardcp.save(shift, tmp_path / "shift.xlsx")
    assert yardcp.load(tmp_path / "shift.xlsx") == shift


@pytest.mark.parametrize(
    "text", ["Data;Lote;Chegada (min)|20/03/2026;L1;0|20/03/2026;L2;120", "Data;Lote;Chegada|;L1;0|;L2;120"]
)
def test_a_column_of_dates_leaves_minutes_minutes(tmp_path, text):
    assert arrivals(table(tmp_path, text)[0]) == {"L1": 0, "L2": 120}


def test_a_unit_in_the_upper_header_counts(tmp_path):
    (batch,) = table(tmp_path, "Lote;Chegada;Tempos (h);|;;Espera máxima;Descarga|L1;19:00;2;1")[0].batches
    assert (batch.max_entry_delay, set(batch.durations.values())) == (120, {60})


@pytest.mark.parametrize(
    ("cells", "arrival", "words"),
    [
        ([datetime(2026, 3, 21, 17, 42), time(1), None], 420, ""),
        ([datetime(2026, 3, 21), timedelta(hours=25), None], 1860, "over 24 hours"),
        ([datetime(2026, 3, 20), time(19), 1.3], 60, "1.30 could be hours and minutes"),
    ],
)
def test_cells_that_hold_more_or_less_than_they_show(tmp_path, cells, arrival, words):
    shift, said = read(workbook(tmp_path / "b.xlsx", lotes=[["Lote", "Data", "Hora", "Descarga (h)"], ["L1", *cells]]))
    assert (arrivals(shift), words in said, bool(said)) == ({"L1": arrival}, True, bool(words))


def test_a_day_that_is_taken_for_the_start_is_named_if_another_could_be_meant(tmp_path):
    night = "Lote;Data;Chegada|L1;20/03/2026;19:00|L2;21/03/2026;01:00"
    assert table(tmp_path, night, start="18:00")[1] == ""
    assert '--start "2026-03-19 18:00"' in table(tmp_path, f"{night}|L3;20/03/2026;11:00", start="18:00")[1]
    closures = [["Recurso", "Data", "Início", "Fim"], ["VV1", "13/03/2026", "19:00", "22:00"]]
    path = workbook(tmp_path / "b.xlsx", lotes=[["Lote", "Chegada"], ["L1", "19:00"]], interdições=closures)
    assert '--start "2026-03-13 18:00"' in read(path, start="18:00")[1]
