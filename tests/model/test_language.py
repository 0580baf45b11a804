"""The catalogue is whole, and a planner who asks for Portuguese gets it."""

import ast
import re

import pytest
from babel.messages.pofile import read_po

import yardcp
from tests.conftest import ROOT
from tests.samples import two_batches
from yardcp.model.language import _, plural, speaking

ENGLISH = re.compile(r"\b(the|and|is|of|for|with|must|waits|batch|warning|error|row|column|objective|optimal)\b")


def phrases():
    for path in (ROOT / "yardcp").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("_", "later", "plural"):
                assert not isinstance(node.args[0], ast.JoinedStr | ast.IfExp), f"{path}:{node.lineno}"
                if isinstance(node.args[0], ast.Constant):
                    yield node.args[0].value


def test_every_phrase_is_translated_with_its_placeholders_and_compiled():
    with (ROOT / "yardcp/locale/pt/LC_MESSAGES/yardcp.po").open("rb") as file:
        catalogue = read_po(file)
    assert [phrase for phrase in phrases() if phrase not in catalogue] == []
    with speaking("pt"):
        for message in filter(lambda message: message.id, catalogue):
            pairs = (
                zip(message.id, message.string, strict=True) if message.pluralizable else [(message.id, message.string)]
            )
            for count, (english, portuguese) in enumerate(pairs, 1):
                names = set(re.findall(r"\{(\w+)\}", english))
                assert portuguese, english
                assert set(re.findall(r"\{(\w+)\}", portuguese)) == names
                if message.pluralizable:
                    values = dict.fromkeys(names - {"count"}, "x")
                    assert plural(*message.id, count, **values) == portuguese.format(count=count, **values)
                else:
                    assert _(english) == portuguese, "run make translations"


@pytest.mark.parametrize(
    ("command", "code", "words"),
    [
        ("solve x.json -o plan.json", 0, "L2 espera 10 min em t6, atrás de L1, por linha t2"),
        ("solve x.json --close VV1 --report x.html", 3, "encurte ou mude a interdição de VV1"),
        ("solve x.json --close VV1 --best-effort", 3, "Ficam de fora: L1."),
        ("solve x.json x.json --jobs 2 --close VV1", 3, "tem interdição sem fim"),
        ("solve x.json --close VV9", 2, "não existe recurso 'VV9'"),
        ("solve lotes.csv --yard x.json", 2, "linha 2, coluna B (Chegada)"),
        ("solve nowhere.json", 2, "arquivo ou pasta inexistente"),
        ("check x.json meu.csv", 1, "ocupam t2 juntos"),
        ("critical x.json --jobs 1", 0, "5 cenários"),
    ],
)
def test_all_that_a_planner_reads_is_portuguese(cli, tmp_path, command, code, words):
    yardcp.save(yardcp.Instance(**two_batches()), tmp_path / "x.json")
    (tmp_path / "lotes.csv").write_text("Lote;Chegada;Trem\nL1;logo;7\n")
    (tmp_path / "meu.csv").write_text("Lote;Rota;Entrada\nL1;R1;0\nL2;R2;5\n")
    cli.env["YARDCP_LANG"] = "pt"
    result = cli(*command.split(), code=code)
    assert words in result.stdout + result.stderr
    assert ENGLISH.findall(result.stdout + result.stderr) == []


def test_keys_and_codes_stay_and_a_stored_conflict_is_told_again(cli, tmp_path):
    yardcp.save(yardcp.Instance(**two_batches(closures=[{"resource": "VV1"}])), tmp_path / "x.json")
    (plan,) = cli.json("solve", "x.json", "--lang", "pt", code=3)
    assert (plan["status"], plan["conflict"]) == ("infeasible", [{"closure": 0}])
    cli("solve", "x.json", "-o", "english.json", code=3)
    cli("report", "x.json", "english.json", "-o", "x.html", "--lang", "pt")
    assert "tem interdição sem fim" in (tmp_path / "x.html").read_text(encoding="utf-8")


def test_a_sentence_names_the_kind_of_a_numbered_track(cli):
    cli("example", "busy-010-route-lock", "-o", "x.json")
    printed = cli("solve", "x.json").stdout
    assert "on track " in printed
    assert not re.search(r"\b(for|on) \d+[,.;]", printed)
