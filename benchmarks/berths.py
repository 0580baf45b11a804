"""Reads the berth allocation instances of Kramer, Lalla-Ruiz, Iori and Voss (2019): yards with routes of one step.

The data is at github.com/elalla/DBAP, and is not part of this project.
"""

from itertools import islice
from pathlib import Path

from yardcp import Batch, Closure, Instance, Resource, Route, Step, Yard

_NOT_ALLOWED = 99_999


def read_berths(path: Path) -> Instance:
    numbers = map(int, path.read_text(encoding="utf-8").split())

    def take(count: int) -> list[int]:
        return list(islice(numbers, count))

    ships, count = take(2)
    berths = [f"B{number + 1}" for number in range(count)]
    arrivals, openings = take(ships), take(count)
    times = [take(count) for _ in range(ships)]
    closings, deadlines, weights = take(count), take(ships), take(ships) or [1] * ships

    batches = []
    for ship, (arrival, own, deadline, weight) in enumerate(zip(arrivals, times, deadlines, weights, strict=True), 1):
        durations = {berth: time for berth, time in zip(berths, own, strict=True) if time != _NOT_ALLOWED}
        rules = {"dumpers": tuple(durations), "durations": durations, "deadline": deadline, "weight": weight}
        batches.append(Batch.model_validate({"id": f"S{ship}", "arrival": arrival} | rules))
    closures = [Closure(resource=berth, end=time) for berth, time in zip(berths, openings, strict=True) if time]
    closures += [Closure(resource=berth, start=time) for berth, time in zip(berths, closings, strict=True)]
    yard = Yard(
        resources=tuple(Resource(id=berth, kind="dumper", duration=1) for berth in berths),
        routes=tuple(Route(id=berth, steps=(Step(resource=berth),)) for berth in berths),
    )
    return Instance(name=path.stem, yard=yard, batches=tuple(batches), closures=tuple(closures))
