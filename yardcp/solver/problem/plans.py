"""Between schedules and plans."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import accumulate

from yardcp.checker.closures import jobs_placed
from yardcp.model.plan import PlacedJob, Plan, PlannedBatch, PlannedStep
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import AS_ORDERED, LEFT_OUT, Option, Problem, Run, Schedule
from yardcp.solver.problem.draft import Draft
from yardcp.solver.run.budget import WORK_PER_OPTION, Budget


def parked(compiler: Compiler, problem: Problem, schedule: Schedule, tasks: Iterable[int]) -> tuple[Problem, Schedule]:
    """The same schedule, in a problem where these tasks may halt on their first steps.

    They have just the routes that they take, and that they were ordered to.
    """
    changed, runs = list(problem.tasks), list(schedule.runs)
    for index in tasks:
        run = runs[index]
        routes = {problem.tasks[index].route_of(key) for key in (run.route, AS_ORDERED)} - {AS_ORDERED}
        options = compiler.options(compiler.batches[index], parks=True, routes=sorted(routes))
        runs[index] = with_legs(run, options[run.route])
        changed[index] = replace(changed[index], options=options)
    return replace(problem, tasks=tuple(changed)), Schedule(tuple(runs), schedule.jobs)


def with_legs(run: Run, option: Option) -> Run:
    """A run that enters just in time, on an option that could also park."""
    return Run(run.route, run.times[:1] * (option.shape.legs + 1 - len(run.times)) + run.times)


def parked_early(
    compiler: Compiler, problem: Problem, schedule: Schedule, budget: Budget | None, fixed: Collection[int] = ()
) -> tuple[Problem, Schedule]:
    """Let each batch not `fixed` wait on its parking track rather than outside, where nobody finishes later for it.

    With a `budget`, it may take another route to do so. The returned problem has the shapes that the new runs need.
    """
    batches, ready = compiler.batches, compiler.instance.now // problem.unit
    waiting = [
        index
        for index, (task, run) in enumerate(zip(problem.tasks, schedule.runs, strict=True))
        if index not in fixed
        and (problem.entry_of(index, run) > max(task.arrival, ready) or run.times[0] < run.times[-2])
    ]
    if not waiting:
        return problem, schedule
    parking, schedule = parked(compiler, problem, schedule, waiting)
    draft, tasks = Draft(parking, schedule), parking.tasks
    waiting.sort(key=lambda index: schedule.runs[index].times)
    _enter_sooner(draft, waiting)
    if budget and compiler.orders is None:  # Planning again changes no route for so little.
        moved = False
        for index in waiting:
            run, known = draft.runs[index], problem.tasks[index].options
            if parking.entry_of(index, run) > max(tasks[index].arrival, ready) and not budget.spent():
                as_quick = [route for route, option in known.items() if option.earliest[-1] <= run.times[-1]]
                budget.count(4 * WORK_PER_OPTION * len(as_quick))
                tasks[index].options.update(compiler.options(batches[index], parks=True, routes=as_quick))
                moved |= _move_sooner(draft, index, tasks[index].options)
        if moved:
            _enter_sooner(draft, waiting)
    return parking, draft.schedule()


def _enter_sooner(draft: Draft, tasks: list[int]) -> None:
    moved = True
    while moved:
        moved = False
        for task in tasks:
            route = draft.runs[task].route
            moved |= _move_sooner(draft, task, {route: draft.problem.tasks[task].options[route]})


def _move_sooner(draft: Draft, task: int, options: dict[int, Option]) -> bool:
    problem, old = draft.problem, draft.lift(task)
    best = old
    for route in options:
        run = draft.earliest_run(task, route, old.times[-1] + 1)
        if run and (problem.entry_of(task, run), route != best.route) < (problem.entry_of(task, best), True):
            best = run
    draft.place(task, best)
    return best != old


def as_plan(compiler: Compiler, problem: Problem, schedule: Schedule) -> Plan:
    unit, batches = problem.unit, []
    for index, (batch, run) in enumerate(zip(compiler.batches, schedule.runs, strict=True)):
        if run.route == LEFT_OUT:
            continue
        route, events = compiler.routes[problem.tasks[index].route_of(run.route)], problem.shape_of(index, run).steps
        steps = [
            {
                "resource": step.resource,
                "enter": (run.times[enter.leg] + enter.offset) * unit,
                "leave": (run.times[leave.leg] + leave.offset) * unit,
            }
            for step, (enter, leave) in zip(route.steps[-len(events) :], events, strict=True)
        ]
        batches.append(PlannedBatch.model_validate({"id": batch.id, "route": route.id, "steps": steps}))
    resources = compiler.instance.yard.resources
    jobs = [
        PlacedJob(resource=resources[job.resource].id, start=start * unit, end=(start + job.duration) * unit)
        for job, start in zip(problem.jobs, schedule.jobs, strict=True)
    ]
    # Building the validator of a whole plan takes longer than solving a small shift.
    return Plan.model_construct(batches=tuple(batches), closures=tuple(jobs))


def runs_in(compiler: Compiler, problem: Problem, plan: Plan) -> tuple[dict[int, Run], dict[int, int]]:
    """A plan's batches and jobs as runs and starts, where they can be read as such. They may not fit.

    Orders say which job each start is for. Any other plan lists its jobs in the instance's order.
    """
    planned = {batch.id: batch for batch in plan.batches}
    runs = {}
    for index, batch in enumerate(compiler.batches):
        old = planned.get(batch.id)
        route = compiler.route_index.get(old.route, LEFT_OUT) if old else LEFT_OUT
        if route == problem.tasks[index].ordered_route and AS_ORDERED in problem.tasks[index].options:
            route = AS_ORDERED
        option = problem.tasks[index].options.get(route)
        if old and option and len(old.steps) == len(option.shape.steps):
            runs[index] = Run(route, _leg_times(option, old.steps, problem.unit))
    placed = list(jobs_placed(compiler.instance, plan))
    starts = compiler.orders.jobs if compiler.orders else {index: one.start for index, _job, one in placed if one}
    jobs = {}
    for number, (job, (index, _closure, _placed)) in enumerate(zip(problem.jobs, placed, strict=True)):
        if index in starts and job.earliest <= starts[index] // problem.unit <= job.latest:
            jobs[number] = starts[index] // problem.unit
    return runs, jobs


def _leg_times(option: Option, steps: tuple[PlannedStep, ...], unit: int) -> tuple[int, ...]:
    times = [0] * (option.shape.legs + 1)
    for step, (enter, leave) in zip(steps, option.shape.steps, strict=True):
        times[enter.leg] = max(times[enter.leg], step.enter // unit - enter.offset)
        times[leave.leg] = max(times[leave.leg], times[enter.leg], step.leave // unit - leave.offset)
    legs = list(accumulate(times[:-1], max))
    return (*legs[:-1], *option.unloading(legs[-1]))
