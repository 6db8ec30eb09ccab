"""`train --algorithm values`: the suite's `values` learner on a user's instance, and its file.

The file is a zip of a card and of NumPy arrays, so reading it runs no code.
"""

import copy
import dataclasses
import io
from typing import Any, Literal

import numpy as np
import torch

from baselines.common import (
    CARD,
    ModelFile,
    NotApplicable,
    one_thread,
    require_empty_start,
    require_memory,
    share,
    write_model,
)
from baselines.estimation import Dates, Market, NightCells, StockCells
from baselines.example_learners import values
from baselines.learning.agent import check_fit, shape_of
from baselines.learning.validation import Report, validation_bound, validation_revenue
from rental_env.arguments import keywords_for
from rental_env.engine import Reader, action_width, layout
from rental_env.env import RentalEnv
from rental_env.problem import BOOKING, DATED, Instance
from rental_env.support import Array, Many, PathLike, Record, derive_seed
from rental_env.vector import RentalVectorEnv

_STEPS = 2_000_000  # by default
_FEWEST_EPISODES = 100  # by default
_BYTES_A_SALE = 200  # for each type, product and resource
_BYTES_A_MARK = 40  # for each resource, and on a calendar each night


class ValuesCard(Record):
    format: Literal[1] = 1
    algorithm: Literal["values"] = "values"
    observation: Literal["forecast", "history"]
    shape: dict[str, Any]  # what an instance must share with that of training
    training: dict[str, Any]
    curve: Many[tuple[int, float]] = ()  # steps, and revenue in validation
    peak: tuple[int, float] = (0, 0.0)  # the point of the curve that the weights are from


class ValuesModel:
    """A trained `values` as a policy for the plain environment."""

    def __init__(self, agent: values.Agent, card: ValuesCard, instance: Instance) -> None:
        self.card = card
        self.instance = instance.without_rows
        self.name = card.algorithm
        self.memoryless = not instance.own_fees  # on a replay, it counts the requests
        self.observation = card.observation
        self.details = {
            "algorithm": card.algorithm,
            "observation": card.observation,
            "trained on": card.training.get("instance"),
        }
        self._agent = agent
        self._check = Reader(instance, card.observation)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        """As `Policy.predict`."""
        self._check(observation)
        rows = np.atleast_2d(np.asarray(observation, np.float32))
        with one_thread():
            actions, state = self._agent.predict(rows, state, episode_start)
        return (actions[0] if np.ndim(observation) == 1 else actions).astype(np.int8), state

    def save(self, path: PathLike) -> None:
        members: dict[str, bytes | str] = {CARD: self.card.model_dump_json(indent=1)}
        for name, array in _arrays_of(self._agent).items():
            np.save(saved := io.BytesIO(), array, allow_pickle=False)
            members[f"{name}.npy"] = saved.getvalue()
        write_model(path, members)

    @staticmethod
    def read(file: ModelFile, instance: Instance) -> "ValuesModel":
        card = file.card_as(ValuesCard)
        check_fit(file.name, card.shape, _shape_of(instance, card.observation), instance)
        try:
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(data), allow_pickle=False)
                for name, data in file.members().items()
                if name != CARD
            }
            return ValuesModel(_agent_of(arrays, instance, card.observation), card, instance)
        except (ValueError, LookupError, TypeError, RuntimeError, EOFError) as error:
            raise ValueError(f"{file.name} has damaged or missing arrays: {error}") from None


def _shape_of(instance: Instance, observation: str) -> dict[str, Any]:
    """Its values are of so many units and periods, so those must be the same too."""
    own = {"the horizon": instance.horizon, "the stock": instance.booking_limit.tolist()}
    return shape_of(instance, observation, "bits") | own


def _arrays_of(agent: values.Agent) -> dict[str, Any]:
    parts = {
        "market": dataclasses.asdict(agent.market),
        "cells": dataclasses.asdict(agent.cells),
        "network": {key: x.numpy() for key, x in agent.network.state_dict().items()},
    }
    dates = parts["market"].pop("dates")
    parts["dates"] = dates._asdict() if dates else {}
    return {f"{part}/{key}": x for part, own in parts.items() for key, x in own.items()}


def _agent_of(arrays: dict[str, Array], instance: Instance, observation: str) -> values.Agent:
    def part(name: str) -> dict[str, Any]:
        return {
            key.removeprefix(f"{name}/"): array if array.ndim else array.item()
            for key, array in arrays.items()
            if key.startswith(f"{name}/")
        }

    dates = Dates(**part("dates")) if part("dates") else None
    market = Market(**part("market"), dates=dates)
    cells = NightCells() if dates else StockCells(**part("cells"))
    with torch.random.fork_rng(devices=[]):  # new layers draw weights before they are filled
        agent = values.Agent(market, cells, layout(instance, observation), action_width(instance))
    agent.network.load_state_dict({key: torch.tensor(x) for key, x in part("network").items()})
    return agent


class _Envs:
    """What the suite gives a learner as `make_env`, on an instance that is no secret."""

    def __init__(self, instance: Instance, steps: int, seed: int) -> None:
        self._keywords = keywords_for(instance)
        self._seed = seed
        self._made = 0
        self.steps_left = steps

    def __call__(self, num_envs: int | None = None, **options: Any) -> Any:
        options |= self._keywords
        env: Any = (
            RentalEnv(**options) if num_envs is None else RentalVectorEnv(num_envs, **options)
        )
        self._made += 1
        env.reset(seed=derive_seed("training", self._seed, self._made))  # later resets follow on
        step = env.step

        def counted_step(action: Any) -> Any:
            self.steps_left -= num_envs or 1
            return step(action)

        env.step = counted_step
        return env


def _bytes(instance: Instance, steps: int) -> float:
    """For what a sale changes, and for the states that it keeps to learn from."""
    resources = len(instance.capacity)
    nights = instance.stays.days + instance.stays.longest_stay if instance.stays else 1
    length = int(instance.customers) if instance.own_fees else instance.horizon  # in steps
    marks = steps / max(length // values.MARKS, 1)
    return resources * (_BYTES_A_SALE * instance.fees.size + _BYTES_A_MARK * marks * nights)


def learn_values(
    instance: Instance, out: PathLike, steps: int | None, seed: int, report: Report | None
) -> ValuesModel:
    """Validate after each round, and save the best."""
    try:
        require_empty_start(instance)
    except NotApplicable as error:
        raise NotApplicable(f"values cannot be trained here: {error}") from None
    if instance.kind == BOOKING:
        raise NotApplicable(
            f"values takes each rental to start at once, and this instance has {instance.kind}"
        )
    if instance.own_fees and instance.kind != DATED:
        raise NotApplicable(
            "values takes a replay only if it has a calendar; train cost-net or ppo"
        )
    steps = steps or max(_STEPS, _FEWEST_EPISODES * instance.horizon)
    require_memory(f"values with {steps:,} steps", _bytes(instance, steps))
    training: dict[str, Any] = {"instance": instance.name, "fingerprint": instance.fingerprint}
    training |= {"steps": steps, "seed": seed}
    envs = _Envs(instance, steps, seed)
    bound = validation_bound(instance, seed)
    curve: list[tuple[int, float]] = []
    with one_thread(), torch.random.fork_rng(devices=[]):
        for agent in values.rounds(envs, derive_seed("weights", seed) % 2**32):
            shape = _shape_of(instance, agent.observation)
            card = ValuesCard(observation=agent.observation, shape=shape, training=training)
            revenue = validation_revenue(ValuesModel(agent, card, instance), instance, seed)
            curve.append((steps - envs.steps_left, revenue))
            peak = max(reversed(curve), key=lambda point: point[1])
            if peak == curve[-1]:
                best = copy.deepcopy(agent)
            if report:
                report(1 - envs.steps_left / steps, share(revenue, bound))
    model = ValuesModel(
        best, card.model_copy(update={"curve": tuple(curve), "peak": peak}), instance
    )
    model.save(out)
    return model
