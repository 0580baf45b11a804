"""The store under a real server: kills, a full disk, damage, and rivals."""

import http.client
import random
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import yardcp
from tests.conftest import ROOT
from yardcp import Desk, InputError
from yardcp.desk.store.file import Store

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


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lets nobody replace a file that is open")
@pytest.mark.parametrize("meddle", ["delete", "rename", "replace", "overwrite"])
def test_nothing_is_acknowledged_once_the_file_is_another(stored, tmp_path, meddle):
    copy = shutil.copy2(stored, tmp_path / "copy.desk")
    with Desk(stored, time_limit=0.05) as desk:
        desk.tell([], 1)
        {
            "delete": stored.unlink,
            "rename": lambda: stored.rename(tmp_path / "renamed.desk"),
            "replace": lambda: copy.replace(stored),
            "overwrite": lambda: subprocess.run(["cp", "-p", copy, stored], check=True),
        }[meddle]()
        for write in (lambda: desk.tell([], 2), desk.issue, desk.undo):
            with pytest.raises(InputError, match="replaced, moved or deleted"):
                write()
        assert desk.revision == 41


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_desk_that_is_told_to_end_leaves_no_journal(serve, tmp_path, name):
    server = serve(SMALL)
    server("/api/issue", {"revision": 0})
    server.process.send_signal(getattr(signal, name))
    assert "Traceback" not in server.process.communicate(timeout=30)[1]
    assert (server.process.returncode, [path.name for path in tmp_path.iterdir()]) == (
        -getattr(signal, name),
        ["shift.desk"],
    )


@pytest.mark.parametrize(
    ("kind", "facts", "words"),
    [
        ("news", {"news": [{"batch": "L1", "set": {"colour": "red"}}]}, "entry 41 .*colour"),
        ("news", {"news": [{"batch": "L1", "set": {"dumpers": ["VV9"]}}]}, "L1: dumpers.*VV9"),
        ("news", {"news": [{"wagon": 7}]}, "entry 41 .*each item"),
        ("issue", {"objective": 1, "changes": 0}, "entry 41"),
        ("remark", {}, "entry 41 .*does not know"),
    ],
)
def test_a_store_opens_with_an_entry_that_is_refused_and_can_undo_it(serve, stored, kind, facts, words):
    store = Store(stored)
    store.append(kind, 0, facts)
    store.close()
    server = serve()
    assert re.search(words, server("/api/shift")["trouble"])
    for tab in ("timeline", "log"):
        assert "cannot be planned as it is stored" in server(f"/page/view?tab={tab}")["html"]
    mended = server("/api/undo", {"revision": 41})
    assert ("trouble" in mended, mended["proposal"]["objective"] > 0) == (False, True)
    assert {entry["release"] for entry in server("/api/log")} == {yardcp.__version__}


def test_a_store_opens_though_planning_fails(stored, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("yardcp.operating.proposing.Planner", lambda *_, **__: 1 / 0)
        desk = Desk(stored, time_limit=0.05)
    with desk:
        assert (desk.trouble, desk.proposal) == ("ZeroDivisionError: division by zero", None)
        desk.undo()
        assert (desk.trouble, desk.instance.batches[0].weight) == (None, 738)


def test_a_snapshot_only_saves_time(stored, monkeypatch):
    def seen(desk):
        return desk.instance, desk.orders, desk.figures()

    with Desk(stored, time_limit=0.05) as desk:
        desk.issue()
        desk.hand_over(60)
        desk.tell([{"closure": "fault", "set": {"resource": "VV1", "start": -10, "end": 40}}], 5)
        before = seen(desk)
        assert [entry.kind for entry in desk._store.entries if entry.has_snapshot] == ["issue", "handover"]
    monkeypatch.setattr("yardcp.desk.store.history._from_snapshot", lambda *_: 1 / 0)
    with Desk(stored, time_limit=0.05) as desk:
        assert seen(desk) == before
