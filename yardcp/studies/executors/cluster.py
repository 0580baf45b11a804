"""The executor for a Dask cluster. Instances and plans travel over the network, so no disk is shared."""

import pkgutil
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from yardcp.model.errors import InputError
from yardcp.model.language import _, language
from yardcp.solver.run.budget import StopSignal
from yardcp.studies.executors.seam import Failure, Item, Result, guarded
from yardcp.version import __version__

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30
_RESTART_SECONDS = 10  # A nanny starts a dead worker again well within this.
_POLL_SECONDS = 0.1
_INSPECTION_SECONDS = 1.0


class _Parcel:
    """Keeps Dask from looking inside an item for tasks of its own."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call


def _unwrap(parcel: _Parcel) -> Any:
    return parcel.call()


class Cluster:
    def __init__(self, address: str, stop: StopSignal | None) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(_("a cluster needs Dask: install the extra yardcp[cluster]")) from None
        if not address.strip():
            raise InputError(_("the cluster address is empty; it looks like tcp://HOST:8786"))
        self._address, connect = address, getattr(distributed, "Client")  # noqa: B009  Dask is only partly typed.
        try:
            self._client: Any = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            detail = "" if isinstance(error, OSError) else f" ({error})"
            raise InputError(
                _(
                    "no Dask scheduler answers at {address}{detail}; start one with `dask scheduler`, "
                    "and give its address as tcp://HOST:PORT",
                    address=address,
                    detail=detail,
                )
            ) from None
        self._sound: set[str] = set()
        self._inspected = self._staffed = time.monotonic()
        try:
            while not self._inspect_workers(_WORKER_SECONDS) and not (stop and stop.is_set()):
                time.sleep(_POLL_SECONDS)
        except BaseException:
            self.close()
            raise

    def _inspect_workers(self, patience: float) -> bool:
        """Whether there are any. Dask itself would wait for ever without them, and takes any version of yardcp."""
        self._inspected = time.monotonic()
        try:
            workers = set(self._client.nthreads()) if self._client.status == "running" else None
            # Only the standard library is needed to ask, so a worker without yardcp can still answer.
            new = sorted((workers or set()) - self._sound)
            versions = (
                self._client.run(pkgutil.resolve_name, "yardcp:__version__", workers=new, on_error="return")
                if new
                else {}
            )
        except Exception:
            workers, versions = None, {}
        if workers is None:
            raise InputError(_("lost the Dask scheduler at {address}", address=self._address))
        for worker, version in versions.items():
            if isinstance(version, OSError):  # It is on its way out.
                continue
            if not isinstance(version, str):
                raise InputError(
                    _(
                        "the Dask worker {worker} cannot import yardcp ({error}); install it there",
                        worker=worker,
                        error=version,
                    )
                )
            if version != __version__:
                raise InputError(
                    _(
                        "the Dask worker {worker} has yardcp {theirs}, not {ours}; install the same version everywhere",
                        worker=worker,
                        theirs=version,
                        ours=__version__,
                    )
                )
            self._sound.add(worker)
        if workers:
            self._staffed = self._inspected
        elif self._inspected > self._staffed + patience:
            if self._sound:
                raise InputError(
                    _(
                        "the last Dask worker at {address} has died; start another, and go on with --resume",
                        address=self._address,
                    )
                )
            raise InputError(
                _("the Dask scheduler at {address} has no workers; run `dask worker {address}`", address=self._address)
            )
        return bool(workers)

    def run(
        self,
        work: Callable[[Item, StopSignal | None], Result],
        items: Sequence[Item],
        stop: StopSignal | None,
    ) -> Iterator[tuple[int, Result | Failure]]:
        if stop and stop.is_set():
            return
        self._inspect_workers(_RESTART_SECONDS)
        futures = self._client.map(
            _unwrap, [_Parcel(partial(guarded, work, item, None, language())) for item in items], pure=False
        )
        pending = {future.key: index for index, future in enumerate(futures)}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        while pending and not (stop and stop.is_set()):
            if time.monotonic() > self._inspected + _INSPECTION_SECONDS:
                self._inspect_workers(_RESTART_SECONDS)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
                result = future.result(timeout=1)
            except queue.Empty:
                continue
            except TimeoutError:  # Its worker died holding the result, and Dask is computing it again.
                finished.put(future)
                continue
            except Exception as error:
                self._inspect_workers(_RESTART_SECONDS)
                result = Failure(_("the cluster could not run it: {error}", error=f"{type(error).__name__}: {error}"))
            yield pending.pop(future.key), result

    def close(self) -> None:
        self._client.close(timeout=_CONNECT_SECONDS)
