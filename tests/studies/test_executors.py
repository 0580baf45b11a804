import json
import os
import signal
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
def scheduler(tmp_path):
    """A real scheduler on loopback: its address, and a function that starts workers for it."""
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    notice, processes = tmp_path / "scheduler.json", []

    def dask(*arguments, path=ROOT):
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(path)}, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen([sys.executable, "-m", "dask", *arguments, *local], **options))
        return processes[-1]

    def start_workers(count, path=ROOT):
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny", path=path) for _ in range(count)]
        with distributed.Client(address) as client:
            client.wait_for_workers(count, timeout=60)
        return workers

    try:
        dask("scheduler", "--port", "0", "--scheduler-file", notice)
        while processes[0].poll() is None and not (notice.exists() and notice.read_text().endswith("}")):
            time.sleep(0.05)
        address = json.loads(notice.read_text())["address"]
        yield address, start_workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize(
    ("source", "words"),
    [("raise ImportError('no ortools')", "cannot import yardcp"), ("__version__ = '0.0.1'", "0.0.1")],
)
def test_a_worker_with_a_broken_or_other_yardcp_is_named(scheduler, tmp_path, source, words):
    address, start_workers = scheduler
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "yardcp.py").write_text(source)
    start_workers(1, tmp_path / "other")
    with pytest.raises(yardcp.InputError, match=words):
        list(yardcp.solve_many([yardcp.example("small")], cluster=address))


def test_when_the_last_worker_dies_what_is_done_is_kept(scheduler, cli, tmp_path):
    address, start_workers = scheduler
    (worker,) = start_workers(1)
    names = [f"{number:02}.json" for number in range(12)]
    for name in names:
        yardcp.save(yardcp.example("busy-040-all-rules"), tmp_path / name)
    process = cli.start("solve", *names, "--cluster", address, "--time-limit", 0.5, "--out", "out")
    while process.poll() is None and not list(tmp_path.glob("out/*.plan.json")):
        time.sleep(0.02)
    worker.kill()
    assert "the last Dask worker" in cli.finish(process, 2).stderr
    assert 0 < len(list(tmp_path.glob("out/*.plan.json"))) < len(names)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_while_waiting_for_workers(scheduler, cli, tmp_path):
    from distributed import Client

    address, _ = scheduler
    yardcp.save(yardcp.example("small"), tmp_path / "x.json")
    with Client(address) as client:
        process = cli.start("solve", "x.json", "--cluster", address)
        count = lambda dask_scheduler: sum(name.startswith("Client") for name in dask_scheduler.clients)  # noqa: E731
        while process.poll() is None and client.run_on_scheduler(count) < 2:
            time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert "no workers" not in cli.finish(process, 130).stderr


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(scheduler):
    address, start_workers = scheduler
    workers = start_workers(2)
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
