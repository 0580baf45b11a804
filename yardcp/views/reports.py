"""`report`: a plan or a study, written as the file's name asks."""

from collections.abc import Callable, Sequence
from pathlib import Path

from yardcp.files.disk import StrPath, write_atomically
from yardcp.files.loading import require_language
from yardcp.files.tables.columns import Language
from yardcp.model.errors import file_error
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.model.scenario import Criticality
from yardcp.model.words import listed
from yardcp.views.critical_page import critical_page
from yardcp.views.critical_tables import critical_csv, json_lines
from yardcp.views.gantt import chart_svg
from yardcp.views.language import Words
from yardcp.views.orders import orders_csv, orders_workbook
from yardcp.views.shift import Shift
from yardcp.views.shift_page import shift_page, status_of

PLAN_REPORTS = (".html", ".svg", ".xlsx", ".csv")
STUDY_REPORTS = (".html", ".csv", ".jsonl")


def report_kind(path: Path, kinds: Sequence[str]) -> str:
    suffix = path.suffix.lower()
    if suffix not in kinds and suffix != ".htm":
        raise file_error(path, f"a report's name must end in {listed(kinds, 'or')}")
    return ".html" if suffix == ".htm" else suffix


def report(instance: Instance, result: Plan | Criticality, path: StrPath, *, lang: Language = "en") -> None:
    """Write a plan as .html, .svg, .xlsx or .csv, or a criticality study as .html, .csv or .jsonl."""
    require_language(lang)
    file, words = Path(path), Words(lang)
    content: str | bytes
    if isinstance(result, Criticality):
        kind = report_kind(file, STUDY_REPORTS)
        content = (
            critical_page(instance, result, words)
            if kind == ".html"
            else critical_csv(result, lang)
            if kind == ".csv"
            else json_lines(result)
        )
    else:
        writers: dict[str, Callable[[Shift], str | bytes]] = {
            ".html": shift_page,
            ".svg": _captioned_chart,
            ".xlsx": orders_workbook,
            ".csv": orders_csv,
        }
        content = writers[report_kind(file, PLAN_REPORTS)](Shift(instance, result, words))
    write_atomically(file, content)


def _captioned_chart(shift: Shift) -> str:
    dwell = f"{shift.words('Total dwell')} {shift.span(shift.total_dwell)}"
    return chart_svg(
        shift,
        " · ".join(filter(None, (shift.instance.name, None if shift.is_empty else dwell, status_of(shift)[0]))),
    )
