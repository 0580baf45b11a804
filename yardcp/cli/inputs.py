"""From arguments to instances."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from yardcp.cli.session import note, warn
from yardcp.files.folders import instances_in
from yardcp.files.loading import load_plan, load_with, plan_record
from yardcp.files.overrides import Overrides
from yardcp.files.tables.text import CellError, Doubtful
from yardcp.model import limits
from yardcp.model.errors import InputError, file_error, in_file
from yardcp.model.instance import Closure, Instance, Movement, clock_of, closed_before_the_hand_over
from yardcp.model.language import _, number
from yardcp.model.plan import Plan
from yardcp.solver.run.garbage import seldom_collecting


@dataclass(frozen=True)
class Reading:
    """The options that change an instance for this run."""

    yard: Path | None
    start: str | None
    movement: Movement | None
    close: Sequence[str] | None
    time_zone: str | None
    sheet: str | None
    column: Sequence[str] | None
    now: str | Plan | None = None

    def columns(self) -> dict[str, str]:
        if not self.column:
            return {}
        from yardcp.files.tables.choosing import choices_in

        try:
            return choices_in(self.column)
        except CellError as error:
            raise InputError(f"--column: {error}") from None

    def load(self, path: Path) -> Instance:
        overrides = Overrides(self.yard, self.start, self.time_zone, self.now, self.sheet, self.columns())
        instance = load_with(path, overrides, warn)
        if not self.movement and not self.close:
            return instance
        try:
            closures = (*instance.closures, *(_closure(text, instance) for text in self.close or ()))
            changed = instance.replace(movement=self.movement or instance.movement, closures=closures)
        except InputError as error:
            raise InputError(in_file(path, error.problems)) from None
        for warning in closed_before_the_hand_over(changed)[len(closed_before_the_hand_over(instance)) :]:
            warn(warning)
        return changed

    def load_with_plan(self, path: Path, plan_path: Path, news_of: str | None = None) -> tuple[Instance, Plan]:
        """Without --now, the instance's facts are of the time from which the plan was made.

        If the plan records which reports it saw, the others can be told apart, and may be `news_of` a later time.
        """
        reading = self
        with suppress(InputError):  # It is reported below, after whatever is wrong with the instance.
            if not self.now:
                record = plan_record(plan_path)
                reading = replace(self, now=news_of if news_of and record.time_unit else record)
        instance = reading.load(path)
        return instance, load_plan(plan_path, instance, on_warning=warn)

    @seldom_collecting()
    def load_all(self, paths: Iterable[Path]) -> list[tuple[Path, Instance | InputError]]:
        """Each file, and each instance in each folder, with what came of reading it."""
        loaded: list[tuple[Path, Instance | InputError]] = []
        for given in paths:
            try:
                files = instances_in(given, self.yard, note) if os.path.isdir(given) else [given]
            except InputError as error:
                loaded.append((given, error))
                continue
            for path in files:
                try:
                    loaded.append((path, self.load(path)))
                except InputError as error:
                    loaded.append((path, error))
        return loaded


def _closure(text: str, instance: Instance) -> Closure:
    from yardcp.files.tables.ids import Names

    names = Names("resource", (resource.id for resource in instance.yard.resources))
    name, _at, span = (text, "", None) if text in names.ids or "@" not in text else text.rpartition("@")
    try:
        resource = names.one(name)
    except CellError as error:
        raise InputError(f"--close {text}: {error}") from None
    start, end = (0, None) if span is None else read_span(span, instance, f"--close {text}")
    return Closure(resource=resource, start=start, end=end)


def read_moment(text: str, instance: Instance, option: str) -> int:
    from yardcp.files.times import read_time

    try:
        moment = read_time(text, clock_of(instance), instance.shift_length, "either")
    except CellError as error:
        raise InputError(f"{option}: {error}") from None
    if isinstance(moment, Doubtful):
        warn(f"{option}: {moment.cause}")
        return int(moment.value)
    return moment


def read_length(text: str | None, instance: Instance, option: str) -> int | None:
    """A length of time, in the instance's unit."""
    from yardcp.files.tables.numbers import length_of_time

    try:
        length = None if text is None else length_of_time(text, clock_of(instance).unit_seconds)
    except CellError as error:
        raise InputError(f"{option}: {error}") from None
    if isinstance(length, Doubtful):
        warn(f"{option}: {length.cause}")
        length = int(length.value)
    if length is not None and not 0 <= length <= limits.TIME:
        raise InputError(_("{option}: give a length of time from 0 to {most}", option=option, most=number(limits.TIME)))
    return length


def read_span(text: str, instance: Instance, option: str) -> tuple[int, int | None]:
    """START-END, either of which may be left out. Dates have hyphens too, so each is tried as the divide."""
    failure = InputError(_("{option}: give a span as START-END, like 60-120 or 19:00-20:00", option=option))
    divides = [place for place, letter in enumerate(text[:100]) if letter == "-"]
    for place in divides:
        first, last = text[:place].strip(), text[place + 1 :].strip()
        try:
            start = read_moment(first, instance, option) if first else 0
            end = read_moment(last, instance, option) if last else None
        except InputError as error:
            failure = error if len(divides) == 1 else failure
            continue
        if (end is not None and end <= start) or not (first or last):
            raise InputError(_("{option}: the span must end after it starts", option=option))
        return start, end
    raise failure


def require_writable(targets: Iterable[Path | None], sources: Iterable[Path | None]) -> None:
    """Before any long work: no output may land on an input, on another output, or where it cannot be written."""
    taken = {os.path.realpath(source): _("an input") for source in sources if source}
    for target in filter(None, targets):
        if (real := os.path.realpath(target)) in taken:
            raise file_error(target, _("is also {value} of this command; choose another name", value=taken[real]))
        taken[real] = _("another output")
        folder = next(parent for parent in Path(real).parents if os.path.exists(parent))
        if os.path.isdir(target):
            raise file_error(target, _("cannot be written: it is a folder"))
        if not os.path.exists(target) and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise file_error(target, _("cannot be written: {folder} is not a folder open to writing", folder=folder))
