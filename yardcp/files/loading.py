"""Instances and plans from and to files of any kind, told apart by their names.

The readers of tables are imported only for tables, so that a command on JSON starts sooner.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from yardcp.files import json_files
from yardcp.files.disk import StrPath, write_atomically
from yardcp.files.json_files import Data, as_data
from yardcp.files.json_text import readable_json
from yardcp.files.overrides import Overrides, checked_choices, closures_left_behind, steadiness_of
from yardcp.model.alignment import aligned
from yardcp.model.errors import Findings, InputError, InputProblem, OnWarning, file_error, in_file, quoted, tell
from yardcp.model.instance import Instance, warnings_of
from yardcp.model.language import Language, _, speaking
from yardcp.model.plan import Plan

if TYPE_CHECKING:
    from yardcp.files.tables.sheets import Sheet

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
TEXT_TABLES = (".csv", ".tsv", ".txt")


def _sheets(path: Path, layout: str) -> "list[Sheet] | None":
    """None if the file is not a table."""
    suffix = path.suffix.lower()
    if suffix == ".numbers":
        raise file_error(path, _(".numbers files are not read; save it as .xlsx or .csv"))
    if suffix in WORKBOOKS:
        from yardcp.files.tables.opening import read_workbook

        return read_workbook(path)
    if suffix in TEXT_TABLES:
        from yardcp.files.tables import columns, sheets

        return [sheets.read_csv(path, getattr(columns, layout))]
    return None


def load(
    path: StrPath,
    *,
    yard: StrPath | None = None,
    start: str | None = None,
    time_zone: str | None = None,
    now: int | str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    on_warning: OnWarning | None = None,
) -> Instance:
    """Read an instance from JSON, a workbook, or a table of batches, on the `sheet` of that name if there are several.

    `yard`, `start`, `time_zone` and `now` replace the file's own. `columns` says what a table's own headers hold, as
    in {"Prefixo": "id"}. Warnings go to `on_warning`, or else to `warnings`.
    """
    return load_with(
        Path(path), Overrides(None if yard is None else Path(yard), start, time_zone, now, sheet, columns), on_warning
    )


def load_with(
    file: Path, overrides: Overrides, on_warning: OnWarning | None, findings: Findings | None = None
) -> Instance:
    findings = findings or Findings()
    try:
        if (sheets := _sheets(file, "BATCHES")) is not None:
            from yardcp.files.tables.instances_in import InstanceReader

            instance = InstanceReader(file, sheets, overrides, lambda path: _load_yard(path, findings), findings).read()
        elif overrides.sheet is not None:
            raise file_error(file, _("is not a workbook, so it has no sheets to choose from"))
        elif overrides.yard:
            donor = _load_yard(overrides.yard, findings)
            yard: Data = {"yard": donor.yard.model_dump(exclude_defaults=True)}
            instance = json_files.read_instance(file, yard, overrides, steadiness_of(donor))
        else:
            instance = json_files.read_instance(file, {}, overrides)
        findings.warnings += in_file(file, map(InputProblem, warnings_of(instance)))
        return instance
    finally:
        tell(findings.warnings, on_warning)


def _load_yard(path: Path, findings: Findings) -> Instance:
    """An instance with no batches, which carries the yard and the rules that came with it."""
    if (sheets := _sheets(path, "RESOURCES")) is not None:
        from yardcp.files.tables.instances_in import InstanceReader

        own = Findings(warnings=findings.warnings)
        return InstanceReader(path, sheets, Overrides(), lambda path: _load_yard(path, own), own).read(yard_only=True)
    data = json_files.read_yard_file(path)[0]
    if "yard" not in data:
        return json_files.read_instance_data(path, {"yard": path, "batches": []}, [])
    if isinstance(closures := data.get("closures"), list) and closures:
        findings.warnings.append(closures_left_behind(path, len(closures)))
    return json_files.read_instance(path, {"batches": [], "closures": [], "owed": [], "handed_over": None})


def load_plan(path: StrPath, instance: Instance | None = None, *, on_warning: OnWarning | None = None) -> Plan:
    """Read a plan from JSON or, given its instance, from a table of batch, route and entry time.

    Given the instance, a plan that was made with another start has its times moved to count from the instance's.
    """
    file, findings = Path(path), Findings()
    try:
        if (sheets := _sheets(file, "ORDERS")) is None:
            plan = json_files.read_plan(file)
            return aligned(instance, plan) if instance else plan
        if instance is None:
            raise file_error(file, _("a plan in a table can be read only with its instance"))
        from yardcp.files.tables.plans_in import read_plan_table

        return read_plan_table(file, sheets, instance, findings)
    except InputError as error:
        raise InputError(in_file(file, error.problems)) from None
    finally:
        tell(findings.warnings, on_warning)


def plan_record(file: Path) -> Plan:
    """As much of a plan as can be read without its instance."""
    if (sheets := _sheets(file, "ORDERS")) is None:
        return json_files.read_plan(file)
    from yardcp.files.tables.plans_in import read_record

    return read_record(file, sheets)[0]


def require_language(lang: str) -> None:
    if lang not in get_args(Language):
        raise InputError(_("the language must be en or pt, not {value}", value=quoted(lang)))


def save(record: Instance | Plan, path: StrPath, *, lang: Language = "en") -> None:
    """Write a plan as JSON, or an instance as JSON or an .xlsx workbook. The write is atomic."""
    require_language(lang)
    file = Path(path)
    suffix = file.suffix.lower()
    if suffix == ".xlsx" and isinstance(record, Instance):
        from yardcp.files.tables.instances_out import instance_workbook

        with speaking(lang):
            content = instance_workbook(record)
        write_atomically(file, content)
    elif suffix not in (*WORKBOOKS, *TEXT_TABLES, ".html", ".svg"):
        write_atomically(file, readable_json(as_data(record)))
    elif isinstance(record, Instance):
        raise file_error(file, _("an instance is saved as .json or .xlsx"))
    else:
        raise file_error(file, _("a plan is saved as .json; `report` makes tables and pages"))


def convert(
    source: StrPath,
    target: StrPath,
    *,
    yard: StrPath | None = None,
    start: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    lang: Language = "en",
    on_warning: OnWarning | None = None,
) -> None:
    """Read an instance in one form and save it in another, which remembers the `columns`."""
    instance = load(source, yard=yard, start=start, sheet=sheet, columns=columns, on_warning=on_warning)
    save(remembering(instance, columns), target, lang=lang)


def remembering(instance: Instance, columns: Mapping[str, str] | None) -> Instance:
    return instance.replace(columns=instance.columns | checked_choices(columns, "--column")) if columns else instance
