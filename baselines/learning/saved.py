"""Model files: Stable-Baselines3's own zip, with a card added."""

import json
import zipfile
from typing import Any

from gymnasium import spaces
from pydantic import ValidationError

from baselines.errors import NotApplicable
from baselines.learning.agent import Agent, Card, shape_of
from baselines.learning.recipes import ALGORITHMS
from rental_env.actions import action_width
from rental_env.files import InstanceLike, load_instance
from rental_env.instance import Instance
from rental_env.observations import KINDS, observation_space
from rental_env.offers import CostOffers, NumberedOffers
from rental_env.schema import explain, unknown
from rental_env.storage import PathLike, atomic_path

_CARD = "rental_env.json"


def save_model(model: Any, card: Card, path: PathLike) -> None:
    with atomic_path(path) as partial:
        with partial.open("wb") as file:
            model.save(file)
        with zipfile.ZipFile(partial, "a") as archive:
            archive.writestr(_CARD, card.model_dump_json(indent=1))


def _member(path: PathLike, name: str) -> Any:
    """A JSON member of the zip, or None if it has none of that name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return json.loads(archive.read(name)) if name in archive.namelist() else None
    except (zipfile.BadZipFile, ValueError) as error:
        raise ValueError(f"{path} is not a saved model: {error}") from None


def read_card(path: PathLike) -> Card | None:
    """None for a model that Stable-Baselines3 saved by itself."""
    data = _member(path, _CARD)
    if data is None:
        return None
    if isinstance(data, dict) and data.get("format") != 1:
        raise ValueError(f"{path} has model format {data.get('format')!r}; upgrade rental-env")
    try:
        card = Card.model_validate(data)
    except ValidationError as error:
        raise ValueError(f"{path}: {explain(error)}") from None
    if card.algorithm not in ALGORITHMS:
        raise ValueError(f"{path}: {unknown('algorithm', card.algorithm, ALGORITHMS)}")
    return card


def read_weights(path: PathLike, algorithm: str, env: Any = None) -> Any:
    # A loaded seed would reseed the global generators, and a loaded buffer class draws a warning.
    replaced: dict[str, Any] = {
        "seed": None,
        "replay_buffer_class": None,
        "replay_buffer_kwargs": {},
    }
    if env is None:
        replaced["buffer_size"] = 1  # acting needs none
    try:
        with open(path, "rb") as file:  # noqa: PTH123
            return ALGORITHMS[algorithm].load(file, env, device="cpu", custom_objects=replaced)
    except (zipfile.BadZipFile, AssertionError, KeyError, RuntimeError) as error:
        raise ValueError(f"{path} cannot be loaded as a {algorithm} model: {error}") from None


def load_model(path: PathLike, instance: InstanceLike, seed: int = 0) -> Agent:
    """A saved model as a policy. Loading runs pickle, so load only files that you trust.

    A model saved by plain Stable-Baselines3 is taken to have seen unscaled observations.
    """
    instance, card = load_instance(instance), read_card(path)
    if card is None:
        algorithm = _algorithm(path)
        model = read_weights(path, algorithm)
        return Agent(model, _infer_card(path, model, algorithm, instance), instance, seed)
    for what, ours in shape_of(instance, card.observation, card.actions).items():
        if card.shape.get(what) != ours:
            raise NotApplicable(
                f"{path} does not fit {instance.name!r}: {what} is {card.shape.get(what)} for the"
                f" model and {ours} for the instance"
            )
    return Agent(read_weights(path, card.algorithm), card, instance, seed)


def _algorithm(path: PathLike) -> str:
    data = _member(path, "data")
    if not isinstance(data, dict) or not isinstance(data.get("policy_class"), dict):
        raise ValueError(f"{path} is not a saved model: it lacks Stable-Baselines3's data")
    module = data["policy_class"].get("__module__", "")
    if module == "stable_baselines3.common.policies":
        return "ppo" if "clip_range" in data else "a2c"
    if module == "sb3_contrib.common.maskable.policies":
        return "maskable-ppo"
    name = module.removeprefix("stable_baselines3.").removesuffix(".policies")
    if name not in ALGORITHMS:
        raise ValueError(f"{path} has a policy from {module}; load it through module:factory")
    return name


def _infer_card(path: PathLike, model: Any, algorithm: str, instance: Instance) -> Card:
    kinds = [k for k in KINDS if observation_space(instance, k) == model.observation_space]
    if isinstance(model.action_space, spaces.Discrete):
        actions, space = "discrete", NumberedOffers(instance).space
    elif isinstance(model.action_space, spaces.Box):
        actions, space = "costs", CostOffers(instance).space
    else:
        actions, space = "bits", spaces.MultiBinary(action_width(instance))
    if not kinds or space != model.action_space:
        raise NotApplicable(
            f"{path} does not fit {instance.name!r}: it observes {model.observation_space} and acts"
            f" in {model.action_space}"
        )
    return Card(algorithm=algorithm, observation=kinds[0], actions=actions, centred=False)  # type: ignore[arg-type]
