"""Headers whose meaning the user gives, as in `Prefixo=id`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from yardcp.files.tables.columns import BATCHES, CLOSURES, IGNORED, Layout
from yardcp.files.tables.text import CellError, folded, plain_words
from yardcp.model.errors import quoted
from yardcp.model.language import _, language

CHOOSABLE = (BATCHES, CLOSURES)


def key_of(header: object) -> str:
    return "".join(plain_words(header)) or str(header).strip()


def choices_in(texts: Iterable[str]) -> dict[str, str]:
    choices = {}
    for text in texts:
        header, _sign, field = (part.strip() for part in text.rpartition("="))
        if not header:
            raise CellError(_("{value} must be a header and what it holds, as in Prefixo=id", value=quoted(text)))
        choices[header] = field
    return checked(choices)


def checked(choices: Mapping[str, str]) -> dict[str, str]:
    """With each column by its English name."""
    known = {"": IGNORED, "ignore": IGNORED, "ignorar": IGNORED}
    for layout in CHOOSABLE:
        known = layout.by_header() | known
    for field in choices.values():
        if folded(field) not in known:
            titles = [column.title(language()) for layout in CHOOSABLE for column in layout.columns]
            cause = _(
                "{name} is no column; choose from {columns}",
                name=quoted(field),
                columns=", ".join([*titles, IGNORED.title(language())]),
            )
            raise CellError(cause)
    return {str(header): known[folded(field)].field for header, field in choices.items()}


def with_choices(layout: Layout, choices: Mapping[str, str]) -> Layout:
    """Later choices win."""
    columns = {column.field: column for column in (*layout.columns, IGNORED)} if layout in CHOOSABLE else {}
    chosen = {key_of(header): columns[field] for header, field in choices.items() if field in columns}
    return replace(layout, chosen=tuple(chosen.items())) if chosen else layout
