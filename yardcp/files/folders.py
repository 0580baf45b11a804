"""Which files in a folder are instances, and what their plans are called."""

from collections.abc import Callable, Sequence
from pathlib import Path

from yardcp.files.disk import reason_of
from yardcp.files.json_text import read_json
from yardcp.files.loading import WORKBOOKS
from yardcp.model.errors import InputError, file_error
from yardcp.model.language import _

SUMMARY = "summary.csv"


def instances_in(folder: Path, yard: Path | None, on_skip: Callable[[str], None]) -> list[Path]:
    """Plans, yard files and scenario lists are passed over. A file that cannot be parsed is not."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    except OSError as error:
        raise file_error(folder, _("cannot be read: {reason}", reason=reason_of(error))) from None
    found = []
    for path in files:
        suffix = path.suffix.lower()
        if (
            path.name in (SUMMARY, "critical.csv", "bench.csv")
            or path.name.endswith(".plan.json")
            or (yard and path.resolve() == yard.resolve())
        ):
            continue
        if suffix == ".csv" and yard is None:
            on_skip(_("{path}: skipped, since a CSV of batches needs --yard", path=path))
        elif suffix in (".csv", *WORKBOOKS) or (suffix == ".json" and not _is_something_else(path)):
            found.append(path)
    if not found:
        raise file_error(folder, _("holds no instance files"))
    return found


def _is_something_else(path: Path) -> bool:
    try:
        data, _ = read_json(path)
    except InputError:
        return False
    if not isinstance(data, dict) or "yard" in data:
        return False
    return "resources" in data or "scenarios" in data or str(data.get("format")).startswith("yardcp-")


def plan_names(paths: Sequence[Path]) -> list[str]:
    """STEM.plan.json, numbered where stems clash, even on a disk that ignores letter case."""
    natural = {path.stem.casefold() for path in paths}
    taken: set[str] = set()
    names = []
    for path in paths:
        stem, number = path.stem, 1
        while stem.casefold() in taken or (number > 1 and stem.casefold() in natural):
            number += 1
            stem = f"{path.stem}-{number}"
        taken.add(stem.casefold())
        names.append(f"{stem}.plan.json")
    return names
