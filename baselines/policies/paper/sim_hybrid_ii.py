"""Sim+Hybrid(ii), from the paper's section on hybrids."""

import numpy as np

from baselines.common import first_best
from baselines.policies.core import Policy
from baselines.policies.paper.sim_infusion import SimInfusion
from baselines.policies.paper.sim_optdis import SimOptDis
from baselines.policies.paper.sim_random import SimRandom
from baselines.policies.paper.simulation import Gamma, SimulationPolicy
from rental_env.engine import Simulator, View, action_width
from rental_env.problem import WALK_IN, Instance
from rental_env.support import Array, Bools, Flag, Floats, Ints, Positive, checked

_COPIES = 2048  # simulated at a time


class SimHybridII(Policy):
    """Every 10 periods, switches to the simulation policy that does best in look-ahead runs.

    `state` holds each episode's current choice. A caller that drops it gets a new look-ahead at
    every step, which is valid but slow.
    """

    shown_in = ()  # it is slow
    observation = "ledger"
    plays = (WALK_IN,)

    @checked
    def __init__(
        self,
        instance: Instance,
        gamma: Gamma = 0.1,
        runs: Positive = 20,
        every: Positive | None = None,
        post_process: Flag = True,
    ) -> None:
        super().__init__(instance)
        random = SimRandom(instance, gamma, post_process)
        self._parts: list[SimulationPolicy] = [SimInfusion(instance, post_process), random]
        if not random.lp.plan.fluid.returns.any():
            self._parts.insert(0, SimOptDis(instance, post_process))
        # The time grows as horizon ** 2 / every, so long episodes keep the paper's 30 decisions.
        every = every or (10 if instance.horizon <= 1000 else instance.horizon // 30)
        self._runs = runs
        self._every = every
        self.details = random.details | {"runs": runs, "every": every}

    def act(self, view: View) -> Bools:
        return self._decide(view, None, None)[0]

    def _decide(
        self, view: View, state: tuple[Array, ...] | None, episode_start: Array | None
    ) -> tuple[Bools, tuple[Array, ...]]:
        size = len(view.period)
        leader = np.full(size, -1) if state is None else np.array(state[0], dtype=np.int64)
        if leader.shape != (size,):
            raise ValueError(f"state is for {leader.size} episodes, and the batch has {size}")
        due = (leader < 0) | (view.period % self._every == 0)
        if episode_start is not None:
            due |= np.asarray(episode_start, dtype=bool)
        if due.any():
            leader[due] = first_best(self._revenue_to_go(view, np.flatnonzero(due)))
        actions = np.zeros((size, action_width(self.instance)), dtype=bool)
        stream = self.rng.integers(2**62)
        for k, part in enumerate(self._parts):
            if (leader == k).any():
                actions[leader == k] = part.fork(stream).act(view.take(leader == k))
        return actions, (leader,)

    def _revenue_to_go(self, view: View, rows: Ints) -> Floats:
        """(parts, rows). All parts meet the same customers and toss the same coins."""
        origins = np.repeat(rows, self._runs)
        totals = np.zeros((len(self._parts), len(origins)))
        for first in range(0, len(origins), _COPIES):
            starts = view.take(origins[first : first + _COPIES])
            simulator = Simulator(self.instance, len(starts.period))
            seed = int(self.rng.integers(2**62))
            for total, part in zip(totals[:, first : first + _COPIES], self._parts, strict=True):
                simulator.restore(starts, range(seed, seed + simulator.copies))
                total += simulator.play(part.fork(seed).act)
        return totals.reshape(len(self._parts), len(rows), self._runs).mean(axis=2)
