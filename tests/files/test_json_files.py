import json

import jsonschema
import pytest

import yardcp
from tests.conftest import ROOT
from tests.samples import two_batches
from yardcp.files import disk
from yardcp.model import limits


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, encoding="utf-8", **options):
        text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False)
        (tmp_path / "shift.json").write_bytes(text.encode(encoding))
        return yardcp.load(tmp_path / "shift.json", **options)

    return write_and_load


def with_batch(**fields):
    return two_batches(batches=[{"id": "L1", "arrival": 0} | fields])


def graph(links, **yard):
    names = sorted({name for link in links for name in link})
    resources = [{"id": name, "duration": 1, "kind": "dumper" if name[0] == "V" else "track"} for name in names]
    return two_batches(batches=[], yard={"resources": resources, "links": links, "parking": ["P"]} | yard)


MESH = [[f"t{a}", f"t{b}"] for a in range(14) for b in range(14) if a != b]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ('{"yard": {"resources": [', "line 1, column 25: the JSON is cut off"),
        ("[]", "must hold a JSON object"),
        ("[" * 100_000, "nested deeper"),
        ('{"a": ' + "9" * 9000 + "}", "thousands of digits"),
        (
            json.dumps(two_batches()).replace('"arrival": 5', '"arrival": 5, "arrival": 6'),
            "batches[1].arrival: the key is repeated",
        ),
        (two_batches(format="yardcp/2"), "newer than this release"),
        (two_batches(format="yardcp-plan/1"), "this is a plan"),
        (two_batches(yard="nowhere.json"), "nowhere.json: cannot be read"),
        (two_batches(start="teatime"), "start: 'teatime' is neither"),
        (two_batches(closures=[{"resource": "t1", "start": 5, "end": 5}]), "closures[0].end"),
        (two_batches(closures=[{"resource": "t1", "end": 5, "duration": 6}]), "does not fit"),
        (
            two_batches(batches=[{"id": 1, "arrival": 0}, {"id": "1", "arrival": 0}]),
            "batches[1].id: the id '1' is repeated",
        ),
        (two_batches(batches=[{"id": "L1", "arrival": 0}] * (limits.BATCHES + 1)), "limit of 20,000"),
        (with_batch(dedline=5), "batches[0].dedline: unknown key; did you mean 'deadline'?"),
        (with_batch(weight=0), "at least 1"),
        (with_batch(arrival=1.5), "whole number"),
        (with_batch(arrival=True), "whole number"),
        (with_batch(arrival=float("nan")), "whole number"),
        (with_batch(arrival=10**30), "past the limit"),
        (with_batch(dumpers=["vv1"]), "unknown resource 'vv1'; did you mean 'VV1'?"),
        (with_batch(dumpers="VV1"), "must be a list"),
        (with_batch(id="L\x1b[2J"), "control character"),
        (graph([["P", "t0"], *MESH, ["t13", "V"]]), "keep only the direction of travel"),
        (graph([["P", "t0"], *MESH, ["t0", "V"]]), "too many paths"),
        (graph([["P", "V"]], routes=[]), "either `routes`, or"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_names_file_place_and_cause(load, content, words):
    with pytest.raises(yardcp.InputError) as caught:
        load(content)
    assert "shift.json: " in str(caught.value)
    assert words in str(caught.value)


def test_all_errors_come_at_once(load):
    with pytest.raises(yardcp.InputError) as caught:
        load(with_batch(arrival="x", routes=["R9"]) | {"movment": "free"})
    assert {problem.location for problem in caught.value.problems} == {
        ("batches", 0, "arrival"),
        ("batches", 0, "routes", 0),
        ("movment",),
    }


def test_an_error_in_a_yard_file_names_that_file(load, tmp_path):
    yard = two_batches()["yard"]
    yard["routes"][0]["steps"].append("t1")
    (tmp_path / "yard.json").write_text(json.dumps(yard))
    with pytest.raises(yardcp.InputError, match=r"yard.json: routes\[0\].steps\[3\]: the route names 't1' twice"):
        load(two_batches(yard="yard.json"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(load, encoding):
    assert load(two_batches(name="Tubarão"), encoding) == yardcp.Instance(**two_batches(name="Tubarão"))


def test_a_file_in_two_encodings_is_refused(tmp_path):
    text = json.dumps(two_batches(name="minério minério"), ensure_ascii=False)
    (tmp_path / "mixed.json").write_bytes(text.encode().replace("é".encode(), "é".encode("cp1252"), 1))
    with pytest.raises(yardcp.InputError, match="line 1 is in UTF-8, but other text is not"):
        yardcp.load(tmp_path / "mixed.json")


def test_ids_typed_as_numbers(load):
    data = {
        "yard": {"resources": [{"id": 6, "duration": 1.0}], "routes": [{"id": 1, "steps": [6.0]}]},
        "batches": [],
    }
    assert load(data).yard.routes[0] == yardcp.Route(id="1", steps=["6"])


def test_routes_from_links_and_a_warning_for_stranded_parking(load):
    warnings = []
    links = [["P", "a"], ["a", "b"], ["b", "a"], ["a", "V1"], ["b", "V2"], ["Q", "dead"]]
    yard = load(graph(links, parking=["P", "Q"]), on_warning=warnings.append).yard
    assert {route.id for route in yard.all_routes()} == {"P-a-V1", "P-a-b-V2"}
    assert "parking track Q reaches no dumper" in warnings[0]


def test_data_built_in_code_is_checked_too():
    with pytest.raises(yardcp.InputError, match="unknown resource 'VV9'"):
        yardcp.example("small").replace(closures=[yardcp.Closure(resource="VV9")])


@pytest.mark.parametrize("name", yardcp.examples())
def test_bundled_instances_fit_the_schema_and_survive_saving(name, tmp_path):
    jsonschema.validate(json.loads((ROOT / "instances" / f"{name}.json").read_text()), yardcp.schema("instance"))
    yardcp.save(yardcp.example(name), tmp_path / "copy.json")
    assert yardcp.load(tmp_path / "copy.json") == yardcp.example(name)


def test_plans_fit_the_schema_and_survive_saving(tmp_path):
    plan = yardcp.solve(yardcp.example("track-graph"))
    yardcp.save(plan, tmp_path / "plan.json")
    jsonschema.validate(json.loads((tmp_path / "plan.json").read_text()), yardcp.schema("plan"))
    assert yardcp.load_plan(tmp_path / "plan.json") == plan


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "x.json").write_text("old")
    monkeypatch.setattr(disk.os, "fsync", full)
    with pytest.raises(yardcp.InputError, match="no space left"):
        yardcp.save(yardcp.example("small"), tmp_path / "x.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.json", "old")]
