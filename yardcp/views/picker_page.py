"""A map to pick parking tracks and dumpers from, which builds the command to import them."""

from collections.abc import Mapping

from yardcp.maps.naming import map_name
from yardcp.maps.network import Network
from yardcp.maps.reading import CREDIT, NAME_TAGS
from yardcp.model.language import _, language
from yardcp.views.markup import Markup, document, section, tag
from yardcp.views.track_map import frame, line, projected


def picker_page(
    network: Network, file: str, options: Mapping[str, object], chosen: Mapping[str, Mapping[str, int]]
) -> str:
    """`options` are carried into the command as they are; `chosen` has the names and ways given so far, by option."""
    origin, longest = network.sections[0].points[0], network.longest_sections()
    lines, drawn, sections = [projected(one.points, origin) for one in network.sections], [], []
    for index, one in enumerate(network.sections):
        # A way means its longest section, so a shorter one picks that instead.
        way = next((way.id for way in one.ways if longest[way.id] == index), one.ways[0].id)
        names = dict.fromkeys(filter(None, (map_name(one, tag) for tag in range(len(NAME_TAGS)))))
        tip = " · ".join((_("way {way}", way=way), f"{one.length:.0f} m", *names))
        drawn.append(line(lines[index], tip, class_="way track", data_section=longest[way], data_way=way))
        sections.append(round(one.length))

    def field(label: str, name: str, value: object) -> Markup:
        return tag("label", label, " ", tag("input", type="number", min=1, id=name, value=value))

    def mode(label: str, name: str) -> Markup:
        return tag(
            "label",
            tag("input", type="radio", name="mode", value=name, checked="" if name == "parking" else None),
            " ",
            label,
        )

    given = dict(options)
    controls = (
        mode(_("Parking track"), "parking"),
        mode(_("Dumper"), "dumper"),
        field(_("Unloading, s"), "unload", given.pop("unload", None) or 3600),
        field(_("Batch length, m"), "batch-length", given.pop("batch-length", None) or 300),
    )
    title = _("Pick tracks") + f" · {file}"
    body = (
        tag(
            "header",
            tag("h1", title),
            tag(
                "p",
                _(
                    "Click the parking tracks, and then the dumpers. Click again to drop one. "
                    "Point at a track for its way and length."
                ),
            ),
        ),
        tag("div", controls, class_="controls picking"),
        frame(drawn, [point for points in lines for point in points], title, CREDIT),
        section("result", _("The command"), tag("pre", id="command"), tag("ul", id="picked")),
    )
    picked = [
        [kind, name, way, longest[way]] for kind, ways in chosen.items() for name, way in ways.items() if way in longest
    ]
    data = {"file": file, "options": given, "lengths": sections, "picked": picked}
    return document(title, language(), body, "picker.js", data)
