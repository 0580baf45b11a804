"""A true yard, which follows orders minute by minute with no help from yardcp.

Its routes all run one way, so the rules of "What happened" are short enough to be written here a second time.
"""

import random
from dataclasses import dataclass, field

import yardcp

LOCOMOTIVE, NEVER = "locomotive", 10**6


def true_day(seed, batches=6):
    """Two parking tracks, a throat, and an approach to each of two dumpers. The facts are as they will turn out."""
    rng = random.Random(seed)
    resources = [{"id": name, "duration": rng.randint(1, 3)} for name in ("P1", "P2", "T", "U1", "U2")]
    resources += [{"id": name, "kind": "dumper", "duration": rng.randint(5, 9)} for name in ("D1", "D2")]
    for resource in resources:
        resource["clearance"] = rng.choice((0, 0, 0, 1))
        resource["changeover"] = rng.choice((0, 3)) * (resource["id"][0] == "D")
    routes = [{"id": f"R{p}{d}", "steps": [f"P{p}", "T", f"U{d}", f"D{d}"]} for p in "12" for d in "12"]
    yard = {"resources": resources, "routes": routes} | rng.choice(({}, {}, {"locomotives": 2, "locomotive_return": 2}))
    listed = [
        {"id": f"L{n}", "arrival": arrival, "product": rng.choice("xy"), "train": f"M{n // 2}"}
        for n, arrival in enumerate(sorted(rng.randrange(7 * batches) for _ in range(batches)))
    ]
    closures = []
    for resource in rng.choices(("D1", "D2", "D1", "T", "U2"), k=2):
        start = rng.randrange(3, 7 * batches)
        closures.append({"resource": resource, "start": start, "end": start + rng.randint(2, 9)})
    movement = rng.choice(("no-wait", "route-lock", "blocking"))
    return yardcp.Instance(yard=yard, batches=listed, closures=closures, movement=movement, start="18:00")


class Undecided(Exception):
    """The batches are out of their ordered sequence, in a way for which the rules allow more than one outcome."""


@dataclass(eq=False)
class Wagons:
    """A batch in the true yard. `times` has its ordered time for entering each step, and `entered` the real ones."""

    batch: yardcp.Batch
    way: list = field(default_factory=list)
    times: list = field(default_factory=list)
    stands: set = field(default_factory=set)
    entered: list = field(default_factory=list)
    held: dict = field(default_factory=dict)
    work: int = 0
    finished: int | None = None

    @property
    def is_inside(self):
        return bool(self.entered) and self.finished is None


class TrueYard:
    def __init__(self, day):
        self.day, self.now = day, 0
        self.resources = {one.id: one for one in day.yard.resources}
        self.ways = {route.id: [step.resource for step in route.steps] for route in day.yard.routes}
        self.all = {batch.id: Wagons(batch) for batch in day.batches}
        self.left = []  # Each resource that was held, until when, and by which product.

    def issue(self, plan, origin=0):
        """From now on. A batch that is in the yard follows an order only if it has come that way."""
        orders = {one.id: (one.route, list(one.steps), True) for one in plan.past}
        for one in plan.batches:
            earlier = orders.get(one.id, (None, [None], None))[1][:-1]
            orders[one.id] = one.route, earlier + list(one.steps), False
        for name, wagons in self.all.items():
            route, steps, is_left_out = orders.get(name, (None, [], False))
            way, listed = self.ways.get(route), {step.resource: step.enter + origin for step in steps}
            is_a_route = way and list(listed) in (way[-len(listed) :], way[: len(listed)])
            # After a hand-over, a batch that is taken to have finished is in no plan, and keeps its last order.
            if not steps and not wagons.entered and (origin <= 0 or name in (plan.left_out or ())):
                wagons.times = [NEVER] * len(wagons.way)
            elif is_a_route and way[: len(wagons.entered)] == wagons.way[: len(wagons.entered)]:
                self.follow(wagons, way, listed, NEVER if is_left_out else -NEVER)
                wagons.stands = {stand.resource for stand in plan.stands if stand.batch == name}
                self.give_up_locks(wagons)

    def follow(self, wagons, way, listed, otherwise):
        """A move that the order takes for made already keeps its earlier time."""
        times = [listed.get(name, otherwise) for name in way]
        for place, time in enumerate(times):
            if time < self.now and way[: place + 1] == wagons.way[: place + 1]:
                times[place] = wagons.times[place]
        wagons.way, wagons.times = way, times

    def give_up_locks(self, wagons):
        place = len(wagons.entered)
        ahead = [name for name in wagons.held if name != LOCOMOTIVE and name not in wagons.way[:place]]
        for name in ahead:
            if wagons.way[place - 1] in wagons.stands or name not in wagons.way:
                del wagons.held[name]

    def wanted(self, wagons, place):
        """What it takes on entering that place."""
        names = [wagons.way[place]]
        if self.day.movement == "route-lock" and place:
            names += wagons.way[place + 1 : -1]
        names += [LOCOMOTIVE] * (place == 1 and bool(self.day.yard.locomotives))
        return [name for name in names if name not in wagons.held]

    def to_take(self, wagons):
        """Each resource that it has yet to take, with the ordered time of that."""
        found = {}
        for place in range(len(wagons.entered), len(wagons.way)):
            for name in self.wanted(wagons, place):
                found.setdefault(name, max(wagons.times[len(wagons.entered) : place + 1]))
        return {name: time for name, time in found.items() if time < NEVER}

    def is_closed(self, name, *, begun_before=False):
        spans = (one for one in self.day.closures if one.resource == name)
        return any(one.start + begun_before <= self.now < (one.end or NEVER) for one in spans)

    def has_room(self, wagons, name):
        gap = 0 if name == LOCOMOTIVE else self.resources[name].changeover
        busy = sum(name in other.held for other in self.all.values())
        busy += sum(
            until + gap * (product != wagons.batch.product) > self.now
            for one, until, product in self.left
            if one == name
        )
        return busy < (self.day.yard.locomotives if name == LOCOMOTIVE else 1)

    def can_move(self, wagons):
        place = len(wagons.entered)
        if wagons.finished is not None or wagons.work or not wagons.way or wagons.batch.arrival > self.now:
            return False
        if place and self.is_closed(wagons.way[place - 1], begun_before=True):
            return False
        if place == len(wagons.way):
            return True
        names, own = self.wanted(wagons, place), self.to_take(wagons)
        if wagons.times[place] > self.now or any(map(self.is_closed, [*names, wagons.way[place]])):
            return False
        if not all(self.has_room(wagons, name) for name in names):
            return False
        for other in (other for other in self.all.values() if other.is_inside and other is not wagons):
            theirs = self.to_take(other)
            if any(theirs.get(name, NEVER) < own[name] for name in names):
                return False
        return True

    def require_a_sequence(self):
        """No batch is ordered ahead of another for one resource, and is behind it for another."""
        inside = [(one, self.to_take(one)) for one in self.all.values() if one.is_inside]
        for one, own in inside:
            for other, theirs in inside:
                shared = own.keys() & theirs.keys() if one is not other else ()
                is_ahead = any(own[name] < theirs[name] or own[name] == theirs[name] < self.now for name in shared)
                is_behind = own.keys() & other.held.keys() or any(own[name] > theirs[name] for name in shared)
                if is_ahead and is_behind:
                    raise Undecided

    def move(self, wagons):
        place = len(wagons.entered)
        freed = wagons.way[place - 1 : place] if place else []
        if place < len(wagons.way):
            wagons.held |= dict.fromkeys(self.wanted(wagons, place))
            wagons.entered.append(self.now)
            name = wagons.way[place]
            wagons.work = wagons.batch.durations.get(name, self.resources[name].duration)
            freed += [LOCOMOTIVE] * (place + 1 == len(wagons.way) and LOCOMOTIVE in wagons.held)
        else:
            wagons.finished = self.now
        for name in freed:
            del wagons.held[name]
            clearance = self.day.yard.locomotive_return if name == LOCOMOTIVE else self.resources[name].clearance
            self.left.append((name, self.now + clearance, wagons.batch.product))

    def run_until(self, time):
        """Moves at that very time are still to be made."""
        while self.now < time:
            self.require_a_sequence()
            waiting = sorted(self.all.values(), key=lambda one: (not one.entered, self.ready(one), one.times[:1]))
            while mover := next(filter(self.can_move, waiting), None):
                self.move(mover)
                self.require_a_sequence()
            for wagons in self.all.values():
                if wagons.is_inside and wagons.work and not self.is_closed(wagons.way[len(wagons.entered) - 1]):
                    wagons.work -= 1
            self.now += 1

    def ready(self, wagons):
        return max([wagons.batch.arrival, *wagons.times[:1]])

    def history(self):
        """By batch, each step that it has entered and when, and last when it finished."""
        return {
            name: [*zip(one.way, one.entered, strict=False), *[("finished", one.finished)] * (one.finished is not None)]
            for name, one in self.all.items()
            if one.entered
        }

    def position_of(self, name):
        """As a true report would give it. None if it is outside the yard."""
        wagons = self.all[name]
        if wagons.finished is not None:
            return {"finished": wagons.finished}
        return {"at": wagons.way[len(wagons.entered) - 1], "since": wagons.entered[-1]} if wagons.entered else None


def history_in(plan, origin=0):
    """The same, as a plan gives it up to its `now`."""
    steps = {one.id: list(one.steps) for one in plan.past}
    ended = {one.batch for one in plan.positions if one.finished is not None} | {one.id for one in plan.batches}
    for one in plan.batches:
        *before, there = steps.get(one.id, one.steps[:1])
        steps[one.id] = [*before, there.replace(leave=one.steps[0].leave), *one.steps[1:]]
    events = {
        name: [*((step.resource, step.enter) for step in own), *[("finished", own[-1].leave)] * (name in ended)]
        for name, own in steps.items()
    }
    past = {name: [(what, time + origin) for what, time in own if time < plan.now] for name, own in events.items()}
    return {name: own for name, own in past.items() if own}
