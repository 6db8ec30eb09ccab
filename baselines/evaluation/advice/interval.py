"""An interval for a rule's true gain, which covers the fit's error and the search's luck.

Let G(m, r) be the gain of the rule r on the instance m. The search picked r on the fit f, so the
error is G(f, r) - G(truth, r). A refit b stands to f as f stands to the truth. If the search picks
r_b on it, its error is known, and has two parts:

    G(b, r_b) - G(f, r_b)  =  [G(b, r) - G(f, r)]  +  [what the search flatters]

The first part needs no search, so every refit gives it. A few are searched, for the second.
Their means are taken off the gain, and their variances set the interval's width.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from baselines.common import Estimate, part
from baselines.evaluation.advice.gains import Rule, episodes_for, gains_of
from baselines.policies import searched_from
from rental_env.problem import Instance
from rental_env.support import Floats

_MOST_REFITS = 48
_FEWEST_REFITS = 12
_ROWS_OF_ALL_REFITS = 24_000  # beyond which there are fewer
_SEARCHED = 4  # one refit in so many
_STEPS_ON_A_REFIT = 150_000  # of each rule
_STEPS_OF_A_SEARCH = 700_000  # in each of its simulations
_STEPS_ON_THE_FIT = 500_000  # of each rule
_ONE_EXTREME_IN = 10  # at either end
_MOST_FLATTERY = 2  # standard errors of the rule's gain, since luck seldom adds more to it
_COVERAGE = 0.95
_MOST_SKEW = 0.8  # since one odd refit can make it anything


class Interval(NamedTuple):
    gain: float
    low: float
    high: float
    correction: float  # what was taken off the gain on the fit

    @property
    def margin(self) -> float:
        """How much less the gain may be."""
        return self.gain - self.low


def enough_refits(rows: int) -> int:
    return int(np.clip(_ROWS_OF_ALL_REFITS // rows, _FEWEST_REFITS, _MOST_REFITS))


def honest_interval(
    rule: Rule, fit: Instance, on_the_fit: Estimate, refits: Iterable[Instance], count: int
) -> Interval:
    """There are at most `count` refits."""
    gains = []
    rivals = []
    leads = []  # of each rival over the rule, on the refit that picked it
    for number, refit in enumerate(refits):
        with part(1 / (count + 1)):
            rules = [rule]
            if number % _SEARCHED == 0:
                rules.append(searched_from(refit, rule, episodes_for(refit, _STEPS_OF_A_SEARCH)))
            gain, *others = gains_of(rules, refit, _STEPS_ON_A_REFIT, "refit", number)
        gains.append(gain)
        rivals += rules[1:]
        leads += [other - gain for other in others]
    if len(rivals) < 2:
        raise ValueError("the log has too few rentals to judge a rule by; use a longer one")
    gain, *others = gains_of([rule, *rivals], fit, _STEPS_ON_THE_FIT, "rivals")
    flattery = _without_extremes(np.array(leads) - (np.array(others) - gain))
    flattered = np.clip(flattery.mean(), 0, _MOST_FLATTERY * np.std(gains, ddof=1))
    correction = float(np.mean(gains) - on_the_fit.mean + flattered)
    variance = np.var(gains, ddof=1) * (1 + 1 / len(gains))
    variance += np.var(flattery, ddof=1) + (2 * (on_the_fit.stderr or 0)) ** 2
    gain = on_the_fit.mean - correction
    return Interval(gain, *_ends(gain, np.array(gains), float(variance)), correction)


def _without_extremes(values: Floats) -> Floats:
    """A search can gain a great deal on a freak refit, which says little about the usual one."""
    ordered = np.sort(values)
    few = len(values) // _ONE_EXTREME_IN
    return values.clip(ordered[few], ordered[-1 - few])


def _ends(gain: float, gains: Floats, variance: float) -> tuple[float, float]:
    """By Cornish and Fisher, the error's quantiles are s (t + k (t^2 - 1) / 6), for a skewness k.

    The busier a shop, the more a rule gains and the less its log shows. So k is often above 0. But
    a rule whose gain is small beside s may have been picked by noise, and then lies lower than the
    refits show. So k raises the lower end only as far as the gain stands out.
    """
    t = stdtrit(len(gains) - 1, (1 + _COVERAGE) / 2)
    margin = t * variance**0.5
    skewness = np.mean((gains - gains.mean()) ** 3) / max(gains.std() ** 3, 1e-300)
    shift = np.clip(skewness, -_MOST_SKEW, _MOST_SKEW) * (t**2 - 1) / 6 * variance**0.5
    stands_out = np.clip(gain / max(margin, 1e-300), 0, 1)
    return float(gain - margin + min(shift, shift * stands_out)), float(gain + margin + shift)
