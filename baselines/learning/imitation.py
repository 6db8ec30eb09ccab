"""A warm start: copy a baseline's offers, and learn the value of following them."""

import math
from typing import Any

import numpy as np
import torch

from baselines.learning.agent import Card
from baselines.learning.vec_env import centre
from rental_env.engine import Simulator, joined, mean_customers, pick
from rental_env.problem import Instance
from rental_env.support import Array, derive_seed

_BATCH = 512
_EPOCHS = 6
_DOUBT = 0.01  # of each label, so that the student still explores afterwards


def steps_of_an_episode(instance: Instance) -> int:
    """In training. A real calendar is mostly idle periods, so those of a replay are skipped."""
    return math.ceil(mean_customers(instance)) if instance.replay else instance.horizon


def imitate(model: Any, card: Card, teacher: Any, instance: Instance, steps: int, seed: int) -> int:
    """Fit `model`'s actor and critic to about `steps` steps of `teacher`. Returns how many."""
    observations, actions, masks, rewards, live = _demonstrate(card, teacher, instance, steps, seed)
    if envs := model.get_vec_normalize_env():  # its statistics then start from the teacher's
        rewards[live] = envs.normalize_reward(rewards[live])
        if envs.norm_obs:
            envs.obs_rms.update(observations)
            observations = envs.normalize_obs(observations)
    for t in reversed(range(len(rewards) - 1)):
        rewards[t] += model.gamma * rewards[t + 1]
    returns = rewards[live].astype(np.float32)
    policy = model.policy
    rng = np.random.default_rng(derive_seed("imitation", seed))
    optimiser = torch.optim.Adam(policy.parameters(), lr=3e-3)
    batches = max(_EPOCHS * len(returns) // _BATCH, min(steps, 1000))
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0.05, batches)
    policy.set_training_mode(True)
    for _ in range(batches):
        rows = rng.integers(len(returns), size=_BATCH)
        labels = (actions[rows] ^ (rng.random(actions[rows].shape) < _DOUBT)) & masks[rows, 1::2]
        extra = {"action_masks": masks[rows]} if card.algorithm == "maskable-ppo" else {}
        inputs, _ = policy.obs_to_tensor(pick(observations, rows))
        values, log_chances, _ = policy.evaluate_actions(
            inputs, torch.tensor(labels).float(), **extra
        )
        error = values.flatten() - torch.tensor(returns[rows])
        optimiser.zero_grad()
        (error.square().mean() - log_chances.mean()).backward()
        optimiser.step()
        schedule.step()
    return len(returns)


def _demonstrate(
    card: Card, teacher: Any, instance: Instance, steps: int, seed: int
) -> tuple[Any, Array, Array, Array, Array]:
    """Each step's observation, action and masks. Then the rewards by step, and which ran."""
    # Twin simulators on one seed show the same episodes, each in the form that its reader needs.
    copies = min(max(steps // steps_of_an_episode(instance), 1), 2048)
    first = derive_seed("demonstration", seed)
    skips = instance.replay is not None
    kinds = getattr(teacher, "observation", "compact"), card.observation
    taught, watched = (Simulator(instance, copies, kind, decisions_only=skips) for kind in kinds)
    for simulator in taught, watched:
        simulator.reset(range(first, first + copies))
    state = None
    log: list[tuple[Any, Array, Array, Array]] = []

    def decide() -> Any:
        nonlocal state
        period = taught.state.period
        decided, state = teacher.predict(
            taught.observe(),
            state=state,
            episode_start=np.full(copies, not log),
            deterministic=True,
        )
        running = period < instance.horizon
        seen = pick(centre(watched.observe()), running)
        log.append((seen, np.asarray(decided, bool), watched.action_masks(), running))
        watched.step(decided, watched.action_shape)
        return decided

    rewards = [earned for earned, _, _ in taught.run(decide, skip=False)]
    inputs, actions, masks, live = zip(*log, strict=True)
    live_rows = np.array(live)
    return (
        joined(inputs),
        np.array(actions)[live_rows],
        np.array(masks)[live_rows],
        np.array(rewards) / card.reward_scale,
        live_rows,
    )
