"""One batch in the model: a literal per route, a time per leg, and an optional interval per hold."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar, LinearExpr, LinearExprT

from yardcp.solver.chains.choices import Choice, choices_of
from yardcp.solver.problem.data import Event, Run, Task
from yardcp.solver.problem.windows import Times
from yardcp.solver.run.incumbent import too_large

_LARGEST_TERM = 2**62


@dataclass(frozen=True, slots=True)
class HoldVariables:
    """An optional interval, with the parts from which other constraints are made.

    `hinted_start` is None where the hint does not take it.
    """

    resource: int
    task: Task
    optional: bool
    hinted_start: int | None
    start: LinearExprT
    size: LinearExprT
    end: LinearExprT
    present: IntVar
    interval: IntervalVar
    earliest: int
    latest: int


class _Time(NamedTuple):
    variable: IntVar
    least: int
    most: int
    hint: int


_Moment = tuple[int, int]
"""A time variable's index, and an offset from it."""


class Hints:
    """A value for every variable as it is made, so that the hint is complete by construction."""

    def __init__(self, model: CpModel) -> None:
        self.model = model

    def integer(self, domain: Domain, value: int | None) -> IntVar:
        variable = self.model.new_int_var_from_domain(domain, "")
        if value is not None:
            self.model.add_hint(variable, value if domain.contains(value) else domain.min())
        return variable

    def literal(self, value: bool | None) -> IntVar:
        variable = self.model.new_bool_var("")
        if value is not None:
            self.model.add_hint(variable, value)
        return variable


def _domain(ranges: Iterable[tuple[int, int]]) -> Domain:
    return Domain.from_intervals([list(pair) for pair in set(ranges)])


class BatchVariables:
    """With `share`, all routes use one chain of times, and one interval where their holds agree.

    Below, a route is an index into `choices`.
    """

    def __init__(
        self, model: CpModel, task: Task, windows: dict[int, tuple[Times, ...]], hint: Run | None, share: bool
    ) -> None:
        self.model, self.task = model, task
        self.choices = list(choices_of(task, windows))
        self.windows = windows = {index: choice.windows for index, choice in enumerate(self.choices)}
        hinted = (Run(index, legs) for index, one in enumerate(self.choices) if (legs := hint and one.legs_of(hint)))
        self.hint = hint = next(hinted, None)
        self.new = Hints(model)
        self.takes = {route: self.new.literal(hint and route == hint.route) for route in windows}
        model.add_exactly_one(self.takes.values())
        self._any_of: dict[tuple[int, ...], IntVar] = {(route,): taken for route, taken in self.takes.items()}
        self._halts: dict[tuple[int, int], IntVar] = {}
        self._times: dict[int, _Time] = {}
        self._moments: dict[object, _Moment] = {}
        self.legs: dict[int, list[IntVar]] = {}
        for routes in [list(windows)] if share else [[route] for route in windows]:
            self._add_chain(routes)
        self.finish = self.legs[next(iter(windows))][-1] if share else self._common_finish()
        self.holds = self._add_holds(share)

    def any_of(self, routes: list[int]) -> IntVar:
        """A literal that is true when one of these routes is taken."""
        key = tuple(routes)
        if key not in self._any_of:
            taken = self._any_of[key] = self.new.literal(self.hint and self.hint.route in routes)
            if len(routes) == len(self.takes):
                self.model.add_bool_and([taken])
            else:
                self.model.add_exactly_one([~taken, *(self.takes[route] for route in routes)])
        return self._any_of[key]

    def _add_chain(self, routes: list[int]) -> None:
        """Legs are matched from the last one back. A route with fewer repeats its first."""
        count = max(len(self.windows[route]) for route in routes)
        hint = self.hint if self.hint and self.hint.route in routes else None
        chain = []
        for back in range(count, 0, -1):
            by_window = defaultdict(list)
            for route in routes:
                legs = self.windows[route]
                by_window[legs[max(0, len(legs) - back)]].append(route)
            domain = _domain(pair for times in by_window for pair in times)
            value = hint.times[max(0, len(hint.times) - back)] if hint else self.hint and domain.min()
            time = self._new_time(domain, value)
            if len(by_window) > 1:
                for times, alike in by_window.items():
                    self.model.add_linear_expression_in_domain(time, _domain(times)).only_enforce_if(self.any_of(alike))
            chain.append(time)
        for place, (before, after) in enumerate(pairwise(chain)):
            halt = self._halt(before.index, after.index)
            if shorter := [route for route in routes if len(self.windows[route]) < count - place]:
                self.model.add(halt == 0).only_enforce_if(self.any_of(shorter))
        for route in routes:
            self.legs[route] = chain[count - len(self.windows[route]) :]

    def _new_time(self, domain: Domain, hint: int | None) -> IntVar:
        variable = self.new.integer(domain, hint)
        self._times[variable.index] = _Time(variable, domain.min(), domain.max(), hint or 0)
        return variable

    def _hinted(self, moment: _Moment) -> int:
        return self._times[moment[0]].hint + moment[1]

    def _halt(self, first: int, last: int) -> IntVar:
        """How long the batch stands still between two legs."""
        if (first, last) not in self._halts:
            before, after = self._times[first], self._times[last]
            domain = Domain(0, max(0, after.most - before.least))
            self._halts[first, last] = self.new.integer(domain, self.hint and after.hint - before.hint)
            self.model.add(before.variable + self._halts[first, last] == after.variable)
        return self._halts[first, last]

    def _common_finish(self) -> IntVar:
        domain = _domain(pair for legs in self.windows.values() for pair in legs[-1])
        finish = self.new.integer(domain, self.hint and self.hint.times[-1])
        for route, legs in self.legs.items():
            self.model.add(finish == legs[-1]).only_enforce_if(self.takes[route])
        return finish

    def moment(self, event_of: Callable[[Choice], Event]) -> IntVar:
        """A new variable for the time of an event, such as entering the yard, on whichever route is taken."""
        events = [event_of(choice) for choice in self.choices]
        domain = _domain(
            (low + offset, high + offset)
            for choice, (leg, offset) in zip(self.choices, events, strict=True)
            for low, high in choice.windows[leg]
        )
        hinted = self.hint and self.hint.times[events[self.hint.route].leg] + events[self.hint.route].offset
        time = self.new.integer(domain, hinted)
        alike = defaultdict(list)
        for route, (leg, offset) in enumerate(events):
            alike[self.legs[route][leg].index, offset].append(route)
        for (index, offset), routes in alike.items():
            self.model.add(time == self._times[index].variable + offset).only_enforce_if(self.any_of(routes))
        return time

    def cost(self) -> LinearExprT:
        """The cost of its finish, above that of its earliest."""
        task, last = self.task, self.finish.domain.max()
        if (task.weight + task.late_cost) * last > _LARGEST_TERM:
            raise too_large()
        cost = task.weight * (self.finish - task.earliest_finish)
        if task.late_cost and task.due < last:
            due = max(task.due, task.earliest_finish)
            late = self.new.integer(Domain(0, last - due), self.hint and max(0, self.hint.times[-1] - due))
            self.model.add_max_equality(late, [0, self.finish - due])
            return cost + task.late_cost * late
        return cost

    def fee(self) -> LinearExprT:
        charged: dict[int, list[int]] = defaultdict(list)
        for index, choice in enumerate(self.choices):
            charged[self.task.options[choice.route].fee].append(index)
        return LinearExpr.sum([fee * self.any_of(choices) for fee, choices in charged.items() if fee])

    def taking(self, route: int) -> list[IntVar]:
        """The literals of the choices on one of the task's routes."""
        return [self.takes[n] for n, choice in enumerate(self.choices) if self.task.route_of(choice.route) == route]

    def repeating(self, run: Run) -> IntVar | None:
        """A literal that implies this very run; None if the windows rule it out."""
        for index, choice in enumerate(self.choices):
            if legs := choice.legs_of(run):
                same = self.new.literal(self.hint and self.hint == Run(index, legs))
                self.model.add_implication(same, self.takes[index])
                for variable, time in zip(self.legs[index], legs, strict=True):
                    self.model.add(variable == time).only_enforce_if(same)
                return same
        return None

    def run(self, values: Sequence[int]) -> Run:
        taken = next(index for index, literal in self.takes.items() if values[literal.index])
        return self.choices[taken].run([values[leg.index] for leg in self.legs[taken]])

    def _add_holds(self, share: bool) -> list[HoldVariables]:
        alike: dict[tuple[int, int], dict[tuple[_Moment, _Moment], list[int]]] = defaultdict(lambda: defaultdict(list))
        for route, legs in self.legs.items():
            indices = [leg.index for leg in legs]
            for resource, start_leg, start, end_leg, end in self.choices[route].holds:
                span = ((indices[start_leg], start), (indices[end_leg], end))
                alike[resource, 0 if share else route][span].append(route)
        return [self._hold(resource, spans) for (resource, _), spans in alike.items()]

    def _hold(self, resource: int, spans: dict[tuple[_Moment, _Moment], list[int]]) -> HoldVariables:
        """One interval for the routes' holds on a resource, so that its place in the queue is decided once."""
        users = sorted(route for routes in spans.values() for route in routes)
        present = self.any_of(users)
        first, start = self._one_moment([(span[0], routes) for span, routes in spans.items()])
        if (
            len(sizes := {end[1] - begin[1] if begin[0] == end[0] else None for begin, end in spans}) == 1
            and None not in sizes
        ):
            last, end = first, start + (sizes.pop() or 0)
        else:
            last, end = self._one_moment([(span[1], routes) for span, routes in spans.items()])
        begins, ends = self._times[first].variable + start, self._times[last].variable + end
        if first == last:
            size: LinearExprT = end - start
            interval = self.model.new_optional_fixed_size_interval_var(begins, end - start, present, "")
        else:
            if len(spans) == 1:
                size = self._halt(first, last) + (end - start)
            else:
                least = min(span[1][1] - span[0][1] for span in spans)
                most = self._times[last].most + end - self._times[first].least - start
                if all(begin[0] == finish[0] for begin, finish in spans):
                    domain = Domain.from_values([span[1][1] - span[0][1] for span in spans])
                else:
                    domain = Domain(least, max(least, most))
                size = self.new.integer(domain, self.hint and self._hinted((last, end)) - self._hinted((first, start)))
            interval = self.model.new_optional_interval_var(begins, size, ends, present, "")
        reach = (self._times[first].least + start, self._times[last].most + end)
        hinted = self._hinted((first, start)) if self.hint and self.hint.route in users else None
        optional = len(users) < len(self.takes)
        return HoldVariables(resource, self.task, optional, hinted, begins, size, ends, present, interval, *reach)

    def _one_moment(self, moments: list[tuple[_Moment, list[int]]]) -> _Moment:
        """A moment that equals each of these when one of its routes is taken."""
        routes_at: dict[_Moment, list[int]] = defaultdict(list)
        for moment, routes in moments:
            routes_at[moment] += routes
        if len(routes_at) == 1:
            return next(iter(routes_at))
        key = tuple(sorted((moment, tuple(sorted(routes))) for moment, routes in routes_at.items()))
        if key not in self._moments:
            least = min(self._times[index].least + offset for index, offset in routes_at)
            most = max(self._times[index].most + offset for index, offset in routes_at)
            taken = next((at for at, routes in key if self.hint and self.hint.route in routes), key[0][0])
            time = self._new_time(Domain(least, most), self.hint and self._hinted(taken))
            if len({index for index, _ in routes_at}) == 1:
                (index, first), literals = key[0][0], [self.any_of(list(routes)) for _, routes in key[1:]]
                extra = LinearExpr.weighted_sum(literals, [offset - first for (_, offset), _ in key[1:]])
                self.model.add(time == self._times[index].variable + first + extra)
            else:
                for (index, offset), routes in routes_at.items():
                    self.model.add(time == self._times[index].variable + offset).only_enforce_if(
                        self.any_of(sorted(routes))
                    )
            self._moments[key] = (time.index, 0)
        return self._moments[key]
