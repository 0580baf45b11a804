"""Rows of bars on a time axis, in SVG."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from yardcp.checker.visits import Held, Journey
from yardcp.model.language import _
from yardcp.views.axis import ticks
from yardcp.views.markup import Markup, joined, shortened, tag
from yardcp.views.phrases import word_for
from yardcp.views.shift import Bar, Shift

WIDTH = 1100
COLOURS = 7
PRODUCTS = 6
_RIGHT = 24
_TOP = 24
_ROW = 21
_LETTER = 6.2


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
    halt = (tag("rect", width=5, height=5, fill="#fff"), tag("rect", width=1.3, height=5, fill="#7b828c"))
    shut = (tag("rect", width=6, height=6, fill="#c9ccd1"), tag("path", d="M0 3H6M3 0V6", stroke="#70757d"))
    rest = (tag("rect", width=6, height=6, fill="#e8f1dc"), tag("circle", cx=3, cy=3, r=1.2, fill="#55702f"))
    wash = (tag("rect", width=4, height=4, fill="#efe6f7"), tag("rect", width=4, height=1.2, fill="#6a3d9a"))
    common = {"patternUnits": "userSpaceOnUse", "patternTransform": "rotate(45)"}
    return tag(
        "defs",
        tag("pattern", halt, id="halt", width=5, height=5, **common),
        tag("pattern", rest, id="rest", width=6, height=6, **common),
        tag("pattern", wash, id="wash", width=4, height=4, patternUnits="userSpaceOnUse"),
        tag("pattern", shut, id="shut", width=6, height=6, **common),
    )


def colour_of(shift: Shift, batch: int) -> str:
    """A batch has the colour of its dumper."""
    return f"c{shift.destinations.index(shift.journeys[batch].visits[-1].resource.id) % COLOURS}"


def product_style(shift: Shift, product: str) -> str:
    return f"p{shift.products.index(product) % PRODUCTS}"


class Canvas:
    def __init__(self, shift: Shift, start: int, end: int, left: float, row: int = _ROW) -> None:
        self.row = row
        self.shift, self.start, self.end, self.left = shift, start, end, left
        self.scale = (WIDTH - left - _RIGHT) / (end - start)
        self.rows: list[Markup] = []
        self.bottom = _TOP

    def x(self, time: int) -> float:
        return self.left + (min(max(time, self.start), self.end) - self.start) * self.scale

    def box(self, start: int, end: int, lane: int, tip: str, inset: int, **attributes: object) -> Markup:
        size = {"width": max(0.8, self.x(end) - self.x(start)), "height": self.row - 2 * inset}
        return tag(
            "rect",
            tag("title", tip),
            x=self.x(start),
            y=self.bottom + lane * self.row + inset,
            **size,
            **attributes,
        )

    def bar(self, bar: Bar, label: str, lane: int = 0) -> Iterator[Markup]:
        shift, journey = self.shift, self.shift.journeys[bar.batch]
        show = shift.clock.show
        tip = [
            " · ".join(filter(None, (journey.batch.id, journey.batch.product, bar.resource, word_for(bar.state)))),
            f"{show(bar.start)} – {show(bar.end)} ({shift.span(bar.end - bar.start)})",
            _("route {route}", route=journey.route.id),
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
        inset = 8 if bar.state == "outside" else 2
        yield self.box(bar.start, bar.end, lane, "\n".join(tip), inset, class_=f"bar {style}", **facts)
        if bar.state == "unloading" and journey.batch.product:
            band = {"x": self.x(bar.start), "y": self.bottom + lane * self.row + inset, "height": 4}
            style_of_band = f"product {product_style(shift, journey.batch.product)}"
            yield tag("rect", width=self.x(bar.end) - self.x(bar.start), class_=style_of_band, data_batch=owner, **band)
        if bar.state in ("moving", "unloading", "halted", "before"):
            yield from self.label(bar.start, bar.end, lane, label, f"inside {style}", owner)

    def lateness(self, journey: Journey, lane: int = 0) -> Iterator[Markup]:
        """A tick at the time that it is due, and a rule under the time by which it is late."""
        if (due := journey.batch.due) is None:
            return
        remark = self.shift.describe_lateness(journey) or _("due") + f" {self.shift.clock.show(due)}"
        tip, top = f"{journey.batch.id} · {remark}", self.bottom + lane * self.row
        if journey.finish > due:
            yield tag(
                "rect",
                tag("title", tip),
                x=self.x(due),
                y=top + self.row - 4,
                width=self.x(journey.finish) - self.x(due),
                height=3.5,
                class_="late",
            )
        if self.start <= due <= self.end:
            yield tag(
                "path",
                tag("title", tip),
                d=f"M{self.x(due):.1f} {top + 1}v{self.row - 2}",
                class_="due",
                data_batch=journey.batch.id,
            )

    def locomotive(self, use: Held, lane: int, *, is_rule: bool = False) -> Iterator[Markup]:
        """As a bar of its own, or as a rule under its batch."""
        show = self.shift.clock.show
        tip = " · ".join((use.batch, _("locomotive"))) + f"\n{show(use.start)} – {show(use.end)}"
        if is_rule:
            size = {"y": self.bottom + self.row - 3, "width": self.x(use.end) - self.x(use.start), "height": 2.5}
            yield tag("rect", tag("title", tip), x=self.x(use.start), class_="locomotive", data_batch=use.batch, **size)
        else:
            yield self.box(use.start, use.end, lane, tip, 3, class_="locomotive", data_batch=use.batch)
            yield from self.label(use.start, use.end, lane, use.batch, "inside alarm", use.batch)

    def label(self, start: int, end: int, lane: int, text: str, style: str, batch: str) -> Iterator[Markup]:
        """If there is room for it."""
        if len(text) * _LETTER + 2 <= self.x(end) - self.x(start):
            y = self.bottom + lane * self.row + self.row / 2 + 3.5
            yield tag("text", text, x=(self.x(start) + self.x(end)) / 2, y=y, class_=style, data_batch=batch)

    def fault_marks(self, wanted: Iterable[tuple[int | None, str]]) -> Iterator[Markup]:
        for time, text in wanted:
            if time is not None and self.start <= time <= self.end:
                outline = f"M{self.x(time):.1f} {self.bottom + 1}l8 9.5-8 9.5-8-9.5z"
                yield tag("path", tag("title", text), d=outline, class_="fault")
                yield tag("text", "!", x=self.x(time), y=self.bottom + 14.5, class_="inside alarm")

    def add_row(self, label: str, content: Iterable[Markup], lanes: int = 1, **attributes: object) -> None:
        stripe = tag(
            "rect",
            x=0,
            y=self.bottom,
            width=WIDTH,
            height=lanes * self.row,
            class_="stripe" if len(self.rows) % 2 else "clear",
        )
        name = tag("text", shortened(label, 22), x=self.left - 8, y=self.bottom + self.row / 2 + 3.5, class_="name")
        self.rows.append(tag("g", stripe, name, content, **attributes))
        self.bottom += lanes * self.row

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
                    _("end of shift"),
                    x=min(self.x(end), WIDTH - 40),
                    y=self.bottom + 15,
                    class_="tick",
                )
            )
            extra = 20
        if self.start < (now := self.shift.now) <= self.end:
            over.append(tag("path", d=f"M{self.x(now):.1f} {_TOP - 4}V{self.bottom + 4}", class_="now"))
            over.append(tag("text", _("now"), x=self.x(now), y=self.bottom + 15, class_="tick"))
            extra = 20
        limits = {
            "data_from": self.start,
            "data_to": self.end,
            "data_left": self.left,
            "data_right": WIDTH - _RIGHT,
        }
        over.append(tag("path", d=f"M0 {_TOP - 4}V{self.bottom}", class_="cursor", visibility="hidden", **limits))
        return Panel(joined([marks, self.rows, over]), self.bottom + extra)


def swatches(keys: Iterable[tuple[str, str]]) -> Panel:
    drawn, x, y = [], 4.0, 4
    for style, text in keys:
        if x + 30 + len(text) * 7 > WIDTH:
            x, y = 4, y + 20
        thin = style.split()[0] in ("outside", "late", "product", "locomotive")
        if style == "due":
            drawn.append(tag("path", d=f"M{x + 18:.1f} {y}v13", class_=style))
        else:
            drawn.append(tag("rect", x=x, y=y + 4 * thin, width=22, height=5 if thin else 13, class_=f"key {style}"))
        drawn.append(tag("text", text, x=x + 27, y=y + 11))
        x += 42 + len(text) * 7
    return Panel(joined(drawn), y + 20)
