"""Where a batch is, as fields of a batch and as a report."""

from typing import Any

from yardcp.model.instance import Batch, Instance
from yardcp.model.plan import Position

NOWHERE: dict[str, Any] = dict.fromkeys(("at", "since", "remaining", "done", "finished")) | {"pulled_off": False}
"""The fields that say where a batch is, with the values that say nothing."""


def position_of(record: Batch | Position) -> dict[str, Any]:
    return {field: getattr(record, field) for field in NOWHERE}


def placed(batch: Batch, report: Position | None = None, **facts: Any) -> Batch:
    """The batch where the report has it, or else outside the yard, and with no `past` unless one is given."""
    return batch.model_copy(update=(position_of(report) if report else NOWHERE) | {"past": ()} | facts)


def reports_in(instance: Instance) -> tuple[Position, ...]:
    found = (batch for batch in instance.batches if batch.at is not None or batch.finished is not None)
    return tuple(Position(batch=batch.id, now=instance.now, **position_of(batch)) for batch in found)


def is_as_handed_over(instance: Instance, batch: Batch) -> bool:
    """Whether a batch's position is still the one that a hand-over wrote, and so is of time 0."""
    if not batch.past or batch.past[-1].resource != batch.at or max(batch.since or 0, batch.done or 0) > 0:
        return False
    written = instance.handed_over.remaining.get(batch.id) if instance.handed_over else None
    return written in (None, batch.remaining if batch.done is None else 0)
