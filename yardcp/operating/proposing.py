"""Proposals: one at once, and better ones for as long as there is time."""

import time
from collections.abc import Callable
from dataclasses import replace

from yardcp.model import limits
from yardcp.model.language import _, later
from yardcp.model.plan import Plan
from yardcp.model.words import listed
from yardcp.operating.changes import count_of_changes
from yardcp.operating.dispatch import Dispatch
from yardcp.operating.past import steps_so_far
from yardcp.operating.replanner import Replanner
from yardcp.operating.replanning import frozen_in, orders_in, warnings_for
from yardcp.operating.state import YardState
from yardcp.planning.records import cut_short_warning, timed
from yardcp.planning.settings import Settings
from yardcp.planning.solving import Planner, given_up
from yardcp.solver.run.budget import SECONDS_PER_EFFORT, StopSignal

_FIRST_SECONDS = 0.4  # A dispatcher is waiting, and a 40-batch day is by then within half a percent of its best.
_GROWTH = 5
_LAST_TRY_SECONDS = 5.0  # Under a shorter limit, a late plan is still better than none.
_REMARKS = {
    "new": later(
        "Taken as new, since a batch of that name had finished before it arrives: {batches}. "
        "If the old one was only late, undo this, say that it never came, and add it again."
    ),
    "missing": later("Not in the last list, and not finished: {batches}. They are still planned, unless cancelled."),
    "whole": later("Not pulled off after all, so no rest is planned: {batches}."),
    "cancelled": later("Changed in the last list, but cancelled at the desk: {batches}. Add again any that will come."),
}


def has_orders(plan: Plan | None) -> bool:
    return plan is not None and plan.objective is not None


def _rank(plan: Plan) -> tuple[object, ...]:
    """Lower is better. Of equals, the one that proves or explains more."""
    total = (plan.objective or 0) + (plan.change_penalty or 0)
    proved = (
        plan.status == "unknown",
        plan.conflict_minimal is False,
        plan.sacrifice_proved is False,
        -(plan.bound or 0),
    )
    return not has_orders(plan), given_up(plan), -len(plan.frozen), total, proved, count_of_changes(plan)


def is_overtaken(dispatch: Dispatch, proposal: Plan, now: int) -> bool:
    """Whether the yard, following its orders up to `now`, has done other than the proposal has it do."""
    proposed, real = (
        {name: steps_so_far(one).steps for name, one in state.at_now.items() if one.has_entered}
        for state in (dispatch.issued(proposal).whole_state(now), dispatch.whole_state(now))
    )
    return proposed != real


class Proposer:
    """Plans for a dispatch. `shift` is its current shift, at the moment to plan from.

    One search gives the first answer and all the better ones. The settings' effort, or else their time, is for it all.
    """

    def __init__(self, dispatch: Dispatch, shift: YardState, settings: Settings) -> None:
        self.dispatch, self.shift, self._settings = dispatch, shift, settings
        self._allowed = settings.time_limit if settings.effort is None else settings.effort * SECONDS_PER_EFFORT
        self._left, self._time_left = self._allowed, settings.time_limit
        self._was_cut_short = False
        self._planner: Planner | Replanner | None = None

    def _new_planner(self, freeze: int | None = None) -> Planner | Replanner:
        shift = self.shift
        if not shift.log.issues and all(report.now == shift.now for report in shift.log.reports if report.at):
            return Planner(shift.today, "auto", best_effort=True)
        orders = orders_in(shift, shift.today.change_cost or 0)
        return Replanner(shift, orders, frozen_in(shift, freeze), "auto", best_effort=True)

    def _plan(
        self,
        planner: Planner | Replanner,
        seconds: float,
        time_left: float,
        stop: StopSignal | None,
        on_plan: Callable[[Plan], None] | None = None,
    ) -> Plan:
        """`seconds` are of work, if the settings have an effort, and only then does `time_left` count."""
        if self._settings.effort is None:
            settings = replace(self._settings, time_limit=seconds)
        else:
            effort = max(1, round(seconds / SECONDS_PER_EFFORT))
            settings = replace(self._settings, time_limit=max(time_left, SECONDS_PER_EFFORT), effort=effort)
        started, budget = time.monotonic(), settings.budget(stop)

        def with_words(plan: Plan) -> Plan:
            words = {"warnings": tuple(self.warnings(plan))}
            if plan.explanation:
                words["explanation"] = (*plan.explanation, *self.advice(plan))
            return timed(plan.model_copy(update=words), budget, started)

        return with_words(planner.plan(budget, on_plan and (lambda plan: on_plan(with_words(plan)))))

    def warnings(self, plan: Plan) -> list[str]:
        """In the present language, whichever the plan was made in."""
        remarks = {kind: [name for one, name in self.dispatch.remarks if one == kind] for kind in _REMARKS}
        said = [_(_REMARKS[kind], batches=listed(names, most=50)) for kind, names in remarks.items() if names]
        advice = () if plan.explanation else self.advice(plan)
        return [*said, *warnings_for(self.shift, plan), *advice, *[cut_short_warning()] * plan.cut_short]

    def advice(self, plan: Plan) -> list[str]:
        """Sentences that name each pinned batch on which the plan gives up, or which waits for its closed dumper."""
        troubled = {*(plan.left_out or ()), *(one.batch for one in plan.overruns or ())}
        troubled |= {one.batch for one in plan.conflict or () if one.batch}
        closed = [one for one in self.shift.standing.closures if not (one.pause or one.duration)]
        for planned in plan.batches:
            last, first = planned.steps[-1], planned.steps[0]
            is_held_up = any(
                one.resource == last.resource and self.shift.now < (one.end or 0) <= last.enter for one in closed
            )
            if is_held_up and planned.wait and first is not last:
                troubled.add(planned.id)
        dumpers = {route.steps[-1].resource for route in self.shift.today.yard.all_routes()}
        free_to_go = (one.id for one in self.shift.standing.batches if one.finished is None and one.at not in dumpers)
        return [
            _("{batch} is pinned; release the pin, so that it can go another way or at another time.", batch=name)
            for name in free_to_go
            if name in troubled and name in self.dispatch.unpinned
        ]

    def first_answer(self) -> Plan:
        """It has no orders only if none were found in the whole time, nor in a last try."""
        self._planner = planner = self._new_planner()
        plan = self._until_there_are_orders(planner)
        if not has_orders(plan) and min(self._allowed, self._settings.time_limit) < _LAST_TRY_SECONDS:
            self._left = self._time_left = _LAST_TRY_SECONDS
            plan = self._until_there_are_orders(planner)
            self._left = 0
        return self._as_of_the_whole_search(plan)

    def _until_there_are_orders(self, planner: Planner | Replanner) -> Plan:
        seconds = _FIRST_SECONDS
        while True:
            seconds = min(seconds, self._left)
            plan = self._plan(planner, seconds, self._time_left, None)
            self._left -= seconds
            self._time_left -= plan.seconds or 0
            self._was_cut_short |= plan.cut_short
            if has_orders(plan) or self._left <= 0 or plan.cut_short:
                return plan
            seconds *= _GROWTH

    def _as_of_the_whole_search(self, plan: Plan) -> Plan:
        """Once any run of the search has been cut short, no later plan of it need repeat."""
        if plan.cut_short or not self._was_cut_short:
            return plan
        return plan.model_copy(update={"cut_short": True, "warnings": (*plan.warnings, cut_short_warning())})

    def improve(self, first: Plan, on_better: Callable[[Plan], None], stop: StopSignal) -> None:
        """Go on with the search that gave the first answer. `on_better` may be called from any of its threads."""
        planner, self._planner, best = self._planner, None, first

        def offer(plan: Plan) -> None:
            nonlocal best
            if not stop.is_set() and _rank(plan) < _rank(best):
                best = self._as_of_the_whole_search(plan)
                on_better(best)

        if planner and self._left > 0 and has_orders(first) and first.status != "optimal":
            last = self._plan(planner, self._left, self._time_left, stop, offer)
            self._was_cut_short |= last.cut_short
            offer(last)
            if last.cut_short and not best.cut_short and not stop.is_set():
                on_better(self._as_of_the_whole_search(best))

    def keeping_the_orders(self, proposal: Plan, stop: StopSignal | None) -> Plan | None:
        """The best plan that changes no order, or as few as it can."""
        if not self.shift.log.issues or not has_orders(proposal):
            return None
        if not count_of_changes(proposal):
            return proposal
        frozen = self._new_planner(freeze=limits.TIME)
        return self._plan(frozen, min(_FIRST_SECONDS, self._allowed), self._settings.time_limit, stop)
