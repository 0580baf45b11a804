"""The page: its header, its tabs, and what to do next."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Literal

from yardcp.desk.board import Board
from yardcp.desk.page import forms, uploads
from yardcp.desk.page.proposal_card import proposal_card
from yardcp.desk.page.words import entry_in_words, lines
from yardcp.desk.store.file import Entry
from yardcp.desk.store.history import not_undone
from yardcp.desk.wall_clock import wall_clock
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _, language, later
from yardcp.model.listing import whole_orders
from yardcp.model.plan import Plan
from yardcp.model.words import called, listed
from yardcp.operating.news import News
from yardcp.views import canvas, gantt
from yardcp.views.markup import Content, Markup, joined, row, shortened, table, tag
from yardcp.views.shift import Shift
from yardcp.views.shift_page import orders_section
from yardcp.views.track_map import yard_picture

Tab = Literal["timeline", "batches", "yard", "orders", "log"]

_TABS: dict[Tab, str] = {
    "timeline": later("Dumpers"),
    "batches": later("By batch"),
    "yard": later("The yard"),
    "orders": later("Orders"),
    "log": later("Log"),
}
_MOST_NEXT = 12
_MOST_WAY_LETTERS = 64
_MOST_LOG_LINES = 500
_MOST_PANELS = 12
_NO_PLAN = Plan(batches=(), status="unknown")

_last_shifts = deque[tuple[Instance, Plan, str, Shift]](maxlen=4)


def shell_of_the_page() -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", "yardcp"),
        (tag("link", rel="stylesheet", href=f"/static/{name}") for name in ("page.css", "chart.css", "desk.css")),
        tag("script", src="/static/map.js", defer=""),
        tag("script", src="/static/main.js", type="module"),
    )
    body = tag(
        "body",
        tag("svg", canvas.patterns(), class_="definitions", aria_hidden="true"),
        tag("div", id="desk"),
        tag("dialog"),
        tag("div", id="notice", role="alert", hidden=""),
    )
    return "<!DOCTYPE html>\n" + tag("html", head, body, lang=language())


def _button(text: str, **attributes: object) -> Markup:
    return tag("button", text, type="button", **attributes)


def _languages() -> Markup:
    other, name = ("en", "English") if language() == "pt" else ("pt", "Português")
    return _button(name, data_lang=other, lang=other)


def view_of(board: Board, entries: Sequence[Entry], tab: Tab, page: int, trial: News | None = None) -> Markup:
    """`trial` is the news that a board shows but that has not been stored."""
    offline = tag(
        "p", _("The desk does not answer. If it was started again, open its new link."), id="offline", hidden=""
    )
    if board.instance is None:
        header = tag("header", tag("h1", "yardcp"), tag("div", _languages(), class_="buttons"))
        start = tag("p", board.trouble, class_="errors") if board.trouble else uploads.start_form()
        return joined([offline, header, tag("main", start, class_="start")])
    shift = _shift_of(board.instance, _NO_PLAN if board.trouble or board.plan is None else board.plan, board.now)
    tabs = (_button(_(title), data_tab=name, aria_pressed=str(name == tab).lower()) for name, title in _TABS.items())
    paging = [
        _button("◀", data_page=page - 1, title=_("Earlier")),
        _button(_("now"), data_page=0),
        _button("▶", data_page=page + 1, title=_("Later")),
    ]
    last = not_undone(entries)[-1]
    last_news = entry_in_words(last, shift.clock) if last.kind == "news" else ""
    content = _content(board, shift, entries, tab, page)
    return joined(
        [
            offline,
            _header(board, board.instance, entries, trial is not None),
            tag(
                "main",
                tag("div", tag("div", tabs), tag("div", paging) if tab == "timeline" else None, class_="tabs"),
                tag(
                    "div", content, class_=f"tab {tab}", data_scroll="tab", data_trial="" if trial is not None else None
                ),
            ),
            tag("aside", _news() if trial is None else None, proposal_card(board, shift, trial, last_news)),
        ]
    )


def _shift_of(instance: Instance, plan: Plan, now: int) -> Shift:
    """Checking a plan takes longer than drawing it, and most changes to the page leave the plan as it was."""
    for last_instance, last_plan, lang, shift in _last_shifts.copy():
        if last_instance is instance and last_plan is plan and (lang, shift.now) == (language(), now):
            return shift
    shift = Shift(instance, plan, now)
    _last_shifts.append((instance, plan, language(), shift))
    return shift


def draw_ahead(board: Board) -> None:
    """Drawing beside a search takes several times as long."""
    if board.instance and board.plan:
        _timeline(board, _shift_of(board.instance, board.plan, board.now), 0)


def _content(board: Board, shift: Shift, entries: Sequence[Entry], tab: Tab, page: int) -> Content:
    match tab:
        case "timeline":
            return [_timeline(board, shift, page), _next(board, shift)]
        case "batches":
            return _batches(shift)
        case "yard":
            return _yard(shift)
        case "orders":
            return _orders(board)
    return _log(entries)


def _header(board: Board, instance: Instance, entries: Sequence[Entry], is_trial: bool) -> Markup:
    clock, stands = clock_of(instance), not_undone(entries)
    start = instance.start and _("starts {time}", time=instance.start.replace("T", " "))
    now = [_("now"), " ", tag("strong", clock.moment(board.now), id="now")]
    last = next((line.text for line in lines(entries[: stands[-1].revision + 1], 1)), "")
    downloads = [
        tag("a", text, href=f"/api/orders.{kind}?lang={language()}", download="")
        for kind, text in (("xlsx", _("Orders, for Excel")), ("csv", _("Orders, as CSV")), ("html", _("Report")))
    ]
    has_orders = None if board.orders else ""
    buttons = [
        _button(_("Undo"), data_do="undo", title=last, disabled="" if len(stands) < 2 else None),
        _button(_("Print"), data_do="print", disabled=has_orders),
        tag("details", tag("summary", _("Download")), tag("div", downloads), class_="downloads")
        if board.orders
        else None,
        _button(_("Hand over"), data_form="handover", disabled=has_orders),
    ]
    is_by_hand = wall_clock(instance) is None and not is_trial
    return tag(
        "header",
        tag("h1", instance.name or _("Shift"), tag("small", start)),
        tag("button", now, type="button", data_form="clock", title=_("Set the time"), class_="clock")
        if is_by_hand
        else tag("span", now, class_="clock"),
        tag("div", None if is_trial else buttons, _languages(), class_="buttons"),
    )


def _news() -> Markup:
    titles = forms.ABOUT_A_BATCH | forms.ABOUT_THE_YARD | {"add": later("Add trains from a spreadsheet")}
    buttons = (_button(_(title), data_form=kind) for kind, title in titles.items())
    return tag("section", tag("h2", _("News")), tag("div", buttons, class_="menu"), id="news")


def _timeline(board: Board, shift: Shift, page: int) -> Markup:
    before = {}
    for name, order in whole_orders(board.orders).items() if board.orders and board.proposal else ():
        old, journey = order.steps[-1], shift.journey_of.get(name)
        is_same = journey and (journey.visits[-1].resource.id, journey.finish) == (old.resource, old.leave)
        if not is_same and old.leave > shift.now and old.resource in shift.destinations:
            before[name] = old
    rows = {*shift.destinations, *(closed.resource for closed in shift.closed)}
    return tag(
        "div",
        gantt.timeline(shift, *gantt.timeline_span(shift, page), before).svg(_("Dumpers")),
        gantt.legend(shift, rows, [("ordered", _("as ordered"))] * bool(before)).svg(""),
        tag("small", _("Click a batch for its news. Drag it, or move it with the arrow keys and Enter, to pin it.")),
        id="timeline",
        data_step=300 // shift.clock.unit_seconds,
        data_unit=shift.clock.unit_seconds,
    )


def _events(orders: Plan, instance: Instance) -> Iterator[tuple[int, str | None, str]]:
    parking = {route.id: route.steps[0].resource for route in instance.yard.all_routes()}
    names = {resource.id: called(resource) for resource in instance.yard.resources}
    for batch in orders.batches:
        first, last = batch.steps[0], batch.steps[-1]
        if first.resource == parking.get(batch.route):
            is_there = any(report.batch == batch.id and report.now == first.enter for report in orders.positions)
            if not is_there:
                yield first.enter, batch.id, _("bring it in: {resource}", resource=names[first.resource])
        if len(batch.steps) > 1 and first.resource == parking.get(batch.route):
            way = " > ".join(step.resource for step in batch.steps)
            yield (
                first.leave,
                batch.id,
                _("send it to {dumper} by route {route}", dumper=names[last.resource], route=batch.route) + f"\n{way}",
            )
        yield last.leave, batch.id, _("it finishes on {dumper}", dumper=names[last.resource])
    for job in orders.closures:
        yield job.start, None, _("begin the maintenance on {resource}", resource=names[job.resource])


def _next(board: Board, shift: Shift) -> Markup:
    """From the orders, since nothing else has reached the crews."""
    heading = tag("h2", _("What to do next"))
    if board.orders is None or board.instance is None:
        return tag("section", heading, tag("p", _("No orders have been issued yet.")), id="next")
    clock, rows = clock_of(board.instance), []
    events = sorted(
        (event for event in _events(board.orders, board.instance) if event[0] >= board.now), key=lambda event: event[0]
    )
    for time, batch, text in events[:_MOST_NEXT]:
        what, _break, way = text.partition("\n")
        when = _("now") if time == board.now else _("in {span}", span=clock.span(time - board.now))
        who = _button(batch, data_form="batch", data_about=batch) if batch else None
        tracks = tag("small", shortened(way, _MOST_WAY_LETTERS), title=way)
        rows.append(row([tag("strong", clock.show(time)), when, who, [what, " ", tracks]]))
    return tag(
        "section",
        heading,
        tag("p", _("These are the orders as issued. The proposal is not in force yet.")) if board.proposal else None,
        tag("p", " ".join(shift.left_out()), class_="errors") if not board.proposal else None,
        tag("table", rows) if rows else tag("p", _("No order is left to carry out.")),
        id="next",
    )


def _batches(shift: Shift) -> Content:
    if not shift.journeys:
        return tag("p", _("There is no plan"))
    panels = gantt.batch_panels(shift)
    rest = tag("p", _("The report has the later batches.")) if len(panels) > _MOST_PANELS else None
    return [gantt.legend(shift).svg(""), (panel.svg(_("By batch")) for panel in panels[:_MOST_PANELS]), rest]


def _yard(shift: Shift) -> Content:
    """As it is now."""
    styles, inside, now = dict[str, str](), dict[str, list[str]](), shift.now
    for bar in (bar for bar in shift.resource_bars if bar.start <= now < bar.end):
        colour = canvas.colour_of(shift, bar.batch)
        if bar.state in ("locked", "held"):
            styles.setdefault(bar.resource, f"held {colour}")
        else:
            styles[bar.resource] = f"filled {colour}"
            inside.setdefault(bar.resource, []).append(shift.journeys[bar.batch].batch.id)
    for name, (place, _since) in shift.stranded.items():
        styles[place] = "filled stranded"
        inside.setdefault(place, []).append(name)
    for closed in shift.closed:
        if closed.start <= now < closed.end and closed.kind != "pause":
            styles[closed.resource] = f"{styles.get(closed.resource, '')} shut"
    texts = {resource: " ".join(names) for resource, names in inside.items()}
    tips = {resource: f"{resource}: {text}" for resource, text in texts.items()}
    keys = [("unloading c0", _("In the yard")), ("locked neutral", _("locked or held")), ("closure", _("closed"))]
    present = listed([f"{text} ({resource})" for resource, text in texts.items()], most=60) or _("none")
    return [
        canvas.swatches(keys).svg(""),
        yard_picture(shift.instance.yard, _("The yard"), styles, tips, texts),
        tag("p", _("In the yard"), ": ", present),
    ]


def _orders(board: Board) -> Content:
    issued = board.issued()
    return orders_section(Shift(*issued)) if issued else tag("p", _("No orders have been issued yet."))


def _log(entries: Sequence[Entry]) -> Content:
    rows = (
        row([str(line.revision), line.made, line.now, line.text], class_="undone" if line.is_undone else None)
        for line in lines(entries, _MOST_LOG_LINES)
    )
    return table([_("Entry"), _("Stored"), _("Shift time"), _("What")], rows)
