"""Ids and lists of ids in cells. Text in double quotes is JSON, and is taken exactly."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from copy import copy
from typing import Any

from yardcp.files.tables.rows import is_ditto, is_not_a_record
from yardcp.files.tables.text import CellError, folded, means_nothing, plain_words, tidy
from yardcp.model.errors import quoted, suggestion
from yardcp.model.language import _
from yardcp.model.words import listed

EMPTY_LIST = "[]"
_ALL = {
    "all",
    "any",
    "either",
    "both",
    "todos",
    "todas",
    "tudo",
    "qualquer",
    "qualquerum",
    "qualqueruma",
    "ambos",
    "ambas",
    "indiferente",
    "livre",
}
DUMPER_WORDS = {"virador", "viradores", "dumper", "dumpers"}
_NOUNS = {"os", "as", "the", "linha", "linhas", "rota", "rotas", "tracks", "routes", *DUMPER_WORDS}
_JOINERS = {"or", "and", "ou", "e"}
_DECODER = json.JSONDecoder()


def literal(text: str) -> str | None:
    if text.strip().startswith('"'):
        with suppress(ValueError):
            return str(json.loads(text))
    return None


def id_text(value: Any, from_csv: bool = False) -> str:
    """A CSV file cannot say whether `6.0` is a number or text; it is taken as the number 6."""
    if isinstance(value, str):
        if (exact := literal(value)) is not None:
            return exact
        text = re.sub(r"^'(?=[=+\-@])", "", tidy(value))
        return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text) if from_csv else text
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15 and value == int(value):
        return str(int(value))
    kind = _("number") if isinstance(value, int | float) else _("date or time")
    raise CellError(
        _(
            "the spreadsheet turned this into the {kind} {value}; format the cell as text and type it again",
            kind=kind,
            value=value,
        )
    )


def id_cell(name: str, *, in_list: bool = False, exact: bool = False) -> str:
    """The id as it is, or in quotes where reading would otherwise change it."""
    risky = r"""^["'{\[]|_x[0-9A-Fa-f]{4}_""" + (r"|[,;|= ]" if in_list else "")
    is_a_word = (
        means_nothing(name)
        or is_ditto(name)
        or is_not_a_record(name)
        or folded(name) in _ALL
        or (in_list and folded(name) in _JOINERS)
    )
    if exact or is_a_word or name != tidy(name) or re.search(risky, name):
        return json.dumps(name, ensure_ascii=False).replace("_x", "\\u005fx")
    return name


def durations_cell(durations: dict[str, int]) -> str | None:
    return (
        "; ".join(f"{id_cell(name, in_list=True, exact=':' in name)}={time}" for name, time in durations.items())
        or None
    )


def pieces(text: str) -> Iterator[tuple[Any, bool]]:
    """The parts between commas, semicolons, bars and line breaks, and whether each was JSON."""
    place, plain, gap = 0, re.compile(r"[^,;|\n]*"), re.compile(r"[\s,;|]*")
    while (place := gap.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        if text[place] in '"{':
            try:
                value, place = _DECODER.raw_decode(text, place)
            except (ValueError, RecursionError):
                raise CellError(
                    _("the quotes or braces in {value} do not form valid JSON", value=quoted(text[place:]))
                ) from None
            yield value, True
        else:
            end = plain.match(text, place).end()  # type: ignore[union-attr]
            if part := tidy(text[place:end]):
                yield part, False
            place = end


def _loosely(name: str) -> str:
    number = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2})?", name)
    return number[1] if number else tidy(name).casefold()


def _skeleton(name: str) -> tuple[str, ...]:
    """`VV-01`, `VV 1` and `vv1` are alike, but `1 2` is not `12`."""
    return tuple(
        part.lstrip("0") or "0" if part.isdigit() else part
        for part in re.findall(r"\d+|[^\W\d_]+|[^\w\s‐–-]", tidy(name).casefold())
    )


class Names:
    """The ids of one kind, found whatever their letter case and however a number was saved."""

    def __init__(self, kind: str, ids: Iterable[str]) -> None:
        self.kind, self.ids = kind, dict.fromkeys(ids)
        self._loose: dict[object, list[str]] = defaultdict(list)
        for name in self.ids:
            self._loose[_loosely(name)].append(name)
            self._loose[_skeleton(name)].append(name)
        self._suggestions_left, self._by_number = 20, dict[str, str]()

    def among(self, expected: Collection[str]) -> "Names":
        """For a column of dumpers, say, in which `2` means the one dumper with that number, whatever else has it."""
        names, by_number = copy(self), defaultdict(list)
        for name in expected:
            by_number[tuple(part for part in _skeleton(name) if part.isdigit())].append(name)
        names._by_number = {key[0]: own[0] for key, own in by_number.items() if len(key) == len(own) == 1}
        return names

    def find(self, text: str, *, strictly: bool = False) -> str | None:
        if self._by_number and _loosely(text) in self._by_number:
            return self._by_number[_loosely(text)]
        if text in self.ids:
            return text
        matches = self._loose.get(_loosely(text)) or ([] if strictly else self._loose.get(_skeleton(text), []))
        if len(matches) > 1:
            raise CellError(
                _(
                    "{text} could be the {kind} {names}",
                    text=quoted(text),
                    kind=_(self.kind),
                    names=listed([*map(quoted, matches)], "or"),
                )
            )
        return matches[0] if matches else None

    def one(self, value: Any) -> str:
        text = id_text(value)
        if (name := self.find(text)) is not None:
            return name
        if re.fullmatch(r"\d+\.\d+", text):
            raise _became_number(text)
        self._suggestions_left -= 1
        hint = suggestion(text, self.ids) if self._suggestions_left >= 0 else ""
        raise CellError(_("unknown {kind} {name}{hint}", kind=_(self.kind), name=quoted(text), hint=hint))

    def many(self, value: Any, lost_zero: Collection[str] = ()) -> list[Any] | None:
        """None means all. `lost_zero` holds the ids that might have ended a list `6,70` that Excel saved as `6,7`."""
        if isinstance(value, float) and value != int(value):
            raise _became_number(value)
        if not isinstance(value, str):
            return [self.one(value)]
        text = tidy(value)
        if text == EMPTY_LIST:
            return []
        if pair := re.fullmatch(r"(\d+),(\d+)", text):
            is_number = not pair[2].strip("0")
            if (pair[2] in self.ids) if is_number else (pair[1] == pair[2] or f"{pair[2]}0" in lost_zero):
                raise _became_number(text)
        if text[0] not in '"{' and (whole := self.find(id_text(text), strictly=True)) is not None:
            return [whole]
        if text == "*" or (text[0] != '"' and _means_all(text)):
            return None
        found = []
        for part, is_json in pieces(value):
            if is_json:
                found.append(part)
            else:
                found += self._in_part(part)
        if not found:
            raise CellError(
                _("{text} names no {kind}; leave the cell empty to allow all", text=quoted(text), kind=_(self.kind))
            )
        return found

    def _in_part(self, part: str) -> list[str]:
        """One id, or several with spaces, slashes or the words for "and" and "or" between them."""
        if name := self.find(part, strictly=True):
            return [name]
        if all(names := [self.find(word, strictly=True) or "" for word in part.split()]):
            return names
        if name := self.find(part):
            return [name]
        joined = [
            piece for piece in re.split(rf"(?i) ?[/+&] ?|(?:^| )(?:e/ou|{'|'.join(sorted(_JOINERS))}) ", part) if piece
        ]
        if joined and joined != [part]:
            return [name for piece in joined for name in self._in_part(piece)]
        return [self.one(word) for word in part.split()]


def _means_all(text: str) -> bool:
    return "".join(word for word in plain_words(text) if word not in _NOUNS) in _ALL


def _became_number(value: Any) -> CellError:
    return CellError(
        _(
            "{value} looks like a list that the spreadsheet turned into a number, which can lose digits; "
            "type it again with semicolons, as in 6; 7",
            value=value,
        )
    )
