"""What a plan records of its instance, and what can be told from that later."""

from collections.abc import Iterator
from typing import Any

from yardcp.checker.faults import Fault, Verdict
from yardcp.checker.visits import Journey, Trail, Visit, locomotive_uses
from yardcp.model.instance import Batch, Instance, clock_of, passed_over
from yardcp.model.language import _, language
from yardcp.model.plan import Debt, Plan, Position


def facts_of(record: Batch | Position) -> dict[str, Any]:
    return {field: getattr(record, field) for field in ("at", "since", "remaining", "done", "finished", "pulled_off")}


def reports_in(instance: Instance) -> tuple[Position, ...]:
    placed = (batch for batch in instance.batches if batch.at is not None or batch.finished is not None)
    return tuple(Position(batch=batch.id, now=instance.now, **facts_of(batch)) for batch in placed)


def moment_of(plan: Plan) -> int:
    """The time from which it was made."""
    return plan.begins if plan.now is None else plan.now


def recorded(instance: Instance) -> dict[str, Any]:
    """Fields of a plan."""
    return {
        **{name: getattr(instance, name) for name in ("name", "movement", "start", "time_zone", "time_unit")},
        "language": None if language() == "en" else language(),
        "begins": instance.now,
        "closed": tuple(closure for closure in instance.closures if closure.duration is None),
        "positions": reports_in(instance),
        "warnings": tuple(passed_over(instance)),
    }


def debts_of(instance: Instance, journeys: list[Journey]) -> Iterator[Debt]:
    changeovers = {resource.id: resource.changeover for resource in instance.yard.resources}
    for journey in journeys:
        name, product, finish = journey.batch.id, journey.batch.product, journey.finish
        held: list[Visit | Trail] = [*journey.visits, *journey.trails]
        for one in held:
            for resource in one.holds:
                changeover, until = changeovers[resource] if product else 0, one.held_until
                if until + changeover > finish:
                    yield Debt(batch=name, resource=resource, until=until, product=product if changeover else None)
        for use in locomotive_uses(instance, [journey]):
            if use.end > finish:
                yield Debt(batch=name, until=use.end)


def forgotten_closures(instance: Instance, plan: Plan, now: int) -> list[str]:
    """Closures that the plan was made for and still matter, of which the instance has nothing. One may be shortened."""
    show, warnings = clock_of(instance).moment, []
    for old in plan.closed:
        overlapping = (
            (one.resource, one.pause, one.duration) == (old.resource, old.pause, None)
            and (old.end is None or one.start < old.end)
            and (one.end is None or old.start < one.end)
            for one in instance.closures
        )
        if any(overlapping):
            continue
        if old.end is None or old.end > now:
            span = _("for good") if old.end is None else _("until {time}", time=show(old.end))
            warnings.append(
                _(
                    "the plan was made with {resource} closed from {start} {until}, and that closure is now missing; "
                    "if it still holds, give it again",
                    resource=old.resource,
                    start=show(old.start),
                    until=span,
                )
            )
        elif old.end > 0 and _shaped_the_past(plan, old.resource, old.start, old.end):
            warnings.append(
                _(
                    "the closure of {resource} from {start} until {end} is now missing, so the past is worked out as "
                    "if it had never been; if it was real, give it again",
                    resource=old.resource,
                    start=show(old.start),
                    end=show(old.end),
                )
            )
    return warnings


def _shaped_the_past(plan: Plan, resource: str, start: int, end: int) -> bool:
    """Whether a closure stopped a batch's work, or may have kept one from following its orders."""
    steps = (step for batch in (*plan.batches, *plan.past) for step in batch.steps if step.resource == resource)
    lapsed = (one for one in plan.superseded if one.steps and one.steps[0].enter < end and one.until > start)
    return any(step.enter < end and step.leave > start for step in steps) or any(lapsed)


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
