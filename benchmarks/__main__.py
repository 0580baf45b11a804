"""`python -m benchmarks`: repeat the figures in docs/benchmarks.md."""

import argparse
import re
import shutil
from pathlib import Path

from benchmarks.runner import Runner
from benchmarks.suites import SUITES
from yardcp import BenchRun
from yardcp.files.disk import write_atomically
from yardcp.files.tables.sheets import csv_bytes

_DOCS = Path(__file__).parent.parent / "docs"


def _update_docs(name: str, table: str, folder: Path) -> None:
    page = _DOCS / "benchmarks.md"
    between_markers = rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)"
    write_atomically(page, re.sub(between_markers, lambda old: f"{old[1]}{table}\n{old[2]}", page.read_text("utf-8")))
    if name == "sizes":
        shutil.copy(folder / "time-against-size.svg", _DOCS / "images")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; all by default")
    parser.add_argument("--quick", action="store_true", help="a few instances, one seed, a tenth of each limit")
    parser.add_argument("--station", type=Path, metavar="DIR", help="a clone of the station data")
    parser.add_argument("--map", type=Path, metavar="FILE", help="a .osm.pbf file that covers Niederaußem")
    parser.add_argument("--berths", type=Path, metavar="DIR", help="a folder of the berth data's .txt files")
    parser.add_argument("--port", type=Path, metavar="DIR", help="a folder of the port's days and timetables")
    parser.add_argument("--files", type=Path, nargs="+", default=(), metavar="FILE", help="any other instances")
    parser.add_argument("--workers", type=int, default=2, help="cores for every run (default 2)")
    parser.add_argument(
        "--out", type=Path, default=Path("build/benchmarks"), metavar="DIR", help="for tables and CSV files"
    )
    parser.add_argument("--update-docs", action="store_true", help="put the tables into docs/benchmarks.md")
    given = parser.parse_args()
    if unknown := set(given.suites) - SUITES.keys():
        parser.error(f"unknown suite {', '.join(sorted(unknown))}")
    if given.quick and given.update_docs:
        parser.error("the docs take full runs only")
    given.out.mkdir(parents=True, exist_ok=True)
    for name in given.suites or SUITES:
        outside_data = (given.station, given.map, given.berths, given.files, given.port)
        runner = Runner(given.workers, given.quick, given.out, *outside_data)
        table = SUITES[name](runner)
        print(
            f"## {name}\n\n{table or 'Skipped: it needs outside data; see --help.'}\n",
            flush=True,
        )
        rows = [list(run.model_dump().values()) for run in runner.runs]
        write_atomically(given.out / f"{name}.csv", csv_bytes([list(BenchRun.model_fields), *rows]))
        write_atomically(given.out / f"{name}.md", table + "\n")
        if given.update_docs and table:
            _update_docs(name, table, given.out)


if __name__ == "__main__":
    main()
