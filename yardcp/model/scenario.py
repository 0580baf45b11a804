"""What goes into a criticality study, and what comes out."""

from pydantic import Field

from yardcp.model.plan import Plan, Status
from yardcp.model.record import Record
from yardcp.model.values import Id, Name


class Scenario(Record):
    """Resources to close together."""

    name: Name = ""
    closed: tuple[Id, ...]


class CriticalRow(Record):
    """`increase` is given only if proved; `increase_range` always holds it, with None for no upper end."""

    name: str = ""
    closed: tuple[str, ...]
    routes_lost: int
    status: Status
    objective: int | None
    bound: int | None
    increase: int | None
    increase_range: tuple[int, int | None] | None
    finished_after_shift: int | None = Field(description="How many batches, in the plan that was found.")
    error: str | None = None


class Criticality(Record):
    """`rows` are worst first. Each of `free_sets` can be closed whole at no cost; the largest comes first."""

    baseline: Plan
    rows: tuple[CriticalRow, ...]
    free_sets: tuple[tuple[str, ...], ...]
    during: tuple[int, int | None] | None
    solves: int
    cut_short: bool = False

    def worse_together(self) -> list[tuple[CriticalRow, int | None]]:
        """Pairs proved to cost more than their two closures apart, and by at least how much (None: infeasible)."""
        most = {
            row.closed[0]: row.increase_range[1] for row in self.rows if len(row.closed) == 1 and row.increase_range
        }
        found: list[tuple[CriticalRow, int | None]] = []
        for row in self.rows:
            apart = [cost for name in row.closed if (cost := most.get(name)) is not None]
            if len(row.closed) == len(apart) == 2:
                if row.increase_range is None:
                    found.append((row, None))
                elif row.increase_range[0] > sum(apart):
                    found.append((row, row.increase_range[0] - sum(apart)))
        return sorted(found, key=lambda pair: (pair[1] is not None, -(pair[1] or 0)))
