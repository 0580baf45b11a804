"""Run every rule over a plan."""

from yardcp.checker import alone, together
from yardcp.checker.closures import closed_spans
from yardcp.checker.faults import Verdict
from yardcp.checker.visits import Journey, all_holds, journeys_of
from yardcp.model.alignment import aligned, as_planned, has_history, positions_known
from yardcp.model.instance import Instance, clock_of, objective_of
from yardcp.model.language import _
from yardcp.model.plan import Plan
from yardcp.model.words import listed


def check(instance: Instance, plan: Plan) -> Verdict:
    """List every rule that the plan breaks, and compute its objective from its times."""
    plan = aligned(instance, plan)
    taken_up = positions_known(instance, plan) if has_history(instance, plan) else {}
    given, instance = instance, as_planned(instance, plan)
    clock = clock_of(instance)
    journeys = journeys_of(instance, plan)
    holds = all_holds(instance, plan, journeys)

    faults = [*alone.listing_faults(instance, plan), *alone.job_faults(instance, plan, clock)]
    for journey in journeys:
        position = taken_up.get(journey.batch.id)
        faults += alone.journey_faults(instance, plan, journey, position.now if position else instance.now, clock)
    for resource in instance.yard.resources:
        if resource.id in holds:
            faults += together.capacity_faults(resource, holds[resource.id], clock)
            faults += together.changeover_faults(resource, holds[resource.id], clock)
    resources = {resource.id: resource for resource in instance.yard.resources}
    for closed in closed_spans(instance, plan):
        faults += together.closure_faults(closed, resources[closed.resource], holds.get(closed.resource, []), clock)
    faults += together.locomotive_faults(instance, journeys, clock)
    faults += together.head_on_faults(instance, journeys, clock)
    faults += together.line_faults(journeys, clock)
    faults.sort(key=lambda fault: -1 if fault.time is None else fault.time)

    objective = _objective(instance, plan, journeys)
    warnings = []
    if objective is not None and plan.objective not in (None, objective):
        warnings.append(
            _(
                "the plan states an objective of {stated}, but its times give {objective}",
                stated=plan.objective,
                objective=objective,
            )
        )
    if faults and plan.movement not in (None, instance.movement):
        warnings.append(
            _(
                "the plan was made under {theirs}, but is checked under {ours}",
                theirs=plan.movement,
                ours=instance.movement,
            )
        )
    if assumed := [own.id for own, other in zip(instance.batches, given.batches, strict=True) if own != other]:
        warnings.append(
            _("the plan takes up {batches} in mid-shift, so what went before is not checked", batches=listed(assumed))
        )
    return Verdict(faults=tuple(faults), objective=objective, warnings=tuple(warnings))


def _objective(instance: Instance, plan: Plan, journeys: list[Journey]) -> int | None:
    accounted = {*(plan.left_out or ()), *(journey.batch.id for journey in journeys)}
    if any(batch.finished is None and batch.id not in accounted for batch in instance.batches):
        return None
    return objective_of(instance, ((journey.batch, journey.finish) for journey in journeys))
