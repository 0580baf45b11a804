"""The language of everything that a planner reads. The catalogues are in `yardcp/locale`."""

import gettext
import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Literal

Language = Literal["en", "pt"]

_current: ContextVar[Language] = ContextVar("language", default="en")


@cache
def _catalogue(lang: Language) -> gettext.NullTranslations:
    if lang == "en":
        return gettext.NullTranslations()
    import pkgutil

    return gettext.GNUTranslations(
        io.BytesIO(pkgutil.get_data("yardcp", f"locale/{lang}/LC_MESSAGES/yardcp.mo") or b"")
    )


def language() -> Language:
    return _current.get()


@contextmanager
def speaking(lang: Language) -> Iterator[None]:
    """For this thread alone, so that callers of the library do not disturb each other."""
    token = _current.set(lang)
    try:
        yield
    finally:
        _current.reset(token)


def _(english: str, /, **values: object) -> str:
    text = _catalogue(language()).gettext(english)
    return text.format(**values) if values else text


def plural(one: str, several: str, count: int, /, **values: object) -> str:
    return _catalogue(language()).ngettext(one, several, count).format(count=number(count), **values)


def later(english: str) -> str:
    """Marks a phrase for the catalogue, where it is translated only when it is used."""
    return english


def number(value: float, decimals: int = 0) -> str:
    text = f"{value:,.{decimals}f}" if decimals else f"{round(value):,}"
    return text.translate(str.maketrans(",.", ".,")) if language() == "pt" else text
