"""Suites that time the machinery rather than a solve: annealing, starting the command, and a folder of shifts."""

import compileall
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import get_args

import yardcp
from benchmarks import summaries as show
from benchmarks.generate import FRESH_SEEDS, Kind, working_shift
from benchmarks.runner import Runner
from yardcp.files.examples import FOLDER
from yardcp.solver.heuristics.anneal import SETTINGS, Annealer
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.simplify import without_implied_resources
from yardcp.solver.run.budget import Budget
from yardcp.solver.search import load_ahead

_LONG_ENOUGH = 300.0


def moves(runner: Runner) -> str:
    budget = Budget.starting_now(_LONG_ENOUGH)
    load_ahead("auto")
    problem = without_implied_resources(Compiler(working_shift("line", 120, 201)).problem(budget, just_in_time=True))
    packing = Packing(problem, problem.demand())

    def anneal(seed: int) -> int:
        annealer = Annealer(packing, seed)
        annealer.start_from(None)
        annealer.cool(SETTINGS.hot, runner.limit(3), budget, lambda _: None)
        return annealer.moves

    rates = {}
    for threads in (1, runner.workers):
        started = time.monotonic()
        with ThreadPoolExecutor(threads) as pool:
            rates[threads] = sum(pool.map(anneal, range(threads))) / (time.monotonic() - started)
    rows = [(threads, f"{round(rate, -3):,.0f}", f"{rate / rates[1]:.2f}") for threads, rate in rates.items()]
    return show.table(("Workers", "Moves a second", "Times one worker"), rows)


def startup(runner: Runner) -> str:
    commands = {
        "Importing typer, rich and pydantic": ["-c", "import typer, rich.table; from pydantic import BaseModel"],
        "`yardcp solve` on `tubarao-01`": ["-m", "yardcp", "solve", str(FOLDER / "tubarao-01.json")],
    }
    compileall.compile_dir(Path(yardcp.__file__).parent, quiet=1)  # As an install does.
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(2 if runner.quick else 21):
        for name, arguments in commands.items():
            started = time.monotonic()
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
            seconds[name].append(time.monotonic() - started)
    floor = min(map(median, seconds.values()))
    rows = [(name, show.seconds(median(own)), f"{median(own) / floor:.2f}") for name, own in seconds.items()]
    return show.table(("Whole command", "Median, s", "Ratio"), rows)


def folder(runner: Runner) -> str:
    kinds = get_args(Kind)
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(len(kinds) if runner.quick else 300):
            instance = working_shift(kinds[number % len(kinds)], 10, FRESH_SEEDS[0] + number // len(kinds))
            yardcp.save(instance, Path(scratch) / f"{instance.name}.json")
        options = ["--jobs", str(runner.workers), "--time-limit", "10", "--json"]
        started = time.monotonic()
        output = subprocess.check_output([sys.executable, "-m", "yardcp", "solve", scratch, *options], text=True)
        elapsed = time.monotonic() - started
    plans = [json.loads(line) for line in output.splitlines()]
    groups = {
        "`ladder`": [plan for plan in plans if plan["name"].startswith("ladder")],
        "The other six kinds": [plan for plan in plans if not plan["name"].startswith("ladder")],
    }
    rows: list[tuple[object, ...]] = []
    for title, own in groups.items():
        seconds, proved = [plan["seconds"] for plan in own], sum(plan["status"] == "optimal" for plan in own)
        times = map(show.seconds, (median(seconds), max(seconds), sum(seconds)))
        rows.append((title, f"{proved} of {len(own)}", sum(one > 1 for one in seconds), *times))
    rows.append(("The whole command", None, None, None, None, show.seconds(elapsed)))
    return show.table(("Shifts", "Proved", "Over 1 s", "Median, s", "Slowest, s", "In all, s"), rows)
