"""`state_at`: the one account of a yard at a moment, from today's facts and a log."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from yardcp.checker.closures import closed_spans
from yardcp.checker.faults import Fault
from yardcp.checker.together import crowding_faults
from yardcp.checker.visits import Held
from yardcp.model.contradictions import contradictions
from yardcp.model.errors import InputError
from yardcp.model.instance import Batch, Closure, Instance, Owed, clock_of
from yardcp.model.listing import steps_from
from yardcp.model.plan import Log, LoggedOwed, PlacedJob, Plan, Position
from yardcp.model.positions import placed
from yardcp.model.stay import FOR_GOOD, Closed, has_left, present_stay, require_room
from yardcp.operating.batch_at_now import BatchAtNow, batches_at
from yardcp.operating.log import jobs_of, matched_jobs, orders_of
from yardcp.operating.ordered_runs import Itineraries, OrderedRun, runs_of
from yardcp.operating.reconciling import reconciled
from yardcp.operating.simulation import Simulation


def state_at(today: Instance, log: Log) -> "YardState":
    """At the instance's `now`. Raises InputError if the reports leave no possible state."""
    pasts = {batch.id: batch.past for batch in log.batches}
    own = today.batches
    if log.spans_hand_over:  # The instance's own are derived from the log, which knows better.
        own = tuple(batch.model_copy(update={"past": pasts.get(batch.id, ())}) for batch in own)
    gone = log.gone
    while True:
        facts = today.model_copy(update={"batches": (*own, *gone), "closures": (*today.closures, *log.closures)})
        reader = Itineraries(facts, log)
        simulation, itineraries = reconciled(facts, log, reader)
        unfinished = [batch for batch in gone if _finish_of(simulation, batch.id) > (batch.finished or 0)]
        if not unfinished:
            break
        gone = tuple(batch for batch in gone if batch is not unfinished[0])  # It counts as cancelled.
    reports = {
        batch.id: itineraries[batch.id].reports if batch.id in itineraries else tuple(reader.reports_of(batch)[-1:])
        for batch in own
    }
    orders = {name: runs[-1] for name, runs in reader.runs.items()}
    state = YardState(today, log, simulation, reports, orders)
    if problems := list(contradictions(state.standing)):
        raise InputError(problems)
    require_room(state.standing)
    return state


def _finish_of(simulation: Simulation, name: str) -> int:
    """One that is not followed bears on nothing, and so may count as finished."""
    follower = simulation.followers.get(name)
    return follower.real.get(follower.moves.last, FOR_GOOD) if follower else -FOR_GOOD


class YardState:
    """The yard at the `now` of `today`, which has the facts as they were given.

    By batch, `reports` has those that are believed, `orders` its last order, and `at_now` how far it has come. That
    includes the log's batches which today's instance no longer lists. `jobs` are those that have begun.
    """

    def __init__(
        self,
        today: Instance,
        log: Log,
        simulation: Simulation,
        reports: dict[str, tuple[Position, ...]],
        orders: dict[str, OrderedRun],
    ) -> None:
        self.today, self.log, self.simulation, self.reports, self.orders = today, log, simulation, reports, orders
        self.now = today.now
        self.at_now = batches_at(simulation.followers.values(), self.now)
        self.jobs = {index: job for index, job in simulation.jobs.items() if job.start < self.now}

    def at(self, time: int) -> "YardState":
        """The yard at an earlier time, as that is now known."""
        today = self.today.model_copy(update={"now": time})
        return YardState(today, self.log, self.simulation, self.reports, self.orders)

    def under(self, plan: Plan) -> "YardState":
        """The same yard, with a plan made for this very moment as its last orders. That has moved nothing yet."""
        orders = {name: run for name, (run,) in runs_of(self.today, orders_of(plan)).items()}
        state = YardState(self.today, self.log, self.simulation, self.reports, orders)
        state.standing = self.standing
        return state

    @property
    def gone(self) -> tuple[Batch, ...]:
        """The batches that are no longer listed, but are still followed."""
        return tuple(batch for batch in self.log.gone if batch.id in self.at_now)

    def listed(self) -> Iterator[tuple[Batch, BatchAtNow]]:
        """Today's batches that are followed."""
        return ((batch, self.at_now[batch.id]) for batch in self.today.batches if batch.id in self.at_now)

    @cached_property
    def standing(self) -> Instance:
        """The yard as it stands, with every batch free to halt where it is."""
        batches = tuple(map(self._positioned, self.today.batches))
        owed = tuple(self._still_owed([batch for batch in batches if batch.at and batch.id not in self.at_now]))
        yard = self.today.model_copy(update={"batches": batches, "owed": owed})
        busy_until = self._busy_until(yard)
        closures = (self._as_it_stands(index, one, busy_until) for index, one in enumerate(self.today.closures))
        return yard.model_copy(update={"closures": tuple(closures)})

    @cached_property
    def instance(self) -> Instance:
        """The yard from which a plan must go on. In it, the batches that are moving halt only where any may."""
        return self.standing.model_copy(update={"batches": tuple(map(self._moving_if_it_is, self.standing.batches))})

    def _moving_if_it_is(self, batch: Batch) -> Batch:
        is_let_stand = batch.id in self.orders and batch.at in self.orders[batch.id].stands
        return batch if is_let_stand or batch.id not in self.at_now else self.at_now[batch.id].moving(batch) or batch

    def _positioned(self, batch: Batch) -> Batch:
        if batch.id in self.at_now:
            return self.at_now[batch.id].standing(batch)
        known = [
            one for one in self.reports[batch.id] if (one.now if one.finished is None else one.finished) <= self.now
        ]
        return placed(batch, known[-1] if known else None)

    def _still_owed(self, off_route: list[Batch]) -> Iterator[Owed]:
        """On a place that batches fill, only a changeover can be owed, and only if they have no product."""
        gaps: dict[str | None, int] = {one.id: one.changeover for one in self.today.yard.resources}
        debts = list(self.simulation.owed)
        products: dict[str | None, list[str | None]] = defaultdict(list)
        for batch in off_route:
            products[batch.at].append(batch.product)
        for one in self.at_now.values():
            for name in one.still_held():
                products[name].append(one.follower.batch.product)
            debts += [
                Owed(resource=claim.resource, until=claim.end, product=claim.product if gap else None)
                for claim in one.claims
                if claim.end + (gap := gaps.get(claim.resource, 0)) > self.now and one.when_left(claim) is not None
            ]
        room = self.simulation.room
        free = {name: count - len(products[name]) for name, count in room.items()}
        for owed in sorted(debts, key=lambda one: -one.until):
            gap = gaps.get(owed.resource, 0) if owed.product else 0
            if owed.until + gap > self.now and free[owed.resource] > 0:
                free[owed.resource] -= room[owed.resource] > 1
                yield owed
            elif gap and owed.until + gap > self.now and not any(products[owed.resource]):
                yield owed.replace(until=min(owed.until, self.now))

    def _busy_until(self, yard: Instance) -> dict[str | None, int]:
        """By resource, until when batches are on it or owe it, whatever is planned."""
        busy_until: dict[str | None, int] = defaultdict(lambda: -FOR_GOOD)  # Earlier shifts' times are below 0.
        for owed in yard.owed:
            busy_until[owed.resource] = max(busy_until[owed.resource], owed.until)
        for batch in yard.batches:
            if batch.at and batch.past and not has_left(yard, batch):
                follower, place = self.at_now[batch.id].follower, self.at_now[batch.id].place
                stay = present_stay(yard, batch, follower.passages, place, follower.closed, self.now)
                there = follower.passages[place]
                ends = stay.sits_until | dict.fromkeys(there.holds, stay.done + there.clearance)
                for name, end in ends.items() if stay.done < FOR_GOOD else ():
                    busy_until[name] = max(busy_until[name], end)
        return busy_until

    def _as_it_stands(self, index: int, closure: Closure, busy_until: dict[str | None, int]) -> Closure:
        """A job that has begun is a closure. One that a batch cannot make way for in time has lost its window."""
        if job := self.jobs.get(index):
            return Closure(resource=job.resource, start=job.start, end=job.end)
        if closure.duration and closure.is_passed_over(busy_until[closure.resource]):
            return closure.model_copy(update={"start": self.now - closure.duration - 1, "end": self.now - 1})
        return closure

    def passed_over(self) -> list[Closure]:
        """The jobs that no longer fit, as they were given."""
        pairs = zip(self.today.closures, self.standing.closures, strict=True)
        return [given for given, job in pairs if job.is_passed_over(self.now)]

    def placed_jobs(self, plan: Plan) -> dict[int, PlacedJob]:
        """A whole plan's jobs, by the index of today's."""
        matched = matched_jobs(self.today.closures, jobs_of(plan))
        return {index: PlacedJob(resource=job.resource, start=job.start, end=job.end) for index, job in matched.items()}

    def ahead(self, plan: Plan) -> Plan:
        """What is left of a whole plan from now on, as a plan for `instance`."""
        places = {batch.id: batch.at for batch in self.standing.batches}
        finished = {batch.id for batch in self.standing.batches if batch.finished is not None}
        # A batch that is reported finished may not be listed, so it is left for the checker to find.
        finished -= {name for name, own in self.reports.items() if own and own[-1].finished is not None}
        left = (
            planned.model_copy(update={"steps": steps_from(planned.steps, places.get(planned.id), self.now)})
            for planned in plan.batches
            if planned.id not in finished
        )
        jobs = list(plan.closures)
        for index, job in self.placed_jobs(plan).items():
            if index in self.jobs:
                jobs.remove(job)
        return plan.model_copy(update={"batches": tuple(left), "closures": tuple(jobs)})

    def closures(self, plan: Plan) -> list[Closed]:
        """Today's closures, with the jobs that have begun and those that the plan has yet to begin."""
        spans = closed_spans(self.instance, self.ahead(plan))
        return [replace(closed, kind="job") if closed.index in self.jobs else closed for closed in spans]

    def crowding(self) -> list[Fault]:
        """The checker's own reading of the past. Only reports that contradict each other can excuse a fault."""
        holds: dict[str | None, list[Held]] = defaultdict(list)
        for one in self.at_now.values():
            for resource, held in one.held():
                holds[resource].append(held)
        for own in holds.values():
            own.sort(key=lambda held: held.start)
        excused = {clash.resource for clash in self.simulation.contradictions}
        return [one for one in crowding_faults(self.today, holds, clock_of(self.today)) if one.resource not in excused]


class YardAsGiven(YardState):
    """The state for a plan that begins from its instance as it is, and so has no past to work out."""

    def __init__(self, instance: Instance) -> None:
        log = Log.model_construct(owed=tuple(LoggedOwed(**dict(owed)) for owed in instance.owed))
        super().__init__(instance, log, Simulation(instance, log, (), {}, ()), {}, {})
        self.standing = self.instance = instance

    def ahead(self, plan: Plan) -> Plan:
        return plan
