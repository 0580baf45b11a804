"""Make the problem smaller without losing an optimum."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from operator import gt
from typing import NamedTuple

from yardcp.solver.problem.data import LATEST, NEVER, Hold, Option, Problem, Schedule, Shape, Task
from yardcp.solver.problem.draft import entering_between, finishing_by
from yardcp.solver.problem.timeline import Timeline
from yardcp.solver.problem.twins import kind_of
from yardcp.solver.run.budget import WORK_PER_OPTION, Budget

_TIGHTENING_ROUNDS = 4  # Later rounds almost never add a certain hold.
_MOST_ROUTES_TO_PUSH = 200  # Among so many, some route is nearly always clear, so pushing gains nothing.
_MOST_ROUTES_TO_COMPARE = 200  # Pairs of so many take longer to compare than to search.
_MOST_TASKS_TO_KEEP_ALIKE = 62  # The search of orders takes no more.
_MANY_OPTIONS = 30_000  # Copying so many takes a tenth of a second, which must win...
_WORTH_COPYING = 0.3  # ...this share of the holds.


class _Holds(NamedTuple):
    on: dict[int, Hold]
    finish_leg: int
    unload: int


class _Pushed(NamedTuple):
    """Some options, the product and first entry that they were pushed for, and what that made of them."""

    options: dict[int, Option]
    key: tuple[int, int]
    pushed: dict[int, Option]


def without_implied_resources(problem: Problem) -> Problem:
    """Drop the holds on a resource where two batches could meet only by meeting on another one too.

    The other takes no more batches at once, so any crowd on this one would be a crowd there. If the other is dropped
    later, a third covers both. Resources with closures, jobs, reserved holds or a changeover always stay.
    """
    users: dict[int, list[_Holds]] = defaultdict(list)
    for shape, unload in problem.shapes.items():
        holds = _Holds({hold.resource: hold for hold in shape.holds}, shape.legs, unload)
        for resource in holds.on:
            users[resource].append(holds)
    with_own_rules = {
        *problem.closed,
        *(job.resource for job in problem.jobs),
        *(held.resource for held in problem.reserved),
    }
    dropped: set[int] = set()
    for resource, using in users.items():
        if resource in with_own_rules or problem.changeover[resource]:
            continue
        others = (other for other in using[0].on if other != resource and other not in dropped)
        if problem.capacity[resource] >= len(problem.tasks) or any(
            problem.capacity[other] <= problem.capacity[resource] and _covers(other, resource, using)
            for other in others
        ):
            dropped.add(resource)
    holds_dropped, holds_in_all = (sum(len(users[resource]) for resource in some) for some in (dropped, users))
    if not dropped or (problem.size() > _MANY_OPTIONS and holds_dropped < _WORTH_COPYING * holds_in_all):
        return problem
    return _on_resources(problem, sorted({*users, *with_own_rules} - dropped))


def _on_resources(problem: Problem, kept: list[int]) -> Problem:
    """With these alone, numbered anew, since prices and boards take room for every resource."""
    number = {resource: place for place, resource in enumerate(kept)}
    shapes = {}
    for shape in problem.shapes:
        holds = [Hold(number[hold.resource], *hold[1:]) for hold in shape.holds if hold.resource in number]
        shapes[shape] = Shape(shape.legs, shape.approach, shape.steps, tuple(holds))
    distinct = {id(task.options): task for task in problem.tasks}
    reshaped = {key: with_shapes(task, shapes).options for key, task in distinct.items()}
    return replace(
        problem,
        # Even with none left, arrays by resource must not be empty.
        capacity=tuple(problem.capacity[resource] for resource in kept) or (1,),
        changeover=tuple(problem.changeover[resource] for resource in kept) or (0,),
        closed={number[resource]: spans for resource, spans in problem.closed.items()},
        tasks=tuple(replace(task, options=reshaped[id(task.options)]) for task in problem.tasks),
        jobs=tuple(job._replace(resource=number[job.resource]) for job in problem.jobs),
        reserved=tuple(held._replace(resource=number[held.resource]) for held in problem.reserved),
    )


def _covers(other: int, resource: int, using: list[_Holds]) -> bool:
    """Whether one shift in time puts every hold on `resource` inside the same run's hold on `other`."""
    least_shift, most_shift = -NEVER, NEVER
    for holds, finish_leg, unload in using:
        inner, outer = holds[resource], holds.get(other)
        if outer is None or outer.start_leg > inner.start_leg or outer.end_leg < inner.end_leg:
            return False
        least_shift = max(least_shift, outer.start - inner.start)
        most_shift = min(most_shift, outer.end - inner.end + unload * (inner.end_leg < outer.end_leg == finish_leg))
        if least_shift > most_shift:
            return False
    return True


def with_shapes(task: Task, shapes: dict[Shape, Shape]) -> Task:
    options = {
        route: Option(shapes[shape], earliest, latest, unload, pauses, fee)
        for route, (shape, earliest, latest, unload, pauses, fee) in task.options.items()
    }
    return replace(task, options=options)


def without_dominated_options(problem: Problem, kept: Schedule | None) -> Problem:
    """Drop each option for which another can stand in at the very same times, but for those of this schedule.

    That loses schedules but no optimum: the stand-in holds and costs no more, ends with it, and keeps its limits.
    """
    time_held = {shape: sum([hold.end - hold.start for hold in shape.holds]) for shape in problem.shapes}
    holds_within, tasks = cache(_holds_within), list(problem.tasks)
    has_few_tasks = len(tasks) <= _MOST_TASKS_TO_KEEP_ALIKE
    undominated: dict[tuple[int, bool], dict[int, Option]] = {}  # Twins share their options, and so the answer.
    taken: dict[object, set[int]] = defaultdict(set)  # Twins all keep these, or they would no longer be alike.
    for task, run in zip(problem.tasks, kept.runs, strict=True) if kept and has_few_tasks else ():
        taken[_likeness(task)].add(run.route)
    for index, task in enumerate(problem.tasks):
        if len(task.options) > _MOST_ROUTES_TO_COMPARE:
            continue
        # The order on a line, and a wish, are about other times than the legs'.
        enters_alike = task.ahead is not None or task.behind is not None or min(task.wishes) < LATEST
        key = id(task.options), enters_alike
        if key not in undominated:
            undominated[key] = _undominated(task, enters_alike, time_held, holds_within)
        best = undominated[key]
        own = {kept.runs[index].route} if kept else set()
        routes = {*best, *(taken[_likeness(task)] & task.options.keys() if has_few_tasks else own)}
        if len(routes) < len(task.options):
            tasks[index] = replace(task, options={route: task.options[route] for route in sorted(routes)})
    return replace(problem, tasks=tuple(tasks))


def _likeness(task: Task) -> object:
    """The same for twins, and seldom for others."""
    return kind_of(task), frozenset([option.unload for option in task.options.values()])


def _undominated(
    task: Task, enters_alike: bool, time_held: dict[Shape, int], holds_within: Callable[[Shape, Shape], bool]
) -> dict[int, Option]:
    best: dict[int, Option] = {}
    # The cheapest come first, so that none stands in for a cheaper one.
    ranks = [(one.fee, one.earliest, time_held[one.shape], route) for route, one in task.options.items()]
    for *_, route in sorted(ranks):
        option = task.options[route]
        for other in best.values():
            if holds_within(other.shape, option.shape) and _can_take_its_times(other, option, enters_alike):
                break
        else:
            best[route] = option
    return best


def _holds_within(inner: Shape, outer: Shape) -> bool:
    if inner.legs != outer.legs:
        return False
    for resource, start_leg, start, end_leg, end in inner.holds:
        for hold in outer.holds:
            if hold.resource == resource:
                break
        else:
            return False
        if start_leg < hold.start_leg or start < hold.start or end_leg > hold.end_leg or end > hold.end:
            return False
    return True


def _can_take_its_times(other: Option, option: Option, enters_alike: bool) -> bool:
    if other.unload != option.unload or other.pauses != option.pauses:
        return False
    if enters_alike and other.shape.steps[0] != option.shape.steps[0]:
        return False
    if other.earliest is option.earliest and other.latest is option.latest:
        return True
    return not any(map(gt, other.earliest, option.earliest)) and not any(map(gt, option.latest, other.latest))


def tightened(problem: Problem, budget: Budget) -> Problem | None:
    """Raise earliest times past closures, the line ahead, and what other tasks are sure to hold.

    None means that the problem is infeasible. Each of those is there in every schedule, and `earliest_times` passes
    over no run that avoids them, so no schedule is lost.
    """
    tasks = list(problem.tasks)
    if problem.is_plainly_infeasible():
        return None
    timeline = Timeline(problem)
    for job in problem.jobs:
        if job.latest < job.earliest + job.duration:
            timeline.add_job(job._replace(duration=job.earliest + job.duration - job.latest), job.latest)
    sure: list[list[tuple[int, int, int]]] = [[] for _ in tasks]
    obstacles = bool(problem.closed or problem.reserved or problem.jobs)
    in_line_order = sorted(range(len(tasks)), key=lambda index: tasks[index].arrival)
    for _ in range(_TIGHTENING_ROUNDS):
        grew, last = False, None
        for index in in_line_order:
            budget.require_time()
            for span in sure[index]:
                timeline.release(*span)
            task = tasks[index]
            if (obstacles or task.ahead is not None) and len(task.options) <= _MOST_ROUTES_TO_PUSH:
                low = 0 if task.ahead is None else _earliest_entry(tasks[task.ahead])
                # A twin of the task before meets the same obstacles, unless either is an obstacle to the other.
                if last and last.options is task.options and last.key == (task.product, low) and not sure[index]:
                    task = replace(task, options=last.pushed)
                else:
                    budget.count(WORK_PER_OPTION * len(task.options))
                    task = _pushed(task, timeline, low)
                last = _Pushed(tasks[index].options, (task.product, low), task.options)
                tasks[index] = task
                if not task.options:
                    return None
            before, sure[index] = sure[index], sure_holds(task)
            for span in sure[index]:
                timeline.hold(*span, task.product)
            if before or sure[index]:
                last = None
            if sure[index] != before:
                grew = obstacles = True
        if not grew:
            break
    return replace(problem, tasks=tuple(tasks))


def is_unbeatable(problem: Problem, cost: int, budget: Budget) -> bool:
    """A quick try at a proof, for a cost just above the simple bound. False says nothing.

    In a cheaper schedule, no task can cost more than the difference above its least. That leaves it so little room
    that it is sure of some holds, and those may clash.
    """
    spare, tasks = cost - 1 - problem.simple_bound(), []
    if problem.makespan or spare < 0:
        return False
    for task in problem.tasks:
        last = task.last_finish(spare, task.least_fee)
        if last - task.earliest_finish >= next(iter(task.options.values())).duration:
            return False
        options = {
            route: finishing_by(one, task.last_finish(spare, one.fee))
            for route, one in task.options.items()
            if one.earliest[-1] <= last
        }
        tasks.append(replace(task, options={route: one for route, one in options.items() if one}))
    return tightened(replace(problem, tasks=tuple(tasks)), budget) is None


def unobstructed(problem: Problem) -> Problem:
    """Each task's options as they would be if it were alone among the closures. It may have none."""
    timeline = Timeline(problem)
    return replace(problem, tasks=tuple(_pushed(task, timeline, 0) for task in problem.tasks))


def _earliest_entry(task: Task) -> int:
    return min(option.earliest[0] - option.shape.approach for option in task.options.values())


def _pushed(task: Task, timeline: Timeline, earliest_entry: int) -> Task:
    options = {}
    for route, given in task.options.items():
        option = entering_between(given, earliest_entry, LATEST) if earliest_entry else given
        if option and (times := timeline.earliest_times(option, task.product, LATEST)):
            options[route] = option if times == option.earliest else option._replace(earliest=times)
    return replace(task, options=options)


def sure_holds(task: Task) -> list[tuple[int, int, int]]:
    """(resource, start, end) held whatever route and times the task takes."""
    common: dict[int, tuple[int, int]] | None = None
    for shape, earliest, latest, _, _, _ in task.options.values():
        if latest[0] >= LATEST:
            return []
        spans = {}
        for hold in shape.holds:
            start, end = latest[hold.start_leg] + hold.start, earliest[hold.end_leg] + hold.end
            if common is not None:
                low, high = common.get(hold.resource, (NEVER, 0))
                start, end = max(start, low), min(end, high)
            if start < end:
                spans[hold.resource] = (start, end)
        common = spans
    return [(resource, *span) for resource, span in (common or {}).items()]
