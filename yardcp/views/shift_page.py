"""The shift report: one page that stands alone."""

from collections.abc import Iterator
from typing import Any

from yardcp.files.tables import columns
from yardcp.model.language import _, language, number, plural
from yardcp.views import canvas, gantt
from yardcp.views.changes import headings, notices
from yardcp.views.markup import Content, Markup, document, figure, row, section, table, tag
from yardcp.views.phrases import word_for
from yardcp.views.shift import Shift, tracks_of, unloading_of
from yardcp.views.track_map import courses, has_map, yard_picture

_MOST_NAMED = 12
_MOST_FAULTS = 200
_BUSIEST = 8
_ORDER_FIELDS = (
    "batch",
    "train",
    "arrival",
    "entry",
    "parking",
    "departure",
    "route",
    "dumper",
    "unloading",
    "finish",
    "due",
    "wait",
    "dwell",
)


def shift_page(shift: Shift) -> str:
    instance = shift.instance
    title = " · ".join(filter(None, (_("Shift plan"), instance.name)))
    times = (
        _("times in minutes from the start") if instance.time_unit == "minute" else _("times in seconds from the start")
    )
    facts = (
        plural("{count} batch", "{count} batches", len(instance.batches)),
        word_for(instance.movement),
        _("starts {time}", time=instance.start.replace("T", " ")) if instance.start else times,
    )
    body: list[Content] = [tag("header", tag("h1", title), tag("p", " · ".join(facts)))]
    if shift.is_empty:
        return document(title, language(), [body, _no_plan(shift)])
    body += [tag("div", _headline(shift), class_="figures"), _no_plan(shift), _faults(shift), _warnings(shift)]
    body.append(changes_section(shift))
    if not shift.journeys:
        return document(title, language(), body)
    body += [
        tag("svg", canvas.patterns(), class_="definitions", aria_hidden="true"),
        _chooser(shift),
        section(
            "by-batch",
            _("By batch"),
            gantt.legend(shift).svg(""),
            (p.svg(_("By batch")) for p in gantt.batch_panels(shift)),
        ),
        _yard(shift),
        _utilisation(shift),
        _by_resource(shift),
        _waits(shift),
        orders_section(shift),
    ]
    return document(title, language(), body, "shift.js", _script_data(shift))


def captioned_chart(shift: Shift) -> str:
    dwell = None if shift.is_empty else f"{_('Total dwell')} {shift.span(shift.total_dwell)}"
    return gantt.chart_svg(shift, " · ".join(filter(None, (shift.instance.name, dwell, status_of(shift)[0]))))


def status_of(shift: Shift) -> tuple[str, str]:
    """A plan's claims are repeated only while its times still cost what it says."""
    plan = shift.plan
    if shift.is_empty:
        return word_for(plan.status or "unknown"), ""
    if shift.faults:
        return _("faulty"), f"{_('Faults')}: {len(shift.faults)}"
    if plan.status == "best-effort":
        return word_for(plan.status), _("some rules are given up")
    if plan.gap is None or plan.bound is None or plan.gap < 0 or plan.objective != shift.objective:
        return _("valid"), _("no bound is known")
    gap = _("gap {gap}, bound {bound}", gap=f"{number(100 * plan.gap, 2)}%", bound=number(plan.bound))
    return word_for("feasible" if plan.gap else "optimal"), gap


def _headline(shift: Shift) -> Iterator[Markup]:
    journeys, late = shift.journeys, shift.late()
    dwell, remark = shift.total_dwell, plural("{count} batch", "{count} batches", len(journeys))
    if (objective := shift.objective) != dwell:
        label = _("Makespan") if shift.instance.objective == "makespan" else _("Objective")
        remark = f"{label}: {number(objective)}"
    yield figure(_("Total dwell"), shift.span(dwell), remark)
    waiting = _("{count} of {total} batches wait", count=sum(j.wait > 0 for j in journeys), total=len(journeys))
    yield figure(_("Waiting"), shift.span(sum(max(0, journey.wait) for journey in journeys)), waiting)
    yield figure(_("Status"), *status_of(shift), "bad" if shift.faults else "")
    if shift.instance.shift_length is None:
        yield figure(_("Finish after the shift"), "–", _("the shift's length is not given"))
    else:
        more = f" {_('and')} {_('{count} more', count=len(late) - _MOST_NAMED)}" if len(late) > _MOST_NAMED else ""
        yield figure(
            _("Finish after the shift"),
            str(len(late)),
            ", ".join(late[:_MOST_NAMED]) + more or _("none"),
        )


def _no_plan(shift: Shift) -> Markup | None:
    if not shift.is_empty and shift.plan.status != "best-effort":
        return None
    heading = _("There is no plan") + f": {status_of(shift)[0]}" if shift.is_empty else _("No plan keeps every rule")
    return section(
        "faults" if shift.is_empty else "sacrifice", heading, (tag("p", sentence) for sentence in shift.reasons())
    )


def _faults(shift: Shift) -> Markup | None:
    if not shift.faults:
        return None
    items = [tag("li", f.message, data_batch=next(iter(f.batches), None)) for f in shift.faults[:_MOST_FAULTS]]
    if len(shift.faults) > _MOST_FAULTS:
        items.append(tag("li", _("{count} more", count=len(shift.faults) - _MOST_FAULTS)))
    return section("faults", _("Faults"), tag("ul", items))


def _warnings(shift: Shift) -> Markup | None:
    items = [tag("li", warning) for warning in shift.plan.warnings[:_MOST_FAULTS]]
    return section("warnings", _("Warnings"), tag("ul", items)) if items else None


def changes_section(shift: Shift) -> Markup | None:
    if shift.plan.changes is None:
        return None
    found, (of_changes, of_delays) = notices(shift), headings(shift)
    changes, delays = (
        [row([one.who, one.kind, one.what, one.why], data_batch=one.batch) for one in found if one.is_delay == wanted]
        for wanted in (False, True)
    )
    headers = [column.title(language()).capitalize() for column in columns.CHANGES.columns[1:]]
    return section(
        "changes",
        of_changes,
        table(headers, changes) if changes else tag("p", _("No order changes.")),
        [tag("h3", of_delays), table(headers, delays)] if delays else None,
    )


def _chooser(shift: Shift) -> Markup:
    options = [
        tag("option", _("All batches"), value=""),
        *(tag("option", j.batch.id, value=j.batch.id) for j in shift.journeys),
    ]
    return tag("nav", tag("label", _("Mark a batch"), " ", tag("select", options, id="choice")))


def _yard(shift: Shift) -> Markup:
    busiest = max(
        range(0, len(shift.journeys), 1 + len(shift.journeys) // 50),
        key=lambda index: _present_with(shift, index),
    )
    slider = tag(
        "input",
        type="range",
        id="time",
        min=shift.start,
        max=shift.end,
        step=1,
        value=shift.journeys[busiest].entry,
        aria_label=_("Time"),
    )
    controls = tag(
        "div",
        tag("button", _("Play"), id="play", type="button"),
        slider,
        tag("output", id="clock"),
        class_="controls",
    )
    keys = [
        ("unloading c0", _("moving")),
        ("halted", _("halted")),
        ("locked neutral", _("locked or held")),
        ("closure", _("closed")),
    ]
    return section(
        "yard",
        _("The yard"),
        controls,
        canvas.swatches(keys).svg(""),
        yard_picture(shift.instance.yard, _("The yard"), {}, {}),
        tag("p", id="present"),
    )


def _present_with(shift: Shift, index: int) -> int:
    time = shift.journeys[index].entry
    return sum(journey.entry <= time < journey.finish for journey in shift.journeys)


def _utilisation(shift: Shift) -> Markup:

    def meters(heading: str, names: list[str]) -> Markup | None:
        rows = (
            row(
                [
                    name,
                    tag("div", tag("div", style=f"width:{min(100, 100 * share):.1f}%"), class_="meter"),
                    f"{100 * share:.0f}%",
                ]
            )
            for name, share in ((name, shift.utilisation[name]) for name in names)
        )
        return tag("div", tag("h3", heading), tag("table", rows, class_="meters")) if names else None

    dumpers = [resource.id for resource in shift.instance.yard.resources if resource.kind == "dumper"]
    note = _(
        "Share of the time from {start} to {end} that each is held.",
        start=shift.clock.show(shift.start),
        end=shift.clock.show(shift.end),
    )
    both = (
        meters(_("Dumpers"), dumpers),
        meters(_("Busiest tracks"), shift.busiest_tracks(_BUSIEST)),
    )
    return section("utilisation", _("Utilisation"), tag("p", note), tag("div", both, class_="pair"))


def _by_resource(shift: Shift) -> Markup:
    heading, others = _("By resource"), _("Other tracks")
    panels = (
        (main.svg(heading), tag("details", tag("summary", others), rest.svg(others)) if rest else None)
        for main, rest in gantt.resource_panels(shift)
    )
    return section("by-resource", heading, gantt.legend(shift, shift.resources).svg(""), panels)


def _waits(shift: Shift) -> Markup:
    show = shift.clock.show
    rows = [
        row(
            [
                name,
                show(w.start),
                show(w.end),
                shift.span(w.end - w.start),
                shift.place_of(w),
                shift.reason_for(w),
            ],
            data_batch=name,
        )
        for name, waits in shift.waits.items()
        for w in waits
    ]
    headers = [_("Batch"), _("From"), _("To"), _("For"), _("Where"), _("Why")]
    return section(
        "waits",
        _("Who waited behind whom"),
        table(headers, rows) if rows else tag("p", _("No batch waits.")),
    )


def orders_section(shift: Shift) -> Markup:
    show, late, rows = shift.clock.show, set(shift.late()), []
    for journey in shift.journeys:
        batch, first, last = journey.batch, journey.visits[0], journey.visits[-1]
        route = [journey.route.id, tag("small", " ", tracks_of(journey))]
        finish = [
            show(last.leave),
            tag("b", " !", title=lateness, class_="overdue")
            if (lateness := shift.describe_lateness(journey))
            else None,
            (batch.id in late and tag("b", " ▲", title=_("Finish after the shift"))) or None,
        ]
        cells = [
            batch.id,
            *[batch.train] * shift.has_trains,
            show(batch.arrival),
            show(first.enter),
            first.resource.id,
            show(first.leave),
            route,
            last.resource.id,
            show(unloading_of(journey)),
            finish,
            None if batch.due is None else show(batch.due),
            shift.span(journey.wait),
            shift.span(journey.dwell),
        ]
        rows.append(row(cells, data_batch=batch.id))
    titles = {column.field: column.title(language()).capitalize() for column in columns.ORDERS.columns}
    headers = [titles[field] for field in _ORDER_FIELDS if field != "train" or shift.has_trains]
    note = tag("p", "▲ ", _("Finish after the shift")) if late else None
    return section("orders", _("Orders"), table(headers, rows), note, (tag("p", text) for text in shift.left_out()))


def _zone(shift: Shift) -> dict[str, Any]:
    start = shift.clock.at(0)
    return {"zone": shift.instance.time_zone, "epoch": start.timestamp()} if start and shift.instance.time_zone else {}


def _script_data(shift: Shift) -> dict[str, Any]:
    outside = [bar for index in range(len(shift.journeys)) for bar in shift.batch_bars(index) if not bar.resource]
    start = shift.instance.start or ""
    return {
        "batches": [[journey.batch.id, canvas.colour_of(shift, index)] for index, journey in enumerate(shift.journeys)],
        "bars": [[bar.batch, bar.resource, bar.start, bar.end, bar.state] for bar in (*shift.resource_bars, *outside)],
        "closed": [[closed.resource, closed.start, closed.end] for closed in shift.closed if closed.kind != "pause"],
        "clock": shift.clock.start
        and {"seconds": shift.clock.start_seconds, "date": start[:10] if "-" in start else None, **_zone(shift)},
        "courses": courses(shift) if has_map(shift.instance.yard) else None,
        "unit": shift.clock.unit_seconds,
        "words": {
            "play": _("Play"),
            "pause": _("Pause"),
            "inside": _("In the yard"),
            "outside": _("Outside"),
            "none": _("none"),
        },
    }
