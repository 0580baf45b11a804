"""A batch's routes in the form that CP-SAT propagates best: rigid, and placed by their finish.

A route whose last step has pauses becomes one choice for each length that the step can take.
"""

from collections.abc import Iterator
from typing import NamedTuple

from yardcp.solver.problem.data import Event, Hold, Option, Run, Task
from yardcp.solver.problem.windows import Times, clipped


class Choice(NamedTuple):
    """Each leg is placed `stay` later than in a run, so that the last one is the finish."""

    route: int
    stay: int
    windows: tuple[Times, ...]
    holds: tuple[Hold, ...]
    entry: Event
    departure: Event

    def run(self, legs: list[int]) -> Run:
        return Run(self.route, (*(time - self.stay for time in legs), legs[-1]))

    def legs_of(self, run: Run) -> tuple[int, ...] | None:
        """None if the run is another choice's."""
        if run.route != self.route or run.times[-1] - run.times[-2] != self.stay:
            return None
        legs = tuple(time + self.stay for time in run.times[:-1])
        return legs if clipped(self.windows[-1], legs[-1], legs[-1]) else None


def choices_of(task: Task, windows: dict[int, tuple[Times, ...]]) -> Iterator[Choice]:
    for route, legs in windows.items():
        option = task.options[route]
        by_stay: dict[int, Times] = {}
        for first, last, stay in option.stretches(legs[-1][0][0], legs[-1][-1][1]):
            by_stay[stay] = by_stay.get(stay, ()) + clipped(legs[-1], first, last)
        yield from (_choice(route, option, stay, (*legs[:-1], times)) for stay, times in by_stay.items() if times)


def _choice(route: int, option: Option, stay: int, legs: tuple[Times, ...]) -> Choice:
    shape = option.shape

    def moved(leg: int, offset: int) -> Event:
        return Event(leg - 1, offset) if leg == shape.legs else Event(leg, offset - stay)

    windows = tuple(tuple([(low + stay, high + stay) for low, high in times]) for times in legs)
    holds = tuple([Hold(h.resource, *moved(h.start_leg, h.start), *moved(h.end_leg, h.end)) for h in shape.holds])
    return Choice(route, stay, windows, holds, moved(*shape.steps[0][0]), moved(*shape.steps[0][1]))
