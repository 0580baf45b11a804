"""Commands that take an instance and a plan: `check`, `replan` and `report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import yardcp
from yardcp.cli import options
from yardcp.cli.inputs import Reading, read_moment, require_writable
from yardcp.cli.outputs import Destinations, Results
from yardcp.cli.session import Exit, console, interruptible, meter, note, print_json, warn
from yardcp.files.json_files import as_data
from yardcp.model.errors import InputError, file_error, in_file
from yardcp.studies.settings import DEFAULT_TIME_LIMIT
from yardcp.views.terminal_studies import print_comparison, print_verdict


def check(
    instance_path: options.InstancePath,
    plan_path: options.PlanPath,
    compare: Annotated[bool, Option("--compare", help="Also solve, and say what the plan loses.")] = False,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    method: options.MethodName = "auto",
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    as_json: options.AsJson = False,
) -> Exit:
    """List every rule that a plan breaks, and its objective."""
    instance = Reading(yard, start, movement, close).load(instance_path)
    plan = yardcp.load_plan(plan_path, instance, on_warning=warn)
    verdict, comparison = yardcp.check(instance, plan), None
    for warning in verdict.warnings:
        warn(warning)
    code = Exit.SUCCESS if verdict.valid else Exit.FAULTS
    if compare:
        with interruptible() as interrupt, meter(instance.name) as progress:
            comparison = yardcp.compare(
                instance,
                plan,
                time_limit=time_limit,
                workers=workers,
                seed=seed,
                method=method,
                on_progress=progress.solving,
                stop=interrupt,
            )
            code = interrupt.or_else(code)
    if as_json:
        data = {"valid": verdict.valid} | verdict.model_dump(mode="json")
        if comparison:
            data |= comparison.model_dump(mode="json", include={"loss", "batches"}) | {"best": as_data(comparison.best)}
        print_json(data)
    else:
        print_verdict(console(), verdict)
        if comparison:
            print_comparison(console(), comparison)
    return code


def replan(
    instance_path: options.InstancePath,
    plan_path: options.PlanPath,
    now: Annotated[str, Option(metavar="T", help="What the plan did before this time or clock time stays.")],
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    method: options.MethodName = "auto",
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
    output: options.PlanOutput = None,
    reports: options.Reports = None,
    lang: options.Lang = "en",
) -> Exit:
    """Plan again from the middle of a shift.

    INSTANCE has today's facts, and PLAN is the plan being worked.
    """
    instance = Reading(yard, start, movement, close).load(instance_path)
    old = yardcp.load_plan(plan_path, instance, on_warning=warn)
    moment = read_moment(now, instance, "--now")
    if old.status in ("infeasible", "unknown") and not old.batches:
        raise file_error(plan_path, f"holds no plan to go on from: its status is {old.status}")
    results = Results([instance_path], Destinations(as_json, out, output, reports or [], lang), [yard], as_list=False)
    with interruptible() as interrupt:
        try:
            with meter(instance.name) as progress:
                plan = yardcp.replan(
                    instance,
                    old,
                    moment,
                    time_limit=time_limit,
                    workers=workers,
                    seed=seed,
                    method=method,
                    on_progress=progress.solving,
                    stop=interrupt,
                )
        except InputError as error:
            raise InputError(
                in_file(plan_path, error.problems) if error.problems[0].location else error.problems
            ) from None
        targets = filter(None, [*results.plan_files, output, *(reports or [])])
        would_lose_old = plan.objective is None and any(target.resolve() == plan_path.resolve() for target in targets)
        if would_lose_old:
            warn(f"there is no new plan, so {plan_path} is left as it was")
        results.add_plan(0, instance, plan, write=not would_lose_old)
        return interrupt.or_else(results.finish())


def report(
    instance_path: options.InstancePath,
    plan_path: options.PlanPath,
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="FILE", help="A .html page, .svg chart, or .xlsx or .csv table."),
    ],
    lang: options.Lang = "en",
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
) -> Exit:
    """Draw a plan, with its faults if it has any."""
    require_writable([output], [instance_path, plan_path, yard])
    instance = Reading(yard, start, movement, close).load(instance_path)
    plan = yardcp.load_plan(plan_path, instance, on_warning=warn)
    yardcp.report(instance, plan, output, lang=lang)
    verdict = yardcp.check(instance, plan)
    for warning in verdict.warnings:
        warn(warning)
    if verdict.faults and plan.batches:
        warn(f"the plan has {len(verdict.faults)} fault{'s' * (len(verdict.faults) > 1)}; see `yardcp check`")
    note(f"Wrote {output}")
    return Exit.SUCCESS
