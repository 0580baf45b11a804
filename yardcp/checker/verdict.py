"""Run every rule over a plan, and tell which of its faults it declares."""

from yardcp.checker import alone, together
from yardcp.checker.closures import closed_spans
from yardcp.checker.faults import Fault, Verdict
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


def undeclared_faults(verdict: Verdict, plan: Plan) -> list[Fault]:
    """All but what a best-effort plan says that it gives up."""
    declared = {("missing-batch", (batch,)) for batch in plan.left_out or ()}
    declared |= {(overrun.field.replace("_", "-"), (overrun.batch,)) for overrun in plan.overruns or ()}
    return [fault for fault in verdict.faults if (fault.rule, fault.batches) not in declared]


def require_sound(verdict: Verdict, plan: Plan) -> None:
    """For a plan about to be returned, in which a fault that it does not declare is a bug."""
    if faults := undeclared_faults(verdict, plan):
        raise RuntimeError(f"bug in yardcp: its own plan breaks a rule: {faults[0].message}")
    if plan.objective not in (None, verdict.objective):
        raise RuntimeError(f"bug in yardcp: its own plan costs {verdict.objective}, not {plan.objective}")
