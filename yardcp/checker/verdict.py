"""Run every rule over a plan."""

from yardcp.checker import alone, together
from yardcp.checker.closures import closed_spans
from yardcp.checker.faults import Verdict
from yardcp.checker.visits import Journey, all_holds, journeys_of
from yardcp.model.instance import Instance, clock_of, objective_of
from yardcp.model.plan import Plan


def judge(instance: Instance, plan: Plan, journeys: list[Journey] | None = None) -> Verdict:
    """For a plan that begins at the instance's `now`, and counts from its start.

    A caller that needs the `journeys_of` the plan too may pass them in.
    """
    clock, journeys = clock_of(instance), journeys_of(instance, plan) if journeys is None else journeys
    holds = all_holds(instance, plan, journeys)
    faults = [*alone.listing_faults(instance, plan), *alone.job_faults(instance, plan, clock)]
    for journey in journeys:
        faults += alone.journey_faults(instance, journey, clock)
    faults += together.crowding_faults(instance, holds, clock)
    resources = {resource.id: resource for resource in instance.yard.resources}
    for closed in closed_spans(instance, plan):
        faults += together.closure_faults(closed, resources[closed.resource], holds.get(closed.resource, []), clock)
    faults += together.head_on_faults(instance, journeys, clock)
    faults += together.line_faults(journeys, clock)
    faults.sort(key=lambda fault: -1 if fault.time is None else fault.time)
    return Verdict(faults=tuple(faults), objective=_objective(instance, plan, journeys))


def _objective(instance: Instance, plan: Plan, journeys: list[Journey]) -> int | None:
    accounted = {*(plan.left_out or ()), *(journey.batch.id for journey in journeys)}
    if any(batch.finished is None and batch.id not in accounted for batch in instance.batches):
        return None
    return objective_of(instance, ((journey.batch, journey.finish) for journey in journeys))
