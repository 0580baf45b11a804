"""Suites that time the machinery rather than a solve: the annealing loop, and starting the command."""

import compileall
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import yardcp
from benchmarks import summaries as show
from benchmarks.generate import working_shift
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
