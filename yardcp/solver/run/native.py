"""Runs the hot loops as machine code, which releases the GIL.

A *kernel* is a plain Python function over numbers, flat arrays and named tuples of those. It allocates nothing.
A background process has numba compile each one, once per machine, into the user's cache. A solve only loads the
result, which takes a tenth of the time that importing numba does. Until then, the same source runs as Python.
"""

import ctypes
import hashlib
import os
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec

import numpy as np
from llvmlite import binding as llvm
from numpy.typing import NDArray

from yardcp.solver.run.budget import Budget

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Arguments = ParamSpec("Arguments")

ENTRY = "entry"
HEARTBEAT_SECONDS = 0.5
_SILENCE_SECONDS = 4.0  # A compiler that has not touched its marker for this long is taken for dead.
_POLL_SECONDS = 0.02
_SOLVER = Path(__file__).parent.parent
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
_loading = threading.Lock()


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def blank(size: int) -> Ints:
    return np.zeros(size, np.int64)


def host_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(*_processor(), opt=3, jit=True)


def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Not every system tells.
        return "", ""


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("YARDCP_CACHE"):
        yield Path(chosen)
    if usual := os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME"):
        yield Path(usual, "yardcp")
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "yardcp"
    # Machine code is never loaded from a folder that another user could write to.
    if hasattr(os, "getuid"):
        own = Path(tempfile.gettempdir(), f"yardcp-{os.getuid()}")
        own.mkdir(0o700, exist_ok=True)
        if (status := own.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            yield own


@cache
def cache_folder() -> Path | None:
    """Named for the kernels' source and the processor. None if nothing can be written anywhere."""
    sources = [
        *sorted(_SOLVER.glob("*/*_kernel.py")),
        _SOLVER / "problem" / "packed.py",
        *sorted(_SOLVER.glob("run/native*.py")),
    ]
    digest = hashlib.sha256(repr((llvm.get_process_triple(), llvm.llvm_version_info, _processor())).encode())
    for source in sources:
        digest.update(source.read_bytes())
    with suppress(OSError):
        for root in _cache_roots():
            with suppress(OSError):
                (folder := root / digest.hexdigest()[:16]).mkdir(0o700, parents=True, exist_ok=True)
                if os.access(folder, os.W_OK) or any(folder.glob("*.o")):
                    return folder
    return None


class _Compiler:
    """Starts the background process at most once. It outlives a short solve, so that the next one gains."""

    def __init__(self) -> None:
        self._started = self._running = False

    def at_work(self, folder: Path) -> bool:
        marker = folder / "compiling"
        with suppress(OSError):
            if not self._running and abs(time.time() - marker.stat().st_mtime) < _SILENCE_SECONDS:
                return True
        if not self._started and not getattr(sys, "frozen", False):
            self._started = True
            with suppress(OSError):
                marker.touch()
                self._start(folder)
        return self._running

    def _start(self, folder: Path) -> None:
        with (folder / "compiler.log").open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "yardcp.solver.run.native_build", str(folder)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                env=os.environ
                | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, [str(_SOLVER.parent.parent), *sys.path]))},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        self._running = True
        with suppress(RuntimeError):  # Python may be shutting down.
            threading.Thread(target=self._reap, args=(process,), daemon=True).start()

    def _reap(self, process: "subprocess.Popen[bytes]") -> None:
        process.wait()
        self._running = False


_compiler = _Compiler()


class Kernel(Generic[Arguments]):
    """Calls give the same result whether they run as machine code or as Python."""

    def __init__(self, function: Callable[Arguments, float]) -> None:
        self.function, self.file_name = function, f"{function.__name__}.o"
        self._engine: Any = None
        self._entry: Any = None

    def ready(self) -> bool:
        """Whether the machine code is loaded. If it does not exist yet, this sets off the compiler."""
        if self._entry is None:
            with _loading:
                if self._entry is None and (folder := cache_folder()) and not self._load(folder):
                    _compiler.at_work(folder)
        return self._entry is not None

    def wait(self, budget: Budget) -> bool:
        """For work too large to run as Python. False if no machine code will come."""
        while not self.ready():
            if (folder := cache_folder()) is None or not _compiler.at_work(folder):
                return self.ready()
            budget.require_time()
            time.sleep(_POLL_SECONDS)
        return True

    def stored(self, folder: Path) -> bytes | None:
        with suppress(OSError):
            content = (folder / self.file_name).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:  # A damaged file would crash the process.
                return content[32:]
        return None

    def _load(self, folder: Path) -> bool:
        if code := self.stored(folder):
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host_machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self._entry = _SIGNATURE(self._engine.get_function_address(ENTRY))
        return code is not None

    def __call__(self, *arguments: Arguments.args, **_: Arguments.kwargs) -> float:
        if not self.ready():
            return self.as_python(*arguments, **_)
        result, failure = ctypes.c_double(), ctypes.c_void_p()
        words = b"".join(_words(arguments))
        if self._entry(ctypes.byref(result), ctypes.byref(failure), words):
            raise RuntimeError(f"bug in yardcp: {self.function.__name__} failed")
        return result.value

    def as_python(self, *arguments: Arguments.args, **_: Arguments.kwargs) -> float:
        return float(self.function(*map(_viewed, arguments), **_))


def _words(values: Iterable[Any]) -> Iterator[bytes]:
    """Every number and address takes eight bytes, so nested tuples lie flat."""
    for value in values:
        if isinstance(value, tuple):
            yield from _words(value)
        elif isinstance(value, np.ndarray):
            yield struct.pack("q", value.ctypes.data)
        else:
            yield struct.pack("d" if isinstance(value, float) else "q", value)


def _viewed(value: Any) -> Any:
    """A memoryview yields plain numbers, which Python handles several times faster than numpy's."""
    if isinstance(value, tuple):
        return type(value)(*map(_viewed, value))
    return value.reshape(-1).data if isinstance(value, np.ndarray) else value
