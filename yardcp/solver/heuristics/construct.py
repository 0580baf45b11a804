"""Build a schedule by insertion."""

from collections.abc import Mapping, Sequence

from yardcp.solver.problem.data import LATEST, Problem, Run, Schedule
from yardcp.solver.problem.draft import Draft
from yardcp.solver.run.budget import WORK_PER_OPTION, WORK_PER_TASK, Budget

_MOST_RETRIES = 40  # Past this, annealing finds a first schedule sooner.
_TASKS_TO_TELL_A_CROWD = 100


def arrival_order(problem: Problem) -> list[int]:
    """First come, first served."""
    return _order_by(problem, [task.arrival for task in problem.tasks])


def old_order(problem: Problem, runs: Mapping[int, Run]) -> list[int]:
    """As these runs reach their last steps. Tasks without one come last."""
    tasks = enumerate(problem.tasks)
    return _order_by(
        problem, [runs[index].times[-2] if index in runs else LATEST + one.arrival for index, one in tasks]
    )


def _order_by(problem: Problem, times: Sequence[int]) -> list[int]:
    """But a task whose entry time is fixed has no choice, and goes ahead."""
    has_choice = [not all(o.earliest[0] == o.latest[0] for o in task.options.values()) for task in problem.tasks]
    return sorted(range(len(times)), key=lambda task: (has_choice[task], times[task]))


def has_time_limit(problem: Problem, task: int) -> bool:
    return all(option.latest[0] < LATEST for option in problem.tasks[task].options.values())


def construct(
    problem: Problem, budget: Budget, order: Sequence[int], retries: int = _MOST_RETRIES, most_routes: int | None = None
) -> Schedule | None:
    """Give each task in turn its earliest finish, among all its routes or, where those fit, `most_routes` of them.

    Jobs go into the first gap that the tasks leave. A task or job that finds no room moves up,
    and the insertion starts again.
    """
    order = with_lines_in_order(problem, order)
    fixed_jobs: dict[int, int] = {}
    draft = Draft(problem)
    failures: dict[int, int] = {}
    for _ in range(retries + 1 + len(problem.jobs)):
        for job, start in fixed_jobs.items():
            if job not in draft.jobs:
                draft.place_job(job, start)
        stuck = _insert_all(draft, budget, order, most_routes)
        if stuck is not None:
            failures[stuck] = failures.get(stuck, 0) + 1
            place = order.index(stuck)
            if place == 0 and not fixed_jobs:
                return None
            if place == 0 or failures[stuck] > 6:
                fixed_jobs = _moved_jobs(draft, fixed_jobs)
                place, kept = 0, 0
            else:
                kept = max(0, place - 2 ** failures[stuck])
                order = with_lines_in_order(problem, [*order[:kept], stuck, *order[kept:place], *order[place + 1 :]])
                kept = min(kept, next((i for i, task in enumerate(order) if task not in draft.runs), kept))
            keep = set(order[:kept]) if problem.tasks[stuck].ahead is None else set()
            for task in [task for task in draft.runs if task not in keep]:
                draft.lift(task)
            continue
        homeless = [job for job in range(len(problem.jobs)) if job not in draft.jobs and not draft.insert_job(job)]
        if not homeless:
            return draft.schedule()
        fixed_jobs |= {job: problem.jobs[job].latest for job in homeless}
        draft = Draft(problem)
    return None


def is_crowded(problem: Problem) -> bool:
    """Whether the first tasks, served as they come, wait for longer in all than a whole run takes."""
    draft, lost = Draft(problem), 0
    for index in with_lines_in_order(problem, arrival_order(problem))[:_TASKS_TO_TELL_A_CROWD]:
        if not draft.insert(index):
            return True
        task, run = problem.tasks[index], draft.runs[index]
        lost += run.times[-1] - task.earliest_finish
        if lost > task.options[run.route].duration:
            return True
    return False


def _insert_all(draft: Draft, budget: Budget, order: Sequence[int], most_routes: int | None) -> int | None:
    """The first task that finds no room, if any."""
    for task in order:
        if task not in draft.runs:
            options = draft.problem.tasks[task].options
            budget.spend(WORK_PER_TASK + WORK_PER_OPTION * min(len(options), most_routes or len(options)))
            if most_routes and len(options) > 2 * most_routes:
                routes = sorted(options, key=lambda route: options[route].earliest[-1])
                if draft.insert(task, routes[: most_routes // 2] + routes[:: 2 * len(routes) // most_routes]):
                    continue
            if not draft.insert(task):
                return task
    return None


def _moved_jobs(draft: Draft, starts: dict[int, int]) -> dict[int, int]:
    """Send each job to the other end of its window."""
    jobs = draft.problem.jobs
    for job in starts:
        draft.lift_job(job)
    return {job: jobs[job].earliest if start == jobs[job].latest else jobs[job].latest for job, start in starts.items()}


def with_lines_in_order(problem: Problem, order: Sequence[int]) -> list[int]:
    """The order, with every task preceded by those ahead of it on its line."""
    result: dict[int, None] = {}
    for task in order:
        queue = []
        ahead: int | None = task
        while ahead is not None and ahead not in result:
            queue.append(ahead)
            ahead = problem.tasks[ahead].ahead
        result.update(dict.fromkeys(reversed(queue)))
    return list(result)


def compacted(problem: Problem, schedule: Schedule, budget: Budget | None = None) -> Schedule:
    """With everything as far forward as the rest allows, or as much as the budget allows, earliest first."""
    draft = Draft(problem, schedule)
    for job in range(len(problem.jobs)):
        draft.lift_job(job)
        draft.insert_job(job)
    for task in sorted(draft.runs, key=lambda task: schedule.runs[task].times[-1]):
        if budget and budget.spent():
            break
        if budget:
            budget.count(WORK_PER_OPTION * len(problem.tasks[task].options))
        draft.advance([task])
    return draft.schedule()


def repaired(problem: Problem, runs: Mapping[int, Run], jobs: Mapping[int, int], budget: Budget) -> Schedule | None:
    """Keep the runs and jobs that still fit, and insert the rest, on their old routes if those are as quick."""
    draft = Draft(problem)
    for job, start in jobs.items():
        draft.place_all({}, {job: start})
    order = with_lines_in_order(problem, arrival_order(problem))
    for task in order:
        if task in runs:
            draft.place_all({task: runs[task]}, {})
    for task in order:
        if task not in draft.runs:
            options = problem.tasks[task].options
            budget.spend(WORK_PER_TASK + WORK_PER_OPTION * len(options))
            routes = sorted(options, key=lambda route: task not in runs or route != runs[task].route)
            if not draft.insert(task, routes):
                return None
    if all(job in draft.jobs or draft.insert_job(job) for job in range(len(problem.jobs))):
        return draft.schedule()
    return None


def as_near_as_allowed(problem: Problem, runs: Mapping[int, Run], otherwise: Schedule) -> Schedule:
    """The schedule with these runs put in, each no sooner than its option allows. They may clash."""
    near = list(otherwise.runs)
    for task, (route, times) in runs.items():
        near[task] = Run(route, tuple(map(max, times, problem.tasks[task].options[route].earliest)))
    return Schedule(tuple(near), otherwise.jobs)
