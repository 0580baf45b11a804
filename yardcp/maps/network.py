"""The railway as sections between switches, crossings and ends, and the ways in which a train can pass between them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise

from yardcp.maps.reading import Railway, Way
from yardcp.model.plane import Point, metres, offset

_SHARPEST_TURN = 45.0  # Degrees. Switches are drawn at far less, and their two legs at far more.


@dataclass(frozen=True)
class Section:
    """`ways` are those that it has a part of, the longest part first."""

    nodes: tuple[int, ...]
    points: tuple[Point, ...]
    length: float
    ways: tuple[Way, ...]


class Network:
    """A *run* is a section in one direction: twice its index, plus 1 if against the order of its nodes.

    `onward` has the runs that can follow each. `crossings` are the nodes where two trains could meet on no section.
    """

    def __init__(self, railway: Railway) -> None:
        self._railway, self._way_of = railway, dict[tuple[int, int], Way]()
        self._neighbours: dict[int, list[int]] = defaultdict(list)
        for way in sorted(railway.ways):
            for one, other in pairwise(way.nodes):
                if one != other and (one, other) not in self._way_of:
                    self._way_of[one, other] = self._way_of[other, one] = way
                    self._neighbours[one].append(other)
                    self._neighbours[other].append(one)
        self.sections = list(self._cut_into_sections())
        leaving: dict[int, list[int]] = defaultdict(list)
        for run in range(2 * len(self.sections)):
            leaving[self.nodes(run)[0]].append(run)
        self.onward: list[list[int]] = [[] for _ in range(2 * len(self.sections))]
        self.crossings: set[int] = set()
        for node, runs in leaving.items():
            passages = self._passages(node, runs)
            for one, other in passages:
                self.onward[one ^ 1].append(other)
                self.onward[other ^ 1].append(one)
            if any(set(one).isdisjoint(other) for one, other in combinations(passages, 2)):
                self.crossings.add(node)
        self.switches = sum(len(runs) > 2 for runs in leaving.values()) - len(self.crossings - railway.switches)
        self.diamonds = len(self.crossings - railway.switches)

    def nodes(self, run: int) -> tuple[int, ...]:
        return self.sections[run >> 1].nodes[:: -1 if run & 1 else 1]

    def points(self, run: int) -> tuple[Point, ...]:
        return self.sections[run >> 1].points[:: -1 if run & 1 else 1]

    def end(self, run: int) -> int:
        return self.sections[run >> 1].nodes[0 if run & 1 else -1]

    def longest_sections(self) -> dict[int, int]:
        """By way id, the longest section that has a part of it."""
        by_length = sorted(range(len(self.sections)), key=lambda index: self.sections[index].length)
        return {way.id: index for index in by_length for way in self.sections[index].ways}

    def _turn(self, before: int, node: int, after: int) -> float:
        here = self._railway.points[node]
        (back_x, back_y), (on_x, on_y) = (offset(here, self._railway.points[other]) for other in (before, after))
        if not (back_x or back_y) or not (on_x or on_y):
            return 0.0  # Two nodes in one spot.
        return abs(math.degrees(math.atan2(back_x * on_y - back_y * on_x, -back_x * on_x - back_y * on_y)))

    def _is_plain(self, node: int) -> bool:
        around = self._neighbours[node]
        return len(around) == 2 and self._turn(around[0], node, around[1]) < _SHARPEST_TURN

    def _cut_into_sections(self) -> Iterator[Section]:
        unused = set(self._way_of)
        for start in sorted(self._neighbours, key=self._is_plain):  # A bare loop is cut anywhere, last of all.
            for second in self._neighbours[start]:
                if (start, second) in unused:
                    nodes = [start, second]
                    while nodes[-1] != start and self._is_plain(nodes[-1]):
                        nodes.append(next(node for node in self._neighbours[nodes[-1]] if node != nodes[-2]))
                    unused -= {*pairwise(nodes), *pairwise(reversed(nodes))}
                    yield self._section(nodes)

    def _section(self, nodes: list[int]) -> Section:
        points, parts = self._railway.points, Counter[Way]()
        for one, other in pairwise(nodes):
            parts[self._way_of[one, other]] += round(1000 * metres((points[one], points[other])))
        return Section(
            tuple(nodes),
            tuple(points[node] for node in nodes),
            parts.total() / 1000,
            tuple(way for way, _ in parts.most_common()),
        )

    def _passages(self, node: int, leaving: list[int]) -> list[tuple[int, int]]:
        """Pairs of runs that leave the node and are in line. Where four meet with no switch, only straight on."""
        turns = {
            (one, other): self._turn(self.nodes(one)[1], node, self.nodes(other)[1])
            for one, other in combinations(leaving, 2)
        }
        pairs = [pair for pair, turn in turns.items() if turn < _SHARPEST_TURN]
        if len(leaving) == 4 and node not in self._railway.switches:
            apart = [(one, other) for one, other in combinations(pairs, 2) if set(one).isdisjoint(other)]
            return list(min(apart, key=lambda two: turns[two[0]] + turns[two[1]], default=pairs))
        return pairs
