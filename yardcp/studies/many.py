"""`solve_many`: several instances at once."""

from collections.abc import Iterator, Sequence

from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.planning.settings import DEFAULT_TIME_LIMIT, Settings, require_instance
from yardcp.planning.solving import solve_within
from yardcp.solver.run.budget import StopSignal
from yardcp.solver.search import Method
from yardcp.studies.executors import open_executor, threads_each
from yardcp.studies.executors.seam import Failure


def solve_many(
    instances: Sequence[Instance],
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    effort: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    best_effort: bool = False,
    jobs: int = 1,
    cluster: str | None = None,
    stop: StopSignal | None = None,
) -> Iterator[tuple[int, Plan | Failure]]:
    """Yield each instance's index and plan as it finishes, from `jobs` local processes or a Dask `cluster`."""
    for instance in instances:
        require_instance(instance)
    threads = threads_each(min(jobs, len(instances)), cluster) if workers is None else workers
    settings = Settings(time_limit, threads, seed, method, best_effort, effort)
    with open_executor(jobs, cluster, stop) as executor:
        yield from executor.run(_solve_one, [(instance, settings) for instance in instances], stop)


def _solve_one(item: tuple[Instance, Settings], stop: StopSignal | None) -> Plan:
    instance, settings = item
    return solve_within(instance, settings.budget(stop), settings.method, best_effort=settings.best_effort)
