"""Commands that take an instance and a plan: `check`, `replan`, `handover` and `report`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Option

import yardcp
from yardcp.checker.verdict import undeclared_faults
from yardcp.cli import options
from yardcp.cli.inputs import Reading, read_length, read_moment, require_writable
from yardcp.cli.outputs import Destinations, Results
from yardcp.cli.session import Exit, Writes, console, interruptible, meter, note, print_json, warn
from yardcp.files.disk import read_bytes, write_atomically
from yardcp.files.json_files import as_data
from yardcp.files.loading import TEXT_TABLES, WORKBOOKS
from yardcp.model.errors import InputError, file_error, in_file
from yardcp.model.instance import warnings_of
from yardcp.model.language import _, plural
from yardcp.planning.records import cut_short_warning
from yardcp.planning.settings import DEFAULT_TIME_LIMIT
from yardcp.views.phrases import word_for
from yardcp.views.printing import say


def check(
    instance_path: options.InstancePath,
    plan_path: options.PlanPath,
    compare: Annotated[bool, Option("--compare", help="Also solve, and say what the plan loses.")] = False,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    effort: options.Effort = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    method: options.MethodName = "auto",
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    now: options.Now = None,
    as_json: options.AsJson = False,
    lang: options.Lang = "en",
) -> Exit:
    """List every rule that a plan breaks, and its objective."""
    instance, plan = Reading(yard, start, movement, close, time_zone, sheet, column, now).load_with_plan(
        instance_path, plan_path
    )
    from yardcp.operating.surprises import forgotten_closures

    verdict, comparison = yardcp.check(instance, plan), None
    for warning in (*verdict.warnings, *forgotten_closures(instance, plan, instance.now)):
        warn(warning)
    code = Exit.SUCCESS if verdict.valid else Exit.FAULTS
    if compare:
        with interruptible() as interrupt, meter(instance.name) as progress:
            comparison = yardcp.compare(
                instance,
                plan,
                time_limit=time_limit,
                effort=effort,
                workers=workers,
                seed=seed,
                method=method,
                on_progress=progress.solving,
                stop=interrupt,
            )
            code = interrupt.or_else(code)
        if comparison.best.cut_short:
            warn(cut_short_warning())
    if as_json:
        data = {"valid": verdict.valid} | verdict.model_dump(mode="json")
        if comparison:
            data |= comparison.model_dump(mode="json", include={"loss", "batches"}) | {"best": as_data(comparison.best)}
        print_json(data)
    else:
        from yardcp.views.terminal_studies import print_comparison, print_verdict

        print_verdict(console(), verdict)
        if comparison:
            print_comparison(console(), comparison)
    return code


def replan(
    instance_path: options.InstancePath,
    plan_path: options.PlanPath,
    now: Annotated[str, Option(metavar="T", help="What the plan did before this time or clock time stays.")],
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    effort: options.Effort = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    method: options.MethodName = "auto",
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    best_effort: options.BestEffort = False,
    change_cost: options.ChangeCost = None,
    freeze: options.Freeze = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
    output: options.PlanOutput = None,
    reports: options.Reports = None,
    lang: options.Lang = "en",
) -> Exit:
    """Plan again from the middle of a shift.

    INSTANCE has today's facts, and PLAN is the plan being worked.
    """
    instance, old = Reading(yard, start, movement, close, time_zone, sheet, column, now).load_with_plan(
        instance_path, plan_path
    )
    _require_plan(old, plan_path)
    results = Results([instance_path], Destinations(as_json, out, output, reports or [], lang), [yard], as_list=False)
    told_on_reading = warnings_of(instance)
    with interruptible() as interrupt:
        with _blaming(plan_path), meter(instance.name) as progress:
            plan = yardcp.replan(
                instance,
                old,
                instance.now,
                time_limit=time_limit,
                effort=effort,
                workers=workers,
                seed=seed,
                method=method,
                best_effort=best_effort,
                change_cost=read_length(change_cost, instance, "--change-cost"),
                freeze=read_length(freeze, instance, "--freeze"),
                on_progress=progress.solving,
                on_warning=lambda text: None if text in told_on_reading else warn(text),
                stop=interrupt,
            )
        targets = filter(None, [*results.plan_files, output, *(reports or [])])
        spared = [target for target in targets if target.exists() and target.samefile(plan_path)]
        if spared and plan.objective is None:
            warn(_("there is no new plan, so {file} is left as it was", file=plan_path))
        elif spared and _set_aside(plan_path, results.writes):
            spared = []
        results.add_plan(0, instance, plan, spared)
        return interrupt.or_else(results.finish())


def _set_aside(path: Path, writes: Writes) -> bool:
    """Copy the orders to the first free name like `orders.before-1.xlsx`, and say whether that could be done."""
    names = (path.with_name(f"{path.stem}.before-{number}{path.suffix}") for number in count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    writes.attempt(copy, lambda target: write_atomically(target, read_bytes(path)))
    if copy in writes.failed:
        warn(_("{file} is left as it was, since no copy of it could be kept", file=path))
        return False
    del writes.written[copy]
    note(_("The old orders are kept in {file}", file=copy))
    return True


def handover(
    instance_path: options.InstancePath,
    plan_path: options.PlanPath,
    now: Annotated[str, Option(metavar="T", help="The time or clock time at which the next shift starts.")],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="A .json or .xlsx file.")],
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    lang: options.Lang = "en",
) -> Exit:
    """Write the next shift's instance: the yard as the plan leaves it."""
    require_writable([output], [instance_path, plan_path, yard])
    reading = Reading(yard, start, movement, close, time_zone, sheet, column)
    instance, plan = reading.load_with_plan(instance_path, plan_path, news_of=now)
    _require_plan(plan, plan_path)
    with _blaming(plan_path):
        following = yardcp.handover(instance, plan, read_moment(now, instance, "--now"), on_warning=warn)
    yardcp.save(following, output, lang=lang)
    inside = sum(batch.at is not None for batch in following.batches)
    counts = {"inside": inside, "outside": len(following.batches) - inside, "closures": len(following.closures)}
    say(console(), _("Handed over: {inside} in the yard, {outside} still to enter; closures: {closures}.", **counts))
    note(_("Wrote {file}", file=output))
    return Exit.SUCCESS


def _require_plan(plan: yardcp.Plan, path: Path) -> None:
    if plan.status in ("infeasible", "unknown") and not plan.batches:
        raise file_error(path, _("holds no plan to go on from: its status is {status}", status=word_for(plan.status)))


@contextmanager
def _blaming(plan_path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not error.problems[0].location:
            raise
        # A place in the plan's JSON means nothing in a table.
        is_json = plan_path.suffix.lower() not in (*WORKBOOKS, *TEXT_TABLES)
        problems = (one if is_json else replace(one, location=()) for one in error.problems)
        raise InputError(in_file(plan_path, problems)) from None


def report(
    instance_path: options.InstancePath,
    plan_path: options.PlanPath,
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="FILE", help="A .html page, .svg chart, or .xlsx or .csv table."),
    ],
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    now: options.Now = None,
    lang: options.Lang = "en",
) -> Exit:
    """Draw a plan, with its faults if it has any."""
    require_writable([output], [instance_path, plan_path, yard])
    instance, plan = Reading(yard, start, movement, close, time_zone, sheet, column, now).load_with_plan(
        instance_path, plan_path
    )
    yardcp.report(instance, plan, output, lang=lang)
    verdict = yardcp.check(instance, plan)
    for warning in verdict.warnings:
        warn(warning)
    if (faults := undeclared_faults(verdict, plan)) and plan.batches:
        warn(
            plural(
                "the plan has {count} fault; see `yardcp check`",
                "the plan has {count} faults; see `yardcp check`",
                len(faults),
            )
        )
    note(_("Wrote {file}", file=output))
    return Exit.SUCCESS
