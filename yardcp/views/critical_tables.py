"""A criticality study as rows."""

import json

from yardcp.files.tables.sheets import csv_bytes
from yardcp.model.language import _, language, later, number
from yardcp.model.scenario import Criticality, CriticalRow
from yardcp.views.phrases import word_for

HEADERS = (
    later("Closed"),
    later("Routes lost"),
    later("Status"),
    later("Objective"),
    later("Bound"),
    later("Increase"),
    later("After shift"),
)
_FIELDS = (
    "closed",
    "routes_lost",
    "status",
    "objective",
    "bound",
    "increase",
    "finished_after_shift",
    "name",
)


def increase_text(row: CriticalRow) -> str:
    """A number if it is proved, and a range if not."""
    if row.increase_range is None:
        return "–"
    low, high = row.increase_range
    return f"+{low}" if low == high else f"+{low} … {'?' if high is None else f'+{high}'}"


def closed_text(row: CriticalRow) -> str:
    return " + ".join(row.closed) + (f" ({row.name})" if row.name else "")


def cells_of(row: CriticalRow) -> list[str]:
    objective, bound, late = (
        "–" if n is None else number(n) for n in (row.objective, row.bound, row.finished_after_shift)
    )
    return [
        closed_text(row),
        str(row.routes_lost),
        word_for(row.status),
        objective,
        bound,
        increase_text(row),
        late,
    ]


def json_line(row: CriticalRow) -> str:
    return json.dumps(row.model_dump(mode="json", exclude_defaults=True))


def json_lines(study: Criticality) -> str:
    return "".join(json_line(row) + "\n" for row in study.rows)


def critical_csv(study: Criticality) -> bytes:
    rows, lang = [], language()
    for row in study.rows:
        increase: object = row.increase
        if increase is None and row.increase_range:
            increase = "..".join("" if end is None else str(end) for end in row.increase_range)
        rows.append(
            [
                "; ".join(row.closed),
                row.routes_lost,
                word_for(row.status) if lang == "pt" else row.status,
                row.objective,
                row.bound,
                increase,
                row.finished_after_shift,
                row.name,
            ]
        )
    return csv_bytes([[*map(_, HEADERS), _("Name")] if lang == "pt" else _FIELDS, *rows], lang)
