"""The railway as sections between switches, crossings and ends, and the ways in which a train can pass between them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from yardcp.maps.layout import Edge, Layout
from yardcp.maps.railway import Way
from yardcp.model.plane import Point


@dataclass(frozen=True)
class Section:
    """`ways` are those that it has a part of, the longest part first. A train of any of its `gauges` can run it all."""

    nodes: tuple[int, ...]
    points: tuple[Point, ...]
    length: float
    ways: tuple[Way, ...]
    gauges: frozenset[str]


class Piece(NamedTuple):
    """The part of a way that is in one section."""

    section: int
    nodes: tuple[int, ...]


class Network:
    """A *run* is a section in one direction: twice its index, plus 1 if against the order of its nodes.

    `onward` has the runs that can follow each. `crossings` are the nodes where two trains could meet on no section.
    `sections` are longest first, and end at the nodes in `cuts` too.
    """

    def __init__(self, layout: Layout, cuts: Collection[int] = ()) -> None:
        self.layout = layout
        sections = (self._section(part) for line in self._lines(cuts) for part in self._of_one_gauge(line))
        # Ties between routes then go by the track itself, and not by how the map numbers it.
        self.sections = sorted(sections, key=lambda section: -section.length)
        leaving: dict[int, dict[int, int]] = defaultdict(dict)
        for run in range(2 * len(self.sections)):
            node, arm = self.nodes(run)[:2]
            leaving[node][arm] = run
        self.onward: list[list[int]] = [[] for _ in range(2 * len(self.sections))]
        self.crossings: set[int] = set()
        for node, runs in leaving.items():
            passages = sorted(sorted((runs[one], runs[other])) for one, other in layout.passages(node))
            for one, other in passages:
                self.onward[one ^ 1].append(other)
                self.onward[other ^ 1].append(one)
            if any(set(one).isdisjoint(other) for one, other in combinations(passages, 2)):
                self.crossings.add(node)
        self.diamonds = sum(layout.marks.get(node) != "switch" for node in self.crossings)
        self.switches = sum(len(runs) > 2 for runs in leaving.values()) - self.diamonds

    def nodes(self, run: int) -> tuple[int, ...]:
        return self.sections[run >> 1].nodes[:: -1 if run & 1 else 1]

    def points(self, run: int) -> tuple[Point, ...]:
        return self.sections[run >> 1].points[:: -1 if run & 1 else 1]

    def end(self, run: int) -> int:
        return self.sections[run >> 1].nodes[0 if run & 1 else -1]

    @cached_property
    def section_of(self) -> dict[Edge, int]:
        return {
            edge: index
            for index, section in enumerate(self.sections)
            for one, other in pairwise(section.nodes)
            for edge in ((one, other), (other, one))
        }

    def pieces(self, way: Way) -> list[Piece]:
        """In the way's own order."""
        grouped = ((section, list(edges)) for section, edges in groupby(self.layout.edges(way), self.section_of.get))
        return [Piece(section or 0, (edges[0][0], *(node for _before, node in edges))) for section, edges in grouped]

    def _lines(self, cuts: Collection[int]) -> Iterator[list[int]]:
        arms, unused = self.layout.arms, set(self.layout.way_of)
        plain = {node for node in arms if node not in cuts and self.layout.is_plain(node)}
        for start in sorted(arms, key=plain.__contains__):  # A bare loop is cut anywhere, last of all.
            for second in arms[start]:
                if (start, second) in unused:
                    nodes = [start, second]
                    while nodes[-1] != start and nodes[-1] in plain:
                        nodes.append(next(node for node in arms[nodes[-1]] if node != nodes[-2]))
                    unused -= {*pairwise(nodes), *pairwise(reversed(nodes))}
                    yield nodes

    def _gauges(self, nodes: list[int]) -> frozenset[str]:
        return frozenset.intersection(*{self.layout.gauges[edge] for edge in pairwise(nodes)})

    def _of_one_gauge(self, line: list[int]) -> Iterator[list[int]]:
        """A line that no train can run whole is cut wherever its gauge changes."""
        if self._gauges(line):
            yield line
            return
        for _gauges, edges in groupby(pairwise(line), self.layout.gauges.get):
            first, *rest = edges
            yield [*first, *(node for _before, node in rest)]

    def _section(self, nodes: list[int]) -> Section:
        layout, parts = self.layout, Counter[int]()
        for edge in pairwise(nodes):
            parts[layout.way_of[edge].id] += round(1000 * layout.length[edge])
        return Section(
            tuple(nodes),
            tuple(layout.points[node] for node in nodes),
            parts.total() / 1000,
            tuple(layout.railway.ways[way] for way, _length in parts.most_common()),
            self._gauges(nodes),
        )
