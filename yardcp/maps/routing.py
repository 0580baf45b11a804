"""A few quick routes between two sections. Paths are never listed: each route is one shortest-path search."""

import heapq
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from yardcp.maps.network import Network
from yardcp.model import limits

_DISLIKE = 0.6  # Added share of a section's time for each route found that has it.
_SEARCHES_PER_ROUTE = 3
_SLOWEST = 2.0  # Times the quickest. A slower route would seldom be taken, and makes every solve larger.
_MOST_WAYS_CLEAR = 6
_MOST_TRIES_CLEAR = 300
_LABELS_PER_RUN = 3  # The quickest way to a run may have used a section that the rest needs.


class Move(NamedTuple):
    """One run or, to reverse, the runs that the batch draws over."""

    runs: tuple[int, ...]
    reverses: bool


Path = tuple[Move, ...]


@dataclass(frozen=True)
class Train:
    """Metres, metres a second, and seconds."""

    length: int
    speed: float
    turn_time: int
    reversals: int


class Router:
    """No route runs through a dumper, or has a section twice."""

    def __init__(self, network: Network, train: Train, dumpers: Collection[int]) -> None:
        self.network, self.train, self.dumpers = network, train, dumpers
        self._ways_clear, self._outlook = cache(self._find_ways_clear), cache(self._find_outlook)

    def seconds(self, move: Move) -> float:
        if move.reverses:
            return self.train.length / self.train.speed + self.train.turn_time
        return self.network.sections[move.runs[0] >> 1].length / self.train.speed

    def routes(self, parking: int, dumper: int, most: int) -> list[Path]:
        """The one with fewest reversals first; then the quickest, each keeping off those before as far as is cheap."""
        if (first := self._search(parking, dumper, Counter(), fewest_reversals=True)) is None:
            return []
        found, used, path = {first: sum(map(self.seconds, first[:-1]))}, Counter[int](), first
        for attempt in range(_SEARCHES_PER_ROUTE * most):
            if len(found) == most:
                break
            used.update(run >> 1 for move in path for run in move.runs if attempt)
            path = self._search(parking, dumper, used, fewest_reversals=False) or path
            if (seconds := sum(map(self.seconds, path[:-1]))) <= _SLOWEST * min(found.values()):
                found.setdefault(path, seconds)
        return list(found)

    def _find_ways_clear(self, run: int) -> list[tuple[int, ...]]:
        """Runs from this one on that have room for the whole batch, with as few sections as can be."""
        sections, found = self.network.sections, list[tuple[int, ...]]()
        pending: list[tuple[float, tuple[int, ...]]] = [(-sections[run >> 1].length, (run,))]
        for _ in range(_MOST_TRIES_CLEAR):
            if not pending or len(found) == _MOST_WAYS_CLEAR:
                break
            room, runs = heapq.heappop(pending)
            if -room >= self.train.length:
                found.append(runs)
                continue
            for later in self.network.onward[runs[-1]]:
                if all(later >> 1 != other >> 1 for other in runs):
                    # The longest goes on first, so that a thicket of short sections cannot use up the tries.
                    heapq.heappush(pending, (room - sections[later >> 1].length, (*runs, later)))
        return sorted(found, key=lambda runs: (any(run >> 1 in self.dumpers for run in runs), len(runs)))

    def _can_turn_on(self, run: int) -> bool:
        return len(self.network.onward[run ^ 1]) > 1 and bool(self._ways_clear(run))

    def _find_outlook(self, dumper: int, fewest_reversals: bool) -> dict[tuple[int, bool], tuple[int, float]]:
        """By the start of a move, the least reversals and time to go after it, if sections could be used twice."""
        least: dict[tuple[int, bool], tuple[int, float]] = {}
        pending = [(0, 0.0, run, False) for run in (2 * dumper, 2 * dumper + 1)]
        while pending:
            turns, seconds, run, reverses = heapq.heappop(pending)
            if (run, reverses) in least:
                continue
            least[run, reverses] = turns, seconds
            if run >> 1 != dumper:
                turns, seconds = turns + (reverses and fewest_reversals), seconds + self.seconds(Move((run,), reverses))
            for back in self.network.onward[run ^ 1] if turns <= self.train.reversals else ():
                heapq.heappush(pending, (turns, seconds, back ^ 1, False))
                if self.train.reversals and self._can_turn_on(back):
                    heapq.heappush(pending, (turns, seconds, back, True))
        return least

    def _moves(
        self, last: Move, taken: frozenset[int], may_reverse: bool, goal: int, used: Counter[int]
    ) -> Iterator[Move]:
        for run in self.network.onward[last.runs[0] ^ last.reverses]:
            if run >> 1 in taken:
                continue
            if run >> 1 == goal or run >> 1 not in self.dumpers:
                yield Move((run,), False)
            if may_reverse and self._can_turn_on(run):
                clear = [
                    runs for runs in self._ways_clear(run) if all(r >> 1 not in taken and r >> 1 != goal for r in runs)
                ]
                yield from (
                    Move(runs, True) for runs in sorted(clear, key=lambda runs: sum(used[r >> 1] for r in runs))[:1]
                )

    def _search(self, parking: int, dumper: int, used: Counter[int], *, fewest_reversals: bool) -> Path | None:
        outlook, reached = self._outlook(dumper, fewest_reversals), Counter[tuple[int, bool, int]]()
        pending: list[tuple[int, float, float, int, Path, frozenset[int]]] = []

        def push(path: Path, taken: frozenset[int], seconds: float, reversals: int) -> None:
            if to_go := outlook.get((path[-1].runs[0], path[-1].reverses)):
                heapq.heappush(
                    pending,
                    ((reversals + to_go[0]) * fewest_reversals, seconds + to_go[1], seconds, reversals, path, taken),
                )

        for run in (2 * parking, 2 * parking + 1):
            push((Move((run,), False),), frozenset([parking]), 0.0, 0)
        while pending:
            _, _, seconds, reversals, path, taken = heapq.heappop(pending)
            last = path[-1]
            if last.runs[0] >> 1 == dumper:
                return path
            reached[key := (last.runs[0], last.reverses, reversals)] += 1
            if reached[key] > _LABELS_PER_RUN or len(path) == limits.ROUTE_STEPS:
                continue
            for move in self._moves(last, taken, reversals < self.train.reversals, dumper, used):
                sections = [run >> 1 for run in move.runs]
                more = (
                    0
                    if sections[0] == dumper
                    else self.seconds(move) * (1 + _DISLIKE * max(used[one] for one in sections))
                )
                push((*path, move), taken.union(sections), seconds + more, reversals + move.reverses)
        return None
