"""The few requirements that make an instance infeasible."""

from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

from yardcp.model.instance import Instance
from yardcp.model.plan import Requirement
from yardcp.solver.run.budget import Budget
from yardcp.solver.search import is_feasible, usable_routes

Item = TypeVar("Item")

LIMITS = ("deadline", "max_entry_delay", "depart_at")


def find_conflict(instance: Instance, budget: Budget) -> tuple[tuple[Requirement, ...], bool]:
    """Requirements that cannot all hold, and whether each was shown to be needed."""
    if stranded := [name for name, routes in usable_routes(instance).items() if not routes]:
        return tuple(Requirement(batch=name, field="routes") for name in stranded), True
    standing = [Requirement(batch=batch.id, field="at") for batch in instance.batches if batch.at is not None]

    def with_all_batches(kept: Sequence[Requirement]) -> bool | None:
        return is_feasible(keeping(instance, kept), budget.share(0.5))

    def with_named_batches(kept: Sequence[Requirement]) -> bool | None:
        return is_feasible(keeping(instance, kept, {item.batch for item in (*kept, *standing)}), budget.share(0.2))

    conflict = [Requirement(closure=index) for index in range(len(instance.closures))]
    for batch in instance.batches:
        fields = [field for field in LIMITS if getattr(batch, field) is not None and batch.finished is None]
        conflict += [Requirement.model_validate({"batch": batch.id, "field": field}) for field in fields]
    # Leaving out batches can only help, and makes each test far quicker.
    if with_named_batches(conflict) is False:
        conflict, _ = shrunk(conflict, with_named_batches, budget)
    conflict, minimal = shrunk(conflict, with_all_batches, budget)
    if not conflict:  # Then the batches in the yard are in each other's way.
        conflict, minimal = shrunk(
            standing,
            lambda kept: is_feasible(keeping(instance, (), {item.batch for item in kept}), budget.share(0.5)),
            budget,
        )
    return tuple(conflict), minimal


def keeping(instance: Instance, kept: Sequence[Requirement], only: Collection[str | None] | None = None) -> Instance:
    """The instance with no other closure or limit, and with `only` these batches."""
    fields = {(item.batch, item.field) for item in kept}
    batches = tuple(
        batch.model_copy(update={field: None for field in LIMITS if (batch.id, field) not in fields})
        for batch in instance.batches
        if only is None or batch.id in only
    )
    closures = tuple(instance.closures[item.closure] for item in kept if item.closure is not None)
    return instance.model_copy(update={"batches": batches, "closures": closures})


def shrunk(items: list[Item], test: Callable[[Sequence[Item]], bool | None], budget: Budget) -> tuple[list[Item], bool]:
    """Drop halves, then quarters, then single items, as long as the test of the rest says False. None is no answer."""
    size = len(items)
    while True:
        size = max(1, min(size, len(items)) // 2)
        first, minimal = 0, True
        while first < len(items):
            if budget.spent():
                return items, False
            rest = items[:first] + items[first + size :]
            if (answer := test(rest)) is False:
                items = rest
            else:
                minimal &= answer is True
                first += size
        if size == 1:
            return items, minimal
