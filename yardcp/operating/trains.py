"""One batch following its orders: the moves that it makes, and what each takes and frees."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from yardcp.model.instance import Instance
from yardcp.model.passage import Passage
from yardcp.model.plan import Position
from yardcp.model.stay import FOR_GOOD, Closed, ClosedByResource, Stay, has_left, present_stay, stay_from, tails_gone
from yardcp.operating.courses import Course, with_facts
from yardcp.planning.records import facts_of

AT_ONCE = -FOR_GOOD


class Bar(NamedTuple):
    """Why a move was not made at its ordered time. `other` is a batch."""

    cause: Literal["arrival", "closure", "work", "batch", "changeover", "locomotive", "report", "displaced"]
    resource: str | None = None
    other: str | None = None


class Guess(NamedTuple):
    """What makes room for a report: a move made `by` this time or only `after` it, or a tail `clear` by then."""

    batch: str
    kind: Literal["by", "after", "clear"]
    number: int
    time: int


@dataclass(eq=False)
class Hold:
    """Taken by one move and freed by another, or by a tail after it.

    A locomotive has no resource, and what is owed has no train. `turn` is its place in the resource's sequence.
    """

    train: "Train | None"
    resource: str | None
    product: str | None
    clearance: int = 0
    place: int = -1
    takes: int = 0
    frees: int = 0
    by_tail: bool = False
    ordered: int = 0
    turn: int = 0
    start: int = FOR_GOOD
    left: int = FOR_GOOD

    @property
    def batch(self) -> str | None:
        return self.train.id if self.train else None

    @property
    def end(self) -> int:
        return self.left + self.clearance


class Train:
    """Its moves are numbered. One leaves a step and enters the next, but under `free` those are two.

    By move: `written` is the order; `ordered` is that, brought forward to meet a report; and reports have it made no
    sooner than `floor`, and at `due` whatever bars it.
    """

    def __init__(self, instance: Instance, course: Course, passages: list[Passage], closed: ClosedByResource) -> None:
        self.instance, self.course, self.passages, self.closed = instance, course, passages, closed
        self.batch, self.id = course.batch, course.batch.id
        self.stride = 2 if instance.movement == "free" and not self._needs_no_locomotive() else 1
        self.first, self.last = self.entering(course.first), self.leaving(len(passages) - 1)
        self.next = self.first
        self.written, self.ordered = self._ordered_times()
        self.reported_clear: dict[int, int] = {}
        self.floor, self.due = [AT_ONCE] * (self.last + 1), [FOR_GOOD] * (self.last + 1)
        for report in course.reports:
            self._note(report)
        self._fill_in()
        self.reported_due = list(self.due)
        self.real: dict[int, int] = {}
        self.stays: dict[int, Stay] = {}
        self.bars: dict[int, Bar] = {}
        self.clear_by: dict[int, int] = {}
        self.holds: list[Hold] = []
        self.taking: dict[int, list[Hold]] = defaultdict(list)

    def entering(self, place: int) -> int:
        return self.stride * place

    def leaving(self, place: int) -> int:
        return self.stride * place + 1

    def entered_by(self, move: int) -> int | None:
        return move // self.stride if move < self.last and move % self.stride == 0 else None

    def left_by(self, move: int) -> int | None:
        return (move - 1) // self.stride if move > self.first and (move - 1) % self.stride == 0 else None

    def _needs_no_locomotive(self) -> bool:
        """If it goes from its first step straight onto its last. Those two moves must then be one."""
        yard, steps = self.instance.yard, self.course.steps
        is_direct = len(self.passages) == len(steps) == 2 and steps[0].leave == steps[1].enter
        has_left = any(report.done is not None for report in self.course.reports)
        return bool(yard.locomotives) and not yard.locomotive_return and is_direct and not has_left

    def _ordered_times(self) -> tuple[dict[int, int], list[int]]:
        course, written = self.course, {}
        for place, step in enumerate(course.steps, course.first):
            written[self.entering(place)], written[self.leaving(place)] = step.enter, step.leave
        if course.stays:
            written.pop(self.leaving(course.first + len(course.steps) - 1), None)
        ordered = []
        for move in range(self.last + 1):
            waits = course.stays and self.entered_by(move) is not None
            ordered.append(written.get(move, FOR_GOOD if waits else AT_ONCE))
        ordered[self.last] = AT_ONCE  # It never halts on its last step.
        return written, ordered

    def _note(self, report: Position) -> None:
        if report.finished is not None:
            self.floor[self.last] = self.due[self.last] = report.finished
            return
        place = [passage.resource.id for passage in self.passages].index(report.at or "")
        enters, leaves = self.entering(place), self.leaving(place)
        self.due[enters] = min(self.due[enters], report.now)
        if self.course.taken_up and report is self.course.reports[0]:
            self.floor[enters] = report.now
        elif report.since is not None:
            self.floor[enters] = max(self.floor[enters], report.since)
            self.due[enters] = min(self.due[enters], report.since)
        elif report.done is not None:
            self.due[enters] = min(self.due[enters], report.done - 1)
        if report.done is not None and self.stride == 2 and leaves < self.last:
            self.floor[leaves] = self.due[leaves] = report.done
            leaves += 1
        self.floor[leaves] = max(self.floor[leaves], report.now)
        if report.done is not None and not (self.course.taken_up and report is self.course.reports[0]):
            self.reported_clear |= tails_gone(self.passages, place, report.done)

    def _fill_in(self) -> None:
        """A move keeps its ordered time if that leaves time for the next. Otherwise its step takes its usual time."""
        for move in range(self.last - 1, self.first - 1, -1):
            if self.due[move + 1] < FOR_GOOD:
                place = self.entered_by(move)
                self.due[move] = min(self.due[move], self.due[move + 1] - (place is not None))
                if self.ordered[move] > self.due[move]:
                    following = self.due[move + 1]
                    if self.ordered[move + 1] > AT_ONCE:
                        following = min(following, self.ordered[move + 1])
                    self.ordered[move] = following - (0 if place is None else self.passages[place].duration)
        soonest = self.batch.arrival
        for move in range(self.first, self.last + 1):
            soonest = max(soonest, self.floor[move])
            self.due[move] = max(self.due[move], soonest)
            self.ordered[move] = min(self.ordered[move], self.due[move])

    def assume(self, guess: Guess) -> None:
        if guess.kind == "clear":
            self.clear_by[guess.number] = guess.time
        elif guess.kind == "after":
            self.floor[guess.number] = max(self.floor[guess.number], guess.time)
        else:
            self.due[guess.number] = min(self.due[guess.number], guess.time)
            self._fill_in()

    def lay_out_holds(self) -> None:
        course, passages, product = self.course, self.passages, self.batch.product
        lock = self.first
        for place, passage in enumerate(passages):
            is_locked = self.instance.movement == "route-lock" and passage.resource.kind == "track"
            takes = lock if is_locked or place < course.first else self.entering(place)
            frees, tail = self.leaving(place), passage.tail
            by_tail = tail is not None and (tail.place, tail.early) != (len(passages) - 1, 0)
            if tail:
                frees = tail.place if by_tail else self.last
            if place >= course.first or (tail and tail.place >= course.first):
                self.holds += [
                    Hold(self, name, product, passage.clearance, place, takes, frees, by_tail) for name in passage.holds
                ]
            if place >= course.first and (passage.may_halt or self.stood_on(place)):
                lock = self.leaving(place)
        yard, couples, uncouples = self.instance.yard, max(self.first, 1), self.entering(len(passages) - 1)
        if yard.locomotives and self.first < uncouples and (couples < uncouples or yard.locomotive_return):
            self.holds.append(Hold(self, None, None, yard.locomotive_return, takes=couples, frees=uncouples))
        for hold in self.holds:
            hold.ordered = hold.turn = max(self.ordered[self.first : hold.takes + 1])
            self.taking[hold.takes].append(hold)

    def stood_on(self, place: int) -> bool:
        """Whether an earlier plan took it up there."""
        course = self.course
        return self.passages[place].resource.id in course.stands or (course.taken_up and place == course.first)

    @property
    def ready(self) -> int:
        """When it would make its next move, if nothing were in its way."""
        move, place = self.next, self.left_by(self.next)
        done = self.batch.arrival if place is None else self.stays[place].done
        return min(self.due[move], max(self.ordered[move], self.floor[move], done))

    def under(self, time: int) -> list[str]:
        """The resources that its wagons are on, up to this time."""
        head = (self.next - 1) // self.stride
        return [
            hold.resource
            for hold in self.holds
            if hold.resource and hold.place <= head and hold.start <= time <= hold.left
        ]

    def move(self, time: int) -> None:
        move, left = self.next, self.left_by(self.next)
        self.real[move], self.next = time, move + 1
        for hold in self.taking[move]:
            hold.start = time
        for hold in self.holds:
            if hold.frees == (left if hold.by_tail else move):
                hold.left = min(hold.left, time)
        place = self.entered_by(move)
        if place is not None and move == self.first and self.course.taken_up:
            self._take_up(place, time)
        elif place is not None:
            self._work(place, time, self.passages[place].duration)

    def _take_up(self, place: int, time: int) -> None:
        batch = with_facts(self.batch, facts_of(self.course.reports[0]))
        stay = present_stay(self.instance, batch, self.passages, place, self.closed, time)
        cleared = {step.resource: step.clear for step in self.batch.past if step.clear is not None}
        for hold in self.holds:
            is_cleared = 0 <= hold.place < place and self.passages[hold.place].resource.id in cleared
            if is_cleared or (hold.place == place and has_left(self.instance, batch)):
                hold.left, hold.clearance, hold.product = time, 0, None  # What it leaves owing is in the instance.
            elif stay.clears.get(hold.place, FOR_GOOD) <= time:
                hold.left = stay.clears[hold.place]
        self._work(place, time, stay.work)

    def heed(self, report: Position) -> None:
        """What a report says of its work counts from the time of the report."""
        place, time = (self.next - 1) // self.stride, report.now
        is_last = place == len(self.passages) - 1
        if self.left_by(self.next) is None or self.passages[place].resource.id != report.at:
            return
        if report.done is not None:
            self._work(place, time, int(is_last or self.real[self.next - 1] == time))
        elif report.remaining:
            self._work(place, time, report.remaining)
        elif is_last and self.stays[place].done <= time:
            self._work(place, time, 1)

    def _work(self, place: int, time: int, work: int) -> None:
        behind = sorted({hold.place for hold in self.holds if 0 <= hold.place < place and hold.left > time})
        stay = stay_from(self.passages, place, behind, time, work, self.closed)
        if place in self.stays:
            stay = replace(stay, stops=(*stops_before(self.stays[place].stops, time), *stay.stops))
        self.stays[place] = stay
        for hold in self.holds:
            if hold.place in stay.clears and (hold.by_tail or hold.place in self.reported_clear):
                clear = self.reported_clear.get(hold.place, stay.clears[hold.place])
                hold.left = max(time, min(clear, self.clear_by.get(hold.place, FOR_GOOD)))

    def hurried(self, hold: Hold, time: int) -> Guess | None:
        """How the hold could have ended by this time, if half of its work would then be done."""
        time -= hold.clearance
        if hold.by_tail and self.real.get(hold.frees, FOR_GOOD) <= time:
            return Guess(self.id, "clear", hold.place, time)
        places = filter(lambda place: place is not None, map(self.entered_by, range(hold.takes, hold.frees)))
        work = sum(self.passages[place or 0].duration for place in places)
        since = self.course.reports[0].since if self.course.taken_up and hold.takes == self.first else None
        is_likely = 2 * (time - (hold.start if since is None else since)) >= max(1, work)
        is_free = max(self.floor[: hold.frees + 1]) < time and max(self.ordered[self.first : hold.frees + 1]) < FOR_GOOD
        return Guess(self.id, "by", hold.frees, time) if is_likely and is_free else None


def stops_before(stops: tuple[Closed, ...], time: int) -> tuple[Closed, ...]:
    return tuple(replace(stop, end=min(stop.end, time)) for stop in stops if stop.start < time)
