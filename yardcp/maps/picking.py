"""From `WAY` or `WAY/N` to a section. Raises ValueError with the cause."""

import re
from collections.abc import Mapping
from itertools import pairwise

from yardcp.maps.layout import SIGHT, SLIVER
from yardcp.maps.network import Network, Piece
from yardcp.maps.omissions import REASONS
from yardcp.model.language import _
from yardcp.model.plane import metres

PICK = re.compile(r"(-?[0-9]{1,18})(?:/([0-9]{1,6}))?")


def usual_piece(network: Network, pieces: list[Piece]) -> Piece:
    """The one that a way's number alone means: that in the longest stretch, and not a scrap before some barrier."""
    layout = network.layout

    def merit(piece: Piece) -> tuple[bool, int, int]:
        is_barred = any(node in layout.kinks or layout.marks.get(node) == "buffer_stop" for node in piece.nodes)
        is_scrap = metres([layout.points[node] for node in piece.nodes]) < (SIGHT if is_barred else SLIVER)
        edges = [
            edge for edge in pairwise(piece.nodes) if edge[0] == piece.nodes[0] or edge[0] in layout.unused_junctions
        ]
        stretch = max(map(layout.stretch_length, edges))
        return not is_scrap, round(1000 * stretch), round(1000 * network.sections[piece.section].length)

    return pieces[0] if len(pieces) == 1 else max(reversed(pieces), key=merit)


def piece_for(network: Network, name: str, pick: int | str) -> Piece:
    railway, parts = network.layout.railway, PICK.fullmatch(str(pick))
    way = railway.ways.get(int(parts[1])) if parts else None
    if way and way.left_out:
        cause = _(REASONS[way.left_out])
        raise ValueError(_("{name}: the way {way} is left out: {cause}", name=name, way=way.id, cause=cause))
    if way and (node := railway.missing_node(way)) is not None:
        raise ValueError(
            _(
                "{name}: the way {way} has missing nodes, such as {node}; get the map again with whole ways",
                name=name,
                way=way.id,
                node=node,
            )
        )
    pieces = network.pieces(way) if way else []
    if not parts or not pieces:
        raise ValueError(
            _("{name}: the way {way} is unknown: it is no railway of this map, or a mere sliver", name=name, way=pick)
        )
    if parts[2] is None:
        return usual_piece(network, pieces)
    if not 1 <= int(parts[2]) <= len(pieces):
        raise ValueError(_("{name}: the way {way} has parts 1 to {count}", name=name, way=parts[1], count=len(pieces)))
    return pieces[int(parts[2]) - 1]


def picked(network: Network, picks: Mapping[str, int | str]) -> tuple[Network, dict[int, str]]:
    """The names by section. Where several are on one plain line, each gets its own way, in a network cut for that."""
    pieces = {str(name): piece_for(network, name, pick) for name, pick in picks.items()}
    sections = [piece.section for piece in pieces.values()]
    cuts = {one.nodes[end] for one in pieces.values() if sections.count(one.section) > 1 for end in (0, -1)}
    network, chosen = Network(network.layout, cuts) if cuts else network, dict[int, str]()
    for name, piece in pieces.items():
        section = network.section_of[piece.nodes[0], piece.nodes[1]]
        if section in chosen:
            raise ValueError(
                _(
                    "{one} and {other} are the same section of track; pick another way, or a part of one, as in WAY/2",
                    one=chosen[section],
                    other=name,
                )
            )
        chosen[section] = name
    return network, chosen
