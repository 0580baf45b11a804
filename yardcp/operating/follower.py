"""One batch following its orders: the moves that it makes, and what each takes and frees."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from yardcp.model.passage import Passages
from yardcp.model.plan import Position
from yardcp.model.positions import placed
from yardcp.model.stay import FOR_GOOD, Closed, ClosedByResource, Stay, has_left, present_stay, stay_from
from yardcp.operating.ordered_runs import Itinerary, OrderedRun, place_of, shared_steps
from yardcp.operating.timetable import AT_ONCE, Guess, Moves, Timetable


class Hindrance(NamedTuple):
    """Why a move was not made at its ordered time. `other` is a batch."""

    cause: Literal["arrival", "closure", "work", "batch", "changeover", "locomotive", "report", "displaced", "orders"]
    resource: str | None = None
    other: str | None = None


@dataclass(eq=False)
class Claim:
    """A hold on a resource, which one move `takes` and another `frees`; or the tail does, during that place's work.

    A locomotive has no resource, and what is owed has no follower. `turn` is its place in the resource's sequence.
    """

    follower: "Follower | None"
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
        return self.follower.id if self.follower else None

    @property
    def end(self) -> int:
        return self.left + self.clearance


class Follower:
    """A batch in the simulation. `run` is the order that it follows, and `real` has the times of the moves made.

    `place` is that of the last step that it has entered. It is `ready` for its `next` move at that time, if nothing
    is in its way. `work_left` is what it had still to unload when it was pulled off.
    """

    def __init__(
        self, itinerary: Itinerary, passages: Passages, closed: ClosedByResource, guesses: Sequence[Guess]
    ) -> None:
        self.itinerary, self.batch, self.id = itinerary, itinerary.batch, itinerary.batch.id
        self.instance, self.closed, self._all_passages, self._guesses = passages.instance, closed, passages, guesses
        self.first_place = itinerary.runs[0].first
        self.real: dict[int, int] = {}
        self.stays: dict[int, Stay] = {}
        self.hindrances: dict[int, list[tuple[int, Hindrance]]] = defaultdict(list)
        self.claims: list[Claim] = []
        self.is_pulled_off, self.work_left = False, 0
        self._received = 0
        self.moves: Moves
        self.run: OrderedRun
        self._follow(itinerary.runs[0], {})
        self._prepare()

    def _note_progress(self) -> None:
        """The simulation asks for these at every turn, so they are worked out only when they change."""
        moves, times = self.moves, self.times
        self.next = move = moves.first + len(self.real)
        self.place = moves.place_before(move)
        if move <= moves.last:
            place = moves.left_by(move)
            done = self.batch.arrival if place is None else self.stays[place].done
            self.ready = min(times.must_move_by[move], max(times.ordered[move], times.not_before[move], done))

    def receive_next_order(self) -> None:
        """It follows that from here on, unless it has gone another way already."""
        self._received += 1
        run = self.itinerary.runs[self._received]
        if self.next > self.moves.last:
            return
        shared = shared_steps(self.run.route, run.route)
        if self._can_follow(run, shared):
            earlier = {move: time for move, time in enumerate(self.told) if move // self.moves.stride < shared}
            self._follow(run, earlier)
        self._prepare()

    def _can_follow(self, run: OrderedRun, shared: int) -> bool:
        if not self.real:
            return not self.itinerary.taken_up or place_of(self.itinerary.reports[0], run.route) == self.first_place
        ends_alike = (self.place + 1 == len(self.passages)) == (self.place + 1 == len(run.route.steps))
        return bool(run.steps) and shared > self.place and ends_alike

    def _follow(self, run: OrderedRun, earlier: dict[int, int]) -> None:
        """A move that the run takes for made already keeps its `earlier` order, if it has yet to be made."""
        if not self._received or run.route is not self.run.route:
            self.passages = self._all_passages.of(self.batch, run.route)
        self.run = run
        stride = self.moves.stride if len(self.real) > 1 else self._stride_for(run)
        if earlier and stride != self.moves.stride:
            earlier = {0: earlier[0]}
        self.moves = moves = Moves(stride, stride * self.first_place, stride * (len(self.passages) - 1) + 1)
        listed, self.told = moves.listed_in(run), list[int]()
        for move in range(moves.last):
            time = listed.get(move, FOR_GOOD if run.stays and moves.entered_by(move) is not None else AT_ONCE)
            self.told.append(self.real.get(move, earlier.get(move, time) if time < run.issued else time))
        self.told.append(AT_ONCE)  # It never halts on its last step.

    def _stride_for(self, run: OrderedRun) -> int:
        """One that goes from its first step straight onto its last needs no locomotive, so that must be one move."""
        yard, steps = self.instance.yard, run.steps
        is_direct = len(self.passages) == len(steps) == 2 and steps[0].leave == steps[1].enter
        has_left = any(report.done is not None for report in self.itinerary.reports)
        needs_none = yard.locomotives and not yard.locomotive_return and is_direct and not has_left
        return 2 if self.instance.movement == "free" and not needs_none else 1

    def _prepare(self) -> None:
        self.times = Timetable(self.moves, self.passages, self.told, self.batch.arrival)
        if self.itinerary.reports or self._guesses:
            self._fit_to_reports()
        else:
            self.reported_by = self.times.must_move_by
        self._note_progress()
        self._lay_out_claims()

    def _fit_to_reports(self) -> None:
        """A report from after the next order is left to that order, but for the moves that cannot wait for it."""
        times, route, following = self.times, self.run.route, self.itinerary.runs[self._received + 1 :]
        until = following[0].issued if following else FOR_GOOD
        shared = shared_steps(route, following[0].route) if following else 0
        goes_on_alike = bool(following) and route is following[0].route
        reports = [
            (report, place, self.itinerary.taken_up and number == 0)
            for number, report in enumerate(self.itinerary.reports)
            if (place := place_of(report, route)) is not None
        ]
        for report, place, takes_it_up in reports:
            times.hold_back_for(report, place, takes_it_up=takes_it_up)
            if report.now <= until:
                times.hurry_for(report, place, takes_it_up=takes_it_up)
        times.fill_in()
        for report, place, takes_it_up in reports:
            if report.now > until and (goes_on_alike or place < shared):
                times.hurry_for(report, place, takes_it_up=takes_it_up)
        times.fill_in(until)
        self.reported_by = list(times.must_move_by)
        for guess in self._guesses:
            if guess.number <= self.moves.last and (guess.time <= until or goes_on_alike):
                times.assume(guess)
                if guess.kind == "by":
                    times.fill_in(FOR_GOOD if guess.time <= until else until)

    def _lay_out_claims(self) -> None:
        """It keeps those that it has taken, but for any locks that its order gives up."""
        taken = {(claim.resource, claim.place): claim for claim in self.claims if claim.takes < self.next}
        self.claims, self.taking = [], defaultdict[int, list[Claim]](list)
        for claim in self._claims_of_route():
            if claim.takes < self.next and (kept := taken.get((claim.resource, claim.place))):
                kept.frees, kept.by_tail = claim.frees, claim.by_tail
                claim = kept
            else:
                claim.takes = max(claim.takes, self.next)
                claim.ordered = claim.turn = max(self.times.ordered[self.moves.first : claim.takes + 1])
            self.claims.append(claim)
            self.taking[claim.takes].append(claim)

    def _claims_of_route(self) -> Iterator[Claim]:
        moves, passages, first = self.moves, self.passages, self.first_place
        lock = moves.first
        for place, passage in enumerate(passages):
            is_locked = self.instance.movement == "route-lock" and passage.resource.kind == "track"
            takes = lock if is_locked or place < first else moves.entering(place)
            frees, tail = moves.leaving(place), passage.tail
            by_tail = tail is not None and (tail.place, tail.early) != (len(passages) - 1, 0)
            if tail:
                frees = tail.place if by_tail else moves.last
            for name in passage.holds if place >= first or (tail and tail.place >= first) else ():
                yield Claim(self, name, self.batch.product, passage.clearance, place, takes, frees, by_tail)
            if place >= first and (passage.may_halt or self.was_let_stand(place)):
                lock = moves.leaving(place)
        yard, couples, uncouples = self.instance.yard, max(moves.first, 1), moves.entering(len(passages) - 1)
        if yard.locomotives and moves.first < uncouples and (couples < uncouples or yard.locomotive_return):
            yield Claim(self, None, None, yard.locomotive_return, takes=couples, frees=uncouples)

    def was_let_stand(self, place: int) -> bool:
        """Whether a plan has taken it up there as standing, and so with no tracks locked ahead."""
        is_start = self.itinerary.taken_up and place == self.first_place
        return is_start or self.passages[place].resource.id in self.run.stands

    def is_where_ordered(self, time: int) -> bool:
        """Whether it is where its last order took it to be."""
        listed, move = self.moves.listed_in(self.run), self.next
        is_behind = move < self.moves.last and listed.get(move, FOR_GOOD) < time
        return self.run is self.itinerary.runs[self._received] and not is_behind and listed.get(move - 1, time) <= time

    def under(self, time: int) -> list[str]:
        """The resources that its wagons are on, up to this time."""
        held = (claim for claim in self.claims if claim.place <= self.place and claim.start <= time <= claim.left)
        return [claim.resource for claim in held if claim.resource]

    def move(self, time: int) -> None:
        move = self.next
        self.real[move], left, place = time, self.moves.left_by(move), self.moves.entered_by(move)
        for claim in self.taking[move]:
            claim.start = time
        for claim in self.claims:
            if claim.frees == (left if claim.by_tail else move):
                claim.left = min(claim.left, time)
        if place is not None and move == self.moves.first and self.itinerary.taken_up:
            self._take_up(place, time)
        elif place is not None:
            self._work(place, time, self.passages[place].duration)
        self._note_progress()

    def _take_up(self, place: int, time: int) -> None:
        batch = placed(self.batch, self.itinerary.reports[0], past=self.batch.past)
        stay = present_stay(self.instance, batch, self.passages, place, self.closed, time)
        cleared = {step.resource for step in batch.past if step.clear is not None}
        for claim in self.claims:
            is_cleared = 0 <= claim.place < place and self.passages[claim.place].resource.id in cleared
            if is_cleared or (claim.place == place and has_left(self.instance, batch)):
                claim.left, claim.clearance, claim.product = time, 0, None  # What it leaves owing is in the instance.
            elif stay.clears.get(claim.place, FOR_GOOD) <= time:
                claim.left = stay.clears[claim.place]
        self.is_pulled_off = batch.pulled_off
        self._work(place, time, stay.work)

    def heed(self, report: Position) -> None:
        """What a report says of its work counts from the time of the report."""
        place, time = self.place, report.now
        is_last = place == len(self.passages) - 1
        if self.moves.left_by(self.next) is None or self.passages[place].resource.id != report.at:
            return
        if report.pulled_off and is_last and not self.is_pulled_off:
            self.is_pulled_off, self.work_left = True, max(1, work_after(self.stays[place], time))
        if report.done is not None:
            self._work(place, time, int(is_last or self.real[self.next - 1] == time))
        elif report.remaining or report.pulled_off or (is_last and self.stays[place].done <= time):
            self._work(place, time, report.remaining or 1)
        self._note_progress()

    def _work(self, place: int, time: int, work: int) -> None:
        behind = sorted({claim.place for claim in self.claims if 0 <= claim.place < place and claim.left > time})
        stay = stay_from(self.passages, place, behind, time, work, {} if self.is_pulled_off else self.closed)
        if place in self.stays:
            stay = replace(stay, stops=(*stops_before(self.stays[place].stops, time), *stay.stops))
        self.stays[place] = stay
        for claim in self.claims:
            if claim.place in stay.clears and (claim.by_tail or claim.place in self.times.clear):
                clear = self.times.clear.get(claim.place, stay.clears[claim.place])
                claim.left = max(time, min(clear, self.times.clear_by.get(claim.place, FOR_GOOD)))

    def hurried(self, claim: Claim, time: int) -> Guess | None:
        """How the claim could have ended by this time, if half of its work would then be done."""
        time -= claim.clearance
        if claim.by_tail and self.real.get(claim.frees, FOR_GOOD) <= time:
            return Guess(self.id, "clear", claim.place, time)
        places = (self.moves.entered_by(move) for move in range(claim.takes, claim.frees))
        work = sum(self.passages[place].duration for place in places if place is not None)
        was_taken_up = self.itinerary.taken_up and claim.takes == self.moves.first
        since = self.itinerary.reports[0].since if was_taken_up else None
        is_likely = 2 * (time - (claim.start if since is None else since)) >= max(1, work)
        has_orders = max(self.times.ordered[self.moves.first : claim.frees + 1]) < FOR_GOOD
        is_free = has_orders and max(self.times.not_before[: claim.frees + 1]) < time
        return Guess(self.id, "by", claim.frees, time) if is_likely and is_free else None


def stops_before(stops: tuple[Closed, ...], time: int) -> tuple[Closed, ...]:
    return tuple(replace(stop, end=min(stop.end, time)) for stop in stops if stop.start < time)


def work_after(stay: Stay, time: int) -> int:
    """The work of a stay that is left at this time. It is negative once that has ended."""
    return stay.done - time - sum(max(0, stop.end - max(stop.start, time)) for stop in stay.stops)
