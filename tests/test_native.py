"""Machine code: the first run, the cache, and limits on what it takes."""

import subprocess
import sys
import time

import pytest

import yardcp
from benchmarks.generate import working_shift
from tests.conftest import ROOT
from tests.samples import two_batches
from yardcp.solver.heuristics.anneal import SETTINGS, Annealer
from yardcp.solver.heuristics.anneal_kernel import anneal
from yardcp.solver.heuristics.construct import arrival_order, construct
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import cache_folder


def test_a_first_run_gives_a_plan_and_leaves_the_code_for_the_next(cli, tmp_path):
    cli.env["YARDCP_CACHE"] = str(tmp_path / "cache")
    cli("example", "busy-040-all-rules", "-o", "x.json")
    (plan,) = cli.json("solve", "x.json", "--time-limit", 1)
    assert plan["status"] == "feasible"
    (folder,) = (tmp_path / "cache").iterdir()
    deadline = time.monotonic() + 600
    while (folder / "compiling").exists() and time.monotonic() < deadline:
        time.sleep(0.2)
    assert anneal.stored(folder)


def test_without_any_cache_cp_sat_still_proves():
    code = """
import yardcp
from yardcp.solver.run import native
native.cache_folder = lambda: None
print(yardcp.solve(yardcp.example("small"), workers=1).status)
"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "optimal\n"


def test_a_damaged_file_is_not_loaded(tmp_path):
    (tmp_path / anneal.file_name).write_bytes((cache_folder() / anneal.file_name).read_bytes()[:-1])
    assert anneal.stored(cache_folder())
    assert anneal.stored(tmp_path) is None


@pytest.mark.parametrize(
    ("name", "absent"), [("tubarao-01", "llvmlite numpy ortools"), ("tubarao-07", "numba ortools")]
)
def test_a_solve_imports_only_what_it_needs(name, absent):
    code = f"import sys, yardcp, yardcp.cli; yardcp.solve(yardcp.example({name!r})); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert set(modules).isdisjoint(absent.split())


@pytest.mark.parametrize("method", ["auto", "greedy", "chains"])
def test_an_objective_past_the_limit_is_an_input_error(method):
    batches = [
        {"id": n, "arrival": n, "weight": 10**6, "dumpers": ["VV1"], "durations": {"VV1": 10**9}} for n in range(200)
    ]
    with pytest.raises(yardcp.InputError, match="limit of 1,000,000,000,000,000,000"):
        yardcp.solve(yardcp.Instance(**two_batches(batches=batches)), method=method)


def test_annealing_as_python_mends_a_shift_that_insertion_cannot_plan(monkeypatch):
    monkeypatch.setattr(type(anneal), "ready", lambda _: False)
    budget, found = Budget.starting_now(600), []
    problem = Compiler(working_shift("everything", 120, 4)).problem(budget, just_in_time=True)
    assert construct(problem, budget, arrival_order(problem), 0) is None
    annealer = Annealer(Packing(problem, problem.demand()), 0)
    annealer.start_from(None, budget)
    annealer.cool(SETTINGS.hot, 0.1, budget, found.append, until_valid=True)
    assert found
