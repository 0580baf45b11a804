"""How many partial schedules a search by layers may keep."""

_GROWTH = 8  # The most that one search is wider than the last, since a narrow one often suffices.


class Width:
    """As wide as the last search suggests that the work allows."""

    def __init__(self, first: int) -> None:
        self.last = first
        self._seconds_per_state: float | None = None

    def next(self, seconds: float, widest: int) -> int:
        if self._seconds_per_state:
            self.last = min(int(seconds / self._seconds_per_state), _GROWTH * self.last)
        self.last = max(2, min(self.last, widest))
        return self.last

    def note(self, width: int, seconds: float) -> None:
        self._seconds_per_state = seconds / width + 1e-6
