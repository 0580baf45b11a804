"""Further resources, for runs that shut each other out through several real ones.

Dumpers that share an approach can work together only in a rhythm, which prices on single resources cannot see.
A *clique* gives each shape a span, so placed that two runs whose spans overlap would clash anyway. So every valid
schedule keeps to it as to a resource of capacity 1, and bounds on the result hold for the problem.

That rests on `_spans`, `_headways` and `_lifted` alone, which work in whole numbers. The rest only chooses among the
many cliques, by how far the prices' own fractional plan overuses them; a poor choice is merely useless.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yardcp.solver.bounds.implied import FAR
from yardcp.solver.bounds.prices import Spread
from yardcp.solver.problem.data import Hold, Problem
from yardcp.solver.problem.simplify import with_shapes
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import Floats, Ints

_MOST_SPANS = 2_000_000  # Resources times shapes.
_WORK_PER_RESOURCE, _WORK_PER_PAIR, _WORK_PER_FIT = 4e-5, 2e-8, 1e-3
_PAIRS_PER_SECOND = 5_000_000  # Of holds on one resource, for each second of the limit: about a tenth of the time.
_MOST_PAIRS = 10**8  # Several hundred MiB.
_ANCHORS = 4  # The resources that most runs cross...
_LEAST_TRAFFIC = 0.25  # ...and at least this share of them.
_WINDOW = 5  # Typical holds: long enough to show a rhythm, and short enough to have only one.
_MOST_WINDOWS = 10
_CORE = 50  # Shapes in use that a clique is fitted to. The others get what room is left.
_LEAST_OVERUSE = 0.03  # Of a window. Less is the noise in a fractional plan.
_ALIKE = 0.1  # Cliques whose spans differ by less than this share are one.
_AT_ONCE = 3


class Spans(NamedTuple):
    """From the time of a shape's last leg. Shapes are along the last axis, and a span may be empty."""

    start: Floats
    end: Floats


class _Candidate(NamedTuple):
    overuse: float
    anchor: int
    core: Ints
    ends: Floats


def _spans(problem: Problem) -> Spans:
    """By resource of capacity 1, what a run is sure to hold; not a number where that is nothing.

    A halt only starts a hold sooner, and a longer unloading only ends it later.
    """
    start, end = np.full((2, len(problem.capacity), len(problem.shapes)), np.nan)
    for place, (shape, unload) in enumerate(problem.shapes.items()):
        for hold in shape.holds:
            length = shape.least_length(hold, unload)
            if hold.end_leg >= shape.legs - 1 and problem.capacity[hold.resource] == 1 and 0 < length < FAR // 2:
                start[hold.resource, place], end[hold.resource, place] = hold.start, hold.start + length
    return Spans(start, end)


def _headways(held: Spans, anchor: int, shapes: Ints, budget: Budget) -> Floats:
    """`h`, such that shape b clashes with shape a whenever it comes over -h[b, a] and under h[a, b] later.

    The shapes all hold the anchor. That clash grows by each other one that overlaps it, so it has no holes.
    """
    start, end = held.start[:, shapes], held.end[:, shapes]
    headway: Floats = end[anchor, :, None] - start[anchor]
    is_held = ~np.isnan(start)
    resources = np.flatnonzero(is_held.any(axis=1)).tolist()
    for resource in [*resources, *resources]:  # Twice, since a clash may overlap only once another has.
        users = np.flatnonzero(is_held[resource])
        budget.spend(_WORK_PER_RESOURCE + _WORK_PER_PAIR * len(users) ** 2)
        pairs = np.ix_(users, users)
        own, known = end[resource, users, None] - start[resource, users], headway[pairs]
        overlaps = known + own.T > 0
        headway[pairs] = np.where(overlaps & overlaps.T, np.maximum(known, own), known)
    return headway


def _lifted(headway: Floats, order: Ints, core: Ints, core_ends: Floats) -> Spans:
    """Give each shape in turn the longest span that keeps end[a] - start[b] <= headway[a, b] for all that have one.

    Spans then overlap only at differences of time that clash. Every shape leaves room for the ends that are wanted
    for the core.
    """
    start, end = np.zeros((2, len(headway)))
    first, last = (core_ends[:, None] - headway[core]).max(axis=0), np.full(len(headway), np.inf)
    last[core] = core_ends
    for shape in order.tolist():
        until = min(last[shape], first[shape] + headway[shape, shape])
        if first[shape] < until:
            start[shape], end[shape] = first[shape], until
            np.maximum(first, until - headway[shape], out=first)
            np.minimum(last, start[shape] + headway[:, shape], out=last)
    return Spans(start, end)


def _longest(headway: Floats, weights: Floats, hold: float) -> Spans:
    """Nearly the spans of greatest weighted length. That is the dual of a transport problem, solved as Sinkhorn did."""

    def soft_max(values: Floats, softness: float) -> Floats:
        most: Floats = values.max(axis=0)
        return most + softness * np.log(weights @ np.exp((values - most) / softness))

    end = np.zeros(len(weights))
    for softness in hold * np.geomspace(0.2, 0.003, 40):
        start = soft_max(end[:, None] - headway, softness)
        end = -soft_max(-start[:, None] - headway.T, softness)
    start = (np.floor(end)[:, None] - headway).max(axis=0)
    return Spans(start, (start + headway).min(axis=1))


def _overuse(spans: Spans, spread: Spread) -> float:
    """The time by which the fractional plan would overfill a resource with these spans."""
    share = spread.share * (spans.start < spans.end)[spread.shape]
    times = np.concatenate([spread.time + spans.start[spread.shape], spread.time + spans.end[spread.shape]])
    order = np.argsort(times, kind="stable")
    use = np.cumsum(np.append(share, -share)[order])
    return float(np.maximum(0, use[:-1] - 1) @ np.diff(times[order]))


class Cliques:
    """Those found so far for one problem. `hold` is the length of a typical one."""

    def __init__(self, problem: Problem, hold: float) -> None:
        self._given, self._hold = problem, hold
        self.found: list[Spans] = []
        self._known_headways: dict[int, Floats] = {}

    @cached_property
    def _held(self) -> Spans:
        return _spans(self._given)

    def add_overused(self, spread: Spread, budget: Budget) -> bool:
        """Whether there were any."""
        if len(self._given.capacity) * len(self._given.shapes) > _MOST_SPANS:
            return False
        traffic = spread.by_shape(len(self._given.shapes))
        candidates = sorted(self._candidates(spread, traffic, budget), key=lambda one: -one.overuse)
        new: list[Spans] = []
        for candidate in candidates[: 3 * _AT_ONCE]:
            budget.spend(_WORK_PER_FIT)
            clique = self._for_all_shapes(candidate, traffic, budget)
            lengths = clique.end - clique.start
            differences = [traffic @ abs(lengths - (other.end - other.start)) for other in new]
            if len(new) < _AT_ONCE and min(differences, default=np.inf) > _ALIKE * (traffic @ lengths):
                new.append(clique)
        self.found += new
        return bool(new)

    def _anchors(self, traffic: Floats, budget: Budget) -> list[int]:
        is_held = ~np.isnan(self._held.start)
        crossing, by_users = is_held @ traffic, dict[bytes, int]()
        for resource in np.argsort(-crossing, kind="stable").tolist():
            if crossing[resource] <= _LEAST_TRAFFIC * traffic.sum():
                break
            users = is_held[resource]
            if (is_held[:, users].sum(axis=1) ** 2).sum() <= min(_MOST_PAIRS, _PAIRS_PER_SECOND * budget.seconds):
                by_users.setdefault(users.tobytes(), resource)
        return list(by_users.values())[:_ANCHORS]

    def _candidates(self, spread: Spread, traffic: Floats, budget: Budget) -> Iterator[_Candidate]:
        for anchor in self._anchors(traffic, budget):
            first, last = spread.time.min(), spread.time.max()
            width = max(_WINDOW * self._hold, 2 * (last - first) / _MOST_WINDOWS)
            for start in np.arange(first, max(first + 1, last - width / 2), width / 2):
                budget.spend(_WORK_PER_FIT)
                candidate = self._fitted_to(spread.between(start, start + width), anchor, budget)
                if candidate and candidate.overuse > _LEAST_OVERUSE * width:
                    yield candidate

    def _fitted_to(self, spread: Spread, anchor: int, budget: Budget) -> _Candidate | None:
        weights = spread.by_shape(len(self._given.shapes)) * ~np.isnan(self._held.start[anchor])
        core = np.argsort(-weights, kind="stable")[: min(_CORE, np.count_nonzero(weights))]
        if not len(core):
            return None
        fitted = _longest(_headways(self._held, anchor, core, budget), weights[core] / weights[core].sum(), self._hold)
        spans = Spans(*np.zeros((2, len(weights))))
        spans.start[core], spans.end[core] = fitted
        has_span = fitted.start < fitted.end
        return _Candidate(_overuse(spans, spread), anchor, core[has_span], fitted.end[has_span])

    def _for_all_shapes(self, candidate: _Candidate, traffic: Floats, budget: Budget) -> Spans:
        _, anchor, core, ends = candidate
        users = np.flatnonzero(~np.isnan(self._held.start[anchor]))
        if anchor not in self._known_headways:
            self._known_headways[anchor] = _headways(self._held, anchor, users, budget)
        headway = self._known_headways[anchor]
        order = np.lexsort((np.diag(headway), -traffic[users], ~np.isin(users, core)))
        clique = Spans(*np.zeros((2, len(traffic))))
        clique.start[users], clique.end[users] = _lifted(headway, order, np.searchsorted(users, core), ends)
        return clique

    def problem(self) -> Problem:
        """With a resource for each clique."""
        given, shapes = self._given, {}
        resources = range(len(given.capacity), len(given.capacity) + len(self.found))
        for place, shape in enumerate(given.shapes):
            added = [
                Hold(resource, shape.legs - 1, int(start[place]), shape.legs - 1, int(end[place]))
                for resource, (start, end) in zip(resources, self.found, strict=True)
                if start[place] < end[place]
            ]
            shapes[shape] = replace(shape, holds=(*shape.holds, *added))
        return replace(
            given,
            tasks=tuple(with_shapes(task, shapes) for task in given.tasks),
            capacity=given.capacity + (1,) * len(resources),
            changeover=given.changeover + (0,) * len(resources),
            echoes=(*given.echoes, *resources),
        )
