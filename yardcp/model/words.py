"""Lists in sentences."""

from collections.abc import Sequence


def listed(items: Sequence[str], joiner: str = "and", most: int = 8) -> str:
    """`a, b and c`; past `most` items, the rest are counted."""
    if len(items) > most:
        return f"{', '.join(items[:most])} {joiner} {len(items) - most} more"
    return f"{', '.join(items[:-1])} {joiner} {items[-1]}" if len(items) > 1 else "".join(items)
