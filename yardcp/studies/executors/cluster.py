"""The executor for a Dask cluster. Instances and plans travel over the network, so no disk is shared."""

import queue
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from yardcp.model.errors import InputError
from yardcp.solver.run.budget import StopSignal
from yardcp.studies.executors.seam import Failure, Item, Result, guarded

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30


class _Parcel:
    """Keeps Dask from looking inside an item for tasks of its own."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call


def _unwrap(parcel: _Parcel) -> Any:
    return parcel.call()


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a cluster needs Dask: install the extra yardcp[cluster]") from None
        if not address.strip():
            raise InputError("the cluster address is empty; it looks like tcp://HOST:8786")
        self._address, connect = address, getattr(distributed, "Client")  # noqa: B009  Dask is only partly typed.
        try:
            self._client: Any = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            detail = "" if isinstance(error, OSError) else f" ({error})"
            raise InputError(
                f"no Dask scheduler answers at {address}{detail}; "
                "start one with `dask scheduler`, and give its address as tcp://HOST:PORT"
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except (TimeoutError, OSError):
            self.close()
            raise InputError(f"the Dask scheduler at {address} has no workers; run `dask worker {address}`") from None

    def run(
        self,
        work: Callable[[Item, StopSignal | None], Result],
        items: Sequence[Item],
        stop: StopSignal | None,
    ) -> Iterator[tuple[int, Result | Failure]]:
        futures = self._client.map(_unwrap, [_Parcel(partial(guarded, work, item, None)) for item in items], pure=False)
        pending = {future.key: index for index, future in enumerate(futures)}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        while pending and not (stop and stop.is_set()):
            if self._client.status != "running":
                raise InputError(f"lost the Dask scheduler at {self._address}")
            try:
                future = finished.get(timeout=0.1)
                result = future.result(timeout=1)
            except queue.Empty:
                continue
            except TimeoutError:  # Its worker died holding the result, and Dask is computing it again.
                finished.put(future)
                continue
            except Exception as error:
                result = Failure(f"the cluster could not run it: {type(error).__name__}: {error}")
            yield pending.pop(future.key), result

    def close(self) -> None:
        self._client.close(timeout=_CONNECT_SECONDS)
