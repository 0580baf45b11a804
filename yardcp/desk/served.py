"""The desk as its server needs it."""

from collections.abc import Callable
from dataclasses import replace

from yardcp.desk.board import Board, situation_of
from yardcp.desk.core import Desk
from yardcp.desk.store.file import Entry
from yardcp.operating.news import News


class ServedDesk(Desk):
    """With what only the page needs."""

    def before_showing(self, prepare: Callable[[Board], None]) -> None:
        """`prepare` gets each better proposal before it is shown."""
        self._prepare = prepare

    @property
    def board(self) -> Board:
        return self._board

    @property
    def entries(self) -> tuple[Entry, ...]:
        return self._store.entries

    def pin(self, news: News, now: int, revision: int) -> None:
        """As `tell`, but a choice that would cost a batch or a limit is refused, with the reason."""
        self._tell(news, now, revision, only_if_possible=True)

    def issue_as_shown(self, revision: int, version: int) -> None:
        self._issue(revision, version)

    def tried(self, news: News, now: int, revision: int) -> Board:
        board = self._current(revision)
        proposer = self._proposer_for_trial(board, news, now)
        proposal = proposer.first_answer()
        kept, before = proposer.keeping_the_orders(proposal, None), board.plan.objective if board.plan else None
        situation = replace(situation_of(board), dispatch=proposer.dispatch)
        shown = Board(board.revision, board.version, situation, proposer.shift.today, proposal, kept, before)
        return replace(shown, proposer=proposer)
