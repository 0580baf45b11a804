"""Exported models, solved by something other than yardcp."""

import re
import shutil
import subprocess

import pytest
from ortools.sat.python import cp_model

import yardcp
from tests.samples import random_instance, two_batches
from tests.solver.test_optimality import without_what_a_milp_refuses


def by_cbc(path):
    if not shutil.which("cbc"):
        pytest.skip("the CBC solver (Debian: coinor-cbc) is not installed")
    solution = path.with_suffix(".sol")
    subprocess.run(["cbc", path, "solve", "solu", solution], check=True, capture_output=True)
    found = re.match(r"Optimal - objective value (\S+)", solution.read_text())
    return found and round(float(found[1]))


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize(
    ("method", "movement"), [("milp", "free"), ("milp", "no-wait"), ("milp-compact", "route-lock")]
)
def test_cbc_finds_the_plans_objective(tmp_path, method, movement, suffix):
    for seed in range(8):
        instance = without_what_a_milp_refuses(random_instance(seed), movement)
        yardcp.export(instance, tmp_path / f"x{suffix}", method=method)
        assert by_cbc(tmp_path / f"x{suffix}") == yardcp.solve(instance).objective


@pytest.mark.parametrize(("changes", "optimum"), [({}, 190), ({"batches": []}, 0), ({"objective": "makespan"}, 105)])
def test_the_command_keeps_the_instances_units(cli, tmp_path, changes, optimum):
    yardcp.save(yardcp.Instance(**two_batches(**changes)), tmp_path / "x.json")
    cli("export", "x.json", "--method", "milp", "-o", "x.mps")
    assert by_cbc(tmp_path / "x.mps") == optimum


@pytest.mark.parametrize("seed", range(10))
def test_the_chain_model_as_a_proto(tmp_path, seed):
    instance, model, solver = random_instance(seed), cp_model.CpModel(), cp_model.CpSolver()
    yardcp.export(instance, tmp_path / "x.pbtxt")
    model.proto.parse_text_format((tmp_path / "x.pbtxt").read_text())
    found = solver.solve(model) == cp_model.OPTIMAL
    assert (solver.objective_value if found else None) == yardcp.solve(instance).objective


def test_a_name_that_does_not_suit_the_method(tmp_path):
    with pytest.raises(yardcp.InputError, match=r"must end in \.pb"):
        yardcp.export(yardcp.example("small"), tmp_path / "x.mps", method="chains")
