"""The sequence on each resource, once some batch is out of its ordered place.

Keeping to the orders could then leave two batches waiting for each other. So the batches are first walked to the end
with no regard for time, and then keep the sequence in which they took each resource on that walk.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from yardcp.model.stay import FOR_GOOD
from yardcp.operating.follower import Claim, Follower


class Walk:
    """One such walk. `turns` has every claim still to be taken, and `stuck` the batches that cannot get out."""

    def __init__(self, followers: Sequence[Follower], room: Mapping[str | None, int]) -> None:
        self._room, self._next = room, {follower: follower.next for follower in followers}
        claims = [(claim, self._next[follower]) for follower in followers for claim in follower.claims]
        self._held = Counter(claim.resource for claim, move in claims if claim.takes < move <= claim.frees)
        self._waiting: dict[str | None, list[Claim]] = {}
        for claim, move in sorted(claims, key=lambda pair: pair[0].ordered):
            if claim.takes >= move and claim.ordered < FOR_GOOD:
                self._waiting.setdefault(claim.resource, []).append(claim)
        self.turns: list[Claim] = []
        self.stuck = list(followers)
        while self._move_in_sequence() or self._let_one_out():
            self.stuck = [follower for follower in self.stuck if self._moves_left(follower)]
        self.turns += [claim for waiting in self._waiting.values() for claim in waiting]

    def _moves_left(self, follower: Follower) -> range:
        return range(self._next[follower], follower.moves.last + 1)

    def _move_in_sequence(self) -> bool:
        has_moved = False
        for follower in self.stuck:
            for move in self._moves_left(follower):
                if not self._has_room(follower, move) or any(map(self._is_behind_another, follower.taking[move])):
                    break
                self._move(follower)
                has_moved = True
        return has_moved

    def _is_behind_another(self, claim: Claim) -> bool:
        return self._waiting[claim.resource][0].ordered < claim.ordered

    def _let_one_out(self) -> bool:
        for follower in self.stuck:
            if all(self._has_room(follower, move) for move in self._moves_left(follower)):
                for _move in self._moves_left(follower):
                    self._move(follower)
                return True
        return False

    def _has_room(self, follower: Follower, move: int) -> bool:
        has_order = follower.times.ordered[move] < FOR_GOOD
        return has_order and all(self._held[one.resource] < self._room[one.resource] for one in follower.taking[move])

    def _move(self, follower: Follower) -> None:
        move = self._next[follower]
        for claim in follower.taking[move]:
            self._held[claim.resource] += 1
            self._waiting[claim.resource].remove(claim)
            self.turns.append(claim)
        self._held.subtract(claim.resource for claim in follower.claims if claim.frees == move)
        self._next[follower] += 1
