"""Who holds what and when, and the earliest run that fits in between.

Spans are kept in sorted lists, so memory does not depend on the size of the time values.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict

from yardcp.solver.problem.data import Job, Option, Problem, Reserved, Shape, Span, merged


class _Profile:
    """The number of holds over time, on a resource that takes several."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.points, self.levels = [-1], [0]

    def change(self, start: int, end: int, amount: int) -> None:
        for place in range(self._split(start), self._split(end)):
            self.levels[place] += amount

    def _split(self, time: int) -> int:
        place = bisect_left(self.points, time)
        if place == len(self.points) or self.points[place] != time:
            self.points.insert(place, time)
            self.levels.insert(place, self.levels[place - 1])
        return place

    def layers(self, start: int, end: int) -> list[Span]:
        """Spans that stack up to this profile between `start` and `end`."""
        spans, opened = list[Span](), list[int]()
        places = range(max(0, bisect_right(self.points, start) - 1), bisect_left(self.points, end))
        for point, level in [
            *((max(start, self.points[place]), self.levels[place]) for place in places),
            (end, 0),
        ]:
            opened += [point] * (level - len(opened))
            while len(opened) > level:
                spans.append((opened.pop(), point))
        return spans

    def reaches_until(self, level: int, start: int, end: int) -> int:
        """The end of the last stretch within the span that has `level` holds or more, or 0."""
        for place in range(bisect_left(self.points, end) - 1, bisect_right(self.points, start) - 2, -1):
            if self.levels[place] >= level:
                return self.points[place + 1]
        return 0


class Timeline:
    def __init__(self, problem: Problem) -> None:
        self._changeover = problem.changeover
        self._starts: list[list[int]] = [[] for _ in problem.capacity]
        self._ends: list[list[int]] = [[] for _ in problem.capacity]
        self._products: list[list[int]] = [[] for _ in problem.capacity]
        self._profiles = {index: _Profile(most) for index, most in enumerate(problem.capacity) if most > 1}
        self._closures = problem.closed
        self._closed = dict(problem.closed)
        self._jobs: dict[int, list[Span]] = defaultdict(list)
        self._has_more_rules = [
            most > 1 or problem.changeover[index] > 0 or index in problem.closed
            for index, most in enumerate(problem.capacity)
        ]
        for reserved in problem.reserved:
            self.hold(*reserved)

    def hold(self, resource: int, start: int, end: int, product: int) -> None:
        if resource in self._profiles:
            self._profiles[resource].change(start, end, 1)
        elif start < end:
            place = bisect_left(self._starts[resource], start)
            self._starts[resource].insert(place, start)
            self._ends[resource].insert(place, end)
            self._products[resource].insert(place, product)

    def release(self, resource: int, start: int, end: int) -> None:
        if resource in self._profiles:
            self._profiles[resource].change(start, end, -1)
        elif start < end:
            place = bisect_left(self._starts[resource], start)
            del self._starts[resource][place], self._ends[resource][place], self._products[resource][place]

    def held(self, resource: int, start: int, end: int) -> list[Reserved]:
        """Holds that take up the resource just as the present ones do within the span."""
        if profile := self._profiles.get(resource):
            return [Reserved(resource, *span, 0) for span in profile.layers(start, end)]
        starts, ends, products = self._starts[resource], self._ends[resource], self._products[resource]
        places = range(bisect_right(ends, start), bisect_left(starts, end))
        return [Reserved(resource, starts[place], ends[place], products[place]) for place in places]

    def add(self, shape: Shape, times: tuple[int, ...], product: int) -> None:
        for resource, start_leg, start, end_leg, end in shape.holds:
            self.hold(resource, times[start_leg] + start, times[end_leg] + end, product)

    def remove(self, shape: Shape, times: tuple[int, ...]) -> None:
        for resource, start_leg, start, end_leg, end in shape.holds:
            self.release(resource, times[start_leg] + start, times[end_leg] + end)

    def add_job(self, job: Job, start: int) -> None:
        self._jobs[job.resource].append((start, start + job.duration))
        self._close_for_jobs(job.resource)

    def remove_job(self, job: Job, start: int) -> None:
        self._jobs[job.resource].remove((start, start + job.duration))
        self._close_for_jobs(job.resource)

    def _close_for_jobs(self, resource: int) -> None:
        self._closed[resource] = merged(self._closures.get(resource, []) + self._jobs[resource])
        self._has_more_rules[resource] = True

    def earliest_job_start(self, job: Job) -> int | None:
        """A job needs its resource free of holds, but may overlap closures and other jobs."""
        start = job.earliest
        while start <= job.latest:
            if job.resource in self._profiles:
                until = self._profiles[job.resource].reaches_until(1, start, start + job.duration)
            else:
                place = bisect_left(self._starts[job.resource], start + job.duration)
                until = self._ends[job.resource][place - 1] if place else 0
            if until <= start:
                return start
            start = until
        return None

    def earliest_times(self, option: Option, product: int, before: int) -> tuple[int, ...] | None:
        """The run that is earliest on every leg, if there is one that finishes before `before`.

        A hold that meets an obstacle can only start after it, as its end never moves back.
        Pushing legs like that until nothing is in the way skips no run that fits.
        """
        times, latest, holds = list(option.earliest), option.latest, option.shape.holds
        all_starts, all_ends, has_more_rules = self._starts, self._ends, self._has_more_rules
        legs = len(times) - 1
        while True:
            if option.pauses:
                times[-2:] = option.unloading(times[-2])
            else:
                times[-1] = times[-2] + option.unload
            if times[-1] >= before or times[-2] > latest[-2]:
                return None
            for resource, start_leg, start_offset, end_leg, end_offset in holds:
                start, end = times[start_leg] + start_offset, times[end_leg] + end_offset
                place = bisect_left(all_starts[resource], end)
                until = all_ends[resource][place - 1] if place else 0
                if until <= start and has_more_rules[resource]:
                    until = self._barred_until(resource, start, end, product)
                if until > start and start < end:
                    if start_offset == end_offset and end_leg < legs:
                        until = min(until, end)  # A hold that can shrink to nothing need not pass it.
                    time = until - start_offset
                    if time > latest[start_leg]:
                        return None
                    while start_leg < legs and times[start_leg] < time:
                        times[start_leg] = time
                        start_leg += 1
                    break
            else:
                return tuple(times)

    def fits(self, option: Option, times: tuple[int, ...], product: int) -> bool:
        return self.earliest_times(option._replace(earliest=times, latest=times), product, times[-1] + 1) == times

    def _barred_until(self, resource: int, start: int, end: int, product: int) -> int:
        if closed := self._closed.get(resource):
            place = bisect_left(closed, (end,))
            if place and closed[place - 1][1] > start:
                return closed[place - 1][1]
        if profile := self._profiles.get(resource):
            return profile.reaches_until(profile.capacity, start, end)
        if product and (gap := self._changeover[resource]):
            ends, products = self._ends[resource], self._products[resource]
            place = bisect_left(self._starts[resource], end + gap) - 1
            while place >= 0 and ends[place] + gap > start:
                if products[place] not in (0, product):
                    return ends[place] + gap
                place -= 1
        return 0
