"""The dialogs in which news is given, and the news that each comes to."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from yardcp.desk.board import Board
from yardcp.desk.page import uploads
from yardcp.desk.wall_clock import wall_clock
from yardcp.files.tables.habits import by_clock_header
from yardcp.files.tables.numbers import length_of_time, plain_count
from yardcp.files.tables.text import CellError, Doubtful, Unreadable, tidy
from yardcp.files.times import read_time
from yardcp.model.errors import InputError, quoted
from yardcp.model.instance import Batch, Closure, clock_of
from yardcp.model.language import _, later
from yardcp.model.listing import whole_orders
from yardcp.model.plan import PlannedStep
from yardcp.model.words import listed
from yardcp.operating.news import PINS
from yardcp.views.markup import Content, Markup, joined, tag

ABOUT_A_BATCH = {
    "late": later("Late train"),
    "here": later("It is here"),
    "finished": later("It has finished"),
    "call": later("The port's call"),
    "deadline": later("New deadline"),
    "cancel": later("Cancelled train"),
}
ABOUT_THE_YARD = {
    "extra": later("Extra train"),
    "breakdown": later("Breakdown"),
    "repair": later("Prolong or end a breakdown"),
}
_TITLES = ABOUT_A_BATCH | ABOUT_THE_YARD | {
    "pin": later("Pin to a dumper or a time"),
    "unpin": later("Release the pin"),
    "clock": later("Set the time"),
    "handover": later("Hand over"),
}  # fmt: skip
_ANY = "\t"  # No id has it.

Item = dict[str, Any]


class _Shift:
    """What the dialogs need to know."""

    def __init__(self, board: Board) -> None:
        if board.situation is None or board.instance is None:
            raise InputError(_("the store has no shift yet"))
        self.board, self.dispatch, self.instance = board, board.situation.dispatch, board.instance
        self.clock = clock_of(self.instance)
        self.names = [batch.id for batch in self.instance.batches]

    @cached_property
    def steps(self) -> dict[str, tuple[PlannedStep, ...]]:
        return {name: one.steps for name, one in whole_orders(self.board.plan).items()} if self.board.plan else {}

    def batch(self, name: str) -> Batch:
        if name not in self.dispatch.batches:
            raise InputError(_("there is no batch {name}", name=quoted(name)))
        return self.dispatch.batches[name]

    def unpinned(self, name: str) -> Batch:
        return self.dispatch.unpinned.get(name) or self.batch(name)


def pinned(board: Board) -> list[str]:
    unpinned = board.situation.dispatch.unpinned if board.situation else {}
    return [batch.id for batch in board.instance.batches if batch.id in unpinned] if board.instance else []


def _typed(name: str, label: str, value: object = "", hint: str | None = None) -> Markup:
    return tag("label", label, tag("input", name=name, value=value, placeholder=hint, autocomplete="off"))


def _chosen(name: str, label: str, options: Mapping[str, str] | list[str], selected: str | None = None) -> Markup:
    """A list to choose from. A mapping gives each value's text, and in a plain list each value is its own."""
    texts = options if isinstance(options, Mapping) else {option: option for option in options}
    listing = (
        tag("option", text, value=value, selected="" if value == selected else None) for value, text in texts.items()
    )
    return tag("label", label, tag("select", listing, name=name))


def dialog(board: Board, kind: str, name: str) -> Markup:
    shift, close = _Shift(board), tag("button", _("Close"), type="button", data_do="close")
    if kind == "add":
        return joined([uploads.adding_form(), tag("div", close, class_="buttons")])
    if kind == "batch":
        shift.batch(name)
        kinds = [*ABOUT_A_BATCH, "pin", *["unpin"] * (name in pinned(board))]
        buttons = (tag("button", _(_TITLES[one]), type="button", data_form=one, data_about=name) for one in kinds)
        return joined([tag("h2", name), tag("div", buttons, class_="menu"), tag("div", close, class_="buttons")])
    if kind not in _TITLES:
        raise InputError(_("there is no such news"))
    fields: list[Content] = []
    if kind in (*ABOUT_A_BATCH, "pin", "unpin"):
        name = name or _likeliest(shift, kind)
        fields.append(_chosen("batch", _("Batch"), list(dict.fromkeys([*shift.names, name])), name))
    fields += _fields(shift, kind, name)
    if kind != "handover" and wall_clock(shift.instance) is None:
        fields.append(_typed("now", _("It is now"), shift.clock.show(board.now)))
    buttons_of_form = [
        tag("button", _("Hand over") if kind == "handover" else _("Store"), type="submit", class_="main"),
        None if kind in ("handover", "clock") else tag("button", _("Try it first"), type="submit", value="try"),
        close,
    ]
    return tag(
        "form",
        tag("h2", _(_TITLES[kind])),
        fields,
        tag("p", role="alert", class_="errors"),
        tag("div", buttons_of_form, class_="buttons"),
        data_kind=kind,
    )


def _likeliest(shift: _Shift, kind: str) -> str:
    """The next to arrive, or the next to finish."""
    now, batches = shift.board.now, {batch.id: batch for batch in shift.instance.batches}
    if not batches:
        raise InputError(_("the shift has no batches"))
    if kind in ("late", "cancel"):
        times = {name: batch.arrival for name, batch in batches.items()}
    else:
        times = {name: steps[-1].leave for name, steps in shift.steps.items() if name in batches}
    return min((name for name in times if times[name] >= now), key=times.__getitem__, default=next(iter(batches)))


def _fields(shift: _Shift, kind: str, name: str) -> list[Content]:
    instance, show, now = shift.instance, shift.clock.show, shift.board.now
    routes, batch = instance.yard.all_routes(), shift.dispatch.batches.get(name)
    ends = {route.steps[-1].resource for route in routes}
    dumpers = {"": _("any that it may use")} | {one.id: one.id for one in instance.yard.resources if one.id in ends}
    on_routes = {step.resource for route in routes for step in route.steps}

    def time_of(field: str) -> str:
        time = getattr(batch, field, None)
        return "" if time is None else show(time)

    match kind:
        case "late":
            return [_typed("arrival", _("It arrives at"), time_of("arrival"))]
        case "here":
            steps = shift.steps.get(name, ())
            there = next((step.resource for step in reversed(steps) if step.enter <= now), None)
            places = dict.fromkeys(
                [
                    *(step.resource for step in steps),
                    *(one.id for one in instance.yard.resources if one.id in on_routes),
                ]
            )
            return [
                _chosen("at", _("Its head is on"), list(places), there),
                _typed("remaining", _("Work left there"), hint=_("as planned")),
            ]
        case "finished":
            return [_typed("finished", _("It finished at"), hint=_("now"))]
        case "call":
            return [
                _typed("depart_after", _("It may leave at"), time_of("depart_after"), _("any time")),
                _chosen("dumper", _("For the dumper"), dumpers | {"": _("as it is"), _ANY: _("any dumper")}),
            ]
        case "pin":
            return [
                _chosen("dumper", _("For the dumper"), dumpers),
                _typed("depart_at", _("It leaves at exactly"), time_of("depart_at"), _("any time")),
            ]
        case "deadline":
            return [_typed("deadline", _("It must finish by"), time_of("deadline"), _("any time"))]
        case "extra":
            has_lengths = any(one.length is not None for one in instance.yard.resources)
            return [
                _typed("id", _("Batch")),
                _typed("arrival", _("It arrives at"), hint=_("now")),
                _chosen("dumper", _("For the dumper"), dumpers),
                _typed("product", _("Product")) if any(one.changeover for one in instance.yard.resources) else None,
                _typed("length", _("Length")) if has_lengths else None,
            ]
        case "breakdown":
            resources = sorted(instance.yard.resources, key=lambda one: one.id not in ends)
            return [
                _chosen("resource", _("Dumper or track"), [one.id for one in resources]),
                _typed("start", _("From"), hint=_("now")),
                _typed("end", _("Until"), hint=_("further notice")),
            ]
        case "repair":
            return [_chosen("closure", _("Closure"), _closures(shift)), _typed("end", _("It ends at"), hint=_("now"))]
        case "handover":
            end = instance.shift_length
            is_now = end is None or end < now or wall_clock(instance) is not None
            return [_typed("at", _("The next shift starts at"), show(now if is_now else end or 0))]
    return []


def _closures(shift: _Shift) -> dict[str, str]:
    """Those in force come first, then those to come, and then those that are over."""
    show, found = shift.clock.show, {}

    def rank(pair: tuple[str, Closure]) -> tuple[bool, bool, int]:
        closure, now = pair[1], shift.board.now
        return closure.end is not None and closure.end < now, closure.start > now, abs(now - closure.start)

    for name, one in sorted(shift.dispatch.closures_as_shown().items(), key=rank):
        if one.duration is None and not one.pause:
            found[name] = f"{one.resource}: {show(one.start)} – {'∞' if one.end is None else show(one.end)}"
    if not found:
        raise InputError(_("nothing is closed"))
    return found


class Answers(_Shift):
    """What was typed, read as a spreadsheet's cells are. `doubts` has whatever may have been meant otherwise."""

    def __init__(self, board: Board, values: Mapping[str, str]) -> None:
        super().__init__(board)
        self.values, self.doubts = values, list[str]()
        typed = self.time("now")
        self.now = board.now if typed is None else typed

    def text(self, field: str) -> str:
        return tidy(self.values.get(field, ""))

    def _read(self, field: str, read: Callable[[str], int | Doubtful], required: bool = False) -> int | None:
        if required and not self.text(field):
            raise InputError(_("give the time"))
        try:
            value = read(self.text(field)) if self.text(field) else None
        except CellError as error:
            raise InputError(str(error)) from None
        if isinstance(value, Doubtful):
            self.doubts.append(value.cause)
            return int(value.value)
        return value

    def time(self, field: str, *, required: bool = False) -> int | None:
        return self._read(field, self._moment, required)

    def _moment(self, text: str) -> int | Doubtful:
        """The page shows clock times, so a bare `2030` is one too, as under a header that says hh:mm."""
        cell = text if self.clock.start is None else by_clock_header(text, is_span=False)
        if isinstance(cell, Unreadable):
            raise CellError(_("{value} could be hours or minutes; write it like 21:00", value=quoted(text)))
        return read_time(cell, self.clock, self.instance.shift_length, "either")

    def time_or_now(self, field: str) -> int:
        time = self.time(field)
        return self.now if time is None else time

    def span(self, field: str) -> int | None:
        return self._read(field, lambda text: length_of_time(text, self.clock.unit_seconds))

    def count(self, field: str) -> int | None:
        return self._read(field, plain_count)


def news_from(kind: str, answers: Answers) -> list[Item]:
    match kind:
        case "clock":
            return []
        case "breakdown":
            return [_breakdown(answers)]
        case "repair":
            return [_repair(answers)]
        case "extra":
            return [_extra(answers)]
    name = answers.values.get("batch", "")
    answers.batch(name)
    return [
        {"batch": name, "cancel": True} if kind == "cancel" else {"batch": name, "set": _about(name, kind, answers)}
    ]


def _dumper(answers: Answers) -> dict[str, Any]:
    return {"dumpers": [answers.values["dumper"]]} if answers.values.get("dumper") else {}


def _about(name: str, kind: str, answers: Answers) -> dict[str, Any]:
    match kind:
        case "late":
            return {"arrival": answers.time("arrival", required=True)}
        case "here":
            remaining = answers.span("remaining")
            return {"at": answers.values.get("at", "")} | ({} if remaining is None else {"remaining": remaining})
        case "finished":
            return {"finished": answers.time_or_now("finished")}
        case "call":
            return _call(name, answers)
        case "deadline":
            return {"deadline": answers.time("deadline")}
        case "pin":
            return _pin(name, answers)
        case "unpin":
            first, batch = answers.unpinned(name), answers.batch(name)
            return {field: getattr(first, field) for field in PINS if getattr(first, field) != getattr(batch, field)}
    raise InputError(_("there is no such news"))


def _call(name: str, answers: Answers) -> dict[str, Any]:
    call: dict[str, Any] = {"depart_after": answers.time("depart_after")}
    dumper, allowed = answers.values.get("dumper"), answers.unpinned(name).dumpers
    if dumper == _ANY:
        return call | {"dumpers": None}
    if dumper and allowed is not None and dumper not in allowed:
        answers.doubts.append(
            _("until this call, {batch} could use only {dumpers}", batch=name, dumpers=listed(allowed, "or"))
        )
    return call | _dumper(answers)


def _pin(name: str, answers: Answers) -> dict[str, Any]:
    """A drag gives how far it `moved`, and a dialog the time itself."""
    dumper, first = answers.values.get("dumper"), answers.unpinned(name)
    allowed = [*(first.dumpers or ()), *(answers.batch(name).dumpers or ())]
    if dumper and first.dumpers is not None and dumper not in allowed:
        raise InputError(
            _("{batch} may use only {dumpers}", batch=name, dumpers=listed(list(dict.fromkeys(allowed)), "or"))
        )
    steps, moved = answers.steps.get(name, ()), answers.count("moved")
    if steps and steps[-1].leave <= answers.now:
        raise InputError(_("{batch} has finished", batch=name))
    if dumper and steps and steps[-1].enter < answers.now and dumper != steps[-1].resource:
        raise InputError(_("{batch} is on {dumper} already", batch=name, dumper=steps[-1].resource))
    departure = steps[0].leave + moved if steps and moved else answers.time("depart_at")
    has_departed = bool(steps) and (steps[0].leave < answers.now or not _starts_on(answers, steps[0]))
    if departure is not None and has_departed:
        raise InputError(_("{batch} has left its parking track, so its time cannot be chosen", batch=name))
    return _dumper(answers) | ({} if moved == 0 else {"depart_at": departure})


def _starts_on(shift: _Shift, step: PlannedStep) -> bool:
    return any(route.steps[0].resource == step.resource for route in shift.instance.yard.all_routes())


def _extra(answers: Answers) -> Item:
    name = answers.text("id")
    if not name or name in answers.names:
        raise InputError(_("give the train a name that no other has"))
    given = {"arrival": answers.time_or_now("arrival"), "length": answers.count("length")} | _dumper(answers)
    if product := answers.text("product"):  # `Fino` and `fino` are one product, as in a table.
        known = (
            one.product
            for one in answers.instance.batches
            if one.product and one.product.casefold() == product.casefold()
        )
        given["product"] = next(known, product)
    return {"batch": name, "set": {field: value for field, value in given.items() if value is not None}}


def _breakdown(answers: Answers) -> Item:
    resource, start, end = answers.values.get("resource", ""), answers.time_or_now("start"), answers.time("end")
    if end is not None and end <= start:
        raise InputError(_("it must end after it starts, at {time}", time=answers.clock.moment(start)))
    names = (f"{resource[:150]} #{number}" for number in range(len(answers.dispatch.closures) + 1, 10**6))
    name = next(name for name in names if answers.dispatch.closure_called(name) is None)
    return {"closure": name, "set": {"resource": resource, "start": start} | ({} if end is None else {"end": end})}


def _repair(answers: Answers) -> Item:
    """One that ends before it began never was."""
    name, end = answers.values.get("closure", ""), answers.time_or_now("end")
    if name not in answers.dispatch.closures:
        raise InputError(_("nothing is closed"))
    if end <= answers.dispatch.closures[name].start:
        return {"closure": name, "cancel": True}
    return {"closure": name, "set": {"end": end}}
