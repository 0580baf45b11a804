"""When resources are closed, with the maintenance jobs where a plan puts them."""

from collections.abc import Iterator

from yardcp.model.instance import Closure, Instance
from yardcp.model.plan import PlacedJob, Plan
from yardcp.model.stay import Closed, fixed_closures


def jobs_placed(instance: Instance, plan: Plan) -> Iterator[tuple[int, Closure, PlacedJob | None]]:
    """Each job that the plan should place, by index."""
    placed = iter(plan.closures)
    for index, job in enumerate(instance.closures):
        if job.duration is not None and not job.is_passed_over(instance.now):
            yield index, job, next(placed, None)


def closed_spans(instance: Instance, plan: Plan) -> list[Closed]:
    spans = fixed_closures(instance)
    for index, job, placed in jobs_placed(instance, plan):
        if placed and placed.resource == job.resource:
            spans.append(Closed(index, placed.resource, placed.start, placed.end, "job"))
    return sorted(spans, key=lambda closed: closed.index)
