"""Instances and policies as they are named on the command line and in sweep files."""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from baselines.naming import Builder, baseline_builder, split
from baselines.policies import POLICIES
from rental_env.files import load_instance
from rental_env.instance import Instance
from rental_env.options import with_rules
from rental_env.scenarios import SCENARIOS, make_scenario
from rental_env.schema import unknown


def locate(spec: str) -> str:
    return os.path.expanduser(spec)  # noqa: PTH111  # Path's own raises for an unknown user


def is_scenario(spec: str, folder: Path = Path()) -> bool:
    return spec.partition(":")[0] in SCENARIOS and not (folder / spec).is_file()


def instance_from(spec: str, folder: Path = Path()) -> Instance:
    """A file, relative to `folder`, or a scenario with options."""
    if is_scenario(spec, folder):
        name, options = split(spec)
        return make_scenario(name, **options)
    path = folder / locate(spec)
    if path.exists():
        return load_instance(path)
    if re.fullmatch(r"[\w-]+(:.*)?", spec):
        raise ValueError(
            f"no such file, and {unknown('scenario', spec.partition(':')[0], SCENARIOS)}"
        )
    raise ValueError(f"{path}: no such file")


def generator_from(
    spec: str, substitution: str | None, check_in: str | None
) -> Callable[..., Instance]:
    """A scenario with options, as a function of `instance_seed`."""
    name, options = split(spec) if is_scenario(spec) else ("", {})
    if not name or "instance_seed" not in inspect.signature(SCENARIOS[name]).parameters:
        raise ValueError(f"fresh instances need a scenario that takes instance_seed (got {spec!r})")
    if "instance_seed" in options:
        raise ValueError(
            f"fresh instances draw their own seeds, so take instance_seed out of {spec!r}"
        )

    def generate(instance_seed: int) -> Instance:
        instance = make_scenario(name, **options, instance_seed=instance_seed)
        return with_rules(instance, substitution, check_in)

    return generate


def policy_builder(spec: str, folder: Path = Path()) -> Builder:
    """A name with options, a saved model or `module:factory`, checked but not yet built."""
    name, _, rest = spec.partition(":")
    path = folder / locate(spec)
    if name in POLICIES:
        return baseline_builder(spec)
    if path.is_file():
        return partial(_load_model, path)
    if path.suffix == ".zip":
        raise ValueError(f"{path}: no such file")
    if re.fullmatch(r"[\w.]+", name) and rest.isidentifier():
        factory = _import(name, rest, folder)
        return lambda instance, seed: _checked_policy(spec, factory(instance))
    raise ValueError(unknown("policy", name, POLICIES))


def _load_model(path: Path, instance: Instance, seed: int) -> Any:
    from baselines.learning import load_model  # imports torch

    return load_model(path, instance, seed)


def _import(module: str, attribute: str, folder: Path) -> Any:
    if str(folder.resolve()) not in sys.path:
        sys.path.append(str(folder.resolve()))
    try:
        factory = getattr(importlib.import_module(module.removesuffix(".py")), attribute, None)
    except (ImportError, SyntaxError, TypeError) as error:
        raise ValueError(f"cannot import the policy {module}:{attribute}: {error}") from None
    if not callable(factory):
        raise ValueError(f"the module {module} has no function or class {attribute!r}")
    try:
        inspect.signature(factory).bind(None)
    except TypeError:
        raise ValueError(f"{module}:{attribute} must take one argument, the instance") from None
    return factory


def _checked_policy(spec: str, policy: Any) -> Any:
    if not callable(getattr(policy, "predict", None)):
        raise ValueError(f"{spec} must return an object with a predict method (got {policy!r})")
    return policy
