"""The times that each leg of each option may take in a CP-SAT model."""

from dataclasses import replace
from itertools import accumulate

from yardcp.solver.problem.data import NEVER, Option, Problem, Schedule, Span

Times = tuple[Span, ...]
"""Sorted ranges that include both their ends."""

Windows = list[dict[int, tuple[Times, ...]]]
"""By task, then by route, then by leg. A route that is absent is not taken."""


def horizon(problem: Problem) -> int:
    """A time by which some best schedule, if there is any, has finished.

    Keep the order of the holds and move everything as early as it can go. Then each leg is held
    up by a given time or by another leg, and that chain passes through no leg twice.
    """
    given = [option.earliest[-1] for task in problem.tasks for option in task.options.values()]
    given += [end for spans in problem.closed.values() for _, end in spans if end < NEVER]
    given += [job.latest + job.duration for job in problem.jobs]
    given += [reserved.end for reserved in problem.reserved]
    changeover = max(problem.changeover, default=0)
    reach = {
        shape: shape.legs
        * (shape.duration + changeover + max((hold.end for hold in shape.holds if hold.end > 0), default=0))
        for shape in problem.shapes()
    }
    longest = [max(reach[option.shape] for option in task.options.values()) for task in problem.tasks]
    return max(given, default=0) + max(longest, default=0) + sum(longest)


def plain_windows(problem: Problem, most_cost: int | None) -> Windows:
    """Each option's own limits, cut off where a schedule would cost more than `most_cost`."""
    if most_cost is None or problem.makespan:
        last_finishes = [horizon(problem) if most_cost is None else most_cost] * len(problem.tasks)
    else:
        spare = most_cost - problem.simple_bound()
        last_finishes = [task.earliest_finish + spare // task.weight for task in problem.tasks]
    return [
        {route: _up_to(option, last) for route, option in task.options.items() if option.earliest[-1] <= last}
        for task, last in zip(problem.tasks, last_finishes, strict=True)
    ]


def _up_to(option: Option, last: int) -> tuple[Times, ...]:
    return tuple(((low, min(high, last)),) for low, high in zip(option.earliest, option.latest, strict=True))


def clipped(times: Times, low: int, high: int) -> Times:
    return tuple([(max(start, low), min(end, high)) for start, end in times if max(start, low) <= min(end, high)])


def admits(windows: Windows, schedule: Schedule) -> bool:
    return all(
        run.route in routes
        and all(clipped(times, time, time) for times, time in zip(routes[run.route], run.times, strict=True))
        for routes, run in zip(windows, schedule.runs, strict=True)
    )


def narrowed(problem: Problem, windows: Windows) -> Problem:
    """The problem with each option cut down to the first and last times of its windows."""
    tasks = []
    for task, routes in zip(problem.tasks, windows, strict=True):
        options = {}
        for route, legs in routes.items():
            earliest = tuple(accumulate((times[0][0] for times in legs), max))
            latest = tuple(accumulate((times[-1][1] for times in reversed(legs)), min))[::-1]
            options[route] = Option(task.options[route].shape, earliest, latest)
        tasks.append(replace(task, options=options))
    return replace(problem, tasks=tuple(tasks))
