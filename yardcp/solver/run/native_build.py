"""The background process that compiles the kernels. Nothing else imports numba."""

import hashlib
import importlib
import inspect
import multiprocessing
import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, get_type_hints

from llvmlite import binding as llvm

from yardcp.files.disk import write_atomically
from yardcp.solver.run.native import ENTRY, HEARTBEAT_SECONDS, Floats, Ints, Kernel, host_machine
from yardcp.solver.run.threads import usable_cores

# In the order in which a solve needs them.
_MODULES = ("heuristics.anneal_kernel", "bounds.sweep_kernel", "heuristics.beam_kernel", "bounds.ascent_kernel")
# No exceptions and no heap, so the code needs no runtime.
_OPTIONS = {"error_model": "numpy", "_nrt": False}

# Numba would optimise every helper over again in each caller; one pass at the end is quicker.
os.environ["NUMBA_OPT"] = "0"
numba: Any = importlib.import_module("numba")
_TYPES = {int: numba.int64, float: numba.float64, bool: numba.boolean, type(None): numba.void}
_TYPES |= {Ints: numba.types.CPointer(numba.int64), Floats: numba.types.CPointer(numba.float64)}


def _numba_type(annotation: Any) -> Any:
    if annotation in _TYPES:
        return _TYPES[annotation]
    fields = [_numba_type(field) for field in get_type_hints(annotation).values()]
    return numba.types.BaseTuple.from_types(fields, annotation)


@cache
def _compiled(function: FunctionType) -> Any:
    """With the types that its annotations give, after the functions that it calls."""
    names = function.__globals__
    called = {
        name: _compiled(names[name]) for name in function.__code__.co_names if inspect.isfunction(names.get(name))
    }
    *arguments, result = map(_numba_type, get_type_hints(function).values())
    copy = FunctionType(function.__code__, names | called)
    return numba.njit(result(*arguments), no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(copy)


def machine_code(kernel: Kernel[...]) -> bytes:
    function = _compiled(kernel.function)
    signature = numba.float64(numba.types.CPointer(numba.types.Tuple(function.signatures[0])))
    compiled = numba.cfunc(signature, **_OPTIONS)(lambda words: function(*words[0]))
    module, inner = llvm.parse_assembly(compiled.inspect_llvm()), compiled.native_name.removeprefix("cfunc.")
    # Numba's C wrapper reports errors through Python, so only the function inside it is kept.
    for value in (*module.functions, *module.global_variables):
        if value.name == inner:
            value.name = ENTRY
        elif not value.is_declaration:
            value.linkage = "internal"
    machine = host_machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    if needs := [one.name for one in module.functions if one.is_declaration and not one.name.startswith("llvm.")]:
        raise RuntimeError(f"{kernel.file_name} calls outside itself: {', '.join(needs)}")
    return bytes(machine.emit_object(module))


def build(module: str, folder: Path) -> None:
    for kernel in vars(importlib.import_module(f"yardcp.solver.{module}")).values():
        if isinstance(kernel, Kernel) and kernel.stored(folder) is None:
            code = machine_code(kernel)
            write_atomically(folder / kernel.file_name, hashlib.sha256(code).digest() + code)


def main(folder: Path) -> None:
    marker, done = folder / "compiling", threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT_SECONDS):
            marker.touch()

    (heart := threading.Thread(target=beat)).start()
    try:
        with ProcessPoolExecutor(min(len(_MODULES), usable_cores()), multiprocessing.get_context("spawn")) as pool:
            list(pool.map(build, _MODULES, [folder] * len(_MODULES)))
    finally:
        done.set()
        heart.join()
        marker.unlink(missing_ok=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
