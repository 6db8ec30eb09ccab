"""Whole episodes of random offers, and what came of them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.estimation.clock import Clock
from rental_env.support import Bools, Floats, Ints

STILL_OUT = -1
# Parts of an observation that are large, or that hold the instance's true numbers.
_NOT_KEPT = "customer", "fees", "chances", "durations", "calendar", "expected", "history"
_SHYEST = 0.3  # copies differ in how much they offer, so that some have stock late in the episode
_LEAST_RATE = 0.1
_RECKLESS = 8  # on a calendar, one copy in so many offers everything, to see what a walk costs


@dataclass(frozen=True)
class Experience:
    """Each array has a row for each step, and a column for each episode.

    A step is a period, except in a replay. There it is a request, and episodes end in empty rows.
    """

    horizon: int
    layout: dict[str, slice]
    parts: dict[str, Floats]  # of the observations, with one more row for the last
    last: Floats  # (episodes, entries): the last observation, whole
    customer: Ints  # the type, or -1
    asked: Bools  # the products that we offered, of those that could be
    shown: Bools  # what was left of them after trimming
    choice: Ints  # the product, or -1
    sold: Bools
    reward: Floats
    cancelled: Ints
    walked: Ints
    back_at: Ints | None  # from a ledger: the period in which that sale came back, or STILL_OUT

    @property
    def period(self) -> Ints:
        return np.rint(self.parts["time"][:-1, :, 0].astype(float) * self.horizon).astype(int)

    @property
    def episodes(self) -> int:
        return self.customer.shape[1]

    @property
    def types(self) -> int:
        return self.layout["customer"].stop - self.layout["customer"].start

    @property
    def products(self) -> int:
        return self.shown.shape[2]

    @property
    def has_calendar(self) -> bool:
        return "check_in" in self.layout


def customers(observations: Floats, layout: dict[str, slice]) -> Ints:
    """The type in each row, or -1."""
    flags = observations[:, layout["customer"]]
    return np.where(flags.any(axis=1), flags.argmax(axis=1), -1)


def explore(
    make_env: Any, clock: Clock, episodes: int, observation: str, rng: np.random.Generator
) -> Experience:
    envs = make_env(episodes, observation=observation, with_offer=True, skip_idle=clock.is_replay)
    layout = envs.unwrapped.layout
    if "desk" in layout:
        raise ValueError("this learner takes each rental to start at once, or on a calendar")
    if clock.is_replay and "check_in" not in layout:
        raise ValueError("this learner takes a replay only if it has a calendar")
    now, info = envs.reset()
    products = info["offer"].shape[1]
    boldness = np.linspace(1, _SHYEST, episodes)
    returns = _Returns(now) if observation == "ledger" else None
    log: dict[str, list[Any]] = defaultdict(list)
    parts: dict[str, list[Floats]] = {name: [] for name in layout if name not in _NOT_KEPT}
    running = np.ones(episodes, bool)  # a copy that has ended goes on to an episode that we ignore
    last = np.zeros((episodes, max(part.stop for part in layout.values())), np.float32)
    most = make_env.steps_left // episodes
    while True:
        flat = now["compact"] if returns else now
        for name, rows in parts.items():
            rows.append(flat[:, layout[name]].copy())
        if not running.any() or len(log["sold"]) == most:
            break
        if returns:
            returns.note(now)
        customer = np.where(running, customers(flat, layout), -1)
        rate = boldness * rng.uniform(_LEAST_RATE, 1, episodes)
        if "check_in" in layout and episodes > 1:
            rate[::_RECKLESS] = 1
        rate[customer < 0] = 0
        allowed = envs.unwrapped.action_masks()[:, 1::2]
        asked = allowed[:, :products] & (rng.random((episodes, products)) < rate[:, None])
        # Where a choice must also be honoured, the action has a second half that says so.
        now, reward, ended, _, info = envs.step(np.tile(asked, allowed.shape[1] // products))
        last[running] = (now["compact"] if returns else now)[running]
        running &= ~ended
        step = {"customer": customer, "asked": asked, "shown": info["offer"], "reward": reward}
        step["choice"] = info["choice"]
        step["sold"] = (info["choice"] >= 0) & (info["lost"] == 0)
        for key in "cancelled", "walked":
            step[key] = info.get(key, np.zeros(episodes, np.int8))
        for key, values in step.items():
            log[key].append(values)
    return Experience(
        horizon=clock.horizon,
        layout=layout,
        parts={name: np.stack(rows) for name, rows in parts.items()},
        last=last,
        back_at=returns.back_at(len(log["sold"])) if returns else None,
        **{key: np.stack(values) for key, values in log.items()},
    )


class _Returns:
    """Follows the ledger's rentals. A period has at most one sale, so its start names each."""

    def __init__(self, ledger: dict[str, Floats]) -> None:
        self._starts = ledger["rental_start"]
        self._gone: list[tuple[Ints, Floats]] = []  # by period: the episodes, and the starts

    def note(self, ledger: dict[str, Floats]) -> None:
        before = self._starts
        self._starts = ledger["rental_start"]
        episode, place = np.nonzero((before != self._starts) & (before > 0))
        self._gone.append((episode, before[episode, place]))

    def back_at(self, horizon: int) -> Ints:
        def periods(starts: Floats) -> Ints:
            return np.rint(starts.astype(float) * horizon).astype(int) - 1

        # A rental that the ledger never showed was back in the next period.
        back_at = np.tile(np.arange(1, horizon + 1)[:, None], len(self._starts))
        for period, (episode, starts) in enumerate(self._gone):
            back_at[periods(starts), episode] = period
        episode, place = np.nonzero(self._starts)
        back_at[periods(self._starts[episode, place]), episode] = STILL_OUT
        back_at[-1] = STILL_OUT
        return back_at
