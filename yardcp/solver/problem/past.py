"""What planning again may not change."""

from dataclasses import dataclass

from yardcp.model.instance import Instance
from yardcp.model.plan import Plan, PlannedStep


@dataclass(frozen=True)
class Underway:
    """A batch that has entered: its steps so far, the routes that it can still be on, and all it has held."""

    steps: tuple[PlannedStep, ...]
    routes: frozenset[str]
    held: frozenset[str]


@dataclass(frozen=True)
class Past:
    """Nothing happens before `now` but what is listed. `jobs` maps a closure's index to its start."""

    now: int
    underway: dict[str, Underway]
    jobs: dict[int, int]


def job_starts_in(instance: Instance, plan: Plan) -> dict[int, int]:
    """Where the plan put the instance's jobs, by closure index. The instance may have gained or lost some."""
    unmatched, starts = list(plan.closures), {}
    for within_window in (True, False):
        for index, job in enumerate(instance.closures):
            for placed in unmatched if job.duration and index not in starts else ():
                alike = (placed.resource, placed.end - placed.start) == (job.resource, job.duration)
                overlaps = placed.end > job.start and placed.start < (job.end or 0)
                if alike and overlaps and (job.start <= placed.start <= placed.end <= (job.end or 0)) == within_window:
                    starts[index] = placed.start
                    unmatched.remove(placed)
                    break
    return starts
