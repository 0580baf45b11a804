"""The settings sheet: a name and a value on each row, or names across with their values below."""

from collections.abc import Collection, Iterator
from typing import Any

from yardcp.files.tables.columns import SETTING_HEADERS, SETTINGS, Column
from yardcp.files.tables.sheets import Sheet, letters, problem_at
from yardcp.files.tables.table import ReadCell
from yardcp.files.tables.text import CellError, Doubtful, Unreadable, certain, folded, is_blank, means_nothing
from yardcp.model.errors import Findings, InputProblem, quoted, suggestion
from yardcp.model.language import _, language

_HEADERS = {folded(word) for pair in SETTING_HEADERS.values() for word in pair} | {
    "key",
    "field",
    "chave",
    "campo",
    "parametro",
}
_KNOWN = SETTINGS.by_header()


def _entries(sheet: Sheet) -> Iterator[tuple[Any, Any, int, int]]:
    """Name, value, and the value's row and column."""
    for index, (_number, cells) in enumerate(sheet.rows):
        names = {place: cell for place, cell in enumerate(cells) if not is_blank(cell)}
        known = sum(folded(name) in _KNOWN for name in names.values())
        below = sheet.rows[index + 1 :]
        first_below = below[0][1][min(names) : min(names) + 1] if below else []
        if (
            known >= min(2, len(names))
            and len(below) == 1
            and folded((first_below or [""])[0]) not in _KNOWN | dict.fromkeys(_HEADERS)
        ):
            number, values = below[0]
            yield from (
                (name, values[place] if place < len(values) else None, number, place) for place, name in names.items()
            )
            return
        place = min(names)
        if folded(names[place]) in _KNOWN or (len(names) > 1 and folded(names.get(place + 1)) not in _HEADERS):
            yield names[place], names.get(place + 1), sheet.rows[index][0], place + 1


class SettingsSheet:
    def __init__(self, sheet: Sheet | None, findings: Findings) -> None:
        self.sheet, self.findings = sheet, findings
        self.cells: dict[str, tuple[Column, Any, int, int]] = {}
        for name, value, number, place in _entries(sheet) if sheet else ():
            assert sheet is not None
            column = _KNOWN.get(folded(name))
            if column is None:
                hint = suggestion(
                    str(name), [title for one in SETTINGS.columns for title in (one.field, one.portuguese)]
                )
                findings.problems.append(
                    problem_at(sheet, _("unknown setting {name}{hint}", name=quoted(name), hint=hint), number)
                )
            elif column.field in self.cells:
                findings.problems.append(
                    problem_at(sheet, _("{field} is set twice", field=column.title(language())), number)
                )
            elif not means_nothing(value):
                self.cells[column.field] = (column, value, number, place)

    def values(self, read: ReadCell, fields: Collection[str]) -> dict[str, Any]:
        values = {}
        for field in (field for field in fields if field in self.cells):
            column, value = self.cells[field][:2]
            try:
                if isinstance(value, Unreadable):
                    raise CellError(value.cause)
                values[field] = certain(found := read(column, value))
                if isinstance(found, Doubtful):
                    self.findings.warnings += filter(None, [self.problem(field, found.cause)])
            except CellError as error:
                self.findings.problems += filter(None, [self.problem(field, str(error))])
        return values

    def problem(self, field: str, cause: str) -> InputProblem | None:
        if self.sheet is None or field not in self.cells:
            return None
        number, place = self.cells[field][2:]
        return problem_at(self.sheet, cause, number, f"{letters(place)} ({SETTINGS.title_of(field, language())})")
