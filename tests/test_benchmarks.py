import pytest

import yardcp
from benchmarks.berths import read_berths
from benchmarks.generate import job_shop, shift
from benchmarks.runner import Runner
from benchmarks.station import read_station, sum_of_end_times
from benchmarks.suites import SUITES

# Invented: one train passes, and one starts at the platform and leaves at 50.
STATION = """
e_name = ["in", "platform", "out"];
t_name = ["T1", "T2"]; t_routes = [{1},{2}]; t_est = [10, 50]; t_type = [pass, origin];
r_name = ["through", "away"]; r_dwell_min = [5, 0]; r_overlap = [1, 0];
r_block_start = [1, 4]; r_block_end = [3, 5];
b_edge = [1, 2, 3, 2, 3]; b_dur = [8, 21, 10, 0, 10]; b_start_offset = [0, -8, -1, 0, 0];
b_stop = [false, true, false, true, false];
"""


def test_the_station_reader(tmp_path):
    (tmp_path / "t002-01.dzn").write_text(STATION)
    instance = read_station(tmp_path / "t002-01.dzn")
    # T2 ends at 60. T1 can lock the platform at 50, and needs 20 + 5 + 10 more.
    assert sum_of_end_times(instance, yardcp.solve(instance).objective) == 60 + 85


def test_generators_repeat_by_seed():
    assert shift("throat", 10, seed=1) == shift("throat", 10, seed=1) != shift("throat", 10, seed=2)
    assert yardcp.solve(job_shop(3, 3)).status == "optimal"


def test_the_peer_solves_the_same_problem(tmp_path):
    pytest.importorskip("pyjobshop", reason="the benchmarks extra is not installed")
    instance = shift("busy", 3, seed=2)
    instance = instance.replace(closures=[{"resource": "VV3", "start": 40, "end": 90}, {"resource": "VV4"}])
    run = Runner(1, False, tmp_path, None).run(instance, "pyjobshop", 60)
    assert (run.status, run.objective) == ("optimal", yardcp.solve(instance).objective)


def test_a_suite_gives_a_table(tmp_path):
    runner = Runner(1, True, tmp_path, None)
    assert SUITES["locked"](runner).count("route-lock") == 2
    assert {run.method for run in runner.runs} == {"auto", "milp-compact"}


def test_berth_data_is_read_with_its_openings_limits_and_weights(tmp_path):
    """S1 may only use B2, which opens at 4. S2 is quicker there too, and weighs three times as much."""
    (tmp_path / "f2.txt").write_text("2 2\n0 1\n0 4\n99999 5\n20 2\n50 50\n50 50\n1 3\n")
    assert yardcp.solve(read_berths(tmp_path / "f2.txt")).objective == 3 * (6 - 1) + 11
