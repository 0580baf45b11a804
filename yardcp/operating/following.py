"""The yard follows its orders under today's facts: each batch moves at its ordered times, unless something bars it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import Literal

from yardcp.model.instance import Instance, Owed
from yardcp.model.passage import Passages
from yardcp.model.plan import PlacedJob, Position
from yardcp.model.stay import FOR_GOOD, Closed, by_resource, fixed_closures
from yardcp.operating.courses import Course
from yardcp.operating.sequence import Walk
from yardcp.operating.trains import Bar, Guess, Hold, Train


@dataclass(frozen=True)
class Clash:
    """A move that a report forces into what `others` hold until too late; with no others, into a closure.

    `holds` pairs theirs with the time by which each had to end.
    """

    batch: str
    move: int
    resource: str | None
    time: int
    others: tuple[str | None, ...]
    holds: tuple[tuple[Hold, int], ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Script:
    """All that is followed. Each thing that is `owed` counts from the time beside it."""

    instance: Instance
    courses: Sequence[Course]
    jobs: Mapping[int, PlacedJob]
    owed: Sequence[tuple[Owed, int]]


def followed(script: Script) -> "Following":
    """To a little past `now`. A batch that is where a report puts another went on early, or else came after it."""
    guesses: dict[Guess, Clash] = {}
    unhurried: set[Clash] = set()
    accepted: list[Clash] = []
    while True:
        following = Following(script, guesses, accepted)
        clash = following.run()
        if clash is None:
            return following
        origin = following.origin_of(clash)
        early = [hold.train.hurried(hold, time) for hold, time in clash.holds if hold.train and origin not in unhurried]
        guess = next((one for one in early if one and one not in guesses), None)
        if guess is None:
            guess = next((one for one in _held_back(origin) if one not in guesses), None)
            unhurried |= {origin, *(cause for one, cause in guesses.items() if guess and one.batch == guess.batch)}
            guesses = {one: cause for one, cause in guesses.items() if cause not in unhurried or one.kind == "after"}
        if guess is None:
            accepted += dict.fromkeys((origin, clash))
        else:
            guesses[guess] = origin


def _held_back(clash: Clash) -> Iterator[Guess]:
    for hold, _time in reversed(clash.holds):
        if hold.train and hold.train.reported_due[hold.takes] > clash.time:
            yield Guess(hold.train.id, "after", hold.takes, clash.time)


class Following:
    """`jobs` has those that have begun, and `contradictions` the clashes that nothing could explain."""

    def __init__(self, script: Script, guesses: Mapping[Guess, Clash], accepted: Collection[Clash]) -> None:
        instance = self.instance = script.instance
        self.guesses, self.contradictions = guesses, list[Clash]()
        self._accepted, passages = accepted, Passages(instance)
        self._resources = passages.resources
        self.room: dict[str | None, int] = {name: one.capacity for name, one in self._resources.items()}
        self.room[None] = instance.yard.locomotives or FOR_GOOD
        closures = fixed_closures(instance)
        self._closed = dict(by_resource(closures))
        self.trains = {
            course.batch.id: Train(instance, course, passages.of(course.batch, course.route), self._closed)
            for course in script.courses
        }
        for guess in sorted(guesses, key=lambda guess: guess.kind):
            self.trains[guess.batch].assume(guess)
        self._reports: dict[int, list[tuple[Train, Position]]] = defaultdict(list)
        for train in self.trains.values():
            train.lay_out_holds()
            for report in train.course.reports[train.course.taken_up :]:
                self._reports[report.now].append((train, report))
        self._outside = sorted(self.trains.values(), key=lambda train: train.ready, reverse=True)
        self._queuing: list[Train] = []
        self._inside: list[Train] = []
        self._holders: dict[str | None, list[Hold]] = defaultdict(list)
        self._waiting: dict[str | None, list[Hold]] = defaultdict(list)
        self._is_reordered = False
        for owed, since in script.owed:
            # With room for one, a delay cannot run into it, and it may be newer than the orders.
            start = since if self.room[owed.resource] > 1 else instance.now
            self._holders[owed.resource].append(Hold(None, owed.resource, owed.product, start=start, left=owed.until))
        self.jobs: dict[int, PlacedJob] = {}
        self._jobs = {index: job for index, job in script.jobs.items() if job.start >= instance.closures[index].start}
        self._alarms = [
            *self._reports,
            *(closed.end for closed in closures),
            *(job.start for job in self._jobs.values()),
        ]
        self._alarms += [self._last_start(index) + 1 for index in self._jobs]
        heapify(self._alarms)
        longest = max((sum(one.duration for one in train.passages[:-1]) for train in self.trains.values()), default=0)
        self._horizon = (
            instance.now
            + longest
            + max((report.remaining or 0 for at in self._reports.values() for _, report in at), default=0)
        )

    def run(self) -> Clash | None:
        """Stops at the first clash that has not been accepted."""
        time = -FOR_GOOD
        while (time := self._next_time(time)) <= self._horizon:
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

    def origin_of(self, clash: Clash) -> Clash:
        """The report's own clash, if this one comes of hurrying another batch out of its way."""
        train = self.trains[clash.batch]
        if train.reported_due[clash.move] > clash.time:
            for guess, origin in reversed(list(self.guesses.items())):
                if (guess.batch, guess.kind) == (train.id, "by") and guess.number >= clash.move:
                    return origin
        return clash

    def _next_time(self, after: int) -> int:
        while self._alarms and self._alarms[0] <= after:
            heappop(self._alarms)
        trains = [*self._inside, *self._queuing, *self._outside[-1:]]
        times = [*self._alarms[:1], *(train.ready for train in trains), *(train.due[train.next] for train in trains)]
        return min((time for time in times if time > after), default=FOR_GOOD)

    def _move_as_reported(self, time: int) -> list[tuple[Train, int, Closed | None]]:
        forced = []
        for train in [*self._inside, *self._queuing]:
            while train.next <= train.last and train.due[train.next] <= time:
                is_taken_up = train.course.taken_up and train.next == train.first
                forced.append((train, train.next, None if is_taken_up else self._closure_against(train, time)))
                self._is_reordered |= any(self._ahead_of(hold) for hold in train.taking[train.next])
                self._move(train, time)
        if forced and self._is_reordered:
            self._keep_to(Walk(self._inside, self.room))
        for train, report in self._reports.get(time, ()):
            if train in self._inside:
                train.heed(report)
        return forced

    def _move_inside(self, time: int) -> bool:
        """All that can move together, since each may need the place that another leaves."""
        ready = [train for train in self._inside if train.ready <= time]
        movers, bars = set(ready), dict[Train, Bar]()
        while barred := {train: bar for train in ready if train in movers and (bar := self._bar(train, time, movers))}:
            movers -= barred.keys()
            bars |= barred
        for train in ready:
            if train in movers:
                self._move(train, time)
            else:
                train.bars.setdefault(train.next, bars[train])
        return bool(movers)

    def _let_one_in(self, time: int) -> bool:
        for train in self._queuing:
            bar = self._bar(train, time, (), in_turn=False) or self._bar_to_entering(train, time)
            if bar is None:
                self._move(train, time)
                return True
            train.bars.setdefault(train.next, bar)
        return False

    def _bar_to_entering(self, train: Train, time: int) -> Bar | None:
        """One that has not entered has no place in any sequence. It gets one that lets every batch out."""
        self._is_reordered |= time > train.ordered[train.first]
        if not self._is_reordered:
            return self._bar(train, time, ())
        walk = Walk([*self._inside, train], self.room)
        if walk.stuck and set(walk.stuck) != set(Walk(self._inside, self.room).stuck):
            other = next((other.id for other in walk.stuck if other is not train), None)
            return Bar("batch", train.passages[train.course.first].resource.id, other)
        for hold in train.taking[train.first]:
            first = next(other for other in walk.turns if other.resource == hold.resource)
            if first.train and first.train is not train and first.ordered != hold.ordered:
                return Bar("batch", hold.resource, first.train.id)
        self._keep_to(walk)
        return None

    def _keep_to(self, walk: Walk) -> None:
        for turn, hold in enumerate(walk.turns):
            hold.turn = turn

    def _move(self, train: Train, time: int) -> None:
        if train.next == train.first:
            self._queuing.remove(train)
            self._inside.append(train)
            for hold in train.holds:
                self._waiting[hold.resource].append(hold)
        for hold in train.taking[train.next]:
            self._waiting[hold.resource].remove(hold)
            gap = self._changeover(hold.resource)
            self._holders[hold.resource] = [one for one in self._holders[hold.resource] if one.end + gap > time]
            self._holders[hold.resource].append(hold)
        train.move(time)
        if train.next > train.last:
            self._inside.remove(train)

    def _changeover(self, resource: str | None) -> int:
        return 0 if resource is None else self._resources[resource].changeover

    def _bar(self, train: Train, time: int, movers: Collection[Train], *, in_turn: bool = True) -> Bar | None:
        if closed := self._closure_against(train, time):
            return Bar("closure", closed.resource)
        for hold in train.taking[train.next]:
            if any(job.resource == hold.resource and job.start <= hold.ordered for _, job in self._jobs_due(time)):
                return Bar("closure", hold.resource)
            cause: Literal["batch", "locomotive"] = "batch" if hold.resource else "locomotive"
            ahead = self._ahead_of(hold) if in_turn else []
            alongside = [
                other for other in ahead if other.train and other.train in movers and other.takes == other.train.next
            ]
            for other in ahead:
                if other not in alongside and other.turn < hold.turn:
                    return Bar(cause, hold.resource, other.batch)
            if in_the_way := self._in_the_way(hold, time, movers, alongside):
                other, needed = in_the_way[0]
                heappush(self._alarms, min(one.end + time - needed for one, needed in in_the_way))
                is_changeover = needed < time and other.end <= time
                return Bar("changeover" if is_changeover else cause, hold.resource, other.batch)
        return self._head_on(train, movers)

    def _ahead_of(self, hold: Hold) -> list[Hold]:
        """Those that batches in the yard have yet to take. Of equals, the batch that entered first is ahead."""
        ahead, is_before = [], True
        for other in self._waiting[hold.resource]:
            is_before &= other is not hold
            if other.ordered < FOR_GOOD and (other.turn < hold.turn or (other.turn == hold.turn and is_before)):
                ahead.append(other)
        return ahead

    def _in_the_way(
        self, hold: Hold, time: int, movers: Collection[Train] = (), alongside: Iterable[Hold] = ()
    ) -> list[tuple[Hold, int]]:
        """Each with the time by which it would have had to end."""
        found = [(other, time) for other in alongside]
        for other in self._holders[hold.resource]:
            end, mover = other.end, other.train
            if mover and mover in movers and other.frees == mover.next and not other.by_tail:
                end = time + other.clearance
            differs = None not in (hold.product, other.product) and hold.product != other.product
            needed = time - self._changeover(hold.resource) * differs
            if other is not hold and other.start <= time and end > needed:
                found.append((other, needed))
        return found if len(found) >= self.room[hold.resource] else []

    def _closure_against(self, train: Train, time: int) -> Closed | None:
        move, place = train.next, train.entered_by(train.next)
        wanted = [hold.resource or "" for hold in train.taking[move]]
        wanted += [] if place is None else train.passages[place].holds
        for name in wanted:
            for closed in self._closed.get(name, ()):
                is_entered = place is not None and name == train.passages[place].resource.id
                if closed.start <= time < closed.end and (closed.kind != "pause" or is_entered):
                    return closed
        for name in train.under(time) if train.left_by(move) is not None else ():
            for closed in self._closed.get(name, ()):
                if closed.start < time < closed.end and closed.kind == "closure":
                    return closed
        return None

    def _head_on(self, train: Train, movers: Collection[Train]) -> Bar | None:
        if self.instance.allow_swaps or self.instance.movement == "free" or (way := self._way(train)) is None:
            return None
        other = next((other for other in movers if self._way(other) == way[::-1]), None)
        return Bar("batch", way[1], other.id) if other else None

    def _way(self, train: Train) -> tuple[str, str] | None:
        """Its next move, if that is between two resources that take one batch."""
        if not train.first < train.next < train.last:
            return None
        source, target = train.passages[train.next - 1].resource, train.passages[train.next].resource
        return (source.id, target.id) if source.capacity == target.capacity == 1 else None

    def _last_start(self, index: int) -> int:
        job = self.instance.closures[index]
        return (job.end or 0) - (job.duration or 0)

    def _jobs_due(self, time: int) -> list[tuple[int, PlacedJob]]:
        return [(index, job) for index, job in self._jobs.items() if job.start <= time <= self._last_start(index)]

    def _start_jobs(self, time: int) -> None:
        for index, job in self._jobs_due(time):
            end = time + (self.instance.closures[index].duration or 0)
            ends = [hold.end for hold in self._holders[job.resource] if hold.start <= time < hold.end]
            is_awaited = any(hold.ordered < job.start for hold in self._waiting[job.resource])
            is_reported = any(
                hold.resource == job.resource and hold.takes >= train.next and train.due[hold.takes] < end
                for train in self.trains.values()
                for hold in train.holds
            )
            if ends:
                heappush(self._alarms, max(ends))
            elif not (is_awaited or is_reported):
                self.jobs[index] = self._jobs.pop(index).replace(start=time, end=end)
                self._closed[job.resource] = [
                    *self._closed.get(job.resource, ()),
                    Closed(index, job.resource, time, end, "job"),
                ]
                heappush(self._alarms, end)

    def _clashes(self, forced: list[tuple[Train, int, Closed | None]], time: int) -> Iterator[Clash]:
        for train, move, closed in forced:
            if closed:
                yield Clash(train.id, move, closed.resource, time, ())
            for hold in train.taking[move]:
                if hold.end > time and (holds := self._in_the_way(hold, time)):
                    others = tuple(other.batch for other, _needed in holds)
                    yield Clash(train.id, move, hold.resource, time, others, tuple(holds))
