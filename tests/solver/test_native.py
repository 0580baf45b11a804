"""Machine code: how it is built and loaded, and limits on what it takes."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from llvmlite import binding as llvm

import yardcp
from benchmarks.generate import working_shift
from building.symbols import undefined_symbols
from tests.conftest import ROOT
from tests.samples import two_batches
from yardcp.solver.heuristics.anneal import SETTINGS, Annealer
from yardcp.solver.heuristics.construct import arrival_order, construct
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import target_of

ARCHIVE = "yardcp/solver/run/kernels.zip"
SHIFT = ROOT / "instances/busy-010-no-wait.json"


@pytest.fixture
def install(cli, tmp_path):
    """A copy of the package, from which `cli` then runs."""
    folder = tmp_path / "install"
    shutil.copytree(ROOT / "yardcp", folder / "yardcp", ignore=shutil.ignore_patterns("__pycache__"))
    cli.env |= {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    return folder


def test_a_solve_writes_nothing(cli, install, tmp_path):
    for name in ("HOME", "TMPDIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "YARDCP_CACHE"):
        cli.env[name] = str(tmp_path)
    before = set(tmp_path.rglob("*"))
    assert cli.json("solve", SHIFT)[0]["status"] == "optimal"
    assert set(tmp_path.rglob("*")) == before


def test_a_zipped_install_solves_and_reports(cli, install, tmp_path):
    cli.env["PYTHONPATH"] = shutil.make_archive(str(tmp_path / "zipped"), "zip", install)
    assert "ótimo" in cli("solve", SHIFT, "--lang", "pt", "--report", "report.html").stdout
    assert "<svg" in (tmp_path / "report.html").read_text("utf-8")


def change_a_kernel(install):
    with (install / "yardcp/solver/heuristics/anneal_kernel.py").open("a") as source:
        source.write("HARD = 1.0\n")


def damage_the_code(install):
    content = bytearray((install / ARCHIVE).read_bytes())
    content[200:-5000:500] = bytes(len(content[200:-5000:500]))
    (install / ARCHIVE).write_bytes(content)


def drop_this_target(install):
    own = target_of(llvm.get_process_triple())
    with zipfile.ZipFile(ROOT / ARCHIVE) as whole, zipfile.ZipFile(install / ARCHIVE, "w") as rest:
        for name in whole.namelist():
            if not name.startswith(own):
                rest.writestr(name, whole.read(name))


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        (change_a_kernel, "anneal_kernel.py has changed since it was compiled"),
        (damage_the_code, "Bad "),
        (drop_this_target, "it was not compiled for"),
        (lambda install: os.remove(install / ARCHIVE), "kernels.zip"),
    ],
)
def test_code_that_is_stale_or_cannot_be_loaded_is_refused(cli, install, mishap, words):
    mishap(install)
    cli.env["COLUMNS"] = "1000"
    message = cli("solve", SHIFT, code=2).stderr
    assert "the compiled search cannot be loaded" in message
    assert words in message
    assert cli.json("solve", SHIFT, "--method", "greedy")[0]["status"] == "feasible"


def test_every_target_has_every_kernel():
    with zipfile.ZipFile(ROOT / ARCHIVE) as archive:
        names = [name.split("/") for name in archive.namelist() if name.endswith(".o")]
    kernels = {kernel for _, kernel in names}
    for triple in (
        "x86_64-unknown-linux-gnu",
        "aarch64-unknown-linux-gnu",
        "x86_64-pc-windows-msvc",
        "arm64-apple-darwin24.1.0",
    ):
        assert {kernel for target, kernel in names if target == target_of(triple)} == kernels


@pytest.mark.parametrize(
    ("triple", "needed"),
    [
        ("aarch64-unknown-linux-gnu", "memset"),
        ("x86_64-pc-windows-msvc-elf", "memset"),
        ("arm64-apple-macos11", "_bzero"),
    ],
)
def test_the_build_sees_calls_that_only_the_code_generator_adds(triple, needed):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    module = llvm.parse_assembly("""
        declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
        define void @clear(ptr %start, i64 %size) {
            call void @llvm.memset.p0.i64(ptr %start, i8 0, i64 %size, i1 false)
            ret void
        }
    """)
    assert undefined_symbols(llvm.Target.from_triple(triple).create_target_machine().emit_object(module)) == [needed]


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


def test_annealing_mends_a_shift_that_insertion_cannot_plan():
    budget, found = Budget.starting_now(600), []
    problem = Compiler(working_shift("everything", 120, 4)).problem(budget, just_in_time=True)
    assert construct(problem, budget, arrival_order(problem), 0) is None
    annealer = Annealer(Packing(problem, problem.demand()), 0)
    annealer.start_from(None)
    annealer.cool(SETTINGS.hot, 0.1, budget, found.append, until_valid=True)
    assert found
