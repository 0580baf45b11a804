"""The optimum by trying every plan. It knows the rules only through the checker."""

import itertools

import yardcp
from yardcp.checker.visits import duration_of


def _runs_by_finish(instance, batch, finish):
    """Every way for the batch, alone in the yard, to finish at exactly this time."""
    resources = {resource.id: resource for resource in instance.yard.resources}
    fixed = tuple(closure for closure in instance.closures if closure.duration is None)
    alone = instance.model_copy(update={"batches": (batch,), "closures": fixed})
    for route in instance.yard.all_routes():
        durations = [duration_of(batch, step, resources[step.resource]) for step in route.steps]
        spare = finish - batch.arrival - sum(durations)
        for delays in (
            itertools.combinations_with_replacement(range(spare + 1), len(durations) - 1) if spare >= 0 else ()
        ):
            enters = [batch.arrival + delay + sum(durations[:n]) for n, delay in enumerate((*delays, spare))]
            leaves = (
                [a + b for a, b in zip(enters, durations, strict=True)]
                if instance.movement == "free"
                else [*enters[1:], finish]
            )
            steps = [
                {"resource": s.resource, "enter": a, "leave": b}
                for s, a, b in zip(route.steps, enters, leaves, strict=True)
            ]
            run = yardcp.PlannedBatch(id=batch.id, route=route.id, steps=steps)
            if yardcp.check(alone, yardcp.Plan(batches=[run])).valid:
                yield run


def cheapest(instance, below=None, horizon=14):
    """The least cost under `below`, or with no such limit the least of any plan that ends by `horizon`; else None."""
    batches, cache = instance.batches, {}
    jobs = [
        [
            yardcp.PlacedJob(resource=c.resource, start=t, end=t + c.duration)
            for t in range(c.start, c.end - c.duration + 1)
        ]
        for c in instance.closures
        if c.duration
    ]

    def runs(index, finish):
        if (index, finish) not in cache:
            cache[index, finish] = list(_runs_by_finish(instance, batches[index], finish))
        return cache[index, finish]

    def cost(finishes):
        if instance.objective == "makespan":
            return max(finishes, default=0)
        return sum(batch.weight * (finish - batch.arrival) for batch, finish in zip(batches, finishes, strict=True))

    last = horizon if below is None else max(batch.arrival for batch in batches) + below
    soonest = [next((t for t in range(last + 1) if runs(index, t)), None) for index in range(len(batches))]
    if None in soonest:
        return None
    best = None

    def extend(chosen, finishes):
        nonlocal best
        index = len(chosen)
        if index == len(batches):
            best = cost(finishes)
            return
        part = instance.model_copy(update={"batches": batches[: index + 1]})
        for finish in range(soonest[index], last + 1):
            for run in runs(index, finish) if is_promising([*finishes, finish]) else ():
                plans = (yardcp.Plan(batches=[*chosen, run], closures=placed) for placed in itertools.product(*jobs))
                if is_promising([*finishes, finish]) and any(yardcp.check(part, plan).valid for plan in plans):
                    extend([*chosen, run], [*finishes, finish])

    def is_promising(finishes):
        limit = below if best is None else best
        return limit is None or cost(finishes + soonest[len(finishes) :]) < limit

    extend([], [])
    return best
