"""A plan read as orders: for each batch, the way that it was sent, and the reports of where it was."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

from yardcp.model.contradictions import own_contradictions
from yardcp.model.errors import InputProblem
from yardcp.model.instance import Batch, Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import PlacedJob, Plan, PlannedBatch, PlannedStep, Position
from yardcp.model.yard import Route
from yardcp.planning.records import facts_of, moment_of, reports_in


@dataclass(frozen=True)
class Course:
    """`steps` has the ordered times from the place `first` on. Where they end, it `stays`, or goes on as it can.

    If `taken_up`, nothing is known of it before its first report.
    """

    batch: Batch
    route: Route
    first: int
    steps: tuple[PlannedStep, ...]
    reports: tuple[Position, ...]
    taken_up: bool = False
    stays: bool = False
    stands: frozenset[str] = frozenset()


def whole_orders(plan: Plan) -> dict[str, PlannedBatch]:
    """Each batch's steps, with those that the plan lists apart as its past."""
    orders = {planned.id: planned for planned in plan.past if planned.steps}
    for planned in {one.id: one for one in reversed(plan.batches) if one.steps}.values():
        past = orders.get(planned.id)
        if past and past.steps[-1].resource == planned.steps[0].resource:
            before, present = past.steps[-1], planned.steps[0]
            if present.leave > present.enter:
                before = before.replace(leave=present.leave)
            planned = planned.replace(steps=(*past.steps[:-1], before, *planned.steps[1:]))
        orders[planned.id] = planned
    return orders


def from_now(planned: PlannedBatch, at: str | None, now: int) -> PlannedBatch:
    """Its steps from the one that it is at."""
    names = [step.resource for step in planned.steps]
    if at is None or at not in names:
        return planned
    present, *rest = planned.steps[names.index(at) :]
    if present.enter < now:
        present = present.replace(enter=now, leave=max(now, present.leave))
    return planned.model_copy(update={"steps": (present, *rest)})


def tidied_away(today: Instance, plan: Plan) -> list[PlannedBatch]:
    """The orders of batches that have finished by them, and whose rows have been deleted."""
    others = {*(batch.id for batch in today.batches), *(plan.left_out or ())}
    return [one for one in whole_orders(plan).values() if one.id not in others and one.steps[-1].leave <= today.now]


def ordered_jobs(instance: Instance, plan: Plan) -> dict[int, PlacedJob]:
    """By closure index. The instance may have gained or lost some jobs, or changed a window or a duration."""
    matched, left = dict[int, PlacedJob](), list(plan.closures)
    jobs = [(index, job) for index, job in enumerate(instance.closures) if job.duration]
    for wanted in ((True, True), (True, False), (False, True)):
        for index, job in jobs:
            for placed in left if index not in matched else ():
                is_as_long = placed.end - placed.start == job.duration
                fits = job.start <= placed.start and placed.end <= (job.end or 0)
                if placed.resource == job.resource and (is_as_long, fits) == wanted:
                    matched[index] = placed
                    left.remove(placed)
                    break
    return matched


def is_as_handed_over(batch: Batch) -> bool:
    return bool(batch.past) and batch.past[-1].resource == batch.at and max(batch.since or 0, batch.done or 0) <= 0


def with_facts(batch: Batch, facts: dict[str, Any]) -> Batch:
    return batch.model_copy(update=facts)


class Reading:
    """`courses` has the batches that have orders or a report. `reports` are all that still stand, oldest first.

    `stale` has those that the instance repeats, and `problems` the orders under way that cannot be followed.
    """

    def __init__(self, today: Instance, plan: Plan) -> None:
        self.today, self.plan, self.orders = today, plan, whole_orders(plan)
        self.routes = {route.id: route for route in today.yard.all_routes()}
        self.courses: list[Course] = []
        self.reports: list[Position] = []
        self.stale: list[Position] = []
        self.problems = list(self._repeated())
        self._places = {planned.id: index for index, planned in enumerate(plan.batches)}
        self._resources = {None, *(resource.id for resource in today.yard.resources)}
        told, stands = defaultdict(list), defaultdict(set)
        for position in sorted(plan.positions, key=lambda position: position.now):
            told[position.batch].append(position)
        for stand in plan.stands:
            stands[stand.batch].add(stand.resource)
        news = {position.batch: position for position in reports_in(today)}
        for batch in today.batches:
            if self._is_new_to_the_orders(batch, told[batch.id]):
                told[batch.id] = [self._take_over(batch)]
            reports = self._reports(batch, told[batch.id], news.get(batch.id))
            course = self._course(batch, reports)
            if course:
                self.courses.append(replace(course, stands=frozenset(stands[batch.id])))
            self.reports += course.reports if course else reports[-1:]

    def _repeated(self) -> Iterator[InputProblem]:
        seen = set()
        for index, planned in enumerate(self.plan.batches):
            if planned.id in seen and planned.steps and planned.steps[0].enter < self.today.now:
                yield InputProblem(_("{batch} is in the plan twice", batch=planned.id), ("batches", index))
            seen.add(planned.id)

    def _is_new_to_the_orders(self, batch: Batch, told: list[Position]) -> bool:
        """Whether it was handed over, and they are those of the shift before."""
        was_handed_over = bool(batch.past) and (batch.past[-1].enter or 0) <= 0
        return was_handed_over and moment_of(self.plan) <= 0 and all(one.now < 0 for one in told)

    def _take_over(self, batch: Batch) -> Position:
        """Where it was at time 0. Its orders are cut there, as the instance has lost the causes of what went before."""
        there, order = batch.past[-1], self.orders.get(batch.id)
        given = Position(batch=batch.id, now=0, **facts_of(batch))
        by_its_past = Position(batch=batch.id, now=0, at=there.resource, since=there.enter, done=there.leave)
        if order:
            order = self.orders[batch.id] = from_now(order, there.resource, 0)
        if order is None or order.steps[0].resource != there.resource or batch.id not in self._places:
            return given if is_as_handed_over(batch) else by_its_past
        # A time remaining that does not fit the orders was typed since, and is news of now.
        leave = max(1, order.steps[0].leave)
        may_have_stopped = any(one.start < leave and (one.end is None or one.end > 0) for one in self.plan.closed)
        work_is_known = len(order.steps) == 1 and not may_have_stopped
        remaining = batch.remaining or leave
        if is_as_handed_over(batch) and (remaining == leave if work_is_known else remaining <= leave):
            return given
        return by_its_past.replace(remaining=leave) if work_is_known else by_its_past

    def _reports(self, batch: Batch, told: list[Position], news: Position | None) -> list[Position]:
        reports = [position for position in told if self._can_be_true(batch, position)]
        given = [position for position in reports if not position.assumed]
        if news and given and facts_of(news) == facts_of(given[-1]):
            self.stale.append(given[-1])
        elif news:
            reports.append(news)
        return reports

    def _can_be_true(self, batch: Batch, position: Position) -> bool:
        if position.at not in self._resources or (position.at is None and position.finished is None):
            return False
        then = self.today.model_copy(update={"now": position.now})
        return not any(own_contradictions(then, with_facts(batch, facts_of(position) | {"past": ()}), clock_of(then)))

    def _course(self, batch: Batch, reports: list[Position]) -> Course | None:
        course = self._as_ordered(batch, reports)
        seen = [report for report in reports if report.at]
        if seen and not (course and self._passes(course, seen[-1])):
            course = self._through(batch, course, seen[-1])
        if course is None:
            return None
        standing = _agreeing(course.route, reports)
        seen = [report for report in standing if report.at]
        if seen and (course.first or not course.steps or _is_taken_up(course.steps[0], seen[0])):
            place = _place(course.route, seen[0]) or 0
            steps = course.steps[place - course.first :] if place >= course.first else ()
            if not steps:  # With no orders, nothing is known of its way between two reports.
                standing, place = standing[len(seen) - 1 :], _place(course.route, seen[-1]) or 0
            if not steps and not batch.past and standing[-1].at:  # Nor of its route, so it is still as reported.
                standing = [standing[-1].replace(now=self.today.now)]
            return Course(
                batch, course.route, place, steps, tuple(standing), taken_up=True, stays=course.stays or not steps
            )
        if course.first == 0 and course.steps:
            return replace(course, reports=tuple(standing))
        if not any(position.batch == batch.id for position in self.plan.positions) and not standing:
            self._cannot_follow(self.orders[batch.id])
        return None

    def _as_ordered(self, batch: Batch, reports: list[Position]) -> Course | None:
        order = self.orders.get(batch.id)
        if order is None:
            return None
        is_listed, route = batch.id in self._places, self.routes.get(order.route)
        names = [step.resource for step in route.steps] if route else []
        ordered = [step.resource for step in order.steps]
        first = names.index(ordered[0]) if ordered[0] in names else 0
        if route and ordered == (names[first:] if is_listed else names[first : first + len(ordered)]):
            has_finished = any(report.finished is not None for report in reports)
            return Course(batch, route, first, order.steps, (), stays=not (is_listed or has_finished))
        if not reports:
            self._cannot_follow(order)
        return None

    def _cannot_follow(self, order: PlannedBatch) -> None:
        arrival = next(batch.arrival for batch in self.today.batches if batch.id == order.id)
        if max(order.steps[0].enter, arrival) < self.today.now:
            cause = _(
                "{batch} is under way, but its steps do not follow a route {route} of this yard",
                batch=order.id,
                route=order.route,
            )
            self.problems.append(InputProblem(cause, ("batches", self._places.get(order.id, 0))))

    def _passes(self, course: Course, report: Position) -> bool:
        return with_facts(course.batch, {"at": report.at}).place_on(course.route) is not None

    def _through(self, batch: Batch, course: Course | None, report: Position) -> Course | None:
        """For a batch that is seen off its ordered route: the route that left that one last."""
        there, ordered = with_facts(batch, {"at": report.at}), course.route.steps if course else ()

        def shared(route: Route) -> int:
            return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(route.steps, ordered, strict=False))))

        def merit(route: Route) -> tuple[bool, int]:
            is_allowed = (batch.routes is None or route.id in batch.routes) and (
                batch.dumpers is None or route.steps[-1].resource in batch.dumpers
            )
            return is_allowed, shared(route)

        route = max((one for one in self.routes.values() if there.place_on(one) is not None), key=merit, default=None)
        if route is None:
            return None
        if course and shared(route) > course.first:
            return replace(course, route=route, steps=course.steps[: shared(route) - course.first])
        return Course(batch, route, 0, (), (), stays=True)


def _is_taken_up(first: PlannedStep, report: Position) -> bool:
    """Whether orders that begin on the route's first step begin at a report, and not at the batch's entry."""
    was_there_before = report.since not in (None, report.now) or report.done is not None
    return (first.resource, first.enter) == (report.at, report.now) and was_there_before


def _place(route: Route, report: Position) -> int | None:
    """Past the last step if it has finished."""
    if report.at is None:
        return len(route.steps)
    return next((place for place, step in enumerate(route.steps) if step.resource == report.at), None)


def _agreeing(route: Route, reports: list[Position]) -> list[Position]:
    """Without those that a later one corrects."""
    agreeing: list[Position] = []
    for report in reversed(reports):
        if _place(route, report) is not None and all(_leads_to(route, report, later) for later in agreeing):
            agreeing.append(report)
    return agreeing[::-1]


def _leads_to(route: Route, report: Position, later: Position) -> bool:
    if report.at is None or report.now >= later.now:
        return False
    if report.at == later.at:
        has_left = report.done is not None and later.done != report.done
        return not has_left and (
            later.since is None or later.since == report.since or (report.since is None and later.since <= report.now)
        )
    moved_on = min(time for time in (later.since, later.done, later.finished, later.now) if time is not None)
    return (_place(route, report) or 0) < (_place(route, later) or 0) and report.now < moved_on
