"""How kernels are compiled, and the few things that they can do beyond plain Python."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic

from rental_env.support import deadlines
from rental_env.support.kernel_cache import KernelCache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Marks a subscript as unsigned, which spares Numba's test for a negative one.
index: Any = np.uint32

_CONFIG: Any = numba.config


def _jit(function: Kernel, **options: bool) -> Kernel:
    jit: Any = numba.njit
    kernel = jit(error_model="numpy", no_cfunc_wrapper=True, nogil=True, **options)(function)
    kernel._cache = KernelCache(kernel)
    return cast(Kernel, kernel)


def compiled(function: Kernel) -> Kernel:
    """Compile a kernel that creates no array, and so can skip reference counting."""
    return _jit(function, _nrt=False)


def compiled_inline(function: Kernel) -> Kernel:
    """Like `compiled`, for a piece of an inner loop that only other kernels call."""
    return _jit(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def compiled_inner(function: Kernel) -> Kernel:
    """Like `compiled`, for one that only other kernels call. Its entry from Python is left out."""
    return _jit(function, _nrt=False, no_cpython_wrapper=True)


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


@intrinsic
def _poll(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        check = python.unserialize(python.serialize_object(deadlines.check))
        result = python.call_function_objargs(check, ())
        python.decref(check)
        python.decref(result)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return numba.void(), generate


# Runs a moment of Python, so that Ctrl-C or a time limit can raise out of a slow kernel.
poll: Any = deadlines.check if _CONFIG.DISABLE_JIT else _poll

# Arithmetic operations between two polls: about a millisecond, and a thousand times a poll's cost.
POLL_WORK = 2**20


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
                "Compiling rental-env's kernels. This takes up to a minute and is cached."
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())
