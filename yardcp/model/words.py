"""Lists in sentences."""

from collections.abc import Sequence

from yardcp.model.language import _


def listed(items: Sequence[str], joiner: str = "and", most: int = 8) -> str:
    """`a, b and c`, or with the joiner `or`; past `most` items, the rest are counted."""
    word = _("or") if joiner == "or" else _("and")
    if len(items) > most:
        return f"{', '.join(items[:most])} {word} {_('{count} more', count=len(items) - most)}"
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)
