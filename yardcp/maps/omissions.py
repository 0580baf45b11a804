"""What an import leaves out, and what its map cannot tell, in words."""

from collections.abc import Collection, Iterator

from yardcp.maps.network import Network
from yardcp.maps.railway import Reason
from yardcp.model.language import _, later, number
from yardcp.model.words import listed

REASONS: dict[Reason, str] = {
    "deleted": later("deleted or invisible"),
    "out-of-use": later("out of use"),
    "other-kind": later("another kind of railway, such as a tramway"),
    "outside": later("outside the box"),
}
_MOST_DRAWN_NODES = 50  # A sketch may well have no tags.


def _some(ids: Collection[int]) -> str:
    return listed([str(one) for one in sorted(ids)], most=3)


def doubts(network: Network) -> Iterator[str]:
    railway = network.layout.railway
    if cut_off := [way.id for way in railway.track() if railway.missing_node(way) is not None]:
        yield _("the map lacks nodes of some ways, which are cut off there: {ways}", ways=_some(cut_off))
    if not railway.marks and (network.diamonds or not railway.has_nodes or len(railway.points) > _MOST_DRAWN_NODES):
        yield _(
            "the map has no node tags, so slips look like diamonds, and buffer stops are not seen; "
            "get it again with its nodes, as `(._;>;); out;` does"
        )


def omissions(network: Network) -> Iterator[str]:
    layout = network.layout
    for reason, words in REASONS.items():
        if ways := [way.id for way in layout.railway.ways.values() if way.left_out == reason]:
            yield _("Ways left out as {why}: {count} ({ids}).", why=_(words), count=number(len(ways)), ids=_some(ways))
    gauges = [section.gauges for section in network.sections]
    ends = {
        _("a buffer stop"): [
            node for node, arms in layout.arms.items() if len(arms) > 1 and layout.marks.get(node) == "buffer_stop"
        ],
        _("too sharp a bend"): list(layout.kinks),
        _("an untagged crossing with other track"): [
            node
            for node in layout.unused_arms
            if len(layout.arms[node]) == 3 and node not in layout.marks and len(layout.passages(node)) < 2
        ],
        _("a change of gauge"): [
            network.end(run)
            for run, onward in enumerate(network.onward)
            if any(gauges[run >> 1].isdisjoint(gauges[later >> 1]) for later in onward)
        ],
    }
    for why, nodes in ends.items():
        if nodes:
            count, ids = number(len(set(nodes))), _some(set(nodes))
            yield _("Nodes where {why} bars the way: {count} ({ids}).", why=why, count=count, ids=ids)
