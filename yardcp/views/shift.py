"""What every view of a plan is drawn from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from yardcp.checker.closures import closed_spans
from yardcp.checker.faults import Fault
from yardcp.checker.verdict import check
from yardcp.checker.visits import Journey, holds_by_resource, journeys_of
from yardcp.model.instance import Instance, clock_of
from yardcp.model.plan import Plan, Wait
from yardcp.studies.waits import waits_of
from yardcp.views.language import RULES_IN_PORTUGUESE, Words

State = Literal["outside", "moving", "unloading", "halted", "locked", "held"]

_REASONS = {
    "batch": "behind {batch} for {resource}",
    "closure": "for the closure of {resource} to end",
    "changeover": "for the changeover on {resource} after {batch}",
    "locomotive": "for the locomotive of {batch}",
    "line": "behind {batch} on its line",
    "depart_after": "for its call to depart",
    "none": "with nothing in its way",
}


@dataclass(frozen=True, slots=True)
class Bar:
    """A stretch of one batch's time. `batch` indexes the journeys; `resource` is empty outside the yard."""

    batch: int
    resource: str
    start: int
    end: int
    state: State


class Shift:
    """A plan with its instance, valid or not."""

    def __init__(self, instance: Instance, plan: Plan, words: Words) -> None:
        self.instance, self.plan, self.words = instance, plan, words
        self.clock = clock_of(instance)
        self.journeys = journeys_of(instance, plan)
        self.closed = closed_spans(instance, plan)
        self.is_empty = plan.status in ("infeasible", "unknown") and not plan.batches
        self.start = min((min(j.batch.arrival, j.entry) for j in self.journeys), default=0)
        self.end = max([self.start + 1, *(visit.leave for j in self.journeys for visit in j.visits)])
        ends = {route.steps[-1].resource for route in instance.yard.all_routes()}
        self.destinations = [r.id for r in instance.yard.resources if r.id in ends]

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        return () if self.is_empty else check(self.instance, self.plan).faults

    @cached_property
    def waits(self) -> dict[str, tuple[Wait, ...]]:
        return waits_of(self.instance, self.plan, self.journeys)

    @property
    def total_dwell(self) -> int:
        return sum(journey.dwell for journey in self.journeys)

    def late(self) -> list[str]:
        end = self.instance.shift_length
        return [journey.batch.id for journey in self.journeys if end is not None and journey.finish > end]

    def batch_bars(self, index: int) -> Iterator[Bar]:
        """Where the batch itself is."""
        journey = self.journeys[index]
        since = journey.batch.arrival
        for visit in journey.visits:
            name, done = visit.resource.id, min(visit.leave, visit.enter + visit.duration)
            if since < visit.enter:
                yield Bar(index, "", since, visit.enter, "outside")
            yield Bar(index, name, visit.enter, done, "unloading" if visit.resource.kind == "dumper" else "moving")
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
        return [bar for bar in bars if bar.start < bar.end]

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
        return f"{self.words.number(units)} {'min' if self.clock.unit_seconds == 60 else 's'}"

    def place_of(self, wait: Wait) -> str:
        phrase = {"outside": "outside the yard", "on": "on {resource}", "after": "after {resource}"}[wait.where]
        return self.words(phrase, resource=wait.at)

    def reason_for(self, wait: Wait) -> str:
        return self.words(_REASONS[wait.cause], batch=wait.batch, resource=wait.resource)

    def describe_waits(self, journey: Journey) -> str:
        waits = self.waits[journey.batch.id]
        return "; ".join(f"{self.span(w.end - w.start)} {self.place_of(w)}, {self.reason_for(w)}" for w in waits)

    def describe_fault(self, fault: Fault) -> str:
        if self.words.lang == "en":
            return fault.message
        facts = (
            ", ".join(fault.batches),
            fault.resource,
            None if fault.time is None else self.clock.show(fault.time),
        )
        return f"{' · '.join(fact for fact in facts if fact)}: {RULES_IN_PORTUGUESE[fault.rule]}"
