"""The sequence on each resource, once some batch is out of its ordered place.

Keeping to the orders could then leave two batches waiting for each other. So the trains are first walked to the end
with no regard for time, and then keep the sequence in which they took each resource on that walk.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from yardcp.model.stay import FOR_GOOD
from yardcp.operating.trains import Hold, Train


class Walk:
    """`turns` has every hold still to be taken, and `stuck` the trains that cannot get out."""

    def __init__(self, trains: Sequence[Train], room: Mapping[str | None, int]) -> None:
        self._room, self._next = room, {train: train.next for train in trains}
        holds = [(train, hold) for train in trains for hold in train.holds]
        self._held = Counter(hold.resource for train, hold in holds if hold.takes < train.next <= hold.frees)
        self._waiting: dict[str | None, list[Hold]] = {}
        for train, hold in sorted(holds, key=lambda pair: pair[1].ordered):
            if hold.takes >= train.next and hold.ordered < FOR_GOOD:
                self._waiting.setdefault(hold.resource, []).append(hold)
        self.turns: list[Hold] = []
        self.stuck = list(trains)
        while self._move_in_sequence() or self._let_one_out():
            self.stuck = [train for train in self.stuck if self._next[train] <= train.last]
        self.turns += [hold for waiting in self._waiting.values() for hold in waiting]

    def _move_in_sequence(self) -> bool:
        has_moved = False
        for train in self.stuck:
            while self._next[train] <= train.last and self._has_room(train, self._next[train]):
                taking = train.taking[self._next[train]]
                if any(self._waiting[hold.resource][0].ordered < hold.ordered for hold in taking):
                    break
                self._move(train)
                has_moved = True
        return has_moved

    def _let_one_out(self) -> bool:
        for train in self.stuck:
            if all(self._has_room(train, move) for move in range(self._next[train], train.last + 1)):
                while self._next[train] <= train.last:
                    self._move(train)
                return True
        return False

    def _has_room(self, train: Train, move: int) -> bool:
        has_order = train.ordered[move] < FOR_GOOD
        return has_order and all(self._held[hold.resource] < self._room[hold.resource] for hold in train.taking[move])

    def _move(self, train: Train) -> None:
        move = self._next[train]
        for hold in train.taking[move]:
            self._held[hold.resource] += 1
            self._waiting[hold.resource].remove(hold)
            self.turns.append(hold)
        self._held.subtract(hold.resource for hold in train.holds if hold.frees == move)
        self._next[train] += 1
