"""Keeps compiled kernels on disk, under a hash of all that went into their machine code.

Numba's own cache notices a change to a kernel's file but not to a callee's, and stops the run when
a file is damaged or cannot be written. Here such a fault is a miss, which costs a compilation.

This rests on private parts of Numba. If a release changes them, kernels still run, with a warning.
"""

import contextlib
import enum
import hashlib
import pickle
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from rental_env.support.storage import write_bytes

_CONFIG: Any = numba.config
_TOOLS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_CHECKSUM_BYTES = 32
# The neighbour holds the intrinsics and the options of the compiler.
_SOURCES = Path(__file__), Path(__file__).with_name("compilation.py")
_COMPILER = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()


class KernelCache(NullCache):
    """One file for each kernel and signature: a checksum, then the pickled machine code."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def holds(self, signature: Any) -> bool:
        with _at_worst_a_miss():
            return self._path(signature, self._kernel.targetctx.codegen()).is_file()
        return False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with _at_worst_a_miss():
            data = self._path(sig, target_context.codegen()).read_bytes()
            checksum = data[:_CHECKSUM_BYTES]
            payload = data[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with _at_worst_a_miss():
            # As Numba has it: such code holds addresses, which mean nothing in another process.
            if cres.lifted or cres.library.has_dynamic_globals:
                return
            path = self._path(sig, cres.codegen)
            payload = serialize.dumps(cres._reduce())
            path.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(ValueError):  # the folder cannot be written
                write_bytes(path, hashlib.sha256(payload).digest() + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        setting = _TOOLS, _COMPILER, codegen.magic_tuple(), _CONFIG.BOUNDSCHECK, int(_CONFIG.OPT)
        parts = setting, _layout(signature), list(_ingredients(self._kernel, set()))
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
        folder = Path(_CONFIG.CACHE_DIR or platformdirs.user_cache_dir("rental-env"))
        return folder / "kernels" / f"{self._kernel.__name__}-{digest}.nbc"


@contextlib.contextmanager
def _at_worst_a_miss() -> Iterator[None]:
    try:
        yield
    except OSError:
        pass
    except Exception as error:
        warnings.warn(
            f"rental-env cannot cache its kernels under numba {numba.__version__}, so every run"
            f" compiles them ({type(error).__name__}: {error})",
            RuntimeWarning,
            stacklevel=1,  # one place, so that it is said once
        )


def _layout(kind: Any) -> Any:
    """A signature or type in words, with the names of tuples' fields, which `str` leaves out."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        parts: Any = kind
        return getattr(kind, "fields", ()), [_layout(part) for part in parts]
    return [_layout(part) for part in kind.args] if hasattr(kind, "args") else str(kind)


def _ingredients(kernel: Any, seen: set[Any]) -> Iterator[Any]:
    """The code and options of a kernel and of all that it calls, and the constants they name."""
    seen.add(kernel)
    function = kernel.py_func
    yield function.__module__, sorted(kernel.targetoptions.items())
    named = [function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ())]
    for code in _nested(function.__code__):
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        yield code.co_name, code.co_code, code.co_names, code.co_varnames, constants
        named += _named(code, function.__globals__)
    yield from _contents(named, seen)


def _contents(values: Iterable[Any], seen: set[Any]) -> Iterator[Any]:
    """All that Numba freezes of these values."""
    for value in values:
        if isinstance(value, np.ndarray | np.generic):
            yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, tuple):
            yield getattr(value, "_fields", ()), list(_contents(value, seen))
        elif isinstance(value, enum.EnumType):
            yield list(value)
        elif isinstance(value, int | float | complex | str | bytes | type | np.dtype | None):
            yield value
        elif hasattr(kernel := getattr(value, "kernel", value), "py_func") and kernel not in seen:
            yield from _ingredients(kernel, seen)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _named(code: CodeType, namespace: dict[str, Any]) -> list[Any]:
    """What the code's names may stand for: globals, and the attributes of modules among them."""
    values = [namespace[name] for name in code.co_names if name in namespace]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    return values + [module[name] for module in modules for name in code.co_names if name in module]
