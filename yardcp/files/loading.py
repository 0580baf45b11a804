"""Instances and plans from and to files of any kind, told apart by their names."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import get_args

from yardcp.files import json_files
from yardcp.files.disk import StrPath, write_atomically
from yardcp.files.json_files import Data, as_data
from yardcp.files.json_text import readable_json
from yardcp.files.tables import columns
from yardcp.files.tables.columns import Language, Layout
from yardcp.files.tables.instances_in import InstanceReader
from yardcp.files.tables.plans_in import read_plan_table
from yardcp.files.tables.sheets import Sheet, read_csv
from yardcp.files.tables.table import Findings
from yardcp.files.tables.text import CellError
from yardcp.files.times import read_start
from yardcp.model.errors import InputError, InputProblem, OnWarning, file_error, in_file, quoted, tell
from yardcp.model.instance import Instance, warnings_of
from yardcp.model.plan import Plan


WORKBOOKS = (".xlsx", ".xlsm")
TEXT_TABLES = (".csv", ".tsv", ".txt")


def _sheets(path: Path, layout: Layout) -> list[Sheet] | None:
    """None if the file is not a table."""
    suffix = path.suffix.lower()
    if suffix in (".xls", ".ods", ".xlsb", ".numbers"):
        raise file_error(path, f"{suffix} files are not read; save it as .xlsx or .csv")
    if suffix in WORKBOOKS:
        from yardcp.files.tables.workbooks import read_workbook

        return read_workbook(path)
    return [read_csv(path, layout)] if suffix in TEXT_TABLES else None


def load(
    path: StrPath,
    *,
    yard: StrPath | None = None,
    start: str | None = None,
    on_warning: OnWarning | None = None,
) -> Instance:
    """Read an instance from JSON, a workbook, or a CSV or xlsx table of batches.

    `yard` and `start` replace the file's own. Warnings go to `on_warning`, or else to Python's `warnings`.
    """
    file, findings = Path(path), Findings()
    overrides: Data = {} if yard is None else {"yard": Path(yard)}
    if start is not None:
        try:
            overrides["start"] = read_start(start)
        except CellError as error:
            raise InputError(f"start: {error}") from None
    try:
        if (sheets := _sheets(file, columns.BATCHES)) is not None:
            instance = InstanceReader(file, sheets, overrides, _load_yard, findings).read()
        else:
            if yard is not None and Path(yard).suffix.lower() in WORKBOOKS:
                overrides["yard"] = _load_yard(Path(yard)).yard.model_dump(exclude_defaults=True)
            instance = json_files.read_instance(file, overrides)
        findings.warnings += in_file(file, map(InputProblem, warnings_of(instance)))
        return instance
    finally:
        tell(findings.warnings, on_warning)


def _load_yard(path: Path) -> Instance:
    """An instance with no batches, which carries the yard and the rules that came with it."""
    if (sheets := _sheets(path, columns.RESOURCES)) is not None:
        return InstanceReader(path, sheets, {}, _load_yard, Findings()).read(yard_only=True)
    data, _ = json_files.read_object(path, "yardcp")
    if "yard" in data:
        return json_files.read_instance(path, {"batches": [], "closures": []})
    return json_files.read_instance_data(path, {"yard": path, "batches": []}, [])


def load_plan(path: StrPath, instance: Instance | None = None, *, on_warning: OnWarning | None = None) -> Plan:
    """Read a plan from JSON or, given its instance, from a table of batch, route and entry time."""
    file, findings = Path(path), Findings()
    if (sheets := _sheets(file, columns.ORDERS)) is None:
        return json_files.read_plan(file)
    if instance is None:
        raise file_error(file, "a plan in a table can be read only with its instance")
    try:
        return read_plan_table(file, sheets, instance, findings)
    finally:
        tell(findings.warnings, on_warning)


def require_language(lang: str) -> None:
    if lang not in get_args(Language):
        raise InputError(f"the language must be en or pt, not {quoted(lang)}")


def save(record: Instance | Plan, path: StrPath, *, lang: Language = "en") -> None:
    """Write a plan as JSON, or an instance as JSON or an .xlsx workbook. The write is atomic."""
    require_language(lang)
    file = Path(path)
    suffix = file.suffix.lower()
    if suffix == ".xlsx" and isinstance(record, Instance):
        from yardcp.files.tables.instances_out import instance_workbook

        write_atomically(file, instance_workbook(record, lang))
    elif suffix in (*WORKBOOKS, *TEXT_TABLES, ".xls", ".ods", ".html", ".svg"):
        forms = (
            "an instance is saved as .json or .xlsx"
            if isinstance(record, Instance)
            else "a plan is saved as .json; `report` makes tables and pages"
        )
        raise file_error(file, forms)
    else:
        write_atomically(file, readable_json(as_data(record)))


def convert(
    source: StrPath,
    target: StrPath,
    *,
    yard: StrPath | None = None,
    start: str | None = None,
    lang: Language = "en",
    on_warning: OnWarning | None = None,
) -> None:
    """Read an instance in one form and save it in another."""
    save(load(source, yard=yard, start=start, on_warning=on_warning), target, lang=lang)
