"""The log in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from yardcp.desk.store.file import Entry
from yardcp.desk.store.history import not_undone
from yardcp.files.tables import columns
from yardcp.files.tables.columns import Column
from yardcp.model.clock import Clock
from yardcp.model.errors import quoted
from yardcp.model.language import _, language, plural
from yardcp.model.values import as_whole
from yardcp.model.words import listed
from yardcp.operating.news import News, read_item

_TAKES = Column("pull_off", "", "span")


class Line(NamedTuple):
    revision: int
    made: str
    now: str
    text: str
    is_undone: bool


def shown_value(column: Column, value: Any, clock: Clock) -> str:
    if value is None:
        return ""
    if column.holds in ("time", "span"):
        return clock.show(as_whole(value)) if column.holds == "time" else clock.span(as_whole(value))
    if isinstance(value, Mapping):
        return "; ".join(f"{name}={time}" for name, time in value.items())
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    return "; ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def news_in_words(news: News, clock: Clock) -> str:
    return listed([_item(item, clock) for item in news]) if news else _("The time was set.")


def _item(given: Mapping[str, Any], clock: Clock) -> str:
    try:
        item = read_item(given)
    except ValueError:  # Another release stored it.
        return quoted(given)
    titles = {"closure": _("Closure {name}", name=item.name), "train": _("Train {name}", name=item.name)}
    name = titles.get(item.kind, item.name)
    match item.verb:
        case "cancel":
            return _("{name}: cancelled", name=name)
        case "absent":
            return _("{name}: never came", name=name)
        case "pull_off":
            return _("{name}: pulled off, which takes {span}", name=name, span=_value(_TAKES, item.value, clock))
    layout = columns.CLOSURES if item.kind == "closure" else columns.BATCHES
    given_columns = (column for column in layout.columns if column.field in item.value)
    said = (f"{one.title(language())} {_value(one, item.value[one.field], clock)}" for one in given_columns)
    return f"{name}: {', '.join(said)}"


def _value(column: Column, value: Any, clock: Clock) -> str:
    try:
        return shown_value(column, value, clock) or _("cleared")
    except ValueError:  # A later item of the same news has put it right.
        return "?"


def lines(entries: Sequence[Entry], last: int) -> Iterator[Line]:
    """Of the last so many entries, newest first."""
    stands, clocks, shifts = {entry.revision for entry in not_undone(entries)}, {}, list[Entry]()
    for entry in entries:
        if entry.kind == "start":
            shifts.append(entry)
        clocks[entry.revision] = shifts[-1].facts["clock"]
        if entry.kind == "handover":
            shifts.append(entry)
        elif entry.kind == "undo" and entry.facts["undoes"] == shifts[-1].revision:
            shifts.pop()
    for entry in entries[: -last - 1 : -1]:
        clock = Clock.of(*clocks[entry.revision])
        is_undone = entry.kind != "undo" and entry.revision not in stands
        yield Line(
            entry.revision,
            entry.made[:19].replace("T", " "),
            clock.show(entry.now),
            entry_in_words(entry, clock),
            is_undone,
        )


def entry_in_words(entry: Entry, clock: Clock) -> str:
    match entry.kind:
        case "news" if "missing" in entry.facts:
            changes = news_in_words(entry.facts["news"], clock) if entry.facts["news"] else _("nothing is new")
            return _("A revised list: {changes}", changes=changes)
        case "news":
            return news_in_words(entry.facts["news"], clock)
        case "issue":
            return plural(
                "Orders issued, with {count} change; objective {objective}.",
                "Orders issued, with {count} changes; objective {objective}.",
                entry.facts["changes"],
                objective=entry.facts["objective"],
            )
        case "undo":
            return _("Entry {number} was undone.", number=entry.facts["undoes"])
        case "handover":
            return _("Handed over to the next shift.")
    return _("The first shift was read.") if entry.kind == "start" else entry.kind
