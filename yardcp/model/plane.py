"""Longitude and latitude as metres on a plane, which is true enough across a yard."""

import math
from collections.abc import Sequence
from itertools import pairwise

Point = tuple[float, float]

_METRES_PER_DEGREE = 111_195.0


def offset(origin: Point, point: Point) -> Point:
    """East and north of the origin, in metres."""
    narrowing = math.cos(math.radians(origin[1]))
    return (point[0] - origin[0]) * narrowing * _METRES_PER_DEGREE, (point[1] - origin[1]) * _METRES_PER_DEGREE


def metres(points: Sequence[Point]) -> float:
    return sum(math.hypot(*offset(one, other)) for one, other in pairwise(points))


def first_metres(points: Sequence[Point], length: float) -> list[Point]:
    """The line, cut off after this length."""
    kept = [points[0]]
    for one, other in pairwise(points):
        if (piece := metres((one, other))) >= length > 0:
            return [
                *kept,
                (one[0] + (other[0] - one[0]) * length / piece, one[1] + (other[1] - one[1]) * length / piece),
            ]
        kept.append(other)
        length -= piece
    return kept
