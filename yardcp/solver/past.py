"""What planning again may not change."""

from dataclasses import dataclass

from yardcp.model.plan import PlannedStep


@dataclass(frozen=True)
class Underway:
    """A batch that has entered: its steps so far, and the routes that it can still be on."""

    steps: tuple[PlannedStep, ...]
    routes: frozenset[str]


@dataclass(frozen=True)
class Past:
    """Nothing happens before `now` but what is listed. `jobs` maps a closure's index to its start."""

    now: int
    underway: dict[str, Underway]
    jobs: dict[int, int]
