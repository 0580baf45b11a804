"""Seeded, generated yards and shifts. No figure in them comes from a real yard."""

import random
from itertools import pairwise
from typing import Literal

from yardcp import Batch, Closure, Instance, Resource, Route, Step, Yard, example
from yardcp.model.instance import Movement

Family = Literal["busy", "throat", "narrow"]
Kind = Literal["parked", "line", "crews", "ships", "seconds", "ladder", "everything"]

_MINUTES_PER_BATCH = {"busy": 20, "ladder": 22, "throat": 24, "narrow": 34}

# The solver's settings were chosen on seeds below 200.
FRESH_SEEDS = range(201, 206)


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


def shift(family: Family | Literal["ladder"], batches: int, movement: Movement = "no-wait", seed: int = 1) -> Instance:
    """Trains of one to three batches arrive at random, at the same density whatever the size."""
    rng = random.Random(f"{family}/{batches}/{movement}/{seed}")
    yard = (
        throat_yard(rng, family == "narrow")
        if family in ("throat", "narrow")
        else busy_yard(rng)
        if family == "busy"
        else ladder_yard(rng)
    )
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


def ladder_yard(rng: random.Random) -> Yard:
    """Sixteen parking tracks, and six ranks of four tracks with crossovers to each neighbour: 1,864 routes."""
    parking = [f"P{number}" for number in range(1, 17)]
    resources = [Resource(id=name, duration=rng.randint(10, 16)) for name in parking]
    resources += [Resource(id=f"{rank}{n}", duration=rng.randint(3, 9)) for rank in "ABCDEF" for n in range(1, 5)]
    resources += [Resource(id=f"VV{n}", kind="dumper", duration=rng.randint(60, 82)) for n in range(1, 5)]
    links = [(name, f"A{place // 4 + 1}") for place, name in enumerate(parking)] + [
        (f"F{n}", f"VV{n}") for n in range(1, 5)
    ]
    for before, after in pairwise("ABCDEF"):
        links += [(f"{before}{n}", f"{after}{m}") for n in range(1, 5) for m in range(1, 5) if abs(n - m) <= 1]
    return Yard(resources=tuple(resources), links=tuple(links), parking=tuple(parking))


def working_shift(kind: Kind, batches: int, seed: int = 1) -> Instance:
    """A busy shift under route-lock, with the rules of a working yard."""
    rng = random.Random(f"{kind}/{batches}/{seed}")
    base = shift("ladder" if kind == "ladder" else "busy", batches, "route-lock", seed)
    yard, listed, closures = base.yard, list(base.batches), list(base.closures)
    if kind in ("parked", "everything"):
        delay = 0 if kind == "parked" else 20
        listed = [
            b.replace(parking=None, max_entry_delay=delay, depart_after=b.arrival + rng.randint(0, 120)) for b in listed
        ]
    if kind in ("line", "everything"):
        listed = [batch.replace(line="main") for batch in listed]
    if kind in ("crews", "everything"):
        resources = [one.replace(changeover=25) if one.kind == "dumper" else one for one in yard.resources]
        yard = yard.replace(resources=resources, locomotives=3 if kind == "crews" else 4, locomotive_return=12)
        products = {batch.arrival: rng.choice(("lump", "pellet", "sinter")) for batch in listed}
        listed = [batch.replace(product=products[batch.arrival]) for batch in listed]
    if kind in ("ships", "everything"):
        listed = [batch.replace(weight=rng.choice((1, 1, 2, 5))) for batch in listed]
        listed = [b.replace(deadline=b.arrival + rng.randint(300, 420)) if rng.random() < 0.25 else b for b in listed]
        start = rng.randrange(batches * 10)
        closures.append(Closure(resource="VV3", start=start, end=start + 400, duration=90))
    instance = base.replace(name=f"{kind}-{batches:03}-seed{seed}", yard=yard, batches=listed, closures=closures)
    return _in_seconds(instance, rng) if kind == "seconds" else instance


def shift_of_trains(batches: int, movement: Movement = "route-lock", seed: int = 1) -> Instance:
    """Trains of two or three batches that differ only in product, on a busy yard with changeovers."""
    rng = random.Random(f"trains/{batches}/{seed}")
    yard = busy_yard(rng)
    resources = [one.replace(changeover=25) if one.kind == "dumper" else one for one in yard.resources]
    trains: list[tuple[int, str]] = []
    while len(trains) < batches:
        trains += [(rng.randrange(batches * 18), rng.choice(("lump", "pellet", "sinter")))] * rng.randint(2, 3)
    listed = [
        Batch(id=f"L{number}", arrival=arrival, product=product, train=f"T{arrival}")
        for number, (arrival, product) in enumerate(sorted(trains[:batches]), 1)
    ]
    yard = yard.replace(resources=resources, locomotives=4, locomotive_return=12)
    return Instance(name=f"trains-{batches:03}-seed{seed}", movement=movement, yard=yard, batches=tuple(listed))


def _in_seconds(instance: Instance, rng: random.Random) -> Instance:
    def seconds(minutes: int | None) -> int:
        return 60 * (minutes or 0) + rng.randrange(60)

    return instance.replace(
        time_unit="second",
        yard=instance.yard.replace(
            resources=[one.replace(duration=seconds(one.duration)) for one in instance.yard.resources]
        ),
        batches=[
            batch.replace(
                arrival=seconds(batch.arrival),
                durations={name: seconds(time) for name, time in batch.durations.items()},
            )
            for batch in instance.batches
        ],
        closures=[one.replace(start=seconds(one.start), end=seconds(one.end)) for one in instance.closures],
    )
