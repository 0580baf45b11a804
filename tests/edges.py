"""Shifts of 10 to 20 batches, each kind aimed at the edge of some proving step's preconditions."""

import random

import yardcp
from tests.samples import random_instance, with_shared_approach, working_instance


def _instance(resources, routes, batches, yard=(), **rules):
    listed = [{"id": "-".join(steps), "steps": steps} for steps in routes]
    return yardcp.Instance(yard={"resources": resources, "routes": listed, **dict(yard)}, batches=batches, **rules)


def _dumpers(rng, count):
    return [{"id": f"D{n}", "kind": "dumper", "duration": rng.randint(5, 9)} for n in range(count)]


def _batches(rng, count, every, dumpers):
    return [
        {
            "id": f"L{n}",
            "arrival": rng.randint(0, every * count),
            "weight": rng.choice((1, 1, 2, 3, 5)),
            "durations": {dumper["id"]: rng.randint(2, 12) for dumper in dumpers},
        }
        for n in range(count)
    ]


def overtaking(rng, count):
    """Lines whose order is not the order at the dumper, with more or fewer ways in than make the prices heed them."""
    slow, dumpers = [f"P{n}" for n in range(rng.randint(3, 7))], _dumpers(rng, 1)
    resources = [{"id": name, "duration": rng.choice((20, 30))} for name in slow] + [{"id": "Q", "duration": 2}]
    batches = [batch | {"parking": ["Q"]} for batch in _batches(rng, count, 5, dumpers)]
    for pair in range(rng.randint(1, 2)):
        first, second = batches[2 * pair : 2 * pair + 2]
        first |= {"parking": slow, "line": f"line{pair}"}
        second |= {"arrival": first["arrival"] + rng.randint(0, 2), "line": f"line{pair}"}
    return _instance(resources + dumpers, [[name, "D0"] for name in (*slow, "Q")], batches)


def roomy(rng, count):
    """Resources with room for a few, for nearly all or for all, so that some routes hold nothing once simplified."""
    dumpers = _dumpers(rng, 3)
    dumpers[1]["capacity"] = rng.choice((1, 2, 3))
    dumpers[2]["capacity"] = rng.choice((9, count - 1, count, 99))
    batches = _batches(rng, count, 2, dumpers)
    for batch in batches:
        batch["durations"]["D2"] += rng.choice((0, 15))
        batch["dumpers"] = rng.choice((None, ["D0"], ["D0", "D1"], ["D2"]))
    resources = [{"id": "P", "duration": rng.randint(1, 3), "capacity": rng.choice((2, count, count))}, *dumpers]
    closures = [{"resource": rng.choice(dumpers)["id"], "start": 9, "end": 14}] * rng.randint(0, 1)
    return _instance(resources, [["P", dumper["id"]] for dumper in dumpers], batches, closures=closures)


def near_order(rng, count):
    """Approaches that differ by about a hold's length, so that resources only just do or do not share one order."""
    dumpers, ways = _dumpers(rng, 2), ["A", "B", "C"]
    resources = [{"id": name, "duration": rng.randint(1, 5), "clearance": rng.randint(0, 2)} for name in (*ways, "T")]
    routes = [[*rng.choice((["T", way], [way, "T"], [way])), dumper["id"]] for way in ways for dumper in dumpers]
    yard = rng.choice(({}, {"locomotives": rng.randint(1, 2), "locomotive_return": rng.randint(0, 4)}))
    batches = _batches(rng, count, 4, dumpers)
    for batch in batches:
        batch |= rng.choice(({}, {}, {}, {"max_entry_delay": 25}, {"due": batch["arrival"] + 20, "late_cost": 3}))
    movement = rng.choice(("no-wait", "route-lock", "route-lock", "blocking"))
    return _instance(resources + dumpers, routes, batches, yard, movement=movement)


def changeovers(rng, count):
    """More products than have copies, batches with none, and jobs that may hide in closures or each other."""
    dumpers = [dumper | {"changeover": rng.choice((1, 1, 2, 7))} for dumper in _dumpers(rng, 2)]
    products = [None, *"abcdefgh"[: rng.choice((2, 3, 8))]]
    batches = [batch | {"product": rng.choice(products)} for batch in _batches(rng, count, 5, dumpers)]
    closures = []
    for _ in range(rng.randint(0, 5)):
        start = rng.randint(0, 2 * count)
        kind = rng.choice(({"end": start + 8}, {"end": start + 25, "duration": 8}, {"end": start + 4, "pause": True}))
        closures.append({"resource": rng.choice(dumpers)["id"], "start": start} | kind)
    resources = [{"id": "P", "duration": 2, "capacity": count}, *dumpers]
    return _instance(resources, [["P", dumper["id"]] for dumper in dumpers], batches, closures=closures)


def twins(rng, count):
    """Routes that can nearly stand in for each other, in traffic so light that few batches need wait."""
    dumpers, ways = _dumpers(rng, 2), ["A", "B", "C", "E"]
    resources = [{"id": name, "duration": rng.randint(2, 3)} for name in (*ways, "T")]
    routes = [[way, *rng.choice((["T"], [])), dumper["id"]] for way in ways for dumper in dumpers]
    batches = [{"id": f"L{n}", "arrival": rng.randint(0, rng.choice((4, 25)) * count)} for n in range(count)]
    for batch in batches:
        batch |= rng.choice(({}, {}, {"line": "main"}, {"depart_after": batch["arrival"] + rng.randint(1, 5)}))
    return _instance(resources + dumpers, routes, batches, movement=rng.choice(("no-wait", "route-lock")))


def shared_approach(rng, count):
    return with_shared_approach(rng.randrange(10**9), count)


def waves(rng, count):
    """Every rule, in groups of batches between which the yard only just does or does not run empty."""
    drawn = rng.choice((random_instance, working_instance))
    instance = drawn(rng.randrange(10**9), batches=count, longest=3, strictness=0, objective="dwell")
    apart = rng.randint(10, 25)
    batches = [
        batch
        if batch.at or batch.finished is not None
        else batch.replace(arrival=batch.arrival // 4 + apart * (n // 4))
        for n, batch in enumerate(instance.batches)
    ]
    return instance.replace(batches=batches)


KINDS = (overtaking, roomy, near_order, changeovers, twins, shared_approach, waves)


def edge_shift(seed):
    rng, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    return kind(rng, rng.randint(10, 20)).replace(name=f"{kind.__name__}-{seed}")
