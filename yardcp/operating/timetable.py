"""When each of a batch's moves is to be made, by its orders and by the reports."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from yardcp.model.passage import Passage
from yardcp.model.plan import Position
from yardcp.model.stay import FOR_GOOD, tails_gone
from yardcp.operating.ordered_runs import OrderedRun

AT_ONCE = -FOR_GOOD


class Guess(NamedTuple):
    """What makes room for a report: a move made `by` this time or only `after` it, or a tail `clear` by then.

    `number` is that of the move, or the place that the tail is on.
    """

    batch: str
    kind: Literal["by", "after", "clear"]
    number: int
    time: int


class Moves(NamedTuple):
    """The numbering of the moves along a route, from entering at `first` to finishing at `last`.

    One move leaves a step and enters the next. Under `free` those are two, and the `stride` is 2.
    """

    stride: int
    first: int
    last: int

    def entering(self, place: int) -> int:
        return self.stride * place

    def leaving(self, place: int) -> int:
        return self.stride * place + 1

    def entered_by(self, move: int) -> int | None:
        return move // self.stride if move < self.last and move % self.stride == 0 else None

    def left_by(self, move: int) -> int | None:
        return (move - 1) // self.stride if move > self.first and (move - 1) % self.stride == 0 else None

    def place_before(self, move: int) -> int:
        """That of the last step entered before the move."""
        return (min(move, self.last) - 1) // self.stride

    def listed_in(self, run: OrderedRun) -> dict[int, int]:
        """By move, the times that the run gives."""
        times = {}
        for place, step in enumerate(run.steps, run.first):
            times[self.entering(place)], times[self.leaving(place)] = step.enter, step.leave
        if run.stays:
            times.pop(self.leaving(run.first + len(run.steps) - 1), None)
        return times


class Timetable:
    """By move, the times that bear on it.

    A move is made at its `ordered` time or as soon after as it can be, but not before `not_before`, and at
    `must_move_by` whatever bars it. `clear` has, by place, when a report has the tail leave it.
    """

    def __init__(self, moves: Moves, passages: Sequence[Passage], ordered: Sequence[int], arrival: int) -> None:
        self.moves, self.passages, self.ordered, self.arrival = moves, passages, list(ordered), arrival
        self.not_before, self.must_move_by = [AT_ONCE] * len(ordered), [FOR_GOOD] * len(ordered)
        self.clear: dict[int, int] = {}
        self.clear_by: dict[int, int] = {}

    def hold_back_for(self, report: Position, place: int, *, takes_it_up: bool) -> None:
        """No move is made sooner than the report allows."""
        moves, floor = self.moves, self.not_before
        if report.finished is not None:
            floor[moves.last] = report.finished
            return
        enters, leaves = moves.entering(place), moves.leaving(place)
        since = report.now if takes_it_up else report.since
        floor[enters] = max(floor[enters], AT_ONCE if since is None else since)
        if report.done is not None and moves.stride == 2 and leaves < moves.last:
            floor[leaves] = report.done
            leaves += 1
        floor[leaves] = max(floor[leaves], report.now)

    def hurry_for(self, report: Position, place: int, *, takes_it_up: bool) -> None:
        """No move is made later than the report allows."""
        moves, latest = self.moves, self.must_move_by
        if report.finished is not None:
            latest[moves.last] = report.finished
            return
        enters, leaves, entered = moves.entering(place), moves.leaving(place), report.now
        if not takes_it_up and report.since is not None:
            entered = report.since
        elif not takes_it_up and report.done is not None:
            entered = report.done - 1
        latest[enters] = min(latest[enters], entered)
        if report.done is not None and moves.stride == 2 and leaves < moves.last:
            latest[leaves] = report.done
        if report.done is not None and not takes_it_up:
            self.clear |= tails_gone(self.passages, place, report.done)

    def assume(self, guess: Guess) -> None:
        if guess.kind == "clear":
            self.clear_by[guess.number] = guess.time
        elif guess.kind == "after":
            self.not_before[guess.number] = max(self.not_before[guess.number], guess.time)
        else:
            self.must_move_by[guess.number] = min(self.must_move_by[guess.number], guess.time)

    def fill_in(self, until: int = FOR_GOOD) -> None:
        """Bring forward the moves that must be made before `until`.

        One keeps its ordered time if that leaves time for the next. Otherwise its step takes its usual time.
        """
        moves, ordered, latest = self.moves, self.ordered, self.must_move_by
        for move in range(moves.last - 1, moves.first - 1, -1):
            if latest[move + 1] < FOR_GOOD:
                place = moves.entered_by(move)
                latest[move] = min(latest[move], latest[move + 1] - (place is not None))
                if latest[move] < min(until, ordered[move]):
                    following = latest[move + 1]
                    if ordered[move + 1] > AT_ONCE:
                        following = min(following, ordered[move + 1])
                    ordered[move] = following - (0 if place is None else self.passages[place].duration)
        soonest = self.arrival
        for move in range(moves.first, moves.last + 1):
            soonest = max(soonest, self.not_before[move])
            latest[move] = max(latest[move], soonest)
            if latest[move] < until:
                ordered[move] = min(ordered[move], latest[move])
