"""A cell's value, by what its column holds."""

import json
import re
from collections.abc import Collection
from typing import Any

from yardcp.files.tables.choosing import choices_in
from yardcp.files.tables.columns import CHOICES, Column
from yardcp.files.tables.ids import DUMPER_WORDS, Names, id_text, literal, pieces
from yardcp.files.tables.numbers import length_of_time, plain_count, yes_or_no
from yardcp.files.tables.text import CellError, Doubtful, folded, plain_words, tidy
from yardcp.files.times import Leaning, read_start, read_time
from yardcp.model.clock import Clock
from yardcp.model.errors import quoted
from yardcp.model.language import _
from yardcp.model.yard import Yard

_LEANINGS: dict[str, Leaning] = {"arrival": "either", "start": "either", "end": "either", "depart_after": "either"}
_LEANINGS |= {"deadline": "future", "due": "future", "depart_at": "future"}
_ROUNDED_DOWN = ("deadline", "due", "start", "since", "done", "finished")
_PAIR = re.compile(
    r'[\s,;|]*("(?:[^"\\]|\\.)*"|[^,;|=:]+?)\s*[=:]\s*'
    r"(\d+(?:[.,]0+(?!\w|\s*[=:]))?(?:[:h]\d\d)*(?: ?min)?)(?=$|[\s,;|])"
)


class CellReader:
    """Its clock and names are filled in as the sheets that give them are read."""

    def __init__(self, delimiter: str | None) -> None:
        self.delimiter = delimiter
        self.clock = Clock(None, 60)
        self.shift_length: int | None = None
        self.resources, self.routes = Names("resource", ()), Names("route", ())
        self._ends: dict[str, tuple[Names, Collection[str]]] = {}
        self._dumpers: list[str] = []
        self._labels: dict[tuple[str, str], str] = {}

    def learn(self, yard: Yard) -> None:
        routes = yard.all_routes()
        self.resources = Names("resource", (resource.id for resource in yard.resources))
        self.routes = Names("route", (route.id for route in routes))
        for field, step in (("parking", 0), ("dumpers", -1)):
            ends = {route.steps[step].resource for route in routes}
            self._ends[field] = self.resources.among(ends), ends
        self._dumpers = [one.id for one in yard.resources if one.kind == "dumper" or one.id in ends]

    def __call__(self, column: Column, value: Any) -> Any:
        match column.holds:
            case "time":
                leaning = _LEANINGS.get(column.field, "past")
                return read_time(
                    value, self.clock, self.shift_length, leaning, upwards=column.field not in _ROUNDED_DOWN
                )
            case "span":
                return length_of_time(value, self.clock.unit_seconds)
            case "number":
                return plain_count(value)
            case "flag":
                return yes_or_no(value)
            case "start":
                return (literal(value) if isinstance(value, str) else None) or read_start(value)
            case "choice":
                return _choice(column.field, value)
            case "resource":
                return self.resources.one(value)
            case "resources" | "steps":
                names, ends = self._ends.get(column.field, (self.resources, ()))
                lost_zero = ends if self.delimiter == ";" else ()
                return (
                    self._or_dumpers(value, names, lost_zero)
                    if column.field == "dumpers"
                    else names.many(value, lost_zero)
                )
            case "closed":
                return self._closed(value)
            case "choices":
                return choices_in(str(text) for text, _is_json in pieces(str(value)))
            case "routes":
                return self.routes.many(value, self.routes.ids if self.delimiter == ";" else ())
            case "durations":
                return self._durations(value)
            case "points":
                return _points(value)
            case "json":
                return _json(value)
            case "label":
                return self._label(column.field, value)
            case "text" if not isinstance(value, str) or column.field == "record":
                return str(value)
        return id_text(value, self.delimiter is not None)

    def _or_dumpers(self, value: Any, names: Names, lost_zero: Collection[str] = ()) -> list[Any] | None:
        """`Virador 2` is the dumper with that number, unless the cell can be read as it stands."""
        try:
            return names.many(value, lost_zero)
        except CellError:
            bare, count = re.subn(rf"(?i)\b({'|'.join(DUMPER_WORDS)})\s+(?=\d)", "", str(value))
            if not count:
                raise
        return self._ends["dumpers"][0].many(bare, lost_zero)

    def _closed(self, value: Any) -> list[str] | Doubtful:
        words = set(plain_words(value))
        is_plural = words in ({"viradores"}, {"dumpers"}) and self.resources.find(id_text(value)) is None
        names = None if is_plural else self._or_dumpers(value, self.resources)
        if names is not None:
            return list(dict.fromkeys(map(str, names))) or [self.resources.one(value)]
        if words & DUMPER_WORDS:
            return self._dumpers
        if len(words) > 1:
            return [self.resources.one(value)]
        return Doubtful(self._dumpers, _("{value} is read as all the dumpers, and no track", value=quoted(value)))

    def _label(self, field: str, value: Any) -> str:
        """`Fino` and `fino` are one product, spelt as it first was."""
        text = id_text(value, self.delimiter is not None)
        if isinstance(value, str) and literal(value) is not None:
            return text
        return self._labels.setdefault((field, text.casefold()), text)

    def _whole_span(self, text: str) -> int:
        if isinstance(span := length_of_time(text, self.clock.unit_seconds), Doubtful):
            raise CellError(_("{value} is not a whole number", value=quoted(text)))
        return span

    def _durations(self, value: Any) -> dict[str, int]:
        text, place, durations = str(value).replace("\xa0", " "), 0, dict[str, int]()
        while pair := _PAIR.match(text, place):
            if (name := self.resources.one(pair[1])) in durations:
                raise CellError(_("{name} is given twice", name=quoted(name)))
            durations[name], place = self._whole_span(pair[2]), pair.end()
        if tidy(text[place:]).strip(",;| "):
            raise CellError(_("{value} is not a list of whole times like VV1=80; VV2=65", value=quoted(text[place:])))
        return durations


def _json(value: Any) -> Any:
    try:
        return json.loads(str(value))
    except (ValueError, RecursionError):
        raise CellError(_("has been altered, and cannot be read; undo that, or delete it")) from None


def _points(value: Any) -> list[list[float]]:
    try:
        return [[float(longitude), float(latitude)] for longitude, latitude in map(str.split, str(value).split(";"))]
    except ValueError:
        raise CellError(_("{value} is not a list of points like 6.65 50.99; 6.66 50.99", value=quoted(value))) from None


def _choice(field: str, value: Any) -> str:
    for choice, others in CHOICES[field].items():
        if folded(value) in map(folded, (choice, *others)):
            return choice
    choices = ", ".join(f"{choice} ({others[0]})" for choice, others in CHOICES[field].items())
    raise CellError(_("{value} is none of {choices}", value=quoted(value), choices=choices))
