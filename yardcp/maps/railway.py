"""What a map says about track, whatever its format: which ways count, and why the others do not."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from yardcp.model.plane import Point

CREDIT = "© OpenStreetMap contributors, ODbL"
NAME_TAGS = ("railway:track_ref", "ref", "name")

TRACKS = ("rail", "narrow_gauge")
_OUT_OF_USE = ("disused", "abandoned", "razed", "dismantled", "demolished", "removed", "construction", "proposed")
_OTHER_KINDS = ("tram", "light_rail", "subway", "monorail", "funicular", "miniature", "preserved", "turntable")
RAILWAY_KEYS = ("railway", *(f"{word}:railway" for word in _OUT_OF_USE))
_OUT_OF_USE_KEYS = {key for word in _OUT_OF_USE for key in (word, f"{word}:railway", f"railway:{word}")}
_SAME_GAUGE = {"standard": "1435", "metre": "1000", "meter": "1000", "1524": "1520"}

Reason = Literal["deleted", "out-of-use", "other-kind", "outside"]


class Way(NamedTuple):
    """`kind` is its `railway` tag, and `names` its values of `NAME_TAGS`, or empty. `gauges` are those it states."""

    id: int
    nodes: tuple[int, ...]
    kind: str
    names: tuple[str, ...]
    gauges: frozenset[str]
    left_out: Reason | None


@dataclass
class Railway:
    """`marks` has the nodes' `railway` tags. Of an element that is given twice, the later counts."""

    ways: dict[int, Way] = field(default_factory=dict)
    points: dict[int, Point] = field(default_factory=dict)
    marks: dict[int, str] = field(default_factory=dict)
    has_nodes: bool = False

    def add_way(self, way_id: int, nodes: Iterable[int], tags: Mapping[str, str], *, is_deleted: bool = False) -> None:
        kind, reason = tags.get("railway", ""), _why_not_track(tags)
        if is_deleted and way_id in self.ways:  # The record of a deletion may have no tags.
            self.ways[way_id] = self.ways[way_id]._replace(left_out="deleted")
        elif kind in TRACKS or reason:
            gauges = _gauges_in(tags.get("gauge", "").strip().lower())
            names = tuple(tags.get(tag, "") for tag in NAME_TAGS)
            self.ways[way_id] = Way(way_id, tuple(nodes), kind, names, gauges, "deleted" if is_deleted else reason)
        elif tags:  # Overpass repeats a way without its tags.
            self.ways.pop(way_id, None)

    def mark(self, node: int, tags: Mapping[str, str]) -> None:
        if "railway" in tags:
            self.marks[node] = tags["railway"]

    def track(self) -> list[Way]:
        return sorted(way for way in self.ways.values() if way.left_out is None)

    def missing_node(self, way: Way) -> int | None:
        return next((node for node in way.nodes if node not in self.points), None)


def _gauges_in(text: str) -> frozenset[str]:
    """In millimetres. One that cannot be read is like no other."""
    found = re.findall(r"\d{3,4}|\d[.,]\d{1,3}(?!\d)|standard|metre|meter", text)
    numbers = (re.sub("[.,]", "", one).ljust(4, "0").lstrip("0") if one[1] in ".," else one for one in found)
    gauges = frozenset(_SAME_GAUGE.get(gauge, gauge) for gauge in numbers)
    return gauges or frozenset([text]) - {"", "unknown", "yes"}


def _why_not_track(tags: Mapping[str, str]) -> Reason | None:
    kind = tags.get("railway", "")
    if kind in TRACKS:
        is_marked = any(tags[key].lower() in ("yes", "true", kind) for key in _OUT_OF_USE_KEYS.intersection(tags))
        states = {tags.get(key) for key in ("operational_status", "usage", "service")}
        return "out-of-use" if is_marked or states & {"closed", *_OUT_OF_USE} else None
    if kind in _OUT_OF_USE or (not kind and any(tags.get(key) in TRACKS for key in RAILWAY_KEYS)):
        return "out-of-use"
    return "other-kind" if kind in _OTHER_KINDS else None


def point_at(longitude: float | str, latitude: float | str) -> Point:
    east, north = float(longitude), float(latitude)
    if not (-180 <= east <= 180 and -90 <= north <= 90):
        raise ValueError(f"{longitude}, {latitude}")
    return east, north
