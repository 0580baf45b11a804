"""The yard as a diagram, laid out from its routes: parking on the left, dumpers on the right."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from statistics import fmean

from yardcp.model.yard import Yard
from yardcp.views.canvas import WIDTH
from yardcp.views.markup import Markup, shortened, tag

_ROW = 24
_HEIGHT = 17
_SWEEPS = 12
_LETTER = 6.5
_MOST_IDLE = 20  # Resources that are no step of any route. More would push the routes out of sight.
_MOST_LETTERS = 14
_SMALLEST_SCALE = 0.85  # Below this its labels cannot be read, so a wider yard scrolls instead.

Edges = dict[tuple[str, str], None]


def _edges(yard: Yard) -> Edges:
    """A route that mostly runs against those before it is drawn backwards, so two-way traffic keeps one direction."""
    edges: Edges = {}
    for route in yard.all_routes():
        moves = list(pairwise(step.resource for step in route.steps))
        if sum((target, source) in edges for source, target in moves) > sum(move in edges for move in moves):
            moves = [(target, source) for source, target in moves]
        edges |= {(source, target): None for source, target in moves if (target, source) not in edges}
    return edges


def _columns(names: list[str], edges: Edges, ends: set[str]) -> dict[str, int]:
    onward, waiting = defaultdict(list), dict.fromkeys(names, 0)
    for source, target in edges:
        onward[source].append(target)
        waiting[target] += 1
    column, order = dict.fromkeys(names, 0), []
    while waiting:
        # In a cycle nothing is ready, and the least awaited goes first.
        for name in [name for name, count in waiting.items() if not count] or [min(waiting, key=waiting.__getitem__)]:
            del waiting[name]
            order.append(name)
            for target in onward[name]:
                if target in waiting:
                    waiting[target] -= 1
                    column[target] = max(column[target], column[name] + 1)
    last = max(column.values(), default=0)
    for name in reversed(order):  # Line up the dumpers, and draw their approaches next to them.
        later = [column[target] for target in onward[name] if column[target] > column[name]]
        if name in ends and not onward[name]:
            column[name] = last
        elif later and column[name] > 1:
            column[name] = min(later) - 1
    return column


def _heights(columns: list[list[str]], edges: Edges) -> dict[str, float]:
    """Each resource drifts to the mean height of its neighbours, keeping a row's distance from the next."""
    before, after = defaultdict(list), defaultdict(list)
    for source, target in edges:
        before[target].append(source)
        after[source].append(target)
    tallest = max(map(len, columns))
    height = {name: (place + 0.5) * tallest / len(names) for names in columns for place, name in enumerate(names)}
    for sweep in range(_SWEEPS + 1):
        for names in columns[::-1] if sweep % 2 else columns:
            pull = after if sweep % 2 else before
            wish = {name: fmean([height[other] for other in pull[name]] or [height[name]]) for name in names}
            names.sort(key=lambda name: (wish[name], height[name]))
            gap = min(2.0, tallest / len(names)) if 0 < 4 * len(names) < tallest else 1.0
            down, up = [wish[name] for name in names], [wish[name] for name in names]
            for place in range(len(names)):
                down[place] = max(down[place], down[place - 1] + gap if place else 0.5)
                back = len(names) - 1 - place
                up[back] = min(up[back], up[back + 1] - gap if place else tallest - 0.5)
            for place, name in enumerate(names):
                lowest, highest = 0.5 + place * gap, tallest - 0.5 - (len(names) - 1 - place) * gap
                height[name] = min(max((down[place] + up[place]) / 2, lowest), highest)
    return height


def schematic(
    yard: Yard, label: str, styles: Mapping[str, str], tips: Mapping[str, str], texts: Mapping[str, str]
) -> Markup:
    names, edges = [resource.id for resource in yard.resources], _edges(yard)
    on_routes = {step.resource for route in yard.all_routes() for step in route.steps}
    if len(names) - len(on_routes) > _MOST_IDLE:
        names = [name for name in names if name in on_routes]
        edges = dict.fromkeys(edge for edge in edges if on_routes.issuperset(edge))
    dumpers = {resource.id for resource in yard.resources if resource.kind == "dumper"}
    column = _columns(names, edges, dumpers)
    columns: list[list[str]] = [[] for _ in range(max(column.values(), default=0) + 1)]
    for name in names:
        columns[column[name]].append(name)
    height, tallest = _heights(columns, edges), max(1, *map(len, columns))
    letters = min(_MOST_LETTERS, max(map(len, names), default=0))
    pitch = max(52.0, 20 + _LETTER * letters, WIDTH / len(columns))
    width, row = (
        min(pitch - 12, 110.0 if max(map(len, names), default=0) > 6 else 56.0),
        _ROW * (1.6 if tallest < 10 else 1),
    )
    x = {name: (column[name] + 0.5) * pitch for name in names}
    y = {name: 4 + height[name] * row for name in names}

    drawn = []
    for source, target in edges:
        left, right = sorted((source, target), key=x.__getitem__)
        start, end = x[left] + width / 2, x[right] - width / 2
        middle = (start + end) / 2
        bends = f"{middle:.0f} {y[left]:.0f} {middle:.0f} {y[right]:.0f}"
        drawn.append(tag("path", d=f"M{start:.0f} {y[left]:.0f}C{bends} {end:.0f} {y[right]:.0f}", class_="link"))
    for name in names:
        tall = _HEIGHT + 5 * (name in dumpers)
        box = tag(
            "rect",
            x=x[name] - width / 2,
            y=y[name] - tall / 2,
            width=width,
            height=tall,
            rx=2 if name in dumpers else 8,
        )
        text = tag("text", shortened(texts.get(name, name), int(width / _LETTER)), x=x[name], y=y[name] + 4)
        style = f"node {'dumper' if name in dumpers else 'track'} {styles.get(name, '')}".strip()
        drawn.append(tag("g", tag("title", tips.get(name, name)), box, text, class_=style, data_node=name))
    view = f"0 0 {pitch * len(columns):.0f} {tallest * row + 8:.0f}"
    least = round(_SMALLEST_SCALE * pitch * len(columns)) if _SMALLEST_SCALE * pitch * len(columns) > WIDTH else None
    return tag(
        "div",
        tag(
            "svg",
            drawn,
            viewBox=view,
            class_="chart schematic" + " wide" * bool(least),
            role="img",
            aria_label=label,
            width=least,
        ),
        class_="scroll",
    )
