"""The one way that Longword compiles code, and all its use of numba's private names.

Kernels release the GIL and cannot allocate, so they count no references; callers pass every buffer in.
"""

import contextlib
import functools
import pickle
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import llvmlite.binding
import numba
import numpy
from numba.core import caching, codegen, compiler, registry, serialize
from numba.core.compiler_lock import global_compiler_lock

from longword.errors import OptionError, OutputError
from longword.kernels import target
from longword.kernels.compilation import cache

Function = TypeVar("Function", bound=Callable[..., Any])

int64 = cast(Callable[[Any], int], numpy.int64)  # in a kernel, `int` would leave a narrower integer as it is
_SETTINGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_unregistered: list[tuple[Callable[..., Any], dict[str, Any]]] = []

if numba.config.DISABLE_JIT:
    raise OptionError("NUMBA_DISABLE_JIT is set, but Longword's kernels run only when compiled; unset it")


class _Library(codegen.JITCodeLibrary):
    """Aligns every function's stack. Left to itself, LLVM spills vectors across cache lines."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("nounwind")  # llvmlite writes the alignment only beside another attribute
                function.attributes.alignstack = target.WIDTH
        super().add_ir_module(module)


class _Codegen(codegen.JITCPUCodegen):
    """Generates code for the chosen instruction set, whatever CPU numba is set to for the process's other code."""

    _library_class = _Library

    def _get_host_cpu_name(self) -> str:
        return target.SETS[target.PATH].level

    def _get_host_cpu_features(self) -> str:
        return target.SETS[target.PATH].extras


@functools.cache
def _codegen() -> _Codegen:
    return _Codegen("longword")


class Kernel(registry.CPUDispatcher):
    """A function that Python calls, compiled for the chosen instruction set and kept in Longword's cache."""

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock:
            if not isinstance(self._cache, _Cache):
                _register_inner_functions()
            others, self.targetctx._internal_codegen = self.targetctx._internal_codegen, _codegen()
            try:
                return super().compile(signature)
            finally:
                self.targetctx._internal_codegen = others

    def get_call_template(self, *arguments: Any) -> NoReturn:
        raise TypeError(f"{self.__name__} is a kernel, which only Python may call; make it `inner`")

    def enable_caching(self) -> None:
        self._cache = _Cache(f"{self.__module__}.{self.__name__}")

    def serialized(self, signature: Any) -> bytes:
        """Compile the kernel afresh, and serialize it as an entry of the cache."""
        self._cache = caching.NullCache()
        self.compile(signature)
        return _serialized(self.overloads[signature])


class _Cache:
    """Replaces numba's cache, which is keyed on the source's path and date and the CPU model, and must be writable."""

    def __init__(self, kernel: str) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        if code := cache.read_entry(cache.folders(target.PATH), cache.entry_name(self._kernel, signature)):
            return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        cache.announce_compilation(target.PATH)
        _register_inner_functions()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if folder := cache.writable_folder(target.PATH):
            with contextlib.suppress(OutputError):  # a full disk costs only time
                cache.write_entry(folder / cache.entry_name(self._kernel, signature), _serialized(compiled))


def _serialized(compiled: Any) -> bytes:
    assert not compiled.library.has_dynamic_globals, "a kernel that holds an address cannot be cached"
    (name, kind, (machine_code, _)), *others, _ = compiled._replace(type_annotation="")._reduce()
    # LLVM's bitcode is most of the time to load. Nothing links to a kernel, so it need only name the entry point.
    stub = llvmlite.binding.parse_assembly(
        f'define void @"{compiled.fndesc.llvm_cpython_wrapper_name}"() {{ ret void }}'
    )
    # The last field is the inner functions' environments, which only a call from Python would read.
    return bytes(serialize.dumps(((name, kind, (machine_code, stub.as_bitcode())), *others, ())))


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that Python calls. compilation/signatures.jsonl must list it."""
    dispatcher = Kernel(function, targetoptions={"nopython": True, **_SETTINGS})
    if function.__module__.startswith("longword."):
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Mark a function that only kernels call; it is cached as part of them. Tests compile it with `kernel(f)`."""
    _unregistered.append((function, _SETTINGS))
    return function


def inline(function: Function) -> Function:
    """Mark an `inner` function that is always inlined: for small steps of hot loops."""
    _unregistered.append((function, _SETTINGS | {"forceinline": True}))
    return function


def _register_inner_functions() -> None:
    """Tell numba of the inner functions. That waits until a kernel must be compiled, which spares every start."""
    while _unregistered:
        function, settings = _unregistered.pop()
        numba.extending.register_jitable(**settings)(function)
