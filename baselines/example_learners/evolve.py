"""Evolves a rule for the price of a night, for the suite `real`. Copy this file to change it.

    rental-env suite real --learner evolve.py --seeds 3

It is for replays of a hotel with one kind of room, and calls no planner. It accepts a request whose
fee is above the sum of its nights' costs. In multiples of the mean fee so far,

    cost of a night = exp(weights . features) + the chance of a walk * what a walk costs.

A year of bookings is little to learn from, so the rule has only 20 numbers. Evolution strategies
find them: two copies meet the same requests, with the same change added to the weights in one and
taken off in the other. The weights then move towards whichever earned more.
"""

from typing import Any

import numpy as np
from scipy.special import expit

from baselines.estimation import Clock, Dates, Market, Requests, capacity_of, explore

RANDOM_EPISODES = 8  # which show the calendar and the number of rooms
PAIRS = 32  # of copies. The weights move each time that so many have ended an episode.
FEWEST_PAIRS = 4
FEWEST_MOVES = 12  # for which a short run has fewer pairs
NOISE = 0.05  # the spread of a change to a weight
TRAVEL = 2.4  # how far a weight would move in the whole run, at the first rate of learning
FASTEST = 0.1  # in one move
LAST_RATE = 0.15  # as a share of the first
MOMENTUM = 0.7
AVERAGING = 0.9  # the decay of the mean weights, which are the result
DOUBT = 0.4  # the spread of the logarithm of a factor that blurs the forecast in training
FEW_ROOMS = 2.0  # which keep a ratio of rooms finite
LOGISTIC = 1.7  # the slope at which it is closest to the normal distribution
# The weights to start from, in the order of `_features`, and then those of `_walks`.
FIRST_COST = (0.0, 0.25, 0.75, 0.25, *[0.0] * 11)
FIRST_WALK = (0.0, 0.0, 0.0, 0.0, 0.7)


class Rule:
    observation = "forecast"

    def __init__(self, dates: Dates, rooms: int, limit: int, layout: dict[str, slice]) -> None:
        self.dates = dates
        self.rooms = rooms
        self.limit = limit  # of the bookings for one night
        self.layout = layout
        self.weights = np.array([*FIRST_COST, *FIRST_WALK])

    def predict(
        self, observations: np.ndarray, state: Any = None, episode_start: Any = None
    ) -> Any:
        """What the suite calls: an action for each row, and the state to pass in next time."""
        requests = state or Requests(self.dates, self.layout, len(observations))
        requests.note(observations, episode_start)
        weights = np.tile(self.weights, (len(observations), 1))
        return self.decide(observations, requests, weights, np.ones(len(weights))), requests

    def decide(
        self, observations: np.ndarray, requests: Requests, weights: np.ndarray, blur: np.ndarray
    ) -> np.ndarray:
        """Each row has its own weights, and its own factor on the forecast's demand."""
        # A night after the last day of check-in is never fuller than that day's.
        row, night = np.nonzero(requests.stay[:, : self.dates.days])
        seen = {name: observations[:, place] for name, place in self.layout.items()}
        booked = np.rint(seen["calendar"][row, night] * self.limit)
        guests = seen["expected"][row, night] * self.limit
        today = seen["time"][row, 0] * (self.dates.longest_lead + self.dates.days)
        ahead = np.log1p(night + self.dates.longest_lead - today.astype(int)) / 2 - 1.5
        shown = requests.wanted[row, night]
        wanted = blur[row] * self.rooms * shown / (1 - shown)
        asked = requests.asked[row, night], requests.asked.sum(axis=1)[row] / self.dates.days
        price = requests.night_prices[row, night]
        features = self._features(
            night, ahead, booked, guests, wanted, *asked, price, seen["firm"][row, 0]
        )
        of_cost, of_walk = np.split(weights[row].T, [len(FIRST_COST)])
        costs = np.exp((of_cost * features).sum(axis=0))
        costs += self._walks(of_walk, ahead, booked, guests)
        fees = requests.fees * seen["rate"] * requests.stay.sum(axis=1, keepdims=True)
        return fees > np.bincount(row, costs, len(fees))[:, None]

    def _features(self, night: np.ndarray, ahead: np.ndarray, *more: np.ndarray) -> np.ndarray:
        """Each is near 0 on a usual night, and spreads by about 1."""
        booked, guests, wanted, asked, mean_asked, price, firm = more
        full = 2 * (guests / self.rooms - 0.7)
        demand = np.log((1 + asked) / self.rooms) + 0.5
        free = np.maximum(self.rooms - guests, 0)
        at_the_limit = 2 * np.exp((booked + 1 - self.limit) / 4)
        features = (
            np.ones(len(night)),
            ahead,
            full,
            full * ahead,
            ahead**2,
            demand,
            np.log((1 + mean_asked) / (1 + asked)),  # other nights may show what is to come
            4 * (booked - guests) / self.rooms - 0.5,  # the cancellations to expect
            np.log((1 + wanted) / self.rooms) + 1,
            np.log((wanted + FEW_ROOMS) / (free + FEW_ROOMS)),
            4 * np.log(price),
            2 * (firm - 0.7),
            np.exp(-night / 2),  # nobody from before the episode stays on into its first nights
            at_the_limit,
            3 * at_the_limit * (0.7 - firm),  # a request that will cancel keeps out one that won't
        )
        return np.array(features)

    def _walks(
        self, weights: np.ndarray, ahead: np.ndarray, booked: np.ndarray, guests: np.ndarray
    ) -> np.ndarray:
        """The guests who come are about normal, with the variance of a binomial."""
        shift, steepness, by_time, by_spread, size = 2 * weights
        spread = np.sqrt(np.maximum(booked - guests, 0) * guests / np.maximum(booked, 1) + 0.05)
        over = (guests + 0.5 - self.rooms + 2 * shift) / spread
        odds = LOGISTIC * np.exp(steepness) * over + 2 * by_time * ahead + by_spread * spread
        return np.exp(size) * expit(odds) * (booked >= self.rooms)


class Search:
    """Episodes differ in length, so each pair starts its next trial as soon as it ends one."""

    def __init__(self, weights: np.ndarray, pairs: int, rng: np.random.Generator) -> None:
        self.mean = weights.copy()
        self.trials = np.zeros((2 * pairs, len(weights)))  # pair k is the rows k and k + pairs
        self.blur = np.ones(2 * pairs)
        self._weights = weights.copy()
        self._slope = np.zeros(len(weights))
        self._changes = np.zeros((pairs, len(weights)))
        self._results: list[tuple[float, np.ndarray]] = []
        self._moves = 0
        self._left = 1.0  # at the last move
        self._rng = rng
        for pair in range(pairs):
            self._begin(pair)

    def _begin(self, pair: int) -> None:
        rows = [pair, pair + len(self._changes)]
        change = self._changes[pair] = self._rng.normal(size=len(self._weights))
        self.trials[rows] = self._weights + NOISE * np.array([change, -change])
        # The past's forecasts were fitted to these very rows, and next year's will not be.
        self.blur[rows] = np.exp(DOUBT * self._rng.normal())

    def note(self, pair: int, added: float, taken_off: float, left: float) -> None:
        """A pair's two revenues, and the share of the steps that is `left`."""
        lead = (added - taken_off) / (abs(added) + abs(taken_off) + 1e-9)
        self._results.append((lead, self._changes[pair].copy()))
        if len(self._results) == len(self._changes):
            rate = min(TRAVEL * (self._left - left), FASTEST)
            self._move(rate * LAST_RATE ** (1 - left))
            self._left = left
        self._begin(pair)

    def _move(self, rate: float) -> None:
        """The mean of change times lead estimates the gradient. Only its direction is used."""
        leads, changes = map(np.array, zip(*self._results, strict=True))
        self._results.clear()
        self._moves += 1
        slope = np.sign(leads) * np.sqrt(np.abs(leads)) @ changes  # so no one window rules
        self._slope += (1 - MOMENTUM) * (slope / (np.sqrt(np.mean(slope**2)) + 1e-12) - self._slope)
        self._weights += rate * self._slope
        self.mean += max(1 - AVERAGING, 4 / (self._moves + 3)) * (self._weights - self.mean)


def first_rule(make_env: Any, clock: Clock, rng: np.random.Generator) -> Rule:
    episodes = min(RANDOM_EPISODES, make_env.steps_left // clock.most_steps)
    if not episodes:
        raise ValueError(f"evolve needs a whole episode, so more than {clock.most_steps:,} steps")
    log = explore(make_env, clock, episodes, Rule.observation, rng)
    market = Market.of(log, rng)
    if not (clock.is_replay and market.dates and market.uses.shape == (1, 1)):
        raise ValueError("evolve is for replays of a hotel with one kind of room")
    (rooms,), _ = capacity_of(log, market.units, market.dates)
    return Rule(market.dates, rooms, market.units[0], log.layout)


def learn(make_env: Any, seed: int) -> Rule:
    rng = np.random.default_rng(seed)
    clock = Clock.of(make_env)
    rule = first_rule(make_env, clock, rng)
    episodes = make_env.steps_left // clock.steps
    pairs = int(np.clip(episodes // (2 * FEWEST_MOVES), FEWEST_PAIRS, PAIRS))
    steps = make_env.steps_left // (2 * pairs)  # of each copy
    envs = make_env(2 * pairs, observation="forecast", skip_idle=True, autoreset_mode="SameStep")
    # Copies with one seed also meet the same requests in all their later episodes.
    observations = envs.reset(seed=rng.integers(2**31, size=pairs).tolist() * 2)[0]
    requests = Requests(rule.dates, rule.layout, 2 * pairs)
    search = Search(rule.weights, pairs, rng)
    revenues = np.zeros(2 * pairs)
    ended = None
    for step in range(steps):
        requests.note(observations, ended)
        actions = rule.decide(observations, requests, search.trials, search.blur)
        observations, rewards, ended, *_ = envs.step(actions)
        revenues += rewards
        for pair in np.flatnonzero(ended[:pairs]).tolist():
            search.note(pair, revenues[pair], revenues[pair + pairs], left=1 - step / steps)
        revenues[ended] = 0
    rule.weights = search.mean
    return rule
