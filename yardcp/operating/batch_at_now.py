"""One batch at a moment of the simulation: the moves that it has made, where that leaves it, and what it holds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from yardcp.checker.visits import Held, Visit
from yardcp.model.instance import Batch, MovingBatch, PastStep
from yardcp.model.passage import Passages
from yardcp.model.positions import placed
from yardcp.model.yard import Route
from yardcp.operating.follower import Claim, Follower, stops_before, work_after


def batches_at(followers: Iterable[Follower], now: int) -> "dict[str, BatchAtNow]":
    """A move at `now` itself is still open to a new plan, unless it cannot wait, or another that cannot needs it."""
    made = {one: one.moves.first + sum(time < now for time in one.real.values()) for one in followers}
    at_now = [(follower, move) for follower in made for move, time in follower.real.items() if time == now]
    pressing = [(follower, move) for follower, move in at_now if _cannot_wait(follower, move, now)]
    while pressing:
        follower, move = pressing.pop()
        taken = {claim.resource for number in range(made[follower], move + 1) for claim in follower.taking[number]}
        made[follower] = max(made[follower], move + 1)
        pressing += [
            (other, number)
            for other, number in at_now
            if number >= made[other] and any(one.frees == number and one.resource in taken for one in other.claims)
        ]
    return {follower.id: BatchAtNow(follower, count, now) for follower, count in made.items()}


def _cannot_wait(follower: Follower, move: int, now: int) -> bool:
    if follower.times.must_move_by[move] == now or move == follower.moves.last:
        return True
    if (place := follower.moves.left_by(move)) is None:
        return False
    under = (claim.resource or "" for claim in follower.claims if claim.place <= place and claim.left >= now)
    closures = (closed for name in under for closed in follower.closed.get(name, ()) if closed.kind == "closure")
    return follower.instance.movement == "free" or any(closed.start == now for closed in closures)


@dataclass(frozen=True)
class BatchAtNow:
    """A follower, seen at `now`. `next` is its first move that has not been made by then."""

    follower: Follower
    next: int
    now: int

    @property
    def has_entered(self) -> bool:
        return self.next > self.follower.moves.first

    @property
    def has_departed(self) -> bool:
        return self.next > 1

    @property
    def has_finished(self) -> bool:
        return self.next > self.follower.moves.last

    @property
    def place(self) -> int:
        """That of the last step that it has entered."""
        return self.follower.moves.place_before(self.next)

    @property
    def is_route_known(self) -> bool:
        """It is only a guess for a batch that was reported somewhere, and has had no orders."""
        return bool(self.follower.itinerary.runs[0].steps or self.follower.batch.past)

    def time_of(self, move: int) -> int | None:
        return self.follower.real[move] if self.follower.moves.first <= move < self.next else None

    def when_left(self, claim: Claim) -> int | None:
        # A tail that would leave with the batch has gone already if the batch was taken up with its work done.
        is_freed = claim.frees < self.next or (claim.frees == self.follower.moves.last and not claim.by_tail)
        return claim.left if is_freed and claim.left <= self.now else None

    @property
    def claims(self) -> list[Claim]:
        """Those that it has taken."""
        return [claim for claim in self.follower.claims if claim.takes < self.next]

    def standing(self, given: Batch) -> Batch:
        """The batch with its position, and free to halt there."""
        follower = self.follower
        if not self.has_entered:
            return placed(given)
        if self.has_finished:
            return placed(given, finished=follower.real[follower.moves.last])
        if not self.is_route_known:
            return placed(given, follower.itinerary.reports[0])
        stay, past = follower.stays[self.place], self.past
        left, since, done = work_after(stay, self.now), past[-1].enter, past[-1].leave
        since = self.now if since is None else since
        if left <= 0 and follower.instance.movement != "free":
            done = max(since, min(stay.done, self.now))
        facts: dict[str, Any] = {"at": past[-1].resource, "since": since, "done": done, "past": past}
        facts |= {"remaining": 1 if done is not None else max(1, left), "routes": self._routes(given, self.place + 1)}
        facts["pulled_off"] = any(one.pulled_off and one.now <= self.now for one in follower.itinerary.reports)
        if self.place == len(follower.passages) - 1:  # Whatever its limits say, it can only finish where it is.
            facts |= {"dumpers": None} if given.dumpers is not None and facts["at"] not in given.dumpers else {}
            if given.routes is not None and follower.run.route.id not in given.routes:
                facts["routes"] = (follower.run.route.id,)
        return placed(given, **facts)

    @cached_property
    def past(self) -> tuple[PastStep, ...]:
        """The steps that it has entered, with as many of their times as are known."""
        follower, moves, steps = self.follower, self.follower.moves, []
        known = {step.resource: step for step in follower.batch.past}
        clears = {claim.place: self.when_left(claim) for claim in follower.claims}
        for place, passage in enumerate(follower.passages[: self.place + 1]):
            before = known.get(passage.resource.id) or PastStep(resource=passage.resource.id)
            enter, leave = self.time_of(moves.entering(place)), self.time_of(moves.leaving(place))
            if place < follower.first_place:
                enter, leave = before.enter, before.leave
            elif place == follower.first_place and follower.itinerary.taken_up:
                report = follower.itinerary.reports[0]
                enter = next(time for time in (report.since, before.enter, report.now) if time is not None)
                leave = report.done if leave is not None and report.done is not None and moves.stride == 2 else leave
            clear = clears.get(place) if passage.tail and before.clear is None else before.clear
            steps.append(PastStep(resource=passage.resource.id, enter=enter, leave=leave, clear=clear))
        return tuple(steps)

    def _routes(self, batch: Batch, count: int, locks: list[str] | None = None) -> tuple[str, ...] | None:
        """The batch's own list, unless its past would then allow a route that differs in the first `count` steps."""
        own, there = self.follower.run.route, self.follower.passages[self.place].resource.id
        came, ends_here = [step.resource for step in own.steps[: self.place + 1]], len(own.steps) == self.place + 1
        allowed, alike = None if batch.routes is None else set(batch.routes), []
        is_narrower = False
        for route in self.follower.instance.yard.all_routes():
            if len(route.steps) <= self.place or route.steps[self.place].resource != there:
                continue
            is_allowed = allowed is None or route.id in allowed
            if not is_allowed or [step.resource for step in route.steps[: self.place + 1]] != came:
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
        for passage in Passages(self.follower.instance).of(self.follower.batch, route)[self.place + 1 :]:
            locked += passage.holds if passage.resource.kind == "track" else ()
            if passage.may_halt:
                break
        return locked

    @property
    def is_between_halts(self) -> bool:
        """Whether it is on a step where standing would be an exception."""
        follower, moves = self.follower, self.follower.moves
        if not moves.first < self.next < moves.last or moves.left_by(self.next) is None:
            return False
        return self.place == 0 if follower.instance.movement == "free" else not follower.passages[self.place].may_halt

    def moving(self, standing: Batch) -> Batch | None:
        """The batch as one that may not halt where it is, if it has not been let stand and nothing will bar it."""
        follower = self.follower
        if not self.is_between_halts or follower.was_let_stand(self.place) or not self._reaches_its_next_halt():
            return None
        routes = standing.routes
        if follower.instance.movement == "route-lock":
            locked = max(claim.place for claim in self.claims)
            routes = self._routes(standing, locked + 1, self._locked_on(follower.run.route))
        return MovingBatch.model_construct(standing.model_fields_set, **dict(standing) | {"routes": routes})

    def _reaches_its_next_halt(self) -> bool:
        follower = self.follower
        for place in range(self.place, len(follower.passages)):
            stay = follower.stays.get(place)
            if stay is None or any(stop.kind != "pause" and stop.end > self.now for stop in stay.stops):
                return False
            if place == len(follower.passages) - 1 or follower.passages[place].may_halt:
                break
            if follower.real.get(follower.moves.leaving(place)) != max(self.now, stay.done):
                return False
            if follower.instance.movement == "free":
                break
        return True

    def still_held(self) -> list[str | None]:
        """What it is on, and its locomotive."""
        return [claim.resource for claim in self.claims if claim.place <= self.place and self.when_left(claim) is None]

    def held(self) -> Iterator[tuple[str | None, Held]]:
        """Its holds up to `now`, each with its resource."""
        for claim in self.claims:
            if claim.start < min(claim.end, self.now):
                yield claim.resource, Held(claim.start, min(claim.end, self.now), self.follower.id, claim.product)

    @cached_property
    def visits(self) -> tuple[Visit, ...]:
        """Its steps up to `now`, at which any that has not ended is cut off."""
        follower, visits = self.follower, []
        claims = {claim.place: claim for claim in follower.claims}
        for place in range(follower.first_place, self.place + 1) if self.has_entered else ():
            passage, stay, claim = follower.passages[place], follower.stays[place], claims[place]
            enter, left = follower.real[follower.moves.entering(place)], self.time_of(follower.moves.leaving(place))
            leave = self.now if left is None else left
            done = leave if place == len(follower.passages) - 1 else min(stay.done, leave)
            stops = stops_before(stay.stops, done)
            work = done - enter - sum(stop.end - stop.start for stop in stops)
            until = self.now if self.when_left(claim) is None else claim.end
            visits.append(
                Visit(passage.resource, enter, leave, work, stops, done, True, passage.holds, claim.start, until)
            )
        return tuple(visits)
