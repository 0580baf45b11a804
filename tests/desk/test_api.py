import base64
import json
import subprocess
import sys

import pytest

import yardcp
from tests.conftest import ROOT, Cli
from tests.desk.conftest import Server

SMALL = ROOT / "instances" / "small.json"
NEWS = {"revision": 0, "now": 5, "news": [{"batch": "L3", "set": {"arrival": 90}}]}


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    """One server for all that must store nothing."""
    server = Server(Cli(tmp_path_factory.mktemp("desk")), SMALL)
    yield server
    server.kill()


@pytest.mark.parametrize(
    ("status", "path", "body", "headers"),
    [
        (401, "/api/news", NEWS, {"Authorization": None}),
        (401, "/api/news", NEWS, {"Authorization": "Bearer wrong"}),
        *((401, path, None, {"Authorization": None}) for path in ("/", "/api/shift", "/openapi.json", "/page/view")),
        (403, "/api/news", NEWS, {"Origin": "http://other.example"}),
        (403, "/api/news", NEWS, {"Origin": "null"}),
        (403, "/api/news", NEWS, {"Host": "other.example"}),
        (403, "/api/shift", None, {"Host": "localhost.other.example"}),
        *((409, f"/api/{name}", NEWS | {"revision": 7}, {}) for name in ("news", "try", "issue", "undo", "handover")),
        (413, "/api/news", b"", {"Content-Length": str(2**20 + 1)}),
        (413, "/page/files", b"", {"Content-Length": str(2**25)}),
        (422, "/api/news", NEWS | {"news": [{"batch": "L3", "set": {"arrival": "soon"}}]}, {}),
        (422, "/api/news", NEWS | {"now": -1}, {}),
        (422, "/api/news", NEWS | {"now": 10**30}, {}),
        (422, "/api/news", {"revision": 0}, {}),
        (422, "/api/news", b"{", {}),
        (422, "/api/undo", {"revision": 0}, {}),
        (422, "/api/orders.xlsx", None, {}),
        (404, "/static/..%2Fcore.py", None, {}),
        (404, "/static/core.py", None, {}),
    ],
)
def test_a_refusal_stores_nothing(untouched, status, path, body, headers):
    given, answer = untouched.send(path, body, **headers)
    assert given == status
    assert answer
    assert untouched("/api/log") == []


def test_a_trial_stores_nothing(untouched):
    assert untouched("/api/try", NEWS)["proposal"]["batches"][2]["steps"][0]["enter"] >= 90
    assert untouched("/api/shift")["revision"] == 0


def test_it_is_on_loopback_under_a_policy_and_described(untouched):
    assert untouched.url.startswith("http://127.0.0.1:")
    connection = untouched.connect()
    connection.request("GET", f"/?token={untouched.token}")
    answer = connection.getresponse()
    connection.close()
    assert (answer.status, answer.getheader("Location")) == (303, "/")
    assert "HttpOnly" in answer.getheader("Set-Cookie")
    assert "default-src 'none'; script-src 'self'" in answer.getheader("Content-Security-Policy")
    described = untouched("/openapi.json")["paths"]
    assert {f"/api/{name}" for name in ("shift", "news", "try", "issue", "undo", "log")} <= described.keys()


def test_news_issues_and_undoings(serve, tmp_path):
    server = serve(SMALL)
    first = server("/api/issue", {"revision": 0})
    assert (first["revision"], first["proposal"], first["orders"]["format"]) == (1, None, "yardcp-plan/1")
    told = server("/api/news", NEWS | {"revision": 1})
    assert (told["now"], told["orders"]) == (5, first["orders"])
    assert yardcp.check(yardcp.Instance(**told["instance"]), yardcp.Plan(**told["proposal"])).valid
    assert server("/api/undo", {"revision": 2}) == first | {"revision": 3}
    log = server("/api/log")
    assert [(entry["kind"], entry["undone"]) for entry in log] == [("issue", False), ("news", True), ("undo", False)]
    assert all(entry["made"][:2] == "20" for entry in log)
    (tmp_path / "orders.xlsx").write_bytes(server("/api/orders.xlsx"))
    instance = yardcp.load(SMALL)
    assert yardcp.check(instance, yardcp.load_plan(tmp_path / "orders.xlsx", instance)).valid


def test_an_upload_names_no_file_on_the_server(serve, tmp_path):
    shift = json.loads(SMALL.read_text())
    (tmp_path / "yard.json").write_text(json.dumps(shift["yard"]))
    server, before = serve(), set(tmp_path.iterdir())
    for yard in ("yard.json", str(tmp_path / "yard.json")):
        content = base64.b64encode(json.dumps(shift | {"yard": yard}).encode()).decode()
        files = {"batches": {"name": str(tmp_path / "new.json"), "content": content}}
        assert "errors" in server("/page/files", {"revision": 0, "files": files, "values": {}})["html"]
    assert server("/api/shift")["instance"] is None
    assert set(tmp_path.iterdir()) == before


def test_without_the_extra_the_command_says_how_to_get_it(cli):
    hiding = "import sys, runpy; sys.modules['fastapi'] = None; runpy.run_module('yardcp', run_name='__main__')"
    command = [sys.executable, "-c", hiding, "desk", "--store", "s"]
    result = subprocess.run(command, cwd=cli.folder, env=cli.env, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert "yardcp[desk]" in result.stderr
    assert not (cli.folder / "s").exists()


def test_neither_a_solve_nor_the_core_loads_the_server(cli):
    code = f"""
import sys, yardcp, yardcp.cli
shift = yardcp.load({str(SMALL)!r})
yardcp.solve(shift)
assert "sqlite3" not in sys.modules
yardcp.Desk("s", shift).close()
assert not {{"fastapi", "uvicorn", "starlette"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code], cwd=cli.folder, env=cli.env, check=True)


def test_a_revised_list_and_the_figures(serve):
    server = serve(SMALL)
    rows = server("/api/issue", {"revision": 0})["instance"]["batches"]
    revised = server("/api/revise", {"revision": 1, "now": 100, "batches": [*rows[1:-1], {"id": "X", "arrival": 300}]})
    assert (revised["missing"], revised["instance"]["batches"][-1]["id"], revised["revision"]) == (["L5"], "X", 2)
    assert [shift["finished"] for shift in server("/api/figures")] == [["L1"]]
    assert "A revised list: X: arrival" in server("/page/view?tab=log")["html"]
