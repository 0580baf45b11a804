"""The track as a graph of nodes, and the ways in which a train can pass through each."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, combinations, pairwise
from statistics import fmean

from yardcp.maps.railway import TRACKS, Railway, Way
from yardcp.model.plane import Point, offset

_SHARPEST_TURN = 45.0  # Degrees. Switches are drawn at far less, and their two legs at far more.
_STRAIGHT_ON = 5.0  # Degrees. Tracks cross at more.
SIGHT = 10.0  # Metres over which a direction is judged.
SLIVER = 3.0  # Metres. A step this short may point anywhere.
_SAME_SPOT = 0.5  # Metres.

Edge = tuple[int, int]


def _turn(one: float, other: float) -> float:
    """In passing between two arms that leave a node in these directions."""
    return abs((one - other) % 360 - 180)


class Layout:
    """An *arm* of a node is named by the neighbour that it leads to. `way_of` and `gauges` have each edge both ways.

    Junctions that lie in one spot are one node, to which `merged` leads.
    """

    def __init__(self, railway: Railway) -> None:
        self.railway, self.points, self.marks = railway, railway.points, dict(railway.marks)
        self.merged: dict[int, int] = {}
        self._connect()
        self._merge_slivers()
        if self.merged:
            self._connect()
        # Track that is left out still shows a diamond for what it is.
        self.unused_arms: dict[int, set[int]] = defaultdict(set)
        self.unused_junctions = {
            node for way in railway.ways.values() if way.left_out and way.kind in TRACKS for node in way.nodes
        }
        for way in railway.ways.values():
            if way.kind == "turntable" and way.nodes[:1] == way.nodes[-1:] and way.left_out != "deleted":
                self._mark_inside(way)
            if way.left_out not in (None, "deleted") and way.kind != "proposed":
                self._note_unused(way)
            elif way.left_out is None:
                self._note_cut_off(way)
        self.kinks = self._find_kinks()

    def edges(self, way: Way) -> Iterator[Edge]:
        """But for those with a node that the map lacks."""
        for one, other in pairwise(self.merged.get(node, node) for node in way.nodes):
            if one != other and one in self.points and other in self.points:
                yield one, other

    def _connect(self) -> None:
        self.way_of, self.gauges, self.length = dict[Edge, Way](), dict[Edge, frozenset[str]](), dict[Edge, float]()
        self.arms: dict[int, list[int]] = defaultdict(list)
        track, unstated = self.railway.track(), dict[str, frozenset[str]]()
        for way in track:  # One that states no gauge may have any that its kind has on this map.
            unstated[way.kind] = unstated.get(way.kind, frozenset([way.kind])) | way.gauges
        for way in track:
            gauges = way.gauges or unstated[way.kind]
            for one, other in self.edges(way):
                if (one, other) in self.way_of:
                    self.gauges[one, other] = self.gauges[other, one] = gauges | self.gauges[one, other]
                    continue
                self.way_of[one, other] = self.way_of[other, one] = way
                self.gauges[one, other] = self.gauges[other, one] = gauges
                metres = math.hypot(*offset(self.points[one], self.points[other]))
                self.length[one, other] = self.length[other, one] = metres
                self.arms[one].append(other)
                self.arms[other].append(one)

    def _walk(self, node: int, arm: int, metres: float) -> tuple[list[int], float]:
        """The nodes along an arm, up to a junction, an end, or the first past so many metres; and how far that is."""
        nodes, gone = [node, arm], self.length[node, arm]
        while gone < metres and len(self.arms[nodes[-1]]) == 2 and nodes[-1] != node:
            one, other = self.arms[nodes[-1]]
            nodes.append(other if one == nodes[-2] else one)
            gone += self.length[nodes[-2], nodes[-1]]
        return nodes, gone

    def _one_spot_within(self, nodes: list[int]) -> float:
        """In metres, for the nodes along an arm of a junction."""
        marks = [self.railway.marks[node] for node in nodes if node in self.railway.marks]
        if "buffer_stop" in marks:
            return 0.0
        if len(self.arms[nodes[0]]) == len(self.arms[nodes[-1]]) == 3:
            if set(marks) <= {"switch"}:
                return SLIVER
            if marks == ["railway_crossing"]:  # The other is the untagged half of the diamond.
                return SIGHT
        return _SAME_SPOT

    def _merge_slivers(self) -> None:
        clusters: dict[int, set[int]] = {}
        for node in [node for node, arms in self.arms.items() if len(arms) > 2]:
            for arm in self.arms[node]:
                nodes, gone = self._walk(node, arm, SIGHT)
                if gone < self._one_spot_within(nodes):
                    if gone >= _SAME_SPOT:  # Two switches toe to toe are no diamond.
                        self.marks.setdefault(node, "switch")
                    cluster = set(nodes).union(*(clusters.get(one, ()) for one in nodes))
                    clusters |= dict.fromkeys(cluster, cluster)
        for cluster in {min(cluster): cluster for cluster in clusters.values()}.values():
            junctions = sorted(node for node in cluster if len(self.arms[node]) > 2)
            marks = {self.marks.get(node) for node in cluster}
            self.merged |= dict.fromkeys(cluster, junctions[0])
            for mark in ("switch", "railway_crossing", "turntable"):
                if mark in marks:
                    self.marks[junctions[0]] = mark

    def _note_unused(self, way: Way) -> None:
        """Its arms are named by the first node that is far enough away to give a direction."""
        nodes = [self.merged.get(node, node) for node in way.nodes if node in self.points]
        for place, node in enumerate(nodes):
            for onward in (nodes[place + 1 :], nodes[:place][::-1]) if node in self.arms else ():
                here = self.points[node]
                arm = next((one for one in onward if math.hypot(*offset(here, self.points[one])) >= _SAME_SPOT), None)
                if arm is not None and (node, onward[0]) not in self.way_of and arm not in self.arms[node]:
                    self.unused_arms[node].add(arm)

    def _note_cut_off(self, way: Way) -> None:
        """Three arms and one that is missing are most likely a diamond."""
        for edge in pairwise(way.nodes):
            for node, other in (edge, edge[::-1]):
                if other not in self.points and len(self.arms.get(node, ())) == 3:
                    self.marks.setdefault(node, "railway_crossing")

    def _mark_inside(self, turntable: Way) -> None:
        """Of one that is drawn as its pit."""
        rim = [self.points[node] for node in turntable.nodes[1:] if node in self.points]
        if len(rim) > 2:
            centre = fmean(x for x, _y in rim), fmean(y for _x, y in rim)
            radius = min(math.hypot(*offset(centre, point)) for point in rim)
            for node, arms in self.arms.items():
                if len(arms) > 1 and math.hypot(*offset(centre, self.points[node])) < radius:
                    self.marks[node] = "turntable"

    def _direction(self, nodes: list[int], gone: float) -> float:
        """Towards the spot that is `SIGHT` metres along the nodes, or towards their end."""
        (x, y), (last_x, last_y) = self.points[nodes[-1]], self.points[nodes[-2]]
        back = (gone - SIGHT) / self.length[nodes[-2], nodes[-1]] if gone > SIGHT else 0.0
        return self._bearing(nodes[0], (x + (last_x - x) * back, y + (last_y - y) * back))

    def _bearing(self, node: int, point: Point) -> float:
        return math.degrees(math.atan2(*offset(self.points[node], point)))

    def _find_kinks(self) -> set[int]:
        """Where a plain line bends too sharply. The nodes beside a bend see it too, so only one counts.

        That is where two ways meet, if they do, and otherwise the sharpest.
        """
        sharp = {}
        for node, arms in self.arms.items():
            if len(arms) == 2:
                back, ahead = self._walk(node, arms[0], SIGHT), self._walk(node, arms[1], SIGHT)
                turn = _turn(self._direction(*back), self._direction(*ahead))
                if turn >= _SHARPEST_TURN and min(back[1], ahead[1]) >= SLIVER:
                    is_joint = self.way_of[node, arms[0]] is not self.way_of[node, arms[1]]
                    sharp[node] = (is_joint, turn, node), back[0][1:-1] + ahead[0][1:-1]
        return {
            node
            for node, (rank, near) in sharp.items()
            if all(sharp[other][0] <= rank for other in near if other in sharp)
        }

    def is_plain(self, node: int) -> bool:
        """Whether a line just goes on here."""
        if len(self.arms[node]) != 2 or node in self.kinks:
            return False
        return not self._may_bar(node) or bool(self.passages(node))

    def _may_bar(self, node: int) -> bool:
        """For a node with two arms. A line that was drawn as one way goes on, whatever crosses it."""
        one, other = self.arms[node]
        if self.marks.get(node) in ("buffer_stop", "turntable"):
            return True
        is_crossed = node in self.unused_arms or self.marks.get(node) == "railway_crossing"
        return is_crossed and self.way_of[node, one] is not self.way_of[node, other]

    def passages(self, node: int) -> list[Edge]:
        """The pairs of arms between which a train can pass."""
        arms, mark = self.arms[node], self.marks.get(node)
        if mark == "buffer_stop" or node in self.kinks:
            return []
        if len(arms) == 2 and not self._may_bar(node):
            return [(arms[0], arms[1])]
        directions = {arm: self._direction(*self._walk(node, arm, SIGHT)) for arm in arms}
        directions |= {arm: self._bearing(node, self.points[arm]) for arm in self.unused_arms.get(node, ())}
        turns = {(one, other): _turn(directions[one], directions[other]) for one, other in combinations(directions, 2)}
        pairs = [pair for pair in combinations(arms, 2) if turns[pair] < _SHARPEST_TURN]
        return pairs if mark == "switch" else _without_turning(pairs, turns, arms, mark)

    def stretch_length(self, edge: Edge) -> float:
        """Of the line through an edge, from one switch to the next, whether those are in use or not."""
        length, seen = self.length[edge], set(edge)
        for before, node in (edge, edge[::-1]):
            while len(self.arms[node]) == 2 and node not in self.kinks and node not in self.unused_junctions:
                before, node = node, next(arm for arm in self.arms[node] if arm != before)
                if node in seen:
                    break
                seen.add(node)
                length += self.length[before, node]
        return length


def _without_turning(pairs: list[Edge], turns: dict[Edge, float], arms: list[int], mark: str | None) -> list[Edge]:
    """Straight on only, if the node is marked as a crossing or its arms pair off like one.

    `turns` has the arms that are out of use too.
    """
    has_lost_an_arm = len(arms) == 3 and len(set(chain(*turns))) == 4
    gentle = [pair for pair in turns if turns[pair] < _SHARPEST_TURN] if has_lost_an_arm else pairs
    apart = [(one, other) for one, other in combinations(gentle, 2) if set(one).isdisjoint(other)]
    if (len(arms) == 4 or has_lost_an_arm) and apart and mark != "turntable":
        # Plain sums would tie where both tracks bend the same way.
        straightest = min(apart, key=lambda two: turns[two[0]] ** 2 + turns[two[1]] ** 2)
        return [pair for pair in straightest if pair in pairs]
    if len(arms) == 3 and mark == "railway_crossing":
        return sorted(pairs, key=turns.__getitem__)[:1]
    straight: list[Edge] = []
    for pair in sorted(turns, key=lambda pair: (pair not in pairs, turns[pair])):
        if turns[pair] < _STRAIGHT_ON and all(set(pair).isdisjoint(other) for other in straight):
            straight.append(pair)
    is_crossing = mark in ("railway_crossing", "turntable") or set(arms) <= set(chain(*straight))
    return [pair for pair in straight if pair in pairs] if is_crossing else pairs
