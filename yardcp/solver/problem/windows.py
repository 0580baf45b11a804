"""The times that each leg of each option may take in a CP-SAT model."""

from yardcp.solver.problem.data import NEVER, Option, Problem, Schedule, Span

Times = tuple[Span, ...]
"""Sorted ranges that include both their ends."""

Windows = list[dict[int, tuple[Times, ...]]]
"""By task, then by route, then by leg; the finish follows. A route that is absent is not taken."""


def horizon(problem: Problem) -> int:
    """A time by which some best schedule, if there is any, has finished.

    Keep the order of the holds and move everything as early as it can go. Then each leg is held
    up by a given time or by another leg, and that chain passes through no leg twice.
    """
    given = [option.earliest[-1] for task in problem.tasks for option in task.options.values()]
    given += [o.pauses[-1][1] + o.duration for task in problem.tasks for o in task.options.values() if o.pauses]
    given += [end for spans in problem.closed.values() for _, end in spans if end < NEVER]
    given += [job.latest + job.duration for job in problem.jobs]
    given += [reserved.end for reserved in problem.reserved]
    changeover = max(problem.changeover, default=0)
    after = {shape: changeover + max([0, *(hold.end for hold in shape.holds)]) for shape in problem.shapes}
    longest = [
        max(
            [option.shape.legs * (option.duration + after[option.shape]) for option in task.options.values()], default=0
        )
        for task in problem.tasks
    ]
    return max(given, default=0) + max(longest, default=0) + sum(longest)


def plain_windows(problem: Problem, most_cost: int | None) -> Windows:
    """Each option's own limits, cut off where a schedule would cost more than `most_cost`."""
    last_of_all = horizon(problem) if most_cost is None else most_cost
    spare = None if most_cost is None or problem.makespan else most_cost - problem.simple_bound()
    windows = []
    for task in problem.tasks:
        fees = {option.fee for option in task.options.values()}
        last = {fee: last_of_all if spare is None else task.last_finish(spare, fee) for fee in fees}
        options = task.options.items()
        windows.append({key: _up_to(one, last[one.fee]) for key, one in options if one.earliest[-1] <= last[one.fee]})
    return windows


def _up_to(option: Option, last: int) -> tuple[Times, ...]:
    last = option.latest_to_finish_by(last)
    return tuple(((low, min(high, last)),) for low, high in zip(option.earliest[:-1], option.latest, strict=False))


def clipped(times: Times, low: int, high: int) -> Times:
    return tuple([(max(start, low), min(end, high)) for start, end in times if max(start, low) <= min(end, high)])


def admits(windows: Windows, schedule: Schedule) -> bool:
    return all(
        run.route in routes
        and all(clipped(times, time, time) for times, time in zip(routes[run.route], run.times[:-1], strict=True))
        for routes, run in zip(windows, schedule.runs, strict=True)
    )
