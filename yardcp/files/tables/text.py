"""Cell text, tidied."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\xad]")
_ESCAPED_SPACE = re.compile("_x000[9AD]_")  # How Excel stores a tab or a line break.
_NOTHING = re.compile(r"'?[-‐‑‒–—−]{1,3}|n/[ad]", re.IGNORECASE)


class CellError(ValueError):
    """What is wrong with a cell. The table that holds it adds where."""


@dataclass(frozen=True)
class Doubtful:
    """A value that was read, but may not be what was meant."""

    value: Any
    cause: str


@dataclass(frozen=True)
class Unreadable:
    """A cell with no usable value. It is an error only if something needs it."""

    cause: str


def certain(read: Any) -> Any:
    return read.value if isinstance(read, Doubtful) else read


def unescaped(text: str) -> str:
    return _ESCAPED_SPACE.sub("\n", text) if "_x" in text else text


def tidy(text: str) -> str:
    """Without stray, non-breaking or invisible spaces, and with accents composed."""
    if text.isascii():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def plain_words(value: Any) -> list[str]:
    """In lower case and without accents."""
    text = unicodedata.normalize("NFKD", str(value)[:200].casefold())
    return re.findall(r"[^\W_]+", "".join(letter for letter in text if not unicodedata.combining(letter)))


def without_remark(value: Any) -> str:
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", str(value)[:200])


def folded(value: Any) -> str:
    """A header or keyword without case, accents, spacing, or a remark in brackets."""
    return "".join(plain_words(_INVISIBLE.sub("", without_remark(value))))


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not tidy(value))


def means_nothing(value: Any) -> bool:
    """Blank, or a dash."""
    return is_blank(value) or (isinstance(value, str) and _NOTHING.fullmatch(tidy(value)) is not None)
