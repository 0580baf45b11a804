"""The docs' commands and code run, and print what the docs show."""

import re
import shlex

import pytest

import yardcp
from tests.conftest import ROOT
from yardcp.solver.heuristics.construct import construct
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.run.budget import Budget

PAGES = [ROOT / "README.md", ROOT / "instances" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "name",
    ["README.md", "docs/a-shift.md", "docs/inicio-rapido.md", "docs/maps.md", "docs/paper.md", "docs/criticality.md"],
)
def test_commands(cli, tmp_path, name):
    cli.env["COLUMNS"], commands = "80", 0
    for language, file, text in blocks(ROOT / name):
        if language == "csv":
            (tmp_path / file).write_text(text, encoding="utf-8")
        for session in text.split("$ yardcp ")[1:] if language == "console" else ():
            command, *shown = session.splitlines()
            command, _, code = command.partition("  # exits ")
            printed = cli(*shlex.split(command), code=int(code or 0)).stdout
            assert [line for line in shown if re.sub(r" \([\d.]+ s\)$", "", line) not in printed] == [], printed
            commands += 1
    assert commands


def test_library_examples():
    scope = {}
    for _, _, code in blocks(ROOT / "docs" / "library.md"):
        exec(code, scope)
    assert scope["verdict"].valid
    assert scope["plan"].objective is not None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_worked_example_of_legs_and_holds():
    tracks = [{"id": "P", "duration": 10}, {"id": "T", "duration": 5}, {"id": "U", "duration": 5, "clearance": 2}]
    instance = yardcp.Instance(
        movement="route-lock",
        yard={
            "resources": [*tracks, {"id": "D", "kind": "dumper", "duration": 60}],
            "routes": [{"id": "R", "steps": list("PTUD")}],
        },
        batches=[{"id": "A", "arrival": 0, "max_entry_delay": 0}],
        closures=[{"resource": "D", "end": 50}],
    )
    budget, page = Budget.starting_now(30), (ROOT / "docs/method.md").read_text(encoding="utf-8")
    problem = Compiler(instance).problem(budget, just_in_time=True)
    (run,) = construct(problem, budget, [0]).runs
    assert run.times == (20, 50, 110)
    for resource, start_leg, start, end_leg, end in problem.shape_of(0, run).holds:
        span = f"{run.times[start_leg] + start} to {run.times[end_leg] + end}"
        assert re.search(rf"^\| {'PTUD'[resource]} \|.*\| {span} \|$", page, re.MULTILINE)
