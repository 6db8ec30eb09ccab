"""Tunes a rule's knobs by simultaneous perturbation.

Each iteration plays many pairs of episodes. The two of a pair meet the same customers. In one,
every knob is moved up or down at random, and in the other it is moved the opposite way. Then

    the difference in revenue = the sum over knobs of slope * direction + noise,

which least squares solves for the slopes. Each knob then moves uphill, by

    move = rate * slope / sqrt(slope ** 2 + (doubt * its standard error) ** 2)

of its steps. So a slope that may be noise moves it little. The rate falls with each iteration,
and so do the pairs' moves, since wide ones would find the top of a blurred hill.

A last run plays the knobs as they end against those at the start, which may have been the best.
"""

from functools import partial

import numpy as np

from baselines.common import in_threads, part
from baselines.policies.core import episodes_within, mirrored_leads
from baselines.policies.ours.lookahead.rules import Rule
from rental_env.engine import Simulator, state_entries
from rental_env.support import Bools, Floats, derive_seed

TUNING_STEPS = 6_000_000  # simulated in all, at the usual effort
_FEWEST_PAIRS = 200  # in an iteration, below which its slopes are mostly noise
_MOST_PAIRS = 8192
_FEWEST_ITERATIONS = 2
_MOST_ITERATIONS = 6
_FIRST_RATE = 1.0
_LAST_RATE = 0.25
_PROBE = 0.75  # times the rate: the steps by which a pair's knobs are moved
_DOUBT = 2.0  # standard errors
_BATCH_PAIRS = 512  # in one simulator
_BATCH_ENTRIES = 10**7  # of its state


def tune(rule: Rule, budget: float) -> Rule:
    """The rule with better knobs. It is the same rule if none are found, or steps are too few."""
    affordable = episodes_within(rule.instance, budget) // 2
    iterations = min(affordable // _FEWEST_PAIRS - 1, _MOST_ITERATIONS)
    if iterations < _FEWEST_ITERATIONS:
        return rule
    runs = iterations + 1
    pairs = min(affordable // runs, _MOST_PAIRS)
    moved = np.zeros(len(rule.live_knobs))
    for iteration, rate in enumerate(np.linspace(_FIRST_RATE, _LAST_RATE, iterations)):
        seed = derive_seed("tuning", iteration)
        directions = np.random.default_rng(seed).choice([-1.0, 1.0], (pairs, len(moved)))
        with part(1 / runs):
            differences = _differences(rule, moved, _PROBE * rate * directions, seed)
        moved += rate * _uphill(directions, differences)
    with part(1 / runs):
        halfway = moved / 2  # from which a pair moves to the end and to the start
        gains = _differences(rule, halfway, np.tile(halfway, (pairs, 1)), derive_seed("check"))
    return rule.turned(moved) if gains.sum() > 0 else rule


def _uphill(directions: Floats, differences: Floats) -> Floats:
    """For each knob, from -1 to 1: the sign of its slope, shrunk as far as that may be noise."""
    if not differences.any():
        return np.zeros(directions.shape[1])
    slopes = np.linalg.lstsq(directions, differences)[0]
    error = np.std(differences - directions @ slopes) / np.sqrt(len(differences))
    return slopes / np.hypot(slopes, _DOUBT * error)


def _differences(rule: Rule, middle: Floats, probes: Floats, seed: int) -> Floats:
    """For each probe, the revenue at knobs moved by middle + probe, less that at middle - probe."""
    size = min(_BATCH_PAIRS, 1 + _BATCH_ENTRIES // (2 * state_entries(rule.instance)))
    jobs = [
        partial(_play_pairs, rule, middle, probes[first : first + size], seed + first)
        for first in range(0, len(probes), size)
    ]
    return np.concatenate(in_threads(jobs))


def _play_pairs(rule: Rule, middle: Floats, probes: Floats, seed: int) -> Floats:
    moves = middle + np.concatenate([probes, -probes])
    probe = rule.turned(moves.T[..., None])
    simulator = Simulator(rule.instance, len(moves), probe.observation)

    def decide() -> tuple[Floats, Bools]:
        view = simulator.view(probe.observation)
        net_fees = probe.net_fees(view)
        return net_fees, probe.best_offers(view, net_fees)

    return mirrored_leads(simulator, seed, decide)
