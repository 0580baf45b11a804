"""What planning again may not change."""

from dataclasses import dataclass

from yardcp.model.plan import PlannedStep


@dataclass(frozen=True)
class Underway:
    """A batch that has entered: its steps so far, the routes that it can still be on, and all it has held."""

    steps: tuple[PlannedStep, ...]
    routes: frozenset[str]
    held: frozenset[str]


Past = dict[str, Underway]
"""By batch. Nothing else happens before the instance's `now`."""
