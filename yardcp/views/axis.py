"""Round times at which to label an axis."""

from yardcp.model.clock import Clock

_ROUND_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


def tick_step(span: int, most: int, clock: Clock) -> int:
    steps = [seconds // clock.unit_seconds for seconds in _ROUND_SECONDS if seconds >= clock.unit_seconds]
    steps += [steps[-1] * factor * 10**power for power in range(19) for factor in (2, 5, 10)]
    return next(step for step in steps if span <= step * max(1, most))


def ticks(start: int, end: int, most: int, clock: Clock) -> range:
    """At most about `most` of them, on the hour or on round minutes where the start is known."""
    step = tick_step(end - start, most, clock)
    return range(start + -(start + clock.start_seconds // clock.unit_seconds) % step, end + 1, step)
