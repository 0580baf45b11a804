"""Gantt charts as SVG. A long plan is cut into panels, so that its bars stay wide enough to read."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from yardcp.views.axis import tick_step, ticks
from yardcp.views.markup import Markup, asset, joined, shortened, tag
from yardcp.views.shift import Bar, Shift

WIDTH = 1100
COLOURS = 7
_RIGHT = 24
_TOP = 24
_ROW = 21
_LETTER = 6.2
_ROWS_PER_PANEL = 28
_RUNS_PER_PANEL = 7
_MOST_PANELS = 120
_TRACKS_IN_LONG_PLANS = 10
_STATE_WORDS = {"outside": "waiting outside"}


@dataclass(frozen=True)
class Panel:
    markup: Markup
    height: int

    def svg(self, label: str) -> Markup:
        return tag(
            "svg",
            self.markup,
            viewBox=f"0 0 {WIDTH} {self.height}",
            class_="chart",
            role="img",
            aria_label=label,
        )


def patterns() -> Markup:
    """Halts and closures differ by texture, not by colour alone."""
    halt = (tag("rect", width=5, height=5, fill="#fff"), tag("rect", width=1.6, height=5, fill="#333"))
    shut = (tag("rect", width=6, height=6, fill="#c9ccd1"), tag("path", d="M0 3H6M3 0V6", stroke="#70757d"))
    common = {"patternUnits": "userSpaceOnUse", "patternTransform": "rotate(45)"}
    return tag(
        "defs",
        tag("pattern", halt, id="halt", width=5, height=5, **common),
        tag("pattern", shut, id="shut", width=6, height=6, **common),
    )


def colour_of(shift: Shift, batch: int) -> str:
    """A batch has the colour of its dumper."""
    return f"c{shift.destinations.index(shift.journeys[batch].visits[-1].resource.id) % COLOURS}"


class _Canvas:
    def __init__(self, shift: Shift, start: int, end: int, left: float) -> None:
        self.shift, self.start, self.end, self.left = shift, start, end, left
        self.scale = (WIDTH - left - _RIGHT) / (end - start)
        self.rows: list[Markup] = []
        self.bottom = _TOP

    def x(self, time: int) -> float:
        return self.left + (min(max(time, self.start), self.end) - self.start) * self.scale

    def box(self, start: int, end: int, lane: int, tip: str, **attributes: object) -> Markup:
        inset = 8 if "outside" in str(attributes["class_"]) else 2
        size = {"width": max(0.8, self.x(end) - self.x(start)), "height": _ROW - 2 * inset}
        return tag(
            "rect",
            tag("title", tip),
            x=self.x(start),
            y=self.bottom + lane * _ROW + inset,
            **size,
            **attributes,
        )

    def bar(self, bar: Bar, label: str, lane: int = 0) -> Iterator[Markup]:
        shift, journey = self.shift, self.shift.journeys[bar.batch]
        words, show = shift.words, shift.clock.show
        tip = [
            " · ".join(
                filter(None, (journey.batch.id, bar.resource, words(_STATE_WORDS.get(bar.state, bar.state))))
            ),
            f"{show(bar.start)} – {show(bar.end)} ({shift.span(bar.end - bar.start)})",
            words("route {route}", route=journey.route.id),
            *(
                shift.reason_for(wait)
                for wait in shift.waits[journey.batch.id]
                if wait.start == bar.start and wait.end == bar.end
            ),
        ]
        style, owner = f"{bar.state} {colour_of(shift, bar.batch)}", journey.batch.id
        facts = {
            "data_batch": owner,
            "data_resource": bar.resource or None,
            "data_start": bar.start,
            "data_end": bar.end,
        }
        yield self.box(bar.start, bar.end, lane, "\n".join(tip), class_=f"bar {style}", **facts)
        if bar.state in ("moving", "unloading", "halted") and len(label) * _LETTER + 2 <= self.x(
            bar.end
        ) - self.x(bar.start):
            middle = (self.x(bar.start) + self.x(bar.end)) / 2
            yield tag(
                "text",
                label,
                x=middle,
                y=self.bottom + lane * _ROW + 14,
                class_=f"inside {style}",
                data_batch=owner,
            )

    def fault_marks(self, wanted: Iterable[tuple[int | None, str]]) -> Iterator[Markup]:
        for time, text in wanted:
            if time is not None and self.start <= time <= self.end:
                outline = f"M{self.x(time):.1f} {self.bottom + 1}l8 9.5-8 9.5-8-9.5z"
                yield tag("path", tag("title", text), d=outline, class_="fault")
                yield tag("text", "!", x=self.x(time), y=self.bottom + 14.5, class_="inside alarm")

    def add_row(
        self, label: str, content: Iterable[Markup], lanes: int = 1, batch: str | None = None
    ) -> None:
        stripe = tag(
            "rect",
            x=0,
            y=self.bottom,
            width=WIDTH,
            height=lanes * _ROW,
            class_="stripe" if len(self.rows) % 2 else "clear",
        )
        name = tag("text", shortened(label, 22), x=self.left - 8, y=self.bottom + 14, class_="name")
        self.rows.append(tag("g", stripe, name, content, data_batch=batch))
        self.bottom += lanes * _ROW

    def panel(self) -> Panel:
        clock, marks = self.shift.clock, []
        day = ""
        for time in ticks(self.start, self.end, 14 if clock.unit_seconds == 60 else 10, clock):
            label = clock.show(time)
            if " " in label:  # Each date is written once, and without its year.
                label, day = label[11:] if label[:10] == day else label[5:], label[:10]
            marks.append(tag("path", d=f"M{self.x(time):.1f} {_TOP - 4}V{self.bottom}", class_="grid"))
            at = min(self.x(time), WIDTH - len(label) * 3.8)
            marks.append(tag("text", label, x=at, y=_TOP - 9, class_="tick"))
        over, extra = [], 4
        if (end := self.shift.instance.shift_length) is not None and self.start <= end <= self.end:
            over.append(tag("path", d=f"M{self.x(end):.1f} {_TOP - 4}V{self.bottom + 4}", class_="shift-end"))
            over.append(
                tag(
                    "text",
                    self.shift.words("end of shift"),
                    x=min(self.x(end), WIDTH - 40),
                    y=self.bottom + 15,
                    class_="tick",
                )
            )
            extra = 20
        limits = {
            "data_from": self.start,
            "data_to": self.end,
            "data_left": self.left,
            "data_right": WIDTH - _RIGHT,
        }
        over.append(
            tag("path", d=f"M0 {_TOP - 4}V{self.bottom}", class_="cursor", visibility="hidden", **limits)
        )
        return Panel(joined([marks, self.rows, over]), self.bottom + extra)


def _margin(labels: Iterable[str]) -> float:
    return 18 + min(22, max(map(len, labels), default=4)) * 7.0


def _whole_span(shift: Shift) -> tuple[int, int]:
    """From a round time, and up to the end of the shift if that is near."""
    length, end = shift.instance.shift_length or 0, shift.end
    end = length if end < length <= end + (end - shift.start) // 2 else end
    return shift.start - shift.start % tick_step(end - shift.start, 16, shift.clock), end


def _typical_reach(shift: Shift) -> int:
    return max(1, round(_RUNS_PER_PANEL * median(abs(j.dwell - j.wait) for j in shift.journeys)))


def batch_panels(shift: Shift) -> list[Panel]:
    """A row for each batch, in order of arrival."""
    journeys = shift.journeys
    order = sorted(range(len(journeys)), key=lambda index: journeys[index].batch.arrival)
    size = (
        -(-len(order) // -(-len(order) // _ROWS_PER_PANEL))
        if len(order) > 1.5 * _ROWS_PER_PANEL
        else len(order)
    )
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
            faults[name].append((fault.time, shift.describe_fault(fault)))
    for page in pages:
        bars = {index: list(shift.batch_bars(index)) for index in page}
        start = min(bar.start for own in bars.values() for bar in own)
        end = max(start + 1, *(bar.end for own in bars.values() for bar in own))
        canvas = _Canvas(shift, *(_whole_span(shift) if len(pages) == 1 else (start, end)), left)
        for index in page:
            name = journeys[index].batch.id
            drawn = [part for bar in bars[index] for part in canvas.bar(bar, bar.resource)]
            canvas.add_row(name, [*drawn, *canvas.fault_marks(faults[name])], batch=name)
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
    by_window |= {
        (bar.end - 1 - start) // length: defaultdict(list) for bar in shift.resource_bars if bar.end <= end
    }
    for bar in shift.resource_bars:
        for window, bars in by_window.items():
            if bar.start < start + (window + 1) * length and bar.end > start + window * length:
                bars[bar.resource].append(bar)

    resources = shift.instance.yard.resources
    names = [r.id for r in resources if r.kind == "dumper"] + [r.id for r in resources if r.kind == "track"]
    always = {r.id for r in resources if r.kind == "dumper"}
    noted = {closed.resource for closed in shift.closed} | {fault.resource for fault in shift.faults}
    main = (
        {*always, *noted, *shift.busiest_tracks(_TRACKS_IN_LONG_PLANS)}
        if length < end - start
        else set(names)
    )
    panels = []
    for window, bars in sorted(by_window.items()):
        if (first := start + window * length) < end:
            shown = [name for name in names if name in bars or name in always or name in noted]
            others = [name for name in shown if name not in main]
            canvases = [_Canvas(shift, first, first + length, _margin(names)) for _ in range(2)]
            panel = _resource_panel(canvases[0], [name for name in shown if name in main], bars)
            panels.append((panel, _resource_panel(canvases[1], others, bars) if others else None))
    return panels


def _resource_panel(canvas: _Canvas, names: Sequence[str], bars: dict[str, list[Bar]]) -> Panel:
    shift = canvas.shift
    for name in names:
        lanes = _lanes(bars[name])
        count, drawn = max(lanes.values(), default=0) + 1, []
        for closed in shift.closed:
            end = canvas.end if closed.end is None else closed.end
            if closed.resource == name and closed.start < canvas.end and end > canvas.start:
                span = f"{shift.clock.show(closed.start)} – {'∞' if closed.end is None else shift.clock.show(end)}"
                tip = f"{name} · {shift.words('maintenance' if closed.is_job else 'closed')}\n{span}"
                drawn += [canvas.box(closed.start, end, lane, tip, class_="closure") for lane in range(count)]
        for bar in bars[name]:
            drawn += canvas.bar(bar, shift.journeys[bar.batch].batch.id, lanes[bar.batch])
        drawn += canvas.fault_marks(
            (f.time, shift.describe_fault(f)) for f in shift.faults if f.resource == name
        )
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
    words, states = (
        shift.words,
        {bar.state for index in range(len(shift.journeys)) for bar in shift.batch_bars(index)},
    )
    used = {journey.visits[-1].resource.id for journey in shift.journeys}
    keys = [
        (f"unloading c{n % COLOURS}", shortened(name, 16))
        for n, name in enumerate(shift.destinations)
        if name in used
    ][:14]
    keys.append(("moving neutral", words("moving")))
    keys += [("halted", words("halted"))] * ("halted" in states)
    keys += [("outside", words("waiting outside"))] * ("outside" in states and not by_resource)
    if by_resource:
        keys += [("locked neutral", words("locked or held"))] * any(
            bar.state in ("locked", "held") for bar in shift.resource_bars
        )
        keys += [("closure", words("closed"))] * bool(shift.closed)
    return swatches(keys + [("fault", words("fault"))] * bool(shift.faults))


def swatches(keys: Iterable[tuple[str, str]]) -> Panel:
    drawn, x, y = [], 4.0, 4
    for style, text in keys:
        if x + 30 + len(text) * 7 > WIDTH:
            x, y = 4, y + 20
        thin = style == "outside"
        drawn.append(
            tag("rect", x=x, y=y + 4 * thin, width=22, height=5 if thin else 13, class_=f"key {style}")
        )
        drawn.append(tag("text", text, x=x + 27, y=y + 11))
        x += 46 + len(text) * 6.4
    return Panel(joined(drawn), y + 20)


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
