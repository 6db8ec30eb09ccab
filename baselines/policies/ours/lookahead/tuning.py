"""Simulation at build time, within a budget of work so that the result is repeatable.

`tune` maximises the mean revenue R over the knobs by a damped Newton step for each. From paired
runs at a knob's value and one step either side,

    slope = (R(+1) - R(-1)) / 2,   bend = 2 R(0) - R(+1) - R(-1),   move = slope / bend steps.
"""

from baselines.common import Estimate, part
from baselines.policies.core import play_all
from baselines.policies.ours.lookahead.rules import Rule
from baselines.policies.ours.races import FEWEST_EPISODES, episodes_for
from rental_env.support import Floats, derive_seed

_SWEEPS = 2  # over all knobs
_LONGEST_MOVE = 1.5  # in steps, since three points say little of a parabola further out
_DAMPING = 0.3  # all knobs move at once and their effects overlap, so hold back this share


def tune(rule: Rule, budget: float) -> Rule:
    instance, knobs = rule.instance, rule.live_knobs
    episodes = episodes_for(instance, budget / _SWEEPS / (2 * len(knobs) + 1))
    for sweep in range(_SWEEPS if episodes >= FEWEST_EPISODES else 0):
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
    slope, noise, _ = Estimate.of((up - down) / 2)
    bend = (2 * middle - up - down).mean()
    if not slope:
        return 0.0
    trust = slope**2 / (slope**2 + (noise or 0) ** 2)
    return float(trust * slope / max(bend, abs(slope) / _LONGEST_MOVE))
