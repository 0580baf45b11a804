"""`import_map`: sections and routes as a yard."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from yardcp.files.disk import StrPath
from yardcp.files.json_files import name_from
from yardcp.maps import routing
from yardcp.maps.layout import Layout
from yardcp.maps.naming import Ids, section_names
from yardcp.maps.network import Network
from yardcp.maps.omissions import doubts
from yardcp.maps.picking import picked
from yardcp.maps.railway import CREDIT
from yardcp.maps.reading import Box, read_box, read_railway
from yardcp.maps.routing import Move, Router, Train
from yardcp.model import limits
from yardcp.model.errors import InputError, OnWarning, file_error, in_file, quoted, tell
from yardcp.model.instance import Instance
from yardcp.model.language import _, number
from yardcp.model.plane import Point, first_metres
from yardcp.model.words import listed

_MOST_IDLE_SECTIONS = 2_000  # On no route. Of a larger map, only those around the routes are kept.
_MARGIN_DEGREES = 0.003


class Choices(NamedTuple):
    """As in `import_map`."""

    parking: Mapping[str, int | str]
    dumpers: Mapping[str, int | str]
    unload: int
    batch_length: int
    speed: float
    reversals: int
    turn_time: int
    routes_per_pair: int


def import_map(
    path: StrPath,
    *,
    parking: Mapping[str, int | str],
    dumpers: Mapping[str, int | str],
    unload: int,
    batch_length: int,
    speed: float = 15,
    reversals: int = 2,
    turn_time: int = 120,
    routes_per_pair: int = 3,
    box: str | Sequence[float] | None = None,
    on_warning: OnWarning | None = None,
) -> Instance:
    """An instance with no batches, in seconds and metres, under route-lock and with tails.

    `parking` and `dumpers` give names to OpenStreetMap way ids, or to parts of ways, like "123/2". `speed` is in km/h.
    `box` is west, south, east and north.
    """
    choices = Choices(parking, dumpers, unload, batch_length, speed, reversals, turn_time, routes_per_pair)
    require_sound(choices)
    return yard_of(Path(path), read_network(Path(path), box, on_warning), choices, on_warning)


def read_network(path: Path, box: str | Sequence[float] | None, on_warning: OnWarning | None) -> Network:
    railway = read_railway(path, None if box is None else read_box(box))
    network = Network(Layout(railway))
    if not network.sections:
        raise file_error(path, _("its ways have missing nodes, or too few; get the map again with whole ways"))
    tell(list(doubts(network)), on_warning)
    return network


def require_sound(choices: Choices) -> None:
    ranges = {
        "unload": (1, limits.TIME),
        "batch_length": (1, 10_000),
        "speed": (0.1, 400),
        "reversals": (0, 10),
        "turn_time": (0, 86_400),
        "routes_per_pair": (1, 20),
    }
    for name, (least, most) in ranges.items():
        value = getattr(choices, name)
        if (
            not isinstance(value, int | float)
            or not least <= value <= most
            or (name != "speed" and value != int(value))
        ):
            raise InputError(
                _(
                    "{name} must be a number from {least} to {most}, not {value}",
                    name=name.replace("_", "-"),
                    least=least,
                    most=number(most),
                    value=quoted(value),
                )
            )
    if not choices.parking or not choices.dumpers:
        raise InputError(
            _(
                "give at least one parking track and one dumper, as in --parking P1=WAY --dumper D1=WAY; "
                "-o map.html draws a page to pick them from"
            )
        )
    names = [str(name).casefold() for name in (*choices.parking, *choices.dumpers)]
    if repeated := [name for name in (*choices.parking, *choices.dumpers) if names.count(str(name).casefold()) > 1]:
        raise InputError(_("the id {id} is repeated", id=quoted(repeated[0])))


def yard_of(path: Path, network: Network, choices: Choices, on_warning: OnWarning | None) -> Instance:
    try:
        network, chosen = picked(network, {**choices.parking, **choices.dumpers})
    except ValueError as error:
        raise file_error(path, str(error)) from None
    builder = _Builder(network, choices, chosen)
    try:
        instance = Instance(
            name=name_from(path).removesuffix(".osm"),
            time_unit="second",
            movement="route-lock",
            yard=builder.yard(),
            batches=(),
        )
    except InputError as error:
        raise InputError(in_file(path, error.problems)) from None
    tell(builder.warnings, on_warning)
    return instance


class _Builder:
    def __init__(self, network: Network, choices: Choices, chosen: dict[int, str]) -> None:
        self.network, self.choices, self.ids = network, choices, Ids()
        self.names = section_names(network.sections, chosen, self.ids)
        self.parking, self.dumpers = list(chosen)[: len(choices.parking)], list(chosen)[len(choices.parking) :]
        self.router = Router(
            network,
            Train(choices.batch_length, choices.speed / 3.6, choices.turn_time, choices.reversals),
            set(self.dumpers),
        )
        self.added: dict[object, dict[str, Any]] = {}
        self.warnings: list[str] = []

    def yard(self) -> Any:
        routes, used, route_ids, reached = [], {*self.parking, *self.dumpers}, Ids(), set()
        for start in self.parking:
            found = {end: self.router.routes(start, end, self.choices.routes_per_pair) for end in self.dumpers}
            self._warn_of(start, [self.names[end] for end, paths in found.items() if not paths])
            for end, paths in found.items():
                for rank, path in enumerate(paths, 1):
                    routes.append(
                        {
                            "id": route_ids.claim(f"{self.names[start]}-{self.names[end]}-{rank}"),
                            "steps": self._steps(path),
                        }
                    )
                    used.update(section for move in path for section in move.sections)
                    reached.add(end)
        self.warnings += [
            _("dumper {dumper} is reached from no parking track", dumper=self.names[end])
            for end in self.dumpers
            if end not in reached
        ]
        order = dict.fromkeys([*self.parking, *self.dumpers, *sorted(used), *self._idle(used)])
        return {
            "resources": [*map(self._resource, order), *self.added.values()],
            "routes": routes,
            "tails": True,
            "credit": CREDIT,
        }

    def _warn_of(self, parking: int, out_of_reach: list[str]) -> None:
        name, length = self.names[parking], round(self.network.sections[parking].length)
        if len(out_of_reach) == len(self.dumpers):
            self.warnings.append(_("parking track {track} reaches no dumper", track=name))
        elif out_of_reach:
            self.warnings.append(
                _("parking track {track} does not reach {dumpers}", track=name, dumpers=listed(out_of_reach, "or"))
            )
        if length < self.choices.batch_length:
            self.warnings.append(
                _(
                    "parking track {track} is {length} m long, which is shorter than the batch",
                    track=name,
                    length=length,
                )
            )

    def _idle(self, used: set[int]) -> list[int]:
        sections = self.network.sections
        if len(sections) - len(used) <= _MOST_IDLE_SECTIONS:
            return list(range(len(sections)))
        longitudes, latitudes = zip(*(point for index in used for point in sections[index].points), strict=True)
        around = Box(
            *(min(own) - _MARGIN_DEGREES for own in (longitudes, latitudes)),
            *(max(own) + _MARGIN_DEGREES for own in (longitudes, latitudes)),
        )
        return [index for index, section in enumerate(sections) if any(map(around.has, section.points))][
            :_MOST_IDLE_SECTIONS
        ]

    def _resource(self, index: int) -> dict[str, Any]:
        section, is_dumper = self.network.sections[index], index in self.dumpers
        duration = self.choices.unload if is_dumper else self._duration(Move((2 * index,), False))
        facts = {"kind": "dumper"} if is_dumper else {"length": max(1, round(section.length))}
        return {"id": self.names[index], "duration": duration, "geometry": _drawn(section.points)} | facts

    def _duration(self, move: Move) -> int:
        return max(1, math.ceil(self.router.seconds(move)))

    def _crossing(self, node: int, point: Point) -> str:
        if node not in self.added:
            self.added[node] = {"id": self.ids.claim(f"x{node}"), "geometry": _drawn([point])}
        return str(self.added[node]["id"])

    def _reversal(self, move: Move) -> str:
        if move not in self.added:
            points = [
                self.network.points(move.runs[0])[0],
                *(point for run in move.runs for point in self.network.points(run)[1:]),
            ]
            length, name = self.choices.batch_length, self.ids.claim(f"turn-{self.names[move.runs[0] >> 1]}")
            self.added[move] = {
                "id": name,
                "duration": self._duration(move),
                "length": length,
                "reversal": True,
                "geometry": _drawn(first_metres(points, length)),
            }
        return str(self.added[move]["id"])

    def _steps(self, path: routing.Path) -> list[Any]:
        """A crossing is held with the step that leads to it, and so until the tail has passed it."""
        network, holder = self.network, dict[str, int]()
        for place, move in enumerate(path[:-1]):
            # One that is parked has not yet taken the crossing ahead of it.
            passed = (
                [(run ^ 1, place) for run in move.runs]
                if move.reverses
                else [(move.runs[0], place or min(1, len(path) - 2))]
            )
            for run, step in passed:
                if network.end(run) in network.crossings:
                    holder[self._crossing(network.end(run), network.points(run)[-1])] = step
        steps: list[Any] = []
        for place, move in enumerate(path):
            held = [self.names[run >> 1] for run in move.runs if move.reverses] + [
                name for name, step in holder.items() if step == place
            ]
            name = self._reversal(move) if move.reverses else self.names[move.runs[0] >> 1]
            steps.append({"resource": name, "also_holds": held} if held else name)
        return steps


def _drawn(points: Sequence[Point]) -> Iterable[Point]:
    every = -(-len(points) // (limits.POINTS - 1))
    return [(round(x, 7), round(y, 7)) for x, y in (*points[:-1:every], points[-1])]
