"""Proposals: one at once, and better ones for as long as there is time."""

from collections.abc import Iterator
from dataclasses import dataclass

from yardcp.desk.history import Situation
from yardcp.model import limits
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.operating.replanning import replan
from yardcp.planning.settings import Settings
from yardcp.planning.solving import given_up, solve
from yardcp.solver.run.budget import StopSignal

_FIRST_SECONDS = 0.4  # A dispatcher is waiting, and a 40-batch day is by then within half a percent of its best.
_GROWTH = 5
_LAST_TRY_SECONDS = 5.0  # Under a shorter limit, a late plan is still better than none.


def has_orders(plan: Plan | None) -> bool:
    return plan is not None and plan.objective is not None


def count_of_changes(plan: Plan) -> int:
    return sum(not change.kept for change in plan.changes or ()) + sum(not job.kept for job in plan.moved_jobs)


def _rank(plan: Plan) -> tuple[object, ...]:
    """Lower is better. Of equals, the one that proves or explains more."""
    total = (plan.objective or 0) + (plan.change_penalty or 0)
    proved = (
        plan.status == "unknown",
        plan.conflict_minimal is False,
        plan.sacrifice_proved is False,
        -(plan.bound or 0),
    )
    return not has_orders(plan), given_up(plan), -len(plan.frozen), total, proved


@dataclass(frozen=True)
class Question:
    """`today` is the situation's instance at the moment to plan from."""

    situation: Situation
    today: Instance
    settings: Settings

    def _plan(self, seconds: float, stop: StopSignal | None, freeze: int | None = None) -> Plan:
        facts, orders, workers = self.situation.facts, self.situation.orders, self.settings.workers
        seed = self.settings.seed
        if orders is None and all(now == self.today.now for _name, now, _where in facts.unissued):
            return solve(self.today, time_limit=seconds, workers=workers, seed=seed, best_effort=True, stop=stop)
        return replan(
            self.today,
            self.situation.to_follow(),
            self.today.now,
            time_limit=seconds,
            workers=workers,
            seed=seed,
            best_effort=True,
            freeze=freeze,
            on_warning=lambda _text: None,  # The plan has them.
            stop=stop,
        )

    def _time_limits(self) -> Iterator[float]:
        seconds, left = _FIRST_SECONDS, self.settings.time_limit
        while left > 0:
            yield min(seconds, left)
            seconds, left = seconds * _GROWTH, left - seconds

    def first_answer(self) -> Plan:
        """It has no orders only if none were found in the whole time, nor in a last try."""
        tries = list(self._time_limits())
        if self.settings.time_limit < _LAST_TRY_SECONDS:
            tries.append(_LAST_TRY_SECONDS)
        for seconds in tries:
            try:
                plan = self._plan(seconds, None)
            except InputError as error:
                raise InputError(map(self.situation.facts.named, error.problems)) from None
            if has_orders(plan):
                break
        return plan

    def better_answers(self, best: Plan, stop: StopSignal) -> Iterator[Plan]:
        for seconds in list(self._time_limits())[1:]:
            if best.status == "optimal" or not has_orders(best):
                return
            plan = self._plan(seconds, stop)
            if stop.is_set():
                return
            is_final = plan.status == "best-effort" and (plan.seconds or 0) < seconds / 2
            if _rank(plan) < _rank(best):
                best = plan
                yield best
            if is_final:
                return

    def keeping_the_orders(self, proposal: Plan, stop: StopSignal | None) -> Plan | None:
        """The best plan that changes no order, or as few as it can."""
        if self.situation.orders is None or not has_orders(proposal):
            return None
        if not count_of_changes(proposal):
            return proposal
        return self._plan(min(_FIRST_SECONDS, self.settings.time_limit), stop, freeze=limits.TIME)
