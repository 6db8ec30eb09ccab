"""Simulation at build time, within a budget of work so that the result is repeatable.

`tune` maximises the mean revenue R over the knobs by a damped Newton step for each. From paired
runs at a knob's value and one step either side,

    slope = (R(+1) - R(-1)) / 2,   bend = 2 R(0) - R(+1) - R(-1),   move = slope / bend steps.

`race` then picks among whole policies by successive halving.
"""

import math
from collections.abc import Mapping

import numpy as np

from baselines.common import Estimate, part
from baselines.policies.core import Policy, play_all, priced_run
from baselines.policies.ours.lookahead.rules import Rule
from rental_env.problem import Instance
from rental_env.support import Floats, derive_seed

_SWEEPS = 2  # over all knobs
_FEWEST_EPISODES = 24  # in a run of `tune`, below which a slope is noise
_FEWEST_IN_A_RACE, _MOST_EPISODES = 8, 8192
_MOST_HEATS, _SURE = 10, 3.0  # of a duel, and the standard errors that end it
_LONGEST_MOVE = 1.5  # in steps, since three points say little of a parabola further out
_DAMPING = 0.3  # all knobs move at once and their effects overlap, so hold back this share


def tune(rule: Rule, budget: float) -> Rule:
    instance, knobs = rule.instance, rule.live_knobs
    episodes = _episodes(instance, budget / _SWEEPS / (2 * len(knobs) + 1))
    for sweep in range(_SWEEPS if episodes >= _FEWEST_EPISODES else 0):
        steps = {name: rule.KNOBS[name].step for name in knobs}
        trials = [rule.turned({k: rule.knobs[k] + d * steps[k]}) for k in knobs for d in (-1, 1)]
        with part(1 / _SWEEPS):
            *sides, middle = play_all(
                [*trials, rule], instance, episodes, derive_seed("tuning", sweep)
            )
        moves = (_move(down, middle, up) for down, up in zip(sides[::2], sides[1::2], strict=True))
        pairs = zip(knobs, moves, strict=True)
        rule = rule.turned({k: rule.knobs[k] + (1 - _DAMPING) * steps[k] * x for k, x in pairs})
    return rule


def _move(down: Floats, middle: Floats, up: Floats) -> float:
    """The steps to the top of the parabola, shrunk by the share of the slope that may be noise."""
    (slope, noise, _), bend = Estimate.of((up - down) / 2), (2 * middle - up - down).mean()
    if not slope:
        return 0.0
    trust = slope**2 / (slope**2 + (noise or 0) ** 2)
    return float(trust * slope / max(bend, abs(slope) / _LONGEST_MOVE))


def race(entrants: Mapping[str, Policy], budget: float) -> str:
    """The name of the best, by dropping the worse half after each heat. Ties go to the first."""
    instance = next(iter(entrants.values())).instance
    names, totals = list(entrants), dict.fromkeys(entrants, 0.0)
    for heat in range(heats := _heats(len(names))):
        episodes = max(_episodes(instance, budget / heats / len(names)), 1)
        runners = [entrants[name] for name in names]
        with part(1 / heats):
            revenues = play_all(runners, instance, episodes, derive_seed("race", heat))
        totals |= {
            name: totals[name] + row.sum() for name, row in zip(names, revenues, strict=True)
        }
        names = sorted(names, key=lambda name: -totals[name])[: (len(names) + 1) // 2]
    return names[0]


def duel(pair: Mapping[str, Policy], budget: float) -> str:
    """The name of the better of two. It plays on, up to a few budgets, until the lead is sure."""
    (first, ours), (second, theirs) = pair.items()
    episodes, leads = _episodes(ours.instance, budget / 4), np.zeros(0)
    for heat in range(_MOST_HEATS):
        revenues = play_all([ours, theirs], ours.instance, episodes, derive_seed("duel", heat))
        lead = Estimate.of(leads := np.append(leads, revenues[0] - revenues[1]))
        if abs(lead.mean) >= _SURE * (lead.stderr or 0):
            break
    return first if lead.mean >= 0 else second


def can_duel(instance: Instance, budget: float) -> bool:
    return _episodes(instance, budget / 4) >= _FEWEST_EPISODES


def can_race(instance: Instance, entrants: int, budget: float) -> bool:
    return _episodes(instance, budget / _heats(entrants) / entrants) >= _FEWEST_IN_A_RACE


def _heats(entrants: int) -> int:
    return math.ceil(math.log2(entrants))


def _episodes(instance: Instance, budget: float) -> int:
    return min(priced_run(instance).episodes(budget), _MOST_EPISODES)
