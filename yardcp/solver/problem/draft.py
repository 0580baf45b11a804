"""A schedule in the making: tasks and jobs go in and come out one at a time."""

from collections.abc import Iterable, Mapping

from yardcp.solver.problem.data import AS_ORDERED, LATEST, LEFT_OUT, Option, Problem, Run, Schedule
from yardcp.solver.problem.timeline import Timeline


def entering_between(option: Option, low: int, high: int) -> Option | None:
    """The option, with its entry time confined."""
    low, high = low + option.shape.approach, high + option.shape.approach
    if low <= option.earliest[0] and high >= option.latest[0]:
        return option
    earliest, latest = option.earliest, option.latest
    return option.within((max(low, earliest[0]), *earliest[1:]), (min(high, latest[0]), *latest[1:]))


def finishing_by(option: Option, last: int) -> Option | None:
    if option.earliest[-1] > last:
        return None
    return option if option.latest[-1] <= last else option.within(option.earliest, (*option.latest[:-1], last))


class Draft:
    def __init__(self, problem: Problem, schedule: Schedule | None = None) -> None:
        self.problem = problem
        self.timeline = Timeline(problem)
        self.runs: dict[int, Run] = {}
        self.jobs: dict[int, int] = {}
        if schedule is not None:
            for task, run in enumerate(schedule.runs):
                self.place(task, run)
            for job, start in enumerate(schedule.jobs):
                self.place_job(job, start)

    def schedule(self) -> Schedule:
        runs = tuple(self.runs[task] for task in range(len(self.problem.tasks)))
        return Schedule(runs, tuple(self.jobs[job] for job in range(len(self.problem.jobs))))

    def follow(self, schedule: Schedule) -> None:
        """Become the schedule, touching only what differs."""
        tasks = [task for task, run in enumerate(schedule.runs) if self.runs[task] != run]
        for task in tasks:
            self.lift(task)
        for task in tasks:
            self.place(task, schedule.runs[task])
        for job, start in enumerate(schedule.jobs):
            if self.jobs[job] != start:
                self.lift_job(job)
                self.place_job(job, start)

    def place(self, task: int, run: Run) -> None:
        self.runs[task] = run
        self.timeline.add(self.problem.shape_of(task, run), run.times, self.problem.tasks[task].product)

    def lift(self, task: int) -> Run:
        run = self.runs.pop(task)
        self.timeline.remove(self.problem.shape_of(task, run), run.times)
        return run

    def place_job(self, job: int, start: int) -> None:
        self.jobs[job] = start
        self.timeline.add_job(self.problem.jobs[job], start)

    def lift_job(self, job: int) -> int:
        self.timeline.remove_job(self.problem.jobs[job], self.jobs[job])
        return self.jobs.pop(job)

    def insert_job(self, job: int) -> bool:
        data, start = self.problem.jobs[job], None
        if data.fee:
            start = self.timeline.earliest_job_start(data._replace(earliest=max(data.earliest, data.ordered)))
        if start is None:
            start = self.timeline.earliest_job_start(data)
        if start is not None:
            self.place_job(job, start)
        return start is not None

    def job_fits(self, job: int, start: int) -> bool:
        data = self.problem.jobs[job]
        return data.earliest <= start <= data.latest and (
            self.timeline.earliest_job_start(data._replace(earliest=start, latest=start)) is not None
        )

    def place_all(self, runs: Mapping[int, Run], jobs: Mapping[int, int]) -> bool:
        """Place them all, or none if one does not fit."""
        for task, run in runs.items():
            if not self.fits(task, run):
                break
            self.place(task, run)
        else:
            if all(self.job_fits(job, start) for job, start in jobs.items()):
                for job, start in jobs.items():
                    self.place_job(job, start)
                return True
        self.lift_all(runs, ())
        return False

    def swap_in(self, runs: Mapping[int, Run], jobs: Mapping[int, int]) -> bool:
        """Put these in place of the present runs and jobs, or change nothing if one does not fit."""
        old = self.lift_all(runs, jobs)
        if self.place_all(runs, jobs):
            return True
        self.place_all(*old)
        return False

    def lift_all(self, tasks: Iterable[int], jobs: Iterable[int]) -> tuple[dict[int, Run], dict[int, int]]:
        """Take out those of these that are placed."""
        runs = {task: self.lift(task) for task in tasks if task in self.runs}
        return runs, {job: self.lift_job(job) for job in jobs if job in self.jobs}

    def advance(self, tasks: Iterable[int]) -> None:
        """Move each task, earliest first, as far forward as the others allow."""
        for task in sorted(tasks, key=lambda task: self.runs[task].times[-1]):
            if self.runs[task].times[-1] > self.problem.tasks[task].earliest_finish:
                run = self.lift(task)
                sooner = self.best_run(task, before=run.times[-1]) or run
                self.place(task, min(run, sooner, key=self.problem.tasks[task].run_cost))

    def entry_limits(self, task: int) -> tuple[int, int]:
        """The entry times of the nearest placed neighbours on the task's line."""
        tasks = self.problem.tasks
        ahead, behind = tasks[task].ahead, tasks[task].behind
        while ahead is not None and (ahead not in self.runs or self.runs[ahead].route == LEFT_OUT):
            ahead = tasks[ahead].ahead
        while behind is not None and (behind not in self.runs or self.runs[behind].route == LEFT_OUT):
            behind = tasks[behind].behind
        return (
            0 if ahead is None else self.problem.entry_of(ahead, self.runs[ahead]),
            LATEST if behind is None else self.problem.entry_of(behind, self.runs[behind]),
        )

    def fits(self, task: int, run: Run) -> bool:
        option = self.problem.tasks[task].options.get(run.route)
        if option is None or not (option := entering_between(option, *self.entry_limits(task))):
            return False
        limits = zip(option.earliest, run.times, option.latest, strict=True)
        return all(low <= time <= high for low, time, high in limits) and self.timeline.fits(
            option, run.times, self.problem.tasks[task].product
        )

    def earliest_run(self, task: int, route: int, before: int) -> Run | None:
        option = entering_between(self.problem.tasks[task].options[route], *self.entry_limits(task))
        times = option and self.timeline.earliest_times(option, self.problem.tasks[task].product, before)
        return Run(route, times) if times else None

    def best_run(self, task: int, routes: Iterable[int] | None = None, before: int = LATEST) -> Run | None:
        """The cheapest run that finishes before this time; of equals, the first of `routes`."""
        data = self.problem.tasks[task]
        routes = data.options if routes is None else routes
        if AS_ORDERED not in data.options:  # Then all have one fee.
            return self._soonest_run(task, routes, before)
        by_fee: dict[int, list[int]] = {0: []}
        for route in routes:
            by_fee.setdefault(data.options[route].fee, []).append(route)
        runs = (self._soonest_run(task, alike, before) for alike in by_fee.values())
        return min(filter(None, runs), key=data.run_cost, default=None)

    def _soonest_run(self, task: int, routes: Iterable[int], before: int) -> Run | None:
        data = self.problem.tasks[task]
        on_line = data.ahead is not None or data.behind is not None
        low, high = self.entry_limits(task) if on_line else (0, LATEST)
        best = None
        for route in routes:
            if data.options[route].earliest[-1] >= before:
                continue
            option = entering_between(data.options[route], low, high) if on_line else data.options[route]
            if option and (times := self.timeline.earliest_times(option, data.product, before)):
                best, before = Run(route, times), times[-1]
        if best and best.times[0] < (reached := best.times[-2]):
            # Halting on the way holds tracks for longer than setting out later does.
            kept = 1 if data.behind is not None else 0
            later = Run(best.route, (*best.times[:kept], *[reached] * (len(best.times) - 1 - kept), before))
            if later != best and self.fits(task, later):
                return later
        return best

    def insert(self, task: int, routes: Iterable[int] | None = None) -> bool:
        run = self.best_run(task, routes)
        if run is not None:
            self.place(task, run)
        return run is not None
