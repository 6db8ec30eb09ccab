"""Trains a recipe, with validation, checkpoints and a learning curve."""

import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from baselines.bounds import shared_lp
from baselines.common import ModelFile, NotApplicable, one_thread, share
from baselines.learning.agent import Agent, Card, shape_of
from baselines.learning.algorithms import ALGORITHMS, OWN_ALGORITHMS
from baselines.learning.cell_values import ValuesModel, learn_values
from baselines.learning.evolution import evolve
from baselines.learning.imitation import imitate, steps_of_an_episode
from baselines.learning.ppo_recipe import useful_entries
from baselines.learning.recipes import RECIPES, reward_scale
from baselines.learning.saved import read_card, read_weights, save_model
from baselines.learning.scaling import STATISTICS, ScaledEntries, scaling_for_itself, standardise
from baselines.learning.validation import (
    VALIDATIONS,
    Report,
    checkpoint_of,
    other_run,
    validation_bound,
    validation_revenue,
)
from baselines.learning.vec_env import RentalVecEnv
from baselines.policies import Baseline, CostNet, NetCard
from rental_env.arguments import ID_OF_KIND
from rental_env.engine import layout, widths
from rental_env.instances import load_instance
from rental_env.problem import Instance, InstanceLike
from rental_env.scenarios import SPLITS, Generator
from rental_env.support import (
    PathLike,
    Positive,
    Seed,
    check_outputs,
    checked,
    derive_seed,
    unknown,
)

# To draw an instance takes longer than to play it, so a few copies play each at once.
_FRESH: dict[str, Any] = {"instance_seed": "train", "copies_per_instance": 8}
_MOST_IMITATED = 300_000  # steps of a warm start
_PEAK = "peak_weights"  # an attribute of the model, so that checkpoints hold it too


@checked
def train(
    instance: InstanceLike | Generator,
    out: PathLike,
    algorithm: str = "ppo",
    steps: Positive | None = None,
    seed: Seed = 0,
    *,
    observation: str | None = None,
    warm_start: str | None = None,
    report: Report | None = None,
) -> Agent | CostNet | ValuesModel:
    """Train an agent and save it to `out` as it was at its best validation.

    Repeating an interrupted call resumes it, except that "values" starts again.

    Args:
        instance: Anything that `load_instance` takes. Or a function of `instance_seed`, and then
            fresh instances are drawn from the training seeds, one for every eight episodes.
        out: The model's file. A checkpoint lies beside it until the run ends.
        algorithm: "ppo", "maskable-ppo", "a2c", "dqn", "sac", "cost-net" or "values".
        steps: By default the recipe's.
        seed: For the weights and the episodes.
        observation: By default "compact", or "forecast" on fresh instances.
        warm_start: A baseline to imitate first, or whose costs a cost-net corrects, such as
            "decomposition".
        report: Called with the share of the steps done, and the share of the LP earned.

    Returns:
        The saved agent, as a policy.

    Raises:
        NotApplicable: The algorithm takes no warm start, or the baseline does not apply.
        ValueError: An argument is not valid, or the checkpoint is from another run.
    """
    if algorithm not in (known := [*RECIPES, *OWN_ALGORITHMS]):
        raise ValueError(unknown("algorithm", algorithm, known))
    checkpoint = checkpoint_of(out)
    check_outputs({"out": out, "its checkpoint": checkpoint})
    if algorithm == "cost-net":
        if observation is not None:
            raise ValueError("cost-net has features of its own, so leave out the observation")
        return evolve(instance, out, steps, seed, warm_start, report)
    if algorithm == "values":
        if callable(instance) or observation or warm_start:
            raise ValueError(
                "values learns one instance from nothing, and picks its own observation; so it"
                " takes no fresh instances, warm start or observation"
            )
        return learn_values(load_instance(instance), out, steps, seed, report)
    recipe = RECIPES[algorithm]
    fresh = callable(instance)
    example = load_instance(
        instance(instance_seed=SPLITS["train"][0]) if callable(instance) else instance
    )
    if warm_start and recipe.actions != "bits":
        raise NotApplicable(f"a warm start needs ppo, maskable-ppo or a2c, not {algorithm}")
    teacher = Baseline.read(warm_start) if warm_start else None
    steps = steps or recipe.steps
    observation = observation or ("forecast" if fresh else "compact")
    length = steps_of_an_episode(example)
    card = Card(
        shape=shape_of(example, observation, recipe.actions),
        algorithm=algorithm,
        observation=observation,  # type: ignore[arg-type]
        actions=recipe.actions,
        centred=True,
        reward_scale=reward_scale(shared_lp(example.without_rows).value, length),
        training={
            "instance": f"fresh instances like {example.name}" if fresh else example.name,
            "fingerprint": example.fingerprint,
            "steps": steps,
            "seed": seed,
            "warm_start": warm_start,
        },
    )
    copies, settings = recipe.settings(steps, length)
    envs = RentalVecEnv(
        ID_OF_KIND[example.kind],
        copies,
        actions=card.actions,
        centred=card.centred,
        reward_scale=card.reward_scale,
        observation=observation,
        stagger=recipe.standardised,
        skip_idle=example.replay is not None,
        **({"instance": instance} | _FRESH if fresh else {"instance": example}),
    )
    with one_thread():  # the fastest for such small networks, too
        if checkpoint.exists():
            model, card = _resume(checkpoint, card, envs)
        else:
            model = _new_model(card, settings, envs, example, fresh)
            if teacher:
                budget = min(steps // 10, _MOST_IMITATED)
                model.num_timesteps = imitate(
                    model, card, teacher.build(example, seed), example, budget, seed
                )
        envs.seed(derive_seed("training", seed, model.num_timesteps))
        monitor = _Monitor(_Run(example, steps, seed, checkpoint, report), card)
        model.learn(max(steps - model.num_timesteps, 1), monitor, reset_num_timesteps=False)
        with scaling_for_itself(model):
            monitor.validate()
    model.policy.load_state_dict(vars(model).pop(_PEAK))
    if vars(model).pop(STATISTICS, None):
        model.set_env(envs)  # the weights of the peak hold its scaling
    card = monitor.card.acting_as_at(monitor.card.peak)
    save_model(model, card, out)
    checkpoint.unlink(missing_ok=True)
    return Agent(model, card, example, seed)


def _new_model(
    card: Card, settings: dict[str, Any], envs: RentalVecEnv, example: Instance, fresh: bool
) -> Any:
    recipe = RECIPES[card.algorithm]
    is_flat = card.observation != "ledger"
    if not is_flat and recipe.actions != "bits":
        settings["n_steps"] = 1  # Stable-Baselines3 has no multi-step returns for a Dict
    if is_flat and recipe.standardised:
        settings["policy_kwargs"] |= {
            "features_extractor_class": ScaledEntries,
            "features_extractor_kwargs": {"entries": _entries(example, card.observation, fresh)},
        }
    network = "MlpPolicy" if is_flat else "MultiInputPolicy"
    seed = derive_seed("weights", card.training["seed"]) % 2**32
    model = ALGORITHMS[card.algorithm](network, envs, seed=seed, device="cpu", **settings)
    if recipe.standardised:
        standardise(model, envs)
    return model


def _entries(instance: Instance, observation: str, fresh: bool) -> list[int]:
    """On fresh instances a customer's type says nothing of their fees, so every entry helps."""
    if fresh:
        return list(range(widths(instance, observation)[observation]))
    return useful_entries(layout(instance, observation))


def _resume(checkpoint: Path, wanted: Card, envs: RentalVecEnv) -> tuple[Any, Card]:
    file = ModelFile.read(checkpoint)
    card = None if NetCard.read(file) else read_card(file)
    same = ("algorithm", "observation", "training")
    if card is None or any(getattr(card, key) != getattr(wanted, key) for key in same):
        raise other_run(checkpoint)
    model = read_weights(file, card.algorithm, envs)
    if hasattr(model, STATISTICS):
        standardise(model, envs)
    model.set_random_seed(derive_seed("resume", card.training["seed"], model.num_timesteps) % 2**32)
    if isinstance(model, OffPolicyAlgorithm):
        # The replay buffer is not saved, so it has to fill again before learning goes on.
        model.learning_starts = (
            model.num_timesteps + min(card.training["steps"] // 50, 10_000) + 256
        )
    return model, card


@dataclass(frozen=True)
class _Run:
    instance: Instance
    steps: int
    seed: int
    checkpoint: Path
    report: Report | None


class _Monitor(BaseCallback):
    """Validates and saves between updates."""

    def __init__(self, run: _Run, card: Card) -> None:
        super().__init__()
        self._run = run
        self.card = card
        self._bound = validation_bound(run.instance, run.seed)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        curve = self.card.curve
        interval = max(self._run.steps // VALIDATIONS, 10_000)
        if not curve or self.model.num_timesteps // interval > curve[-1][0] // interval:
            with scaling_for_itself(self.model):
                self.validate()
                save_model(self.model, self.card, self._run.checkpoint)
        if self._run.report:
            done = min(self.model.num_timesteps / self._run.steps, 1)
            self._run.report(done, share(max(self.card.curve[-1][1:]), self._bound))

    def validate(self) -> None:
        """Add a point to the curve, and keep the weights if it is the best so far."""
        run = self._run
        revenues = []
        # DQN's sampling is exploration, which is no way to act.
        for deterministic in True, self.card.algorithm == "dqn":
            card = self.card.model_copy(update={"deterministic": deterministic})
            revenues.append(
                validation_revenue(Agent(self.model, card, run.instance), run.instance, run.seed)
            )
        point = (self.model.num_timesteps, revenues[0], revenues[1])
        self.card = self.card.model_copy(update={"curve": (*self.card.curve, point)})
        self.card = self.card.acting_as_at(point)
        if self.card.peak == point:
            setattr(self.model, _PEAK, copy.deepcopy(self.model.policy.state_dict()))
