"""The desk, as a real server with a real browser. Memory is read from /proc, so this needs Linux."""

import compileall
import http.client
import json
import random
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit

import yardcp
from benchmarks import summaries as show
from benchmarks.generate import FRESH_SEEDS, Kind, working_shift
from benchmarks.runner import Runner
from yardcp.desk.store.file import Store
from yardcp.desk.store.history import snapshot_of
from yardcp.files.json_files import as_data
from yardcp.operating.dispatch import Dispatch

_KINDS: tuple[Kind, ...] = ("line", "crews", "everything")
_OTHER_REQUESTS = ("/api/shift", "/api/log", "/page/view", "/page/form/late")


@dataclass
class _Server:
    url: str
    token: str
    pid: int

    def ask(self, path: str) -> Any:
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc)
        connection.request("GET", path, headers={"Authorization": f"Bearer {self.token}"})
        content = connection.getresponse().read()
        connection.close()
        return json.loads(content)

    def peak_mib(self) -> int:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.pid}/status").read_text())[0]) // 1024


@contextmanager
def _serving(*arguments: object) -> Iterator[_Server]:
    command = [sys.executable, "-m", "yardcp", "desk", "--port", "0", "--no-browser", "--json", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        try:
            yield _Server(**json.loads(process.stdout.readline()), pid=process.pid)
        finally:
            process.kill()


def _work_a_day(page: Any, server: _Server, shift: yardcp.Instance, firsts: list[float], others: list[float]) -> None:
    page.goto(f"{server.url}/?token={server.token}")
    rng, coming = random.Random(0), sorted(shift.batches, key=lambda batch: batch.arrival)
    page.wait_for_selector("#figures:not(:has(em))")
    for batch in coming[5:30:5]:
        page.click("body:not(.busy) [data-do=issue]")
        page.click("body:not(.busy):not(:has(#proposal.pending)) [data-form=late]")
        page.select_option("[name=batch]", batch.id)
        page.wait_for_selector("body:not(.busy)")
        page.fill("[name=arrival]", str(batch.arrival + rng.randint(20, 120)))
        page.fill("[name=now]", str(max(0, batch.arrival - 45)))
        page.evaluate(_STOPWATCH)
        page.keyboard.press("Enter")
        firsts.append(page.evaluate("window.shown") / 1000)
        until = time.monotonic() + 3
        while time.monotonic() < until and "<em>" in server.ask("/page/view?tab=log")["html"]:
            for path in _OTHER_REQUESTS:
                started = time.monotonic()
                server.ask(path)
                others.append(time.monotonic() - started)
                time.sleep(0.05)


# From the submitting of the form to the first frame that has a proposal.
_STOPWATCH = """() => {
  window.shown = new Promise((resolve) => addEventListener("submit", (event) => {
    const look = () => document.querySelector("#proposal.pending")
      ? resolve(performance.now() - event.timeStamp) : requestAnimationFrame(look);
    look();
  }, { once: true }));
}"""


def _long_store(path: Path, shifts: int) -> None:
    """Each shift has 50 entries. They are copies of one, since planning them all would take an hour."""
    shift = working_shift("everything", 40, FRESH_SEEDS[0]).replace(change_cost=10, freeze=15)
    plan, store = yardcp.solve(shift, time_limit=2), Store(path)
    orders = as_data(plan)
    handed_over = {"orders": orders, "dispatch": snapshot_of(Dispatch.of(shift).issued(plan))}
    for number in range(shifts):
        files = {"instance": as_data(shift)} | (handed_over if number else {})
        store.append("handover" if number else "start", 0, {"clock": [None, None, "min"]}, files)
        for place, batch in enumerate(shift.batches[:25]):
            if place:
                store.append("issue", 0, {"objective": orders["objective"], "changes": 0}, {"orders": orders})
            store.append("news", 0, {"news": [{"batch": batch.id, "set": {"weight": batch.weight}}]})
    store.close()


def _opening(path: Path) -> tuple[float, int]:
    started = time.monotonic()
    with _serving("--store", path) as server:
        assert "proposal" in server.ask("/page/view")["html"]
        seconds = time.monotonic() - started
        server.ask("/api/log")
        time.sleep(3)
        return seconds, server.peak_mib()


def desk(runner: Runner) -> str:
    from playwright.sync_api import sync_playwright

    compileall.compile_dir(Path(yardcp.__file__).parent, quiet=1)  # As an install does.
    firsts, others, shifts = list[float](), list[float](), 10 if runner.quick else 100
    with TemporaryDirectory() as name, sync_playwright() as driver:
        folder, browser = Path(name), driver.chromium.launch(executable_path=shutil.which("chromium"))
        for kind in _KINDS[: 1 if runner.quick else None]:
            shift = working_shift(kind, 40, FRESH_SEEDS[0])
            yardcp.save(shift, folder / "shift.json")
            with _serving(folder / "shift.json", "--store", folder / kind, "--workers", runner.workers) as server:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                _work_a_day(page, server, shift, firsts, others)
                page.close()
        _long_store(folder / "long", shifts)
        openings, peaks = zip(*(_opening(folder / "long") for _run in range(3)), strict=True)

    def row(what: str, seconds: list[float]) -> tuple[object, ...]:
        figures = (median(seconds), quantiles(seconds, n=20, method="inclusive")[-1], max(seconds))
        return what, len(seconds), *map(show.seconds, figures)

    rows = [
        row("From the news to a proposal on the page", firsts),
        row("Another request, during a solve", others),
        row(f"From the command to the page, with {50 * shifts:,} entries ({max(peaks)} MiB at peak)", list(openings)),
    ]
    return show.table(("Wait", "Times", "Median, s", "95th centile, s", "Slowest, s"), rows)
