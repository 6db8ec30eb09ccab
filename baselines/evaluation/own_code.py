"""Imports a user's policy, and finds their lines in a traceback."""

import contextlib
import functools
import hashlib
import importlib
import importlib.util
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

_OURS = [Path(__file__).resolve().parents[2] / name for name in ("baselines", "rental_env")]
_folders: set[Path] = set()  # that we have put on the search path
_installed: set[Path] = set()  # policies' modules and packages, which may lie among the libraries


@functools.cache
def _libraries() -> list[Path]:
    paths = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    paths += [*site.getsitepackages(), site.getusersitepackages()]
    return [Path(path).resolve() for path in paths]


def is_own(file: str | None) -> bool:
    """Whether a file is the user's, rather than part of Python, a library or this package."""
    if not file or not Path(file).is_absolute():
        return False
    path = Path(file).resolve()

    def within(roots: list[Path] | set[Path]) -> bool:
        return any(path.is_relative_to(root) for root in roots)

    return not within(_OURS) and (within(_installed) or not within(_libraries()))


def import_named(name: str, folder: Path) -> ModuleType:
    """A module by its dotted name, which may lie in `folder`."""
    with _searching(folder):
        top = importlib.util.find_spec(name.partition(".")[0])
        if top is not None and (places := top.submodule_search_locations or [top.origin or ""]):
            _installed.update(Path(place).resolve() for place in places if place)
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
            raise ValueError(f"cannot import the policy's module {name}: {error}") from None


def import_file(path: Path, folder: Path) -> ModuleType:
    """A module by its path. It can import its neighbours, and what lies in `folder`."""
    path = path.resolve()
    with _searching(folder), _searching(path.parent):
        with contextlib.suppress(ValueError):  # a loaded module of that name has no spec
            found = importlib.util.find_spec(path.stem) if path.stem.isidentifier() else None
            if found and found.origin == str(path):
                return importlib.import_module(path.stem)
        # Its name is taken or is no name, as with random.py or my-agent.py.
        name = f"policy_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module


@contextlib.contextmanager
def _searching(folder: Path) -> Iterator[None]:
    """Put `folder` after the libraries on the search path, but before other policies' folders.

    Two policies may each have a `network.py`, and neither must get the other's.
    """
    folder = folder.resolve()
    for name, module in list(sys.modules.items()) if _folders - {folder} else []:
        top, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__", "")
        has_its_own = (folder / f"{top}.py").is_file() or (folder / top / "__init__.py").is_file()
        if has_its_own and is_own(file) and _root(name, file) in _folders - {folder}:
            del sys.modules[name]
    others = [str(other) for other in sorted(_folders - {folder}) if str(other) in sys.path]
    sys.path[:] = [entry for entry in sys.path if entry not in others]
    sys.path += [str(folder)] * (str(folder) not in sys.path) + others
    _folders.add(folder)
    importlib.invalidate_caches()
    # Bytecode is dated to the second, so it would hide a quick edit.
    usual, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = usual


def _root(name: str, file: str) -> Path:
    """The folder on the search path in which the module of this name and file was found."""
    parents = Path(file).resolve().parents
    return parents[min(name.count(".") + file.endswith("__init__.py"), len(parents) - 1)]


@contextlib.contextmanager
def forgetting_imports() -> Iterator[None]:
    """Afterwards, the user's modules that this block imported are read anew from their files."""
    known, search_path = set(sys.modules), list(sys.path)
    try:
        yield
    finally:
        sys.path[:] = search_path
        for name in set(sys.modules) - known:
            module = getattr(sys.modules[name], "__dict__", {})
            file = module.get("__file__") or next(iter(module.get("__path__") or [""]), "")
            if is_own(file) and not file.endswith((".so", ".pyd")):  # those cannot load twice
                del sys.modules[name]


def blame(error: BaseException) -> list[str]:
    """The user's lines that led to `error` and then the error, or nothing if none of theirs did."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if is_own(f.filename)]
    lines = [f"{f.filename}, line {f.lineno}, in {f.name}: {f.line}" for f in frames[-5:]]
    if isinstance(error, SyntaxError) and is_own(error.filename):
        lines.append(f"{error.filename}, line {error.lineno}: {(error.text or '').strip()}")
    return [*lines, f"{type(error).__name__}: {error}"] if lines else []
