"""Works out how a model with no card saw the problem and acted on it.

Its spaces, its last observation and, if it is live, its environment are the evidence. What they
leave open is assumed and shown, unless a wrong guess is likely: then the model is refused.
"""

import logging
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from stable_baselines3.common import vec_env
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from baselines.common import NotApplicable
from baselines.learning.actions import Actions, decoder
from baselines.learning.agent import Agent, Card
from baselines.learning.vec_env import centred_space
from rental_env import wrappers
from rental_env.engine import KINDS, flat_part, made_for, observation_space
from rental_env.problem import Instance

_OWN_POLICY = "wrap the model in a policy of your own (module:factory) that does as in training"
_HOW_TO_STATE = "as an argument of load_model, or after the file's name as in model.zip:{}"
_HARMLESS = (
    vec_env.VecMonitor,
    vec_env.VecCheckNan,
    vec_env.VecVideoRecorder,
    vec_env.VecNormalize,
    wrappers.DiscreteOffers,
    wrappers.MultiDiscreteOffers,
    wrappers.OpportunityCosts,
)


@dataclass(frozen=True)
class Stated:
    """What the user says of a model. None leaves it to be worked out."""

    observation: str | None
    scaling: str | None
    actions: Actions | None
    vec_normalize: Any  # a VecNormalize, or False to say that there was none
    deterministic: bool | None


def infer_agent(name: str, model: Any, algorithm: str, instance: Instance, stated: Stated) -> Agent:
    """`name` is the model's in messages."""
    foreign = _foreign_wrappers(model)
    kind, centred = _observation(name, model, instance, stated)
    normaliser = _normaliser(name, model, stated)
    shown_raw = _last_observation_is_raw(model, instance, centred)
    if normaliser is not None and normaliser.norm_obs:
        if shown_raw and stated.vec_normalize:
            raise ValueError(f"{name} last saw raw observations, so leave out vec_normalize")
    elif stated.vec_normalize is not False and normaliser is None:
        _refuse_if_transformed(name, model, shown_raw, foreign)
    actions = _actions(name, model, instance, stated, foreign)

    assumed = []
    if shown_raw is None and normaliser is None and stated.scaling is None:
        assumed.append("scaling")
    if stated.actions is None and actions != "bits" and made_for(model.action_space) != actions:
        assumed.append("actions")
        _warn_of_actions(name, actions)
    card = Card(
        algorithm=algorithm,
        observation=kind,  # type: ignore[arg-type]
        actions=actions if isinstance(actions, str) else "own",
        centred=centred,
        deterministic=stated.deterministic is not False,
    )
    agent = Agent(model, card, instance, actions=actions, normaliser=normaliser)
    if assumed:
        agent.details["assumed"] = " and ".join(assumed)
    return agent


def _foreign_wrappers(model: Any) -> list[Any]:
    """Those around a live model's environment that change what it sees or does, but for ours."""
    layers: list[Any] = []
    env = getattr(model, "env", None)
    while isinstance(env, vec_env.VecEnvWrapper):
        layers.append(env)
        env = env.venv
    env = env.envs[0] if isinstance(env, vec_env.DummyVecEnv) else None
    while isinstance(env, gym.Wrapper):
        if isinstance(env, gym.ObservationWrapper | gym.ActionWrapper):
            layers.append(env)
        env = env.env
    return [layer for layer in layers if not isinstance(layer, _HARMLESS)]


def _observation(name: str, model: Any, instance: Instance, stated: Stated) -> tuple[str, bool]:
    """The kind of observation, and whether it is centred. The model's space proves both."""
    seen = model.observation_space
    for kind in [stated.observation] if stated.observation else KINDS:
        space = observation_space(instance, kind)
        if _shape(seen) != _shape(space):
            continue
        if stated.scaling:
            return kind, stated.scaling == "centred"
        if seen in (space, centred_space(space)):
            return kind, seen != space
        raise NotApplicable(
            f"{name} observes {seen}, so a wrapper rescaled its observations; {_OWN_POLICY}"
        )
    ours = ", ".join(f"{k} {_shape(observation_space(instance, k))}" for k in KINDS)
    raise NotApplicable(
        f"{name} does not fit {instance.name!r}: it observes {seen}, not"
        f" {stated.observation or 'one'} of {ours}. If a wrapper reshaped its observations,"
        f" {_OWN_POLICY}"
    )


def _shape(space: Any) -> Any:
    is_dict = isinstance(space, spaces.Dict)
    return {key: part.shape for key, part in space.items()} if is_dict else space.shape


def _normaliser(name: str, model: Any, stated: Stated) -> Any:
    if stated.vec_normalize is None:
        return getattr(model, "_vec_normalize_env", None)
    if stated.vec_normalize is False:
        return None
    theirs = stated.vec_normalize.observation_space
    if _shape(theirs) != _shape(model.observation_space):
        raise ValueError(
            f"vec_normalize is for {theirs}, and {name} observes {model.observation_space}"
        )
    return stated.vec_normalize


def _last_observation_is_raw(model: Any, instance: Instance, centred: bool) -> bool | None:
    """Whether it lies in [0, 1] with a one-hot type, as ours do. None if the model kept none."""
    last = getattr(model, "_last_obs", None)
    if last is None:
        return None
    low = -1 if centred else 0
    parts = last.values() if isinstance(last, dict) else [last]
    types = flat_part(last)[..., 1 : 1 + len(instance.types)]
    one_hot = np.isin(types, (low, 1)).all() and ((types == 1).sum(axis=-1) <= 1).all()
    return bool(one_hot and all(((low <= part) & (part <= 1)).all() for part in parts))


def _refuse_if_transformed(
    name: str, model: Any, shown_raw: bool | None, foreign: list[Any]
) -> None:
    # An on-policy model keeps the original of an observation only under VecNormalize.
    kept_original = isinstance(model, OnPolicyAlgorithm) and model._last_original_obs is not None
    if shown_raw is False or (shown_raw is None and kept_original):
        raise NotApplicable(
            f"{name} was trained on normalized or otherwise changed observations, and would be"
            " misranked on raw ones. If VecNormalize did that, give its saved file"
            f" {_HOW_TO_STATE.format('vec_normalize=vecnormalize.pkl')}. Otherwise {_OWN_POLICY},"
            " or state vec_normalize=false to feed it raw observations"
        )
    for layer in foreign:
        if not isinstance(layer, gym.ActionWrapper) and not _only_centres(layer):
            raise NotApplicable(
                f"{name} was trained under {type(layer).__name__}, which may change its"
                f" observations; {_OWN_POLICY}, or use load_model(model, instance,"
                " vec_normalize=False) to feed it raw ones"
            )


def _only_centres(layer: Any) -> bool:
    """Any other range than ours has been refused already."""
    return isinstance(layer, gym.wrappers.RescaleObservation)


def _actions(
    name: str, model: Any, instance: Instance, stated: Stated, foreign: list[Any]
) -> Actions:
    space = model.action_space
    ways = (
        f"state actions=binary, binary-msb or threshold, {_HOW_TO_STATE.format('actions=binary')}"
    )
    ways += ". In Python, `actions` may also be a function from an action to its bits"
    theirs = [layer for layer in foreign if isinstance(layer, gym.ActionWrapper)]
    if theirs and stated.actions is None:
        raise NotApplicable(f"{name} acts through {type(theirs[0]).__name__}, so {ways}")
    guess = {spaces.Discrete: "discrete", spaces.Box: "costs"}.get(type(space), "bits")
    actions = stated.actions or guess
    if decoder(actions, space, instance) is None:
        raise NotApplicable(
            f"{name} does not fit {instance.name!r}: it acts in {space}, which cannot be read as"
            f" actions={actions}. If it had an action wrapper of your own, {ways}"
        )
    return actions


def _warn_of_actions(name: str, actions: Actions) -> None:
    wrapper, other = {
        "discrete": ("DiscreteOffers, which numbers the offers by size", "binary or binary-msb"),
        "costs": ("OpportunityCosts", "threshold"),
    }[str(actions)]
    logging.getLogger("rental_env").warning(
        "%s does not show what its actions mean. Assuming actions=%s, as in %s. With a wrapper of"
        " your own the result is wrong: state actions=%s, or a function.",
        *(name, actions, wrapper, other),
    )
