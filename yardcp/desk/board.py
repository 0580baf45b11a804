"""`Board`: all that a desk shows at one instant."""

from contextlib import suppress
from dataclasses import dataclass

from yardcp.desk.store.history import Situation
from yardcp.desk.wall_clock import wall_clock
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.operating.proposing import Proposer


@dataclass(frozen=True)
class Board:
    """All that is shown, as of one instant. `version` counts every change, stored or not.

    `kept` is the best plan that keeps the orders, and `cost_before` the objective before the last news. If the store
    `is_stuck`, some entry cannot be followed, and the `situation` is that before it.
    """

    revision: int = 0
    version: int = 0
    situation: Situation | None = None
    instance: Instance | None = None
    proposal: Plan | None = None
    kept: Plan | None = None
    cost_before: int | None = None
    is_improving: bool = False
    trouble: str = ""
    is_stuck: bool = False
    proposer: Proposer | None = None

    @property
    def orders(self) -> Plan | None:
        return self.situation.orders if self.situation else None

    @property
    def plan(self) -> Plan | None:
        return self.proposal or self.orders

    def issued(self) -> tuple[Instance, Plan] | None:
        """The orders, with the instance that they were made for."""
        made_for = self.situation.made_for if self.situation else None
        return (made_for, self.orders) if made_for and self.orders else None

    @property
    def now(self) -> int:
        return max(self.instance.now, wall_clock(self.instance) or 0) if self.instance else 0


def situation_of(board: Board) -> Situation:
    if board.is_stuck:
        raise InputError(board.trouble)
    if board.situation is None:
        raise InputError(_("the store has no shift yet"))
    return board.situation


def in_trouble(situation: Situation | None, trouble: str, *, is_stuck: bool = False) -> Board:
    """It shows as much of the shift as can be worked out, which may be the yard alone."""
    instance = None
    if situation:
        dispatch = situation.dispatch
        instance = dispatch.setting.model_copy(update={"now": dispatch.now})
        with suppress(Exception):
            dispatch.require_sound()
            instance = dispatch.facts_at(dispatch.now)
            instance = dispatch.shift_at(dispatch.now).today
    return Board(situation=situation, instance=instance, trouble=trouble, is_stuck=is_stuck)
