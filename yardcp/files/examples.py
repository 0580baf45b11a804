"""The instances that ship with yardcp."""

from pathlib import Path

from yardcp.files.json_files import read_instance
from yardcp.model.errors import InputError, quoted, suggestion
from yardcp.model.instance import Instance
from yardcp.model.language import _

_PACKAGE = Path(__file__).parent.parent
# A wheel has them inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "instances" if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent / "instances"

COMPANIONS = {
    "drawn-map": FOLDER / "maps" / "drawn.osm",
    "figure-3": FOLDER / "plans" / "figure-3.json",
    "paper-scenarios": FOLDER / "scenarios" / "paper.json",
    "tubarao-yard": FOLDER / "yards" / "tubarao.json",
}
"""Bundled files that are not instances."""


def examples() -> list[str]:
    """The names of the bundled instances."""
    return sorted(path.stem for path in FOLDER.glob("*.json"))


def example(name: str) -> Instance:
    """A bundled instance, by name."""
    if name not in examples():
        raise InputError(
            _(
                "there is no example called {name}{hint}",
                name=quoted(name),
                hint=suggestion(name, [*examples(), *COMPANIONS]),
            )
        )
    return read_instance(FOLDER / f"{name}.json", {})
