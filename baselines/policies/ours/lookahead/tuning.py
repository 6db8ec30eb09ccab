"""Simulation at build time, within a budget of steps so that the result is repeatable.

`tune` maximises the mean revenue R over the knobs by a damped Newton step for each. From paired
runs at a knob's value and one step either side,

    slope = (R(+1) - R(-1)) / 2,   bend = 2 R(0) - R(+1) - R(-1),   move = slope / bend steps.

`race` then picks among whole policies by successive halving.
"""

import math
from collections.abc import Mapping
from functools import partial

from baselines.common import Estimate
from baselines.policies.core import Policy, play
from baselines.policies.ours.lookahead.rules import Rule
from rental_env.support import Floats, derive_seed

_SWEEPS = 2  # over all knobs
_FEWEST_EPISODES = 24  # in a run of `tune`, below which a slope is noise
_FEWEST_IN_A_RACE, _MOST_EPISODES = 4, 8192
_LONGEST_MOVE = 1.5  # in steps, since three points say little of a parabola further out
_DAMPING = 0.3  # all knobs move at once and their effects overlap, so hold back this share


def tune(rule: Rule, steps: float) -> Rule:
    episodes = _episodes(rule, steps, runs=_SWEEPS * (2 * len(rule.KNOBS) + 1))
    for sweep in range(_SWEEPS if episodes >= _FEWEST_EPISODES else 0):
        run = partial(_revenues, episodes=episodes, seed=derive_seed("tuning", sweep))
        middle, turned = run(rule), {}
        for name, (_, step) in rule.KNOBS.items():
            now = rule.knobs[name]
            down, up = (run(rule.turned({name: now + d})) for d in (-step, step))
            turned[name] = now + (1 - _DAMPING) * step * _move(down, middle, up)
        rule = rule.turned(turned)
    return rule


def _move(down: Floats, middle: Floats, up: Floats) -> float:
    """The steps to the top of the parabola, shrunk by the share of the slope that may be noise."""
    (slope, noise, _), bend = Estimate.of((up - down) / 2), (2 * middle - up - down).mean()
    if not slope:
        return 0.0
    trust = slope**2 / (slope**2 + (noise or 0) ** 2)
    return float(trust * slope / max(bend, abs(slope) / _LONGEST_MOVE))


def race(entrants: Mapping[str, Policy], steps: float) -> str:
    """The name of the best, by dropping the worse half after each heat. Ties go to the first."""
    names, totals = list(entrants), dict.fromkeys(entrants, 0.0)
    heats = math.ceil(math.log2(len(names)))
    for heat in range(heats):
        episodes = max(_episodes(entrants[names[0]], steps / heats, len(names)), _FEWEST_IN_A_RACE)
        for name in names:
            totals[name] += _revenues(entrants[name], episodes, derive_seed("race", heat)).sum()
        names = sorted(names, key=lambda name: -totals[name])[: (len(names) + 1) // 2]
    return names[0]


def _episodes(policy: Policy, steps: float, runs: int) -> int:
    return min(int(steps / runs / policy.instance.horizon), _MOST_EPISODES)


def _revenues(policy: Policy, episodes: int, seed: int) -> Floats:
    return play(policy, policy.instance, episodes, seed).revenues
