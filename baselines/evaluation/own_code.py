"""Imports a user's policy so that it is never stale: what it read on import is read again."""

import atexit
import contextlib
import functools
import hashlib
import importlib
import importlib.machinery
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from baselines.common import scratch_folder, warn
from baselines.evaluation.own_files import claim, is_claimed, is_own

_NATIVE = tuple(importlib.machinery.EXTENSION_SUFFIXES)
_Result = TypeVar("_Result")
_folders: set[Path] = set()  # that we have put on the search path
_policies: set[str] = set()  # the names of the modules that we have imported, and not forgotten
_importing: list[str | Path] = []
_forgotten: dict[str, tuple[ModuleType, int | None]] = {}  # the last ones, with their files' dates


def import_policy(source: str | Path, folder: Path) -> ModuleType:
    """A module by its dotted name or its file. `folder` is searched too."""
    _importing.append(source)
    try:
        with _searching(folder):
            return (
                _import_file(source.resolve())
                if isinstance(source, Path)
                else _import_named(source)
            )
    finally:
        _importing.pop()


def or_as_imported_before(work: Callable[[], _Result]) -> _Result:
    """Some modules import only once in a process, as when they set the start method."""
    try:
        return work()
    except Exception as error:
        earlier = {name: x for name, (x, _) in _forgotten.items() if name not in sys.modules}
        # It must have failed in importing one of those, and none may have been edited.
        frames = traceback.walk_tb(error.__traceback__)
        running = {x.f_globals["__name__"] for x, _ in frames if x.f_code.co_name == "<module>"}
        if not running & earlier.keys() or any(_date(x) != date for x, date in _forgotten.values()):
            raise
        warn(
            f"{', '.join(sorted(running & earlier.keys()))} cannot be imported again ({error})."
            " Its earlier import plays, with whatever that read then."
        )
    sys.modules.update(earlier)
    _policies.update(earlier)
    return work()


def _date(module: ModuleType) -> int | None:
    with contextlib.suppress(OSError):
        return Path(_file_of(module)).stat().st_mtime_ns
    return None


def refuse_within_import() -> None:
    """A run that a policy's module starts on import would start again in each of its own cells."""
    if _importing:
        raise ValueError(
            f"importing {_importing[-1]} starts a run; put that call under"
            ' `if __name__ == "__main__":`'
        )


def _import_named(name: str) -> ModuleType:
    """If the caller has imported it, that import stands, as everywhere in Python."""
    if name in sys.modules:
        return importlib.import_module(name)
    if top := importlib.util.find_spec(name.partition(".")[0]):
        for place in top.submodule_search_locations or [top.origin or name]:
            claim(place)
    _policies.add(name)
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise ValueError(f"cannot import the policy's module {name}: {error}") from None


def _import_file(path: Path) -> ModuleType:
    """The file as it is now, even if the caller imported it earlier. It finds its neighbours."""
    claim(path)
    with _searching(path.parent):
        name = path.stem
        free = name.isidentifier() and (name in _policies or name not in sys.modules)
        found = importlib.util.find_spec(name) if free else None
        if not (found and found.origin == str(path)):  # as with random.py or my-agent.py
            name = f"policy_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
            _let_other_processes_import(name, path)
        _policies.add(name)
        if name not in sys.modules:
            _execute(name, path)
        return sys.modules[name]


def _let_other_processes_import(name: str, path: Path) -> None:
    """A process that the policy starts looks for its classes by the module's name."""
    folder = _folder_of_aliases()
    code = (
        f"__file__ = {str(path)!a}\nwith open(__file__, 'rb') as _file:\n    _code = _file.read()"
    )
    (folder / f"{name}.py").write_text(f"{code}\nexec(compile(_code, __file__, 'exec'))\n")
    if str(folder) not in sys.path:  # which a new process inherits
        sys.path.append(str(folder))


@functools.cache
def _folder_of_aliases() -> Path:
    folder = scratch_folder()
    atexit.register(folder.cleanup)
    return Path(folder.name)


def _execute(name: str, path: Path) -> None:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        # Not by the loader, which would take any bytecode of the same size and second.
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise


@contextlib.contextmanager
def _searching(folder: Path) -> Iterator[None]:
    """Put `folder` after the libraries on the search path, but before other policies' folders.

    Two policies may each have a `network.py`, and neither must get the other's.
    """
    folder = folder.resolve()
    for name, module in list(sys.modules.items()) if _folders - {folder} else []:
        top = name.partition(".")[0]
        file = getattr(module, "__dict__", {}).get("__file__", "")
        has_its_own = (folder / f"{top}.py").is_file() or (folder / top / "__init__.py").is_file()
        if has_its_own and is_own(file) and _root(name, file) in _folders - {folder}:
            del sys.modules[name]
    others = [str(other) for other in sorted(_folders - {folder}) if str(other) in sys.path]
    sys.path[:] = [entry for entry in sys.path if entry not in others]
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    sys.path += others
    _folders.add(folder)
    importlib.invalidate_caches()
    # Bytecode is dated to the second, so it would hide a quick edit.
    usual = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = usual


def _root(name: str, file: str) -> Path:
    """The folder on the search path in which the module of this name and file was found."""
    parents = Path(file).resolve().parents
    return parents[min(name.count(".") + file.endswith("__init__.py"), len(parents) - 1)]


@contextlib.contextmanager
def forgetting_imports(anyway: bool = False) -> Iterator[None]:
    """If the block imports a policy, the user's modules that it brought in are forgotten after."""
    known = set(sys.modules)
    policies = set(_policies)
    search_path = list(sys.path)
    try:
        yield
    finally:
        if anyway or _policies != policies:
            own_modules = _own_modules_besides(known)
            _policies.intersection_update(policies)
            sys.path[:] = search_path
            _forgotten.clear()
            for name, module in own_modules.items():
                _forgotten[name] = sys.modules.pop(name), _date(module)
                package, _, own = name.rpartition(".")
                if package in known:  # `from package import own` would find it there
                    vars(sys.modules[package]).pop(own, None)


def _own_modules_besides(known: set[str]) -> dict[str, ModuleType]:
    """Those that can be imported again. Native code cannot, and nor can the rest of its library."""
    files = {
        name: _file_of(module) for name, module in list(sys.modules.items()) if name not in known
    }
    kept = known | {
        name.partition(".")[0] for name, file in files.items() if file.endswith(_NATIVE)
    }
    homes = _folders | {_root(name, files[name]) for name in _policies if files.get(name)}
    return {
        name: sys.modules[name]
        for name, file in files.items()
        if is_own(file)
        and not file.endswith(_NATIVE)
        and (is_claimed(file) or name.partition(".")[0] not in kept or _root(name, file) in homes)
    }


def _file_of(module: object) -> str:
    """Its file, or a namespace package's first folder. No attribute of a lazy module is touched."""
    attributes = getattr(module, "__dict__", {})
    with contextlib.suppress(KeyError, TypeError):  # a path that is stale, or is no list
        return str(attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), ""))
    return ""
