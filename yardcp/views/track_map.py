"""The yard as a map, where it has geometry. Coordinates are metres east and south of its first point."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from yardcp.model.language import _
from yardcp.model.plane import Point, offset
from yardcp.model.yard import Resource, Yard
from yardcp.views.markup import Content, Markup, tag
from yardcp.views.schematic import schematic
from yardcp.views.shift import Shift

_MARGIN = 0.05
_LEAST_METRES = 100


def has_map(yard: Yard) -> bool:
    """Every step must have a course, or batches would vanish on the way."""
    drawn = {resource.id for resource in yard.resources if len(resource.geometry) > 1}
    return bool(drawn) and all(step.resource in drawn for route in yard.all_routes() for step in route.steps)


def projected(points: Iterable[Point], origin: Point) -> list[Point]:
    return [(round(east, 1), round(-north, 1)) for east, north in (offset(origin, point) for point in points)]


def _origin(yard: Yard) -> Point:
    return next(resource.geometry[0] for resource in yard.resources if resource.geometry)


def line(points: Sequence[Point], tip: str, **attributes: object) -> Markup:
    """A thin line, with a wide and unseen one under it that is easy to point at."""
    course = "M" + "L".join(f"{x:g} {y:g}" for x, y in points) + "h0" * (len(points) == 1)
    return tag(
        "g",
        tag("title", tip),
        tag("path", d=course, class_="reach"),
        tag("path", d=course, class_="rail"),
        **attributes,
    )


def frame(content: Content, focus: Sequence[Point], label: str, credit: str) -> Markup:
    """It opens on `focus`; map.js lets it be moved and zoomed."""
    xs, ys = zip(*focus, strict=True)
    pad = _MARGIN * max(max(xs) - min(xs), max(ys) - min(ys), _LEAST_METRES)
    view = (
        f"{min(xs) - pad:.0f} {min(ys) - pad:.0f} {max(xs) - min(xs) + 2 * pad:.0f} {max(ys) - min(ys) + 2 * pad:.0f}"
    )
    buttons = (
        tag("button", sign, type="button", data_zoom=zoom, aria_label=name, title=name)
        for sign, zoom, name in (("+", 2, _("Zoom in")), ("−", 0.5, _("Zoom out")), ("⌂", 0, _("Show all")))
    )
    return tag(
        "div",
        tag("svg", content, tag("g", class_="bodies"), viewBox=view, class_="chart map", role="img", aria_label=label),
        tag("div", buttons, class_="zoom"),
        tag("div", tag("span"), class_="scale"),
        tag("small", credit, class_="credit") if credit else None,
        class_="map-frame",
    )


def yard_picture(
    yard: Yard, label: str, styles: Mapping[str, str], tips: Mapping[str, str], texts: Mapping[str, str] | None = None
) -> Markup:
    """`texts` stand in place of the resources' names."""
    texts = texts or {}
    if not has_map(yard):
        return schematic(yard, label, styles, tips, texts)
    origin, routes = _origin(yard), yard.all_routes()
    lines = {one.id: projected(one.geometry, origin) for one in yard.resources if one.geometry}
    used = {step.resource for route in routes for step in route.steps}
    named = {route.steps[0].resource for route in routes} | {one.id for one in yard.resources if one.kind == "dumper"}

    def drawn(one: Resource) -> Markup:
        length = "" if one.length is None else f" · {one.length} m"
        kind = (
            "turn" if one.reversal else "crossing" if len(one.geometry) == 1 else one.kind if one.id in used else "idle"
        )
        return line(
            lines[one.id],
            tips.get(one.id, one.id + length),
            class_=f"way {kind} {styles.get(one.id, '')}".strip(),
            data_node=one.id,
        )

    ways = sorted(
        (one for one in yard.resources if one.id in lines),
        key=lambda one: (not one.reversal, one.id in used, styles.get(one.id, "")),
    )
    labels = [
        tag("text", texts.get(name, name), x=x, y=y, class_="place head" if name in texts else "place")
        for name in sorted((named | texts.keys()) & lines.keys())
        for x, y in [_middle(lines[name])]
    ]
    return frame(
        [map(drawn, ways), labels], [point for name in used or lines for point in lines[name]], label, yard.credit
    )


def _middle(points: Sequence[Point]) -> Point:
    one, other = points[(len(points) - 1) // 2], points[len(points) // 2]
    return (one[0] + other[0]) / 2, (one[1] + other[1]) / 2


def oriented(steps: Sequence[Resource], origin: Point) -> list[list[Point]]:
    """Each step's course in the direction of travel. A reversal starts and ends at its first point."""
    best: list[tuple[float, list[list[Point]]]] = [(0.0, [])]
    for place, step in enumerate(steps):
        points = projected(step.geometry, origin)

        def gap(before: list[list[Point]], start: Point, place: int = place) -> float:
            return math.dist(before[-1][0 if steps[place - 1].reversal else -1], start) if before else 0.0

        best = [
            min((gaps + gap(before, course[0]), [*before, course]) for gaps, before in best)
            for course in ([points] if step.reversal else [points, points[::-1]])
        ]
    return min(best)[1]


def courses(shift: Shift) -> dict[str, Any]:
    """For shift.js: each route's steps, and each batch's route, first step, length and times of work."""
    origin, routes = _origin(shift.instance.yard), {journey.route.id: journey.route for journey in shift.journeys}
    steps = [[shift.resources[step.resource] for step in route.steps] for route in routes.values()]
    number = {name: index for index, name in enumerate(routes)}
    return {
        "routes": [
            [
                [points, "turn" if one.reversal else one.kind]
                for points, one in zip(oriented(own, origin), own, strict=True)
            ]
            for own in steps
        ],
        "batches": [
            [
                number[j.route.id],
                j.first,
                j.batch.length or 0,
                [
                    [
                        v.enter if place or j.batch.since is None else j.batch.since,
                        min(v.leave, v.done),
                        v.leave,
                    ]
                    for place, v in enumerate(j.visits)
                ],
            ]
            for j in shift.journeys
        ],
    }
