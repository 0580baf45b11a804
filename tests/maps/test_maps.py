"""From a drawn map to a plan, and the pages that show it."""

import json
import math
import random
import shlex
from itertools import combinations, pairwise
from xml.etree import ElementTree

import osmium
import pytest

import yardcp
from yardcp.files.examples import COMPANIONS
from yardcp.model import limits

pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")

DRAWN = COMPANIONS["drawn-map"]
XML = DRAWN.read_text(encoding="utf-8")
CHOICES = {
    "parking": {"P1": 1, "P2": 2, "P3": 3, "P4": 7, "P5": 9},
    "dumpers": {"North": 8, "East": 10, "South": 11},
    "unload": 200,
    "batch_length": 300,
}
METRES_PER_DEGREE = 111_195


def imported(path=DRAWN, **changes):
    return yardcp.import_map(path, **CHOICES | changes)


def reversals(instance):
    turns = {resource.id for resource in instance.yard.resources if resource.reversal}
    routes = [[step.resource for step in route.steps] for route in instance.yard.routes]
    counts = sorted(((len(turns.intersection(steps)), steps[0], steps[-1]) for steps in routes), reverse=True)
    return {(start, end): count for count, start, end in counts}


def with_traffic(instance, seed, batches=8):
    rng, parking = random.Random(seed), list(CHOICES["parking"])
    listed = [
        {"id": f"L{n}", "arrival": rng.randint(0, 400), "length": rng.randint(80, 300), "parking": [parking[n % 5]]}
        for n in range(batches)
    ]
    return instance.replace(batches=listed, start="06:00")


def test_a_diamond_is_crossed_a_slip_is_taken_and_a_headshunt_turns():
    expected = {(start, end): int(end == "South") for start in ("P1", "P2", "P3", "P5") for end in ("East", "South")}
    assert reversals(imported(reversals=1)) == expected | {("P4", "North"): 0}


def test_a_batch_too_long_for_the_headshunt_cannot_turn_and_is_told():
    said = []
    assert ("P1", "South") not in reversals(imported(batch_length=460, on_warning=said.append))
    assert "dumper South is reached from no parking track" in said
    assert any("P2" in text and "shorter than the batch" in text for text in said)


def test_lengths_come_from_the_geometry():
    lengths = {resource.id: resource.length for resource in imported().yard.resources}
    assert (lengths["P1"], lengths["headshunt"]) == pytest.approx((480, 400), 0.01)


def test_every_form_of_map_gives_the_same_yard(tmp_path):
    with osmium.SimpleWriter(str(tmp_path / "drawn.osm.pbf")) as writer:
        for element in osmium.FileProcessor(str(DRAWN)):
            writer.add(element)
    elements = [
        {"type": one.tag, "id": int(one.get("id")), "tags": {tag.get("k"): tag.get("v") for tag in one.iter("tag")}}
        | {key: float(one.get(key)) for key in ("lat", "lon") if one.get(key)}
        | ({"nodes": [int(node.get("ref")) for node in one.iter("nd")]} if one.tag == "way" else {})
        for one in ElementTree.fromstring(XML)
    ]
    (tmp_path / "drawn.json").write_text(json.dumps({"elements": elements}))
    yardcp.save(imported(), tmp_path / "drawn.xlsx")
    assert imported(tmp_path / "drawn.osm.pbf") == imported(tmp_path / "drawn.json") == imported()
    assert yardcp.load(tmp_path / "drawn.xlsx") == imported()


BOMB = '<!DOCTYPE osm [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("name", "text", "changes", "words"),
    [
        ("x.osm", "", {}, "empty"),
        ("x.osm", XML[:900], {}, "cut off"),
        ("x.json", '{"elements": [{"type"', {}, "cut off"),
        ("x.osm.pbf", "not a map", {}, "x.osm.pbf"),
        ("x.osm", XML.replace('v="rail"', 'v="tram"'), {}, "no railway"),
        ("x.osm", XML.replace('<node id="1" ', '<node id="99" '), {}, "node"),
        ("x.osm", XML.replace("<osm ", f"{BOMB}<osm ").replace('"main"', '"&b;"'), {}, "(?i)entit"),
        ("x.osm", XML, {"parking": {"P": 77}}, "way 77 is unknown"),
        ("x.osm", XML, {"box": "7,51,6,50"}, "west,south,east,north"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_bad_map_is_refused_with_the_cause(tmp_path, name, text, changes, words):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(yardcp.InputError, match=words):
        imported(tmp_path / name, **changes)


def test_a_map_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "x.osm.pbf").open("wb") as file:
        file.truncate(limits.MAP_BYTES + 1)
    with pytest.raises(yardcp.InputError, match="limit"):
        imported(tmp_path / "x.osm.pbf")


def marks_along(line):
    """A point at about every metre, the same whichever way the line is run."""
    marks = []
    for one, other in pairwise((x * METRES_PER_DEGREE, y * METRES_PER_DEGREE) for x, y in line):
        (ax, ay), (bx, by), count = min(one, other), max(one, other), round(math.dist(one, other))
        piece = [(round(ax + (bx - ax) * n / count, 2), round(ay + (by - ay) * n / count, 2)) for n in range(count + 1)]
        marks += (piece if one < other else piece[::-1])[bool(marks) :]
    return marks


def bodies(instance, batch, planned):
    """By second, the marks under the batch. This uses the geometry and the times, and nothing of what is held."""
    resources = {resource.id: resource for resource in instance.yard.resources}
    steps = [(resources[step.resource], step) for step in planned.steps]
    lines, behind, found = [marks_along(resource.geometry) for resource, _ in steps], [], {}
    for place, ((resource, step), line) in enumerate(zip(steps, lines, strict=True)):
        ends = (line[0], line[-1])
        joint = behind[-1] if behind else min(ends, key=lambda end: min(math.dist(end, mark) for mark in lines[1]))
        if (math.dist(line[0], joint) > math.dist(line[-1], joint)) == bool(place):
            line = line[::-1]
        assert not behind or math.dist(line[0], joint) < 1
        metres = batch.length if resource.kind == "dumper" or resource.reversal else len(line)
        for time in range(step.enter, step.leave):
            head = round(metres * min(1, (time - step.enter) / resource.duration))
            found[time] = set((behind + line[:head])[-batch.length :][1:-1])
        behind = line[: batch.length][::-1] if resource.reversal else behind + line
    return found


def touches(instance):
    plan = yardcp.solve(instance, workers=1, effort=500)
    placed = [bodies(instance, batch, planned) for batch, planned in zip(instance.batches, plan.batches, strict=True)]
    return sum(bool(one[time] & other[time]) for one, other in combinations(placed, 2) for time in one.keys() & other)


@pytest.mark.parametrize("seed", range(3))
def test_no_two_bodies_ever_touch(seed):
    assert touches(with_traffic(imported(), seed)) == 0


def test_without_tails_bodies_do_touch():
    instance = with_traffic(imported(), 0)
    assert touches(instance.replace(yard=instance.yard.replace(tails=False))) > 0


def test_the_shift_page_draws_batches_at_their_length(show):
    instance = with_traffic(imported(), 0, batches=1)
    plan = yardcp.solve(instance)
    page = show(instance, plan)
    page.fill("#time", str(plan.batches[0].steps[2].enter))
    drawn = page.eval_on_selector(".bodies polyline, .bodies path", "body => body.getTotalLength()")
    assert drawn == pytest.approx(instance.batches[0].length, 0.02)
    whole = page.get_attribute("svg.map", "viewBox")
    page.locator("[data-zoom]").first.click()
    zoomed = page.get_attribute("svg.map", "viewBox")
    page.drag_and_drop("svg.map", "svg.map", source_position={"x": 200, "y": 90}, target_position={"x": 300, "y": 90})
    assert len({whole, zoomed, page.get_attribute("svg.map", "viewBox")}) == 3
    assert "OpenStreetMap" in page.inner_text("#yard")
    assert show(instance, yardcp.critical(instance)).locator("svg.map .blocked").count()


def test_clicking_tracks_builds_a_command_that_runs(cli, show, tmp_path):
    hostile = XML.replace('"east"', '"&lt;img src=x onerror=alert(1)&gt;"')
    (tmp_path / "my map.osm").write_text(hostile, encoding="utf-8")
    cli("import", "my map.osm", "-o", "report.html", "--unload", 200, "--batch-length", 300)
    page = show()
    for kind, way in (("parking", 1), ("dumper", 10)):
        page.check(f"[name=mode][value={kind}]")
        page.locator(f"[data-way='{way}']").first.dispatch_event("click")
    assert "480 m" in page.inner_text("#picked")
    cli(*shlex.split(page.inner_text("#command"))[1:])
    assert reversals(yardcp.load(tmp_path / "yard.xlsx")) == {("P1", "D1"): 0}


def test_osmium_is_never_given_a_path_with_accents(tmp_path, monkeypatch):
    """On Windows, it could not open one."""
    path = tmp_path / "Pátio São João" / "mapa.osm"
    path.parent.mkdir()
    path.write_text(XML, encoding="utf-8")
    expected = imported().yard
    monkeypatch.setattr("osmium.io.File.__init__", None)
    assert imported(path).yard == expected
