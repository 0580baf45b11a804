"""`python -m building.kernels [ARCHIVE]`: compile the kernels for every target, unless that is done already."""

import importlib
import inspect
import json
import multiprocessing
import os
import sys
import zipfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, get_type_hints

from llvmlite import binding as llvm

from building.symbols import undefined_symbols
from yardcp.solver.run import native
from yardcp.solver.run.native import Floats, Ints, Kernel

# Each with its oldest processor. On Windows, LLVM loads ELF more reliably than the system's own format.
TRIPLES = ("x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "x86_64-pc-windows-msvc-elf", "arm64-apple-macos11")

_ROOT = Path(__file__).parent.parent
# No exceptions and no heap, so the code needs no runtime.
_OPTIONS = {"error_model": "numpy", "_nrt": False}

# Numba would optimise every helper over again in each caller; one pass at the end is quicker.
os.environ["NUMBA_OPT"] = "0"
os.environ["NUMBA_DISABLE_JIT"] = "0"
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


def _machine(triple: str) -> Any:
    return llvm.Target.from_triple(triple).create_target_machine(opt=3, codemodel="large", jit=True)


def _for_machine(module: Any, machine: Any) -> Any:
    copy = module.clone()
    copy.triple, copy.data_layout = machine.triple, str(machine.target_data)
    return copy


def _optimised(kernel: Kernel[...]) -> Any:
    """Once for all targets: they agree on the sizes of numbers, addresses and vectors."""
    function = _compiled(kernel.function)
    signature = numba.float64(numba.types.CPointer(numba.types.Tuple(function.signatures[0])))
    compiled = numba.cfunc(signature, **_OPTIONS)(lambda words: function(*words[0]))
    machine = _machine(TRIPLES[0])
    module = _for_machine(llvm.parse_assembly(compiled.inspect_llvm()), machine)
    # Numba's C wrapper reports errors through Python, so only the function inside it is kept.
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.native_name.removeprefix("cfunc."):
            value.name = kernel.symbol
        elif not value.is_declaration:
            value.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return module


def _targets() -> dict[str, str]:
    """The machine that builds is among them, so that installing from source works on others too."""
    return {native.target_of(triple): triple for triple in (llvm.get_process_triple(), *TRIPLES)}


def _object_files(module: str) -> dict[str, bytes]:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    llvm.set_option("yardcp", "-disable-loop-idiom-all")  # Or loops would become calls to the C library.
    files = {}
    for kernel in vars(importlib.import_module(module)).values():
        if isinstance(kernel, Kernel):
            optimised = _optimised(kernel)
            for target, triple in _targets().items():
                machine = _machine(triple)
                code = files[f"{target}/{kernel.symbol}.o"] = machine.emit_object(_for_machine(optimised, machine))
                if needed := undefined_symbols(code):
                    raise RuntimeError(f"{kernel.symbol} calls outside itself on {target}: {', '.join(needed)}")
    return files


def _kernel_modules() -> list[str]:
    """The longest first, so that the processes end together."""
    paths = sorted((_ROOT / "yardcp").rglob("*_kernel.py"), key=lambda path: -path.stat().st_size)
    return [".".join(path.relative_to(_ROOT).with_suffix("").parts) for path in paths]


def _sources(modules: list[str]) -> dict[str, int]:
    """This file, and every one of the solver's that the kernels import."""
    for module in modules:
        importlib.import_module(module)
    imported = [inspect.getfile(module) for name, module in sys.modules.items() if name.startswith("yardcp.solver.")]
    paths = sorted(Path(file) for file in (*imported, __file__) if not file.endswith("__init__.py"))
    return {path.relative_to(_ROOT).as_posix(): native.checksum(path) for path in paths}


def _is_current(archive: Path, sources: dict[str, int]) -> bool:
    try:
        with zipfile.ZipFile(archive) as known:
            has_targets = {name.split("/")[0] for name in known.namelist()} >= _targets().keys()
            return has_targets and known.testzip() is None and json.loads(known.read(native.SOURCES)) == sources
    except Exception:  # Missing, or damaged in any way.
        return False


def build(archive: Path) -> None:
    modules = _kernel_modules()
    sources = _sources(modules)
    if _is_current(archive, sources):
        return
    files = {native.SOURCES: json.dumps(sources).encode()}
    with ProcessPoolExecutor(min(len(modules), os.cpu_count() or 1), multiprocessing.get_context("spawn")) as pool:
        for objects in pool.map(_object_files, modules):
            files |= objects
    unfinished = archive.with_suffix(f".{os.getpid()}.zip")
    with zipfile.ZipFile(unfinished, "w") as new:
        for name, content in sorted(files.items()):
            new.writestr(zipfile.ZipInfo(name), content)  # Without a date, so that builds repeat.
    unfinished.replace(archive)


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else Path(native.__file__).with_name(native.ARCHIVE))
