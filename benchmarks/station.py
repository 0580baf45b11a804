"""Reads the in-station dispatching benchmark of Schutt et al. (CP 2025) from its MiniZinc data files.

The data is at github.com/ShortestPathLab/train_dispatching_benchmark, and is not part of this project.
Every time moves up by one second, so that a train that starts at a platform has a first step of 1.
"""

import re
from pathlib import Path
from typing import Any

from yardcp import Batch, InputError, Instance, Resource, Route, Step, Yard

Data = dict[str, Any]


def _parse(text: str) -> Data:
    def item(word: str) -> Any:
        if word.startswith("{"):
            return [int(number) for number in re.findall(r"\d+", word)]
        return int(word) if re.fullmatch(r"-?\d+", word) else word.strip('"')

    arrays = re.findall(r"(\w+)\s*=\s*\[(.*?)\]\s*;", re.sub(r"%.*", "", text), re.DOTALL)
    return {name: [item(word) for word in re.findall(r'"[^"]*"|\{[^}]*\}|[-\w]+', body)] for name, body in arrays}


def _route(data: Data, index: int, kind: str) -> Route:
    """Each block becomes a step that ends where the block ends. The overlap after a stop is its clearance."""
    blocks = range(data["r_block_start"][index] - 1, data["r_block_end"][index])
    stop = max(block for block in blocks if data["b_stop"][block] == "true")
    dwell, end, reached, steps = data["r_dwell_min"][index], 0, 0, list[Step]()
    for block in blocks:
        end += data["b_start_offset"][block] + data["b_dur"][block]
        overlap = data["r_overlap"][index] * (block == stop and kind == "pass")
        duration, reached = end - overlap - reached, end - overlap
        step = {"resource": data["e_name"][data["b_edge"][block] - 1], "duration": duration}
        if block == stop and kind == "origin":
            step |= {"duration": 1, "stop": True}
        elif block == stop:
            step["duration"] += dwell
            if kind == "pass":
                step |= {"stop": True, "clearance": overlap}
        elif not steps:
            step["stop"] = False
        if step["duration"]:
            steps.append(Step(**step))
    return Route(id=f"{data['r_name'][index]}/{kind}{dwell or ''}", steps=tuple(steps))


def read_station(path: Path) -> Instance:
    data = _parse(path.read_text(encoding="utf-8"))
    if unknown := set(data["t_type"]) - {"origin", "pass", "vanish"}:
        raise InputError(f"{path}: trains of type {', '.join(sorted(unknown))} are not read")
    routes, batches = dict[str, Route](), list[Batch]()
    for name, numbers, earliest, kind in zip(
        data["t_name"], data["t_routes"], data["t_est"], data["t_type"], strict=True
    ):
        own = [_route(data, number - 1, kind) for number in numbers]
        routes |= {route.id: route for route in own}
        batch = Batch(id=name, arrival=earliest + 1, routes=tuple(route.id for route in own))
        if kind == "origin":
            batches.append(batch.replace(arrival=min(data["t_est"]), max_entry_delay=0, depart_after=earliest + 1))
        else:
            batches.append(batch.replace(line=own[0].steps[0].resource))
    yard = Yard(resources=tuple(Resource(id=name) for name in data["e_name"]), routes=tuple(routes.values()))
    return Instance(
        name=f"station-{path.stem}",
        movement="route-lock",
        time_unit="second",
        yard=yard,
        batches=tuple(batches),
    )


def sum_of_end_times(instance: Instance, dwell: int) -> int:
    """The objective as its authors publish it."""
    return dwell + sum(batch.arrival - 1 for batch in instance.batches)
