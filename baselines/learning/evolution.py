"""Trains a cost-net by evolution strategies on paired episodes.

Each generation plays weights + sigma * e and weights - sigma * e on the same customers, for many
Gaussian e. The mean of e times the difference in revenue estimates the gradient, and Adam follows
it.

Luck in the customers' choices would drown that difference, so `steady_revenues` takes it off.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from baselines.common import Estimate, ModelFile, in_threads, one_thread, share
from baselines.learning.validation import (
    VALIDATIONS,
    Report,
    checkpoint_of,
    other_run,
    validation_bound,
    validation_revenue,
)
from baselines.policies import (
    SHAPE,
    CostNet,
    NetCard,
    cost_net,
    episodes_within,
    mirrored_leads,
    play_all,
    steps,
)
from rental_env.engine import Reader, Simulator
from rental_env.instances import load_instance
from rental_env.problem import WALK_IN, Instance, InstanceLike
from rental_env.scenarios import SPLITS, Generator
from rental_env.support import Bools, Floats, PathLike, derive_seed

_BUDGET = 30_000_000  # steps, unless they are given
_FOR_BELIEFS = 3  # the factor on a run's cost under forecast error
_GROUPS = 2  # in a generation. They run on threads, each on an instance of its own.
_PAIRS = 64  # of opposite trials in a group
_FEWEST_GENERATIONS = 40
_MOST_GENERATIONS = 600
_SIGMA = 0.08  # the spread of the trials' weights
_FIRST_RATE = 0.04  # of learning
_LAST_RATE = 0.1  # as a share of the first
_MOMENTUM = 0.8  # Adam's decay of the mean slope
_MEMORY = 0.98  # and of its mean square
_AVERAGING = 0.9  # the decay of the mean weights, which are the result
_FIRST_WEIGHTS = 0.3  # their spread, in the hidden layer
_FIRST_COST = 2.4  # the output's bias. Costs near 0 change no offer, and so give no gradient.
_REFRESHES = 10  # of the slow features, in a typical rental
_HELD_OUT = 8  # instances to validate on, if they are generated
_TRIAL = 0.02  # of the budget, for the last check against a warm start


def evolve(
    source: InstanceLike | Generator,
    out: PathLike,
    total: int | None,
    seed: int,
    warm_start: str | None,
    report: Report | None,
) -> CostNet:
    """`train` for a cost-net. `total` is the number of steps."""
    run = _Run(source, total, seed, warm_start)
    checkpoint = checkpoint_of(out)
    card = run.first_card()
    if checkpoint.exists():
        found = NetCard.read(ModelFile.read(checkpoint))
        if found is None or found.training != card.training or not found.optimiser:
            raise other_run(checkpoint)
        card = found
    with one_thread():
        card = card if card.curve else run.validated(card, 0)
        state = np.array(card.optimiser)
        for number in range(card.curve[-1][0] // run.generation + 1, run.generations + 1):
            run.improve(state, number)
            if number % -(-run.generations // VALIDATIONS) == 0 or number == run.generations:
                card = run.validated(card.model_copy(update={"optimiser": _rows(state)}), number)
                card.save(checkpoint)
            if report:
                report(number / run.generations, share(card.curve[-1][1], run.bound))
        card = run.final(card)
    card.save(out)
    checkpoint.unlink(missing_ok=True)
    return cost_net(card, run.examples[0].instance)


def _rows(state: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, state.tolist()))


class _Run:
    """The optimiser's state has four rows: weights, their running mean, and Adam's two moments."""

    def __init__(
        self, source: InstanceLike | Generator, total: int | None, seed: int, warm_start: str | None
    ) -> None:
        self._source = source
        self._seed = seed
        self._warm_start = warm_start
        seeds = SPLITS["train"][:_HELD_OUT]
        given = [source(instance_seed=s) for s in seeds] if callable(source) else [source]
        # Those that are played. A replay's policy holds only its model.
        self._played = instances = list(map(load_instance, given))
        self._blank = NetCard.blank(instances[0].kind, warm_start)
        self.examples = [cost_net(self._blank, x) for x in instances]
        self._bounds = [validation_bound(x, seed, len(instances)) for x in instances]
        self.bound = validation_bound(instances[0], seed)
        copies = 2 * _GROUPS * _PAIRS
        self.generation = int(copies * np.mean([steps(x.instance) for x in self.examples]))
        episodes = np.mean([episodes_within(x.instance, _BUDGET) for x in self.examples])
        episodes /= np.mean([_FOR_BELIEFS if x.features.beliefs else 1 for x in self.examples])
        usual = int(np.clip(episodes / copies, _FEWEST_GENERATIONS, _MOST_GENERATIONS))
        self.generations = max(total // self.generation, 1) if total else usual

    def first_card(self) -> NetCard:
        weights = self._rng("weights").normal(0, _FIRST_WEIGHTS, SHAPE)
        weights[-1] = weights[:, -1] = 0
        weights[-2, -1] = 0 if self._warm_start else _FIRST_COST
        state = np.zeros((4, weights.size))
        example = self._played[0]
        state[:2] = weights.ravel()
        name = f"fresh instances like {example.name}" if callable(self._source) else example.name
        training = {"instance": name, "fingerprint": example.fingerprint, "seed": self._seed}
        training |= {"steps": self.generations * self.generation, "warm_start": self._warm_start}
        return self._blank.model_copy(update={"training": training, "optimiser": _rows(state)})

    def _rng(self, *stream: object) -> np.random.Generator:
        return np.random.default_rng(derive_seed("evolution", self._seed, *stream))

    def improve(self, state: Floats, number: int) -> None:
        weights, mean, first, second = state
        noise = self._rng("noise", number).normal(size=(_GROUPS, _PAIRS, len(weights)))
        jobs: list[Callable[[], Floats]] = []
        for group, own in enumerate(noise):
            trials = weights + _SIGMA * np.concatenate([own, -own])
            seed = derive_seed("training", self._seed, number, group)
            jobs.append(partial(_differences, *self._to_play(seed), trials, seed))
        differences = np.array(in_threads(jobs))
        # Each group counts alike, whatever the size and currency of its instance.
        differences /= np.sqrt((differences**2).mean(axis=1, keepdims=True)) + 1e-300
        slope = np.einsum("gp,gpw->w", differences, noise) / differences.size
        first += (1 - _MOMENTUM) * (slope - first)
        second += (1 - _MEMORY) * ((slope**2).mean() - second)
        rate = _FIRST_RATE * _LAST_RATE ** (number / self.generations)
        weights += rate * first / (np.sqrt(second / (1 - _MEMORY**number)) + 1e-12)
        mean += max(1 - _AVERAGING, 4 / (number + 3)) * (weights - mean)

    def _to_play(self, seed: int) -> tuple[CostNet, Instance]:
        if not callable(self._source):
            return self.examples[0], self._played[0]
        seeds = SPLITS["train"][_HELD_OUT:]
        instance = load_instance(self._source(instance_seed=seeds[seed % len(seeds)]))
        return cost_net(self._blank, instance), instance

    def validated(self, card: NetCard, number: int) -> NetCard:
        """With the running mean as its weights, and their point on the curve.

        Over several instances, that is the mean share of the bound, times the first one's bound.
        """
        card = card.model_copy(update={"weights": card.optimiser[1]})
        revenues = [
            validation_revenue(cost_net(card, x), x, self._seed, len(self._played))
            for x in self._played
        ]
        shares = [share(*pair) or 0.0 for pair in zip(revenues, self._bounds, strict=True)]
        point = number * self.generation, float(np.mean(shares)) * self.bound
        return card.model_copy(update={"curve": (*card.curve, point), "peak": point})

    def final(self, card: NetCard) -> NetCard:
        """The last weights, unless a long paired trial leaves doubt that they beat a warm start."""
        update: dict[str, Any] = {"optimiser": ()}
        if self._warm_start:
            leads = []
            for start, x, bound in zip(self.examples, self._played, self._bounds, strict=True):
                episodes = int(
                    np.clip(
                        _TRIAL * self.generations * 2 * _GROUPS * _PAIRS / len(self.examples),
                        64,
                        4096,
                    )
                )
                ours, theirs = play_all(
                    [cost_net(card, x), start], x, episodes, derive_seed("trial", self._seed)
                )
                leads.append((ours - theirs) / (bound or 1))
            lead = Estimate.of(np.concatenate(leads))
            if lead.mean < (lead.stderr or 0):
                update |= {"weights": self._blank.weights, "peak": card.curve[0]}
        return card.model_copy(update=update)


def _differences(policy: CostNet, instance: Instance, trials: Floats, seed: int) -> Floats:
    """The revenue of each trial in the first half less that of its mirror in the second."""
    simulator = Simulator(instance, len(trials), policy.observation)
    read = Reader(instance, policy.observation)
    weights = trials.reshape(-1, *SHAPE)
    every = _refresh_every(instance)
    steps_taken = itertools.count()
    walk_in = instance.kind == WALK_IN
    slow: Any = None
    tastes = None

    def decide() -> tuple[Floats, Bools]:
        nonlocal slow, tastes
        view = simulator.view("compact" if walk_in else "forecast")
        if next(steps_taken) % every == 0:
            seen = read(simulator.observe()) if walk_in else view
            slow, tastes = policy.features.slow(seen)
        net_fees = policy.net_fees(view, slow, weights)
        return net_fees, policy.offers(view, net_fees, tastes)

    return mirrored_leads(simulator, seed, decide)


def _refresh_every(instance: Instance) -> int:
    typical = np.median(instance.mean_durations[instance.active]) if instance.active.any() else 1
    return max(int(typical * steps(instance) / instance.horizon / _REFRESHES), 4)
