"""Shifts of up to 20 batches, each kind aimed at the edge of some proving step's preconditions."""

import random
from dataclasses import replace

import yardcp
from tests.samples import random_instance, with_shared_approach, working_instance
from yardcp.model import limits
from yardcp.solver.problem.orders import Order, Orders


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


def parked_on_a_line(rng, count):
    """Too few parking tracks, of different times, so that the order of entry decides who can wait inside."""
    dumpers, parking = _dumpers(rng, 2), [f"P{n}" for n in range(5)]
    resources = [{"id": name, "duration": rng.randint(1, 6)} for name in (*parking, "T", "U")]
    routes = [[track, rng.choice("TU"), dumper["id"]] for track in parking for dumper in dumpers]
    batches = _batches(rng, count, rng.choice((0, 1, 3)), dumpers)
    for batch in batches:
        batch |= {
            "line": rng.choice(("a", "a", "a", "b")),
            "depart_after": batch["arrival"] + rng.randint(0, 4 * count),
        }
    return _instance(resources + dumpers, routes, batches, movement="route-lock")


def trains(rng, count):
    """Twins on parking tracks of different lengths and times, and near twins that differ in just one thing."""
    dumpers = [dumper | {"changeover": rng.choice((0, 3))} for dumper in _dumpers(rng, 2)]
    parking = [{"id": f"P{n}", "duration": rng.choice((1, 2, 9)), "length": rng.choice((5, 9, 9))} for n in range(2)]
    parking.append({"id": "P2", "duration": rng.randint(1, 12)})
    resources = [*parking, *({"id": name, "duration": rng.randint(1, 3)} for name in "TU"), *dumpers]
    routes = [
        [one["id"], rng.choice("TU"), dumper["id"]] for one in parking for dumper in dumpers if rng.random() < 0.8
    ]
    routes, batches = routes or [["P2", "T", "D0"]], []
    while len(batches) < count:
        arrival = rng.randint(0, rng.choice((1, 3)) * count)
        train = {"arrival": arrival, "product": rng.choice("aab")}
        train |= rng.choice(({}, {}, {}, {"max_entry_delay": 9 * count}, {"deadline": 12 * count}, {"line": "main"}))
        oddities = [{"weight": 3}, {"length": 7}, {"deadline": arrival + 40}, {"due": arrival + 15, "late_cost": 4}]
        oddities += [{"durations": {"D0": 2}}, {"depart_after": arrival + 11}, {"line": "side"}, *[{}] * 16]
        batches += [train | rng.choice(oddities) for _ in range(rng.randint(1, 3))]
    batches = [batch | {"id": f"L{n}"} for n, batch in enumerate(batches[:count])]
    if rng.random() < 0.25:
        batches[0] = {"id": "L0", "arrival": 0, "product": "a", "at": routes[0][0], "remaining": rng.randint(1, 3)}
    start = rng.randint(5, 20)
    closures = [{"resource": "D0", "start": start, "end": start + 6, "pause": rng.random() < 0.5}] * rng.randint(0, 1)
    yard = rng.choice(({}, {"locomotives": 2, "locomotive_return": rng.randint(0, 4)}))
    return _instance(
        resources, routes, batches, yard, movement=rng.choice(("route-lock", "no-wait")), closures=closures
    )


KINDS = (trains, parked_on_a_line, overtaking, roomy, near_order, changeovers, twins, shared_approach, waves)


def edge_shift(seed):
    rng, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    return kind(rng, rng.randint(10, 20)).replace(name=f"{kind.__name__}-{seed}")


def side_by_side(rng, count):
    """Dumpers off one track, where the search of orders applies and every order has a route to change to."""
    dumpers = _dumpers(rng, 3)
    routes = [["T", dumper["id"]] for dumper in dumpers]
    jobs = [{"resource": "D0", "start": 0, "end": 25, "duration": 6}] * rng.randint(0, 1)
    return _instance([{"id": "T", "duration": 1}, *dumpers], routes, _batches(rng, count, 1, dumpers), closures=jobs)


def _retimed(instance, moment, length):
    """With each point in time and each length of time put through these."""
    moments = dict.fromkeys(("arrival", "due", "depart_after", "start", "end"), moment)
    changes = moments | dict.fromkeys(("duration", "clearance", "changeover", "max_entry_delay"), length)

    def changed(value, change=None):
        if isinstance(value, dict):
            return {
                key: changed(one, length if key == "durations" else changes.get(key, change))
                for key, one in value.items()
            }
        if isinstance(value, list | tuple):
            return [changed(one) for one in value]
        return change(value) if change and value is not None else value

    return yardcp.Instance(**changed(instance.model_dump(exclude_unset=True)))


def as_drawn(_rng, instance):
    return instance


def heavy(rng, instance):
    """The largest weights and costs of lateness beside the smallest, so that a difference of 1 still decides."""

    def huge():
        return limits.COUNT - rng.randrange(99)

    def changes(batch):
        return rng.choice(
            ({}, {}, {"weight": huge()}, {"due": batch.arrival + rng.randint(0, 30), "late_cost": huge()})
        )

    return instance.replace(batches=[batch.replace(**changes(batch)) for batch in instance.batches])


def overdue(rng, instance):
    """At the end of time, where a batch that was due at its beginning costs more than a float can count."""
    far = limits.TIME - rng.randint(2000, 9000)
    instance = _retimed(heavy(rng, instance), lambda time: far + time, int)
    late = rng.randint(0, 3)
    batches = [batch.replace(due=0, late_cost=limits.COUNT) for batch in instance.batches[:late]]
    return instance.replace(batches=[*batches, *instance.batches[late:]])


def drawn_out(rng, instance):
    """Everything takes millions of times as long, and arrivals leave the times no common divisor."""
    factor = limits.TIME // 1000
    instance = _retimed(rng.choice((as_drawn, heavy))(rng, instance), lambda t: factor * t, lambda t: factor * t)
    return instance.replace(batches=[b.replace(arrival=b.arrival + rng.randint(0, 3)) for b in instance.batches])


ORDERED_KINDS = (side_by_side, roomy, side_by_side, near_order, changeovers, twins, shared_approach)
SIZES = (as_drawn, heavy, overdue, as_drawn, drawn_out)


def _poor_orders(rng, instance):
    """Most batches are sent the same way, a few have no order, and jobs are ordered for any time."""
    routes = [route.id for route in instance.yard.routes]
    usual = rng.choice(routes)
    batches = [
        batch if batch.dumpers or batch.parking or rng.random() < 0.2 else batch.replace(routes=[usual])
        for batch in instance.batches[rng.randint(0, 2) :]
    ]
    plan = yardcp.solve(instance.replace(batches=batches), method="greedy")
    orders = {batch.id: Order(batch.route, rng.choice((batch.steps[0].leave, None, None))) for batch in plan.batches}
    jobs = {n: job for n, job in enumerate(instance.closures) if job.duration}
    starts = {n: rng.randint(job.start, job.end - job.duration) for n, job in jobs.items()}
    placed = [{"resource": jobs[n].resource, "start": at, "end": at + jobs[n].duration} for n, at in starts.items()]
    return Orders(plan.replace(closures=placed), orders, starts)


def edge_replan(seed):
    """A shift with its orders, and a deadline that they often cannot all meet, so that some fees must be paid."""
    rng, kind, size = random.Random(seed), ORDERED_KINDS[seed % len(ORDERED_KINDS)], SIZES[seed % len(SIZES)]
    instance = size(rng, kind(rng, rng.randint(5, 8))).replace(name=f"{kind.__name__}-{size.__name__}-{seed}")
    orders = _poor_orders(rng, instance)
    if finishes := [batch.steps[-1].leave for batch in yardcp.solve(instance, method="greedy").batches]:
        deadline = max(finishes) + rng.randint(0, (max(finishes) - min(finishes)) // 2)
        # Once a straggler has come, all time that has a price is past, and a score has no slack to hide an error in.
        straggler = yardcp.Batch(id="last", arrival=2 * deadline - min(finishes))
        instance = instance.replace(batches=[*(b.replace(deadline=deadline) for b in instance.batches), straggler])
    huge = limits.TIME - rng.randrange(1000)
    frozen = frozenset(name for name in orders.batches if rng.random() < 0.8)
    orders = replace(orders, change_cost=rng.choice((0, rng.randint(1, 9), huge)))
    match rng.choice(("free", "frozen", "dear", "dear", "dear")):
        case "free":
            return instance, replace(orders, change_cost=huge)
        case "frozen":
            return instance, replace(orders, frozen=frozenset(sorted(frozen)[:2]))
    # No instance may ask so much, but the solver's margins must not rely on that. All can pay it within the limit.
    dear = rng.randrange(10 ** rng.choice((11, 12, 17, 17)))
    return instance, replace(orders, change_cost=min(dear, limits.OBJECTIVE // 20))
