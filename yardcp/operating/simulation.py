"""The yard follows whichever orders are in force, under today's facts.

Each batch moves at its ordered times, unless something bars it or a report has it otherwise.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import Literal, NamedTuple

from yardcp.model.instance import Instance, Owed
from yardcp.model.passage import Passages, duration_of
from yardcp.model.plan import Log, PlacedJob, Position
from yardcp.model.stay import FOR_GOOD, Closed, by_resource, fixed_closures
from yardcp.model.yard import Resource
from yardcp.operating.follower import Claim, Follower, Hindrance
from yardcp.operating.log import matched_jobs
from yardcp.operating.ordered_runs import Itinerary, place_of
from yardcp.operating.sequence import Walk
from yardcp.operating.timetable import Guess


@dataclass(frozen=True)
class Clash:
    """A move that a report forces into what `others` hold until too late; with no others, into a closure.

    `claims` pairs theirs with the time by which each had to end.
    """

    batch: str
    move: int
    resource: str | None
    time: int
    others: tuple[str | None, ...]
    claims: tuple[tuple[Claim, int], ...] = field(default=(), compare=False)


class Astray(NamedTuple):
    """A report of a batch at a place that is not on the route that its orders had it take."""

    report: Position


class Simulation:
    """One run through the log, under some guesses, to a little past `now`.

    `jobs` has the maintenance jobs that have begun, and `contradictions` the accepted clashes that came about.
    """

    def __init__(
        self,
        instance: Instance,
        log: Log,
        itineraries: Collection[Itinerary],
        guesses: Mapping[Guess, Clash],
        accepted: Collection[Clash],
    ) -> None:
        self.instance, self.guesses, self._accepted = instance, guesses, accepted
        self.owed = [Owed(resource=one.resource, until=one.until, product=one.product) for one in log.owed]
        self.contradictions: list[Clash] = []
        passages, closures = Passages(instance), fixed_closures(instance)
        self._resources, self._closed = passages.resources, dict(by_resource(closures))
        self.room: dict[str | None, int] = {name: one.capacity for name, one in self._resources.items()}
        self.room[None] = instance.yard.locomotives or FOR_GOOD

        def follower_of(itinerary: Itinerary) -> Follower:
            own = sorted((one for one in guesses if one.batch == itinerary.batch.id), key=lambda one: one.kind)
            return Follower(itinerary, passages, self._closed, own)

        begun = (one for one in itineraries if _may_enter_by(one, instance.now))
        self._horizon = instance.now + max((_time_to_look_ahead(one, self._resources) for one in begun), default=0)
        self.followers = {one.batch.id: follower_of(one) for one in itineraries if _may_enter_by(one, self._horizon)}

        self._begins = -FOR_GOOD if log.settled is None else log.settled
        self._reports: dict[int, list[tuple[Follower, Position]]] = defaultdict(list)
        self._receivers: dict[int, list[Follower]] = defaultdict(list)
        for follower in self.followers.values():
            for report in follower.itinerary.reports[follower.itinerary.taken_up :]:
                self._reports[max(report.now, self._begins)].append((follower, report))
            for run in follower.itinerary.runs[1:]:
                self._receivers[run.issued].append(follower)
        self._issues = sorted({*log.issues, *self._receivers}, reverse=True)
        self._job_orders = _orders_for_jobs(instance, log)
        self._waiting_jobs = self._job_orders.pop(-FOR_GOOD)
        self.jobs: dict[int, PlacedJob] = {}

        self._outside = sorted(self.followers.values(), key=_place_in_queue, reverse=True)
        self._queuing: list[Follower] = []
        self._inside: list[Follower] = []
        self._holders: dict[str | None, list[Claim]] = defaultdict(list)
        self._waiting: dict[str | None, list[Claim]] = defaultdict(list)
        self._is_reordered = False
        for owed in log.owed:
            start = -FOR_GOOD if owed.since is None else owed.since
            self._holders[owed.resource].append(Claim(None, owed.resource, owed.product, start=start, left=owed.until))
        self._alarms = [self._begins, *self._issues, *self._reports, *(closed.end for closed in closures)]
        for index, start in (
            pair for orders in (self._waiting_jobs, *self._job_orders.values()) for pair in orders.items()
        ):
            self._alarms += [start, self._last_start(index) + 1]
        heapify(self._alarms)

    def run(self) -> Clash | Astray | None:
        """It stops at the first report that it cannot meet, unless that clash has been accepted."""
        time = self._begins - 1
        while (time := self._next_time(time)) <= self._horizon:
            for follower, report in self._reports.get(time, ()):
                if place_of(report, follower.run.route) is None:
                    return Astray(report)
            while self._issues and self._issues[-1] <= time:
                self._issue(self._issues.pop())
            while self._outside and self._outside[-1].ready <= time:
                self._queuing.append(self._outside.pop())
            forced = self._move_as_reported(time)
            while self._move_inside(time) or self._let_one_in(time):
                pass
            self._start_jobs(time)
            for clash in self._clashes(forced, time):
                if clash not in self._accepted:
                    return clash
                self.contradictions.append(clash)
        return None

    def _next_time(self, after: int) -> int:
        while self._alarms and self._alarms[0] <= after:
            heappop(self._alarms)
        times = self._alarms[:1]
        for follower in (*self._inside, *self._queuing, *self._outside[-1:]):
            times += (follower.ready, follower.times.must_move_by[follower.next])
        return min((time for time in times if time > after), default=FOR_GOOD)

    def _issue(self, time: int) -> None:
        """New orders bring their own sequence, which is sound if every batch is where they took it to be."""
        for follower in self._receivers.get(time, ()):
            locks = [claim for claim in follower.claims if claim.takes < follower.next and claim.place > follower.place]
            follower.receive_next_order()
            for claim in locks:
                if claim not in follower.claims and claim in self._holders[claim.resource]:  # It has been given up.
                    self._holders[claim.resource].remove(claim)
        self._outside = sorted([*self._outside, *self._queuing], key=_place_in_queue, reverse=True)
        self._queuing, self._waiting = [], defaultdict(list)
        for follower in self._inside:
            for claim in (claim for claim in follower.claims if claim.takes >= follower.next):
                claim.turn = claim.ordered
                self._waiting[claim.resource].append(claim)
        self._is_reordered = not all(follower.is_where_ordered(time) for follower in self._inside)
        if self._is_reordered:
            self._keep_to(Walk(self._inside, self.room))
        if time in self._job_orders:
            self._waiting_jobs = {job: start for job, start in self._job_orders[time].items() if job not in self.jobs}

    def _move_as_reported(self, time: int) -> list[tuple[Follower, int, Closed | None]]:
        forced = []
        for follower in [*self._inside, *self._queuing]:
            while follower.next <= follower.moves.last and follower.times.must_move_by[follower.next] <= time:
                is_taken_up = follower.itinerary.taken_up and not follower.real
                forced.append((follower, follower.next, None if is_taken_up else self._closure_against(follower, time)))
                self._is_reordered |= any(self._ahead_of(claim) for claim in follower.taking[follower.next])
                self._move(follower, time)
        if forced and self._is_reordered:
            self._keep_to(Walk(self._inside, self.room))
        for follower, report in self._reports.get(time, ()):
            if follower in self._inside:
                follower.heed(report)
        return forced

    def _move_inside(self, time: int) -> bool:
        """Move all that can move together, since each may need the place that another leaves."""
        ready = [follower for follower in self._inside if follower.ready <= time]
        if not ready:
            return False
        movers, hindrances = set(ready), dict[Follower, Hindrance]()
        while barred := {one: why for one in ready if one in movers and (why := self._hindrance(one, time, movers))}:
            movers -= barred.keys()
            hindrances |= barred
        for follower in ready:
            if follower in movers:
                self._move(follower, time)
            else:
                follower.hindrances[follower.next].append((time, hindrances[follower]))
        return bool(movers)

    def _let_one_in(self, time: int) -> bool:
        for follower in self._queuing:
            why = self._hindrance(follower, time, (), in_turn=False) or self._hindrance_to_entering(follower, time)
            if why is None:
                self._move(follower, time)
                return True
            follower.hindrances[follower.next].append((time, why))
        return False

    def _hindrance_to_entering(self, follower: Follower, time: int) -> Hindrance | None:
        """One that has not entered has no place in any sequence. It gets one that lets every batch out."""
        self._is_reordered |= time > follower.times.ordered[follower.next]
        if not self._is_reordered:
            return self._hindrance(follower, time, ())
        walk = Walk([*self._inside, follower], self.room)
        if walk.stuck and set(walk.stuck) != set(Walk(self._inside, self.room).stuck):
            other = next((other.id for other in walk.stuck if other is not follower), None)
            return Hindrance("batch", follower.passages[follower.first_place].resource.id, other)
        for claim in follower.taking[follower.next]:
            first = next(other for other in walk.turns if other.resource == claim.resource)
            if first.follower is not follower and first.ordered != claim.ordered:
                return Hindrance("batch", claim.resource, first.batch)
        self._keep_to(walk)
        return None

    def _keep_to(self, walk: Walk) -> None:
        for turn, claim in enumerate(walk.turns):
            claim.turn = turn

    def _move(self, follower: Follower, time: int) -> None:
        if not follower.real:
            self._queuing.remove(follower)
            self._inside.append(follower)
            for claim in follower.claims:
                self._waiting[claim.resource].append(claim)
        for claim in follower.taking[follower.next]:
            self._waiting[claim.resource].remove(claim)
            gap = self._changeover(claim.resource)
            self._holders[claim.resource] = [one for one in self._holders[claim.resource] if one.end + gap > time]
            self._holders[claim.resource].append(claim)
        follower.move(time)
        if follower.next > follower.moves.last:
            self._inside.remove(follower)
            self._is_reordered &= bool(self._inside)

    def _changeover(self, resource: str | None) -> int:
        return 0 if resource is None else self._resources[resource].changeover

    def _hindrance(
        self, follower: Follower, time: int, movers: Collection[Follower], *, in_turn: bool = True
    ) -> Hindrance | None:
        if closed := self._closure_against(follower, time):
            return Hindrance("closure", closed.resource)
        for claim in follower.taking[follower.next]:
            for index, start in self._jobs_due(time):
                if self.instance.closures[index].resource == claim.resource and start <= claim.ordered:
                    return Hindrance("closure", claim.resource)
            cause: Literal["batch", "locomotive"] = "batch" if claim.resource else "locomotive"
            ahead = self._ahead_of(claim) if in_turn else []
            alongside = [
                one for one in ahead if one.follower and one.follower in movers and one.takes == one.follower.next
            ]
            for other in ahead:
                if other not in alongside and other.turn < claim.turn:
                    return Hindrance(cause, claim.resource, other.batch)
            if in_the_way := self._in_the_way(claim, time, movers, alongside):
                other, needed = in_the_way[0]
                heappush(self._alarms, min(one.end + time - needed for one, needed in in_the_way))
                is_changeover = needed < time and other.end <= time
                return Hindrance("changeover" if is_changeover else cause, claim.resource, other.batch)
        return self._head_on(follower, movers)

    def _ahead_of(self, claim: Claim) -> list[Claim]:
        """The claims that batches in the yard are to take first. Of equals, the batch that entered first is ahead."""
        ahead, is_before = [], True
        for other in self._waiting[claim.resource]:
            is_before &= other is not claim
            if other.ordered < FOR_GOOD and (other.turn < claim.turn or (other.turn == claim.turn and is_before)):
                ahead.append(other)
        return ahead

    def _in_the_way(
        self, claim: Claim, time: int, movers: Collection[Follower] = (), alongside: Iterable[Claim] = ()
    ) -> list[tuple[Claim, int]]:
        """The claims that leave it no room, each with the time by which it would have had to end."""
        found = [(other, time) for other in alongside]
        for other in self._holders[claim.resource]:
            end, mover = other.end, other.follower
            if mover and mover in movers and other.frees == mover.next and not other.by_tail:
                end = time + other.clearance
            differs = None not in (claim.product, other.product) and claim.product != other.product
            needed = time - self._changeover(claim.resource) * differs
            if other is not claim and other.start <= time and end > needed:
                found.append((other, needed))
        return found if len(found) >= self.room[claim.resource] else []

    def _closure_against(self, follower: Follower, time: int) -> Closed | None:
        move, place = follower.next, follower.moves.entered_by(follower.next)
        wanted = [claim.resource or "" for claim in follower.taking[move]]
        wanted += [] if place is None else follower.passages[place].holds
        for name in wanted:
            for closed in self._closed.get(name, ()):
                is_entered = place is not None and name == follower.passages[place].resource.id
                if closed.start <= time < closed.end and (closed.kind != "pause" or is_entered):
                    return closed
        is_leaving = follower.moves.left_by(move) is not None and not follower.is_pulled_off
        for name in follower.under(time) if is_leaving else ():
            for closed in self._closed.get(name, ()):
                if closed.start < time < closed.end and closed.kind == "closure":
                    return closed
        return None

    def _head_on(self, follower: Follower, movers: Collection[Follower]) -> Hindrance | None:
        if self.instance.allow_swaps or self.instance.movement == "free" or (way := _way(follower)) is None:
            return None
        other = next((other for other in movers if _way(other) == way[::-1]), None)
        return Hindrance("batch", way[1], other.id) if other else None

    def _last_start(self, index: int) -> int:
        job = self.instance.closures[index]
        return (job.end or 0) - (job.duration or 0)

    def _jobs_due(self, time: int) -> list[tuple[int, int]]:
        return [(job, start) for job, start in self._waiting_jobs.items() if start <= time <= self._last_start(job)]

    def _start_jobs(self, time: int) -> None:
        for index, start in self._jobs_due(time):
            job = self.instance.closures[index]
            end = time + (job.duration or 0)
            ends = [claim.end for claim in self._holders[job.resource] if claim.start <= time < claim.end]
            is_awaited = any(claim.ordered < start for claim in self._waiting[job.resource])
            is_reported = any(
                claim.resource == job.resource and claim.takes >= one.next and one.times.must_move_by[claim.takes] < end
                for one in self.followers.values()
                for claim in one.claims
            )
            if ends:
                heappush(self._alarms, max(ends))
            elif not (is_awaited or is_reported):
                del self._waiting_jobs[index]
                self.jobs[index] = PlacedJob(resource=job.resource, start=time, end=end)
                begun = Closed(index, job.resource, time, end, "job")
                self._closed[job.resource] = [*self._closed.get(job.resource, ()), begun]
                heappush(self._alarms, end)

    def _clashes(self, forced: list[tuple[Follower, int, Closed | None]], time: int) -> Iterator[Clash]:
        for follower, move, closed in forced:
            if closed:
                yield Clash(follower.id, move, closed.resource, time, ())
            for claim in follower.taking[move]:
                if claim.end > time and (claims := self._in_the_way(claim, time)):
                    others = tuple(other.batch for other, _needed in claims)
                    yield Clash(follower.id, move, claim.resource, time, others, tuple(claims))


def _may_enter_by(itinerary: Itinerary, time: int) -> bool:
    return bool(itinerary.reports) or any(run.steps and run.steps[0].enter <= time for run in itinerary.runs)


def _time_to_look_ahead(itinerary: Itinerary, resources: Mapping[str, Resource]) -> int:
    """Enough to tell whether a batch that is moving at `now` will be barred before its next halt."""
    approaches = {run.route.id: run.route.steps[:-1] for run in itinerary.runs}.values()
    longest = max(sum(duration_of(itinerary.batch, one, resources[one.resource]) for one in way) for way in approaches)
    return longest + max((report.remaining or 0 for report in itinerary.reports), default=0)


def _place_in_queue(follower: Follower) -> tuple[int, int, str]:
    return follower.ready, follower.times.ordered[follower.moves.first], follower.id


def _way(follower: Follower) -> tuple[str, str] | None:
    """Its next move, if that is between two resources that take one batch."""
    if not follower.moves.first < follower.next < follower.moves.last:
        return None
    source, target = follower.passages[follower.next - 1].resource, follower.passages[follower.next].resource
    return (source.id, target.id) if source.capacity == target.capacity == 1 else None


def _orders_for_jobs(instance: Instance, log: Log) -> dict[int, dict[int, int]]:
    """From each time on, the ordered starts by closure index. A job's first order holds from the beginning."""
    issued = defaultdict(list)
    for job in log.jobs:
        issued[job.issued].append(job)
    orders: dict[int, dict[int, int]] = {-FOR_GOOD: {}}
    known: set[int] = set()
    for time in log.issues if issued else ():
        before, starts = orders[max(orders)], {}
        for index, job in matched_jobs(instance.closures, issued[time]).items():
            start = before.get(index, job.start) if job.start < time else job.start
            if start >= instance.closures[index].start:
                starts[index] = start
        for earlier in orders.values():
            earlier |= {index: start for index, start in starts.items() if index not in known}
        orders[time], known = starts, known | starts.keys()
    return orders
