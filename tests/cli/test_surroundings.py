"""The command and the library among locked files, full disks, old consoles and other people's scripts."""

import subprocess
import sys
from pathlib import Path

import pytest

import yardcp

OPEN_IN_EXCEL = """
import os
from yardcp.cli import main

def replace(source, target, real=os.replace):
    if str(target).endswith((".xlsx", ".csv")):
        raise PermissionError(13, "Access is denied")
    real(source, target)

if __name__ == "__main__":
    os.replace = replace
    main()
"""


@pytest.fixture
def script(cli, tmp_path):
    yardcp.save(yardcp.example("small"), tmp_path / "x.json")

    def run(source, *arguments, **options):
        (tmp_path / "script.py").write_text(source)
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"} | options
        return subprocess.run(
            [sys.executable, "script.py", *arguments], cwd=tmp_path, env=cli.env, timeout=100, **options
        )

    return run


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("solve x.json --report a.xlsx --report a.html", "optimal"),
        ("critical x.json --out out", "throat"),
        ("bench x.json --method greedy,auto --out out", "optimal"),
    ],
)
def test_an_output_that_is_open_in_excel_costs_only_itself(script, command, shown):
    done = script(OPEN_IN_EXCEL, *command.split())
    assert (done.returncode, shown in done.stdout, "close it" in done.stderr) == (2, True, True), done.stderr
    assert not [line for line in done.stderr.splitlines() if "Results" in line and ("xlsx" in line or "csv" in line)]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_a_full_disk_on_standard_output(script, flags):
    with Path("/dev/full").open("w") as full:
        done = script(OPEN_IN_EXCEL, "solve", "x.json", *flags, stdout=full)
    assert (done.returncode, "Traceback" in done.stderr, "standard output" in done.stderr) == (2, False, True)


def test_an_old_console_gets_no_question_marks(script, cli):
    cli.env |= {"PYTHONUTF8": "0", "PYTHONIOENCODING": "cp850"}
    done = script(OPEN_IN_EXCEL, "critical", "x.json", "--lang", "pt", encoding="cp850")
    assert (done.returncode, "?" in done.stdout, "inviável" in done.stdout) == (0, False, True)


def test_a_solve_may_outlive_the_main_script(script):
    source = """
import threading, yardcp
def late():
    threading.main_thread().join()
    print(yardcp.solve(yardcp.example("busy-010-free"), workers=2).status)
threading.Thread(target=late).start()
"""
    assert script(source).stdout == "optimal\n"


def test_a_script_with_no_main_guard_is_told_so(script):
    done = script("import yardcp\nprint(list(yardcp.solve_many([yardcp.example('small')] * 2, jobs=2)))")
    assert "__main__" in done.stdout + done.stderr.splitlines()[-1]
    assert "memory" not in done.stdout


def test_jobs_leave_the_start_method_to_the_caller(script):
    source = """
import multiprocessing, yardcp
if __name__ == "__main__":
    list(yardcp.solve_many([yardcp.example("small")] * 2, jobs=2))
    print(multiprocessing.get_start_method(allow_none=True))
"""
    assert script(source).stdout == "None\n"
