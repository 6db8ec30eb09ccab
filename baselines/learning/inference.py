"""Works out how a model with no card saw the problem and acted on it.

Its spaces, its last observation and, if it is live, its environment are the evidence. What they
leave open is assumed and shown, unless a wrong guess is likely: then the model is refused.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from baselines.common import UNCHECKED, NotApplicable, warn
from baselines.learning.actions import Actions, decoder
from baselines.learning.agent import Agent, Card
from baselines.learning.vec_env import centred_space
from baselines.learning.wrapper_check import Findings, check_wrappers
from rental_env.engine import KINDS, flat_part, made_for, observation_space
from rental_env.problem import Instance

_OWN_POLICY = "wrap the model in a policy of your own (module:factory) that does as in training"
_HOW_TO_STATE = "as an argument of load_model, or after the file's name as in model.zip:{}"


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
    kind, centred = _observation(name, model, instance, stated)
    wrappers = check_wrappers(model, centred)
    normaliser = _normaliser(name, model, stated)
    shown_raw = _is_raw(getattr(model, "_last_obs", None), instance, centred)
    if normaliser is not None and normaliser.norm_obs:
        if shown_raw and stated.vec_normalize:
            raise ValueError(f"{name} last saw raw observations, so leave out vec_normalize")
        if getattr(model, "num_timesteps", 0) and _is_blank(normaliser):
            raise NotApplicable(
                f"the VecNormalize of {name} has seen nothing, so it is not that of its"
                " training; give that one as vec_normalize"
            )
        if _is_raw(vars(normaliser).get("old_obs"), instance, centred) is False:
            raise NotApplicable(
                f"a wrapper under the VecNormalize of {name} changed its observations;"
                f" {_OWN_POLICY}"
            )
    elif stated.vec_normalize is not False:
        _refuse_if_transformed(name, model, shown_raw)
    if wrappers and wrappers.change_observations and stated.vec_normalize is not False:
        raise NotApplicable(
            f"{name} was trained under {wrappers.change_observations[0]}, which changes its"
            f" observations; {_OWN_POLICY}, or use load_model(model, instance,"
            " vec_normalize=False) to feed it raw ones"
        )
    actions = _actions(name, model, instance, stated, wrappers)

    assumed = []
    was_checked = wrappers is not None and not wrappers.unchecked
    has_evidence = shown_raw is not None or normaliser is not None or was_checked
    if not has_evidence and stated.scaling is None:
        assumed.append("scaling")
        if stated.vec_normalize is None:
            warn(f"{name} does not show how it was trained, so raw observations are assumed.")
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
    if wrappers is None:
        agent.details["wrappers"] = UNCHECKED
    elif wrappers.unchecked:
        agent.details["wrappers"] = UNCHECKED
        warn(
            f"{name} was trained under {' and '.join(wrappers.unchecked)}, which cannot be checked."
            " It is assumed to pass on observations and actions as they are."
        )
    return agent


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


def _is_blank(normaliser: Any) -> bool:
    moments = normaliser.obs_rms
    parts = moments.values() if isinstance(moments, dict) else [moments]
    return normaliser.training and all(part.count < 1 for part in parts)


def _is_raw(last: Any, instance: Instance, centred: bool) -> bool | None:
    """Whether observations lie in [0, 1] with a one-hot type, as ours do. None without any."""
    if last is None:
        return None
    low = -1 if centred else 0
    parts = last.values() if isinstance(last, dict) else [last]
    types = flat_part(last)[..., 1 : 1 + len(instance.types)]
    one_hot = np.isin(types, (low, 1)).all() and ((types == 1).sum(axis=-1) <= 1).all()
    return bool(one_hot and all(((low <= part) & (part <= 1)).all() for part in parts))


def _refuse_if_transformed(name: str, model: Any, shown_raw: bool | None) -> None:
    # An on-policy model keeps the original of an observation only under VecNormalize.
    kept_original = isinstance(model, OnPolicyAlgorithm) and model._last_original_obs is not None
    if shown_raw is False or (shown_raw is None and kept_original):
        raise NotApplicable(
            f"{name} was trained on normalized or otherwise changed observations, and would be"
            " misranked on raw ones. If VecNormalize did that, give its saved file"
            f" {_HOW_TO_STATE.format('vec_normalize=vecnormalize.pkl')}. Otherwise {_OWN_POLICY},"
            " or state vec_normalize=false to feed it raw observations"
        )


def _actions(
    name: str, model: Any, instance: Instance, stated: Stated, wrappers: Findings | None
) -> Actions:
    space = model.action_space
    ways = (
        f"state actions=binary, binary-msb or threshold, {_HOW_TO_STATE.format('actions=binary')}"
    )
    ways += ". In Python, `actions` may also be a function from an action to its bits"
    if wrappers and wrappers.change_actions and stated.actions is None:
        raise NotApplicable(
            f"{name} acts through {wrappers.change_actions[0]}, so {ways}. Or {_OWN_POLICY}"
        )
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
    warn(
        f"{name} does not show what its actions mean. Assuming actions={actions}, as in {wrapper}."
        f" With a wrapper of your own the result is wrong: state actions={other}, or a function."
    )
