"""Tunes a rule's knobs by simulation.

`tune` maximises the mean revenue R over the knobs by a damped Newton step for each. From paired
runs at a knob's value and one step either side,

    slope = (R(+1) - R(-1)) / 2,   bend = 2 R(0) - R(+1) - R(-1),   move = slope / bend steps.
"""

from baselines.common import Estimate, part
from baselines.policies.core import episodes_within, play_all
from baselines.policies.ours.lookahead.rules import Rule
from rental_env.support import Floats, derive_seed

TUNING_STEPS = 6_000_000  # simulated in all, at the usual effort
_FEWEST_EPISODES = 24  # in a paired run, below which a difference is noise
_MOST_EPISODES = 8192
_SWEEPS = 2  # over all knobs
_LONGEST_MOVE = 1.5  # in steps, since three points say little of a parabola further out
_DAMPING = 0.3  # all knobs move at once and their effects overlap, so hold back this share


def tune(rule: Rule, budget: float) -> Rule:
    """The rule with better knobs, or as it is if so many steps pay for too few episodes."""
    runs = _SWEEPS * (2 * len(rule.live_knobs) + 1)
    episodes = min(episodes_within(rule.instance, budget / runs), _MOST_EPISODES)
    if episodes < _FEWEST_EPISODES:
        return rule
    for sweep in range(_SWEEPS):
        with part(1 / _SWEEPS):
            rule = _sweep(rule, episodes, derive_seed("tuning", sweep))
    return rule


def _sweep(rule: Rule, episodes: int, seed: int) -> Rule:
    names = rule.live_knobs
    lower = [rule.turned({name: -1}) for name in names]
    higher = [rule.turned({name: 1}) for name in names]
    middle, *sides = play_all([rule, *lower, *higher], rule.instance, episodes, seed)
    moves = {}
    for name, down, up in zip(names, sides[: len(names)], sides[len(names) :], strict=True):
        moves[name] = (1 - _DAMPING) * _move(down, middle, up)
    return rule.turned(moves)


def _move(down: Floats, middle: Floats, up: Floats) -> float:
    """The steps to the top of the parabola, shrunk by the share of the slope that may be noise."""
    slope, noise, _ = Estimate.of((up - down) / 2)
    bend = (2 * middle - up - down).mean()
    if not slope:
        return 0.0
    trust = slope**2 / (slope**2 + (noise or 0) ** 2)
    return float(trust * slope / max(bend, abs(slope) / _LONGEST_MOVE))
