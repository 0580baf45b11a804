"""Small instances, by hand and at random."""

import random

from hypothesis import strategies

import yardcp

MOVEMENTS = ("no-wait", "blocking", "route-lock", "free")


def two_batches(**changes):
    """Optimum 190: L1 runs R1 from 0 to 85, and L2 waits 10 for t2 and ends R2 at 110."""
    return {
        "format": "yardcp/1",
        "yard": {
            "resources": [
                {"id": "t1", "duration": 10},
                {"id": "t6", "duration": 10},
                {"id": "t2", "duration": 15},
                {"id": "VV1", "kind": "dumper", "duration": 60},
                {"id": "VV2", "kind": "dumper", "duration": 70},
            ],
            "routes": [
                {"id": "R1", "steps": ["t1", "t2", "VV1"]},
                {"id": "R2", "steps": ["t6", "t2", "VV2"]},
            ],
        },
        "batches": [{"id": "L1", "arrival": 0, "dumpers": ["VV1"]}, {"id": "L2", "arrival": 5}],
    } | changes


def planned(name, route, resources, times):
    """A batch that is on each resource from one time to the next."""
    steps = [{"resource": r, "enter": a, "leave": b} for r, a, b in zip(resources, times, times[1:], strict=False)]
    return {"id": name, "route": route, "steps": steps}


def random_instance(seed, batches=3, longest=2, strictness=1.0, objective=None, one_way=False):
    """Every rule turns up now and then. `strictness` scales how often batches get time limits."""
    rng = random.Random(seed)

    def sometimes(**chances):
        return {name: value for name, (chance, value) in chances.items() if rng.random() < chance}

    resources = []
    for name in ("A", "B", "C", "V1", "V2"):
        resource = {
            "id": name,
            "duration": rng.randint(1, longest),
            "kind": "dumper" if "V" in name else "track",
        }
        resource |= sometimes(clearance=(0.15, 1), stop=(0.2, rng.random() < 0.5), length=(0.15, 5))
        resources.append(resource | (sometimes(capacity=(0.15, 2)) or sometimes(changeover=(0.25, rng.randint(1, 2)))))
    routes = []
    for number in range(rng.randint(2, 3)):
        names = rng.sample("ABC", rng.choice((0, 1, 1, 2, 2, 2))) + [rng.choice(("V1", "V2"))] * (
            rng.random() < 0.85
        ) or ["A"]
        names = sorted(names) if one_way else names
        steps = [
            {"resource": name}
            | sometimes(duration=(0.15, rng.randint(1, longest)), stop=(0.1, True), clearance=(0.05, 1))
            for name in names
        ]
        rng.choice(steps).update(sometimes(also_holds=(0.2, [name for name in "ABC" if name not in names][:1])))
        routes.append({"id": f"R{number}", "steps": steps})
    listed = []
    for number in range(batches):
        arrival = rng.randint(0, batches * longest // 2)
        rules = sometimes(
            routes=(0.4, [rng.choice(routes)["id"]]),
            durations=(0.3, {"V1": rng.randint(1, longest + 1)}),
            weight=(0.25, rng.randint(2, 3)),
            max_entry_delay=(0.15 * strictness, rng.randint(0, longest)),
            deadline=(0.15 * strictness, arrival + rng.randint(2, 4) * longest),
            depart_after=(0.15, arrival + rng.randint(1, 2 * longest)),
            line=(0.3, "main"),
            length=(0.2, 9),
            product=(0.7, rng.choice("xyz")),
        )
        listed.append({"id": f"L{number}", "arrival": arrival} | rules)
    closures = []
    for _ in range(rng.choice((0, 0, 1, 2))):
        start, length = rng.randint(0, 3 * longest), rng.randint(1, 2 * longest)
        closure = {"resource": rng.choice(resources)["id"], "start": start}
        ending = sometimes(end=(0.85, start + length))
        closures.append(closure | ending | (ending and sometimes(duration=(0.4, rng.randint(1, length)))))
    yard = {"resources": resources, "routes": routes} | sometimes(
        locomotives=(0.25, rng.randint(1, 2)), locomotive_return=(0.4, 1)
    )
    rules = sometimes(objective=(0.2, "makespan"), allow_swaps=(0.15, True)) | (
        {"objective": objective} if objective else {}
    )
    return yardcp.Instance(
        name=f"random-{seed}",
        movement=rng.choice(("no-wait", "route-lock") if one_way else MOVEMENTS),
        yard=yard,
        batches=listed,
        closures=closures,
        **rules,
    )


seeds = strategies.integers(0, 10**6)
