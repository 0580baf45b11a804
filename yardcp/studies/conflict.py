"""The few requirements that make an instance infeasible."""

from collections.abc import Callable, Collection, Sequence

from yardcp.model.instance import Instance
from yardcp.model.plan import Requirement
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.past import Past
from yardcp.solver.run.budget import Budget
from yardcp.solver.search import is_feasible


def find_conflict(instance: Instance, budget: Budget, past: Past | None) -> tuple[tuple[Requirement, ...], bool]:
    """Requirements that cannot all hold, and whether each was shown to be needed."""
    open_yard = Compiler(instance.model_copy(update={"closures": ()}))
    for batch in instance.batches:
        if not open_yard.allowed_routes(batch):
            return (Requirement(batch=batch.id, field="routes"),), True

    def with_all_batches(kept: Sequence[Requirement]) -> bool | None:
        smaller, its_past = keeping(instance, kept, past)
        return is_feasible(smaller, budget.share(0.5), its_past)

    def with_named_batches(kept: Sequence[Requirement]) -> bool | None:
        smaller, its_past = keeping(instance, kept, past, {item.batch for item in kept})
        return is_feasible(smaller, budget.share(0.2), its_past)

    conflict = _requirements(instance, past)
    # Leaving out batches can only help, and makes each test far quicker.
    if with_named_batches(conflict) is False:
        conflict, _ = _shrunk(conflict, with_named_batches, budget)
    conflict, minimal = _shrunk(conflict, with_all_batches, budget)
    return tuple(conflict), minimal


def _requirements(instance: Instance, past: Past | None) -> list[Requirement]:
    items = [Requirement(closure=index) for index in range(len(instance.closures))]
    for batch in instance.batches:
        if batch.deadline is not None:
            items.append(Requirement(batch=batch.id, field="deadline"))
        if batch.max_entry_delay is not None:
            items.append(Requirement(batch=batch.id, field="max_entry_delay"))
        if past and batch.id in past.underway:
            items.append(Requirement(batch=batch.id, field="past"))
    return items


def keeping(
    instance: Instance,
    kept: Sequence[Requirement],
    past: Past | None,
    only: Collection[str | None] | None = None,
) -> tuple[Instance, Past | None]:
    """The instance with no other requirement. A batch under way whose past is not kept is gone altogether."""
    fields = {(item.batch, item.field) for item in kept}
    batches = []
    for batch in instance.batches:
        if (only is None or batch.id in only) and not (
            past and batch.id in past.underway and (batch.id, "past") not in fields
        ):
            lifted = {field: None for field in ("deadline", "max_entry_delay") if (batch.id, field) not in fields}
            batches.append(batch.model_copy(update=lifted))
    indices = [item.closure for item in kept if item.closure is not None]
    if past:
        past = Past(
            past.now,
            past.underway,
            {new: past.jobs[old] for new, old in enumerate(indices) if old in past.jobs},
        )
    closures = tuple(instance.closures[index] for index in indices)
    return instance.model_copy(update={"batches": tuple(batches), "closures": closures}), past


def _shrunk(
    conflict: list[Requirement], feasible: Callable[[Sequence[Requirement]], bool | None], budget: Budget
) -> tuple[list[Requirement], bool]:
    """Drop halves, then quarters, then single items, as long as the rest is proved infeasible."""
    size = len(conflict)
    while True:
        size = max(1, min(size, len(conflict)) // 2)
        first, minimal = 0, True
        while first < len(conflict):
            if budget.spent():
                return conflict, False
            rest = conflict[:first] + conflict[first + size :]
            if (answer := feasible(rest)) is False:
                conflict = rest
            else:
                minimal &= answer is True
                first += size
        if size == 1:
            return conflict, minimal
