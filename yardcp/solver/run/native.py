"""Runs the hot loops as machine code, which releases the GIL.

A *kernel* is a plain Python function over numbers, flat arrays and named tuples of those. It allocates nothing.
Building the wheel compiles the kernels for every target into one archive, and a solve only loads its own part.
"""

import ctypes
import io
import json
import pkgutil
import struct
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec

import numpy as np
from numpy.typing import NDArray

from yardcp.model.errors import InputError
from yardcp.model.language import _

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Arguments = ParamSpec("Arguments")

ARCHIVE = "kernels.zip"
SOURCES = "sources.json"
"""In the archive: the checksum of each file that went into the code, by its path from the package's parent."""

_ROOT = Path(__file__).parents[3]
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
_START = ctypes.c_char * 0  # Four times as quick a way to an address as numpy's own, and it refuses strided arrays.
_loading = threading.Lock()


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def blank(size: int) -> Ints:
    return np.zeros(size, np.int64)


def target_of(triple: str) -> str:
    """The archive's folder for a target that LLVM names, such as `linux-x86_64`."""
    processor, _vendor, system = triple.split("-")[:3]
    system = "macos" if system.startswith(("darwin", "macos")) else system
    return f"{system}-{'arm64' if processor == 'aarch64' else processor}"


def checksum(source: Path) -> int:
    return zlib.crc32(source.read_bytes())


def changed_sources(checksums: Mapping[str, int]) -> list[str]:
    """A frozen or zipped install has no source files, and so none that can change."""
    return [name for name, known in checksums.items() if (_ROOT / name).is_file() and checksum(_ROOT / name) != known]


def _object_files(target: str) -> list[bytes]:
    with zipfile.ZipFile(io.BytesIO(pkgutil.get_data(__name__, ARCHIVE) or b"")) as archive:
        changed = changed_sources(json.loads(archive.read(SOURCES)))
        if changed:
            raise ValueError(_("{file} has changed since it was compiled", file=changed[0]))
        objects = [archive.read(name) for name in archive.namelist() if name.startswith(f"{target}/")]
    if not objects:
        raise ValueError(_("it was not compiled for {target}", target=target))
    return objects


@cache
def _engine() -> Any:
    from llvmlite import binding as llvm

    triple = llvm.get_process_triple()
    objects = _object_files(target_of(triple))
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.check_jit_execution()  # Where the system forbids loading code, LLVM would end the process.
    machine = llvm.Target.from_triple(triple).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    for code in objects:
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def load_kernels() -> Any:
    """LLVM's engine, with the code in it."""
    try:
        with _loading:
            return _engine()
    except Exception as error:  # A damaged archive or library fails in many ways.
        cause = _(
            "the compiled search cannot be loaded ({reason}). Install yardcp again; in a clone, run "
            "`pip install -e .`. Until then, the methods greedy and chains still work",
            reason=error,
        )
        raise InputError(cause) from error


class Kernel(Generic[Arguments]):
    """Calls the function's machine code. Arrays must be contiguous, and of the types that its annotations give."""

    def __init__(self, function: Callable[Arguments, float]) -> None:
        self.function, self.symbol = function, f"yardcp_{function.__name__}"
        self._entry: Any = None

    def __call__(self, *arguments: Arguments.args, **_unused: Arguments.kwargs) -> float:
        if self._entry is None:
            self._entry = _SIGNATURE(load_kernels().get_function_address(self.symbol))
        result, failure = ctypes.c_double(), ctypes.c_void_p()
        if self._entry(ctypes.byref(result), ctypes.byref(failure), _words(arguments)):
            raise RuntimeError(f"bug in yardcp: {self.function.__name__} failed")
        return result.value


def _words(value: Any) -> bytes:
    """Every number and address takes eight bytes, so nested tuples lie flat."""
    if isinstance(value, np.ndarray):
        return struct.pack("q", ctypes.addressof(_START.from_buffer(value)))  # type: ignore[arg-type]
    if isinstance(value, tuple):
        return b"".join(map(_words, value))
    return struct.pack("d" if isinstance(value, float) else "q", value)
