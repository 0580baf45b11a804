"""What the checker reports."""

from yardcp.model.record import Record


class Fault(Record):
    """One broken rule. docs/formats.md lists the names that `rule` takes."""

    rule: str
    message: str
    batches: tuple[str, ...] = ()
    resource: str | None = None
    time: int | None = None


class Verdict(Record):
    """`objective` is computed from the plan's times; it is None if some batch has none."""

    faults: tuple[Fault, ...]
    objective: int | None
    warnings: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        return not self.faults
