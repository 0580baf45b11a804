"""A log read batch by batch: the runs that each was ordered to make, and the reports that can be believed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, takewhile

from yardcp.model.contradictions import own_contradictions
from yardcp.model.instance import Batch, Instance, clock_of
from yardcp.model.listing import Steps, steps_from
from yardcp.model.plan import IssuedOrder, Log, Position
from yardcp.model.positions import placed
from yardcp.model.stay import FOR_GOOD
from yardcp.model.yard import Route


@dataclass(frozen=True)
class OrderedRun:
    """One order, set on a route of the yard. Its `steps` begin at the place `first` on that route.

    Where they end short of the route's end, the batch `stays`, or else goes on as soon as it can.
    """

    issued: int
    route: Route
    first: int = 0
    steps: Steps = ()
    stays: bool = False
    stands: tuple[str, ...] = ()


@dataclass(frozen=True)
class Itinerary:
    """All that moves one batch: its runs and reports, oldest first.

    If it is `taken_up`, nothing is known of it before its first report, and its first run begins there.
    """

    batch: Batch
    runs: tuple[OrderedRun, ...]
    reports: tuple[Position, ...]
    taken_up: bool = False


def shared_steps(one: Route, other: Route) -> int:
    """For how many steps two routes are the same."""
    if one is other:
        return len(one.steps)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(one.steps, other.steps, strict=False))))


def place_of(report: Position, route: Route) -> int | None:
    """None if the route does not pass there. A batch that has finished is past the last step."""
    if report.at is None:
        return len(route.steps)
    return next((place for place, step in enumerate(route.steps) if step.resource == report.at), None)


def runs_of(today: Instance, orders: Iterable[IssuedOrder]) -> dict[str, list[OrderedRun]]:
    """By batch, the orders that follow a route of today's yard."""
    routes, runs = {route.id: route for route in today.yard.all_routes()}, dict[str, list[OrderedRun]]()
    for order in orders:
        if not order.steps and order.batch in runs:
            runs[order.batch].append(OrderedRun(order.issued, runs[order.batch][-1].route, stays=True))
        elif order.steps and (route := routes.get(order.route or "")):
            names, ordered = [step.resource for step in route.steps], [step.resource for step in order.steps]
            first = names.index(ordered[0]) if ordered[0] in names else 0
            if ordered == (names[first : first + len(ordered)] if order.left_out else names[first:]):
                run = OrderedRun(order.issued, route, first, order.steps, order.left_out, order.stands)
                runs.setdefault(order.batch, []).append(run)
    return runs


class Itineraries:
    """Makes each batch's itinerary. `runs` has its orders as they were issued."""

    def __init__(self, today: Instance, log: Log) -> None:
        self._today = today
        self._resources = {None, *(resource.id for resource in today.yard.resources)}
        self.runs = runs_of(today, log.orders)
        self._reports: dict[str, list[Position]] = defaultdict(list)
        for report in sorted(log.reports, key=lambda report: report.now):
            self._reports[report.batch].append(report)

    def reports_of(self, batch: Batch) -> list[Position]:
        """But for those that today's facts rule out, such as one from before its arrival."""
        return [report for report in self._reports.get(batch.id, ()) if self._can_be_true(batch, report)]

    def _can_be_true(self, batch: Batch, report: Position) -> bool:
        if report.at not in self._resources or (report.at is None and report.finished is None):
            return False
        then = self._today.model_copy(update={"now": report.now})
        return not any(own_contradictions(then, placed(batch, report), clock_of(then)))

    def of(self, batch: Batch) -> Itinerary | None:
        """None if it has neither an order to enter nor a report on any route."""
        return self._made_of(batch, self.runs.get(batch.id, []), self.reports_of(batch))

    def _made_of(self, batch: Batch, runs: list[OrderedRun], reports: list[Position]) -> Itinerary | None:
        runs = list(dropwhile(lambda run: not run.steps, runs))
        if seen := [report for report in reports if report.at]:
            if (route := self._route_through(batch, runs, seen[-1:])) is None:
                return None
            reports = _agreeing(route, reports)
            if start := _taken_up_at(batch, runs, [report for report in reports if report.at]):
                later = [report for report in reports if report.now > start.now]
                has_left = start.done is not None and self._today.movement == "free"
                if not (runs or later or batch.past or has_left):  # With no orders, it is still as it was reported.
                    start = start.replace(now=self._today.now)
                return Itinerary(batch, _runs_from(start, batch, runs, route), (start, *later), taken_up=True)
        runs = list(dropwhile(lambda run: run.first or not run.steps, runs))
        return Itinerary(batch, tuple(runs), tuple(reports if seen else reports[-1:])) if runs else None

    def _route_through(self, batch: Batch, runs: Sequence[OrderedRun], reports: list[Position]) -> Route | None:
        """The last ordered route that passes where the reports have it, or else the one that leaves that route last."""
        there = batch.model_copy(update={"at": reports[-1].at})

        def passes(route: Route) -> bool:
            return there.place_on(route) is not None and _agreeing(route, reports) == reports

        def merit(route: Route) -> tuple[bool, int]:
            is_allowed = (batch.routes is None or route.id in batch.routes) and (
                batch.dumpers is None or route.steps[-1].resource in batch.dumpers
            )
            return is_allowed, shared_steps(route, runs[-1].route) if runs else 0

        ordered = next((run.route for run in reversed(runs) if passes(run.route)), None)
        return ordered or max(filter(passes, self._today.yard.all_routes()), key=merit, default=None)

    def diverted(self, itinerary: Itinerary, report: Position) -> Itinerary | None:
        """For a batch whose runs did not take it where the report has it: one more of them now leads there.

        That run keeps its times for as long as the two routes are one. Failing that, the report is set aside.
        """
        batch, runs, reports = itinerary.batch, list(itinerary.runs), list(itinerary.reports)
        earlier = [run for run in runs if run.issued < report.now] or runs[:1]
        route = self._route_through(batch, earlier, reports[: reports.index(report) + 1])
        for index, run in reversed(list(enumerate(earlier))) if route else ():
            assert route is not None
            shared = shared_steps(run.route, route)
            if shared <= (place_of(report, route) or 0):
                steps = run.steps[: max(0, shared - run.first)]
                runs[index : index + 1] = [replace(run, route=route, steps=steps)] if steps else []
                return self._made_of(batch, runs, reports)
        return self._made_of(batch, runs, [other for other in reports if other is not report])


def _taken_up_at(batch: Batch, runs: Sequence[OrderedRun], seen: Sequence[Position]) -> Position | None:
    """The report at which a batch is first known, if its orders do not go back to its entry."""
    if not (runs and seen):
        return seen[-1] if seen else None
    run, step = runs[0], runs[0].steps[0]
    report = next((report for report in reversed(seen) if report.now <= step.enter <= run.issued), None)
    if report and report.at == step.resource:
        was_there_before = report.since not in (None, step.enter) or seen[0].now < step.enter or report.done is not None
        if was_there_before or run.first:
            return report.replace(now=step.enter)
    return seen[0] if run.first or batch.past else None


def _runs_from(start: Position, batch: Batch, runs: Sequence[OrderedRun], route: Route) -> tuple[OrderedRun, ...]:
    """What is left of the runs where a batch is taken up. With none that passes there, it stays on the route given."""
    there, left = batch.model_copy(update={"at": start.at}), list[OrderedRun]()
    for run in runs:
        place = there.place_on(run.route)
        if place is not None and place >= run.first:
            left.append(
                replace(run, first=place, steps=steps_from(run.steps[place - run.first :], start.at, start.now))
            )
        elif place is not None and left:
            left.append(run)
    return tuple(left) or (OrderedRun(-FOR_GOOD, route, place_of(start, route) or 0, stays=True),)


def _agreeing(route: Route, reports: list[Position]) -> list[Position]:
    """The reports on the route that no later one corrects."""
    agreeing: list[Position] = []
    for report in reversed(reports):
        if place_of(report, route) is not None and all(_leads_to(route, report, later) for later in agreeing):
            agreeing.append(report)
    return agreeing[::-1]


def _leads_to(route: Route, report: Position, later: Position) -> bool:
    """Whether both can be true."""
    if report.at is None or report.now > later.now:
        return False
    if report.now == later.now:  # A batch is pulled off from where it was just said to be.
        return later.pulled_off and not report.pulled_off and report.at == later.at
    if report.at == later.at:
        has_left = report.done is not None and later.done != report.done
        entered_alike = later.since in (None, report.since) or (
            report.since is None and (later.since or 0) <= report.now
        )
        return entered_alike and not has_left
    moved_on = min(time for time in (later.since, later.done, later.finished, later.now) if time is not None)
    return (place_of(report, route) or 0) < (place_of(later, route) or 0) and report.now < moved_on
