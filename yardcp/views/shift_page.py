"""The shift report: one page that stands alone."""

from collections.abc import Iterator
from typing import Any

from yardcp.files.tables import columns
from yardcp.model.plan import Requirement
from yardcp.views import canvas, gantt
from yardcp.views.markup import Content, Markup, document, figure, row, section, table, tag
from yardcp.views.schematic import schematic
from yardcp.views.shift import Shift

_MOST_NAMED = 12
_MOST_FAULTS = 200
_BUSIEST = 8


def shift_page(shift: Shift) -> str:
    words, instance = shift.words, shift.instance
    title = " · ".join(filter(None, (words("Shift plan"), instance.name)))
    times = words(
        "times in minutes from the start" if instance.time_unit == "minute" else "times in seconds from the start"
    )
    facts = (
        words("{count} batches", count=len(instance.batches)),
        words.choice("movement", instance.movement),
        words("starts {time}", time=instance.start.replace("T", " ")) if instance.start else times,
    )
    body: list[Content] = [tag("header", tag("h1", title), tag("p", " · ".join(facts)))]
    if shift.is_empty:
        return document(title, words.lang, [body, _no_plan(shift)])
    body += [tag("div", _headline(shift), class_="figures"), _faults(shift)]
    if not shift.journeys:
        return document(title, words.lang, body)
    body += [
        tag("svg", canvas.patterns(), class_="definitions", aria_hidden="true"),
        _chooser(shift),
        section(
            "by-batch",
            words("By batch"),
            gantt.legend(shift).svg(""),
            (p.svg(words("By batch")) for p in gantt.batch_panels(shift)),
        ),
        _yard(shift),
        _utilisation(shift),
        _by_resource(shift),
        _waits(shift),
        _orders(shift),
    ]
    return document(title, words.lang, body, _script_data(shift))


def _objective(shift: Shift) -> int:
    if shift.instance.objective == "makespan":
        return max((journey.finish for journey in shift.journeys), default=0)
    return sum(journey.batch.weight * journey.dwell for journey in shift.journeys)


def status_of(shift: Shift) -> tuple[str, str]:
    """A plan's claims are repeated only while its times still cost what it says."""
    words, plan = shift.words, shift.plan
    if shift.is_empty:
        return words(plan.status or "unknown"), ""
    if shift.faults:
        return words("faulty"), f"{words('Faults')}: {len(shift.faults)}"
    if plan.gap is None or plan.bound is None or plan.gap < 0 or plan.objective != _objective(shift):
        return words("valid"), words("no bound is known")
    gap = words("gap {gap}, bound {bound}", gap=f"{words.number(100 * plan.gap, 2)}%", bound=words.number(plan.bound))
    return words("feasible" if plan.gap else "optimal"), gap


def _headline(shift: Shift) -> Iterator[Markup]:
    words, journeys, late = shift.words, shift.journeys, shift.late()
    dwell, remark = shift.total_dwell, words("{count} batches", count=len(journeys))
    if (objective := _objective(shift)) != dwell:
        label = words("Makespan" if shift.instance.objective == "makespan" else "Weighted dwell")
        remark = f"{label}: {words.number(objective)}"
    yield figure(words("Total dwell"), shift.span(dwell), remark)
    waiting = words("{count} of {total} batches wait", count=sum(j.wait > 0 for j in journeys), total=len(journeys))
    yield figure(words("Waiting"), shift.span(sum(max(0, journey.wait) for journey in journeys)), waiting)
    yield figure(words("Status"), *status_of(shift), "bad" if shift.faults else "")
    if shift.instance.shift_length is None:
        yield figure(words("Finish after the shift"), "–", words("the shift's length is not given"))
    else:
        more = (
            f" {words('and')} {words('{count} more', count=len(late) - _MOST_NAMED)}" if len(late) > _MOST_NAMED else ""
        )
        yield figure(
            words("Finish after the shift"),
            str(len(late)),
            ", ".join(late[:_MOST_NAMED]) + more or words("none"),
        )


def _no_plan(shift: Shift) -> Markup:
    words, plan, closures = shift.words, shift.plan, shift.instance.closures

    def named(item: Requirement) -> str:
        if item.closure is not None:
            return f"{closures[item.closure].resource if 0 <= item.closure < len(closures) else '?'}: {words('closed')}"
        column = columns.BATCHES.by_header().get((item.field or "").replace("_", ""))
        return f"{item.batch}: {column.title(words.lang) if column else words('In the yard')}"

    reasons: Content = [tag("p", sentence) for sentence in plan.explanation or ()]
    if plan.conflict and (words.lang != "en" or not plan.explanation):
        reasons = [
            tag("p", words("These requirements cannot all hold:")),
            tag("ul", (tag("li", named(item)) for item in plan.conflict)),
        ]
    return section("faults", f"{words('There is no plan')}: {status_of(shift)[0]}", reasons)


def _faults(shift: Shift) -> Markup | None:
    if not shift.faults:
        return None
    items = [
        tag("li", shift.describe_fault(f), data_batch=next(iter(f.batches), None)) for f in shift.faults[:_MOST_FAULTS]
    ]
    if len(shift.faults) > _MOST_FAULTS:
        items.append(tag("li", shift.words("{count} more", count=len(shift.faults) - _MOST_FAULTS)))
    return section("faults", shift.words("Faults"), tag("ul", items))


def _chooser(shift: Shift) -> Markup:
    options = [
        tag("option", shift.words("All batches"), value=""),
        *(tag("option", j.batch.id, value=j.batch.id) for j in shift.journeys),
    ]
    return tag("nav", tag("label", shift.words("Mark a batch"), " ", tag("select", options, id="choice")))


def _yard(shift: Shift) -> Markup:
    words = shift.words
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
        aria_label=words("Time"),
    )
    controls = tag(
        "div",
        tag("button", words("Play"), id="play", type="button"),
        slider,
        tag("output", id="clock"),
        class_="controls",
    )
    keys = [
        ("unloading c0", words("moving")),
        ("halted", words("halted")),
        ("locked neutral", words("locked or held")),
        ("closure", words("closed")),
    ]
    return section(
        "yard",
        words("The yard"),
        controls,
        canvas.swatches(keys).svg(""),
        schematic(shift.instance.yard, words("The yard"), {}, {}),
        tag("p", id="present"),
    )


def _present_with(shift: Shift, index: int) -> int:
    time = shift.journeys[index].entry
    return sum(journey.entry <= time < journey.finish for journey in shift.journeys)


def _utilisation(shift: Shift) -> Markup:
    words = shift.words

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
    note = words(
        "Share of the time from {start} to {end} that each is held.",
        start=shift.clock.show(shift.start),
        end=shift.clock.show(shift.end),
    )
    both = (
        meters(words("Dumpers"), dumpers),
        meters(words("Busiest tracks"), shift.busiest_tracks(_BUSIEST)),
    )
    return section("utilisation", words("Utilisation"), tag("p", note), tag("div", both, class_="pair"))


def _by_resource(shift: Shift) -> Markup:
    heading, others = shift.words("By resource"), shift.words("Other tracks")
    panels = (
        (main.svg(heading), tag("details", tag("summary", others), rest.svg(others)) if rest else None)
        for main, rest in gantt.resource_panels(shift)
    )
    return section("by-resource", heading, gantt.legend(shift, by_resource=True).svg(""), panels)


def _waits(shift: Shift) -> Markup:
    words, show = shift.words, shift.clock.show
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
    headers = [words(header) for header in ("Batch", "From", "To", "For", "Where", "Why")]
    return section(
        "waits",
        words("Who waited behind whom"),
        table(headers, rows) if rows else tag("p", words("No batch waits.")),
    )


def _orders(shift: Shift) -> Markup:
    show, late, rows = shift.clock.show, set(shift.late()), []
    for journey in shift.journeys:
        batch, first, last = journey.batch, journey.visits[0], journey.visits[-1]
        route = tag("span", journey.route.id, title=" → ".join(visit.resource.id for visit in journey.visits))
        finish = [
            show(last.leave),
            (batch.id in late and tag("b", " ▲", title=shift.words("Finish after the shift"))) or None,
        ]
        cells = [
            batch.id,
            show(batch.arrival),
            show(first.enter),
            first.resource.id,
            show(first.leave),
            route,
            last.resource.id,
        ]
        rows.append(row([*cells, finish, shift.span(journey.wait), shift.span(journey.dwell)], data_batch=batch.id))
    headers = [column.title(shift.words.lang).capitalize() for column in columns.ORDERS.columns[:10]]
    note = tag("p", "▲ ", shift.words("Finish after the shift")) if late else None
    return section("orders", shift.words("Orders"), table(headers, rows), note)


def _script_data(shift: Shift) -> dict[str, Any]:
    outside = [bar for index in range(len(shift.journeys)) for bar in shift.batch_bars(index) if not bar.resource]
    start = shift.instance.start or ""
    return {
        "batches": [[journey.batch.id, canvas.colour_of(shift, index)] for index, journey in enumerate(shift.journeys)],
        "bars": [[bar.batch, bar.resource, bar.start, bar.end, bar.state] for bar in (*shift.resource_bars, *outside)],
        "closed": [[closed.resource, closed.start, closed.end] for closed in shift.closed],
        "clock": shift.clock.start
        and {"seconds": shift.clock.start_seconds, "date": start[:10] if "-" in start else None},
        "unit": shift.clock.unit_seconds,
        "words": {word: shift.words(word) for word in ("Play", "Pause", "In the yard", "Outside", "none")},
    }
