"""Some of the tasks as a problem of their own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from yardcp.solver.problem.data import Option, Problem, Reserved, Run, Schedule, Task, merged
from yardcp.solver.problem.draft import Draft, entering_between, finishing_by
from yardcp.solver.problem.simplify import sure_holds
from yardcp.solver.run.budget import WORK_PER_TASK, Budget

_LONGEST_STRETCH = 200  # Each try at splicing lifts the whole stretch, so long ones would cost quadratic time.


@dataclass(frozen=True)
class Part:
    """`tasks` and `jobs` give, for each of the small problem's, its index in the whole."""

    problem: Problem
    tasks: Sequence[int]
    jobs: Sequence[int]

    def cut_from(self, whole: Schedule) -> Schedule:
        return Schedule(tuple(whole.runs[task] for task in self.tasks), tuple(whole.jobs[job] for job in self.jobs))

    def in_whole(self, schedule: Schedule) -> tuple[dict[int, Run], dict[int, int]]:
        return dict(zip(self.tasks, schedule.runs, strict=True)), dict(zip(self.jobs, schedule.jobs, strict=True))


def _relinked(problem: Problem, members: Sequence[int], options: Iterable[dict[int, Option]]) -> tuple[Task, ...]:
    """The members as tasks, with each line closed up over those that are left out."""
    place = {task: index for index, task in enumerate(members)}
    ahead = {}
    for task in members:
        other = problem.tasks[task].ahead
        while other is not None and other not in place:
            other = problem.tasks[other].ahead
        if other is not None:
            ahead[place[task]] = place[other]
    behind = {first: second for second, first in ahead.items()}
    return tuple(
        replace(problem.tasks[task], options=own, ahead=ahead.get(index), behind=behind.get(index))
        for index, (task, own) in enumerate(zip(members, options, strict=True))
    )


def alone(problem: Problem, tasks: Sequence[int], jobs: Sequence[int]) -> Part:
    """The others are gone, but for what they are sure to hold. A bound on this holds in the whole."""
    members = set(tasks)
    reserved = [
        Reserved(*span, task.product)
        for index, task in enumerate(problem.tasks)
        if index not in members
        for span in sure_holds(task)
    ]
    small = replace(
        problem,
        tasks=_relinked(problem, tasks, (problem.tasks[task].options for task in tasks)),
        jobs=tuple(problem.jobs[job] for job in jobs),
        reserved=(*problem.reserved, *reserved),
    )
    return Part(small, tasks, jobs)


def among(draft: Draft, tasks: Sequence[int], jobs: Sequence[int], last_finish: int) -> Part:
    """The tasks and jobs that were lifted from the draft, to be put back among the rest.

    Its objective is always dwell, which under makespan still rewards making room.
    """
    problem = draft.problem
    options = []
    for task in tasks:
        low, high = draft.entry_limits(task)
        confined = {route: entering_between(option, low, high) for route, option in problem.tasks[task].options.items()}
        options.append(
            {route: cut for route, one in confined.items() if (cut := one and finishing_by(one, last_finish))}
        )
    shapes = {option.shape for own in options for option in own.values()}
    used = {hold.resource for shape in shapes for hold in shape.holds} | {problem.jobs[job].resource for job in jobs}
    margin = max(problem.changeover)
    start = min(option.earliest[0] - option.shape.approach for own in options for option in own.values())
    end = last_finish + max((hold.end for shape in shapes for hold in shape.holds if hold.end > 0), default=0)
    free_jobs = [problem.jobs[job] for job in jobs]
    start = min([start - margin, *(job.earliest for job in free_jobs)])
    end = max([end + margin, *(job.latest + job.duration for job in free_jobs)])

    closed = dict(problem.closed)
    for index, begins in draft.jobs.items():
        job = problem.jobs[index]
        closed[job.resource] = merged([*closed.get(job.resource, []), (begins, begins + job.duration)])
    small = replace(
        problem,
        makespan=False,
        closed=closed,
        tasks=_relinked(problem, tasks, options),
        jobs=tuple(free_jobs),
        reserved=tuple(held for resource in sorted(used) for held in draft.timeline.held(resource, start, end)),
    )
    return Part(small, tasks, jobs)


def quiet_groups(problem: Problem, schedule: Schedule) -> list[list[int]]:
    """The tasks, split wherever the schedule has cleared the earlier ones before a later one is well under way."""

    def under_way(task: int) -> int:
        return min(o.earliest[-1] - o.duration // 2 for o in problem.tasks[task].options.values())

    order = sorted((under_way(task), task) for task in range(len(problem.tasks)))
    groups, cleared = [[order[0][1]]], 0
    for (_, before), (time, task) in pairwise(order):
        cleared = max(cleared, schedule.runs[before].times[-1])
        if cleared <= time:
            groups.append([])
        groups[-1].append(task)
    return [sorted(group) for group in groups]


def spliced(problem: Problem, one: Schedule, other: Schedule, budget: Budget) -> Schedule:
    """The better schedule, with each stretch of the other that costs less and fits in, while there is time."""
    better, worse = sorted((one, other), key=problem.cost)
    if problem.makespan:  # It is no sum over stretches.
        return better
    orders = [sorted(range(len(s.runs)), key=lambda task: s.runs[task].times[-1]) for s in (better, worse)]
    draft, unmatched, stretch, gain = None, set[int](), list[int](), 0
    for own, others in zip(*orders, strict=True):
        stretch.append(own)
        gain += problem.tasks[own].run_cost(better.runs[own]) - problem.tasks[own].run_cost(worse.runs[own])
        unmatched ^= {own} ^ {others}
        if unmatched:
            continue
        if gain > 0:
            if budget.spent():
                break
            budget.count(WORK_PER_TASK * len(stretch))
            draft = draft or Draft(problem, better)
            if not draft.swap_in({task: worse.runs[task] for task in stretch}, {}) and len(stretch) < _LONGEST_STRETCH:
                continue  # It may yet fit together with what follows.
        stretch, gain = [], 0
    return draft.schedule() if draft else better
