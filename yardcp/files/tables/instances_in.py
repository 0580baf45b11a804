"""An instance from a table of batches and a yard, or from a whole workbook."""

from collections.abc import Callable
from pathlib import Path

from yardcp.files.json_files import Data, name_from, require_readable_format, validate_instance
from yardcp.files.overrides import Overrides, checked_choices, closures_left_behind, steadiness_of
from yardcp.files.tables import columns
from yardcp.files.tables.cells import CellReader
from yardcp.files.tables.choosing import CHOOSABLE, key_of, with_choices
from yardcp.files.tables.columns import Layout
from yardcp.files.tables.heading import heading_of
from yardcp.files.tables.ids import Names
from yardcp.files.tables.plausibility import doubt_batches, doubt_closures
from yardcp.files.tables.settings_in import SettingsSheet
from yardcp.files.tables.sheets import Sheet, problem_at
from yardcp.files.tables.table import Table
from yardcp.files.tables.text import plain_words
from yardcp.model.clock import Clock
from yardcp.model.errors import Findings, InputError, InputProblem, file_error, in_file, quoted, suggestion
from yardcp.model.instance import Instance
from yardcp.model.language import _, language
from yardcp.model.yard import Yard

LoadYard = Callable[[Path], Instance]

_YARD_SETTINGS = ("locomotives", "locomotive_return", "tails", "credit", "parking")
_RULES_OF_A_YARD = ("time_unit", "movement", "allow_swaps")


def sheets_by_name(
    sheets: list[Sheet], layouts: tuple[Layout, ...], findings: Findings, chosen: str | None = None
) -> dict[str, Sheet]:
    """The first layout's sheet may have any title, if it is `chosen` or the only one with its headers."""
    named: dict[str, Sheet] = {}
    others, main = [], layouts[0]
    if chosen is not None:
        named[main.name] = _called(sheets, chosen)
        sheets = [one for one in sheets if not main.is_called(one.title) and one is not named[main.name]]
        sheets = [
            one
            for one in sheets
            if any(layout.is_called(one.title) for layout in layouts) or heading_of(one, main).missing
        ]
    for sheet in sheets:
        layout = next((layout for layout in layouts if layout.is_called(sheet.title)), None)
        if layout and layout.name in named:
            findings.problems.append(
                problem_at(sheet, _("this is a second sheet of {name}", name=layout.title(language())))
            )
        elif layout:
            named[layout.name] = sheet
        elif sheet.rows or len(sheets) == 1:
            others.append(sheet)
    if main.name not in named:
        likely = others if len(others) == 1 else _headed_as(main, others)
        if len(likely) > 1:
            titles = ", ".join(repr(sheet.title) for sheet in likely)
            raise file_error(
                sheets[0].path,
                _(
                    "any of the sheets {titles} could be meant; choose one with --sheet, or name it {name}",
                    titles=titles,
                    name=main.title(language()),
                ),
            )
        if likely:
            named[main.name] = likely[0]
            others.remove(likely[0])
    titles_known = [title for layout in layouts for title in (layout.name, layout.portuguese)]
    findings.warnings += [
        problem_at(sheet, _("this unknown sheet is ignored{hint}", hint=suggestion(sheet.title, titles_known)))
        for sheet in others
    ]
    return named


def _headed_as(layout: Layout, sheets: list[Sheet]) -> list[Sheet]:
    """Those whose headers are only guessed count if no other has them."""
    headings = [(sheet, heading_of(sheet, layout)) for sheet in sheets]
    sure = [sheet for sheet, heading in headings if heading.is_sure]
    return sure or [sheet for sheet, heading in headings if not heading.missing]


def _called(sheets: list[Sheet], title: str) -> Sheet:
    found = [one for one in sheets if one.title == title] or [
        one for one in sheets if plain_words(one.title) == plain_words(title)
    ]
    if len(found) != 1:
        titles = ", ".join(repr(one.title) for one in sheets if one.title) or _("none")
        raise file_error(
            sheets[0].path,
            _("no one sheet is called {title}; the sheets are: {titles}", title=quoted(title), titles=titles),
        )
    return found[0]


class InstanceReader:
    def __init__(
        self, path: Path, sheets: list[Sheet], overrides: Overrides, load_yard: LoadYard, findings: Findings
    ) -> None:
        self.path, self.overrides, self.load_yard, self.findings = path, overrides, load_yard, findings
        self.all_sheets, self.sheets, self.choices = sheets, dict[str, Sheet](), dict[str, str]()
        self.cells = CellReader(sheets[0].delimiter if sheets else None)
        self.tables: dict[str, Table] = {}
        settings = next((sheet for sheet in sheets if columns.SETTINGS.is_called(sheet.title)), None)
        self.settings = SettingsSheet(settings, findings)

    def read(self, *, yard_only: bool = False) -> Instance:
        data = self.settings.values(
            self.cells, ("format", "name", "start", "time_zone", "yard", "objective", "columns", *_RULES_OF_A_YARD)
        )
        require_readable_format(self.path, data.get("format"), "yardcp")
        yard_path = self.overrides.yard or (data.get("yard") and self.path.parent / data["yard"])
        donor = self.load_yard(yard_path) if yard_path and not yard_only else None
        inherited = {name: getattr(donor, name) for name in _RULES_OF_A_YARD} if donor else {}
        data = {"name": name_from(self.path)} | inherited | data | self.overrides.fields()
        data["columns"] = (donor.columns if donor else {}) | data.get("columns", {})
        self._find_sheets(data["columns"])
        try:
            self.cells.clock = Clock.of(data.get("start"), data.get("time_zone"), data.get("time_unit"))
        except ValueError as error:
            raise InputError([self._placed(InputProblem(str(error), ("start",)))]) from None
        data |= steadiness_of(donor) if donor else {}
        data |= self.settings.values(self.cells, ("shift_length", "change_cost", "freeze"))
        self.cells.shift_length = data.get("shift_length")
        data |= self.settings.values(self.cells, ("now", "handed_over"))
        data |= self.overrides.moment(data)

        if donor:
            data["yard"] = donor.yard.model_dump(exclude_defaults=True)
            data["yard"] |= self.settings.values(self.cells, _YARD_SETTINGS[:3])
        else:
            data["yard"] = self._yard()
        empty = self._validated(data | {"batches": []})
        if yard_only:
            self._left_behind()
            return empty
        if "batches" not in self.sheets:
            raise file_error(self.path, _("no sheet is called batches or lotes, or has their headers"))
        self.cells.learn(empty.yard)
        data["batches"] = [_with_unload(batch, empty.yard) for batch in self._records(columns.BATCHES)]
        self._add_past(data["batches"])
        data |= {"closures": self._closures()} | ({"owed": owed} if (owed := self._records(columns.OWED)) else {})
        instance = self._validated(data)
        doubt_batches(self.tables["batches"], instance, is_template="format" in self.settings.cells)
        if instance.closures:
            doubt_closures(self.tables["closures"], instance)
        return instance

    def _find_sheets(self, remembered: dict[str, str]) -> None:
        given, remembered = self.overrides.choices(), checked_choices(remembered, "columns")
        replaced = set(given.values()) - {columns.IGNORED.field}
        self.choices = {header: field for header, field in remembered.items() if field not in replaced} | given
        layouts = [with_choices(layout, self.choices) for layout in columns.INSTANCE_SHEETS]
        self.sheets = sheets_by_name(self.all_sheets, tuple(layouts), self.findings, self.overrides.sheet)
        choosable = [with_choices(layout, self.choices) for layout in CHOOSABLE]
        titles = {
            layout.name: heading_of(self.sheets[layout.name], layout).titles
            for layout in choosable
            if layout.name in self.sheets
        }
        self.findings.headers = [title for title in titles.get("batches", ()) if title]
        used = {
            key
            for layout in choosable
            for key in dict(layout.chosen).keys() & set(map(key_of, titles.get(layout.name, ())))
        }
        self.findings.warnings += [
            InputProblem(
                _("{header} is passed over: no column that could hold that is headed so", header=quoted(header)),
                place="--column",
                file=str(self.path),
            )
            for header in given
            if key_of(header) not in used and "resources" not in self.sheets
        ]

    def _add_past(self, batches: list[Data]) -> None:
        """That of a batch whose row has been deleted is passed over."""
        by_id = {batch.get("id"): batch for batch in batches}
        for step in self._records(columns.PAST):
            if batch := by_id.get(step.pop("batch", "")):
                batch.setdefault("past", []).append(step)

    def _closures(self) -> list[Data]:
        closures, table = self._records(columns.CLOSURES), self.tables.get("closures")
        if closures and table and table.has_unknown_columns and not (table.title_of("start") or table.title_of("end")):
            cause = _(
                "no column is headed start or end, so these closures would last for good; "
                "rename or delete the unknown columns"
            )
            self.findings.problems.append(problem_at(table.sheet, cause, table.number))
        if table is None:
            return []
        # A row that names several resources is a closure for each.
        each = [
            (row, closure | {"resource": name} if name else closure)
            for row, closure in zip(table.rows, closures, strict=True)
            for name in closure.pop("resource", None) or [None]
        ]
        table.rows = [row for row, _closure in each]
        return [closure for _row, closure in each]

    def _left_behind(self) -> None:
        if (sheet := self.sheets.get("closures")) and (
            count := len(Table(sheet, with_choices(columns.CLOSURES, self.choices), Findings(), self.cells.clock).rows)
        ):
            self.findings.warnings.append(closures_left_behind(self.path, count))

    def _records(self, layout: Layout) -> list[Data]:
        sheet = self.sheets.get(layout.name)
        if sheet is None or (not sheet.rows and layout is not columns.BATCHES):
            return []
        table = self.tables[layout.name] = Table(
            sheet, with_choices(layout, self.choices), self.findings, self.cells.clock
        )
        self.cells.clock = table.clock
        return table.records(self.cells)

    def _yard(self) -> Data:
        if "resources" not in self.sheets:
            raise file_error(self.path, _("this table holds no yard; name a yard file, as in --yard yard.json"))
        # Resources refer to each other, so their ids are needed first.
        table = Table(self.sheets["resources"], columns.RESOURCES, Findings(), self.cells.clock)
        ids = table.records(lambda column, cell: self.cells(column, cell) if column.field == "id" else None)
        self.cells.resources = Names("resource", (record["id"] for record in ids if "id" in record))
        yard = {"resources": self._records(columns.RESOURCES)} | self.settings.values(self.cells, _YARD_SETTINGS)
        routes, links = self._records(columns.ROUTES), self._records(columns.LINKS)
        if links or "parking" in yard:
            yard["links"] = [[link.get("from"), link.get("to")] for link in links]
        if routes or "links" not in yard:
            yard["routes"] = routes
        return yard

    def _validated(self, data: Data) -> Instance:
        instance, found = validate_instance(data)
        problems = self.findings.problems
        # A cell that could not be read is missing from the data, and has been reported already.
        reported = {problem.place for problem in problems}
        problems += [problem for problem in dict.fromkeys(map(self._placed, found)) if problem.place not in reported]
        if instance is None or problems:
            raise InputError(in_file(self.path, problems))
        return instance

    def _placed(self, problem: InputProblem) -> InputProblem:
        location = problem.location[1:] if problem.location[:1] == ("yard",) else problem.location
        name, index, field = (*location, None, None, None)[:3]
        if (table := self.tables.get(str(name))) and isinstance(index, int):
            if field == "durations" and all(column.field != field for column in table.columns.values()):
                field = "unload"
            return table.problem(problem.cause, index, ("from", "to")[field] if isinstance(field, int) else field)
        return self.settings.problem(str(name), problem.cause) or problem


def _with_unload(batch: Data, yard: Yard) -> Data:
    if (unload := batch.pop("unload", None)) is not None:
        everywhere = {resource.id: unload for resource in yard.resources if resource.kind == "dumper"}
        batch["durations"] = everywhere | batch.get("durations", {})
    return batch
