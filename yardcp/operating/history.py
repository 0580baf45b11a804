"""An old plan's past, as far as today's facts let it stand."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from yardcp.checker.closures import closed_spans
from yardcp.checker.verdict import check
from yardcp.checker.visits import Journey, journeys_of
from yardcp.model.alignment import positions_known, with_positions
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.instance import Closure, Instance, Owed, clock_of, passed_over
from yardcp.model.language import _
from yardcp.model.plan import PlacedJob, Plan, PlannedStep, Position
from yardcp.operating.positions import owed_by, position_of, step_at, still_owed
from yardcp.planning.records import recorded
from yardcp.solver.search import Past, Underway


class History:
    """`underway` has the batches that the old plan has let in, and of which today's instance has no newer word."""

    def __init__(self, today: Instance, old: Plan) -> None:
        self.today, self.now = today, today.now
        self.old = old = old.model_copy(
            update={"positions": tuple(one for one in old.positions if one.now <= today.now)}
        )
        known = positions_known(today, old)
        self.news = [one for one in recorded(today)["positions"] if one.batch not in known]
        self.jobs = dict(_jobs_begun(today, old))
        closures = list(today.closures)
        for index, job in self.jobs.items():
            closures[index] = Closure(resource=job.resource, start=job.start, end=job.end)
        resources = {None, *(resource.id for resource in today.yard.resources)}
        owed = (*today.owed, *(one for one in old.owed if one.resource in resources and one not in today.owed))
        self.base = with_positions(today, known).model_copy(update={"closures": tuple(closures), "owed": owed})
        self.closed = closed_spans(self.base, Plan(batches=()))
        self.underway = dict(sorted(self._underway(known), key=lambda item: item[1].entry))
        # One that the old plan left out is still where it was.
        self.records = [
            one if one.batch in self.underway else one.replace(now=self.now)
            for one in old.positions
            if one.batch in known
        ]
        self._past = {name: _fixed(journey, today) for name, journey in self.underway.items()}

    def _underway(self, taken_up: Collection[str]) -> Iterator[tuple[str, Journey]]:
        journeys = {
            journey.batch.id: journey
            for journey in journeys_of(self.base, self.old.model_copy(update={"closures": ()}))
        }
        arrived = {batch.id for batch in self.base.batches if batch.arrival < self.now and batch.finished is None}
        arrived -= {position.batch for position in self.news}
        # Nor has one entered that the plan took up in mid-shift, if it is now known to have arrived later than that.
        arrived -= {one.batch for one in self.old.positions if one.at and one.batch not in taken_up}
        seen, problems = set(), []
        for index, planned in enumerate(self.old.batches):
            steps = tuple(step for step in planned.steps if step.enter < self.now)
            if not steps or planned.id not in arrived:
                continue
            if planned.id in seen:
                problems.append(InputProblem(_("{batch} is in the plan twice", batch=planned.id), ("batches", index)))
            elif planned.id not in journeys or steps != planned.steps[: len(steps)]:
                cause = _(
                    "{batch} is under way, but its steps do not follow a route {route} of this yard",
                    batch=planned.id,
                    route=planned.route,
                )
                problems.append(InputProblem(cause, ("batches", index)))
            else:
                yield planned.id, journeys[planned.id]
            seen.add(planned.id)
        if problems:
            raise InputError(problems)

    def _assumed(self, standing: Collection[str]) -> tuple[dict[str, Position], list[Owed]]:
        """A batch whose place another is known to fill is taken to be waiting behind it, or outside."""
        base, now, positions, owed = self.base, self.now, {}, list[Owed]()
        room = Counter({resource.id: resource.capacity for resource in base.yard.resources})
        room.subtract(batch.at for batch in base.batches if batch.at and batch.id not in self.underway)
        for name, journey in self.underway.items():
            if name not in standing:
                continue
            step = step_at(journey, now - 1)
            position = position_of(base, journey, step, now, self.closed)
            last = journey.visits[-1]
            if step == len(journey.visits) - 1 and last.leave == now and last.done == now:
                position = position_of(base, journey, step := step + 1, now, self.closed)
            while (
                position.at
                and room[position.at] <= 0
                and step >= 0
                and not (base.movement == "free" and position.done is not None)
            ):
                position = position_of(base, journey, max(0, step := step - 1), now, self.closed)
            if step >= 0:
                positions[name] = position
                room[position.at or ""] -= base.movement != "free" or position.done is None
                owed += owed_by(base, journey, step, now)
            else:
                positions[name] = Position(batch=name, now=now, assumed=True)
        # Nothing can be owed on a place that a batch is known to be on.
        filled = {name for name, left in room.items() if left <= 0}
        return positions, [one for one in (*still_owed(base, now), *owed) if one.resource not in filled]

    def with_standing(self, standing: Collection[str]) -> tuple[Instance, Past]:
        """The instance in which these batches stand where they are, and the past of the others."""
        positions, owed = self._assumed(standing := set(standing))
        instance = with_positions(self.base, positions).model_copy(update={"owed": tuple(owed)})
        return instance, {name: fixed for name, fixed in self._past.items() if name not in standing}

    def completed(self, plan: Plan, standing: Collection[str], *, with_jobs: bool = True) -> Plan:
        """A plan for `with_standing`, with all that `check` needs to hold it to today's instance."""
        positions, owed = self._assumed(set(standing))
        facts = {
            "now": self.now,
            "positions": (*self.records, *self.news, *positions.values()),
            "owed": tuple(one for one in owed if one not in self.today.owed),
        }
        if with_jobs and plan.objective is not None:
            placed, closures = iter(plan.closures), enumerate(self.today.closures)
            wanted = [
                index
                for index, job in closures
                if index in self.jobs or (job.duration and not job.is_passed_over(self.now))
            ]
            facts["closures"] = tuple(self.jobs.get(index) or next(placed) for index in wanted)
        return plan.model_copy(update=facts)

    @cached_property
    def clashes(self) -> dict[str, str]:
        """By batch, the first rule that its past breaks, given today's facts."""
        faults = check(self.today, self.completed(self.old, (), with_jobs=False)).faults
        past = [fault for fault in faults if fault.time is not None and fault.time <= self.now]
        return {name: fault.message for fault in reversed(past) for name in fault.batches}

    def warnings(self, standing: Sequence[str]) -> list[str]:
        at, found = clock_of(self.today).moment, passed_over(self.base)
        for name, position in self._assumed(set(standing))[0].items():
            if position.finished is not None:
                text = _("{batch} is taken to have finished at {time}", batch=name, time=at(position.finished))
            elif position.at:
                text = _(
                    "{batch} stands where it is, on {resource} since {time}",
                    batch=name,
                    resource=position.at,
                    time=at(position.since or 0),
                )
            else:
                text = _("{batch} is taken not to have entered", batch=name)
            if name in self.clashes:
                found.append(
                    _(
                        "{text}, since the old plan clashes with today's facts: {fault}",
                        text=text,
                        fault=self.clashes[name],
                    )
                )
            elif position.finished is None:
                found.append(_("{text}, since it cannot go on as the old plan had it", text=text))
        return found


def _jobs_begun(today: Instance, old: Plan) -> Iterator[tuple[int, PlacedJob]]:
    """By closure index. The instance may have gained or lost some jobs."""
    unmatched = [placed for placed in old.closures if placed.start < today.now]
    for index, job in enumerate(today.closures):
        for placed in unmatched:
            if (placed.resource, placed.end - placed.start) == (
                job.resource,
                job.duration,
            ) and job.start <= placed.start < placed.end <= (job.end or 0):
                unmatched.remove(placed)
                yield index, placed
                break


def _fixed(journey: Journey, today: Instance) -> Underway:
    now = today.now
    begun = [place for place, visit in enumerate(journey.visits) if visit.held_from < now]
    fixed = [step.resource for step in journey.route.steps[: journey.first + max(begun, default=0) + 1]]
    routes = (journey.route,) if journey.finish < now else today.yard.all_routes()
    sharing = (route.id for route in routes if [step.resource for step in route.steps[: len(fixed)]] == fixed)
    steps = tuple(
        PlannedStep(resource=v.resource.id, enter=v.enter, leave=v.leave) for v in journey.visits if v.enter < now
    )
    held = {name for place in begun for name in journey.visits[place].holds}.union(
        *(trail.holds for trail in journey.trails)
    )
    return Underway(steps, frozenset(sharing), frozenset(held))
