"""Where the plans of `solve` and `replan` go."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import yardcp
from yardcp.cli.inputs import require_writable
from yardcp.cli.session import Exit, Writes, complain, console, exit_for, note, print_json
from yardcp.files.disk import write_atomically
from yardcp.files.folders import SUMMARY, plan_names
from yardcp.files.json_files import as_data
from yardcp.model.errors import InputError, file_error
from yardcp.model.instance import Instance
from yardcp.model.language import Language, _, number
from yardcp.model.plan import Plan
from yardcp.studies.executors.seam import Failure
from yardcp.views.phrases import word_for
from yardcp.views.printing import print_table, say
from yardcp.views.reports import PLAN_REPORTS, report_kind
from yardcp.views.terminal import gap_text, print_plan

_SUMMARY_HEADERS = (
    "file",
    "name",
    "status",
    "objective",
    "bound",
    "gap",
    "seconds",
    "batches",
    "finished_after_shift",
    "plan",
    "error",
)


@dataclass(frozen=True)
class Destinations:
    as_json: bool
    out: Path | None
    output: Path | None
    reports: Sequence[Path]
    lang: Language


class Results:
    """Takes results in any order, writes each at once, and prints them in the order of the inputs."""

    def __init__(
        self, paths: Sequence[Path], to: Destinations, other_inputs: Sequence[Path | None], *, as_list: bool
    ) -> None:
        self.paths, self.to, self.as_list = paths, to, as_list
        self.plan_files = [to.out / name for name in plan_names(paths)] if to.out else []
        self.results: dict[int, Plan | Failure] = {}
        self.code = Exit.SUCCESS
        self.writes, self._printed = Writes(), 0
        self._only: Instance | None = None
        if len(paths) > 1 and (to.output or to.reports):
            raise InputError(
                _("-o and --report take one instance; for several, use --out DIR and then `yardcp report`")
            )
        if to.output and to.output.suffix.lower() in PLAN_REPORTS:
            raise file_error(to.output, _("-o writes the plan as JSON; for a page or a table, use --report"))
        for path in to.reports:
            report_kind(path, PLAN_REPORTS)
        require_writable(
            [*self.plan_files, to.out and to.out / SUMMARY, to.output, *to.reports], [*paths, *other_inputs]
        )

    def add_failure(self, index: int, failure: Failure) -> None:
        path = str(self.paths[index])
        complain(
            failure.reason
            if failure.reason.startswith(path)
            else "\n".join(f"{path}: {line}" for line in failure.reason.split("\n"))
        )
        self._record(index, failure, Exit.BAD_INPUT if failure.bad_input else Exit.NO_PLAN)

    def add_plan(self, index: int, instance: Instance, plan: Plan, spared: Collection[Path] = ()) -> None:
        self._only = instance
        for path in filter(None, [*self.plan_files[index : index + 1], self.to.output, *self.to.reports]):
            if path in self.to.reports and path not in spared:
                self.writes.attempt(path, lambda path: yardcp.report(instance, plan, path, lang=self.to.lang))
            elif path not in spared:
                self.writes.attempt(path, lambda path: yardcp.save(plan, path))
        self._record(index, plan, exit_for(plan))

    def give_up(self, error: InputError) -> None:
        complain(error)
        for index in set(range(len(self.paths))) - self.results.keys():
            self._record(index, Failure(str(error), bad_input=True), Exit.BAD_INPUT)

    def _record(self, index: int, result: Plan | Failure, code: Exit) -> None:
        self.results[index], self.code = result, max(self.code, code)
        while self.to.as_json and (next_up := self.results.get(self._printed)) is not None:
            path = str(self.paths[self._printed])
            print_json(as_data(next_up) if isinstance(next_up, Plan) else {"file": path, "error": next_up.reason})
            self._printed += 1

    def finish(self) -> Exit:
        for index in range(len(self.paths)):
            if index not in self.results:
                self._record(index, Failure(_("interrupted before it was solved")), Exit.INTERRUPTED)
        if self.to.out:
            from yardcp.files.tables.sheets import csv_bytes

            summary = csv_bytes([_SUMMARY_HEADERS, *map(self._summary_row, range(len(self.paths)))], self.to.lang)
            self.writes.attempt(self.to.out / SUMMARY, lambda path: write_atomically(path, summary))
        if not self.to.as_json:
            self._print()
            written = [
                path
                for path in self.writes.written
                if not self.to.out or path.parent != self.to.out or self.writes.failed
            ]
            if (
                written := [self.to.out, *written] if self.to.out and not self.writes.failed else written
            ) and self._only:
                note(_("Results are in {files}", files=", ".join(map(str, written))))
        return max(self.code, self.writes.code)

    def _summary_row(self, index: int) -> list[object]:
        plan = self.results[index]
        if isinstance(plan, Failure):
            return [str(self.paths[index]), None, "error", *[None] * 7, plan.reason.replace("\n", " | ")]
        late = None if plan.finished_after_shift is None else len(plan.finished_after_shift)
        gap = None if plan.gap is None else round(plan.gap, 6)
        facts = [plan.status, plan.objective, plan.bound, gap, plan.seconds, len(plan.batches), late]
        return [str(self.paths[index]), plan.name, *facts, self.plan_files[index].name, None]

    def _print(self) -> None:
        screen, results = console(), [self.results[index] for index in range(len(self.paths))]
        if not self.as_list:
            if self._only and isinstance(results[0], Plan):
                print_plan(screen, self._only, results[0])
            return
        distinct = len({path.name for path in self.paths}) == len(self.paths)
        names = [path.name if distinct else str(path) for path in self.paths]
        rows = [
            (name, word_for(plan.status), plan.objective, plan.bound, gap_text(plan), number(plan.seconds or 0, 2))
            if isinstance(plan, Plan)
            else (name, _("error"), *[None] * 4)
            for name, plan in zip(names, results, strict=True)
        ]
        print_table(screen, (_("file"), _("status"), _("objective"), _("bound"), _("gap"), _("seconds")), rows, (0, 1))
        for name, plan in zip(names, results, strict=True):
            if isinstance(plan, Plan) and plan.explanation:
                say(screen, f"{name}: {' '.join(plan.explanation)}")
