"""What a map says about track, whatever its format: which ways count, and why the others do not."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from yardcp.model.plane import Point

CREDIT = "© OpenStreetMap contributors, ODbL"
NAME_TAGS = ("railway:track_ref", "ref", "name")

_TRACKS = ("rail", "narrow_gauge")
_OUT_OF_USE = ("disused", "abandoned", "razed", "dismantled", "demolished", "removed", "construction", "proposed")
_OTHER_KINDS = ("tram", "light_rail", "subway", "monorail", "funicular", "miniature", "preserved", "turntable")
_SAME_GAUGE = {"standard": "1435", "1524": "1520"}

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
        elif kind in _TRACKS or reason:
            stated = re.findall(r"\d{3,4}|standard", tags.get("gauge", "").replace(".", "").lower())
            gauges = frozenset(_SAME_GAUGE.get(gauge, gauge) for gauge in stated)
            names = tuple(tags.get(tag, "") for tag in NAME_TAGS)
            self.ways[way_id] = Way(way_id, tuple(nodes), kind, names, gauges, "deleted" if is_deleted else reason)
        else:
            self.ways.pop(way_id, None)

    def mark(self, node: int, tags: Mapping[str, str]) -> None:
        if "railway" in tags:
            self.marks[node] = tags["railway"]

    def track(self) -> list[Way]:
        return sorted(way for way in self.ways.values() if way.left_out is None)

    def missing_node(self, way: Way) -> int | None:
        return next((node for node in way.nodes if node not in self.points), None)


def _why_not_track(tags: Mapping[str, str]) -> Reason | None:
    kind = tags.get("railway", "")
    if kind in _TRACKS:
        is_marked = any(tags.get(word, "no") in ("yes", kind) for word in _OUT_OF_USE)
        return "out-of-use" if is_marked or any(tags.get(f"{word}:railway") == kind for word in _OUT_OF_USE) else None
    if kind in _OUT_OF_USE or (not kind and tags.get("disused:railway") in _TRACKS):
        return "out-of-use"
    return "other-kind" if kind in _OTHER_KINDS else None


def point_at(longitude: float | str, latitude: float | str) -> Point:
    east, north = float(longitude), float(latitude)
    if not (-180 <= east <= 180 and -90 <= north <= 90):
        raise ValueError(f"{longitude}, {latitude}")
    return east, north
