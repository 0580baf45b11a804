"""Maps drawn in metres, and written in each format."""

import bz2
import gzip
import json
import math
from dataclasses import dataclass, field
from xml.etree import ElementTree

import osmium

from yardcp.model.plane import offset

FORMATS = ("osm", "osm.gz", "osm.bz2", "osm.pbf", "json")


@dataclass
class Drawing:
    """`nodes` are (east, north), and `ways` their nodes and tags."""

    nodes: dict
    ways: dict
    marks: dict = field(default_factory=dict)
    origin: tuple = (-40.25, -20.3)

    @classmethod
    def read(cls, path):
        def tags(element):
            gone = element.get("action") == "delete" or element.get("visible") == "false"
            return {tag.get("k"): tag.get("v") for tag in element.iter("tag")} | ({"gone": "yes"} if gone else {})

        root = ElementTree.parse(path).getroot()
        placed = [one for one in root.iter() if one.get("lon")]
        return cls(
            {
                int(n.get("id") or n.get("ref")): offset(cls.origin, (float(n.get("lon")), float(n.get("lat"))))
                for n in placed
            },
            {int(w.get("id")): ([int(n.get("ref")) for n in w.iter("nd")], tags(w)) for w in root.iter("way")},
            {int(node.get("id")): tags(node)["railway"] for node in root.iter("node") if tags(node)},
        )

    def elements(self):
        for node, (east, north) in self.nodes.items():
            lon = self.origin[0] + east / 111_195 / math.cos(math.radians(self.origin[1]))
            place = {"lon": round(lon, 7), "lat": round(self.origin[1] + north / 111_195, 7)}
            yield {
                "type": "node",
                "id": node,
                "tags": {"railway": self.marks[node]} if node in self.marks else {},
            } | place
        for way, (nodes, tags) in self.ways.items():
            own = {"type": "way", "id": way, "nodes": nodes, "tags": {"railway": "rail"} | tags}
            yield own | ({"visible": False} if "gone" in tags else {})

    def xml(self):
        root = ElementTree.Element("osm", version="0.6")
        for one in self.elements():
            facts = {key: str(one[key]).lower() for key in ("id", "lon", "lat", "visible") if key in one}
            element = ElementTree.SubElement(root, one["type"], facts)
            for node in one.get("nodes", ()):
                ElementTree.SubElement(element, "nd", ref=str(node))
            for key, value in one["tags"].items():
                ElementTree.SubElement(element, "tag", k=key, v=value)
        return ElementTree.tostring(root)

    def save(self, folder, kind="osm"):
        path = folder / f"map.{kind}"
        if kind == "osm.pbf":
            with osmium.SimpleWriter(osmium.io.File(str(path), "osh.pbf"), overwrite=True) as writer:
                for element in osmium.FileProcessor(osmium.io.FileBuffer(self.xml(), "osm")):
                    writer.add(element)
        elif kind == "json":
            path.write_text(json.dumps({"elements": list(self.elements())}))
        else:
            path.write_bytes({"osm.gz": gzip.compress, "osm.bz2": bz2.compress}.get(kind, bytes)(self.xml()))
        return path
