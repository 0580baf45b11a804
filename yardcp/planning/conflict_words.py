"""A conflict in sentences that a planner can act on."""

from collections.abc import Sequence
from functools import cached_property

from yardcp.model import limits
from yardcp.model.instance import Batch, Closure, Instance, clock_of
from yardcp.model.language import _
from yardcp.model.plan import Plan, Requirement
from yardcp.model.words import called, listed
from yardcp.planning.conflict import keeping
from yardcp.solver.run.budget import Budget
from yardcp.solver.search import Method, is_feasible, search, usable_routes

_MOST_CLAUSES = 8
_MOST_BATCHES_TRIED = 300
_MOST_SENTENCES = 50
_SECONDS_FOR_ADVICE = 2.0  # Any plan gives a deadline that holds; more time would only bring it forward a little.


def explain(instance: Instance, conflict: Sequence[Requirement], minimal: bool, budget: Budget) -> tuple[str, ...]:
    writer = _Writer(instance, conflict, budget)
    if conflict and conflict[0].field == "routes":
        rest = [batch.id for batch in writer.batches[_MOST_SENTENCES:]]
        others = [_("{batches} have no route either.", batches=listed(rest))] if rest else []
        return (*map(_no_route, writer.batches[:_MOST_SENTENCES]), *others)
    if not minimal:
        return writer.clash(), _("Time ran out while narrowing this down, so fewer of these may be to blame.")
    return writer.clash(), writer.remedy()


def explain_again(instance: Instance, plan: Plan, seconds: float) -> tuple[str, ...]:
    """A stored conflict, in the present language. Nothing if it is not this instance's."""
    names, conflict = {None, *(batch.id for batch in instance.batches if batch.finished is None)}, plan.conflict or ()
    if any(
        item.batch not in names
        or item.field == "past"
        or not 0 <= (item.closure or 0) < len(instance.closures) + (item.closure is None)
        for item in conflict
    ):
        return ()
    return explain(instance, conflict, plan.conflict_minimal is not False, Budget.starting_now(seconds))


def _no_route(batch: Batch) -> str:
    def any_of(names: Sequence[str]) -> str:
        return listed(names, "or", _MOST_CLAUSES) if names else _("nothing (the list is empty)")

    needs = [_("passes {resource}", resource=batch.at)] if batch.at else []
    if batch.parking is not None and not batch.at:
        needs.append(_("starts on {tracks}", tracks=any_of(batch.parking)))
    if batch.dumpers is not None:
        needs.append(_("ends at {dumpers}", dumpers=any_of(batch.dumpers)))
    if batch.routes is not None:
        needs.append(_("is route {routes}", routes=any_of(batch.routes)))
    if batch.length is not None and not batch.at:
        needs.append(_("has room for its length of {length}", length=batch.length))
    lack = _("no route {needs}", needs=listed(needs)) if needs else _("the yard has no routes")
    return _("{batch} cannot be planned even in an empty yard: {lack}.", batch=batch.id, lack=lack)


class _Writer:
    def __init__(self, instance: Instance, conflict: Sequence[Requirement], budget: Budget) -> None:
        self.instance, self.conflict, self.budget = instance, conflict, budget
        self.clock = clock_of(instance)
        self.at = self.clock.moment
        self.resources = {resource.id: resource for resource in instance.yard.resources}
        by_id = {batch.id: batch for batch in instance.batches}
        self.demands = [(by_id[item.batch], item.field) for item in conflict if item.batch is not None]
        self.closures = [instance.closures[item.closure] for item in conflict if item.closure is not None]
        self.batches = list({batch.id: batch for batch, _field in self.demands}.values()) or self._stranded()

    def _stranded(self) -> list[Batch]:
        """The batches that the closures stop even in an empty yard; or else those that are in it."""
        found = []
        for batch in self.instance.batches[:_MOST_BATCHES_TRIED]:
            if (
                not self.budget.spent()
                and is_feasible(keeping(self.instance, self.conflict, [batch.id]), self.budget) is False
            ):
                found.append(batch)
        return found or [batch for batch in self.instance.batches if batch.at is not None]

    def clash(self) -> str:
        clauses = {batch.id: [self._position(batch)] if batch.at else [] for batch in self.batches}
        for batch, field in self.demands:
            clauses[batch.id] += [] if field == "at" else [self._demand(batch, field)]
        demands = listed([f"{name} {listed(own)}" for name, own in clauses.items() if own], most=_MOST_CLAUSES)
        closures = listed([self._closure(closure) for closure in self.closures], most=_MOST_CLAUSES)
        if all(clauses.values()) and demands:
            return _("{demands}, but {obstacle}.", demands=demands, obstacle=closures or self._why_not())
        who = listed([batch.id for batch in self.batches], most=_MOST_CLAUSES) or _("Some batch")
        return _(
            "{batches} cannot get through the yard, because {obstacle}.",
            batches=who,
            obstacle=closures or self._why_not(),
        )

    def _position(self, batch: Batch) -> str:
        since = self.instance.now if batch.since is None else batch.since
        return _(
            "has been on {resource} since {time}", resource=called(self.resources[batch.at or ""]), time=self.at(since)
        )

    def _demand(self, batch: Batch, field: str | None) -> str:
        if field == "deadline":
            return _("must finish by {time}", time=self.at(batch.deadline or 0))
        if field == "depart_at":
            return _("must leave its first track at {time}", time=self.at(batch.depart_at or 0))
        return _("must enter the yard by {time}", time=self.at(batch.arrival + (batch.max_entry_delay or 0)))

    def _closure(self, closure: Closure) -> str:
        facts = {
            "resource": called(self.resources[closure.resource]) + self._role(closure.resource),
            "start": self.at(closure.start),
            "end": self.at(closure.end or 0),
        }
        if closure.duration is not None:
            return _(
                "{resource} needs {span} of maintenance between {start} and {end}",
                span=self.clock.span(closure.duration),
                **facts,
            )
        if closure.pause:
            return _("{resource} pauses from {start} until {end}", **facts)
        if closure.end is None:
            return (
                _("{resource} is closed from {start} for good", **facts)
                if closure.start
                else _("{resource} is closed for good", **facts)
            )
        return (
            _("{resource} is closed from {start} until {end}", **facts)
            if closure.start
            else _("{resource} is closed until {end}", **facts)
        )

    @cached_property
    def _paths(self) -> list[list[str]]:
        """Of the conflict's batches, from where each is."""
        routes = usable_routes(self.instance.model_copy(update={"batches": tuple(self.batches)}))
        paths = [
            (batch, [step.resource for step in route.steps]) for batch in self.batches for route in routes[batch.id]
        ]
        return [path[path.index(batch.at) if batch.at else 0 :] for batch, path in paths]

    def _role(self, resource: str) -> str:
        alone = len(self.batches) == 1
        if not self._paths or not all(resource in path for path in self._paths):
            return ""
        if any(one.id == resource and one.kind == "dumper" for one in self.instance.yard.resources):
            return _(", its only dumper,") if alone else _(", their only dumper,")
        if all(path[0] == resource for path in self._paths) and not any(batch.at for batch in self.batches):
            return _(", its only parking track,") if alone else _(", their only parking track,")
        return _(", which is on all its routes,") if alone else _(", which is on all their routes,")

    def _why_not(self) -> str:
        if len(self.batches) != 1:
            paths = self._paths
            if shared := [name for name in (paths[0] if paths else ()) if all(name in path for path in paths)]:
                names = listed(shared, most=4)
                if len(self.batches) == 2:
                    return _(
                        "they both need {resources}, and they cannot get out of each other's way in time",
                        resources=names,
                    )
                return _(
                    "they all need {resources}, and they cannot get out of each other's way in time", resources=names
                )
            return _("they cannot get out of each other's way in time")
        batch, fields, now = self.batches[0], {field for _batch, field in self.demands}, self.instance.now
        rest = keeping(self.instance, [item for item in self.conflict if item.field != "deadline"], [batch.id])
        if (
            "deadline" in fields
            and (finish := self._finish_in(rest, batch, "greedy"))
            and finish > (batch.deadline or 0)
        ):
            return _("even in an empty yard it cannot finish before {time}", time=self.at(finish))
        too_late = "max_entry_delay" in fields and batch.arrival + (batch.max_entry_delay or 0) < now
        if too_late or ("depart_at" in fields and (batch.depart_at or 0) <= now):
            return _("it is already {time}", time=self.at(now))
        if (
            "depart_at" in fields
            and is_feasible(keeping(self.instance, self.conflict, [batch.id]), self.budget) is False
        ):
            return _("even in an empty yard it cannot leave then")
        if standing := [
            _("{batch} on {resource}", batch=b.id, resource=b.at)
            for b in self.instance.batches
            if b.at and b is not batch
        ]:
            return _("it cannot get past {batches} in time", batches=listed(standing, most=4))
        if batch.line is not None:
            return _(
                "it cannot enter before the batches ahead of it on line {line}, nor hold up those behind",
                line=batch.line,
            )
        if batch.depart_after is not None:
            return _(
                "it may not leave its first track before {time}, and cannot wait there",
                time=self.at(batch.depart_after),
            )
        return _("the other batches leave it no way to do so")

    def _finish_in(self, instance: Instance, batch: Batch, method: Method) -> int | None:
        plan = search(instance, self.budget.share(0.5).at_most(_SECONDS_FOR_ADVICE), method)
        return next((planned.steps[-1].leave for planned in plan.batches if planned.id == batch.id), None)

    def _deadline_that_holds(self, batch: Batch) -> int | None:
        """With every other closure and limit if they allow any plan; or else with every closure."""
        free = batch.model_copy(update={"deadline": None})
        alone = self.instance.model_copy(update={"batches": (free,)})
        if (soonest := self._finish_in(alone, batch, "auto")) is None:
            return None

        def with_it(own: Batch) -> Instance:
            return self.instance.model_copy(
                update={"batches": tuple(own if one is batch else one for one in self.instance.batches)}
            )

        if is_feasible(with_it(batch.model_copy(update={"deadline": soonest})), self.budget.share(0.3)):
            return soonest
        urgent = with_it(free.model_copy(update={"weight": limits.COUNT})).model_copy(update={"objective": "dwell"})
        return self._finish_in(urgent, batch, "auto") or soonest

    def remedy(self) -> str:
        ways = []
        for batch, field in self.demands:
            finish = self._deadline_that_holds(batch) if field == "deadline" and len(self.batches) == 1 else None
            if finish and finish > (batch.deadline or 0):
                ways.append(_("put back {batch}'s deadline to {time} or later", batch=batch.id, time=self.at(finish)))
            elif field == "deadline":
                ways.append(_("put back {batch}'s deadline", batch=batch.id))
            elif field == "max_entry_delay":
                ways.append(_("let {batch} wait longer outside the yard", batch=batch.id))
            elif field == "depart_at":
                ways.append(_("let {batch} leave at another time", batch=batch.id))
            else:
                ways.append(_("correct where {batch} is, or give it a route that leads out", batch=batch.id))
        for closure in self.closures:
            if closure.duration is not None:
                ways.append(
                    _("widen the window for the job on {resource}", resource=called(self.resources[closure.resource]))
                )
            elif closure.pause:
                ways.append(
                    _("shorten or move the pause on {resource}", resource=called(self.resources[closure.resource]))
                )
            else:
                ways.append(
                    _("shorten or move the closure of {resource}", resource=called(self.resources[closure.resource]))
                )
        ways = list(dict.fromkeys(ways))[:_MOST_CLAUSES] or [_("correct what is owed")]
        return _("To clear this conflict, {ways}.", ways=_("; or ").join(ways))
