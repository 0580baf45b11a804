"""The one seam through which many-instance work runs: this process, local processes, or Dask."""

from collections.abc import Iterator
from contextlib import contextmanager

from yardcp.model.errors import InputError, quoted
from yardcp.model.language import _
from yardcp.solver.run.budget import StopSignal
from yardcp.solver.run.threads import usable_cores
from yardcp.studies.executors.seam import Executor, InProcess

_MOST_JOBS = 1024


@contextmanager
def open_executor(jobs: int, cluster: str | None, stop: StopSignal | None = None) -> Iterator[Executor]:
    if not isinstance(jobs, int) or not 1 <= jobs <= _MOST_JOBS:
        raise InputError(
            _("jobs must be a whole number from 1 to {limit}, not {jobs}", limit=_MOST_JOBS, jobs=quoted(jobs))
        )
    executor: Executor
    if cluster is not None:
        from yardcp.studies.executors.cluster import Cluster

        executor = Cluster(cluster, stop)
    elif jobs > 1:
        from yardcp.studies.executors.local import Processes

        executor = Processes(jobs)
    else:
        executor = InProcess()
    try:
        yield executor
    finally:
        executor.close()


def threads_each(jobs: int, cluster: str | None) -> int:
    """Local processes share the cores. Dask gives each task one of a worker's threads."""
    return 1 if cluster else max(1, usable_cores() // max(1, jobs))
