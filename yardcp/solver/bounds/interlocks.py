"""Dumpers that share an approach, on which a tail stands for the whole of the unloading.

Such dumpers can work together only in a strict rhythm, and prices on single resources cannot see that. So each gets
a copy, which the runs to the others hold too, for as long a span as any overlap would be a real clash anyway.
Only last legs count, at their least unloading time: they are rigid, so a clash depends on one difference of times.
"""

from collections.abc import Iterator

import numpy as np

from yardcp.solver.problem.data import Problem, Shape
from yardcp.solver.run.native import Floats

_MOST_WORK = 10**8  # Pairs of shapes times resources: about half a second.
_MOST_DUMPERS = 8


def _spans(problem: Problem) -> tuple[Floats, Floats]:
    """By resource and shape, from the time of the last leg; not a number where there is no hold."""
    starts, ends = np.full((2, len(problem.capacity), len(problem.shapes)), np.nan)
    for place, (shape, unload) in enumerate(problem.shapes.items()):
        for hold in shape.holds:
            is_rigid = hold.start_leg == shape.legs - 1 <= hold.end_leg
            if is_rigid and problem.capacity[hold.resource] == 1 and (length := shape.least_length(hold, unload)) > 0:
                starts[hold.resource, place], ends[hold.resource, place] = hold.start, hold.start + length
    return starts, ends


def _headways(starts: Floats, ends: Floats) -> Floats:
    """`h`, such that shape b clashes with shape a whenever it comes over -h[b, a] and under h[a, b] later."""
    # The span grows from the difference at which both set out together, by each clash that touches it.
    set_out = np.fmin.reduce(starts, initial=0)
    headway: Floats = set_out[:, None] - set_out[None, :]
    for resource in np.argsort(np.fmax.reduce(starts - set_out, axis=1, initial=0), kind="stable"):
        users = np.flatnonzero(~np.isnan(starts[resource]))
        pairs = np.ix_(users, users)
        own, known = ends[resource, users, None] - starts[resource, users], headway[pairs]
        touches = (known + own.T > 0) & (own + known.T > 0)
        headway[pairs] = np.where(touches, np.maximum(known, own), known)
    return headway


def interlocks(problem: Problem) -> Iterator[dict[Shape, tuple[int, int]]]:
    """For each new resource, the span for which each shape holds it, from the time of its last leg."""
    shapes = list(problem.shapes)
    unloading = [hold for shape in shapes for hold in shape.holds if hold.end_leg == shape.legs]
    # A dumper that only repeats its approach has been simplified away, so the approach stands for it.
    dumpers = sorted({hold.resource for hold in unloading if hold.end >= 0})
    has_tails, work = any(hold.end < 0 for hold in unloading), len(shapes) * sum(len(shape.holds) for shape in shapes)
    if not has_tails or len(dumpers) > _MOST_DUMPERS or work > _MOST_WORK:
        return
    starts, ends = _spans(problem)
    headway = _headways(starts, ends)
    for dumper in dumpers:
        if not (own := ~np.isnan(starts[dumper])).any():
            continue
        first = np.where(own, starts[dumper], (ends[dumper, own, None] - headway[own]).max(axis=0))
        last = np.where(own, ends[dumper], (starts[dumper, own] + headway[:, own]).min(axis=1))
        if (others := ~own & (first < last)).any():
            last[others] = np.minimum(last[others], (headway[np.ix_(others, others)] + first[others]).min(axis=1))
        if (~own & (first < last)).any():
            yield {shapes[place]: (int(first[place]), int(last[place])) for place in np.flatnonzero(first < last)}
