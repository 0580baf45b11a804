"""Gantt charts as SVG. A long plan is cut into panels, so that its bars stay wide enough to read."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import median

from yardcp.model.language import _
from yardcp.model.plan import PlannedStep
from yardcp.model.stay import FOR_GOOD
from yardcp.views.axis import tick_step
from yardcp.views.canvas import COLOURS, WIDTH, Canvas, Panel, patterns, product_style, swatches
from yardcp.views.markup import asset, shortened, tag
from yardcp.views.phrases import word_for
from yardcp.views.shift import Bar, Shift

_ROWS_PER_PANEL = 28
_RUNS_PER_PANEL = 7
_MOST_PANELS = 120
_TRACKS_IN_LONG_PLANS = 10
_MOST_PRODUCTS_IN_LEGEND = 12
_TIMELINE_ROW = 24
_TIMELINE_RUNS = 1.2  # Times a panel's.


def _margin(labels: Iterable[str], with_locomotives: Shift | None = None) -> float:
    if with_locomotives and with_locomotives.locomotives:
        labels = [*labels, _("Locomotives")]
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
    faults, locomotives = defaultdict(list), {use.batch: use for use in shift.locomotives}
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
            drawn += canvas.locomotive(locomotives[name], 0, is_rule=True) if name in locomotives else ()
            drawn += [*canvas.lateness(journeys[index]), *canvas.fault_marks(faults[name])]
            canvas.add_row(name, drawn, data_batch=name)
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
            canvases = [Canvas(shift, first, first + length, _margin(names, shift)) for _unused in range(2)]
            for name in shown:
                _add_resource(canvases[name in others], name, bars[name])
            _add_locomotives(canvases[0])
            panels.append((canvases[0].panel(), canvases[1].panel() if others else None))
    return panels


def timeline_span(shift: Shift, page: int) -> tuple[int, int]:
    """From a little before now. Each later `page` is half as far on."""
    reach = round(_TIMELINE_RUNS * _typical_reach(shift)) if shift.journeys else 6 * 3600 // shift.clock.unit_seconds
    length = max(reach // 3, min(reach, (shift.end - shift.now) * 8 // 7), 8)
    start = shift.now - length // 10 + page * (length // 2)
    return start, start + length


def timeline(shift: Shift, start: int, end: int, before: Mapping[str, PlannedStep]) -> Panel:
    """The dumpers, closed tracks and locomotives. `before` has, by batch, a last step that is no longer its own."""
    closed = (one.resource for one in shift.closed if one.start < end and one.end > start)
    filled = (place for place, _since in shift.stranded.values())
    names, bars = list(dict.fromkeys([*shift.destinations, *closed, *filled])), defaultdict(list)
    for bar in shift.resource_bars:
        if bar.start < end and bar.end > start:
            bars[bar.resource].append(bar)
    canvas = Canvas(shift, start, end, _margin(names, shift), _TIMELINE_ROW)
    for name in names:
        old = {
            batch: step
            for batch, step in before.items()
            if step.resource == name and step.enter < end and step.leave > start
        }
        _add_resource(canvas, name, bars[name], old)
    _add_locomotives(canvas)
    return canvas.panel()


def _add_resource(canvas: Canvas, name: str, bars: list[Bar], before: Mapping[str, PlannedStep] | None = None) -> None:
    shift, show, spans = canvas.shift, canvas.shift.clock.show, dict[int, tuple[int, int]]()
    for bar in bars:
        start, end = spans.get(bar.batch, (bar.start, bar.end))
        spans[bar.batch] = (min(start, bar.start), max(end, bar.end))
    lanes = _lanes(spans)
    count, drawn = max(lanes.values(), default=0) + 1, []
    for closed in shift.closed:
        if closed.resource == name and closed.start < canvas.end and closed.end > canvas.start:
            until = "∞" if closed.end >= FOR_GOOD else show(closed.end)
            tip = f"{name} · {word_for(closed.kind)}\n{show(closed.start)} – {until}"
            style = "paused" if closed.kind == "pause" else "closure"
            # A closure fills its row, so that it still shows behind a bar that breaks it.
            drawn += [canvas.box(closed.start, closed.end, lane, tip, inset=0, class_=style) for lane in range(count)]
    for one in shift.changeovers:
        if one.resource == name and one.start < canvas.end and one.end > canvas.start:
            tip = " · ".join((name, _("changeover"), one.products)) + f"\n{show(one.start)} – {show(one.end)}"
            drawn.append(canvas.box(one.start, one.end, 0, tip, inset=5, class_="changeover"))
    for bar in bars:
        drawn += canvas.bar(bar, shift.journeys[bar.batch].batch.id, lanes[bar.batch])
    for batch, (place, since) in shift.stranded.items():
        if place == name and since < canvas.end:
            tip = " · ".join((batch, name, word_for("halted")))
            drawn.append(canvas.box(since, canvas.end, 0, tip, inset=4, class_="halted", data_batch=batch))
            drawn += canvas.label(since, canvas.end, 0, batch, "inside halted", batch)
    for index, lane in lanes.items():
        if shift.journeys[index].visits[-1].resource.id == name:
            drawn += canvas.lateness(shift.journeys[index], lane)
    for batch, step in (before or {}).items():
        tip = " · ".join((batch, _("as ordered"))) + f"\n{show(step.enter)} – {show(step.leave)}"
        drawn.append(canvas.box(step.enter, step.leave, count, tip, inset=4, class_="ordered", data_batch=batch))
        drawn += canvas.label(step.enter, step.leave, count, batch, "inside", batch)
    drawn += canvas.fault_marks((f.time, f.message) for f in shift.faults if f.resource == name)
    canvas.add_row(name, drawn, count + bool(before), data_dumper=name if name in shift.destinations else None)


def _add_locomotives(canvas: Canvas) -> None:
    uses = [use for use in canvas.shift.locomotives if use.start < canvas.end and use.end > canvas.start]
    if uses:
        lanes, canvas.row = _lanes({index: (use.start, use.end) for index, use in enumerate(uses)}), 17
        drawn = [part for index, use in enumerate(uses) for part in canvas.locomotive(use, lanes[index])]
        canvas.add_row(_("Locomotives"), drawn, max(lanes.values()) + 1)


def _lanes(spans: dict[int, tuple[int, int]]) -> dict[int, int]:
    """Those that overlap go one under the other."""
    lanes, free_from = {}, dict[int, int]()
    for batch, (start, end) in sorted(spans.items(), key=lambda item: item[1]):
        lanes[batch] = next((lane for lane, time in free_from.items() if time <= start), len(free_from))
        free_from[lanes[batch]] = end
    return lanes


def legend(shift: Shift, resources: Collection[str] | None = None, more: Sequence[tuple[str, str]] = ()) -> Panel:
    """For the chart by batch, or for one that has a row for each of these `resources`."""
    by_resource = resources is not None
    if resources is None:
        states = {bar.state for index in range(len(shift.journeys)) for bar in shift.batch_bars(index)}
    else:
        states = {bar.state for bar in shift.resource_bars if bar.resource in resources}
    used = {journey.visits[-1].resource.id for journey in shift.journeys}
    keys = [
        (f"unloading c{n % COLOURS}", shortened(name, 16)) for n, name in enumerate(shift.destinations) if name in used
    ][:14]
    keys += [("moving neutral", _("moving"))] * ("moving" in states)
    keys += [("halted", _("halted"))] * ("halted" in states or (by_resource and bool(shift.stranded)))
    keys += [("outside", _("waiting outside"))] * ("outside" in states)
    keys += [("before neutral", _("before now"))] * ("before" in states)
    keys += [("paused", _("paused"))] * (
        "paused" in states or (by_resource and any(c.kind == "pause" for c in shift.closed))
    )
    keys += [
        (f"product {product_style(shift, one)}", shortened(one, 16))
        for one in shift.products[:_MOST_PRODUCTS_IN_LEGEND]
    ]
    keys += [("changeover", _("changeover"))] * (by_resource and bool(shift.changeovers))
    keys += [("locomotive", _("locomotive"))] * bool(shift.locomotives)
    keys += [("due", _("due"))] * any(journey.batch.due is not None for journey in shift.journeys)
    keys += [("late", _("late"))] * any(journey.batch.lateness(journey.finish) for journey in shift.journeys)
    if by_resource:
        keys += [("locked neutral", _("locked or held"))] * bool(states & {"locked", "held"})
        keys += [("closure", _("closed"))] * any(closed.kind != "pause" for closed in shift.closed)
    return swatches([*keys, *[("fault", _("fault"))] * bool(shift.faults), *more])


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
