"""Lift a few neighbouring tasks and insert them again in another order."""

import random

from yardcp.solver.heuristics.construct import with_lines_in_order
from yardcp.solver.problem.data import LATEST, Run
from yardcp.solver.problem.draft import Draft
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

_MOST_LIFTED = 9


def jobs_near(draft: Draft, tasks: list[int]) -> list[int]:
    """The jobs that could be placed while these tasks are in the yard."""
    start = min(draft.problem.tasks[task].arrival for task in tasks)
    end = max(draft.runs[task].times[-1] for task in tasks)
    return [
        index
        for index, job in enumerate(draft.problem.jobs)
        if job.earliest < min(end, job.latest) and job.latest + job.duration > start
    ]


def reinsert(draft: Draft, incumbent: Incumbent, moves: int, rng: random.Random, budget: Budget) -> None:
    """Try this many moves on the incumbent's schedule. Equal results are kept, to drift across plateaus."""
    assert incumbent.schedule is not None
    draft.follow(incumbent.schedule)
    by_time = sorted(draft.runs, key=lambda task: draft.runs[task].times[-1])
    for _ in range(moves):
        if budget.spent():
            break
        count = rng.randint(2, _MOST_LIFTED if rng.random() < 0.8 else 3 * _MOST_LIFTED)
        first = max(0, rng.randrange(len(by_time) + 1) - count // 2)
        tasks = by_time[first : first + count]
        if count <= _MOST_LIFTED and rng.random() < 0.3:
            tasks = sorted(by_time[first : first + 3 * count], key=lambda _: rng.random())[:count]
        if _move(draft, tasks, rng, incumbent.cost + 1 if draft.problem.makespan else LATEST):
            draft.advance(by_time[first : first + count + 2 * _MOST_LIFTED])
    incumbent.offer(draft.schedule(), accept_equal=True)


def _move(draft: Draft, tasks: list[int], rng: random.Random, finish_before: int) -> bool:
    """Whether the tasks went back at a lower cost."""
    problem = draft.problem
    spare = sum(problem.tasks[t].weight * (draft.runs[t].times[-1] - problem.tasks[t].earliest_finish) for t in tasks)
    if spare == 0:
        return False
    jobs = [job for job in jobs_near(draft, tasks) if rng.random() < 0.3]
    old_runs, old_jobs = draft.lift_all(tasks, jobs)
    for job in jobs:
        window = problem.jobs[job]
        if rng.random() < 0.5:
            later = window._replace(earliest=rng.randint(window.earliest, window.latest))
            start = draft.timeline.earliest_job_start(later)
            draft.place_job(job, old_jobs[job] if start is None else start)

    loyalty = rng.choice((0.0, 0.7, 1.0))
    for task in _new_order(draft, old_runs, rng):
        data = problem.tasks[task]
        routes = list(data.options)
        if rng.random() < loyalty:
            routes = _alike(draft, task, old_runs[task].route if rng.random() < 0.85 else rng.choice(routes))
        rng.shuffle(routes)
        run = draft.best_run(task, routes, min(finish_before, data.earliest_finish + spare // data.weight + 1))
        if run is None:
            break
        draft.place(task, run)
        spare -= data.weight * (run.times[-1] - data.earliest_finish)
    else:
        if all(job in draft.jobs or draft.insert_job(job) for job in jobs):
            return spare > 0
    draft.lift_all(tasks, jobs)
    for task, run in old_runs.items():
        draft.place(task, run)
    for job, start in old_jobs.items():
        draft.place_job(job, start)
    return False


def _new_order(draft: Draft, runs: dict[int, Run], rng: random.Random) -> list[int]:
    """Roughly the order in which they reached their longest hold. In a long queue, only a few change places."""
    noise = rng.choice((0.05, 0.2, 0.6))
    restless = set(runs if len(runs) <= _MOST_LIFTED else rng.sample(list(runs), rng.randint(1, 3)))
    noise *= 1 if len(runs) <= _MOST_LIFTED else 3

    def when(task: int) -> float:
        shape, times = draft.problem.shape_of(task, runs[task]), runs[task].times
        reached = times[shape.holds[0].start_leg] + shape.holds[0].start if shape.holds else times[0]
        return reached + (task in restless) * rng.gauss(0, noise * shape.duration)

    return [task for task in with_lines_in_order(draft.problem, sorted(runs, key=when)) if task in runs]


def _alike(draft: Draft, task: int, route: int) -> list[int]:
    """The task's routes whose longest hold is on the same resource as this one's."""
    options = draft.problem.tasks[task].options
    if not (holds := options[route].shape.holds):
        return [route]
    return [
        other
        for other, (shape, _, _) in options.items()
        if shape.holds and shape.holds[0].resource == holds[0].resource
    ]
