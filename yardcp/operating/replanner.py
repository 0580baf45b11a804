"""`Replanner`: from the yard's state and its orders to a whole, checked plan."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property

from yardcp.checker.verdict import judge, require_sound, undeclared_faults
from yardcp.checker.visits import Journey, journeys_of
from yardcp.model.errors import InputError
from yardcp.model.instance import Instance
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.model.words import listed
from yardcp.operating.carrying_on import carried_on
from yardcp.operating.changes import changes_in, moved_jobs
from yardcp.operating.checking import position_faults, verdict_on
from yardcp.operating.past import whole_journeys, whole_waits, with_past
from yardcp.operating.state import YardState
from yardcp.planning.records import recorded
from yardcp.planning.solving import Judged, annotated, explained, given_up, giving_up_least
from yardcp.planning.thawing import rank, thawing_fewest
from yardcp.solver.problem.orders import Orders
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.garbage import seldom_collecting
from yardcp.solver.search import Method, Progress, Search

_REASONS = ("conflict", "conflict_minimal", "explanation", "sacrifice_proved")
_SECONDS_PER_BATCH = 0.00055  # To join a plan to its past, check it and explain it.


class Replanner:
    """Asked again, it goes on with the same search.

    Only if there is no plan otherwise are frozen orders changed, and after that moving batches halted.
    """

    def __init__(
        self,
        state: YardState,
        orders: Orders,
        frozen: Collection[str],
        method: Method,
        *,
        best_effort: bool = False,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self._state, self._method, self._best_effort = state, method, best_effort
        self._on_progress = on_progress
        self._orders = replace(orders, frozen=frozenset(frozen).intersection(orders.batches))
        self._search = Search(state.instance, method, on_progress=on_progress, orders=self._orders)

    @cached_property
    def _in_force(self) -> Judged:
        """What is left of the orders, under today's facts."""
        return Judged.against(self._state.instance, self._orders.plan)

    @seldom_collecting()
    def plan(self, budget: Budget, on_plan: Callable[[Plan], None] | None = None) -> Plan:
        """Whole and checked, as are the better ones that `on_plan` gets on the way."""
        state, orders, instance = self._state, self._orders, self._state.instance
        in_force = self._in_force  # Now, while the budget can still make up for the time that it takes.
        budget = budget.sooner_by(_SECONDS_PER_BATCH * len(state.today.batches))
        ahead = self._search.run(budget, on_plan and (lambda better: on_plan(self._whole(instance, better))))
        ahead = thawing_fewest(instance, orders, budget, self._method, ahead)
        if ahead.status == "infeasible" and any(not batch.may_stand for batch in instance.batches):
            instance = state.standing
            on_progress = None if orders.frozen else self._on_progress  # Its bounds would not allow for thawing.
            ahead = Search(instance, self._method, on_progress=on_progress, orders=orders).run(budget)
            ahead = thawing_fewest(instance, orders, budget, self._method, ahead)
        if ahead.status == "infeasible":
            instance, ahead = self._explained(budget)
        kept = self._if_no_worse(in_force, ahead)
        if kept is None and ahead.status == "unknown" and (delayed := carried_on(state)):
            kept = self._if_no_worse(Judged.against(state.instance, delayed), ahead)
        if ahead.status == "unknown" and (orders.frozen or any(not batch.may_stand for batch in instance.batches)):
            ahead = ahead.replace(bound=0)  # It may yet turn out that orders must be thawed, or batches halted.
        return self._whole(instance, ahead) if kept is None else self._whole(state.instance, kept)

    def _whole(self, instance: Instance, ahead: Plan) -> Plan:
        """A plan from now on, for this form of the state's instance, with its past, its changes and its waits."""
        state, orders = self._state, self._orders
        facts = recorded(state.today) | {"method": self._method, "change_cost": orders.change_cost}
        new = with_past(state, instance, ahead.model_copy(update=facts))
        if ahead.objective is None:
            return new
        its_state = state.under(new)
        to_come = journeys_of(its_state.instance, its_state.ahead(new))
        _require_sound(its_state, new, to_come)
        journeys = whole_journeys(its_state, new, to_come)
        outcome = {
            "change_penalty": orders.fees(instance, ahead),
            "frozen": tuple(sorted(orders.frozen.difference(orders.broken_by(ahead)))),
            "changes": tuple(changes_in(state, orders, self._in_force.verdict.faults, new)),
            "moved_jobs": tuple(moved_jobs(state, orders, new)),
        }
        return annotated(state.today, new, journeys, whole_waits(its_state, new, journeys)).model_copy(update=outcome)

    def _if_no_worse(self, following: Judged, found: Plan) -> Plan | None:
        """The plan that follows the orders, if it holds and the one that was found is no better.

        Under best effort, orders hold even if they leave batches out or overrun limits.
        """
        instance, orders, old = self._state.instance, self._orders, following.as_best_effort()
        if old is None or (any(given_up(old)) and not self._best_effort):
            return None
        ranks = [(given_up(one), rank(instance, orders, one)) for one in (found, old)]
        if orders.fees(instance, old) or orders.thawed_by(old) or (found.objective is not None and ranks[0] < ranks[1]):
            return None
        if any(given_up(old)):
            is_proved = found.sacrifice_proved and given_up(found) == given_up(old)
            reasons = {name: getattr(found, name) for name in _REASONS} | {"sacrifice_proved": bool(is_proved)}
            return old.model_copy(update=reasons)
        status = "optimal" if found.bound == old.objective else "feasible"
        return Plan(
            batches=old.batches, closures=old.closures, status=status, objective=old.objective, bound=found.bound or 0
        )

    def _explained(self, budget: Budget) -> tuple[Instance, Plan]:
        """With the instance that the plan is for: one in which moving batches stop only if that gives up less."""
        state, orders = self._state, self._orders
        stops_some = any(not batch.may_stand for batch in state.instance.batches)
        explaining = budget.share(0.7) if stops_some else budget
        plan = explained(state.standing, explaining, best_effort=self._best_effort, orders=orders)
        if plan.objective is None or not undeclared_faults(judge(state.instance, plan), plan):
            return state.instance, plan
        smooth = giving_up_least(state.instance, budget, orders)
        if smooth is None or given_up(smooth) > given_up(plan):
            return state.standing, plan
        return state.instance, smooth.model_copy(update={name: getattr(plan, name) for name in _REASONS})


def _require_sound(state: YardState, new: Plan, to_come: list[Journey]) -> None:
    """A fault is a bug, unless the reports contradict each other."""
    verdict = verdict_on(state, new, position_faults(state.today, new), to_come)
    clashes = (*state.simulation.guesses.values(), *state.simulation.contradictions)
    if clashes and (faults := undeclared_faults(verdict, new)):
        cause = _(
            "no past agrees with the report of {batches}; correct it, or say where the batches near it are: {fault}",
            batches=listed(sorted({clash.batch for clash in clashes})),
            fault=faults[0].message,
        )
        raise InputError(cause)
    require_sound(verdict, new)
