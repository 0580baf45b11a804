"""A few quick routes between two sections. Paths are never listed: each route is one shortest-path search."""

import heapq
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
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

    @property
    def sections(self) -> list[int]:
        return [run >> 1 for run in self.runs]


Path = tuple[Move, ...]


@dataclass(frozen=True)
class Train:
    """Metres, metres a second, and seconds."""

    length: int
    speed: float
    turn_time: int
    reversals: int


class Router:
    """No route runs through a dumper, has a section twice, or changes gauge."""

    def __init__(self, network: Network, train: Train, dumpers: Collection[int]) -> None:
        self.network, self.train = network, train
        self._search_on = cache(lambda gauge: _Search(self, dumpers, gauge))

    def seconds(self, move: Move) -> float:
        if move.reverses:
            return self.train.length / self.train.speed + self.train.turn_time
        return self.network.sections[move.runs[0] >> 1].length / self.train.speed

    def routes(self, parking: int, dumper: int, most: int) -> list[Path]:
        gauges = self.network.sections[parking].gauges & self.network.sections[dumper].gauges
        by_gauge = [self._search_on(gauge).routes(parking, dumper, most) for gauge in sorted(gauges)]
        by_gauge = sorted(filter(None, by_gauge), key=lambda paths: self._merit(paths[0]))
        in_turn = (path for paths in zip_longest(*by_gauge) for path in paths if path)
        return list(dict.fromkeys(in_turn))[:most]

    def _merit(self, path: Path) -> tuple[int, float]:
        return sum(move.reverses for move in path), sum(map(self.seconds, path))


class _Search:
    """On the track of one gauge."""

    def __init__(self, router: Router, dumpers: Collection[int], gauge: str) -> None:
        self.sections, self.train, self.dumpers = router.network.sections, router.train, dumpers
        self.seconds = router.seconds
        self.onward = [
            [run for run in runs if gauge in self.sections[run >> 1].gauges] for runs in router.network.onward
        ]
        self._ways_clear, self._outlook = cache(self._find_ways_clear), cache(self._find_outlook)

    def routes(self, parking: int, dumper: int, most: int) -> list[Path]:
        """The one with fewest reversals first; then the quickest, each keeping off those before as far as is cheap."""
        if (first := self._search(parking, dumper, Counter(), fewest_reversals=True)) is None:
            return []
        found, used, path = {first: sum(map(self.seconds, first[:-1]))}, Counter[int](), first
        for attempt in range(_SEARCHES_PER_ROUTE * most):
            if len(found) == most:
                break
            used.update(section for move in path for section in move.sections if attempt)
            path = self._search(parking, dumper, used, fewest_reversals=False) or path
            if (seconds := sum(map(self.seconds, path[:-1]))) <= _SLOWEST * min(found.values()):
                found.setdefault(path, seconds)
        return list(found)

    def _find_ways_clear(self, run: int) -> dict[Move, frozenset[int]]:
        """Reversals from this run that have room for the whole batch, with their sections, as few as can be."""
        sections, found = self.sections, list[tuple[int, ...]]()
        pending: list[tuple[float, tuple[int, ...]]] = [(-sections[run >> 1].length, (run,))]
        for _ in range(_MOST_TRIES_CLEAR):
            if not pending or len(found) == _MOST_WAYS_CLEAR:
                break
            room, runs = heapq.heappop(pending)
            if -room >= self.train.length:
                found.append(runs)
                continue
            for later in self.onward[runs[-1]]:
                if all(later >> 1 != other >> 1 for other in runs):
                    # The longest goes on first, so that a thicket of short sections cannot use up the tries.
                    heapq.heappush(pending, (room - sections[later >> 1].length, (*runs, later)))
        found.sort(key=lambda runs: (any(run >> 1 in self.dumpers for run in runs), len(runs)))
        return {move: frozenset(move.sections) for move in (Move(runs, True) for runs in found)}

    def _can_turn_on(self, run: int) -> bool:
        return len(self.onward[run ^ 1]) > 1 and bool(self._ways_clear(run))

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
            for back in self.onward[run ^ 1] if turns <= self.train.reversals else ():
                heapq.heappush(pending, (turns, seconds, back ^ 1, False))
                if self.train.reversals and self._can_turn_on(back):
                    heapq.heappush(pending, (turns, seconds, back, True))
        return least

    def _best_reversal(self, run: int, taken: frozenset[int], goal: int, used: Counter[int]) -> Move | None:
        ways = self._ways_clear(run)
        clear = [move for move, own in ways.items() if goal not in own and own.isdisjoint(taken)]
        return min(clear, key=lambda move: sum(used[one] for one in used.keys() & ways[move]), default=None)

    def _search(self, parking: int, dumper: int, used: Counter[int], *, fewest_reversals: bool) -> Path | None:
        """Most reversals never leave the queue, so with nothing `used`, where one draws to is settled only then."""
        outlook, reached = self._outlook(dumper, fewest_reversals), Counter[tuple[int, bool, int]]()
        pending: list[tuple[int, float, float, int, Path, Move, frozenset[int]]] = []

        def push(before: Path, move: Move, taken: frozenset[int], seconds: float, reversals: int) -> None:
            run = move.runs[0]
            to_go = outlook.get((run, move.reverses))
            if to_go and reached.get((run, move.reverses, reversals), 0) < _LABELS_PER_RUN:
                if before and run >> 1 != dumper:
                    dislike = max(used[section] for section in move.sections) if used else 0
                    seconds += self.seconds(move) * (1 + _DISLIKE * dislike)
                turns = (reversals + to_go[0]) * fewest_reversals
                heapq.heappush(pending, (turns, seconds + to_go[1], seconds, reversals, before, move, taken))

        for run in (2 * parking, 2 * parking + 1):
            push((), Move((run,), False), frozenset(), 0.0, 0)
        while pending:
            _, _, seconds, reversals, before, last, taken = heapq.heappop(pending)
            if last.reverses and not used:
                clear = self._best_reversal(last.runs[0], taken, dumper, used)
                if clear is None:
                    continue
                last = clear
            path, key = (*before, last), (last.runs[0], last.reverses, reversals)
            if last.runs[0] >> 1 == dumper:
                return path
            reached[key] += 1
            if reached[key] > _LABELS_PER_RUN or len(path) == limits.ROUTE_STEPS:
                continue
            taken = taken.union(last.sections)
            for run in self.onward[last.runs[0] ^ last.reverses]:
                if run >> 1 in taken:
                    continue
                if run >> 1 == dumper or run >> 1 not in self.dumpers:
                    push(path, Move((run,), False), taken, seconds, reversals)
                if reversals < self.train.reversals and self._can_turn_on(run):
                    reversal = self._best_reversal(run, taken, dumper, used) if used else Move((run,), True)
                    if reversal:
                        push(path, reversal, taken, seconds, reversals + 1)
        return None
