"""Routes from the track graph."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from yardcp.model import limits
from yardcp.model.language import _, later, number

# Dead ends can be exponentially many even where the paths are few.
_MOST_VISITS = 500_000

_ADVICE = later(
    "keep only the direction of travel in `links`, remove crossovers that are not used, "
    "name fewer `parking` tracks, or list the `routes` instead"
)


def reaching(links: Iterable[tuple[str, str]], dumpers: Collection[str]) -> set[str]:
    """The resources from which some dumper can be reached."""
    sources = defaultdict(list)
    for source, target in links:
        sources[target].append(source)
    found, pending = set(dumpers), list(dumpers)
    while pending:
        for source in sources[pending.pop()]:
            if source not in found:
                found.add(source)
                pending.append(source)
    return found


def simple_paths(
    links: Collection[tuple[str, str]], parking: Iterable[str], dumpers: Collection[str]
) -> list[tuple[str, ...]]:
    """Every path from a parking track to a dumper that repeats no resource."""
    useful = reaching(links, dumpers)
    onward = defaultdict(list)
    for source, target in dict.fromkeys(links):
        if target in useful:
            onward[source].append(target)

    paths: list[tuple[str, ...]] = []
    path: dict[str, None] = {}
    choices = [iter(dict.fromkeys(parking))]
    for _visit in range(_MOST_VISITS):
        resource = next((choice for choice in choices[-1] if choice not in path), None)
        if resource is None:
            if not path:
                return paths
            choices.pop()
            path.popitem()
            continue
        path[resource] = None
        choices.append(iter(onward[resource]))
        if len(path) > limits.ROUTE_STEPS:
            raise ValueError(
                _(
                    "a path is longer than the limit of {limit} steps; {advice}",
                    limit=limits.ROUTE_STEPS,
                    advice=_(_ADVICE),
                )
            )
        if resource in dumpers:
            paths.append(tuple(path))
            if len(paths) > limits.ROUTES:
                raise ValueError(
                    _(
                        "more paths than the limit of {limit} routes; {advice}",
                        limit=number(limits.ROUTES),
                        advice=_(_ADVICE),
                    )
                )
    raise ValueError(_("too many paths to list as routes; {advice}", advice=_(_ADVICE)))
