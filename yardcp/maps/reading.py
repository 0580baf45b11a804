"""The railway in a map file: OSM XML, PBF, or Overpass JSON."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from yardcp.files.disk import reason_of
from yardcp.files.json_text import read_json
from yardcp.model import limits
from yardcp.model.errors import InputError, file_error, quoted
from yardcp.model.language import _, plural
from yardcp.model.plane import Point

CREDIT = "© OpenStreetMap contributors, ODbL"
NAME_TAGS = ("railway:track_ref", "ref", "name")

_TRACKS = ("rail", "narrow_gauge")
_SMALL_BYTES = 8 * 2**20  # Up to this, nodes may come in any order and have any id, as in a map that is being drawn.


class Way(NamedTuple):
    id: int
    nodes: tuple[int, ...]
    names: tuple[str, ...]


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    def has(self, point: Point) -> bool:
        return self.west <= point[0] <= self.east and self.south <= point[1] <= self.north


@dataclass
class Railway:
    """A way's `names` are its values of `NAME_TAGS`, or empty."""

    ways: list[Way] = field(default_factory=list)
    points: dict[int, Point] = field(default_factory=dict)
    switches: set[int] = field(default_factory=set)


def read_box(given: str | Sequence[float]) -> Box:
    try:
        box = Box(*map(float, given.split(",") if isinstance(given, str) else given))
    except (TypeError, ValueError):
        box = Box(math.nan, 0, 0, 0)
    if not (-180 <= box.west < box.east <= 180 and -90 <= box.south < box.north <= 90):
        raise InputError(
            _(
                "the box {box} must be west,south,east,north in degrees, with west below east and south below north, "
                "as in 6.63,50.97,6.69,51.01",
                box=quoted(given),
            )
        )
    return box


def read_railway(path: Path, box: Box | None) -> Railway:
    """With a box, the ways that have a node in it, whole."""
    railway = _from_overpass(path) if path.suffix.lower() == ".json" else _from_osm(path)
    if not railway.ways:
        raise file_error(path, _("has no railway: no way is tagged railway=rail or narrow_gauge"))
    if box:
        railway.ways = [
            way for way in railway.ways if any(box.has(railway.points[n]) for n in way.nodes if n in railway.points)
        ]
        if not railway.ways:
            raise file_error(path, _("has no railway in the box; its order is west,south,east,north"))
    if broken := [way for way in railway.ways if not railway.points.keys() >= set(way.nodes)]:
        cause = plural(
            "way {way} has missing nodes, such as {node}; get the map again with whole ways, "
            "or leave it out with --box",
            "{count} ways have missing nodes, such as {node} of way {way}; get the map again with whole ways, "
            "or leave them out with --box",
            len(broken),
            way=broken[0].id,
            node=next(node for node in broken[0].nodes if node not in railway.points),
        )
        raise file_error(path, cause)
    return railway


def _point(longitude: float, latitude: float) -> Point:
    if not (-180 <= longitude <= 180 and -90 <= latitude <= 90):
        raise ValueError(f"{longitude}, {latitude}")
    return float(longitude), float(latitude)


def _from_overpass(path: Path) -> Railway:
    data, railway = read_json(path)[0], Railway()
    if not isinstance(data, dict) or not isinstance(data.get("elements"), list):
        raise file_error(path, _("is not Overpass JSON: it has no list of `elements`"))
    if "error" in str(data.get("remark", "")):
        raise file_error(path, _("is cut off, since the query failed: {remark}", remark=quoted(data["remark"])))
    for index, element in enumerate(data["elements"]):
        try:
            tags = element.get("tags", {})
            if element["type"] == "node" and "lon" in element:
                railway.points[int(element["id"])] = _point(element["lon"], element["lat"])
                railway.switches.update([int(element["id"])] * (tags.get("railway") == "switch"))
            elif element["type"] == "way" and tags.get("railway") in _TRACKS:
                way = Way(
                    int(element["id"]),
                    tuple(map(int, element["nodes"])),
                    tuple(str(tags.get(tag, "")) for tag in NAME_TAGS),
                )
                railway.ways.append(way)
                placed = zip(way.nodes, element.get("geometry", ()), strict=False)
                railway.points |= {node: _point(at["lon"], at["lat"]) for node, at in placed if at}
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
            raise file_error(
                path,
                _("this is no node or way as Overpass writes them ({detail})", detail=str(error)[:60]),
                f"elements[{index}]",
            ) from None
    return railway


def _from_osm(path: Path) -> Railway:
    import osmium

    name = path.name.lower()
    if not name.endswith((".osm", ".pbf", ".xml")):
        raise file_error(path, _("a map's name must end in .osm, .osm.pbf or .json"))
    try:
        with path.open("rb") as opened:
            size = os.fstat(opened.fileno()).st_size
            # Absolute, since osmium would fetch a name that looks like an address.
            place = str(path.resolve())
            # On Windows, osmium cannot open a path with accents.
            content = None if place.isascii() or size > limits.MAP_BYTES else opened.read()
    except (OSError, ValueError) as error:
        raise file_error(path, _("cannot be read: {reason}", reason=reason_of(error))) from None
    if size > limits.MAP_BYTES:
        raise file_error(path, _("is larger than the limit of {limit} MiB", limit=limits.MAP_BYTES // 2**20))
    if not size:
        raise file_error(path, _("is empty"))

    kind, railway = "pbf" if name.endswith(".pbf") else "osm", Railway()
    file = osmium.io.File(place, kind) if content is None else osmium.io.FileBuffer(content, kind)
    way: Any
    node: Any
    try:
        tracks = osmium.filter.TagFilter(*(("railway", kind) for kind in _TRACKS))
        for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(tracks):
            railway.ways.append(
                Way(way.id, tuple(node.ref for node in way.nodes), tuple(way.tags.get(tag, "") for tag in NAME_TAGS))
            )
        needed = {node for way in railway.ways for node in way.nodes}
        nodes = osmium.FileProcessor(file, osmium.osm.NODE)
        if size >= _SMALL_BYTES:  # Then only switches are worth a visit from Python.
            nodes = nodes.with_locations().with_filter(osmium.filter.KeyFilter("railway"))
        for node in nodes:
            if node.id in needed and node.location.valid():
                railway.points[node.id] = (node.location.lon, node.location.lat)
                railway.switches.update([node.id] * (node.tags.get("railway") == "switch"))
        if (store := nodes.node_location_storage) is not None:
            for plain in needed - railway.points.keys():
                with suppress(KeyError, TypeError):
                    railway.points[plain] = ((location := store.get(plain)).lon, location.lat)
    except Exception as error:  # Osmium has several kinds for a damaged file.
        raise file_error(path, _("is cut off, or is not a readable map ({detail})", detail=str(error)[:120])) from None
    return railway
