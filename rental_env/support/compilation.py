"""How kernels are compiled, and the few things that they can do beyond plain Python.

A kernel is also valid Python that gives the same results, slowly. So short work need not wait for
the compiler: see `when_it_pays`.
"""

import functools
import gc
import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import lower_builtin, type_callable

from rental_env.support import deadlines
from rental_env.support.arrays import Array
from rental_env.support.kernel_cache import KernelCache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Marks a subscript as unsigned, which spares Numba's test for a negative one.
index = cast(Callable[[int], int], np.uint32)

_CONFIG: Any = numba.config
_PATIENCE = 4.0  # seconds of interpreting in a process: about half of what compiling a step takes
_interpreted = 0.0
_ready: set[Any] = set()  # kernels whose machine code was at hand when they were first called
_missing: set[Any] = set()  # and those whose was not


def _jit(function: Kernel, **options: bool) -> Kernel:
    jit: Any = numba.njit
    kernel = jit(error_model="numpy", no_cfunc_wrapper=True, nogil=True, **options)(function)
    kernel._cache = KernelCache(kernel)
    return cast(Kernel, kernel)


def compiled(function: Kernel) -> Kernel:
    """Compile a kernel that creates no array, and so can skip reference counting."""
    return _jit(function, _nrt=False)


def compiled_inner(function: Kernel, inline: bool = False) -> Kernel:
    """A function that is compiled when a kernel calls it, and is plain Python otherwise."""
    if not _CONFIG.DISABLE_JIT:
        kernel: Any = _jit(function, _nrt=False, forceinline=inline, no_cpython_wrapper=True)
        vars(function).update(kernel=kernel, _numba_type_=numba.typeof(kernel))
        # Numba would compile it again for each constant that it is given.
        typed, plain = kernel.get_call_template, numba.types.unliteral
        kernel.get_call_template = lambda args, kws: typed(tuple(map(plain, args)), kws)
    return function


def compiled_inline(function: Kernel) -> Kernel:
    """Like `compiled_inner`, for a piece of an inner loop."""
    return compiled_inner(function, inline=True)


def compiled_allocating(function: Kernel) -> Kernel:
    """Compile a kernel that creates scratch arrays. It must not return one to another kernel."""
    return _jit(function, _nrt=True)


def _in_kernels(function: Callable[..., Any], result: Any, *parameters: Any) -> Any:
    """Decorates what generates the machine code for a call of `function`."""
    typers = lambda: result, lambda argument: result
    type_callable(function)(lambda context: typers[len(parameters)])
    return lower_builtin(function, *parameters)


def bit(flag: bool) -> int:
    """A flag as 0 or 1, to multiply by.

    Told that it is a flag, LLVM branches on it unless the processor has AVX-512, and the
    mispredictions take a fifth of a step.
    """
    return 1 if flag else 0


@_in_kernels(bit, numba.int32, numba.types.Any)
def _bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    word = ir.IntType(32)
    value = context.cast(builder, arguments[0], signature.args[0], numba.int32)
    return builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [value], side_effect=False)


def prefetch(view: Array) -> None:
    """Start to load an array's first entries. The rentals of many copies outgrow the cache."""


@_in_kernels(prefetch, numba.void, numba.types.Array)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    word, pointer = ir.IntType(32), cgutils.voidptr_t
    kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    for_writing, keep_longest, as_data = word(1), word(3), word(1)
    builder.call(function, [builder.bitcast(data, pointer), for_writing, keep_longest, as_data])
    return context.get_dummy_value()


def poll() -> None:
    """Run a moment of Python, so that Ctrl-C or a time limit can raise out of a slow kernel."""
    deadlines.check()


@_in_kernels(poll, numba.void)
def _poll(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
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


# Arithmetic operations between two polls: about a millisecond, and a thousand times a poll's cost.
POLL_WORK = 2**20


def stop_interpreting() -> None:
    """For a caller who knows that long work lies ahead."""
    global _interpreted
    _interpreted = _PATIENCE


def when_it_pays(kernel: Kernel) -> Kernel:
    """The kernel, interpreted until that has taken a while, unless it is compiled already."""
    if _CONFIG.DISABLE_JIT:
        return kernel
    dispatcher: Any = kernel

    @functools.wraps(dispatcher.py_func)
    def call(*arguments: Any) -> Any:
        if _interpreted >= _PATIENCE or dispatcher in _ready:
            return dispatcher(*arguments)
        if dispatcher not in _missing:
            at_hand = _is_at_hand(dispatcher, tuple(map(numba.typeof, arguments)))
            (_ready if at_hand else _missing).add(dispatcher)
            return call(*arguments)
        return _interpret(dispatcher, arguments)

    return cast(Kernel, call)


def _interpret(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    global _interpreted
    began = time.perf_counter()
    with np.errstate(all="ignore"):  # whole numbers wrap, as in machine code
        result = kernel.py_func(*arguments)
    _interpreted += time.perf_counter() - began
    return result


def _is_at_hand(kernel: Any, signature: tuple[Any, ...]) -> bool:
    return signature in kernel.overloads or kernel._cache.holds(signature)


class Specialised:
    """`call` is a kernel for these argument types, which its calls must keep.

    Looking up the types on every call would take longer than a step does. Like `when_it_pays`, it
    may begin interpreted.
    """

    def __init__(self, kernel: Any, *arguments: Any) -> None:
        self._kernel, self.call = kernel, kernel
        if not _CONFIG.DISABLE_JIT:
            self._signature = tuple(map(numba.typeof, arguments))
            if _interpreted >= _PATIENCE or _is_at_hand(kernel, self._signature):
                self.call = kernel.compile(self._signature)
            else:
                self.call = self._for_now

    def _for_now(self, *arguments: Any) -> Any:
        if _interpreted < _PATIENCE:
            return _interpret(self._kernel, arguments)
        self.call = self._kernel.compile(self._signature)
        return self.call(*arguments)


class _WhileCompiling(event.Listener):
    """Explains the first pause for one of our kernels, and holds off the garbage collector."""

    explained = False
    paused_for: Any = None

    def on_start(self, event: Any) -> None:
        kernel = event.data["dispatcher"]
        if not (kernel.py_func.__module__ or "").startswith(("rental_env.", "baselines.")):
            return
        if not self.explained:
            self.explained = True
            logging.getLogger("rental_env").warning(
                "Compiling rental-env's kernels. This takes some seconds, and is cached."
            )
        if gc.isenabled():  # it would walk the compiler's growing heap again and again
            gc.disable()
            self.paused_for = kernel

    def on_end(self, event: Any) -> None:
        if event.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())
