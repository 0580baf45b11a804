"""The rules between batches, one encoder each."""

from collections import defaultdict
from collections.abc import Callable

from ortools.sat.python.cp_model import IntervalVar

from yardcp.solver.chains.shift import ShiftVariables
from yardcp.solver.chains.variables import HoldVariables
from yardcp.solver.problem.data import Reserved, Span


def _fixed(chains: ShiftVariables, start: int, end: int) -> IntervalVar:
    return chains.model.new_fixed_size_interval_var(start, end - start, "")


def _reach(holds: list[HoldVariables], margin: int = 0) -> Span:
    return min(held.earliest for held in holds) - margin, max(held.latest for held in holds) + margin


def _reserved_within(chains: ShiftVariables, resource: int, span: Span) -> list[Reserved]:
    return [r for r in chains.reserved[resource] if r.start < span[1] and r.end > span[0]]


def _blackout_layers(chains: ShiftVariables, resource: int, reach: Span) -> list[list[IntervalVar]]:
    """Closures and jobs may overlap each other, so those that might go into separate constraints."""
    spans = [(max(start, reach[0]), min(end, reach[1])) for start, end in chains.problem.closed.get(resource, [])]
    spans = [(start, end) for start, end in spans if start < end]
    layers = [(spans, [_fixed(chains, *span) for span in spans])]
    for job, start in zip(chains.problem.jobs, chains.job_starts, strict=True):
        if job.resource == resource:
            low, high = job.earliest, job.latest + job.duration
            layer = next((one for one in layers if all(end <= low or high <= begin for begin, end in one[0])), None)
            if layer is None:
                layers.append(layer := ([], []))
            layer[0].append((low, high))
            layer[1].append(chains.model.new_fixed_size_interval_var(start, job.duration, ""))
    return [intervals for _, intervals in layers]


def capacities_and_closures(chains: ShiftVariables) -> None:
    job_reach = defaultdict(list)
    for job in chains.problem.jobs:
        job_reach[job.resource].append((job.earliest, job.latest + job.duration))
    for resource in sorted({*chains.holds, *job_reach}):
        holds, capacity = chains.holds.get(resource, []), chains.problem.capacity[resource]
        spans = job_reach[resource] + ([_reach(holds)] if holds else [])
        reach = (min(start for start, _ in spans), max(end for _, end in spans))
        intervals = [held.interval for held in holds]
        intervals += [_fixed(chains, r.start, r.end) for r in _reserved_within(chains, resource, reach)]
        for blackouts in _blackout_layers(chains, resource, reach):
            # No-overlap would keep even an empty hold out of the others.
            if capacity == 1 and resource not in chains.may_be_empty:
                chains.model.add_no_overlap(intervals + blackouts)
            else:
                demands = [1] * len(intervals) + [capacity] * len(blackouts)
                chains.model.add_cumulative(intervals + blackouts, demands, capacity)


def changeovers(chains: ShiftVariables) -> None:
    """Per product: its holds, widened by the gap, may overlap each other but no other product's hold."""
    for resource, all_holds in chains.holds.items():
        gap = chains.problem.changeover[resource]
        holds = [held for held in all_holds if held.task.product]
        if not gap or not holds:
            continue
        reserved = [r for r in _reserved_within(chains, resource, _reach(holds, gap)) if r.product]
        products = sorted({held.task.product for held in holds} | {r.product for r in reserved})
        for product in products[:-1]:
            widened = [
                chains.model.new_optional_interval_var(h.start - gap, h.size + 2 * gap, h.end + gap, h.present, "")
                for h in holds
                if h.task.product == product
            ] + [_fixed(chains, r.start - gap, r.end + gap) for r in reserved if r.product == product]
            others = [held.interval for held in holds if held.task.product > product]
            others += [_fixed(chains, r.start, r.end) for r in reserved if r.product > product]
            demands = [1] * len(widened) + [len(widened)] * len(others)
            chains.model.add_cumulative(widened + others, demands, len(widened))


def lines(chains: ShiftVariables) -> None:
    entries = {
        index: chains.batches[index].moment(lambda choice: choice.entry)
        for index, task in enumerate(chains.problem.tasks)
        if task.ahead is not None or task.behind is not None
    }
    for index, entry in entries.items():
        if (ahead := chains.problem.tasks[index].ahead) is not None:
            chains.model.add(entries[ahead] <= entry)


RULES: tuple[Callable[[ShiftVariables], None], ...] = (capacities_and_closures, changeovers, lines)
