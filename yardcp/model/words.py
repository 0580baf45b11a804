"""Lists in sentences."""

from collections.abc import Sequence

from yardcp.model.language import _
from yardcp.model.yard import Resource


def listed(items: Sequence[str], joiner: str = "and", most: int = 8) -> str:
    """`a, b and c`, or with the joiner `or`; past `most` items, the rest are counted."""
    word = _("or") if joiner == "or" else _("and")
    if len(items) > most:
        return f"{', '.join(items[:most])} {word} {_('{count} more', count=len(items) - most)}"
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)


def called(resource: Resource, *, always: bool = False) -> str:
    """`track 73`, since a bare number in a sentence reads as a time or a count."""
    if not (always or resource.id[0].isdigit()):
        return resource.id
    return _("dumper {id}", id=resource.id) if resource.kind == "dumper" else _("track {id}", id=resource.id)
