"""`bench`: methods side by side, each run in a process of its own."""

import gc
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal

from yardcp.model.instance import Instance
from yardcp.model.language import _
from yardcp.model.plan import Status
from yardcp.model.record import Record
from yardcp.planning.records import cut_short_warning
from yardcp.planning.settings import DEFAULT_METHODS, DEFAULT_TIME_LIMIT, Settings, require_instance
from yardcp.planning.solving import solve_within
from yardcp.solver.run.budget import Shortcut, StopSignal
from yardcp.solver.search import Method, Progress, load_ahead
from yardcp.studies.executors.seam import Failure


class BenchRun(Record):
    """One method on one instance. Times are in seconds and leave out imports; memory includes them."""

    instance: str
    method: str
    seed: int
    status: Status | Literal["refused", "failed"]
    objective: int | None = None
    bound: int | None = None
    variables: int | None = None
    constraints: int | None = None
    build_seconds: float | None = None
    first_plan_seconds: float | None = None
    proof_seconds: float | None = None
    seconds: float | None = None
    peak_mib: float | None = None
    note: str = ""


class Disagreement(RuntimeError):
    """Two runs on one instance proved things that cannot both be true."""


def printed_size(batches: int = 10, routes: int = 84, activities: int = 124, slots: int = 24) -> int:
    """The binaries in the paper's model as printed: x and y, pim and pfm, and mp."""
    return batches * routes * (2 * activities * slots + 2 * activities + 1)


def bench(
    instances: Sequence[Instance],
    methods: Sequence[Method] = DEFAULT_METHODS,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    effort: int | None = None,
    workers: int | None = None,
    seeds: Sequence[int] = (0,),
    stop: StopSignal | None = None,
) -> Iterator[BenchRun]:
    """Yield the runs one after another, then raise `Disagreement` if any two contradict each other."""
    from yardcp.studies.executors.local import Processes

    for instance in instances:
        require_instance(instance)
    settings = [Settings(time_limit, workers, seed, method, effort=effort) for method in methods for seed in seeds]
    items = [(instance, each) for instance in instances for each in settings]
    by_instance = defaultdict(list)
    processes = Processes(1, fresh=True)
    try:
        for index, run in processes.run(measure, items, stop):
            if isinstance(run, Failure):
                run = failed_run(items[index][0], items[index][1].method, items[index][1].seed, run)
            by_instance[index // len(settings)].append(run)
            yield run
    finally:
        processes.close()
    if found := [line for runs in by_instance.values() for line in disagreements(runs)]:
        raise Disagreement("\n".join(found))


def failed_run(instance: Instance, method: str, seed: int, failure: Failure) -> BenchRun:
    status: Literal["refused", "failed"] = "refused" if failure.bad_input else "failed"
    return BenchRun(instance=instance.name, method=method, seed=seed, status=status, note=failure.reason)


def disagreements(runs: Iterable[BenchRun]) -> Iterator[str]:
    """Among runs on one instance."""
    runs = list(runs)
    for found in runs:
        for proof in runs if found.objective is not None else ():
            if proof.status == "infeasible" or (proof.bound or 0) > (found.objective or 0):
                claim = (
                    _("that there is no plan")
                    if proof.status == "infeasible"
                    else _("a bound of {bound}", bound=proof.bound)
                )
                rival = _("{method} found a plan of {objective}", method=found.method, objective=found.objective)
                yield _(
                    "{instance}: {method} proved {claim}, but {rival}",
                    instance=found.instance,
                    method=proof.method,
                    claim=claim,
                    rival=rival,
                )


def measure(item: tuple[Instance, Settings], stop: StopSignal | None, skipped: Iterable[Shortcut] = ()) -> BenchRun:
    instance, settings = item
    load_ahead(settings.method)
    gc.collect()  # Or the sweep that the imports have made due would be charged to the method.
    events: list[Progress] = []
    plan = solve_within(instance, settings.budget(stop).without(*skipped), settings.method, on_progress=events.append)
    last = events[-1] if events else Progress(0, None, 0)
    first_plan = next((round(event.seconds, 4) for event in events if event.objective is not None), None)
    return BenchRun(
        instance=instance.name,
        method=settings.method,
        seed=settings.seed,
        status=plan.status or "unknown",
        objective=plan.objective,
        bound=plan.bound,
        variables=last.variables,
        constraints=last.constraints,
        build_seconds=round(last.build_seconds, 4),
        first_plan_seconds=first_plan,
        proof_seconds=plan.seconds if plan.status in ("optimal", "infeasible") else None,
        seconds=plan.seconds,
        peak_mib=peak_mib(),
        note=cut_short_warning() if plan.cut_short else "",
    )


def peak_mib() -> float | None:
    # On Linux, getrusage would count the peak of the process that started this one.
    status = Path("/proc/self/status")
    for line in status.read_text().splitlines() if status.exists() else ():
        if line.startswith("VmHWM:"):
            return round(int(line.split()[1]) / 1024, 1)
    if sys.platform == "win32":
        return None
    import resource

    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024), 1)
