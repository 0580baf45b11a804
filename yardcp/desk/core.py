"""`Desk`: a shift's news, proposals and orders, kept in a store. It needs no server."""

import json
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from yardcp.desk.board import Board, in_trouble, situation_of
from yardcp.desk.store.figures import figures_of
from yardcp.desk.store.file import Store
from yardcp.desk.store.history import (
    ReplayError,
    Situation,
    is_snapshot_due,
    not_undone,
    reason_for,
    replayed,
    snapshot_of,
)
from yardcp.desk.wall_clock import require_not_ahead, time_of_news, wall_clock
from yardcp.files.disk import StrPath
from yardcp.files.json_files import as_data
from yardcp.files.tables.columns import BATCHES, CLOSURES
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.instance import Batch, Instance, clock_of
from yardcp.model.language import _, language
from yardcp.model.plan import Plan
from yardcp.operating.changes import count_of_changes
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.news import News, told
from yardcp.operating.proposing import Proposer, has_orders, is_overtaken
from yardcp.operating.reach import require_within_reach
from yardcp.operating.revising import difference, read_rows, revised
from yardcp.operating.shifts import next_shift
from yardcp.planning.settings import Settings, require_instance, require_moment
from yardcp.planning.solving import given_up

DEFAULT_SECONDS = 10.0
_CHANGE_COST_MINUTES = 10
_FREEZE_MINUTES = 15
_SECONDS_TO_SHOW = 0.25  # The first proposal is drawn before the search takes the cores again.


class Stale(InputError):
    """The shift is no longer as the caller saw it."""


class Desk:
    """Opens the store, or makes it. `instance` is its first shift, unless it has one already.

    Each call that stores takes the `revision` that the caller last saw, and raises InputError if that is out of date.
    A first proposal is there when such a call returns, and is improved in a thread for up to `time_limit` seconds,
    or as much counted work as the `effort`.
    """

    def __init__(
        self,
        store: StrPath,
        instance: Instance | None = None,
        *,
        time_limit: float = DEFAULT_SECONDS,
        effort: int | None = None,
        workers: int | None = None,
        seed: int = 0,
        change_cost: int | None = None,
        freeze: int | None = None,
    ) -> None:
        self._settings = Settings(time_limit, workers, seed, effort=effort)
        given = {"change_cost": change_cost, "freeze": freeze}
        self._terms = {name: value for name, value in given.items() if value is not None}
        self._writing, self._publishing = threading.Lock(), threading.Lock()
        self._stop, self._threads = threading.Event(), list[threading.Thread]()
        self._board, self._shown = Board(), dict[int, Plan]()
        self._prepare: Callable[[Board], None] = lambda _board: None
        self._store = Store(Path(store))
        try:
            self._replay()
            if instance is not None and not self._store.entries:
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

    @property
    def trouble(self) -> str | None:
        """Why there is no proposal, if what the store holds is refused or cannot be planned. Undo takes it back."""
        return self._board.trouble or None

    def log(self) -> list[dict[str, Any]]:
        """Every entry since the first instance."""
        entries = self._store.entries
        in_force = {entry.revision for entry in not_undone(entries)}
        return [
            {"revision": entry.revision, "kind": entry.kind, "made": entry.made, "now": entry.now}
            | {"undone": entry.kind != "undo" and entry.revision not in in_force, "release": entry.release}
            | {name: fact for name, fact in entry.facts.items() if name != "settled"}
            for entry in entries[1:]
        ]

    def figures(self) -> list[dict[str, Any]]:
        """An object for each shift, oldest first, from the past as it is now known. The last goes up to `now`."""
        board = self._board
        if not self._store.entries:
            return []
        entries = self._store.entries[: board.revision + 1]
        return figures_of(self._store, entries, situation_of(board).dispatch, board.now)

    def start(self, instance: Instance) -> None:
        """For a store that has no shift yet."""
        require_instance(instance)
        with self._writing:
            if self._store.entries:
                raise Stale(_("the store has a shift already"))
            per_minute = 60 // clock_of(instance).unit_seconds
            usual = {"change_cost": _CHANGE_COST_MINUTES * per_minute, "freeze": _FREEZE_MINUTES * per_minute}
            first = instance.replace(**usual | instance.model_dump(include=set(usual), exclude_none=True) | self._terms)
            require_not_ahead(first, first.now)
            dispatch = Dispatch.of(first)
            proposer = self._proposer(dispatch, max(first.now, wall_clock(first) or 0))
            proposal = proposer.first_answer()
            self._store.append("start", first.now, _clock_of(first), {"instance": as_data(first)})
            self._propose(Situation(dispatch), proposer, proposal)

    def tell(self, news: News, now: int, *, revision: int | None = None) -> None:
        """Store the news, and propose a plan."""
        self._tell(news, now, revision, only_if_possible=False)

    def _tell(self, news: News, now: int, revision: int | None, *, only_if_possible: bool) -> None:
        with self._writing:
            board, news = self._current(revision), _as_json(news)
            dispatch = situation_of(board).dispatch
            now = time_of_news(dispatch, now)
            with _naming_places():
                self._store_news(board, told(dispatch, news, now), {"news": news}, only_if_possible=only_if_possible)

    def revise(
        self,
        batches: Sequence[Batch | Mapping[str, Any]],
        now: int,
        *,
        revision: int | None = None,
        cancel_missing: bool = False,
    ) -> list[str]:
        """Take the whole list of batches again, store how it differs from the last list as news, and propose a plan.

        Returns the names of the batches that it lacks and that have not finished. `cancel_missing` cancels them.
        """
        with self._writing:
            board, rows = self._current(revision), read_rows(batches)
            dispatch = situation_of(board).dispatch
            now = time_of_news(dispatch, now)
            with _naming_places():
                found = difference(dispatch, dispatch.shift_at(now), rows, cancel_missing=cancel_missing)
                files = {"list": [row.model_dump(mode="json", exclude_defaults=True) for row in rows]}
                self._store_news(board, revised(dispatch, rows, found, now), found._asdict(), files)
            return found.missing

    def _store_news(
        self,
        board: Board,
        dispatch: Dispatch,
        facts: dict[str, Any],
        files: dict[str, Any] | None = None,
        *,
        only_if_possible: bool = False,
    ) -> None:
        situation, before = situation_of(board), board.plan
        self._store.require_room()
        require_not_ahead(dispatch.setting, dispatch.now)
        proposer = self._proposer_after(situation, dispatch)
        proposal = proposer.first_answer()
        if only_if_possible and (not has_orders(proposal) or given_up(proposal) > given_up(before or proposal)):
            raise InputError(" ".join(proposal.explanation or [_("No plan was found in time.")]))
        self._store.append("news", dispatch.now, facts, files)
        self._propose(replace(situation, dispatch=dispatch), proposer, proposal, before.objective if before else None)

    def try_news(self, news: News, now: int, *, revision: int | None = None) -> Plan:
        """The proposal that the news would bring. Nothing is stored."""
        return self._proposer_for_trial(self._current(revision), news, now).first_answer()

    def _proposer_for_trial(self, board: Board, news: News, now: int) -> Proposer:
        dispatch = situation_of(board).dispatch
        now = time_of_news(dispatch, now)
        with _naming_places():
            return self._proposer_after(situation_of(board), told(dispatch, _as_json(news), now))

    def issue(self, *, revision: int | None = None) -> None:
        """The proposal becomes the orders."""
        self._issue(revision, None)

    def _issue(self, revision: int | None, version: int | None) -> None:
        """With a `version`, it is the proposal as it was shown then, though a better may have come since."""
        with self._writing:
            board = self._current(revision)
            situation, proposal = situation_of(board), board.proposal if version is None else self._shown.get(version)
            if proposal is None and board.proposal is not None:
                raise Stale(_("the proposal has changed; look at it again"))
            if proposal is None or not has_orders(proposal):
                raise InputError(_("there is no proposal to issue"))
            if board.now > proposal.moment and is_overtaken(situation.dispatch, proposal, board.now):
                self._show(situation)
                raise Stale(_("time has passed since the proposal was made; here is one from now"))
            dispatch = situation.dispatch.issued(proposal)
            summary = {"objective": proposal.objective, "changes": count_of_changes(proposal)}
            snapshot = {"dispatch": snapshot_of(dispatch)} if is_snapshot_due(self._store.entries) else {}
            self._store.append("issue", proposal.moment, summary, {"orders": as_data(proposal)} | snapshot)
            self._publish(Board(situation=Situation.with_orders(dispatch, proposal), instance=board.instance))

    def undo(self, *, revision: int | None = None) -> None:
        """Take back the last news, issue or hand-over that is not undone yet."""
        with self._writing:
            board, entries = self._current(revision), not_undone(self._store.entries)
            if len(entries) < 2:
                raise InputError(_("there is nothing to undo"))
            self._store.append("undo", board.now, {"undoes": entries[-1].revision})
            self._replay()

    def hand_over(self, now: int, *, revision: int | None = None) -> None:
        """Begin the next shift at `now`. The orders stay in force, and news that is not issued yet stays so."""
        with self._writing:
            situation = situation_of(self._current(revision))
            dispatch = situation.dispatch
            if situation.orders is None:
                raise InputError(_("issue the proposal before handing over"))
            require_moment(now)
            if now < dispatch.now:
                raise InputError(_("it is {time} already", time=clock_of(dispatch.setting).moment(dispatch.now)))
            require_not_ahead(dispatch.setting, now)
            with _naming_places():
                following = next_shift(dispatch, now)
            settled = {number: tally.model_dump(mode="json") for number, tally in following.settled.items()}
            files = {"instance": as_data(following.instance), "orders": as_data(following.orders)}
            facts = _clock_of(following.instance) | ({"settled": settled} if settled else {})
            self._store.append("handover", now, facts, files | {"dispatch": snapshot_of(following.dispatch)})
            self._show(Situation.with_orders(following.dispatch, following.orders))

    def _current(self, revision: int | None) -> Board:
        board = self._board
        if revision not in (None, board.revision):
            raise Stale(_("the shift has changed since revision {revision}; look at it again", revision=revision))
        return board

    def _proposer_after(self, situation: Situation, dispatch: Dispatch) -> Proposer:
        dispatch.require_sound()
        require_within_reach(situation.dispatch, dispatch)
        return self._proposer(dispatch, dispatch.now)

    def _proposer(self, dispatch: Dispatch, now: int) -> Proposer:
        if self._terms:
            dispatch = dispatch.model_copy(update={"setting": dispatch.setting.replace(**self._terms)})
        return Proposer(dispatch, dispatch.shift_at(now), self._settings)

    def _replay(self) -> None:
        try:
            if situation := replayed(self._store, not_undone(self._store.entries)):
                self._show(situation)
        except ReplayError as error:
            self._publish(in_trouble(error.situation, str(error), is_stuck=True))

    def _show(self, situation: Situation) -> None:
        """For a situation that is stored already, so that no failure may hide it or keep it from being undone."""
        dispatch = situation.dispatch
        try:
            with _naming_places():
                dispatch.require_sound()
                if dispatch.needs_a_plan:
                    proposer = self._proposer(dispatch, max(dispatch.now, wall_clock(dispatch.setting) or 0))
                    self._propose(situation, proposer, proposer.first_answer())
                else:
                    instance = self._proposer(dispatch, dispatch.now).shift.today
                    self._publish(Board(situation=situation, instance=instance))
        except Exception as error:
            self._publish(in_trouble(situation, reason_for(error)))

    def _publish(self, board: Board) -> threading.Event:
        """Ends any work on the last proposal, and gives the signal that will end the work on this one."""
        with self._publishing:
            self._stop.set()
            self._stop, version = threading.Event(), self._board.version + 1
            self._board = replace(board, revision=len(self._store.entries) - 1, version=version)
            self._shown = {version: board.proposal} if board.proposal else {}
            return self._stop

    def _propose(
        self, situation: Situation, proposer: Proposer, proposal: Plan, cost_before: int | None = None
    ) -> None:
        board = Board(situation=situation, instance=proposer.shift.today, proposal=proposal, proposer=proposer)
        stop = self._publish(replace(board, cost_before=cost_before, is_improving=True))
        thread = threading.Thread(target=copy_context().run, args=(self._improve, proposer, proposal, stop))
        self._threads = [*(one for one in self._threads if one.is_alive()), thread]
        thread.start()

    def _improve(self, proposer: Proposer, proposal: Plan, stop: threading.Event) -> None:
        def update(**facts: Any) -> None:
            with self._publishing:
                if not stop.is_set():
                    self._board = board = replace(self._board, version=self._board.version + 1, **facts)
                    self._shown[board.version] = board.proposal or proposal

        def show(better: Plan) -> None:
            self._prepare(replace(self._board, instance=proposer.shift.today, proposal=better))
            update(proposal=better)
            if kept and not count_of_changes(better):
                update(kept=better)

        try:
            if proposal.status != "optimal" and stop.wait(_SECONDS_TO_SHOW):
                return
            kept = proposer.keeping_the_orders(proposal, stop)
            update(kept=kept)
            proposer.improve(proposal, show, stop)
        except Exception as error:
            update(trouble=reason_for(error))
        finally:
            update(is_improving=False)


@contextmanager
def _naming_places() -> Iterator[None]:
    """A problem with a batch or a closure is placed by its name and by the title of its column."""

    def named(problem: InputProblem) -> InputProblem:
        match problem.location:
            case ("batches" | "closures" as kind, str(name), *fields):
                titles = ((BATCHES if kind == "batches" else CLOSURES).title_of(one, language()) for one in fields[:1])
                return replace(problem, place=": ".join([name, *titles]))
        return problem

    try:
        yield
    except InputError as error:
        if type(error) is not InputError:
            raise
        raise InputError(map(named, error.problems)) from None


def _clock_of(instance: Instance) -> dict[str, Any]:
    """So that the log can be read without its instances."""
    return {"clock": [instance.start, instance.time_zone, instance.time_unit]}


def _as_json(news: Any) -> Any:
    """As it will read when it comes back from the store."""
    try:
        return json.loads(json.dumps(news, allow_nan=False))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(_("the news must be plain JSON data: {reason}", reason=error)) from None
