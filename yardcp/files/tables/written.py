"""What a table of orders records of each of its rows."""

from yardcp.model.record import Record
from yardcp.model.values import Id, PlanTime, RouteId


class WrittenRow(Record):
    """While the row is as it was written, it stands for exactly these `times`, whatever the instance says by then.

    `shown` are its entry, departure and finish. `times` has each listed step's entering and leaving, and none for a
    batch that was reported finished.
    """

    batch: Id
    route: RouteId
    shown: tuple[PlanTime, PlanTime, PlanTime]
    halts: dict[Id, int] = {}  # noqa: RUF012  Pydantic copies it.
    times: tuple[PlanTime, ...] = ()
