"""The column of trains is read, and changes nothing else about a table."""

import csv

import openpyxl
import pytest

import yardcp
from tests.files.test_headers_and_rows import table
from tests.samples import one_line


@pytest.mark.parametrize(
    ("text", "trains", "words"),
    [
        ("Lote;Chegada;Trem|L1;18:10;M10|L2;19:00;m10", ["M10", "M10"], ""),
        ("Prefixo do trem;Lote;Chegada|7;L1;18:10|;L2;19:00", ["7", None], ""),
        ("Train no.,batch,arrival|M1,L1,18:10|M2,L2,19:00", ["M1", "M2"], ""),
        ("Trem;Lote;Chegada|M1;;|;L1;18:10|M2;L2;19:00", [None, "M2"], ""),
        ("Trem;Prefixo;Lote;Chegada|M1;X;L1;18:10|M2;Y;L2;19:00", ["M1", "M2"], "'Prefixo' is ignored, since 'Trem'"),
        ("Trem;Lote;Chegada|idem;L1;18:10|M2;L2;19:00", [None, "M2"], "so the batch has no train"),
        (f"Trem;Lote;Chegada|{'M' * 201};L1;18:10|M2;L2;19:00", [None, "M2"], "so the batch has no train"),
        ("Composição;Lote;Chegada|160 vagões;L1;18:10|160 vagões;L2;19:00", [None, None], "unknown column"),
    ],
)
def test_a_table_means_what_it_would_without_its_trains(tmp_path, text, trains, words):
    shift, said = table(tmp_path, text)
    assert [(batch.id, batch.arrival) for batch in shift.batches] == [("L1", 10), ("L2", 60)]
    assert [batch.train for batch in shift.batches] == trains
    assert words in said if words else said == ""


def test_a_chosen_header_wins(tmp_path):
    shift, _said = table(tmp_path, "Prefixo;Chegada;Tabela|M10;18:10;T1", columns={"Prefixo": "id", "Tabela": "trem"})
    assert [(batch.id, batch.train) for batch in shift.batches] == [("M10", "T1")]


def test_trains_survive_a_workbook_and_show_in_all_orders(cli, tmp_path):
    shift = one_line({"train": "M10"}, name="shift")
    yardcp.save(shift, tmp_path / "shift.xlsx", lang="pt")
    assert yardcp.load(tmp_path / "shift.xlsx") == shift
    printed = cli("solve", "shift.xlsx", "--report", "o.csv", "--report", "o.xlsx", "--report", "o.html").stdout
    assert "M10" in printed
    assert "<td>A</td><td>M10</td>" in (tmp_path / "o.html").read_text("utf-8")
    assert [row["train"] for row in csv.DictReader((tmp_path / "o.csv").read_text("utf-8-sig").splitlines())] == [
        "M10",
        "",
    ]
    assert [row[1] for row in openpyxl.load_workbook(tmp_path / "o.xlsx")["orders"].values] == ["train", "M10", None]
    for name in ("o.csv", "o.xlsx"):
        assert yardcp.check(shift, yardcp.load_plan(tmp_path / name, shift, on_warning=pytest.fail)).valid
