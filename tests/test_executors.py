import json
import os
import socket
import subprocess
import sys
import time

import pytest

import yardcp
from tests.conftest import ROOT
from yardcp.studies.executors import open_executor


def double_unless_fatal(item, stop):
    if item == 2:
        os._exit(1)
    return 2 * item


def test_a_dead_process_costs_only_its_item():
    with open_executor(2, None) as executor:
        results = dict(executor.run(double_unless_fatal, range(6), None))
    assert "died" in results.pop(2).reason
    assert results == {0: 0, 1: 2, 3: 6, 4: 8, 5: 10}


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes on loopback."""
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    dask, notice = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    processes = [subprocess.Popen([*dask, "scheduler", *local, "--port", "0", "--scheduler-file", notice], **options)]
    try:
        while processes[0].poll() is None and not (notice.exists() and notice.read_text().endswith("}")):
            time.sleep(0.05)
        address = json.loads(notice.read_text())["address"]
        processes += [
            subprocess.Popen([*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"], **options)
            for _ in range(2)
        ]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(cluster):
    address, workers = cluster
    instances = [yardcp.example(f"tubarao-{number:02}") for number in range(1, 21)]
    local = {index: plan.batches for index, plan in yardcp.solve_many(instances, workers=1)}
    remote = {}
    for index, plan in yardcp.solve_many(instances, cluster=address):
        remote[index] = plan.batches
        if len(remote) == 3:
            workers[0].kill()
    assert remote == local
    small = yardcp.example("small")
    assert yardcp.critical(small, depth=2, cluster=address).rows == yardcp.critical(small, depth=2, workers=1).rows


def test_an_address_where_nothing_listens(cli, tmp_path):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    yardcp.save(yardcp.example("small"), tmp_path / "x.json")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert (
            f"no Dask scheduler answers at {address}" in cli("critical", "x.json", "--cluster", address, code=2).stderr
        )
