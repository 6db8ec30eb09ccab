"""Simulation at build time, within a budget of steps so that the result is repeatable."""

from collections.abc import Mapping

import numpy as np

from baselines.common import Estimate
from baselines.policies.core import Policy, play
from baselines.policies.ours.lookahead.rules import Rule
from rental_env.support import derive_seed

_SWEEPS = 2
_FEWEST_EPISODES, _MOST_EPISODES = 24, 8192


def _episodes(policy: Policy, steps: float, runs: int) -> int:
    return min(int(steps / runs / policy.instance.horizon), _MOST_EPISODES)


def tune(rule: Rule, steps: float) -> Rule:
    """Move each knob in turn towards the top of a parabola through three paired runs."""
    episodes = _episodes(rule, steps, _SWEEPS * (2 * len(rule.KNOBS) + 1))
    for sweep in range(_SWEEPS if episodes >= _FEWEST_EPISODES else 0):
        run = episodes, derive_seed("tuning", sweep)
        middle, moves = play(rule, rule.instance, *run).revenues, {}
        for name, (_, step) in rule.KNOBS.items():
            now = rule.knobs[name]
            down, up = (
                play(rule.turned({name: now + d}), rule.instance, *run).revenues
                for d in (-step, step)
            )
            slope, bend = Estimate.of((up - down) / 2), (2 * middle - up - down).mean()
            if slope.mean:
                trust = slope.mean**2 / (slope.mean**2 + (slope.stderr or 0) ** 2)
                moves[name] = now + step * trust * slope.mean / max(bend, abs(slope.mean) / 1.5)
        # All knobs move at once and their effects overlap, so go only part of the way.
        rule = rule.turned(
            {name: 0.7 * value + 0.3 * rule.knobs[name] for name, value in moves.items()}
        )
    return rule


def race(entrants: Mapping[str, Policy], steps: float) -> str:
    """The name of the best, by dropping the worse half after each round. Ties go to the first."""
    names, stage = list(entrants), 0
    totals = dict.fromkeys(names, 0.0)
    stages = max(int(np.ceil(np.log2(len(names)))), 1)
    while len(names) > 1:
        episodes = max(_episodes(entrants[names[0]], steps / stages, len(names)), 4)
        for name in names:
            policy = entrants[name]
            totals[name] += play(
                policy, policy.instance, episodes, derive_seed("race", stage)
            ).revenues.sum()
        names, stage = (
            sorted(names, key=lambda name: -totals[name])[: (len(names) + 1) // 2],
            stage + 1,
        )
    return names[0]
