"""A map file as a railway: OSM XML, perhaps packed; PBF; or Overpass JSON."""

import bz2
import gzip
import math
import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from yardcp.files.disk import reason_of
from yardcp.files.json_text import read_json
from yardcp.maps.osm_xml import read_xml
from yardcp.maps.railway import RAILWAY_KEYS, TRACKS, Railway, point_at
from yardcp.model import limits
from yardcp.model.errors import InputError, file_error, quoted
from yardcp.model.language import _
from yardcp.model.plane import Point

_FAILURE = re.compile("error|timed out|fail|out of memory", re.IGNORECASE)


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    def has(self, point: Point) -> bool:
        return self.west <= point[0] <= self.east and self.south <= point[1] <= self.north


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
    """With a box, the track is the ways that have a node in it, whole."""
    suffix = path.suffix.lower()
    if suffix not in (".osm", ".xml", ".gz", ".bz2", ".pbf", ".json"):
        raise file_error(path, _("a map's name must end in .osm, .osm.gz, .osm.bz2, .osm.pbf or .json"))
    railway, remark = _from_overpass(path) if suffix == ".json" else _from_osm(path)
    if _FAILURE.search(remark):
        raise file_error(path, _("is cut off, since the query failed: {remark}", remark=quoted(remark.strip())))
    if not railway.track():
        raise file_error(path, _("has no railway: no way is tagged railway=rail or narrow_gauge, and in use"))
    if box:
        for way in railway.track():
            if not any(box.has(railway.points[node]) for node in way.nodes if node in railway.points):
                railway.ways[way.id] = way._replace(left_out="outside")
        if not railway.track():
            raise file_error(path, _("has no railway in the box; its order is west,south,east,north"))
    return railway


def _from_overpass(path: Path) -> tuple[Railway, str]:
    data, railway = read_json(path)[0], Railway()
    if not isinstance(data, dict) or not isinstance(data.get("elements"), list):
        raise file_error(path, _("is not Overpass JSON: it has no list of `elements`"))
    for index, element in enumerate(data["elements"]):
        try:
            _add_element(railway, element)
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
            raise file_error(
                path,
                _("this is no node or way as Overpass writes them ({detail})", detail=str(error)[:60]),
                f"elements[{index}]",
            ) from None
    return railway, str(data.get("remark", "")) + ("error: " + str(data["error"]) if data.get("error") else "")


def _add_element(railway: Railway, element: dict[str, Any]) -> None:
    tags = {key: str(value) for key, value in element.get("tags", {}).items()}
    is_deleted = element.get("action") == "delete" or element.get("visible") in (False, "false")
    if element["type"] == "node":
        node, railway.has_nodes = int(element["id"]), True
        railway.mark(node, tags)
        if is_deleted:
            railway.points.pop(node, None)
        elif "lon" in element:
            railway.points[node] = point_at(element["lon"], element["lat"])
    elif element["type"] == "way":
        nodes = [
            int(node) for node in (element["nodes"] if tags.get("railway") in TRACKS else element.get("nodes", ()))
        ]
        railway.add_way(int(element["id"]), nodes, tags, is_deleted=is_deleted)
        placed = zip(nodes, element.get("geometry", ()), strict=False)
        railway.points |= {node: point_at(at["lon"], at["lat"]) for node, at in placed if at}


def _from_osm(path: Path) -> tuple[Railway, str]:
    is_pbf, limit = path.suffix.lower() == ".pbf", limits.MAP_BYTES // 2**20
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > limits.MAP_BYTES:
                raise file_error(path, _("is larger than the limit of {limit} MiB", limit=limit))
            # By its content, since a browser may have unpacked it and kept its name.
            start = file.peek(3)
            unpack = gzip.open if start.startswith(b"\x1f\x8b") else bz2.open if start.startswith(b"BZh") else None
            content = (unpack(file) if unpack else file).read(limits.MAP_BYTES + 1)
    except InputError:
        raise
    except (EOFError, zlib.error) as error:
        raise _unreadable(path, error) from None
    except (OSError, ValueError) as error:
        raise file_error(path, _("cannot be read: {reason}", reason=reason_of(error))) from None
    if len(content) > limits.MAP_BYTES:
        raise file_error(path, _("unpacks to more than the limit of {limit} MiB", limit=limit))
    if not content:
        raise file_error(path, _("is empty"))
    try:
        return (_from_pbf(content), "") if is_pbf else read_xml(content)
    except Exception as error:  # Osmium has several kinds for a damaged file.
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: Exception) -> InputError:
    return file_error(path, _("is cut off, or is not a readable map ({detail})", detail=str(error)[:120]))


def _from_pbf(content: bytes) -> Railway:
    """From memory, since osmium cannot open a path with accents on Windows, and would fetch one like an address."""
    import osmium

    def elements(kind: Any, *filters: Any) -> Any:
        found = osmium.FileProcessor(osmium.io.FileBuffer(content, "pbf"), kind)
        for one in filters:
            found = found.with_filter(one)
        return found

    # Only tagged nodes are worth a visit from Python. Osmium keeps the others' places, and gives them to the ways.
    railway, store = Railway(has_nodes=True), osmium.index.create_map("flex_mem")
    placing = osmium.NodeLocationsForWays(store)
    placing.ignore_errors()
    for node in elements(osmium.osm.NODE, placing, osmium.filter.KeyFilter("railway")):
        railway.mark(node.id, {"railway": node.tags["railway"]})
    # In a file of history, the record that deletes or changes an element need not have its tags.
    has_history = elements(osmium.osm.NOTHING).header.has_multiple_object_versions
    wanted = [] if has_history else [osmium.filter.KeyFilter(*RAILWAY_KEYS)]
    for way in elements(osmium.osm.WAY, *wanted, placing):
        places = [(node.ref, node.location) for node in way.nodes]
        railway.add_way(way.id, (node for node, _at in places), dict(way.tags), is_deleted=way.deleted)
        railway.points |= {node: (at.lon, at.lat) for node, at in places if at.valid()}

    needed = {node for way in railway.ways.values() for node in way.nodes}
    unplaced = needed - railway.points.keys()
    if has_history or any(node < 0 for node in unplaced):  # Osmium keeps no place for a node that has only been drawn.
        for node in elements(osmium.osm.NODE):
            if node.id in needed and node.deleted:
                railway.points.pop(node.id, None)
            elif node.id in needed and node.location.valid():
                railway.points[node.id] = node.location.lon, node.location.lat
    for way in elements(osmium.osm.WAY, *wanted) if unplaced else ():  # Some files have the places in the ways.
        railway.points |= {node.ref: (node.lon, node.lat) for node in way.nodes if node.location.valid()}
    return railway
