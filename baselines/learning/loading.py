"""A saved or live model as a policy."""

from dataclasses import replace
from typing import Any, Literal

from gymnasium.spaces import flatdim
from stable_baselines3.common.vec_env import VecNormalize

from baselines.common import ModelFile
from baselines.learning.actions import ACTIONS, Actions, decoder
from baselines.learning.agent import Agent, Card, check_fit, shape_of
from baselines.learning.algorithms import ALGORITHMS, OWN_ALGORITHMS, algorithm_of
from baselines.learning.cell_values import ValuesModel
from baselines.learning.inference import Stated, infer_agent
from baselines.learning.saved import (
    read_algorithm,
    read_card,
    read_normaliser,
    read_weights,
)
from baselines.policies import CostNet, NetCard, cost_net
from rental_env.engine import KINDS, observation_space
from rental_env.instances import load_instance
from rental_env.problem import Instance, InstanceLike
from rental_env.support import Flag, Seed, check_values, checked, unknown


@checked
def load_model(
    path: Any,
    instance: InstanceLike,
    seed: Seed = 0,
    *,
    algorithm: str | None = None,
    observation: str | None = None,
    scaling: Literal["none", "centred", None] = None,
    actions: Actions | None = None,
    vec_normalize: Any = None,
    deterministic: Flag | None = None,
) -> Agent | CostNet | ValuesModel:
    """A model as a policy. Stable-Baselines3's files run pickle, so load only those you trust.

    A model from `train` has a card that says how it observes and acts. For any other, that is
    worked out from the model. The keywords state what it cannot show, and `details["assumed"]`
    of the result names what was neither shown nor stated. `details["wrappers"]` is there if the
    wrappers that it trained under could not be checked, as those of a saved model cannot.

    Args:
        path: A saved model's path or open file, or a live model.
        instance: The problem to play, as anything that `load_instance` takes.
        seed: For the coins of a model that samples.
        algorithm: Such as "ppo", "maskable-ppo" or "qrdqn".
        observation: "compact", "forecast", "history" or "ledger".
        scaling: "none", or "centred" for observations in [-1, 1].
        actions: "bits"; "discrete" or "costs" for this package's wrappers; "binary" or
            "binary-msb" for a number whose lowest or highest bit is the first product;
            "threshold" for a `Box` whose upper half means on; or a function from one action to
            its bits.
        vec_normalize: A `VecNormalize` or its saved file. False feeds the model raw
            observations, whatever it shows.
        deterministic: Whether to take the likeliest action, unless a caller says otherwise.

    Returns:
        A policy for `evaluate`, `compare` or the plain environment.

    Raises:
        NotApplicable: The model does not fit the instance, or a guess would be unsafe.
        ValueError: The file is no model, or the model contradicts what was stated.
    """
    instance = load_instance(instance)
    check_statements({"algorithm": algorithm, "observation": observation, "actions": actions})
    stated = Stated(observation, scaling, actions, _statistics(vec_normalize), deterministic)
    if hasattr(path, "predict"):
        agent = _live(path, instance, algorithm, stated)
    else:
        file = ModelFile.read(path)
        if (own := (file.card or {}).get("algorithm")) in OWN_ALGORITHMS:
            if algorithm not in (None, own) or stated != Stated(
                None, None, None, None, deterministic
            ):
                raise ValueError(f"{file.name} is a {own} model, which has nothing to be stated")
            net = NetCard.read(file)
            return cost_net(net, instance, file.name) if net else ValuesModel.read(file, instance)
        if card := read_card(file):
            agent = _with_card(file, card, instance, algorithm, stated)
        else:
            algorithm = read_algorithm(file, algorithm)
            model = read_weights(file, algorithm)
            agent = infer_agent(file.name, model, algorithm, instance, stated)
        agent.name = file.name
    agent.set_random_seed(seed)
    return agent


def check_statements(options: dict[str, Any]) -> None:
    """Of `load_model`'s keywords, as far as that needs no model."""
    check_values(load_model, options)
    words = {"algorithm": [*ALGORITHMS, *OWN_ALGORITHMS], "observation": KINDS, "actions": ACTIONS}
    for what, known in words.items():
        word = options.get(what)
        if word is not None and not callable(word) and word not in list(known):
            raise ValueError(unknown(what, word, known))


def _statistics(source: Any) -> Any:
    if source is None or source is False or isinstance(source, VecNormalize):
        return source
    if isinstance(source, int | float | list | dict):
        raise ValueError(f"vec_normalize is a saved VecNormalize's path, or false (got {source})")
    return read_normaliser(ModelFile.read(source))


def _live(model: Any, instance: Instance, algorithm: str | None, stated: Stated) -> Agent:
    found = algorithm_of(type(getattr(model, "policy", model)), vars(model))
    name = f"the {type(model).__name__} model"
    if algorithm and found and algorithm != found:
        raise ValueError(f"{name} is a {found} model, not {algorithm}")
    # Programs may name a live model's observation as they do any other policy's.
    stated = replace(stated, observation=stated.observation or vars(model).get("observation"))
    return infer_agent(name, model, found or algorithm or type(model).__name__, instance, stated)


def _with_card(
    file: ModelFile, card: Card, instance: Instance, algorithm: str | None, stated: Stated
) -> Agent:
    claims = {
        "algorithm": (algorithm, card.algorithm),
        "observation": (stated.observation, card.observation),
        "scaling": (stated.scaling, "centred" if card.centred else "none"),
        "actions": (stated.actions, card.actions),
        "vec_normalize": (stated.vec_normalize, False),
    }
    for what, (said, recorded) in claims.items():
        if said is not None and said != recorded:
            raise ValueError(f"{file.name} records {what}={recorded}, so leave out {what}")
    check_fit(file.name, card.shape, shape_of(instance, card.observation, card.actions), instance)
    if stated.deterministic is not None:
        card = card.model_copy(update={"deterministic": stated.deterministic})
    model = read_weights(file, card.algorithm)
    seen = model.observation_space
    ours = observation_space(instance, card.observation)
    if decoder(card.actions, model.action_space, instance) is None or flatdim(seen) != flatdim(
        ours
    ):
        raise ValueError(f"{file.name} has a card that does not describe its network")
    return Agent(model, card, instance)
