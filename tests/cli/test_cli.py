import csv
import json
import os
import signal
import time

import pytest

import yardcp
from tests.samples import two_batches
from yardcp.studies.benching import disagreements


@pytest.fixture
def write(tmp_path):
    def write_json(name, data):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(json.dumps(data))

    write_json("x.json", two_batches(start="18:00"))
    return write_json


def test_one_instance_prints_a_table_a_chart_and_the_outcome(cli, write):
    result = cli("solve", "x.json")
    rows = [line.split() for line in result.stdout.splitlines()]
    assert ["L2", "18:05", "t6", "R2", "VV2", "19:50", "10", "105"] in rows
    assert "█" in result.stdout
    assert "optimal: objective 190, bound 190, gap 0.00%" in result.stdout
    assert result.stderr == ""


def test_a_narrow_ascii_terminal(cli, write):
    cli.env |= {"COLUMNS": "62", "PYTHONIOENCODING": "ascii"}
    chart = [line for line in cli("solve", "x.json").stdout.splitlines() if "###" in line]
    assert len(chart) == 2
    assert max(map(len, chart)) <= 62


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_folder_tries_every_file_and_returns_the_highest_code(cli, write, tmp_path, jobs):
    write("in/a.json", two_batches(closures=[{"resource": "t2"}]))
    write("in/b.json", {"batches": 1})
    write("in/x.json", two_batches(yard="yard.json"))
    write("in/yard.json", two_batches()["yard"])
    lines = cli.json("solve", "in", "x.json", "--jobs", jobs, "--out", "out", code=3)
    assert [line.get("status") for line in lines] == ["infeasible", None, "optimal", "optimal"]
    assert (lines[0]["conflict"], lines[1].keys()) == ([{"closure": 0}], {"file", "error"})
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "a.plan.json",
        "summary.csv",
        "x-2.plan.json",
        "x.plan.json",
    ]
    with (tmp_path / "out" / "summary.csv").open() as file:
        assert [row["objective"] for row in csv.DictReader(file)] == ["", "", "190", "190"]


def test_resume_redoes_only_what_changed(cli, write, tmp_path):
    write("y.json", two_batches())
    cli("solve", "x.json", "y.json", "--out", "out")
    write("y.json", two_batches(batches=[]))
    assert "1 of 2 left" in cli("solve", "x.json", "y.json", "--out", "out", "--resume").stderr
    assert yardcp.load_plan(tmp_path / "out" / "y.plan.json").objective == 0


def test_close_and_check(cli, write):
    # With VV2 closed, L2 follows L1 on VV1: 85 + (145 - 5).
    assert cli.json("solve", "x.json", "--close", "vv2@18:00-23:00", "-o", "p.json")[0]["objective"] == 225
    assert "loses 35" in cli("check", "x.json", "p.json", "--compare").stdout
    assert (
        "L2 holds VV1 at 19:40, while it is closed"
        in cli("check", "x.json", "p.json", "--close", "VV1@100-", code=1).stdout
    )


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (("solve", "none.json"), 2, "none.json: cannot be read"),
        (("solve", "x.json", "--close", "VV9"), 2, "unknown resource 'VV9'"),
        (("solve", "x.json", "--close", "VV1@9-5"), 2, "end after it starts"),
        (("solve", "x.json", "-o", "x.json"), 2, "is also an input"),
        (("solve", "x.json", "--out", "x.json/a"), 2, "cannot be written"),
        (("solve", "x.json", "--report", "a.pdf"), 2, "must end in"),
        (("solve", "x.json", "--method", "milp", "--movement", "blocking"), 2, "cannot express"),
        (("solve", "x.json", "--time-limit", "1e-9"), 4, "No plan was found"),
        (("example", "tubarao-1"), 2, "did you mean"),
        (("--version",), 0, yardcp.__version__),
    ],
)
def test_exit_codes_and_messages(cli, write, arguments, code, words):
    result = cli(*arguments, code=code)
    assert words in result.stdout + result.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_writes_what_there_is(cli, write, tmp_path, jobs):
    instance = yardcp.example("busy-040-all-rules")
    yardcp.save(instance, tmp_path / "long.json")
    process = cli.start(
        "solve",
        "x.json",
        "long.json",
        "--time-limit",
        600,
        "--jobs",
        jobs,
        "--out",
        "out",
        start_new_session=True,
    )
    while process.poll() is None and not (tmp_path / "out" / "x.plan.json").exists():
        time.sleep(0.05)
    time.sleep(2)
    os.killpg(process.pid, signal.SIGINT)
    cli.finish(process, 130)
    assert yardcp.check(instance, yardcp.load_plan(tmp_path / "out" / "long.plan.json")).valid


def test_bench(cli, write, tmp_path):
    printed = cli(
        "bench",
        "x.json",
        "--method",
        "auto,milp",
        "--method",
        "milp-compact",
        "--movement",
        "free",
        "--out",
        "out",
    ).stdout
    with (tmp_path / "out" / "bench.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["status"], row["objective"]) for row in rows] == [
        ("optimal", "190"),
        ("optimal", "190"),
        ("refused", ""),
    ]
    assert int(rows[1]["variables"]) > 0
    assert "5,208,840" in printed


def test_bench_notices_proofs_that_disagree():
    def run(method, status, objective=None, bound=None):
        return yardcp.BenchRun(instance="x", method=method, seed=0, status=status, objective=objective, bound=bound)

    assert list(disagreements([run("a", "optimal", 5, 5), run("b", "feasible", 6, 4)])) == []
    assert len(list(disagreements([run("a", "optimal", 5, 5), run("b", "optimal", 6, 6), run("c", "infeasible")]))) == 3
