"""`yardcp import`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import yardcp
from yardcp.cli import options
from yardcp.cli.inputs import require_writable
from yardcp.cli.session import Exit, console, note, warn
from yardcp.files.disk import write_atomically
from yardcp.model.errors import InputError, file_error, quoted
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _, number
from yardcp.views.printing import print_table, say

Ways = Annotated[
    list[str] | None, Option(metavar="NAME=WAY", help="A name, and a way id, or WAY/N for its Nth part; may repeat.")
]


def import_(
    map_path: Annotated[
        Path, Argument(metavar="MAP", help="A .osm, .osm.gz, .osm.bz2 or .osm.pbf file, or Overpass JSON.")
    ],
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="FILE", help="A .json or .xlsx yard, or a .html page to pick tracks from."),
    ],
    parking: Ways = None,
    dumper: Ways = None,
    unload: Annotated[int | None, Option(metavar="SECONDS", help="A batch's time on a dumper.")] = None,
    batch_length: Annotated[int | None, Option(metavar="METRES", help="Of the longest batch.")] = None,
    speed: Annotated[float, Option(metavar="KMH")] = 15,
    reversals: Annotated[int, Option(metavar="N", help="The most in a route.")] = 2,
    turn_time: Annotated[int, Option(metavar="SECONDS", help="The halt at each reversal.")] = 120,
    routes_per_pair: Annotated[int, Option(metavar="N", help="For each parking track and dumper.")] = 3,
    box: Annotated[str | None, Option(metavar="W,S,E,N", help="Read only the ways that touch this box.")] = None,
    lang: options.Lang = "en",
) -> Exit:
    """Make a yard from an OpenStreetMap file."""
    from yardcp.maps.importing import Choices, read_network, require_sound, yard_of
    from yardcp.maps.omissions import omissions
    from yardcp.views.picker_page import picker_page

    require_writable([output], [map_path])
    if (suffix := output.suffix.lower()) not in (".json", ".xlsx", ".html", ".htm"):
        raise file_error(output, _("its name must end in .json, .xlsx or .html"))
    chosen = {"parking": _ways("--parking", parking or ()), "dumper": _ways("--dumper", dumper or ())}
    network = read_network(map_path, box, warn)
    counts = {"sections": len(network.sections), "switches": network.switches, "crossings": network.diamonds}
    kilometres = number(sum(section.length for section in network.sections) / 1000, 1)
    say(
        console(),
        _(
            "{kilometres} km of track. Sections: {sections}; switches: {switches}; crossings: {crossings}.",
            kilometres=kilometres,
            **counts,
        ),
    )
    if suffix in (".html", ".htm"):
        tuning = {
            "speed": f"{speed:g}",
            "reversals": reversals,
            "turn-time": turn_time,
            "routes-per-pair": routes_per_pair,
        }
        given = {"unload": unload, "batch-length": batch_length, **tuning} | ({"box": box} if box else {})
        write_atomically(output, picker_page(network, str(map_path), given, chosen))
    else:
        if unload is None or batch_length is None:
            raise InputError(
                _("give --unload SECONDS and --batch-length METRES; -o map.html draws a page that builds the command")
            )
        choices = Choices(
            chosen["parking"], chosen["dumper"], unload, batch_length, speed, reversals, turn_time, routes_per_pair
        )
        require_sound(choices)
        instance = yard_of(map_path, network, choices, warn)
        yardcp.save(instance, output, lang=lang)
        _print_pairs(instance)
        kept = sum(not one.reversal and len(one.geometry) > 1 for one in instance.yard.resources)
        if kept < len(network.sections):
            say(
                console(),
                _("Sections left out as far from any route: {count}.", count=number(len(network.sections) - kept)),
            )
    for line in omissions(network):
        say(console(), line)
    note(_("Wrote {file}", file=output))
    return Exit.SUCCESS


def _ways(option: str, texts: Iterable[str]) -> dict[str, str]:
    from yardcp.maps.picking import PICK

    ways = {}
    for text in texts:
        name, _sign, way = (part.strip() for part in text.rpartition("="))
        if not name or not PICK.fullmatch(way):
            raise InputError(
                _(
                    "{option} {text}: give a name and a way's number, as in P1=203227939",
                    option=option,
                    text=quoted(text),
                )
            )
        if name in ways:
            raise InputError(_("the id {id} is repeated", id=quoted(name)))
        ways[name] = way
    return ways


def _print_pairs(instance: Instance) -> None:
    resources, span = {resource.id: resource for resource in instance.yard.resources}, clock_of(instance).span
    pairs: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for route in instance.yard.all_routes():
        steps = [resources[step.resource] for step in route.steps]
        facts = (sum(step.reversal for step in steps), sum(step.duration or 0 for step in steps[:-1]))
        pairs.setdefault((steps[0].id, steps[-1].id), []).append(facts)
    rows = (
        (start, resources[start].length, end, len(own), min(own)[0], span(min(seconds for _turns, seconds in own)))
        for (start, end), own in pairs.items()
    )
    print_table(
        console(),
        (_("parking"), _("metres"), _("dumper"), _("routes"), _("fewest reversals"), _("quickest")),
        rows,
        (0, 2),
    )
