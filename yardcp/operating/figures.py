"""Each shift's figures, from the past as it is now known."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Self

from yardcp.model.instance import Batch
from yardcp.model.passage import Passages
from yardcp.model.plan import Plan
from yardcp.model.record import Record
from yardcp.model.stay import FOR_GOOD, fixed_closures
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.past import journey_so_far, whole_waits, with_earlier_shift
from yardcp.operating.state import YardState

Spans = list[tuple[int, int]]

_USES = ("closed", "working", "changeover", "idle")
"""What a dumper's time counts as. Where two apply, the first does."""


class Tally(Record):
    """The figures of a shift, or of a part of one. `dwell` and `waits` are of the batches that `finished` in it."""

    finished: tuple[str, ...] = ()
    dwell: int = 0
    late: tuple[str, ...] = ()
    waits: dict[str, int] = {}  # noqa: RUF012  Pydantic copies these.
    dumpers: dict[str, dict[str, int]] = {}  # noqa: RUF012

    def followed_by(self, later: Self) -> Self:
        return type(self)(
            finished=self.finished + later.finished,
            dwell=self.dwell + later.dwell,
            late=self.late + later.late,
            waits=_added(self.waits, later.waits),
            dumpers={name: _added(self.dumpers.get(name, {}), uses) for name, uses in later.dumpers.items()},
        )


def _added(one: dict[str, int], other: dict[str, int]) -> dict[str, int]:
    return {key: one.get(key, 0) + other.get(key, 0) for key in one | other}


def tallies(dispatch: Dispatch, whole: YardState, until: int) -> dict[int, Tally]:
    """By the number of the shift, from when the dispatch was settled. One that finishes as a shift ends is of it."""
    passages, settled = Passages(whole.today), dispatch.log.settled
    journeys = [with_earlier_shift(journey_so_far(one), passages) for _batch, one in whole.listed() if one.has_finished]
    waits = whole_waits(whole, Plan(batches=()), journeys)
    finished = [batch for batch in whole.standing.batches if batch.finished is not None]
    finished.sort(key=lambda batch: batch.finished or 0)
    uses = {name: _spans_by_use(whole, name) for name in _dumpers(whole)}

    def names(batches: Iterable[Batch]) -> tuple[str, ...]:
        return tuple(dispatch.first_names.get(batch.id, batch.id) for batch in batches)

    found, first = {}, dispatch.shift_number + 1 - len(dispatch.shift_starts)
    for number, (start, end) in enumerate(pairwise((*dispatch.shift_starts, until)), first):
        start, end = start if settled is None else max(start, settled), min(end, until)
        own = [
            one for one in finished if (number == first or start < (one.finished or 0)) and (one.finished or 0) <= end
        ]
        causes = Counter[str]()
        for wait in (wait for batch in own for wait in waits.get(batch.id, ())):
            causes[wait.cause] += wait.end - wait.start
        if start <= end:
            found[number] = Tally(
                finished=names(own),
                dwell=sum((batch.finished or 0) - batch.arrival for batch in own),
                late=names(filter(_is_late, own)),
                waits=dict(sorted(causes.items())),
                dumpers={name: _time_by_use(spans, start, end) for name, spans in uses.items()},
            )
    return found


def _is_late(batch: Batch) -> bool:
    return any(limit is not None and (batch.finished or 0) > limit for limit in (batch.deadline, batch.due))


def _dumpers(state: YardState) -> list[str]:
    return [resource.id for resource in state.today.yard.resources if resource.kind == "dumper"]


def _spans_by_use(state: YardState, dumper: str) -> dict[str, Spans]:
    """A changeover begins as soon as the dumper is free, and a clearance counts as work."""
    closed = [(one.start, one.end) for one in fixed_closures(state.today) if one.resource == dumper]
    closed += [(job.start, job.end) for job in state.jobs.values() if job.resource == dumper]
    holds = [(-FOR_GOOD, owed.until, owed.product) for owed in state.log.owed if owed.resource == dumper]
    claims = (claim for one in state.at_now.values() for claim in one.claims if claim.resource == dumper)
    holds += [(claim.start, claim.end, claim.product) for claim in claims]
    gap = next(resource.changeover for resource in state.today.yard.resources if resource.id == dumper)
    with_products = sorted((hold for hold in holds if hold[2]), key=lambda hold: hold[:2])
    changes = [(end, end + gap) for (_start, end, one), (_, _, other) in pairwise(with_products) if one != other]
    return {"closed": closed, "working": [(start, end) for start, end, _product in holds], "changeover": changes}


def _time_by_use(spans: dict[str, Spans], start: int, end: int) -> dict[str, int]:
    inside = {use: [span for span in own if span[0] < end and span[1] > start] for use, own in spans.items()}
    edges = {start, end, *(time for own in inside.values() for span in own for time in span if start < time < end)}
    time_by_use = dict.fromkeys(("working", "closed", "changeover", "idle"), 0)
    for left, right in pairwise(sorted(edges)):
        use = next((use for use in _USES[:-1] if any(begins <= left < ends for begins, ends in inside[use])), "idle")
        time_by_use[use] += right - left
    return time_by_use
