import json
import time

import pytest
from hypothesis import given, settings, strategies

import yardcp
from tests.planning.test_solve import PAPER
from tests.samples import random_instance, seeds
from yardcp.files.examples import COMPANIONS
from yardcp.views.critical_tables import increase_text


@settings(max_examples=30)
@given(seeds, strategies.sampled_from((None, (2, 6), (4, None))))
def test_the_shortcuts_give_the_same_rows_as_solving_afresh(seed, during):
    instance = random_instance(seed, batches=4, strictness=0.3)
    study, (start, end) = yardcp.critical(instance, depth=2, during=during, workers=1), during or (0, None)

    def afresh(closed):
        closures = [*instance.closures, *({"resource": name, "start": start, "end": end} for name in closed)]
        return yardcp.solve(instance.replace(closures=closures), workers=1)

    assert len(study.rows) == 5 + 10
    for row in study.rows:
        plan = afresh(row.closed)
        increase = None if plan.objective is None else plan.objective - study.baseline.objective
        assert (row.status, row.objective, row.bound, row.increase) == (
            plan.status,
            plan.objective,
            plan.bound,
            increase,
        )
    costs = [float("inf") if row.objective is None else row.objective for row in study.rows]
    assert costs == sorted(costs, reverse=True)
    assert all(afresh(names).objective == study.baseline.objective for names in study.free_sets)


def test_the_papers_scenarios():
    study = yardcp.critical(
        yardcp.example("tubarao-01"), scenarios=yardcp.load_scenarios(COMPANIONS["paper-scenarios"])
    )
    assert {row.name: row.objective for row in study.rows} == {
        f"scenario {n}": PAPER.get(n, 1515) for n in range(2, 21)
    }
    assert (study.rows[0].closed, study.rows[0].increase) == (("VV3", "VV4", "VV5"), 165)


def test_an_increase_that_is_not_proved_is_a_range():
    # Greedy gives 1136 in the open yard, whose optimum is 1135.
    row = yardcp.critical(yardcp.example("busy-010-no-wait"), kind="dumper", method="greedy").rows[0]
    assert (row.status, row.increase) == ("feasible", None)
    assert row.increase_range[0] < row.increase_range[1]
    assert "…" in increase_text(row)


def test_a_store_saves_solves_only_while_input_and_options_stay():
    instance, store = yardcp.example("small"), {}
    first = yardcp.critical(instance, depth=2, store=store)
    again = yardcp.critical(instance, depth=2, store=store)
    assert (again.rows, again.solves) == (first.rows, 0)
    assert yardcp.critical(instance, depth=2, store=store, seed=1).solves > 0
    assert yardcp.critical(instance.replace(movement="free"), depth=2, store=store).solves > 0


def test_resume_after_a_kill(cli, tmp_path):
    yardcp.save(yardcp.example("tubarao-01"), tmp_path / "x.json")
    command, journal = (
        ("critical", "x.json", "--depth", 2, "--out", "out"),
        tmp_path / "out" / "journal.jsonl",
    )
    process = cli.start(*command)
    while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") >= 5):
        time.sleep(0.01)
    process.kill()
    process.communicate()
    with journal.open("a") as file:
        file.write('{"format": "yardcp-pl')

    rows = cli.json(*command, "--resume")
    assert len(rows) == 5050
    assert {row["status"] for row in rows} == {"optimal"}
    solved = [json.loads(line)["fingerprint"] for line in journal.read_text().splitlines() if line.endswith('"}')]
    assert len(solved) == len(set(solved))
    assert len((tmp_path / "out" / "critical.csv").read_text().splitlines()) == 5051


@pytest.mark.parametrize("content", [{"x": ["VV9"]}, [["VV9"]], {"scenarios": [{"closed": ["VV9"]}]}])
def test_an_unknown_resource_in_a_scenario(cli, tmp_path, content):
    yardcp.save(yardcp.example("small"), tmp_path / "x.json")
    (tmp_path / "s.json").write_text(json.dumps(content))
    assert (
        "s.json: scenarios[0].closed: unknown resource 'VV9'"
        in cli("critical", "x.json", "--scenarios", "s.json", code=2).stderr
    )
