"""What a header means: which column, whether it has just the date or the time of it, and in what unit."""

import re
from functools import cache
from typing import Any, Literal, NamedTuple

from yardcp.files.tables.choosing import key_of
from yardcp.files.tables.columns import TRAIN, Column, Layout
from yardcp.files.tables.numbers import UNIT_SECONDS
from yardcp.files.tables.text import folded, plain_words, without_remark

CLOCK = "hh:mm"
HOUR_WORDS = {"hora", "horario", "hour", "hr"}
GUESSED, LOOSE, NAMED, CHOSEN = range(4)

_DATE_WORDS = {"data", "date", "dia", "day"}
_TIME_WORDS = HOUR_WORDS | {"time"}
_LINKS = {"de", "da", "do", "of", "e", "and", "em", "in"}
_FORECASTS = {"previsao", "prev", "estimada", "programada", "expected", "estimated", "planned", "scheduled"}
_TIME_FILLERS = {"prevista", "previsto", *_DATE_WORDS, *_TIME_WORDS}
ID_FILLERS = {"n", "no", "nr", "nro", "num", "numero", "number", "cod", "codigo", "code", "id", "nome", "name", *_LINKS}
# By what a column holds, the words that add nothing to its name.
_FILLERS = (("time", _TIME_FILLERS, LOOSE), ("time", _TIME_FILLERS | _FORECASTS, GUESSED), ("id", ID_FILLERS, GUESSED))
_MASSES = {"t", "ton", "tons", "tonelada", "toneladas", "tonne", "tonnes", "kg", "tb", "tu", "kt"}
_DISTANCES = {"m", "metro", "metros", "metre", "metres", "meter", "meters"}
_OTHER_LENGTHS = {"km", "vagoes", "vagao", "wagons", "cars", "ft", "pes"}


class Header(NamedTuple):
    """`part` is set where the header speaks of a date or a time of day; alone, such a word names no column.

    Of two for one column, the surer counts: one that the user chose, then one of its names, then a looser wording.
    A guess, such as `ETA`, counts only where nothing else could be that column.
    """

    column: Column | None
    part: Literal["date", "time"] | None
    unit: str | None
    sureness: int = NAMED


def unit_named(text: Any) -> str | None:
    """`CLOCK`, a key of `UNIT_SECONDS`, `mass`, `metres` or `other length`, if the text is no more than that."""
    words = [word for word in plain_words(text) if word not in ("em", "in")]
    if re.fullmatch(r"(dd ?mm ?(a+|y+)? ?)?hh? ?mm( ?ss)?|dd ?mm( ?(a+|y+))?|h min|24 ?h", " ".join(words)):
        return CLOCK
    word = words[0] if len(words) == 1 else ""
    return (
        word
        if word in UNIT_SECONDS
        else "mass"
        if word in _MASSES
        else "metres"
        if word in _DISTANCES
        else "other length"
        if word in _OTHER_LENGTHS
        else None
    )


@cache
def _known(layout: Layout) -> dict[str, Column]:
    return {name: column for name, column in layout.by_header().items() if column is not TRAIN}


def names_the_train(cell: Any, layout: Layout) -> bool:
    """Whether a header such as `Nº do trem` is that of the column `train`."""
    name = "".join(word for word in plain_words(without_remark(cell)) if word not in ID_FILLERS)
    return layout.by_header().get(name.removeprefix("prefixo") or name) is TRAIN


def read_header(cell: Any, layout: Layout) -> Header:
    known, words = _known(layout), plain_words(without_remark(cell))
    remark = re.search(r"[(\[]([^()\[\]]*)[)\]]", str(cell)[:200])
    unit = unit_named(remark[1]) if remark else None
    has_date, has_time = (
        not kind.isdisjoint(words + (plain_words(remark[1]) if remark else [])) for kind in (_DATE_WORDS, _TIME_WORDS)
    )
    part: Literal["date", "time"] | None = None if has_date == has_time else "date" if has_date else "time"
    named = known.get(folded(cell))
    for count in () if named else (3, 2, 1):  # A unit with no brackets.
        if (column := known.get("".join(words[:-count]))) and (trailing := unit_named(" ".join(words[-count:]))):
            if column.holds != "time" or trailing not in _DATE_WORDS | _TIME_WORDS:
                named, unit, part = column, trailing, None
            break
    choice = dict(layout.chosen).get(key_of(cell))
    if column := choice or named:
        unit = None if choice and unit == "mass" else unit
        return Header(column, part if column.holds == "time" else None, unit, CHOSEN if choice else NAMED)
    for holds, fillers, sureness in _FILLERS:
        bare = "".join(word for word in words if word not in fillers and word not in _LINKS)
        is_eta = "eta" in (bare, folded(cell))
        column = known.get("arrival" if is_eta else bare)
        if column and column.holds == holds and not is_plural(bare):  # `Nº de lotes` is a count.
            return Header(column, part if holds == "time" else None, unit, GUESSED if is_eta else sureness)
        if holds == "time" and not bare and (has_date or has_time):
            return Header(None, part or "time", unit, sureness)
    return Header(None, None, unit)


def is_plural(header: Any) -> bool:
    return folded(header) in ("lotes", "batches")
