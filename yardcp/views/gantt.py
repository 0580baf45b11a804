"""Gantt charts as SVG. A long plan is cut into panels, so that its bars stay wide enough to read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median

from yardcp.model.language import _
from yardcp.model.stay import FOR_GOOD
from yardcp.views.axis import tick_step
from yardcp.views.canvas import COLOURS, WIDTH, Canvas, Panel, patterns, swatches
from yardcp.views.markup import asset, shortened, tag
from yardcp.views.phrases import word_for
from yardcp.views.shift import Bar, Shift

_ROWS_PER_PANEL = 28
_RUNS_PER_PANEL = 7
_MOST_PANELS = 120
_TRACKS_IN_LONG_PLANS = 10


def _margin(labels: Iterable[str]) -> float:
    return 18 + min(22, max(map(len, labels), default=4)) * 7.0


def _whole_span(shift: Shift) -> tuple[int, int]:
    """From a round time, and up to the end of the shift if that is near."""
    length, end = shift.instance.shift_length or 0, shift.end
    end = length if end < length <= end + (end - shift.start) // 2 else end
    return shift.start - shift.start % tick_step(end - shift.start, 16, shift.clock), end


def _typical_reach(shift: Shift) -> int:
    return max(1, round(_RUNS_PER_PANEL * median(abs(j.finish - j.ready - j.wait) for j in shift.journeys)))


def batch_panels(shift: Shift) -> list[Panel]:
    """A row for each batch, in order of arrival."""
    journeys = shift.journeys
    order = sorted(range(len(journeys)), key=lambda index: journeys[index].batch.arrival)
    size = -(-len(order) // -(-len(order) // _ROWS_PER_PANEL)) if len(order) > 1.5 * _ROWS_PER_PANEL else len(order)
    pages, cleared, lull = [list[int]()], journeys[order[0]].finish, _typical_reach(shift)
    for index in order:
        if len(pages[-1]) == size or (pages[-1] and journeys[index].batch.arrival > cleared + lull):
            pages.append([])
        pages[-1].append(index)
        cleared = max(cleared, journeys[index].finish)
    left, panels = _margin(journey.batch.id for journey in journeys), []
    faults = defaultdict(list)
    for fault in shift.faults:
        for name in fault.batches:
            faults[name].append((fault.time, fault.message))
    for page in pages:
        bars = {index: list(shift.batch_bars(index)) for index in page}
        start = min(bar.start for own in bars.values() for bar in own)
        end = max(start + 1, *(bar.end for own in bars.values() for bar in own))
        canvas = Canvas(shift, *(_whole_span(shift) if len(pages) == 1 else (start, end)), left)
        for index in page:
            name = journeys[index].batch.id
            drawn = [part for bar in bars[index] for part in canvas.bar(bar, bar.resource)]
            canvas.add_row(
                name, [*drawn, *canvas.lateness(journeys[index]), *canvas.fault_marks(faults[name])], batch=name
            )
        panels.append(canvas.panel())
    return panels


def resource_panels(shift: Shift) -> list[tuple[Panel, Panel | None]]:
    """For each stretch of time, the main resources and, in a long plan, the others apart."""
    start, end = _whole_span(shift)
    length = _typical_reach(shift)
    if end - start <= 1.5 * length:
        length = end - start
    else:
        count = -(-(end - start) // length)
        length = -(-(end - start) // count)
    while len({(bar.start - start) // length for bar in shift.resource_bars}) > _MOST_PANELS:
        length *= 2
    by_window: dict[int, dict[str, list[Bar]]] = {
        (bar.start - start) // length: defaultdict(list) for bar in shift.resource_bars
    }
    by_window |= {(bar.end - 1 - start) // length: defaultdict(list) for bar in shift.resource_bars if bar.end <= end}
    for bar in shift.resource_bars:
        for window, bars in by_window.items():
            if bar.start < start + (window + 1) * length and bar.end > start + window * length:
                bars[bar.resource].append(bar)

    resources = shift.instance.yard.resources
    names = [r.id for r in resources if r.kind == "dumper"] + [r.id for r in resources if r.kind == "track"]
    always = {r.id for r in resources if r.kind == "dumper"}
    noted = {closed.resource for closed in shift.closed} | {fault.resource for fault in shift.faults}
    main = {*always, *noted, *shift.busiest_tracks(_TRACKS_IN_LONG_PLANS)} if length < end - start else set(names)
    panels = []
    for window, bars in sorted(by_window.items()):
        if (first := start + window * length) < end:
            shown = [name for name in names if name in bars or name in always or name in noted]
            others = [name for name in shown if name not in main]
            canvases = [Canvas(shift, first, first + length, _margin(names)) for _unused in range(2)]
            panel = _resource_panel(canvases[0], [name for name in shown if name in main], bars)
            panels.append((panel, _resource_panel(canvases[1], others, bars) if others else None))
    return panels


def _resource_panel(canvas: Canvas, names: Sequence[str], bars: dict[str, list[Bar]]) -> Panel:
    shift = canvas.shift
    for name in names:
        lanes = _lanes(bars[name])
        count, drawn = max(lanes.values(), default=0) + 1, []
        for closed in shift.closed:
            end = closed.end
            if closed.resource == name and closed.start < canvas.end and end > canvas.start:
                span = f"{shift.clock.show(closed.start)} – {'∞' if end >= FOR_GOOD else shift.clock.show(end)}"
                tip = f"{name} · {word_for(closed.kind)}\n{span}"
                # A closure fills its row, so that it still shows behind a bar that breaks it.
                drawn += [
                    canvas.box(
                        closed.start, end, lane, tip, inset=0, class_="paused" if closed.kind == "pause" else "closure"
                    )
                    for lane in range(count)
                ]
        for bar in bars[name]:
            drawn += canvas.bar(bar, shift.journeys[bar.batch].batch.id, lanes[bar.batch])
        drawn += canvas.fault_marks((f.time, f.message) for f in shift.faults if f.resource == name)
        canvas.add_row(name, drawn, count)
    return canvas.panel()


def _lanes(bars: list[Bar]) -> dict[int, int]:
    """Batches that hold the resource together go one under the other."""
    spans: dict[int, tuple[int, int]] = {}
    for bar in bars:
        start, end = spans.get(bar.batch, (bar.start, bar.end))
        spans[bar.batch] = (min(start, bar.start), max(end, bar.end))
    lanes, free_from = {}, dict[int, int]()
    for batch, (start, end) in sorted(spans.items(), key=lambda item: item[1]):
        lanes[batch] = next((lane for lane, time in free_from.items() if time <= start), len(free_from))
        free_from[lanes[batch]] = end
    return lanes


def legend(shift: Shift, *, by_resource: bool = False) -> Panel:
    states = {bar.state for index in range(len(shift.journeys)) for bar in shift.batch_bars(index)}
    used = {journey.visits[-1].resource.id for journey in shift.journeys}
    keys = [
        (f"unloading c{n % COLOURS}", shortened(name, 16)) for n, name in enumerate(shift.destinations) if name in used
    ][:14]
    keys.append(("moving neutral", _("moving")))
    keys += [("halted", _("halted"))] * ("halted" in states)
    keys += [("outside", _("waiting outside"))] * ("outside" in states and not by_resource)
    keys += [("before neutral", _("before now"))] * ("before" in states)
    keys += [("paused", _("paused"))] * (
        "paused" in states or (by_resource and any(c.kind == "pause" for c in shift.closed))
    )
    keys += [("late", _("late"))] * (not by_resource and any(j.batch.lateness(j.finish) for j in shift.journeys))
    if by_resource:
        keys += [("locked neutral", _("locked or held"))] * any(
            bar.state in ("locked", "held") for bar in shift.resource_bars
        )
        keys += [("closure", _("closed"))] * any(closed.kind != "pause" for closed in shift.closed)
    return swatches(keys + [("fault", _("fault"))] * bool(shift.faults))


def chart_svg(shift: Shift, caption: str) -> str:
    """The chart by batch, as a file of its own."""
    parts, top = [tag("text", caption, x=4, y=18, class_="caption")], 28
    for panel in [legend(shift), *batch_panels(shift)] if shift.journeys else []:
        parts.append(tag("g", panel.markup, transform=f"translate(0 {top})"))
        top += panel.height + 6
    background = tag("rect", width=WIDTH, height=top, fill="#fff")
    size = {"width": WIDTH, "height": top, "viewBox": f"0 0 {WIDTH} {top}"}
    return (
        tag(
            "svg",
            tag("style", asset("chart.css")),
            patterns(),
            background,
            parts,
            xmlns="http://www.w3.org/2000/svg",
            class_="chart",
            **size,
        )
        + "\n"
    )
