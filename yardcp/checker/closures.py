"""When resources are closed, and what that does to work on them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from yardcp.model.alignment import has_history
from yardcp.model.instance import Closure, Instance
from yardcp.model.plan import PlacedJob, Plan


@dataclass(frozen=True, slots=True)
class Closed:
    """A closure, a pause, or a maintenance job where the plan put it. `end` is None for never."""

    index: int
    resource: str
    start: int
    end: int | None
    kind: Literal["closure", "pause", "job"]

    def has_begun(self, now: float) -> bool:
        """A job that starts at this very moment was placed there, and is no fact."""
        return self.start < now or (self.start == now and self.kind != "job")


def jobs_placed(instance: Instance, plan: Plan) -> Iterator[tuple[int, Closure, PlacedJob | None]]:
    """Each job that the plan should place, by index. One that no longer fits counts only as part of its history."""
    placed = list(reversed(plan.closures))
    for index, job in enumerate(instance.closures):
        if job.duration is None:
            continue
        if job.is_passed_over(instance.now):
            one = placed[-1] if placed and has_history(instance, plan) else None
            if (
                not one
                or one.resource != job.resource
                or one.start >= instance.now
                or not job.start <= one.start < one.end <= (job.end or 0)
            ):
                continue
        yield index, job, placed.pop() if placed else None


def closed_spans(instance: Instance, plan: Plan) -> list[Closed]:
    spans = [
        Closed(index, closure.resource, closure.start, closure.end, "pause" if closure.pause else "closure")
        for index, closure in enumerate(instance.closures)
        if closure.duration is None
    ]
    for index, job, placed in jobs_placed(instance, plan):
        if placed and placed.resource == job.resource:
            spans.append(Closed(index, placed.resource, placed.start, placed.end, "job"))
    return sorted(spans, key=lambda closed: closed.index)


def work_interrupted(
    closures: list[Closed], enter: int, work: int, *, stands: bool
) -> tuple[tuple[Closed, ...], int | None]:
    """The parts of a resource's closures for which this work stops, and when it ends: None for never."""
    stops, time = [], enter
    for closed in sorted(closures, key=lambda closed: closed.start):
        applies = closed.kind == "pause" or (stands and closed.has_begun(enter))
        if applies and work and closed.start < time + work and (closed.end is None or closed.end > time):
            work, start = work - max(0, closed.start - time), max(closed.start, time)
            stops.append(replace(closed, start=start))
            if closed.end is None:
                return tuple(stops), None
            time = closed.end
    return tuple(stops), time + work
