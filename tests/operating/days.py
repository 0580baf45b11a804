"""Whole days with many mishaps, and the history of each, kept and judged with no help from yardcp."""

import contextlib
import random
from collections import Counter, defaultdict

import yardcp
from tests.samples import working_instance

SOLVING = {"workers": 1, "best_effort": True, "time_limit": 20}


class Day:
    """`moves` has, by batch, every [resource, enter, leave] so far; times count from the first shift's start.

    Between two pieces of news the yard does what the orders say. Only where news comes late is yardcp's account of
    the time since then taken in, and that is judged like the rest.
    """

    def __init__(self, seed, batches=5):
        self.rng, self.seen = random.Random(seed), Counter()
        self.today = working_instance(seed, in_mid_shift=False, batches=batches, longest=4, strictness=0.15)
        self.terms = {"change_cost": self.rng.choice((0, 0, 1, 3)), "freeze": self.rng.choice((0, 0, 3))}
        self.plan, self.now, self.origin = yardcp.solve(self.today, **SOLVING), 0, 0
        self.moves, self.routes, self.reported_work = defaultdict(list), {}, {}
        self.closures, self.jobs, self.batches = [], set(), {}

    def steps_of(self, plan):
        """Those that a plan lists apart as its past are only for news that comes late."""
        steps = {batch.id: (batch.route, [[s.resource, s.enter, s.leave] for s in batch.steps]) for batch in plan.past}
        for batch in plan.batches:
            listed, before = [[s.resource, s.enter, s.leave] for s in batch.steps], steps.get(batch.id, ("", []))[1]
            if before:
                listed[0] = before[-1] if listed[0][1] == listed[0][2] else [*before[-1][:2], listed[0][2]]
            steps[batch.id] = batch.route, before[:-1] + listed
        return steps

    def record(self, start, end):
        """What the plan does in this span. A move at `start` itself may have been made already."""
        listed = {batch.id for batch in self.plan.batches} | {
            b.id for b in self.today.batches if b.finished is not None
        }
        for name, (route, steps) in self.steps_of(self.plan).items():
            own = self.moves[name]
            for number, (resource, enter, leave) in enumerate(steps):
                if start <= enter < end and resource not in [step[0] for step in own]:
                    own.append([resource, enter + self.origin, None])
                is_real = name in listed or number + 1 < len(steps) or leave < self.plan.now
                for step in own:
                    if step[0] == resource and step[2] is None and start <= leave < end and is_real:
                        step[2] = leave + self.origin
            if own:
                self.routes[name] = route
        for job in self.plan.closures:
            if start <= job.start < end:
                self.jobs.add((job.resource, job.start + self.origin, job.end + self.origin))
        self.batches |= {b.id: b.replace(arrival=b.arrival + self.origin) for b in self.today.batches}

    def forget(self, since):
        since += self.origin
        for name in (batch.id for batch in self.today.batches):
            # A step that was left at the very hand-over is in no later plan, and cannot be recorded again.
            listed = [step[0] for step in self.steps_of(self.plan).get(name, ("", []))[1]]
            self.moves[name] = [
                [r, a, b if b is not None and (b < since or (b == self.origin and r not in listed)) else None]
                for r, a, b in self.moves[name]
                if a < since
            ]
        self.jobs = {job for job in self.jobs if job[1] < since}

    def inside(self):
        """The batches at work or halted now, with their steps. Those about to move are left alone."""
        leaves = {(b.id, s.resource): s.leave for b in self.plan.batches for s in b.steps}
        steps = {b.id: self.moves[b.id][-1] for b in self.today.batches if self.moves[b.id]}
        return {n: s for n, s in steps.items() if s[2] is None and leaves.get((n, s[0]), 0) > self.now}

    def go_on(self):
        """Some time passes, something happens, and the day is planned again."""
        last, self.now = self.now, self.now + self.rng.randint(1, 3)
        self.record(last, self.now)
        today, since = self.after_a_mishap(last)
        self.today, self.before = today, self.plan
        self.plan = yardcp.replan(today, self.plan, self.now, on_warning=lambda _: None, **SOLVING, **self.terms)
        self.forget(since)
        self.record(since, self.now)

    def after_a_mishap(self, last):
        """The new facts, and the time from which they bear on the past."""
        rng, now, inside = self.rng, self.now, self.inside()
        batches, closures = (
            {b.id: b.model_dump(exclude_unset=True) for b in self.today.batches},
            list(self.today.closures),
        )
        outside = [name for name in batches if not self.moves[name] or self.moves[name][0][1] - self.origin >= last]
        outside = [name for name in outside if not batches[name].get("at") and batches[name].get("finished") is None]
        kind, since, name = (
            rng.choice(("closure", "closure", "late", "slower", "finished", "longer", "extra")),
            now,
            None,
        )
        if kind == "closure":
            since = rng.randint(last + 1, now)
            place = rng.choice([step[0] for step in inside.values()] + [rng.choice(self.today.yard.resources).id])
            closures.append({"resource": place, "start": since, "end": since + rng.randint(1, 5)})
        elif kind == "late" and outside:
            since, batch = last, batches[rng.choice(outside)]
            batch["arrival"] += rng.randint(1, 5)
        elif kind == "longer" and outside:
            since, batch = last, batches[rng.choice(outside)]
            batch["durations"] = {rng.choice(self.today.yard.resources).id: rng.randint(3, 7)}
        elif kind == "extra":
            batches[f"X{now + self.origin}"] = {"id": f"X{now + self.origin}", "arrival": now + 1, "product": "x"}
        elif kind in ("slower", "finished") and inside:
            name = rng.choice(sorted(inside))
            facts = dict.fromkeys(("at", "since", "remaining", "done"))
            if kind == "slower":
                for other in batches.values():  # Old news may stay in the table, but not two in one place.
                    other |= facts if other["id"] != name and other.get("at") == inside[name][0] else {}
                more = (batches[name].get("remaining") or 0) % 4 + rng.randint(1, 2)
                batches[name] |= facts | {"at": inside[name][0], "remaining": more}
            elif self.is_last(name, inside[name][0]) and not self.closed(inside[name][0], now - 1 + self.origin):
                batches[name] |= facts | {"finished": now}
                inside[name][2] = now + self.origin
            self.reported_work[name, inside[name][0]] = True
        for other in batches.values() if self.today.yard.locomotives else ():
            other |= dict.fromkeys(("at", "since", "remaining", "done")) if other["id"] != name else {}
        self.seen[kind, since < now] += 1
        return self.today.replace(batches=list(batches.values()), closures=closures, now=now), since

    def is_last(self, name, resource):
        return resource == self.route_of(name).steps[-1].resource

    def route_of(self, name):
        return next(route for route in self.today.yard.routes if route.id == self.routes[name])

    def hand_over(self):
        last, self.now = self.now, self.now + self.rng.randint(0, 2)
        self.record(last, self.now)
        following = yardcp.handover(self.today, self.plan, self.now, on_warning=lambda _: None)
        for batch in following.batches:  # A move that could not wait is made by now.
            if batch.at and batch.at not in [step[0] for step in self.moves[batch.id]]:
                self.record_one(batch.id, batch.at)
            elif batch.at and batch.done is not None and following.movement == "free":
                self.moves[batch.id][-1][2] = batch.done + self.now + self.origin
        for name, own in self.moves.items():
            if own and own[-1][2] is None and name not in {batch.id for batch in following.batches}:
                own[-1][2] = self.now + self.origin
        self.closures = self.all_closures()
        self.today, self.origin, self.now = following, self.origin + self.now, 0
        self.plan = yardcp.solve(following, **SOLVING)

    def record_one(self, name, resource):
        own, time = self.moves[name], self.now + self.origin
        if own and own[-1][2] is None:
            own[-1][2] = time
        own.append([resource, time, None])
        self.routes.setdefault(name, next(batch.route for batch in self.plan.batches if batch.id == name))

    def finish(self):
        self.record(self.now, 10**6)

    def all_closures(self):
        fixed = [one for one in self.today.closures if one.duration is None]
        spans = [(one.resource, one.start, 10**6 if one.end is None else one.end) for one in fixed]
        return [*self.closures, *((resource, start + self.origin, end + self.origin) for resource, start, end in spans)]

    def closed(self, resource, time):
        return any(name == resource and start <= time < end for name, start, end in (*self.all_closures(), *self.jobs))

    def faults(self):
        """Crowds, work during a closure, changeovers cut short, and locomotives too many."""
        resources, yard = {one.id: one for one in self.today.yard.resources}, self.today.yard
        holds, locomotives = defaultdict(list), Counter()
        for name, own in self.moves.items():
            if not own:
                continue
            batch, steps = self.batches[name], self.route_of(name).steps
            if [step[0] for step in own] != [step.resource for step in steps[: len(own)]] or own[0][1] < batch.arrival:
                yield f"{name} left its route"
                continue
            times = [(enter, 1000 if leave is None else leave) for _, enter, leave in own]
            needs = [batch.durations.get(s.resource) or s.duration or resources[s.resource].duration for s in steps]
            worked = [
                [t for t in range(*span) if not self.closed(s.resource, t)]
                for s, span in zip(steps, times, strict=False)
            ]
            for place, (enter, leave) in enumerate(times):
                step, resource = steps[place], resources[steps[place].resource]
                if len(worked[place]) < needs[place] and leave < 1000 and (name, resource.id) not in self.reported_work:
                    yield f"{name} worked on {resource.id} while it was closed"
                if self.closed(resource.id, enter):
                    yield f"{name} entered {resource.id} while it was closed"
                if place + 1 < len(times) and self.today.movement != "free" and times[place + 1][0] != leave:
                    yield f"{name} was nowhere after {resource.id}"
                end = self.tail_leaves(name, place, times, needs, worked) if yard.tails and batch.length else leave
                end += resource.clearance if step.clearance is None else step.clearance
                for held in (resource.id, *(resource.also_holds if step.also_holds is None else step.also_holds)):
                    holds[held].append((enter, end, batch.product, name))
            if len(steps) > 1:
                returned = (times[-1][0] if len(own) == len(steps) else 1000) + yard.locomotive_return
                locomotives.update(range(times[0][1], returned) if times[0][1] < 1000 else ())
        if yard.locomotives and max(locomotives.values(), default=0) > yard.locomotives:
            yield "a locomotive too many"
        for resource, own in holds.items():
            for start, _, product, name in own:
                if sum(a <= start < b for a, b, _, _ in own) > resources[resource].capacity:
                    yield f"{resource} is over capacity at {start}"
                gap = resources[resource].changeover
                if gap and product and any(p not in (None, product) and a < start < b + gap for a, b, p, _ in own):
                    yield f"{name} cut the changeover on {resource} short"

    def tail_leaves(self, name, place, times, needs, worked):
        """As soon as its work can have taken it there."""
        resources, steps = {one.id: one for one in self.today.yard.resources}, self.route_of(name).steps
        to_run = length = self.batches[name].length
        for later in range(place + 1, len(times)):
            resource = resources[steps[later].resource]
            room = length if resource.kind == "dumper" else resource.length
            if to_run <= room:
                work = needs[later] - needs[later] * (room - to_run) // room
                if (name, resource.id) in self.reported_work:
                    return times[later][0]
                return worked[later][work - 1] + 1 if work <= len(worked[later]) else times[later][1]
            to_run -= room
        return times[-1][1]


def with_any_report(rng, instance, plan, now):
    """True or not. One that contradicts the instance is dropped."""
    batches = [batch.model_dump(exclude_unset=True) for batch in instance.batches]
    batch, nowhere = rng.choice(batches), dict.fromkeys(("at", "since", "remaining", "done", "finished")) | {"past": ()}
    places = [s.resource for b in plan.batches if b.id == batch["id"] for s in b.steps]
    place = rng.choice([*places, *places, rng.choice(instance.yard.resources).id])
    work = rng.choice(({}, {"since": now - rng.randint(0, 3)}, {"remaining": rng.randint(1, 3)}, {"done": now - 1}))
    closures = list(instance.closures)
    match rng.randrange(6):
        case 0:
            closures.append({"resource": place, "start": now - rng.randint(-1, 3), "end": now + rng.randint(2, 4)})
        case 1:
            batch |= rng.choice(({"durations": {place: rng.randint(1, 6)}}, {"arrival": rng.randint(0, now + 3)}))
        case 2:
            batch |= nowhere | {"finished": now - rng.randint(0, 2)}
        case 3:
            batch |= nowhere
            closures = closures[:-1]
        case _:
            batch |= nowhere | {"at": place} | work
    with contextlib.suppress(yardcp.InputError):
        return instance.replace(batches=batches, closures=closures, now=now)
    return instance.replace(now=now)
