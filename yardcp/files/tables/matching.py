"""A sheet under its heading: which column is which."""

from typing import Any

from yardcp.files.tables.choosing import CHOOSABLE
from yardcp.files.tables.columns import IGNORED, TRAIN, Column, Layout
from yardcp.files.tables.headers import CHOSEN, names_the_train, read_header
from yardcp.files.tables.heading import heading_of, settled, without_guesses
from yardcp.files.tables.rows import without_dittos
from yardcp.files.tables.sheets import Sheet, letters, problem_at
from yardcp.model.errors import Findings, quoted, suggestion
from yardcp.model.language import _, language


class Matched:
    """`columns` is by place in a row; `dates` has, by field, the place of a column that holds just its dates.

    `rows` are those below the heading, which ends on the row `number`. There are none if it lacks a required column.
    `train` is the place of the trains' names, which is not among the `columns`.
    """

    def __init__(self, sheet: Sheet, layout: Layout, findings: Findings) -> None:
        self.sheet, self.layout, self.findings = sheet, layout, findings
        self.columns: dict[int, Column] = {}
        self.dates: dict[str, int] = {}
        self.units: dict[int, str | None] = {}
        self.train: int | None = None
        self.has_unknown_columns = False
        heading = heading_of(sheet, layout)
        self.headers, self.heading_rows = heading.titles, sheet.rows[heading.start : heading.end]
        self.number = self.heading_rows[-1][0] if self.heading_rows else None
        self.rows = [] if heading.missing else sheet.rows[heading.end :]
        findings.problems += [problem_at(sheet, self._lack_of(column), self.number) for column in heading.missing]
        findings.warnings += [problem_at(sheet, remark) for remark in sheet.remarks]
        if not heading.missing:
            self._match_headers()

    def raw(self, place: int) -> list[Any]:
        return without_dittos([cells[place] if place < len(cells) else None for _number, cells in self.rows])

    def place_of(self, name: object) -> int | None:
        return next((place for place, column in self.columns.items() if column.field == name), None)

    def title_of(self, name: object) -> str | None:
        return None if (place := self.place_of(name)) is None else self.headers[place]

    def _lack_of(self, column: Column) -> str:
        cause = _("no column is headed {english} or {portuguese}", english=column.field, portuguese=column.portuguese)
        if all(self.layout.name != layout.name for layout in CHOOSABLE):
            return cause
        choice = _("HEADER={field}", field=column.title(language()))
        return cause + _('; if it has another header, name that, as in --column "{choice}"', choice=choice)

    def _match_headers(self) -> None:
        headers = {place: read_header(title, self.layout) for place, title in enumerate(self.headers) if title}
        headers = settled(without_guesses(headers, self.layout), self.raw, self.layout)
        titles = [column.title(lang) for column in self.layout.columns for lang in (language(), "pt")]
        taken: dict[object, int] = {}
        for place, header in sorted(headers.items(), key=lambda item: -item[1].sureness):
            text, column = quoted(self.headers[place]), header.column
            rival = taken.setdefault((column, header.part == "date"), place)
            is_train = column is TRAIN or (column is None and names_the_train(self.headers[place], self.layout))
            if is_train and self.train is None:
                self.train = place
            elif is_train:
                self._about_rival(place, self.train or 0)
            elif column is None:
                self.has_unknown_columns = True
                hint = suggestion(self.headers[place], titles)
                self._about_column(place, _("the unknown column {header} is ignored", header=text) + hint)
            elif column is IGNORED or (rival != place and headers[rival].sureness == CHOSEN > header.sureness):
                continue
            elif header.unit == "mass":
                if rival == place:
                    del taken[column, header.part == "date"]
                self._about_mass(place)
            elif rival != place and headers[rival].sureness > header.sureness:
                self._about_rival(place, rival)
            elif rival != place:
                cause = _("{header} is a second column for {field}", header=text, field=column.title(language()))
                self.findings.problems.append(problem_at(self.sheet, cause, self.number, letters(place)))
            elif header.part == "date":
                self.dates[column.field] = place
            else:
                self.columns[place], self.units[place] = column, header.unit
                if header.unit == "other length":
                    cause = _(
                        "{header} is read as it stands, so the tracks' lengths must be in that unit too", header=text
                    )
                    self._about_column(place, cause)
        self.columns = dict(sorted(self.columns.items()))

    def _about_column(self, place: int, cause: str) -> None:
        self.findings.warnings.append(problem_at(self.sheet, cause, self.number, letters(place)))

    def _about_rival(self, place: int, rival: int) -> None:
        header, other = quoted(self.headers[place]), quoted(self.headers[rival])
        self._about_column(place, _("{header} is ignored, since {other} is read instead", header=header, other=other))

    def take_units(self, units: dict[int, str | None]) -> None:
        """From a row of them under the heading."""
        self.units |= units
        for place in (place for place, unit in units.items() if unit == "mass"):
            del self.columns[place]
            self._about_mass(place)

    def _about_mass(self, place: int) -> None:
        cause = _(
            "{header} is ignored: it is a mass, and not how many times a batch's dwell counts",
            header=quoted(self.headers[place]),
        )
        self._about_column(place, cause)
