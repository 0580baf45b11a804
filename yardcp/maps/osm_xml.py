"""OSM XML, with what editors and Overpass add to it. Osmium would drop their deletions and remarks unseen."""

import codecs
import math
from array import array
from xml.parsers import expat

import numpy as np

from yardcp.maps.railway import Railway, point_at
from yardcp.model.language import _


class _Reader:
    """Most nodes are no part of a railway, and only the ways can tell, so all are kept compactly until the end."""

    def __init__(self, encoding: str | None) -> None:
        self.railway, self.remarks = Railway(), list[str]()
        self.ids, self.places = array("q"), array("d")
        self.element, self.id, self.is_deleted = "", 0, False
        self.nodes, self.tags = list[int](), dict[str, str]()
        self.parser = expat.ParserCreate(encoding)
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start_root, self._end
        self.parser.EntityDeclHandler = self._refuse_entity

    def _refuse_entity(self, *_declaration: object) -> None:
        raise ValueError(_("it declares XML entities"))

    def _start_root(self, name: str, _attributes: dict[str, str]) -> None:
        if name != "osm":
            raise ValueError(f"<{name}>")
        self.parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "tag":
            self.tags[attributes.get("k", "")] = attributes.get("v", "")
        elif name == "nd" and self.element == "way":
            self.nodes.append(int(attributes["ref"]))
            if "lon" in attributes:
                self.railway.points[self.nodes[-1]] = point_at(attributes["lon"], attributes["lat"])
        elif name in ("node", "way"):
            self.element, self.id, self.nodes, self.tags = name, int(attributes["id"]), [], {}
            self.is_deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
            if name == "node" and (self.is_deleted or "lon" in attributes):
                self.ids.append(self.id)
                self.places.extend(
                    (math.nan, 0) if self.is_deleted else map(float, (attributes["lon"], attributes["lat"]))
                )
        elif name in ("remark", "error"):
            self.remarks.append("error: " * (name == "error"))
            self.parser.CharacterDataHandler = self.remarks.append

    def _end(self, name: str) -> None:
        if name == "node":
            self.railway.mark(self.id, self.tags)
        elif name == "way":
            self.railway.add_way(self.id, self.nodes, self.tags, is_deleted=self.is_deleted)
            self.element = ""
        elif name in ("remark", "error"):
            self.parser.CharacterDataHandler = None

    def place_nodes(self) -> None:
        needed = np.array([node for way in self.railway.ways.values() for node in way.nodes], dtype=np.int64)
        for index in np.flatnonzero(np.isin(np.asarray(self.ids), needed)).tolist():
            self.railway.has_nodes = True
            if math.isnan(self.places[2 * index]):
                self.railway.points.pop(self.ids[index], None)
            else:
                self.railway.points[self.ids[index]] = point_at(self.places[2 * index], self.places[2 * index + 1])


def read_xml(content: bytes) -> tuple[Railway, str]:
    """With the file's remarks. Raises ValueError, which says where it went wrong."""
    # PowerShell saves a download as UTF-16, and leaves its declaration as it was.
    reader = _Reader("UTF-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else None)
    try:
        reader.parser.Parse(content.lstrip(), True)
        reader.place_nodes()
    except expat.ExpatError as error:
        raise ValueError(str(error)) from None
    except (LookupError, ValueError, OverflowError) as error:
        cause = _("{name} is missing", name=error) if isinstance(error, KeyError) else error
        raise ValueError(_("line {line}: {cause}", line=reader.parser.CurrentLineNumber, cause=cause)) from None
    return reader.railway, "".join(reader.remarks)
