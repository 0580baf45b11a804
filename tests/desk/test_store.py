"""The store under a real server: kills, a full disk, damage, and rivals."""

import http.client
import random
import sqlite3
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import yardcp
from tests.conftest import ROOT
from yardcp import Desk, InputError

SMALL = ROOT / "instances" / "small.json"


def weight(revision, value):
    return {"revision": revision, "now": 0, "news": [{"batch": "L1", "set": {"weight": value}}]}


def weights_in(log):
    return [entry["news"][0]["set"]["weight"] for entry in log]


def test_fifty_kills_lose_no_acknowledged_entry(serve):
    rng, acknowledged, sent = random.Random(0), [], 0
    for _kill in range(50):
        server = serve(SMALL, "--time-limit", 0.05)
        stored = weights_in(server("/api/log"))
        # The one that was on its way may be there too.
        assert stored in (acknowledged, [*acknowledged, sent])
        acknowledged, killer = stored, threading.Timer(rng.uniform(0, 0.15), server.process.kill)
        killer.start()
        try:
            while True:
                sent += 1
                server("/api/news", weight(len(acknowledged), sent))
                acknowledged.append(sent)
        except (OSError, http.client.HTTPException):
            killer.join()
            server.kill()
    assert weights_in(serve()("/api/log"))[: len(acknowledged)] == acknowledged
    assert len(acknowledged) > 10


@pytest.mark.skipif(sys.platform != "linux", reason="it limits another process's files")
def test_a_full_disk_gives_a_message_and_destroys_nothing(serve, tmp_path):
    import resource

    server, unlimited = serve(SMALL), resource.RLIM_INFINITY
    size = (tmp_path / "shift.desk").stat().st_size
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size + 4096, unlimited))
    for count in range(500):
        status, answer = server.send("/api/news", weight(count, count + 1))
        if status != 200:
            break
    assert status == 507
    assert "nothing was stored" in answer["detail"]
    assert server("/api/shift")["revision"] == count
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    server("/api/news", weight(count, count + 1))
    server.kill()
    assert weights_in(serve()("/api/log")) == list(range(1, count + 2))


@pytest.fixture
def stored(tmp_path):
    with Desk(tmp_path / "shift.desk", yardcp.load(SMALL), time_limit=0.05) as desk:
        for value in range(700, 740):
            desk.tell(weight(0, value)["news"], 0)
    return tmp_path / "shift.desk"


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b'"weight": 720', b'"weight": 721'),
        lambda content: content[:4096] + bytes(4096) + content[8192:],
        lambda content: b"lote;chegada\n" * 100,
        lambda content: b"x",
    ],
)
def test_a_damaged_store_gives_a_message_and_is_left_as_it_is(cli, stored, damage):
    damaged = damage(stored.read_bytes())
    stored.write_bytes(damaged)
    error = " ".join(cli("desk", SMALL, "--store", stored.name, "--port", 0, "--no-browser", code=2).stderr.split())
    assert "shift.desk: is" in error
    assert "damaged" in error or "not a desk's store" in error
    assert stored.read_bytes() == damaged


def test_another_database_and_a_later_format_are_refused(stored, tmp_path):
    for path, change in ((stored, "UPDATE about SET format = 'yardcp-desk/2'"), (tmp_path / "o", "CREATE TABLE t (a)")):
        database = sqlite3.connect(path, isolation_level=None)
        database.execute(change)
        database.close()
    with pytest.raises(InputError, match="yardcp-desk/2"):
        Desk(stored)
    with pytest.raises(InputError, match="not a desk's store"):
        Desk(tmp_path / "o")


def test_a_full_log_is_refused(stored, monkeypatch):
    monkeypatch.setattr("yardcp.model.limits.LOG_ENTRIES", 40)
    with Desk(stored) as desk, pytest.raises(InputError, match="limit of 40 entries"):
        desk.tell([], 0)


def test_a_second_desk_on_the_store_is_refused(cli, serve):
    server = serve(SMALL)
    error = cli("desk", "--store", "shift.desk", "--port", 0, "--no-browser", code=2).stderr
    assert "in use by another desk" in error
    assert server("/api/issue", {"revision": 0})["revision"] == 1


def test_two_writers_cannot_overwrite_each_other(serve):
    server, winners = serve(SMALL), []
    with ThreadPoolExecutor(4) as pool:
        for revision in range(10):
            bodies = [weight(revision, 10 * revision + writer + 1) for writer in range(4)]
            statuses = [status for status, _answer in pool.map(lambda body: server.send("/api/news", body), bodies)]
            assert sorted(statuses) == [200, 409, 409, 409]
            winners.append(10 * revision + statuses.index(200) + 1)
    assert weights_in(server("/api/log")) == winners


def test_a_store_that_has_a_shift_goes_on_from_there(serve):
    first = serve(SMALL)
    first("/api/issue", {"revision": 0})
    before = first("/api/news", weight(1, 5))
    first.kill()
    after = serve(ROOT / "instances" / "busy-010-free.json")("/api/shift")
    assert (after["revision"], after["instance"], after["orders"]) == (2, before["instance"], before["orders"])
    assert after["proposal"]["objective"] == before["proposal"]["objective"]
