"""`report`: a plan or a study, written as the file's name asks."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from yardcp.files.disk import StrPath, write_atomically
from yardcp.files.loading import require_language
from yardcp.model.errors import file_error
from yardcp.model.instance import Instance
from yardcp.model.language import Language, _, speaking
from yardcp.model.plan import Plan
from yardcp.model.words import listed
from yardcp.views.shift import Shift

if TYPE_CHECKING:
    from yardcp.model.scenario import Criticality

PLAN_REPORTS = (".html", ".svg", ".xlsx", ".csv")
STUDY_REPORTS = (".html", ".csv", ".jsonl")


def report_kind(path: Path, kinds: Sequence[str]) -> str:
    suffix = path.suffix.lower()
    if suffix not in kinds and suffix != ".htm":
        raise file_error(path, _("a report's name must end in {kinds}", kinds=listed(kinds, "or")))
    return ".html" if suffix == ".htm" else suffix


def report(instance: Instance, result: "Plan | Criticality", path: StrPath, *, lang: Language = "en") -> None:
    """Write a plan as .html, .svg, .xlsx or .csv, or a criticality study as .html, .csv or .jsonl."""
    require_language(lang)
    file = Path(path)
    kind = report_kind(file, PLAN_REPORTS if isinstance(result, Plan) else STUDY_REPORTS)
    with speaking(lang):
        content = (
            plan_report(Shift(instance, result), kind) if isinstance(result, Plan) else _study(instance, result, kind)
        )
    write_atomically(file, content)


def _study(instance: Instance, study: "Criticality", kind: str) -> str | bytes:
    from yardcp.views.critical_page import critical_page
    from yardcp.views.critical_tables import critical_csv, json_lines

    return (
        critical_page(instance, study)
        if kind == ".html"
        else critical_csv(study)
        if kind == ".csv"
        else json_lines(study)
    )


def plan_report(shift: Shift, kind: str) -> str | bytes:
    from yardcp.views.orders import orders_csv, orders_workbook
    from yardcp.views.shift_page import captioned_chart, shift_page

    writers: dict[str, Callable[[Shift], str | bytes]] = {
        ".html": shift_page,
        ".svg": captioned_chart,
        ".xlsx": orders_workbook,
        ".csv": orders_csv,
    }
    return writers[kind](shift)
