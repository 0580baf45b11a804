"""The steps that a plan lists for each batch."""

from yardcp.model.plan import Plan, PlannedBatch, PlannedStep

Steps = tuple[PlannedStep, ...]


def whole_orders(plan: Plan) -> dict[str, PlannedBatch]:
    """Each batch's steps, joined to those that the plan lists apart as its `past`."""
    orders = {planned.id: planned for planned in plan.past if planned.steps}
    for planned in {one.id: one for one in reversed(plan.batches) if one.steps}.values():
        past = orders.get(planned.id)
        if past and past.steps[-1].resource == planned.steps[0].resource:
            before, present = past.steps[-1], planned.steps[0]
            if present.leave > present.enter:
                before = before.replace(leave=present.leave)
            planned = planned.replace(steps=(*past.steps[:-1], before, *planned.steps[1:]))
        orders[planned.id] = planned
    return orders


def steps_from(steps: Steps, at: str | None, now: int) -> Steps:
    """What is left of the steps for a batch that is `at` one of them now."""
    names = [step.resource for step in steps]
    if at is None or at not in names:
        return steps
    present, *rest = steps[names.index(at) :]
    if present.enter < now:
        present = present.replace(enter=now, leave=max(now, present.leave))
    return (present, *rest)
