"""`yardcp solve`."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import yardcp
from yardcp.checker.verdict import undeclared_faults
from yardcp.cli import options
from yardcp.cli.inputs import Reading
from yardcp.cli.outputs import Destinations, Results
from yardcp.cli.session import Exit, Interrupt, interruptible, meter, note, warn
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.planning.records import cut_short_warning
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings
from yardcp.studies.executors.seam import Failure


def solve(
    paths: options.Paths,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    effort: options.Effort = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    method: options.MethodName = "auto",
    best_effort: options.BestEffort = False,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    now: options.Now = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
    resume: options.Resume = False,
    output: options.PlanOutput = None,
    reports: options.Reports = None,
    lang: options.Lang = "en",
) -> Exit:
    """Plan each file, and each instance directly in each folder."""
    settings = Settings(time_limit, workers, seed, method, best_effort, effort)
    if resume and not out:
        raise InputError(_("--resume needs the --out folder of the earlier run"))
    with interruptible() as interrupt:
        loaded = Reading(yard, start, movement, close, time_zone, sheet, column, now).load_all(paths)
        destinations = Destinations(as_json, out, output, reports or [], lang)
        results = Results([path for path, _loaded in loaded], destinations, [yard], as_list=len(loaded) > 1)
        todo = {}
        for index, (_path, instance) in enumerate(loaded):
            if isinstance(instance, InputError):
                results.add_failure(index, Failure(str(instance), bad_input=True))
            elif resume and (kept := _still_good(results.plan_files[index], instance, settings)):
                results.add_plan(index, instance, kept, results.plan_files)
            else:
                todo[index] = instance
        if resume:
            note(_("Resuming: {todo} of {loaded} left to solve.", todo=len(todo), loaded=len(loaded)))
        if todo:
            try:
                _solve_all(todo, results, settings, jobs, cluster, interrupt)
            except InputError as error:  # The cluster has failed. What is done is kept.
                results.give_up(error)
        return interrupt.or_else(results.finish())


def _still_good(path: Path, instance: Instance, settings: Settings) -> Plan | None:
    with suppress(InputError):
        plan = yardcp.load_plan(path)
        if plan.fingerprint == settings.fingerprint(instance) and plan.seconds is not None:
            verdict = yardcp.check(instance, plan)
            if plan.status == "infeasible" or (
                not undeclared_faults(verdict, plan) and verdict.objective == plan.objective
            ):
                return plan
    return None


def _solve_all(
    todo: dict[int, Instance],
    results: Results,
    settings: Settings,
    jobs: int,
    cluster: str | None,
    interrupt: Interrupt,
) -> None:
    def record(index: int, result: Plan | Failure) -> None:
        if isinstance(result, Failure):
            return results.add_failure(index, result)
        if result.cut_short:
            warn(f"{results.paths[index]}: {cut_short_warning()}")
        if results.plan_files and (result.status == "optimal" or not interrupt.is_set()):
            result = result.model_copy(update={"fingerprint": settings.fingerprint(todo[index])})
        return results.add_plan(index, todo[index], result)

    indices, instances = list(todo), list(todo.values())
    if len(todo) == 1 and cluster is None:
        try:
            with meter(instances[0].name) as progress:
                plan = yardcp.solve(instances[0], **asdict(settings), on_progress=progress.solving, stop=interrupt)
        except InputError as error:
            return record(indices[0], Failure(str(error), bad_input=True))
        return record(indices[0], plan)
    with meter(_("Solving"), len(todo)) as progress:
        for place, result in yardcp.solve_many(
            instances, **asdict(settings), jobs=jobs, cluster=cluster, stop=interrupt
        ):
            record(indices[place], result)
            progress.advance(len(todo))
    return None
