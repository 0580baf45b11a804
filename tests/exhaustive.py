"""The optimum by trying every plan. It knows the rules only through the checker."""

import itertools

import yardcp
from yardcp.model.passage import duration_of


def _timings(instance, batch, durations, finish):
    """Entering and leaving times for steps that last at least `durations`."""
    begin = instance.now if batch.at else max(batch.arrival, instance.now)
    spare = finish - begin - sum(durations)
    # Only a pause, or work that is under way, makes the last step longer than its duration.
    stretches = batch.at or any(closure.pause for closure in instance.closures)
    for delays in itertools.combinations_with_replacement(range(spare + 1), len(durations)):
        if (stretches or delays[-1] == spare) and not (batch.at and delays[0]):
            enters = [begin + delay + sum(durations[:n]) for n, delay in enumerate(delays)]
            leaves = [*enters[1:], finish]
            if instance.movement != "free" or len(enters) == 1:
                yield enters, leaves
            else:
                middle = [a + b for a, b in zip(enters[1:-1], durations[1:-1], strict=True)]
                for first in range(begin, enters[1] + 1) if batch.at else [enters[0] + durations[0]]:
                    yield enters, [first, *middle, finish]


def _runs_by_finish(instance, batch, finish):
    """Every way for the batch, alone in the yard, to finish at exactly this time."""
    resources = {resource.id: resource for resource in instance.yard.resources}
    fixed = tuple(closure for closure in instance.closures if closure.duration is None)
    alone = instance.model_copy(update={"batches": (batch,), "closures": fixed})
    for route in instance.yard.all_routes():
        ahead = list(itertools.dropwhile(lambda step: batch.at not in (None, step.resource), route.steps))
        durations = [1 if s.resource == batch.at else duration_of(batch, s, resources[s.resource]) for s in ahead]
        for enters, leaves in _timings(instance, batch, durations, finish) if ahead else ():
            steps = [
                {"resource": s.resource, "enter": a, "leave": b} for s, a, b in zip(ahead, enters, leaves, strict=True)
            ]
            run = yardcp.PlannedBatch(id=batch.id, route=route.id, steps=steps)
            if yardcp.check(alone, yardcp.Plan(batches=[run])).valid:
                yield run


def _cost(instance, finishes):
    """`finishes` pairs batches with times."""
    if instance.objective == "makespan":
        return max((finish for _, finish in finishes), default=0)
    return sum(
        batch.weight * (finish - batch.arrival)
        + (0 if batch.due is None else batch.late_cost * max(0, finish - batch.due))
        for batch, finish in finishes
    )


def _placements(instance):
    starts = [(c, range(max(c.start, instance.now), c.end - c.duration + 1)) for c in instance.closures if c.duration]
    jobs = [[yardcp.PlacedJob(resource=c.resource, start=t, end=t + c.duration) for t in ts] for c, ts in starts if ts]
    return list(itertools.product(*jobs))


def least_sacrifice(instance, horizon):
    """The least (batches left out, time overrun, cost) of any plan that ends by `horizon`, in an empty yard."""
    eased = [batch.replace(deadline=None, max_entry_delay=None, depart_at=None) for batch in instance.batches]
    placements, options = _placements(instance), []
    for batch, free in zip(instance.batches, eased, strict=True):
        runs = [run for finish in range(horizon + 1) for run in _runs_by_finish(instance, free, finish)]
        options.append([(over, run) for run in runs if (over := _overrun(batch, run)) is not None])
    best = (len(eased) + 1, 0, 0)

    def extend(index, kept, chosen, overrun):
        nonlocal best
        finishes = [(batch, run.steps[-1].leave) for batch, run in zip(kept, chosen, strict=True)]
        if (sacrifice := (index - len(kept), overrun, _cost(instance, finishes))) >= best:
            return
        part = instance.model_copy(update={"batches": tuple(kept)})
        if not any(yardcp.check(part, yardcp.Plan(batches=chosen, closures=placed)).valid for placed in placements):
            return
        if index == len(eased):
            best = sacrifice
            return
        for over, run in options[index]:
            extend(index + 1, [*kept, eased[index]], [*chosen, run], overrun + over)
        extend(index + 1, kept, chosen, overrun)

    extend(0, [], [], 0)
    return best


def _overrun(batch, run):
    """None if it leaves before its pinned time, which no overrun excuses."""
    first, latest_entry = run.steps[0], None if batch.max_entry_delay is None else batch.arrival + batch.max_entry_delay
    if batch.depart_at is not None and first.leave < batch.depart_at:
        return None
    pairs = ((run.steps[-1].leave, batch.deadline), (first.enter, latest_entry), (first.leave, batch.depart_at))
    return sum(max(0, time - limit) for time, limit in pairs if limit is not None)


def cheapest(instance, below=None, horizon=14):
    """The least cost under `below`, or with no such limit the least of any plan that ends by `horizon`; else None."""
    batches, cache = tuple(batch for batch in instance.batches if batch.finished is None), {}
    finished = [(batch, batch.finished) for batch in instance.batches if batch.finished is not None]
    placements = _placements(instance)

    def runs(index, finish):
        if (index, finish) not in cache:
            cache[index, finish] = list(_runs_by_finish(instance, batches[index], finish))
        return cache[index, finish]

    def cost(finishes):
        return _cost(instance, [*finished, *zip(batches, finishes, strict=True)])

    last = horizon if below is None else max(0, *(batch.arrival for batch in instance.batches)) + below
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
                plans = (yardcp.Plan(batches=[*chosen, run], closures=placed) for placed in placements)
                if is_promising([*finishes, finish]) and any(yardcp.check(part, plan).valid for plan in plans):
                    extend([*chosen, run], [*finishes, finish])

    def is_promising(finishes):
        limit = below if best is None else best
        return limit is None or cost(finishes + soonest[len(finishes) :]) < limit

    extend([], [])
    return best
