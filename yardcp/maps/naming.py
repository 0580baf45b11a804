"""Ids for sections: the map's names where they tell sections apart, and otherwise the way's id."""

from collections import Counter
from collections.abc import Mapping, Sequence

from yardcp.maps.network import Section
from yardcp.maps.railway import NAME_TAGS
from yardcp.model.values import UNPRINTABLE

_LONGEST_NAME = 60


class Ids:
    """Hands out each id once, whatever its letter case, since tables do not tell those apart."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def is_free(self, name: str) -> bool:
        return name.casefold() not in self._taken

    def claim(self, wanted: str) -> str:
        name, number = wanted, 1
        while not self.is_free(name):
            name = f"{wanted}_{(number := number + 1)}"
        self._taken.add(name.casefold())
        return name


def map_name(section: Section, tag: int) -> str:
    name = next((way.names[tag] for way in section.ways if way.names[tag]), "")
    return " ".join(UNPRINTABLE.sub(" ", name).split())[:_LONGEST_NAME].strip()


def section_names(sections: Sequence[Section], chosen: Mapping[int, str], ids: Ids) -> list[str]:
    names = {index: ids.claim(name) for index, name in chosen.items()}
    for tag in range(len(NAME_TAGS)):
        own = [map_name(section, tag) for section in sections]
        counts = Counter(name.casefold() for name in own)
        for index, name in enumerate(own):
            if name and index not in names and counts[name.casefold()] == 1 and ids.is_free(name):
                names[index] = ids.claim(name)
    for index in range(len(sections)):
        if index not in names:
            names[index] = ids.claim(f"w{sections[index].ways[0].id}")
    return [names[index] for index in range(len(sections))]
