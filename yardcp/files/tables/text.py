"""Cell text, tidied."""

import re
import unicodedata
from typing import Any

_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\xad]")


class CellError(ValueError):
    """What is wrong with a cell. The table that holds it adds where."""


def tidy(text: str) -> str:
    """Without stray, non-breaking or invisible spaces, and with accents composed."""
    if text.isascii():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def folded(value: Any) -> str:
    """A header or keyword without case, accents, spacing, or a remark in brackets."""
    text = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", str(value)[:200])
    return "".join(letter for letter in unicodedata.normalize("NFKD", text.casefold()) if letter.isalnum())


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not tidy(value))
