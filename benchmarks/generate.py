"""Seeded, generated yards and shifts. No figure in them comes from a real yard."""

import random
from typing import Literal

from yardcp import Batch, Closure, Instance, Resource, Route, Step, Yard, example
from yardcp.model.instance import Movement

Family = Literal["busy", "throat", "narrow"]

_MINUTES_PER_BATCH = {"busy": 20, "throat": 24, "narrow": 34}


def busy_yard(rng: random.Random) -> Yard:
    """The reconstructed Tubarão layout with times in minutes: the dumpers are the bottleneck."""
    layout = example("tubarao-01").yard
    parking = {route.steps[0].resource for route in layout.all_routes()}

    def duration(resource: Resource) -> int:
        return rng.randint(*(60, 82) if resource.kind == "dumper" else (10, 16) if resource.id in parking else (2, 7))

    return layout.replace(resources=[resource.replace(duration=duration(resource)) for resource in layout.resources])


def throat_yard(rng: random.Random, narrow: bool) -> Yard:
    """Every route squeezes through one of two slow tracks. If `narrow`, they take far less than the dumpers could."""
    slow = (2, 46, 58) if narrow else (2, 23, 34)
    layers = {"P": (12, 4, 10), "A": (5, 3, 8), "B": slow, "C": (4, 5, 8), "VV": (3, 50, 70)}
    names = [[f"{prefix}{number + 1}" for number in range(count)] for prefix, (count, _, _) in layers.items()]
    resources = [
        Resource(id=name, kind="dumper" if prefix == "VV" else "track", duration=rng.randint(low, high))
        for (prefix, (_, low, high)), layer in zip(layers.items(), names, strict=True)
        for name in layer
    ]
    paths: set[tuple[str, ...]] = set()
    while len(paths) < 40:
        paths.add(tuple(rng.choice(layer) for layer in names))
    routes = [_route(f"R{number}", path) for number, path in enumerate(sorted(paths), 1)]
    return Yard(resources=tuple(resources), routes=tuple(routes))


def _route(name: str, path: tuple[str, ...]) -> Route:
    return Route(id=name, steps=tuple(Step(resource=resource) for resource in path))


def shift(family: Family, batches: int, movement: Movement = "no-wait", seed: int = 1) -> Instance:
    """Trains of one to three batches arrive at random, at the same density whatever the size."""
    rng = random.Random(f"{family}/{batches}/{movement}/{seed}")
    yard = busy_yard(rng) if family == "busy" else throat_yard(rng, family == "narrow")
    ends = [(route.steps[0].resource, route.steps[-1].resource) for route in yard.all_routes()]
    all_parking = sorted({first for first, _ in ends})
    unload = {resource.id: resource.duration or 0 for resource in yard.resources if resource.kind == "dumper"}
    horizon = batches * _MINUTES_PER_BATCH[family]
    arrivals: list[int] = []
    while len(arrivals) < batches:
        arrivals += [rng.randrange(horizon)] * rng.randint(1, 3)

    listed = []
    for number, arrival in enumerate(sorted(arrivals[:batches]), 1):
        parking: list[str] = []
        dumpers: list[str] = []
        while not any(first in parking and last in dumpers for first, last in ends):
            parking = sorted(rng.sample(all_parking, rng.randint(len(all_parking) // 3, len(all_parking))))
            dumpers = sorted(rng.sample(sorted(unload), rng.randint(len(unload) // 2 + 1, len(unload))))
        size = rng.uniform(0.75, 1.25)
        durations = {dumper: round(size * unload[dumper]) for dumper in dumpers}
        listed.append(
            Batch(
                id=f"L{number}",
                arrival=arrival,
                parking=tuple(parking),
                dumpers=tuple(dumpers),
                durations=durations,
            )
        )
    starts = sorted(rng.randrange(horizon) for _ in range((batches + 15) // 35))
    closures = [Closure(resource=rng.choice(sorted(unload)), start=s, end=s + rng.randint(60, 150)) for s in starts]
    name = f"{family}-{batches:03}-{movement}-seed{seed}"
    return Instance(name=name, movement=movement, yard=yard, batches=tuple(listed), closures=tuple(closures))


def job_shop(jobs: int, machines: int, seed: int = 1) -> Instance:
    """A blocking job shop under makespan: every job visits every machine, in an order of its own."""
    rng = random.Random(f"shop/{jobs}/{machines}/{seed}")
    names = [f"M{number + 1}" for number in range(machines)]
    routes = [
        Route(
            id=f"J{job + 1}",
            steps=tuple(Step(resource=m, duration=rng.randint(1, 99)) for m in rng.sample(names, machines)),
        )
        for job in range(jobs)
    ]
    return Instance(
        name=f"shop-{jobs}x{machines}-seed{seed}",
        movement="blocking",
        objective="makespan",
        yard=Yard(resources=tuple(Resource(id=name) for name in names), routes=tuple(routes)),
        batches=tuple(Batch(id=route.id, arrival=0, routes=(route.id,)) for route in routes),
    )
