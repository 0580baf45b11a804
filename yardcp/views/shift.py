"""What every view of a plan is drawn from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from yardcp.checker.faults import Fault
from yardcp.checker.verdict import undeclared_faults
from yardcp.checker.visits import Held, Journey, all_holds, holds_by_resource
from yardcp.model.alignment import aligned
from yardcp.model.instance import Instance, clock_of, objective_of
from yardcp.model.language import _, language, later
from yardcp.model.plan import Overrun, Plan, Wait
from yardcp.model.words import called, listed
from yardcp.operating.checking import checked
from yardcp.operating.past import whole_journeys, whole_waits

State = Literal["outside", "before", "moving", "unloading", "paused", "halted", "locked", "held"]

_REASONS = {
    "batch": later("behind {batch} for {resource}"),
    "closure": later("for the closure of {resource} to end"),
    "pause": later("for the pause on {resource} to end"),
    "changeover": later("for the changeover on {resource} after {batch}"),
    "locomotive": later("for the locomotive of {batch}"),
    "line": later("behind {batch} on its line"),
    "depart_after": later("for its call to depart"),
    "depart_at": later("for its set time to depart"),
    "now": later("until the plan begins"),
    "none": later("with nothing in its way"),
}
_OVERRUNS = {
    "deadline": later("{batch} misses its deadline by {span}."),
    "max_entry_delay": later("{batch} waits outside {span} longer than it may."),
    "depart_at": later("{batch} leaves {span} after its set time."),
}
_SECONDS_TO_EXPLAIN = 3.0


@dataclass(frozen=True, slots=True)
class Bar:
    """A stretch of one batch's time. `batch` indexes the journeys; `resource` is empty outside the yard."""

    batch: int
    resource: str
    start: int
    end: int
    state: State


class Changeover(NamedTuple):
    resource: str
    start: int
    end: int
    products: str


def tracks_of(journey: Journey) -> str:
    return " > ".join(visit.resource.id for visit in journey.visits)


def unloading_of(journey: Journey) -> int:
    """When it entered its last step."""
    last, since = journey.visits[-1], journey.batch.since
    return since if journey.batch.at == last.resource.id and since is not None else last.enter


class Shift:
    """A plan with its instance, valid or not."""

    def __init__(self, instance: Instance, plan: Plan, now: int | None = None) -> None:
        """`now` is where to draw its line, if that is later than the plan's own."""
        self.plan = plan = aligned(instance, plan)
        self.state, self.verdict = checked(instance, plan)
        self.instance = instance = self.state.instance
        self.clock, self.now = clock_of(instance), instance.now if now is None else now
        self.is_empty = plan.status in ("infeasible", "unknown") and not plan.batches
        self.journeys = [] if self.is_empty else whole_journeys(self.state, plan)
        self.journey_of = {journey.batch.id: journey for journey in self.journeys}
        self.closed = self.state.closures(plan)
        self.resources = {resource.id: resource for resource in instance.yard.resources}
        self.start = min(
            (min(j.ready if j.batch.since is None else j.batch.since, j.entry) for j in self.journeys), default=0
        )
        self.end = max([self.start + 1, *(visit.leave for j in self.journeys for visit in j.visits)])
        ends = {route.steps[-1].resource for route in instance.yard.all_routes()}
        self.destinations = [r.id for r in instance.yard.resources if r.id in ends]

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        """But for those that a best-effort plan declares."""
        return () if self.is_empty else tuple(undeclared_faults(self.verdict, self.plan))

    @cached_property
    def waits(self) -> dict[str, tuple[Wait, ...]]:
        return whole_waits(self.state, self.plan, self.journeys)

    @cached_property
    def unfinished(self) -> list[Journey]:
        finished = {batch.id for batch in self.instance.batches if batch.finished is not None}
        return [journey for journey in self.journeys if journey.batch.id not in finished]

    @property
    def total_dwell(self) -> int:
        finished = (batch.finished - batch.arrival for batch in self.instance.batches if batch.finished is not None)
        return sum(journey.dwell for journey in self.unfinished) + sum(finished)

    @property
    def objective(self) -> int:
        return objective_of(self.instance, ((journey.batch, journey.finish) for journey in self.unfinished))

    def late(self) -> list[str]:
        end = self.instance.shift_length
        return [journey.batch.id for journey in self.journeys if end is not None and journey.finish > end]

    def batch_bars(self, index: int) -> Iterator[Bar]:
        """Where the batch itself is."""
        journey = self.journeys[index]
        batch, since = journey.batch, journey.ready
        if batch.at and batch.since is not None and batch.since < since:
            yield Bar(index, batch.at, batch.since, since, "before")
        for visit in journey.visits:
            name, done = visit.resource.id, min(visit.leave, visit.done)
            working: State = "unloading" if visit.resource.kind == "dumper" else "moving"
            if since < visit.enter:
                yield Bar(index, "", since, visit.enter, "outside")
            since = visit.enter
            for stop in (stop for stop in visit.stops if stop.start < done):
                yield from [Bar(index, name, since, stop.start, working)] * (since < stop.start)
                since = min(done, stop.end)
                yield Bar(index, name, stop.start, since, "paused")
            yield from [Bar(index, name, since, done, working)] * (since < done or not visit.stops)
            if done < visit.leave:
                yield Bar(index, name, done, visit.leave, "halted")
            since = visit.leave

    @cached_property
    def resource_bars(self) -> list[Bar]:
        """All that is held: where the batches are, and what they lock, foul or have yet to clear."""
        bars = []
        for index, journey in enumerate(self.journeys):
            bars += [bar for bar in self.batch_bars(index) if bar.resource]
            for visit in journey.visits:
                bars.append(Bar(index, visit.resource.id, visit.held_from, visit.enter, "locked"))
                bars.append(Bar(index, visit.resource.id, visit.leave, visit.held_until, "held"))
                bars += [Bar(index, name, visit.held_from, visit.held_until, "held") for name in visit.holds[1:]]
            bars += [Bar(index, name, t.held_from, t.held_until, "held") for t in journey.trails for name in t.holds]
        return [bar for bar in bars if bar.start < bar.end]

    @cached_property
    def has_trains(self) -> bool:
        return any(journey.batch.train for journey in self.journeys)

    @cached_property
    def products(self) -> list[str]:
        return sorted({journey.batch.product for journey in self.journeys if journey.batch.product})

    @cached_property
    def changeovers(self) -> list[Changeover]:
        """Each begins as soon as the resource is free."""
        found = []
        for name, holds in all_holds(
            self.instance.model_copy(update={"owed": self.state.today.owed}), self.plan, self.journeys
        ).items():
            gap = self.resources[name].changeover if name else 0
            for one, other in pairwise(held for held in holds if held.product and gap):
                if name and one.product != other.product:
                    found.append(Changeover(name, one.end, one.end + gap, f"{one.product} → {other.product}"))
        return found

    @cached_property
    def locomotives(self) -> list[Held]:
        """From coupling to being free again."""
        return all_holds(self.instance.model_copy(update={"owed": ()}), Plan(batches=()), self.journeys)[None]

    @cached_property
    def utilisation(self) -> dict[str, float]:
        """The share of its capacity, over the plan's span, for which each resource is held."""
        holds = holds_by_resource(self.journeys)
        return {
            resource.id: sum(min(held.end, self.end) - held.start for held in holds.get(resource.id, ()))
            / (resource.capacity * (self.end - self.start))
            for resource in self.instance.yard.resources
        }

    def busiest_tracks(self, count: int) -> list[str]:
        tracks = [r.id for r in self.instance.yard.resources if r.kind == "track" and self.utilisation[r.id]]
        return sorted(tracks, key=lambda name: -self.utilisation[name])[:count]

    def span(self, units: int) -> str:
        return self.clock.span(units)

    def place_of(self, wait: Wait) -> str:
        if wait.at is None:
            return _("outside the yard")
        name = called(self.resources[wait.at])
        return _("on {resource}", resource=name) if wait.where == "on" else _("after {resource}", resource=name)

    def reason_for(self, wait: Wait) -> str:
        resource = wait.resource and called(self.resources[wait.resource], always=wait.cause == "batch")
        return _(_REASONS[wait.cause], batch=wait.batch or _("an earlier batch"), resource=resource)

    def describe_waits(self, journey: Journey) -> str:
        waits = self.waits[journey.batch.id]
        return "; ".join(f"{self.span(w.end - w.start)} {self.place_of(w)}, {self.reason_for(w)}" for w in waits)

    def describe_lateness(self, journey: Journey) -> str:
        late, due = journey.batch.lateness(journey.finish), self.clock.moment(journey.batch.due or 0)
        return _("finishes {span} after it is due, at {time}", span=self.span(late), time=due) if late else ""

    def reasons(self) -> list[str]:
        """Why there is no plan that keeps every rule, and what this one gives up."""
        plan, sentences = self.plan, list(self.plan.explanation or ())
        if plan.conflict and (not sentences or (plan.language or "en") != language()):
            from yardcp.planning.conflict_words import explain_again

            sentences = list(explain_again(self.state.standing, plan, _SECONDS_TO_EXPLAIN)) or sentences
        if plan.status == "best-effort":
            sentences += self.left_out()
            sentences += map(self._describe_overrun, plan.overruns or ())
            if plan.sacrifice_proved is not None:
                sentences.append(
                    _("No plan gives up less: that is proved.")
                    if plan.sacrifice_proved
                    else _("A plan that gives up less may exist: that is not proved.")
                )
        return sentences

    @cached_property
    def stranded(self) -> dict[str, tuple[str, int]]:
        """The batches that are in the yard with no plan to go on, with where they stand, and since when."""
        return {
            batch.id: (batch.at, self.instance.now if batch.since is None else batch.since)
            for batch in self.instance.batches
            if batch.at and (self.is_empty or batch.id in (self.plan.left_out or ()))
        }

    def left_out(self) -> list[str]:
        if not self.plan.left_out:
            return []
        stays = (
            _("{batch} stays on {resource}.", batch=name, resource=called(self.resources[place]))
            for name, (place, _since) in self.stranded.items()
        )
        return [_("Left out: {batches}.", batches=listed(self.plan.left_out, most=50)), *stays]

    def _describe_overrun(self, overrun: Overrun) -> str:
        return _(_OVERRUNS[overrun.field], batch=overrun.batch, span=self.span(overrun.by))
