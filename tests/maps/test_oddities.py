"""No route is invented, and none is lost, by the way in which a map was drawn or saved."""

import gzip
import json
import math
import random
import shlex
from collections import Counter
from itertools import combinations, pairwise

import pytest
from hypothesis import given

import yardcp
from tests.conftest import ROOT
from tests.maps.drawing import FORMATS, Drawing
from tests.samples import seeds
from yardcp.maps.layout import Layout
from yardcp.maps.network import Network
from yardcp.maps.omissions import omissions
from yardcp.maps.reading import read_railway

DRAWN = ROOT / "tests" / "data" / "drawn"
EXPECTED = json.loads((DRAWN / "expected.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::yardcp.InputWarning")


def imported(path, parking=1, dumper=4, **changes):
    choices = {"parking": {"P": parking}, "dumpers": {"D": dumper}, "unload": 600, "batch_length": 300}
    return yardcp.import_map(path, **choices | changes).yard


@pytest.mark.parametrize("name", EXPECTED)
def test_each_oddity(name):
    if "routes" in EXPECTED[name]:
        assert len(imported(DRAWN / name).routes) == EXPECTED[name]["routes"]
    else:
        with pytest.raises(yardcp.InputError, match="|".join(EXPECTED[name]["message"])):
            imported(DRAWN / name)


@pytest.mark.parametrize("kind", FORMATS)
def test_each_oddity_in_each_format(tmp_path, kind):
    for name, expected in EXPECTED.items():
        if name.endswith(".osm") and "routes" in expected:
            assert len(imported(Drawing.read(DRAWN / name).save(tmp_path, kind)).routes) == expected["routes"], name


def bearing(degrees, metres=400):
    return metres * math.cos(math.radians(degrees)), metres * math.sin(math.radians(degrees))


def star(*arms, mark=None):
    """Way 1 comes from the west, and the others leave node 0 at these angles, each with its tags."""
    arms = [(180, {}), *(arm if isinstance(arm, tuple) else (arm, {}) for arm in arms)]
    nodes = {100: (0, 0)} | {way: bearing(angle) for way, (angle, _tags) in enumerate(arms, 1)}
    return Drawing(
        nodes, {way: ([100, way], tags) for way, (_a, tags) in enumerate(arms, 1)}, {100: mark} if mark else {}
    )


@pytest.mark.parametrize(
    ("drawing", "passes"),
    [
        (star(10), True),
        (star(10, mark="railway_crossing"), False),
        (star(0, mark="railway_crossing"), True),
        (star(10, mark="turntable"), False),
        (star(0, 10, 190, mark="turntable"), True),
        (star(10, 190), True),
        (star(10, 190, (0, {"railway": "disused"})), False),
        (star(30, 210, (6, {"railway": "disused"})), False),
        (star(10, 190, (0, {"railway": "proposed"})), True),
        (star(10, 190, (0, {"gone": "yes"})), True),
        (star(10, 190, 0, mark="switch"), True),
        (star(10, 190, 0, (90, {"railway": "tram"})), False),
        (star(10, 190, (0, {"railway": "", "razed:railway": "rail"})), False),
        (star(2, (0, {"railway": "abandoned"}), (182, {"railway": "abandoned"})), True),
        (star(6, 200, mark="railway_crossing"), True),
        (star(10, 190, 0, 20, 200), False),
        (star(10, 0, -10, 20), True),
        (star(0, mark="buffer_stop"), False),
        (star((0, {"railway": "narrow_gauge"})), False),
        (star((0, {"gauge": "1000"})), True),
    ],
)
def test_what_a_node_lets_pass(tmp_path, drawing, passes):
    assert bool(imported(drawing.save(tmp_path), dumper=2, reversals=0).routes) == passes


@pytest.mark.parametrize("metres", [0.3, 1, 4, 9])
def test_a_diamond_drawn_as_two_nodes_needs_one_tag(tmp_path, metres):
    nodes = {1: bearing(180), 2: bearing(10), 3: bearing(0), 4: bearing(190), 100: (0, 0), 101: (metres, 0)}
    ways = {1: [1, 100], 2: [101, 2], 3: [101, 3], 4: [4, 100], 5: [100, 101]}
    path = Drawing(nodes, {way: (own, {}) for way, own in ways.items()}, {100: "railway_crossing"}).save(tmp_path)
    assert [len(imported(path, dumper=way, reversals=0).routes) for way in (2, 3)] == [0, 1]


def test_a_branch_that_is_barred_by_unused_track_is_named(tmp_path):
    network = Network(Layout(read_railway(star(10, 190, (0, {"railway": "abandoned"})).save(tmp_path), None)))
    assert "untagged crossing with other track bars the way: 1 (100)" in " ".join(omissions(network))


def line(*gauges):
    nodes = {node: (400 * node, 0) for node in range(1, len(gauges) + 2)}
    return Drawing(nodes, {way: ([way, way + 1], {"gauge": gauge}) for way, gauge in enumerate(gauges, 1)})


@pytest.mark.parametrize(
    ("between", "last", "routes"),
    [("1000;1600", "1600", 0), ("", "1600", 0), ("", "1000 mm", 1), ("1,000", "metre", 1), ("broad", "1.0", 0)],
)
def test_a_route_keeps_to_one_gauge(tmp_path, between, last, routes):
    assert len(imported(line("1000", between, last).save(tmp_path), dumper=3).routes) == routes


def test_a_hairpin_of_gentle_turns_is_no_way(tmp_path):
    nodes, at = {1: (-400, 0), 2: (0, 0)}, (0, 0)
    for node, angle in enumerate((40, 80, 120, 160), 3):
        step = bearing(angle, 400 if angle == 160 else 1)
        nodes[node] = at = at[0] + step[0], at[1] + step[1]
    assert not imported(Drawing(nodes, {1: ([1, 2], {}), 4: ([2, 3, 4, 5, 6], {})}).save(tmp_path)).routes


@pytest.mark.parametrize("arms", [(10,), (10, 190)])
def test_a_turntable_drawn_as_its_pit(tmp_path, arms):
    drawing = star(*arms)
    drawing.nodes |= {node: bearing(60 * node, 12) for node in range(10, 16)}
    drawing.ways[9] = [*range(10, 16), 10], {"railway": "turntable"}
    assert not imported(drawing.save(tmp_path), dumper=2, reversals=0).routes


def random_yard(rng):
    """Lanes of track with links between them, so with switches, diamonds and slips."""
    nodes = {
        10 * x + y: (250 * x + rng.uniform(0, 60), 30 * y + rng.uniform(0, 3)) for x in range(1, 8) for y in range(3)
    }
    edges = [
        (one, other)
        for one, other in combinations(nodes, 2)
        if rng.random() < {9: 0.25, 10: 0.9, 11: 0.25}.get(other - one, 0) or (one, other) in ((10, 20), (62, 72))
    ]
    tags = [{}] * 12 + [{"gauge": "1000"}, {"gauge": "1600"}, {"disused": "yes"}]
    ways = {100 * one + other: ([one, other], {"ref": f"{one}-{other}"} | rng.choice(tags)) for one, other in edges}
    ways |= {way: (ways[way][0], {}) for way in (1020, 6272)}
    marks = [None] * 8 + ["switch"] * 8 + ["buffer_stop", "railway_crossing"]
    return Drawing(nodes, ways, {node: mark for node in nodes if (mark := rng.choice(marks))})


def turned(drawing, rng):
    cos, sin = bearing(rng.uniform(0, 360), 1)
    nodes = {node: (x * cos - y * sin, x * sin + y * cos) for node, (x, y) in drawing.nodes.items()}
    return Drawing(nodes, drawing.ways, drawing.marks, (rng.uniform(-170, 170), rng.uniform(-65, 65)))


def renumbered(drawing, rng):
    new = dict(zip(drawing.nodes, rng.sample(range(-500, 500), len(drawing.nodes)), strict=True))
    ways = {
        way if way in (1020, 6272) else -rng.randrange(1, 10**9): (
            [new[n] for n in nodes][:: rng.choice((1, -1))],
            tags,
        )
        for way, (nodes, tags) in drawing.ways.items()
    }
    nodes = [(new[node], place) for node, place in drawing.nodes.items()]
    rng.shuffle(nodes)
    return Drawing(dict(nodes), ways, {new[node]: mark for node, mark in drawing.marks.items()}, drawing.origin)


def subdivided(drawing, rng):
    """With nodes that are doubled, or nearly, too."""
    nodes, ways = dict(drawing.nodes), {}
    for way, (old, tags) in drawing.ways.items():
        own = [old[0]]
        for one, other in pairwise(old):
            for share in sorted(
                rng.choice((0, 1, 0.0002, 0.02, 0.5, 0.5, rng.random())) for _ in range(rng.randrange(4))
            ):
                own.append(max(nodes) + 1)
                nodes[own[-1]] = tuple(a + (b - a) * share for a, b in zip(nodes[one], nodes[other], strict=True))
            own.append(other)
        ways[way] = own, tags
    return Drawing(nodes, ways, drawing.marks, drawing.origin)


def test_turning_moving_renumbering_and_subdividing_change_no_route(tmp_path):
    seen = Counter()

    def routes_of(drawing, kind="osm"):
        routes = imported(drawing.save(tmp_path, kind), 1020, 6272, batch_length=200).routes
        return [[(step.resource, len(step.also_holds or ())) for step in route.steps] for route in routes]

    @given(seeds)
    def compare(seed):
        rng = random.Random(seed)
        drawing = random_yard(rng)
        routes = routes_of(drawing)
        seen.update({len(routes), *("turn" for route in routes for name, _held in route if name.startswith("turn"))})
        for change in (turned, subdivided, renumbered):
            drawing = change(drawing, rng)
            assert routes_of(drawing, rng.choice(FORMATS)) == routes, change.__name__

    compare()
    assert min(seen[0], seen[1], seen[3], seen["turn"]) > 0


def test_every_part_of_a_way_can_be_picked(tmp_path):
    nodes = {1: (0, 0), 2: (350, 0), 3: (1000, 0), 4: (1400, 0), 5: (800, 60)}
    path = Drawing(nodes, {1: ([1, 2, 3], {}), 4: ([3, 4], {}), 5: ([2, 5], {})}).save(tmp_path)
    assert [imported(path, pick, 5).resources[0].length for pick in (1, "1/1", "1/2")] == [1050, 350, 1050]
    assert [one.length for one in imported(path, "1/2", 4).resources[:1]] == [650]
    for pick, cause in (("1/3", "has parts 1 to 2"), (5, "same section"), ("x", "unknown")):
        with pytest.raises(yardcp.InputError, match=cause):
            imported(path, pick, 5)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_way_that_is_cut_off_is_a_warning_unless_it_is_picked(tmp_path, kind):
    drawing, said = Drawing.read(DRAWN / "clean.osm"), []
    del drawing.nodes[5]
    assert len(imported(drawing.save(tmp_path, kind), on_warning=said.append).routes) == 1
    assert said == ["the map lacks nodes of some ways, which are cut off there: 3"]
    with pytest.raises(yardcp.InputError, match="way 3 has missing nodes, such as 5"):
        imported(drawing.save(tmp_path, kind), dumper=3)


def test_a_map_with_no_node_tags_is_warned_of():
    for name, count in (("coordinates-in-ways.osm", 1), ("clean.osm", 0)):
        said = []
        imported(DRAWN / name, on_warning=said.append)
        assert sum("no node tags" in text for text in said) == count


def test_the_limit_is_on_what_a_map_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr("yardcp.model.limits.MAP_BYTES", 2**20)
    (tmp_path / "x.osm.gz").write_bytes(gzip.compress(b" " * 2**21))
    with pytest.raises(yardcp.InputError, match="unpacks to more than the limit of 1 MiB"):
        imported(tmp_path / "x.osm.gz")
    (tmp_path / "x.osm.gz").write_bytes((DRAWN / "packed.osm.gz").read_bytes()[:-20])
    with pytest.raises(yardcp.InputError, match="cut off"):
        imported(tmp_path / "x.osm.gz")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("deleted", "Ways left out as deleted or invisible: 1 (2)."),
        ("out-of-use", "Ways left out as out of use: 1 (2)."),
        ("buffer-stop", "Nodes where a buffer stop bars the way: 1 (4)."),
        ("other-gauge", "Nodes where a change of gauge bars the way: 2 (2 and 3)."),
    ],
)
def test_the_import_ends_with_what_it_left_out(cli, name, words):
    options = ("--parking", "P=1", "--dumper", "D=4", "--unload", 600, "--batch-length", 300, "-o", "yard.json")
    assert cli("import", DRAWN / f"{name}.osm", *options).stdout.splitlines()[-1] == words


def test_a_click_names_the_track_under_it_and_labels_keep_apart(cli, show, tmp_path):
    nodes = {1: (0, 0), 2: (350, 0), 3: (1000, 0), 4: (1400, 0), 5: (800, 60), 6: (0, 2)}
    Drawing(nodes, {1: ([1, 2, 3], {}), 4: ([3, 4], {}), 5: ([2, 5], {}), 6: ([6, 2], {})}, {2: "switch"}).save(
        tmp_path
    )
    cli("import", "map.osm", "-o", "report.html")
    page = show()
    for kind, way in (("parking", "1/1"), ("parking", 6), ("parking", 1), ("dumper", 4)):
        page.check(f"[name=mode][value={kind}]")
        page.locator(f"[data-way='{way}']").dispatch_event("click")
    boxes = [
        label.evaluate("label => label.getBoundingClientRect().toJSON()") for label in page.locator(".place").all()
    ]
    assert abs(boxes[0]["y"] - boxes[1]["y"]) >= boxes[0]["height"]
    cli(*shlex.split(page.inner_text("#command"))[1:])
    lengths = [one.length for one in yardcp.load(tmp_path / "yard.xlsx").yard.resources[:3]]
    assert lengths == [350, 350, 650]
    assert "P3: 1, 650 m" in page.inner_text("#picked")


def test_a_map_saved_as_utf16(tmp_path):
    (tmp_path / "x.osm").write_text('<?xml version="1.0" encoding="UTF-8"?>' + line("", "").xml().decode(), "utf-16")
    assert len(imported(tmp_path / "x.osm", dumper=2).routes) == 1


@pytest.mark.parametrize("fault", ["stub", "cut off", "doubled", "switch beside it"])
def test_a_badly_drawn_diamond_is_still_a_diamond(tmp_path, fault):
    drawing = star(20, 200, 0)
    if fault == "stub":
        drawing.nodes[4] = (1.5, 0)
    elif fault == "cut off":
        del drawing.nodes[4]
    elif fault == "doubled":
        drawing.nodes[101] = (0, 0)
        drawing.ways |= {2: ([101, 2], {}), 4: ([100, 101, 4], {})}
    else:
        drawing.nodes |= {101: (1.5, 0), 5: (400, -60)}
        drawing.ways |= {4: ([100, 101, 4], {}), 5: ([101, 5], {})}
        drawing.marks[101] = "switch"
    assert not imported(drawing.save(tmp_path), dumper=2, reversals=0).routes


def test_a_scrap_before_a_buffer_stop_is_not_what_a_way_means(tmp_path):
    nodes = {1: (0, 0), 2: (300, 0), 3: (303, 0), 4: (500, 0)}
    assert not imported(Drawing(nodes, {1: ([1, 2], {}), 4: ([2, 3, 4], {})}, {3: "buffer_stop"}).save(tmp_path)).routes


@pytest.mark.parametrize("kind", ["osm", "osm.pbf"])
@pytest.mark.parametrize(
    ("later", "routes"), [('<way id="2" visible="false"/>', 0), ('<way id="2"><nd ref="2"/><nd ref="3"/></way>', 1)]
)
def test_a_way_that_is_given_again(tmp_path, monkeypatch, kind, later, routes):
    xml = line("", "", "").xml().replace(b"</osm>", later.encode() + b"</osm>")
    monkeypatch.setattr(Drawing, "xml", lambda _self: xml)
    assert len(imported(line().save(tmp_path, kind), dumper=3).routes) == routes


def test_a_click_on_a_rail_picks_it_and_not_its_neighbour(cli, show, tmp_path):
    Drawing({1: (0, 0), 2: (900, 0), 3: (0, 2), 4: (900, 2)}, {1: ([1, 2], {}), 2: ([3, 4], {})}).save(tmp_path)
    cli("import", "map.osm", "-o", "report.html")
    page = show()
    for way in (1, 2):
        box = page.locator(f"[data-way='{way}'] .rail").bounding_box()
        page.mouse.click(box["x"] + 100, box["y"] + box["height"] / 2)
    assert "P1=1 --parking P2=2" in page.inner_text("#command")
