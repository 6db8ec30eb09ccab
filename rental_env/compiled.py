"""How kernels are compiled and where their machine code is cached."""

import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Marks a subscript as unsigned, which spares Numba's test for a negative one.
index: Any = np.uint32

_CONFIG: Any = numba.config
_PACKAGES = Path(__file__).parent.parent


@functools.cache
def _cache_directory(package: str) -> str:
    """A directory named after all kernel sources that `package` can call.

    Numba notices a change to a kernel's own file only. Without this, a caller would go on
    running the old code of a kernel in another file after an update.
    """
    digest = hashlib.sha256()
    for name in sorted({"rental_env", package}):
        for path in sorted((_PACKAGES / name).rglob("*.py")):
            source = path.read_bytes()
            if b"\n@compiled" in source or b"NamedTuple" in source:
                digest.update(source)
    root = Path(_CONFIG.CACHE_DIR or platformdirs.user_cache_dir("rental-env"))
    return str(root / digest.hexdigest()[:16])


def _jit(function: Kernel, **options: bool) -> Kernel:
    jit = functools.partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True, **options)
    directory = _cache_directory(function.__module__.partition(".")[0])
    usual, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, directory
    try:
        return cast(Kernel, jit(cache=True)(function))
    except RuntimeError:  # nowhere to write a cache
        return cast(Kernel, jit()(function))
    finally:
        _CONFIG.CACHE_DIR = usual


def compiled(function: Kernel) -> Kernel:
    """Compile a kernel that creates no array, and so can skip reference counting."""
    return _jit(function, _nrt=False)


def compiled_inline(function: Kernel) -> Kernel:
    """Like `compiled`, for a piece of an inner loop that only other kernels call."""
    return _jit(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def compiled_allocating(function: Kernel) -> Kernel:
    """Compile a kernel that creates scratch arrays. It must not return one to another kernel."""
    return _jit(function, _nrt=True)


@intrinsic
def _hidden_from_optimiser(_: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(32)
        value = context.cast(builder, arguments[0], flag, numba.int32)
        return builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [value], side_effect=False)

    return numba.int32(flag), generate


# A flag as 0 or 1, to multiply by. Told that it is a flag, LLVM branches on it unless the processor
# has AVX-512, and the mispredictions take a fifth of a step.
bit: Any = int if _CONFIG.DISABLE_JIT else _hidden_from_optimiser


@intrinsic
def _prefetch(_: Any, view: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, pointer = ir.IntType(32), cgutils.voidptr_t
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        data = context.make_array(view)(context, builder, arguments[0]).data
        for_writing, keep_longest, as_data = word(1), word(3), word(1)
        builder.call(function, [builder.bitcast(data, pointer), for_writing, keep_longest, as_data])
        return context.get_dummy_value()

    return numba.void(view), generate


# Starts to load the first entries of an array. The units of a thousand copies outgrow the cache.
prefetch: Any = len if _CONFIG.DISABLE_JIT else _prefetch


def specialised(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """The machine code of `kernel` for these argument types, which later calls must keep.

    Looking up the types on every call would take longer than a step does.
    """
    if _CONFIG.DISABLE_JIT:
        return kernel
    return kernel.compile(tuple(map(numba.typeof, arguments)))


class _Notice(event.Listener):
    """Explains the pause the first time that one of our kernels is not in the cache."""

    given = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith(("rental_env.", "baselines.")):
            self.given = True
            logging.getLogger("rental_env").warning(
                "Compiling rental-env's kernels. This takes up to half a minute and is cached."
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())
