"""A conflict in sentences that a planner can act on."""

from collections.abc import Sequence
from functools import cached_property

from yardcp.model.instance import Batch, Closure, Instance, clock_of
from yardcp.model.plan import Requirement
from yardcp.model.words import listed
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.past import Past
from yardcp.solver.run.budget import Budget
from yardcp.solver.search import is_feasible, search
from yardcp.studies.conflict import keeping

_MOST_CLAUSES = 8
_MOST_BATCHES_TRIED = 300


def explain(
    instance: Instance, conflict: Sequence[Requirement], minimal: bool, budget: Budget, past: Past | None
) -> tuple[str, ...]:
    writer = _Writer(instance, conflict, budget, past)
    if conflict and conflict[0].field == "routes":
        return (writer.no_route(),)
    if not minimal:
        return writer.clash(), "Time ran out while narrowing this down, so fewer of these may be to blame."
    return writer.clash(), writer.remedy()


class _Writer:
    def __init__(self, instance: Instance, conflict: Sequence[Requirement], budget: Budget, past: Past | None) -> None:
        self.instance, self.conflict, self.budget, self.past = instance, conflict, budget, past
        self.clock = clock_of(instance)
        self.at = self.clock.moment
        self.open_yard = Compiler(instance.model_copy(update={"closures": ()}))
        self.by_id = {batch.id: batch for batch in instance.batches}
        self.demands = [(self.by_id[item.batch], item.field) for item in conflict if item.batch is not None]
        self.closures = [instance.closures[item.closure] for item in conflict if item.closure is not None]
        self.batches = list({batch.id: batch for batch, _ in self.demands}.values()) or self._stranded()

    def _stranded(self) -> list[Batch]:
        """The batches that the closures stop even in an empty yard."""
        found = []
        for batch in self.instance.batches[:_MOST_BATCHES_TRIED]:
            smaller, past = keeping(self.instance, self.conflict, self.past, [batch.id])
            if self.budget.spent():
                break
            if smaller.batches and is_feasible(smaller, self.budget, past) is False:
                found.append(batch)
        return found

    def no_route(self) -> str:
        batch = self.batches[0]
        limits = [
            f"{verb} {listed(names, 'or', _MOST_CLAUSES) if names else 'nothing (the list is empty)'}"
            for verb, names in (
                ("starts on", batch.parking),
                ("ends at", batch.dumpers),
                ("is route", batch.routes),
            )
            if names is not None
        ]
        if batch.length is not None:
            limits.append(f"starts on a track with room for its length of {batch.length}")
        lack = f"no route {listed(limits)}" if limits else "the yard has no routes"
        return f"{batch.id} cannot be planned even in an empty yard: {lack}."

    def clash(self) -> str:
        clauses: dict[str, list[str]] = {}
        for batch, field in sorted(self.demands, key=lambda demand: demand[1] != "past"):
            clauses.setdefault(batch.id, []).append(self._demand(batch, field))
        demands = listed([f"{name} {listed(own)}" for name, own in clauses.items()], most=_MOST_CLAUSES)
        closures = listed([self._closure(closure) for closure in self.closures], most=_MOST_CLAUSES)
        if demands:
            return f"{demands}, but {closures or self._why_not()}."
        jobs = [(job.end or 0) - job.duration for job in self.closures if job.duration]
        if self.past and len(self.closures) == 1 and jobs and jobs[0] < self.past.now:
            return f"It is too late at {self.at(self.past.now)}: {closures}."
        who = listed([batch.id for batch in self.batches], most=_MOST_CLAUSES) or "Some batch"
        return f"{who} cannot get through the yard, because {closures}."

    def _demand(self, batch: Batch, field: str | None) -> str:
        if field == "deadline":
            return f"must finish by {self.at(batch.deadline or 0)}"
        if field == "max_entry_delay":
            return f"must enter the yard by {self.at(batch.arrival + (batch.max_entry_delay or 0))}"
        assert self.past is not None
        step = self.past.underway[batch.id].steps[-1]
        if step.leave < self.past.now:
            return f"has already run as far as {step.resource}, leaving it at {self.at(step.leave)}"
        stuck = " and cannot turn back" * self._has_one_demand(batch)
        return f"has been on {step.resource} since {self.at(step.enter)}{stuck}"

    def _has_one_demand(self, batch: Batch) -> bool:
        return sum(one.id == batch.id for one, _ in self.demands) == 1

    def _closure(self, closure: Closure) -> str:
        name = closure.resource + self._role(closure.resource)
        if closure.duration is not None:
            window = f"between {self.at(closure.start)} and {self.at(closure.end or 0)}"
            return f"{name} needs {self.clock.span(closure.duration)} of maintenance {window}"
        since = f" from {self.at(closure.start)}" if closure.start else ""
        return f"{name} is closed{since} {'for good' if closure.end is None else f'until {self.at(closure.end)}'}"

    def _paths(self, batch: Batch) -> list[list[str]]:
        underway = self.past.underway.get(batch.id) if self.past else None
        routes = [self.open_yard.routes[index] for index in self.open_yard.allowed_routes(batch)]
        return [[step.resource for step in r.steps] for r in routes if not underway or r.id in underway.routes]

    def _role(self, resource: str) -> str:
        paths = [path for batch in self.batches for path in self._paths(batch)]
        its = "its" if len(self.batches) == 1 else "their"
        if not paths or not all(resource in path for path in paths):
            return ""
        if any(one.id == resource and one.kind == "dumper" for one in self.instance.yard.resources):
            return f", {its} only dumper,"
        if all(path[0] == resource for path in paths):
            return f", {its} only parking track,"
        return f", which is on all {its} routes,"

    def _why_not(self) -> str:
        batch, fields = self.batches[0], {field for _, field in self.demands}
        if len(self.batches) > 1:
            paths = [path for batch in self.batches for path in self._paths(batch)]
            shared = [name for name in (paths[0] if paths else ()) if all(name in path for path in paths)]
            need = (
                f"they {'both' if len(self.batches) == 2 else 'all'} need {listed(shared, most=4)}, and "
                if shared
                else ""
            )
            return f"{need}they cannot get out of each other's way in time"
        if fields == {"past"} and self.past:
            if batch.arrival > self.past.underway[batch.id].steps[0].enter:
                return f"today it arrives only at {self.at(batch.arrival)}, after the plan has it enter"
            return "today's durations and limits for it do not allow the steps that it has taken"
        if "deadline" in fields and (finish := self._earliest_finish(batch)) and finish > (batch.deadline or 0):
            return f"even in an empty yard it cannot finish before {self.at(finish)}"
        if self.past and "past" not in fields and batch.arrival + (batch.max_entry_delay or 0) < self.past.now:
            return f"it is already {self.at(self.past.now)}"
        if batch.line is not None:
            return f"it cannot enter before the batches ahead of it on line {batch.line}, nor hold up those behind"
        if batch.depart_after is not None:
            return f"it may not leave its first track before {self.at(batch.depart_after)}, and cannot wait there"
        return "the other batches leave it no way to do so"

    def _earliest_finish(self, batch: Batch) -> int | None:
        """With the conflict's closures, but no deadline and no other batch."""
        rest = [item for item in self.conflict if item.field != "deadline"]
        smaller, past = keeping(self.instance, rest, self.past, [batch.id])
        plan = search(smaller, self.budget, "greedy", past=past)
        return plan.batches[0].steps[-1].leave if plan.batches and plan.status == "optimal" else None

    @cached_property
    def _halting_helps(self) -> bool:
        """Whether the conflict is shown to go away if its batches may halt anywhere."""
        smaller, past = keeping(self.instance, self.conflict, self.past, [batch.id for batch in self.batches])
        anywhere = tuple(resource.replace(stop=True) for resource in smaller.yard.resources)
        changed = smaller.model_copy(update={"yard": smaller.yard.model_copy(update={"resources": anywhere})})
        return not self.budget.spent() and is_feasible(changed, self.budget.share(0.2), past) is True

    def remedy(self) -> str:
        ways = []
        for batch, field in self.demands:
            if field == "deadline":
                finish = self._earliest_finish(batch) if len(self.batches) == 1 else None
                until = f" to {self.at(finish)} or later" if finish and finish > (batch.deadline or 0) else ""
                ways.append(f"put back {batch.id}'s deadline{until}")
            elif field == "max_entry_delay":
                ways.append(f"let {batch.id} wait longer outside the yard")
            elif self.closures and self._halting_helps:
                ways.append(f"let {batch.id} halt on its way (set `stop` on a track there)")
            elif not self.closures and self._has_one_demand(batch):
                ways.append(f"correct {batch.id}'s steps in the plan (take it out if it has not entered)")
        for closure in self.closures:
            job, name = closure.duration is not None, closure.resource
            ways.append(f"widen the window for the job on {name}" if job else f"shorten or move the closure of {name}")
        return f"To clear this conflict, {'; or '.join(list(dict.fromkeys(ways))[:_MOST_CLAUSES])}."
