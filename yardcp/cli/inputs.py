"""From arguments to instances."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import yardcp
from yardcp.cli.session import note, warn
from yardcp.files.folders import instances_in
from yardcp.files.tables.ids import Names
from yardcp.files.tables.text import CellError
from yardcp.files.times import read_time
from yardcp.model.errors import InputError, file_error, in_file
from yardcp.model.instance import Closure, Instance, Movement, clock_of


@dataclass(frozen=True)
class Reading:
    """The options that change an instance for this run."""

    yard: Path | None
    start: str | None
    movement: Movement | None = None
    close: Sequence[str] | None = None

    def load(self, path: Path) -> Instance:
        instance = yardcp.load(path, yard=self.yard, start=self.start, on_warning=warn)
        if not self.movement and not self.close:
            return instance
        try:
            closures = (*instance.closures, *(_closure(text, instance) for text in self.close or ()))
            return instance.replace(movement=self.movement or instance.movement, closures=closures)
        except InputError as error:
            raise InputError(in_file(path, error.problems)) from None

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
    names = Names("resource", (resource.id for resource in instance.yard.resources))
    name, _, span = (text, "", None) if text in names.ids or "@" not in text else text.rpartition("@")
    try:
        resource = names.one(name)
    except CellError as error:
        raise InputError(f"--close {text}: {error}") from None
    start, end = (0, None) if span is None else read_span(span, instance, f"--close {text}")
    return Closure(resource=resource, start=start, end=end)


def read_moment(text: str, instance: Instance, option: str) -> int:
    try:
        return read_time(text, clock_of(instance), instance.shift_length)
    except CellError as error:
        raise InputError(f"{option}: {error}") from None


def read_span(text: str, instance: Instance, option: str) -> tuple[int, int | None]:
    """START-END, either of which may be left out. Dates have hyphens too, so each is tried as the divide."""
    failure = InputError(f"{option}: give a span as START-END, like 60-120 or 19:00-20:00")
    divides = [place for place, letter in enumerate(text[:100]) if letter == "-"]
    for place in divides:
        first, last = text[:place].strip(), text[place + 1 :].strip()
        try:
            start = read_moment(first, instance, option) if first else 0
            end = read_moment(last, instance, option) if last else None
        except InputError as error:
            failure = error if len(divides) == 1 else failure
            continue
        if start < 0 or (end is not None and end <= start) or not (first or last):
            raise InputError(f"{option}: the span must start at 0 or later, and end after it starts")
        return start, end
    raise failure


def require_writable(targets: Iterable[Path | None], sources: Iterable[Path | None]) -> None:
    """Before any long work: no output may land on an input, on another output, or where it cannot be written."""
    taken = {os.path.realpath(source): "an input" for source in sources if source}
    for target in filter(None, targets):
        if (real := os.path.realpath(target)) in taken:
            raise file_error(target, f"is also {taken[real]} of this command; choose another name")
        taken[real] = "another output"
        folder = next(parent for parent in Path(real).parents if os.path.exists(parent))
        if os.path.isdir(target):
            raise file_error(target, "cannot be written: it is a folder")
        if not os.path.exists(target) and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise file_error(target, f"cannot be written: {folder} is not a folder open to writing")
