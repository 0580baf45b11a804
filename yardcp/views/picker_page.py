"""A map to pick parking tracks and dumpers from, which builds the command to import them."""

from collections.abc import Mapping
from contextlib import suppress

from yardcp.maps.naming import map_name
from yardcp.maps.network import Network, Piece
from yardcp.maps.picking import piece_for, usual_piece
from yardcp.maps.railway import CREDIT, NAME_TAGS
from yardcp.model.language import _, language
from yardcp.model.plane import Point, metres
from yardcp.views.markup import Markup, document, section, tag
from yardcp.views.track_map import frame, line, projected


def picker_page(
    network: Network, file: str, options: Mapping[str, object], chosen: Mapping[str, Mapping[str, str]]
) -> str:
    """`options` are carried into the command as they are; `chosen` has the names and ways given so far, by option."""
    layout, origin = network.layout, network.sections[0].points[0]
    drawn, corners, number_of = list[Markup](), list[Point](), dict[Piece, int]()
    for way in layout.railway.track():
        pieces = network.pieces(way)
        usual = usual_piece(network, pieces) if pieces else None
        for part, piece in enumerate(pieces, 1):
            pick = way.id if piece == usual else f"{way.id}/{part}"
            whole, points = network.sections[piece.section], [layout.points[node] for node in piece.nodes]
            names = dict.fromkeys(filter(None, (map_name(whole, tag) for tag in range(len(NAME_TAGS)))))
            tip = " · ".join((_("way {way}", way=pick), f"{whole.length:.0f} m", *names))
            facts = {"data_section": piece.section, "data_way": pick, "data_metres": round(metres(points))}
            course = projected(points, origin)
            corners += course
            number_of[piece] = len(drawn)
            drawn.append(line(course, tip, class_="way track", **facts))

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
        frame(drawn, corners, title, CREDIT),
        section("result", _("The command"), tag("pre", id="command"), tag("ul", id="picked")),
    )
    picked = []
    for kind, picks in chosen.items():
        for name, given_pick in picks.items():
            with suppress(ValueError):  # It is not on this map, and can be picked again.
                picked.append([kind, name, number_of[piece_for(network, name, given_pick)]])
    lengths = [round(one.length) for one in network.sections]
    data = {"file": file, "options": given, "lengths": lengths, "picked": picked}
    return document(title, language(), body, "picker.js", data)
