"""The one seam through which many-instance work runs: this process, local processes, or Dask."""

from collections.abc import Iterator
from contextlib import contextmanager

from yardcp.model.errors import InputError, quoted
from yardcp.solver.run.threads import usable_cores
from yardcp.studies.executors.local import InProcess, Processes
from yardcp.studies.executors.seam import Executor

_MOST_JOBS = 1024


@contextmanager
def open_executor(jobs: int, cluster: str | None) -> Iterator[Executor]:
    if not isinstance(jobs, int) or not 1 <= jobs <= _MOST_JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {_MOST_JOBS}, not {quoted(jobs)}")
    executor: Executor
    if cluster is not None:
        from yardcp.studies.executors.cluster import Cluster

        executor = Cluster(cluster)
    else:
        executor = InProcess() if jobs == 1 else Processes(jobs)
    try:
        yield executor
    finally:
        executor.close()


def threads_each(jobs: int, cluster: str | None) -> int:
    """Local processes share the cores. Dask gives each task one of a worker's threads."""
    return 1 if cluster else max(1, usable_cores() // max(1, jobs))
