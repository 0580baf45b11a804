"""Run every rule over a plan."""

from yardcp.checker import alone, together
from yardcp.checker.faults import Verdict
from yardcp.checker.visits import Journey, closed_spans, holds_by_resource, journeys_of
from yardcp.model.instance import Instance, clock_of
from yardcp.model.plan import Plan


def check(instance: Instance, plan: Plan) -> Verdict:
    """List every rule that the plan breaks, and compute its objective from its times."""
    clock = clock_of(instance)
    journeys = journeys_of(instance, plan)
    holds = holds_by_resource(journeys)

    faults = [*alone.listing_faults(instance, plan), *alone.job_faults(instance, plan, clock)]
    for journey in journeys:
        faults += alone.journey_faults(instance, journey, clock)
    for resource in instance.yard.resources:
        faults += together.capacity_faults(resource, holds.get(resource.id, []), clock)
        faults += together.changeover_faults(resource, holds.get(resource.id, []), clock)
    for closed in closed_spans(instance, plan):
        faults += together.closure_faults(closed, holds.get(closed.resource, []), clock)
    faults += together.locomotive_faults(instance, journeys, clock)
    faults += together.head_on_faults(instance, journeys, clock)
    faults += together.line_faults(journeys, clock)
    faults.sort(key=lambda fault: -1 if fault.time is None else fault.time)

    objective = _objective(instance, journeys)
    warnings = []
    if objective is not None and plan.objective not in (None, objective):
        warnings.append(f"the plan states an objective of {plan.objective}, but its times give {objective}")
    if faults and plan.movement not in (None, instance.movement):
        warnings.append(f"the plan was made under {plan.movement}, but is checked under {instance.movement}")
    return Verdict(faults=tuple(faults), objective=objective, warnings=tuple(warnings))


def _objective(instance: Instance, journeys: list[Journey]) -> int | None:
    if len(journeys) < len(instance.batches):
        return None
    if instance.objective == "makespan":
        return max((journey.finish for journey in journeys), default=0)
    return sum(journey.batch.weight * journey.dwell for journey in journeys)
