"""Rules that span fields: repeated ids, unknown references, empty spans.

They run on plain data and pass over whatever is malformed, so that a file's wrong
references are reported together with its wrong fields.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from yardcp.model import graph, limits
from yardcp.model.errors import InputProblem, Location, quoted, suggestion
from yardcp.model.language import _, later, number
from yardcp.model.values import as_text, as_whole

Data = dict[str, Any]

_MOST_PROBLEMS = 200


def inconsistencies(instance: Any) -> list[InputProblem]:
    if not isinstance(instance, dict):
        return []
    problems = []
    for problem in _Review(instance).problems():
        problems.append(problem)
        if len(problems) == _MOST_PROBLEMS:
            break
    return problems


def _id(value: Any) -> str | None:
    try:
        return as_text(value)
    except ValueError:
        return None


def _number(value: Any) -> int | None:
    try:
        return as_whole(value)
    except ValueError:
        return None


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else []


def _records(value: Any) -> list[tuple[int, Data]]:
    return [(index, item) for index, item in enumerate(_items(value)) if isinstance(item, dict)]


def _repeated_ids(records: Any, location: Location) -> Iterator[InputProblem]:
    seen = set()
    for index, record in _records(records):
        name = _id(record.get("id"))
        if name is not None and name in seen:
            yield InputProblem(_("the id {id} is repeated", id=quoted(name)), (*location, index, "id"))
        seen.add(name)


def _unknown(value: Any, known: Collection[str] | None, kind: str, at: Location) -> Iterator[InputProblem]:
    if known is None or (type(value) is str and value in known):
        return
    if (name := _id(value)) and name not in known:
        hint = suggestion(name, known) if len(known) <= 2000 else ""
        yield InputProblem(_("unknown {kind} {name}{hint}", kind=_(kind), name=quoted(name), hint=hint), at)


class _Review:
    def __init__(self, instance: Data) -> None:
        self.instance = instance
        self.yard: Data = instance["yard"] if isinstance(instance.get("yard"), dict) else {}
        self.resources = {
            name: resource
            for _index, resource in _records(self.yard.get("resources"))
            if (name := _id(resource.get("id")))
        }
        # None where the list itself is missing: every reference to it would be reported in vain.
        self.resource_ids = self.resources if isinstance(self.yard.get("resources"), list | tuple) else None
        self.route_ids: set[str] | None = None
        self._plain = {
            name
            for name, one in self.resources.items()
            if one.get("duration") is not None and not one.get("also_holds")
        }

    def problems(self) -> Iterator[InputProblem]:
        if self.yard:
            yield from self._resources()
            yield from self._layout()
        yield from self._batches()
        yield from self._closures()
        for index, owed in _records(self.instance.get("owed")):
            yield from _unknown(owed.get("resource"), self.resource_ids, "resource", ("owed", index, "resource"))

    def _unknown_resources(self, values: Any, at: Location) -> Iterator[InputProblem]:
        for index, value in enumerate(_items(values)):
            yield from _unknown(value, self.resource_ids, later("resource"), (*at, index))

    def _resources(self) -> Iterator[InputProblem]:
        yield from _repeated_ids(self.yard.get("resources"), ("yard", "resources"))
        for index, resource in _records(self.yard.get("resources")):
            at = ("yard", "resources", index)
            yield from self._unknown_resources(resource.get("also_holds"), (*at, "also_holds"))
            if _number(resource.get("changeover")) and (_number(resource.get("capacity")) or 1) > 1:
                yield InputProblem(_("a changeover needs capacity 1"), (*at, "changeover"))

    def _layout(self) -> Iterator[InputProblem]:
        given = [key for key in ("routes", "links", "parking") if self.yard.get(key) is not None]
        if given == ["routes"]:
            yield from self._listed_routes()
        elif given == ["links", "parking"]:
            yield from self._track_graph()
        else:
            yield InputProblem(_("give either `routes`, or `links` and `parking`"), ("yard",))

    def _listed_routes(self) -> Iterator[InputProblem]:
        routes = _records(self.yard["routes"])
        self.route_ids = {name for _index, route in routes if (name := _id(route.get("id")))}
        yield from _repeated_ids(self.yard["routes"], ("yard", "routes"))
        for index, route in routes:
            at = ("yard", "routes", index, "steps")
            steps = [s if isinstance(s, dict) else {"resource": s} for s in _items(route.get("steps"))]
            if self._is_plain([step.get("resource") if len(step) == 1 else None for step in steps]):
                continue
            for place, step in enumerate(steps):
                yield from _unknown(step.get("resource"), self.resource_ids, "resource", (*at, place))
                yield from self._unknown_resources(step.get("also_holds"), (*at, place, "also_holds"))
            for place, cause in self._route_faults(steps):
                yield InputProblem(cause, (*at, place))

    def _is_plain(self, names: Sequence[Any]) -> bool:
        """Whether a route with these bare steps is sure to have no fault. Most are, and a yard may have thousands."""
        return set(map(type, names)) == {str} and len(self._plain.intersection(names)) == len(names)

    def _route_faults(self, steps: list[Data]) -> Iterator[tuple[int, str]]:
        named = set()
        for place, step in enumerate(steps):
            name = _id(step.get("resource"))
            if name is None or name not in self.resources:
                continue
            resource = self.resources[name]
            if step.get("duration") is None and resource.get("duration") is None:
                yield place, _("neither the step nor the resource {name} gives a duration", name=quoted(name))
            others = (resource if step.get("also_holds") is None else step).get("also_holds")
            for held in (name, *map(_id, _items(others))):
                if held in named and held is not None:
                    yield place, _("the route names {held} twice, counting `also_holds`", held=quoted(held))
                named.add(held)

    def _track_graph(self) -> Iterator[InputProblem]:
        at = ("yard", "links")
        yield from self._unknown_resources(self.yard["parking"], ("yard", "parking"))
        links = []
        for index, link in enumerate(_items(self.yard["links"])):
            yield from self._unknown_resources(link, (*at, index))
            ends = [name for name in map(_id, _items(link)) if name]
            if len(ends) == 2:
                links.append((ends[0], ends[1]))
        parking = [name for name in map(_id, _items(self.yard["parking"])) if name]
        dumpers = {name for name, resource in self.resources.items() if resource.get("kind") == "dumper"}
        try:
            paths = graph.simple_paths(links, parking, dumpers)
        except ValueError as error:
            yield InputProblem(str(error), at)
            return
        self.route_ids, reported = set(), set()
        for path in paths:
            name = "-".join(path)
            if name in self.route_ids:
                yield InputProblem(_("two paths are both named {name}; take '-' out of the ids", name=quoted(name)), at)
            self.route_ids.add(name)
            if self._is_plain(path):
                continue
            for _index, cause in self._route_faults([{"resource": resource} for resource in path]):
                if cause not in reported:
                    reported.add(cause)
                    yield InputProblem(_("on the path {name}, {cause}", name=quoted(name), cause=cause), at)

    def _batches(self) -> Iterator[InputProblem]:
        batches = _records(self.instance.get("batches"))
        yield from _repeated_ids(self.instance.get("batches"), ("batches",))
        if len(batches) * len(self.route_ids or ()) > limits.BATCH_ROUTE_PAIRS:
            cause = _("batches times routes is past the limit of {limit}", limit=number(limits.BATCH_ROUTE_PAIRS))
            yield InputProblem(cause, ("batches",))
        for index, batch in batches:
            at = ("batches", index)
            for key in ("parking", "dumpers"):
                yield from self._unknown_resources(batch.get(key), (*at, key))
            yield from _unknown(batch.get("at"), self.resource_ids, "resource", (*at, "at"))
            for place, step in _records(batch.get("past")):
                yield from _unknown(step.get("resource"), self.resource_ids, "resource", (*at, "past", place))
            for place, route in enumerate(_items(batch.get("routes"))):
                yield from _unknown(route, self.route_ids, later("route"), (*at, "routes", place))
            if isinstance(batch.get("durations"), dict):
                for name in batch["durations"]:
                    yield from _unknown(name, self.resource_ids, "resource", (*at, "durations", str(name)))

    def _closures(self) -> Iterator[InputProblem]:
        for index, closure in _records(self.instance.get("closures")):
            at = ("closures", index)
            yield from _unknown(closure.get("resource"), self.resource_ids, "resource", (*at, "resource"))
            start, end = _number(closure.get("start")) or 0, _number(closure.get("end"))
            duration = _number(closure.get("duration"))
            if end is not None and end <= start:
                yield InputProblem(
                    _("the end, {end}, must come after the start, {start}", end=end, start=start), (*at, "end")
                )
            elif duration is not None and closure.get("end") is None:
                yield InputProblem(_("a maintenance job needs an `end`"), (*at, "duration"))
            elif duration is not None and end is not None and duration > end - start:
                cause = _(
                    "a job of {duration} does not fit between {start} and {end}",
                    duration=duration,
                    start=start,
                    end=end,
                )
                yield InputProblem(cause, (*at, "duration"))
