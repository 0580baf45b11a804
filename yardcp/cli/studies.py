"""Commands that run many solves: `bench` and `critical`."""

from functools import partial
from pathlib import Path
from typing import Annotated, cast

from typer import Option

import yardcp
from yardcp.cli import options
from yardcp.cli.inputs import Reading, read_span, require_writable
from yardcp.cli.session import Exit, Writes, complain, console, exit_for, interruptible, meter, note, print_json, warn
from yardcp.files.disk import write_atomically
from yardcp.model.errors import InputError, in_file
from yardcp.model.language import _
from yardcp.planning.records import cut_short_warning
from yardcp.planning.settings import DEFAULT_METHODS, DEFAULT_TIME_LIMIT, Settings
from yardcp.solver.run.threads import usable_cores
from yardcp.solver.search import Method
from yardcp.views.reports import STUDY_REPORTS, report_kind


def bench(
    paths: options.Paths,
    methods: Annotated[
        list[str] | None,
        Option(
            "--method",
            "--methods",
            metavar="NAME[,NAME]",
            help=f"May repeat; by default {','.join(DEFAULT_METHODS)}.",
        ),
    ] = None,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    effort: options.Effort = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    repeat: Annotated[
        int, Option(metavar="N", min=1, max=1000, help="Runs of each method, with seeds from --seed up.")
    ] = 1,
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    now: options.Now = None,
    as_json: options.AsJson = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write bench.csv there.")] = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", "--csv", metavar="FILE", help="Write the runs to this CSV file."),
    ] = None,
    lang: options.Lang = "en",
) -> Exit:
    """Run methods side by side, each in a process of its own. Exits 1 if two proofs disagree."""
    from yardcp.files.tables.sheets import csv_bytes
    from yardcp.views.terminal_studies import print_bench

    chosen = [cast(Method, name.strip()) for names in methods or DEFAULT_METHODS for name in names.split(",")]
    loaded = Reading(yard, start, movement, close, time_zone, sheet, column, now).load_all(paths)
    targets = [target for target in (out and out / "bench.csv", output) if target]
    require_writable(targets, [yard, *(path for path, _loaded in loaded)])
    code, instances, runs = Exit.SUCCESS, [], list[yardcp.BenchRun]()
    for path, instance in loaded:
        if isinstance(instance, InputError):
            complain(instance)
            if as_json:
                print_json({"file": str(path), "error": str(instance)})
            code = Exit.BAD_INPUT
        else:
            instances.append(instance)
    disagreement, writes = None, Writes()
    with interruptible() as interrupt, meter(_("Running")) as progress:
        try:
            for run in yardcp.bench(
                instances,
                chosen,
                time_limit=time_limit,
                effort=effort,
                workers=workers,
                seeds=range(seed, seed + repeat),
                stop=interrupt,
            ):
                runs.append(run)
                progress.advance(len(instances) * len(chosen) * repeat)
                if as_json:
                    print_json(run.model_dump())
                table = csv_bytes([list(yardcp.BenchRun.model_fields), *(list(r.model_dump().values()) for r in runs)])
                for target in targets:
                    writes.attempt(target, partial(write_atomically, content=table))
        except yardcp.Disagreement as error:
            disagreement = error
    if runs and not as_json:
        print_bench(console(), runs)
    if disagreement:
        complain(_("PROOFS DISAGREE, which is a bug in yardcp or in a solver:") + f"\n{disagreement}")
        code = max(code, Exit.FAULTS)
    code = max(code, writes.code)
    return interrupt.or_else(max(code, Exit.NO_PLAN) if any(run.status == "failed" for run in runs) else code)


def critical(
    instance_path: options.InstancePath,
    depth: Annotated[int, Option(min=1, max=2, help="2 closes each pair too.")] = 1,
    kind: options.Kind = None,
    during: Annotated[str | None, Option(metavar="START-END", help="Close for this span, not for good.")] = None,
    scenarios: Annotated[Path | None, Option(metavar="FILE", help="Close these named sets instead.")] = None,
    top: Annotated[int, Option(metavar="N", min=0, help="Rows to print; 0 for all.")] = 25,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    effort: options.Effort = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    method: options.MethodName = "auto",
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Solves at once; by default one for each core.")
    ] = None,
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
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write critical.html, .csv and .jsonl, and a journal for --resume."),
    ] = None,
    resume: options.Resume = False,
    reports: Annotated[
        list[Path] | None,
        Option("--report", "-o", metavar="FILE", help="Write a .html, .csv or .jsonl file; may repeat."),
    ] = None,
    lang: options.Lang = "en",
) -> Exit:
    """Rank the closures that hurt most."""
    from yardcp.files.journal import Journal, append_line
    from yardcp.views.critical_tables import closed_text, json_line, json_lines
    from yardcp.views.terminal_studies import print_criticality

    Settings(time_limit, workers, seed, method, effort=effort)  # Bad options are refused before anything is written.
    if resume and not out:
        raise InputError(_("--resume needs the --out folder of the earlier run"))
    if scenarios and (kind or depth > 1):
        raise InputError(_("--scenarios lists what to close, so it does not go with --depth or --kind"))
    targets = [*(reports or []), *(out / f"critical{suffix}" for suffix in STUDY_REPORTS if out)]
    for target in targets:
        report_kind(target, STUDY_REPORTS)
    require_writable(targets, [instance_path, yard, scenarios])
    instance = Reading(yard, start, movement, close, time_zone, sheet, column, now).load(instance_path)
    span = None if during is None else read_span(during, instance, "--during")
    sets = yardcp.load_scenarios(scenarios) if scenarios else None
    rows_seen, writes = 0, Writes()
    if out and not (out / "critical.jsonl").exists():
        write_atomically(out / "critical.jsonl", "")

    def on_row(row: "yardcp.CriticalRow", total: int) -> None:
        nonlocal rows_seen
        if out and not rows_seen:
            writes.attempt(out / "critical.jsonl", partial(write_atomically, content=""))
        if out and not writes.failed:
            writes.attempt(out / "critical.jsonl", partial(append_line, line=json_line(row)))
        rows_seen += 1
        progress.advance(total)

    with interruptible() as interrupt:
        try:
            with meter(_("Closing")) as progress:
                study = yardcp.critical(
                    instance, depth=depth, kind=kind, during=span, scenarios=sets,
                    time_limit=time_limit, effort=effort, workers=workers, seed=seed, method=method,
                    jobs=jobs or max(1, usable_cores() // (workers or 1)), cluster=cluster,
                    store=Journal(out / "journal.jsonl", resume) if out else None, on_row=on_row, stop=interrupt,
                )  # fmt: skip
        except InputError as error:
            raise InputError(
                in_file(scenarios, error.problems)
                if error.problems[0].location[:1] == ("scenarios",)
                else error.problems
            ) from None
        for target in targets:
            writes.attempt(target, partial(yardcp.report, instance, study, lang=lang))
    if as_json:
        print(json_lines(study), end="")
    else:
        print_criticality(console(), study, top)
        if written := [str(target) for target in targets if target in writes.written]:
            note(_("Results are in {files}", files=", ".join(written)))
    if study.cut_short:
        warn(cut_short_warning())
    failed = [row for row in study.rows if row.error]
    for row in failed:
        complain(_("closing {closed}: {error}", closed=closed_text(row), error=row.error))
    return interrupt.or_else(max(exit_for(study.baseline), writes.code, Exit.NO_PLAN if failed else Exit.SUCCESS))
