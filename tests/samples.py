"""Small instances, by hand and at random."""

import contextlib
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


def one_line(a=(), b=(), tails=False, **changes):
    """P, T, then dumper D. Undisturbed, A is on D from 20 to 80 and B from 80 to 140, which costs 190."""
    resources = [
        {"id": "P", "duration": 10, "length": 800},
        {"id": "T", "duration": 10, "length": 200},
        {"id": "D", "duration": 60, "kind": "dumper"},
    ]
    batches = [
        {"id": name, "arrival": at} | dict(facts)
        for name, at, facts in (("A", 0, a), ("B", 30, b))
        if facts is not None
    ]
    yard = {"resources": resources, "routes": [{"id": "R", "steps": ["P", "T", "D"]}], "tails": tails}
    return yardcp.Instance(yard=yard, batches=batches, **changes)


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


def working_instance(seed, *, in_mid_shift=True, **options):
    """A random instance with, now and then, tails, pauses, due times, pins and batches that are already in the yard."""
    plain = random_instance(seed, **options)
    for attempt in range(200):
        rng, data = random.Random(f"{seed}/{attempt}"), plain.model_dump(exclude_unset=True)
        yard, now = data["yard"], rng.choice((0, 1, 3)) * in_mid_shift
        if data["movement"] != "free" and rng.random() < 0.4:
            yard["tails"] = True
            for resource in yard["resources"]:
                resource["length"] = rng.choice((3, 5, 9, 12)) if resource["kind"] == "track" else None
            for batch in data["batches"]:
                batch["length"] = rng.choice((None, 2, 4, 9))
        for batch in data["batches"]:
            if data.get("objective") != "makespan" and rng.random() < 0.3:
                batch |= {"due": batch["arrival"] + rng.randint(1, 6), "late_cost": rng.choice((1, 3, 10))}
            if rng.random() < 0.1 * options.get("strictness", 1):
                batch["depart_at"] = max(now, batch["arrival"]) + rng.randint(1, 5)
            if in_mid_shift and (draw := rng.random()) < min(0.4, 2.8 / len(plain.batches)):
                place = rng.choice(rng.choice(plain.yard.routes).steps).resource
                work = rng.choice(({}, {"since": now - 1}, {"remaining": rng.randint(1, 3)}))
                batch |= {"arrival": now - 3, "routes": None} | (
                    {"finished": now - 1} if draw < 0.06 else {"at": place} | work
                )
        for _ in range(rng.choice((0, 0, 1, 2))):
            start = rng.randint(0, 7)
            pause = {
                "resource": rng.choice(("V1", "V2")),
                "start": start,
                "end": start + rng.randint(1, 3),
                "pause": True,
            }
            data["closures"] = [*data["closures"], pause]
        # Drawn facts may contradict each other, such as two batches on one track.
        with contextlib.suppress(ValueError, yardcp.InputError):
            return yardcp.Instance(**data, now=now)
    raise AssertionError(f"seed {seed} gives no instance")


def with_shared_approach(seed, batches):
    """Three dumpers off one line, where a tail at one may stand in the way to the next."""
    rng = random.Random(seed)
    resources = [{"id": name, "duration": rng.randint(1, 4), "length": rng.choice((4, 9, 14))} for name in "ABCDE"]
    resources += [{"id": name, "duration": 1, "length": 30} for name in "PQ"]
    resources += [{"id": name, "kind": "dumper", "duration": rng.randint(6, 12)} for name in "XYZ"]
    ways = ("PABX", "QBX", "PABCY", "QBCDY", "PABCDEZ", "QEZ")
    routes = [{"id": way, "steps": list(way)} for way in rng.sample(ways, rng.randint(3, 6))]
    listed = []
    for number in range(batches):
        batch = {"id": number, "arrival": rng.randint(0, 7 * batches), "length": rng.randint(3, 16)}
        rule = rng.choice(({}, {}, {}, {"max_entry_delay": 40}, {"routes": [rng.choice(routes)["id"]]}))
        listed.append(batch | {"durations": {"X": rng.randint(5, 12)}} | rule)
    yard = {"resources": resources, "routes": routes, "tails": True}
    return yardcp.Instance(movement=rng.choice(("route-lock", "route-lock", "no-wait")), yard=yard, batches=listed)


seeds = strategies.integers(0, 10**6)
