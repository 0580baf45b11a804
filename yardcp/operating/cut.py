"""One train at `now`: the moves that it has made, where that leaves it, and what it owes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from yardcp.checker.visits import Held, Visit
from yardcp.model.instance import Batch, MovingBatch, Owed, PastStep
from yardcp.model.passage import Passages
from yardcp.model.stay import FOR_GOOD
from yardcp.model.yard import Route
from yardcp.operating.trains import Bar, Hold, Train, stops_before
from yardcp.planning.records import facts_of

NOWHERE: dict[str, Any] = dict.fromkeys(("at", "since", "remaining", "done", "finished")) | {
    "past": (),
    "pulled_off": False,
}


def cuts_at(trains: Iterable[Train], now: int) -> "dict[str, Cut]":
    """A move at `now` itself is still open to a new plan, unless it cannot wait, or another that cannot needs it."""
    made = {train: train.first + sum(time < now for time in train.real.values()) for train in trains}
    at_now = [(train, move) for train in made for move, time in train.real.items() if time == now]
    pressing = [(train, move) for train, move in at_now if _cannot_wait(train, move, now)]
    while pressing:
        train, move = pressing.pop()
        taken = {hold.resource for number in range(made[train], move + 1) for hold in train.taking[number]}
        made[train] = max(made[train], move + 1)
        pressing += [
            (other, number)
            for other, number in at_now
            if number >= made[other] and any(hold.frees == number and hold.resource in taken for hold in other.holds)
        ]
    return {train.id: Cut(train, count, now) for train, count in made.items()}


def _cannot_wait(train: Train, move: int, now: int) -> bool:
    place = train.left_by(move)
    if train.due[move] == now or move == train.last or place is None:
        return train.due[move] == now or move == train.last
    under = (hold.resource or "" for hold in train.holds if hold.place <= place and hold.left >= now)
    is_closing = any(one.start == now and one.kind == "closure" for name in under for one in train.closed.get(name, ()))
    return is_closing or train.instance.movement == "free"


@dataclass(frozen=True)
class Cut:
    """`next` is its first move that has not been made."""

    train: Train
    next: int
    now: int

    @property
    def has_entered(self) -> bool:
        return self.next > self.train.first

    @property
    def has_finished(self) -> bool:
        return self.next > self.train.last

    @property
    def place(self) -> int:
        """Of the last step that it entered."""
        return min((self.next - 1) // self.train.stride, len(self.train.passages) - 1)

    @property
    def has_departed(self) -> bool:
        return self.next > 1

    def _left(self, hold: Hold) -> int | None:
        # A tail that would leave with the batch has gone already if the batch was taken up with its work done.
        is_freed = hold.frees < self.next or (hold.frees == self.train.last and not hold.by_tail)
        return hold.left if is_freed and hold.left <= self.now else None

    def _time_of(self, move: int) -> int | None:
        return self.train.real[move] if self.train.first <= move < self.next else None

    def batch(self) -> Batch:
        """As it stands, free to halt there."""
        train, given = self.train, self.train.batch
        if not self.has_entered:
            return given.replace(**NOWHERE)
        if not (train.course.steps or given.past):  # Its route is only a guess.
            return given.replace(**NOWHERE | facts_of(train.course.reports[-1]))
        if self.has_finished:
            return given.replace(**NOWHERE | {"finished": train.real[train.last]})
        stay, past = train.stays[self.place], self._past()
        left = stay.done - self.now - sum(max(0, stop.end - max(stop.start, self.now)) for stop in stay.stops)
        since = self.now if past[-1].enter is None else past[-1].enter
        done = past[-1].leave
        if left <= 0 and train.instance.movement != "free":
            done = max(since, min(stay.done, self.now))
        facts = {
            "at": past[-1].resource,
            "since": since,
            "remaining": 1 if done is not None else max(1, left),
            "done": done,
        }
        facts |= {"past": past, "routes": self._routes(given, self.place + 1)}
        return given.replace(**NOWHERE | facts)

    def _past(self) -> tuple[PastStep, ...]:
        train, course, steps = self.train, self.train.course, []
        known = {step.resource: step for step in train.batch.past}
        clears = {hold.place: self._left(hold) for hold in train.holds}
        for place, passage in enumerate(train.passages[: self.place + 1]):
            name = passage.resource.id
            before = known.get(name, PastStep(resource=name))
            enter, leave, clear = (
                self._time_of(train.entering(place)),
                self._time_of(train.leaving(place)),
                before.clear,
            )
            if place < course.first:
                enter, leave = before.enter, before.leave
            elif place == course.first and course.taken_up:
                report = course.reports[0]
                enter = next(time for time in (report.since, before.enter, report.now) if time is not None)
                leave = report.done if leave is not None and report.done is not None and train.stride == 2 else leave
            if passage.tail and clear is None:
                clear = clears.get(place)
            steps.append(PastStep(resource=name, enter=enter, leave=leave, clear=clear))
        return tuple(steps)

    def _routes(self, batch: Batch, count: int, locks: list[str] | None = None) -> tuple[str, ...] | None:
        """The batch's own list, unless its past would then allow a route that differs in the first `count` steps."""
        instance, own, there = self.train.instance, self.train.course.route, self.train.passages[self.place].resource.id
        came, ends_here = [step.resource for step in own.steps[: self.place + 1]], len(own.steps) == self.place + 1
        allowed, alike = None if batch.routes is None else set(batch.routes), []
        is_narrower = False
        for route in instance.yard.all_routes():
            if len(route.steps) <= self.place or route.steps[self.place].resource != there:
                continue
            if [step.resource for step in route.steps[: self.place + 1]] != came or (
                allowed is not None and route.id not in allowed
            ):
                continue
            if (
                route.steps[:count] == own.steps[:count]
                and ends_here == (len(route.steps) == len(came))
                and (locks is None or locks == self._locked_on(route))
            ):
                alike.append(route.id)
            else:
                is_narrower = True
        return tuple(alike) if is_narrower else batch.routes

    def _locked_on(self, route: Route) -> list[str]:
        locked: list[str] = []
        for passage in Passages(self.train.instance).of(self.train.batch, route)[self.place + 1 :]:
            locked += passage.holds if passage.resource.kind == "track" else ()
            if passage.may_halt:
                break
        return locked

    @property
    def is_between_halts(self) -> bool:
        """Whether it is on a step where standing would be an exception."""
        if not self.train.first < self.next < self.train.last or self.train.left_by(self.next) is None:
            return False
        return (
            self.place == 0 if self.train.instance.movement == "free" else not self.train.passages[self.place].may_halt
        )

    def moving(self, standing: Batch) -> Batch | None:
        """If it has not been let stand, and nothing will bar it before it may halt anyway."""
        train, place = self.train, self.place
        if not self.is_between_halts or train.stood_on(place):
            return None
        while place in train.stays and all(
            stop.kind == "pause" or stop.end <= self.now for stop in train.stays[place].stops
        ):
            if place == len(train.passages) - 1 or train.passages[place].may_halt:
                break
            if train.real.get(train.leaving(place)) != max(self.now, train.stays[place].done):
                return None
            if train.instance.movement == "free":
                break
            place += 1
        else:
            return None
        routes = standing.routes
        if train.instance.movement == "route-lock":
            locked = max(hold.place for hold in train.holds if hold.takes < self.next)
            routes = self._routes(standing, locked + 1, self._locked_on(train.course.route))
        return MovingBatch.model_construct(standing.model_fields_set, **dict(standing) | {"routes": routes})

    def owed(self, changeovers: Mapping[str | None, int]) -> Iterator[Owed]:
        for hold in self.train.holds:
            if hold.takes < self.next and self._left(hold) is not None:
                changeover = changeovers.get(hold.resource, 0) if hold.product else 0
                if hold.end + changeover > self.now:
                    yield Owed(resource=hold.resource, until=hold.end, product=hold.product if changeover else None)

    def still_held(self) -> list[str | None]:
        """What it is on, and its locomotive."""
        holds = (hold for hold in self.train.holds if hold.takes < self.next and hold.place <= self.place)
        return [hold.resource for hold in holds if self._left(hold) is None]

    def held(self) -> Iterator[tuple[str | None, Held]]:
        """Up to `now`."""
        for hold in self.train.holds:
            if hold.takes < self.next and hold.start < min(hold.end, self.now):
                yield hold.resource, Held(hold.start, min(hold.end, self.now), self.train.id, hold.product)

    @cached_property
    def visits(self) -> tuple[Visit, ...]:
        """Up to `now`, at which any that has not ended is cut off."""
        train, visits = self.train, []
        holds = {hold.place: hold for hold in train.holds}
        for place in range(train.course.first, self.place + 1) if self.has_entered else ():
            passage, stay, hold = train.passages[place], train.stays[place], holds[place]
            enter, left = train.real[train.entering(place)], self._time_of(train.leaving(place))
            leave = self.now if left is None else left
            done = leave if place == len(train.passages) - 1 else min(stay.done, leave)
            stops = stops_before(stay.stops, done)
            work = done - enter - sum(stop.end - stop.start for stop in stops)
            until = self.now if self._left(hold) is None else hold.end
            visits.append(
                Visit(passage.resource, enter, leave, work, stops, done, True, passage.holds, hold.start, until)
            )
        return tuple(visits)

    @cached_property
    def lapse(self) -> tuple[int, Bar] | None:
        """Its first move before `now` that was not as ordered, and why."""
        train = self.train
        for move, written in train.written.items():
            real = self._time_of(move)
            if real != written and (written < self.now or real is not None):
                return move, self._bar(move, written, FOR_GOOD if real is None else real)
        return None

    def _bar(self, move: int, written: int, real: int) -> Bar:
        train, place = self.train, self.train.left_by(move)
        if move == train.first and train.batch.arrival > written:
            return Bar("arrival")
        is_reported = any(time < FOR_GOOD for time in train.reported_due[move:]) or train.floor[move] > written
        if move in train.bars and real > written:
            return train.bars[move]
        if place is None or (is_reported and (real < written or train.floor[move] > written)):
            return Bar("report")
        stay = train.stays.get(place)
        for stop in stay.stops if stay and real > written else ():
            if stop.kind == "closure":
                return Bar("closure", stop.resource)
        return Bar("work", train.passages[place].resource.id)
