"""`Dispatch`: all that a dispatcher has been told and has ordered, shift after shift.

It is a value. `news.told`, `revising.revised` and its own methods each give a new one, so whoever keeps the news and
the orders can rebuild it. A hand-over only marks where a shift ends, and moves time 0 there.
"""

from dataclasses import replace
from typing import Literal, Self

from yardcp.model.alignment import shifted
from yardcp.model.clock import DAY
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.instance import Batch, Closure, Instance, clock_of
from yardcp.model.plan import Log, LoggedOwed, Plan
from yardcp.model.positions import placed, reports_in
from yardcp.model.record import Record
from yardcp.model.values import Moment
from yardcp.operating.handing_over import is_left, start_after, what_is_left
from yardcp.operating.log import expected_finish, unused_name, with_orders
from yardcp.operating.pulling_off import rest_as_it_is
from yardcp.operating.replanning import require_reports_to_agree
from yardcp.operating.settling import quiet_moment, settled
from yardcp.operating.state import YardState, state_at
from yardcp.planning.records import followed_facts

Remark = Literal["new", "missing", "cancelled", "whole"]


class Dispatch(Record):
    """The facts, by name, and the log. Both go back to when the log was settled, and count from this shift's start."""

    setting: Instance
    """The yard, the clock and the rules, with no batches or closures."""
    now: Moment
    batches: dict[str, Batch]
    """Without their positions, which are the log's reports."""
    closures: dict[str, Closure]
    log: Log
    needs_a_plan: bool = True
    has_unissued_news: bool = True
    """Other than the time."""
    listed: dict[str, Batch] = {}  # noqa: RUF012  Pydantic copies these.
    """The last whole list of batches that was given."""
    added: dict[str, Batch] = {}  # noqa: RUF012
    """Each batch that other news added, as it was then."""
    unpinned: dict[str, Batch] = {}  # noqa: RUF012
    """Each pinned batch, as it was before."""
    rests: dict[str, str] = {}  # noqa: RUF012
    """For each batch that was pulled off, the name of the rest of it."""
    typed_rests: tuple[str, ...] = ()
    """The rests whose arrival or durations news has set, so that those no longer follow from the past."""
    first_names: dict[str, str] = {}  # noqa: RUF012
    """For each batch that has given up its name to a new one, that name."""
    added_in_shift: dict[str, int] = {}  # noqa: RUF012
    """For each batch that the first instance lacked, the number of the shift in which it became known."""
    named_by_news: dict[str, str | None] = {}  # noqa: RUF012
    """For each closure that news named, its other name, by its place in the list that was handed over."""
    remarks: tuple[tuple[Remark, str], ...] = ()
    """What must be said about some batches until orders are next issued."""
    shift_starts: tuple[Moment, ...] = (0,)
    """Those of the shifts that are not settled yet."""
    shift_number: int = 0
    first_shift: int = 0
    """The number of the shift with whose instance it began."""

    @classmethod
    def of(cls, first: Instance, shift_number: int = 0) -> Self:
        owed = tuple(LoggedOwed(**dict(owed)) for owed in first.owed)
        return cls(
            setting=first.model_copy(update={"now": 0, "batches": (), "closures": ()}),
            now=first.now,
            batches={batch.id: placed(batch, past=batch.past) for batch in first.batches},
            closures={name_by_place(one, place): one for place, one in enumerate(first.closures)},
            log=Log(reports=reports_in(first), owed=owed),
            listed={batch.id: batch for batch in first.batches},
            shift_number=shift_number,
            first_shift=shift_number,
        )

    @property
    def has_handed_over(self) -> bool:
        return len(self.shift_starts) > 1

    @property
    def reach(self) -> int:
        """How far back news may go."""
        return DAY // clock_of(self.setting).unit_seconds

    @property
    def _followed_since(self) -> int:
        return self.shift_starts[0] if self.log.settled is None else self.log.settled

    def facts_at(self, now: int) -> Instance:
        """All the batches and closures, of whichever shift. A position holds for the moment of its report alone."""
        last = {report.batch: report for report in self.log.reports}
        current = {name: report for name, report in last.items() if report.finished is not None or report.now == now}
        batches = (
            placed(one, current[one.id], past=one.past) if one.id in current else one for one in self.batches.values()
        )
        facts = {"now": now, "batches": tuple(batches), "closures": tuple(self._closures_in_order().values())}
        return self.setting.model_copy(update=facts)

    def _closures_in_order(self) -> dict[str, Closure]:
        """This shift's come first, so that they have the same indexes in its own instance."""
        return dict(sorted(self.closures.items(), key=lambda pair: self.has_handed_over and not is_left(pair[1], 0)))

    def require_sound(self) -> None:
        """Raises InputError if the facts could not be an instance's. It locates a batch or a closure by name."""
        try:
            Instance(**dict(self.facts_at(self.now)))
        except InputError as error:
            raise InputError(map(self._located_by_name, error.problems)) from None

    def _located_by_name(self, problem: InputProblem) -> InputProblem:
        match problem.location:
            case ("batches" | "closures" as kind, int(index), *rest):
                names = list(self.batches if kind == "batches" else self._closures_in_order())
                return replace(problem, location=(kind, names[index], *rest))
        return problem

    def whole_state(self, now: int) -> YardState:
        """The yard with the batches of earlier shifts too. Raises InputError if the reports leave no possible state."""
        facts = self.facts_at(now)
        try:
            state = state_at(facts, self.log)
            for parent, rest in self.rests.items():  # Each depends only on what happened before it.
                if (
                    rest not in self.typed_rests
                    and (batch := rest_as_it_is(state, parent, self.batches[rest])) != self.batches[rest]
                ):
                    changed = {"arrival": batch.arrival, "durations": batch.durations}
                    batches = (one.model_copy(update=changed) if one.id == rest else one for one in facts.batches)
                    facts = facts.model_copy(update={"batches": tuple(batches)})
                    state = state_at(facts, self.log)
        except InputError as error:
            raise InputError(map(self._located_by_name, error.problems)) from None
        require_reports_to_agree(state)
        return state

    def shift_at(self, now: int) -> YardState:
        """The yard as this shift has it: its instance is what the hand-over left, as that is now known."""
        whole = self.whole_state(now)
        if not self.has_handed_over:
            return whole
        start, facts, log = whole.at(0), whole.today, whole.log
        left = what_is_left(start)
        handed = {batch.id: batch for batch in left.batches}
        own = [batch for batch in facts.batches if batch.id in handed]
        batches = (handed[one.id] if now == 0 else one.model_copy(update={"past": handed[one.id].past}) for one in own)

        if (quiet := quiet_moment(whole, 0)) > self._followed_since:
            log = settled(whole, quiet)
        closures, earlier = _parted_at_the_hand_over(start, log.settled)
        followed = {order.batch for order in log.orders} - handed.keys()
        finished = (
            followed_facts(one).model_copy(update={"finished": 0}) for one in facts.batches if one.id in followed
        )
        spanning = {
            "gone": (*(batch for batch in log.gone if batch.id in whole.at_now), *finished),
            "closures": earlier,
            "batches": tuple(map(followed_facts, own)),
        }
        today = left.model_copy(update={"now": now, "batches": tuple(batches), "closures": closures})
        log = log.model_copy(update=spanning | {"spans_hand_over": True})
        if closures != facts.closures[: len(closures)]:  # A job had begun, so the simulation numbers them otherwise.
            return state_at(today, log)
        return YardState(today, log, whole.simulation, {name: whole.reports[name] for name in handed}, whole.orders)

    def issued(self, plan: Plan) -> Self:
        """With the plan as the orders, from the time that it was made for."""
        # A batch of an earlier shift is in no plan, but keeps its last order in case it turns out not to have finished.
        log = with_orders(self.log, plan, unlisted={*self.batches, *(batch.id for batch in self.log.gone)})
        answered = {"needs_a_plan": False, "has_unissued_news": False, "remarks": ()}
        return self.model_copy(update={"log": log, "now": plan.moment} | answered)

    def settled_before(self, state: YardState) -> Self:
        """Without what news can no longer reach, given the whole state. It looks a day further for a quiet moment."""
        latest = state.now - self.reach
        time = quiet if (quiet := quiet_moment(state, latest)) > latest - self.reach else latest
        if time <= self._followed_since:
            return self
        then = state.at(time).standing
        pairs = zip(state.today.batches, then.batches, strict=True)
        batches = {one.id: placed(one, past=there.past) for one, there in pairs if there.finished is None}
        closures = dict(zip(self._closures_in_order(), then.closures, strict=True))
        closures = {name: one for name, one in closures.items() if one.end is None or one.end > time}
        log = settled(state, time)
        changes = {
            "setting": self.setting.model_copy(update={"owed": (), "handed_over": None}),
            "log": log,
            "batches": batches,
            "closures": closures,
            "added": {name: batch for name, batch in self.added.items() if name in batches},
            "unpinned": {name: batch for name, batch in self.unpinned.items() if name in batches},
            "rests": {name: rest for name, rest in self.rests.items() if name in batches and rest in batches},
            "typed_rests": tuple(name for name in self.typed_rests if name in batches),
            "added_in_shift": {name: number for name, number in self.added_in_shift.items() if name in batches},
            "named_by_news": {name: other for name, other in self.named_by_news.items() if name in closures},
            "first_names": {
                name: first
                for name, first in self.first_names.items()
                if name in batches or any(batch.id == name for batch in log.gone)
            },
            "shift_starts": self.shift_starts[sum(start <= time for start in self.shift_starts) - 1 :],
        }
        return self.model_copy(update=changes)

    def handed_over(self, state: YardState) -> Self:
        """With a new shift, which begins at the time of the whole state."""
        now, standing = state.now, dict(zip(self._closures_in_order(), state.standing.closures, strict=True))
        going_on = [name for name, closure in standing.items() if is_left(closure, now)]
        by_place = {name: name_by_place(standing[name], place) for place, name in enumerate(going_on)}
        closures: dict[str, Closure] = {}
        for name, closure in self.closures.items():
            if name not in self.named_by_news:
                places = (other for owner, other in by_place.items() if owner != name)
                name = unused_name(by_place.get(name, name), {*self.named_by_news, *closures, *places})
            closures[name] = closure
        owed = tuple(one.model_copy(update={"inherited": True}) for one in self.log.owed)
        start = start_after(self.setting, now)
        moved = shifted(
            self.model_copy(update={"closures": closures, "log": self.log.model_copy(update={"owed": owed})}), -now
        )
        changes = {
            "setting": moved.setting.model_copy(update={"name": "", "start": start, "now": 0}),
            "now": 0,
            "log": moved.log.model_copy(update={"start": 0}),
            "named_by_news": {name: by_place.get(name) for name in self.named_by_news},
            "shift_starts": (*moved.shift_starts, 0),
            "shift_number": self.shift_number + 1,
        }
        return moved.model_copy(update=changes)

    def batches_of(self, train: str) -> list[Batch]:
        """Those of the last train of that name.

        Some are of an earlier one if they arrived in an earlier shift, and the others became known in a later shift
        than they did, and arrive after they were to finish.
        """
        named = [one for one in self.batches.values() if one.train == train]
        known_in = {one.id: self.added_in_shift.get(one.id, self.first_shift) for one in named}
        for shift in sorted(set(known_in.values()), reverse=True):
            later = [one for one in named if known_in[one.id] >= shift]
            earlier = (one for one in named if known_in[one.id] < shift and one.id not in self.rests.values())
            comes = min(one.arrival for one in later)
            if all(one.arrival < 0 and self._was_to_finish_by(one, comes) for one in earlier):
                return later
        return []

    def _was_to_finish_by(self, batch: Batch, time: int) -> bool:
        """By any order since it arrived, so that holding it up does not change which train it is of."""
        orders = (one for one in self.log.orders if one.batch == batch.id and one.steps and not one.left_out)
        finishes = [one.steps[-1].leave for one in orders if one.steps[0].enter >= batch.arrival]
        return any(finish is not None and finish <= time for finish in (*finishes, expected_finish(self.log, batch.id)))

    def closures_as_shown(self) -> dict[str, Closure]:
        """As this shift's instance has them: a job that was under way at the hand-over is a plain closure."""
        if not (self.has_handed_over and any(one.duration and one.start < 0 for one in self.closures.values())):
            return self.closures
        start, names = self.whole_state(self.now).at(0), list(self._closures_in_order())
        under_way = (index for index, job in start.jobs.items() if job.end > 0)
        return self.closures | {names[index]: start.standing.closures[index] for index in under_way}

    def closure_called(self, name: str) -> str | None:
        """The name under which it keeps the closure that news may call so."""
        if name in self.closures:
            return name
        return next((own for own, other in self.named_by_news.items() if other == name), None)


def name_by_place(closure: Closure, place: int) -> str:
    return f"{closure.resource} #{place + 1}"


def _parted_at_the_hand_over(start: YardState, settled: int | None) -> tuple[tuple[Closure, ...], tuple[Closure, ...]]:
    """This shift's closures, and the earlier ones that the log still needs. A job under way is among both."""
    own, earlier = [], []
    for index, closure in enumerate(start.today.closures):
        standing = start.standing.closures[index] if index in start.jobs else closure
        if is_left(standing, 0):
            own.append(standing)
        if (index in start.jobs or not is_left(standing, 0)) and (settled is None or (standing.end or 0) > settled):
            earlier.append(closure)
    return tuple(own), tuple(earlier)
