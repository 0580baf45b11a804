"""`Desk`: a shift's news, proposals and orders, kept in a store. It needs no server."""

import json
import threading
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from yardcp.desk.facts import Facts, News
from yardcp.desk.history import Situation, replayed, standing
from yardcp.desk.proposing import Question, count_of_changes, has_orders
from yardcp.desk.store import Entry, Store
from yardcp.files.disk import StrPath
from yardcp.files.json_files import as_data
from yardcp.model.clock import DAY
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.operating.handing_over import handover_with_orders
from yardcp.operating.replanning import is_overtaken
from yardcp.planning.settings import Settings, require_instance, require_moment
from yardcp.planning.solving import given_up

DEFAULT_SECONDS = 10.0
_CHANGE_COST_MINUTES = 10
_FREEZE_MINUTES = 15
_SECONDS_TO_SHOW = 0.25  # The first proposal is drawn before the search takes the cores again.
_SECONDS_TO_HAND_OVER_EARLY = 900  # Until the next shift starts, its clock stands still.


class Stale(InputError):
    """The shift is no longer as the caller saw it."""


@dataclass(frozen=True)
class Board:
    """All that is shown, as of one instant. `version` counts every change, stored or not.

    `kept` is the best plan that keeps the orders, and `cost_before` the objective before the last news.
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

    @property
    def orders(self) -> Plan | None:
        return self.situation.orders if self.situation else None

    @property
    def plan(self) -> Plan | None:
        return self.proposal or self.orders

    def issued(self) -> tuple[Instance, Plan] | None:
        """The orders, with the instance that they were made for."""
        facts = self.situation.issued_on if self.situation else None
        return (facts.instance(facts.now), self.orders) if facts and self.orders else None

    @property
    def now(self) -> int:
        return max(self.instance.now, wall_clock(self.instance) or 0) if self.instance else 0


def wall_clock(instance: Instance) -> int | None:
    """The time by the shift's clock, in whole minutes, if the shift is today's."""
    clock = clock_of(instance)
    if not isinstance(clock.start, datetime):
        return None
    moment = datetime.now(clock.start.tzinfo)
    seconds, length = clock.seconds_to(moment), (instance.shift_length or 0) * clock.unit_seconds
    is_today = clock.start.date() == moment.date() or -DAY / 4 < seconds < max(DAY, length)
    return max(0, int(seconds // 60) * 60 // clock.unit_seconds) if is_today else None


class Desk:
    """Opens the store, or makes it. `instance` is its first shift, unless it has one already.

    Each call that stores takes the `revision` that the caller last saw, and raises InputError if that is out of date.
    A first proposal is there when such a call returns, and is improved in a thread for up to `time_limit` seconds.
    """

    def __init__(
        self,
        store: StrPath,
        instance: Instance | None = None,
        *,
        time_limit: float = DEFAULT_SECONDS,
        workers: int | None = None,
        seed: int = 0,
        change_cost: int | None = None,
        freeze: int | None = None,
    ) -> None:
        self._settings, given = Settings(time_limit, workers, seed), {"change_cost": change_cost, "freeze": freeze}
        self._terms = {name: value for name, value in given.items() if value is not None}
        self._writing, self._publishing = threading.Lock(), threading.Lock()
        self._stop, self._threads = threading.Event(), list[threading.Thread]()
        self._board, self._shown = Board(), dict[int, Plan]()
        self._prepare: Callable[[Board], None] = lambda _board: None
        self._store = Store(Path(store))
        try:
            self._show(replayed(self._store))
            if instance is not None and self.instance is None:
                self.start(instance)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._stop.set()
        self.wait()
        self._store.close()

    def wait(self) -> None:
        """Until the proposal is as good as it will get."""
        for thread in list(self._threads):
            thread.join()

    @property
    def revision(self) -> int:
        return self._board.revision

    @property
    def now(self) -> int:
        return self._board.now

    @property
    def instance(self) -> Instance | None:
        """Today's, with all the news."""
        return self._board.instance

    @property
    def orders(self) -> Plan | None:
        return self._board.orders

    @property
    def proposal(self) -> Plan | None:
        return self._board.proposal

    def log(self) -> list[dict[str, Any]]:
        """Every entry since the first instance."""
        entries = self._store.entries
        stands = {entry.revision for entry in standing(entries)}
        return [
            {"revision": entry.revision, "kind": entry.kind, "made": entry.made, "now": entry.now}
            | {"undone": entry.kind != "undo" and entry.revision not in stands}
            | entry.facts
            for entry in entries[1:]
        ]

    def start(self, instance: Instance) -> None:
        """For a store that has no shift yet."""
        require_instance(instance)
        with self._writing:
            if self._board.situation:
                raise Stale(_("the store has a shift already"))
            per_minute = 60 // clock_of(instance).unit_seconds
            usual = {"change_cost": _CHANGE_COST_MINUTES * per_minute, "freeze": _FREEZE_MINUTES * per_minute}
            first = instance.replace(**usual | instance.model_dump(include=set(usual), exclude_none=True) | self._terms)
            question = self._question(Situation(Facts.of(first)), max(first.now, wall_clock(first) or 0))
            proposal = question.first_answer()
            self._store.append("start", first.now, _clock_of(first), {"instance": as_data(first)})
            self._propose(question, proposal)

    def tell(self, news: News, now: int, *, revision: int | None = None) -> None:
        """Store the news, and propose a plan."""
        self._tell(news, now, revision, only_if_possible=False)

    def _tell(self, news: News, now: int, revision: int | None, *, only_if_possible: bool) -> None:
        with self._writing:
            board = self._current(revision)
            self._store.require_room()
            news = _as_json(news)
            question = self._after(board, news, now)
            proposal, before = question.first_answer(), board.plan
            if only_if_possible and (not has_orders(proposal) or given_up(proposal) > given_up(before or proposal)):
                raise InputError(" ".join(proposal.explanation or [_("No plan was found in time.")]))
            self._store.append("news", now, {"news": news})
            self._propose(question, proposal, before.objective if before else None)

    def try_news(self, news: News, now: int, *, revision: int | None = None) -> Plan:
        """The proposal that the news would bring. Nothing is stored."""
        return self._after(self._current(revision), _as_json(news), now).first_answer()

    def issue(self, *, revision: int | None = None) -> None:
        """The proposal becomes the orders."""
        self._issue(revision, None)

    def _issue(self, revision: int | None, version: int | None) -> None:
        """With a `version`, it is the proposal as it was shown then, though a better may have come since."""
        with self._writing:
            board = self._current(revision)
            situation, today = _shift_of(board)
            proposal = board.proposal if version is None else self._shown.get(version)
            if proposal is None and board.proposal is not None:
                raise Stale(_("the proposal has changed; look at it again"))
            if proposal is None or not has_orders(proposal):
                raise InputError(_("there is no proposal to issue"))
            if board.now > today.now and is_overtaken(today, proposal, situation.to_follow(), board.now):
                self._show(situation)
                raise Stale(_("time has passed since the proposal was made; here is one from now"))
            summary = {"objective": proposal.objective, "changes": count_of_changes(proposal)}
            self._store.append("issue", today.now, summary, {"orders": as_data(proposal)})
            self._show(situation.after_issuing(proposal, today.now))

    def undo(self, *, revision: int | None = None) -> None:
        """Take back the last news, issue or hand-over that still stands."""
        with self._writing:
            board, entries = self._current(revision), standing(self._store.entries)
            if len(entries) < 2:
                raise InputError(_("there is nothing to undo"))
            self._store.append("undo", board.now, {"undoes": entries[-1].revision})
            self._show(replayed(self._store))

    def hand_over(self, now: int, *, revision: int | None = None) -> None:
        """Begin the next shift at `now`, with what is left of the orders."""
        with self._writing:
            board = self._current(revision)
            situation, today = _shift_of(board)
            issued, clock = board.issued(), clock_of(today)
            if issued is None or situation.has_unissued_news:
                raise InputError(_("issue the proposal, or undo its news, before handing over"))
            require_moment(now)
            if now < today.now:
                raise InputError(_("it is {time} already", time=clock.moment(today.now)))
            if wall_clock(today) is not None and (now - board.now) * clock.unit_seconds > _SECONDS_TO_HAND_OVER_EARLY:
                raise InputError(_("it is only {time}; hand over when the shift ends", time=clock.moment(board.now)))
            following, orders = handover_with_orders(*issued, now)
            files = {"instance": as_data(following), "orders": as_data(orders)}
            self._store.append("handover", now, _clock_of(following), files)
            self._show(replayed(self._store))

    def _current(self, revision: int | None) -> Board:
        board = self._board
        if revision not in (None, board.revision):
            raise Stale(_("the shift has changed since revision {revision}; look at it again", revision=revision))
        return board

    def _after(self, board: Board, news: News, now: int) -> Question:
        situation, _today = _shift_of(board)
        require_moment(now)
        if now < situation.facts.now:
            moment = clock_of(situation.facts.first).moment
            cause = _(
                "now, {now}, is before the {time} of the last entry; to go back, undo",
                now=moment(now),
                time=moment(situation.facts.now),
            )
            raise InputError(cause)
        return self._question(replace(situation, facts=situation.facts.told(news, now)), now)

    def _question(self, situation: Situation, now: int) -> Question:
        today = situation.facts.instance(now)
        return Question(situation, today.replace(**self._terms) if self._terms else today, self._settings)

    def _show(self, situation: Situation | None) -> None:
        """For a situation that is stored already, so that a failure to plan must not hide it."""
        if situation is None:
            return
        facts = situation.facts
        if not situation.needs_a_plan:
            self._publish(Board(situation=situation, instance=self._question(situation, facts.now).today))
            return
        try:
            question = self._question(situation, max(facts.now, wall_clock(facts.first) or 0))
            self._propose(question, question.first_answer())
        except InputError as error:
            self._publish(Board(situation=situation, instance=facts.instance(facts.now), trouble=str(error)))

    def _publish(self, board: Board) -> threading.Event:
        """Ends any work on the last proposal, and gives the signal that will end the work on this one."""
        with self._publishing:
            self._stop.set()
            self._stop, version = threading.Event(), self._board.version + 1
            self._board = replace(board, revision=len(self._store.entries) - 1, version=version)
            self._shown = {version: board.proposal} if board.proposal else {}
            return self._stop

    def _propose(self, question: Question, proposal: Plan, cost_before: int | None = None) -> None:
        board = Board(situation=question.situation, instance=question.today, proposal=proposal)
        stop = self._publish(replace(board, cost_before=cost_before, is_improving=True))
        thread = threading.Thread(target=copy_context().run, args=(self._improve, question, proposal, stop))
        self._threads = [*(one for one in self._threads if one.is_alive()), thread]
        thread.start()

    def _improve(self, question: Question, proposal: Plan, stop: threading.Event) -> None:
        def update(**facts: Any) -> None:
            with self._publishing:
                if not stop.is_set():
                    self._board = board = replace(self._board, version=self._board.version + 1, **facts)
                    self._shown[board.version] = board.proposal or proposal

        try:
            if proposal.status != "optimal" and stop.wait(_SECONDS_TO_SHOW):
                return
            kept = question.keeping_the_orders(proposal, stop)
            update(kept=kept)
            for better in question.better_answers(proposal, stop):
                self._prepare(replace(self._board, instance=question.today, proposal=better))
                update(proposal=better)
                if kept is proposal:
                    update(kept=question.keeping_the_orders(better, stop))
        except InputError as error:
            update(trouble=str(error))
        finally:
            update(is_improving=False)


def _shift_of(board: Board) -> tuple[Situation, Instance]:
    if board.situation is None or board.instance is None:
        raise InputError(_("the store has no shift yet"))
    return board.situation, board.instance


def _clock_of(instance: Instance) -> dict[str, Any]:
    """So that the log can be read without its instances."""
    return {"clock": [instance.start, instance.time_zone, instance.time_unit]}


def _as_json(news: Any) -> Any:
    """As it will read when it comes back from the store."""
    try:
        return json.loads(json.dumps(news, allow_nan=False))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(_("the news must be plain JSON data: {reason}", reason=error)) from None


class ServedDesk(Desk):
    """With what only the page needs."""

    def before_showing(self, prepare: Callable[[Board], None]) -> None:
        """`prepare` gets each better proposal first, while no search is running."""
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
        question = self._after(board, _as_json(news), now)
        proposal = question.first_answer()
        kept, before = question.keeping_the_orders(proposal, None), board.plan.objective if board.plan else None
        return Board(board.revision, board.version, question.situation, question.today, proposal, kept, before)
