"""The yard: resources and the routes over them."""

from functools import lru_cache
from itertools import chain
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer

from yardcp.model import graph, limits
from yardcp.model.record import Record
from yardcp.model.values import Amount, Count, Duration, Id, Name, RouteId, Time

Longitude = Annotated[float, Field(ge=-180, le=180)]
Latitude = Annotated[float, Field(ge=-90, le=90)]


class Resource(Record):
    """A track or a car dumper."""

    id: Id
    kind: Literal["track", "dumper"] = "track"
    duration: Duration | None = Field(default=None, description="Time that a batch needs on it.")
    capacity: Count = Field(default=1, description="How many holds it takes at once.")
    clearance: Time = Field(default=0, description="It stays held this long after a batch leaves.")
    also_holds: tuple[Id, ...] = Field(default=(), description="Resources held for the same span.")
    stop: bool | None = Field(default=None, description="Whether a batch may halt here.")
    length: Amount | None = Field(default=None, description="A longer batch cannot start or halt here.")
    changeover: Time = Field(default=0, description="Least gap between holds for different products.")
    reversal: bool = Field(
        default=False, description="Batches draw clear and set back here, so no longer one may pass."
    )
    geometry: tuple[tuple[Longitude, Latitude], ...] = Field(
        default=(), max_length=limits.POINTS, description="Its course on a map."
    )


class Step(Record):
    """A route's visit to a resource. A field that is given replaces the resource's."""

    resource: Id
    duration: Duration | None = None
    stop: bool | None = None
    clearance: Time | None = None
    also_holds: tuple[Id, ...] | None = None

    @model_serializer(mode="wrap")
    def _as_id_when_plain(self, serialize: SerializerFunctionWrapHandler) -> Any:
        overrides = (self.duration, self.stop, self.clearance, self.also_holds)
        return self.resource if overrides == (None,) * 4 else serialize(self)


def _step_from_id(value: Any) -> Any:
    return value if isinstance(value, dict | Step) else {"resource": value}


class Route(Record):
    """A chain of steps, each a resource id or a `Step`."""

    id: RouteId
    steps: tuple[Annotated[Step, BeforeValidator(_step_from_id, json_schema_input_type=Step | Id)], ...] = Field(
        min_length=1, max_length=limits.ROUTE_STEPS
    )


class Yard(Record):
    """Resources, and either `routes` or the track graph (`links` and `parking`)."""

    resources: tuple[Resource, ...] = Field(max_length=limits.RESOURCES)
    routes: tuple[Route, ...] | None = Field(default=None, max_length=limits.ROUTES)
    links: tuple[tuple[Id, Id], ...] | None = Field(
        default=None, max_length=limits.LINKS, description="Directed pairs [from, to]."
    )
    parking: tuple[Id, ...] | None = Field(default=None, description="Tracks where batches may start.")
    locomotives: Count | None = Field(default=None, description="Shunting locomotives; unlimited if absent.")
    locomotive_return: Time = Field(default=0, description="Time until a locomotive is free again.")
    tails: bool = Field(default=False, description="A track is free only when a batch's last wagon has passed.")
    credit: Name = Field(default="", description="Whose map the geometry is from.")

    def all_routes(self) -> tuple[Route, ...]:
        """The listed routes, or those that the track graph gives."""
        if self.routes is not None:
            return self.routes
        return _routes_of_graph(self.links or (), self.parking or (), frozenset(_dumper_ids(self)))


@lru_cache(maxsize=4)
def _routes_of_graph(
    links: tuple[tuple[str, str], ...], parking: tuple[str, ...], dumpers: frozenset[str]
) -> tuple[Route, ...]:
    steps = {name: Step(resource=name) for name in {*parking, *chain.from_iterable(links)}}
    return tuple(
        Route.model_construct(id="-".join(path), steps=tuple(steps[name] for name in path))
        for path in graph.simple_paths(links, parking, dumpers)
    )


def stranded_parking(yard: Yard) -> list[str]:
    """Parking tracks of the track graph that reach no dumper."""
    useful = graph.reaching(yard.links or (), _dumper_ids(yard))
    return [track for track in yard.parking or () if track not in useful]


def _dumper_ids(yard: Yard) -> set[str]:
    return {resource.id for resource in yard.resources if resource.kind == "dumper"}
