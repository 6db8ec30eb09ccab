"""A table of displacement costs for each episode of a batch, looked up all at once."""

import math
from typing import Any

import numpy as np

from baselines.bounds import FluidModel, Outline, usual_stride
from baselines.policies.core import Layout, StockValues, look_up
from rental_env.engine import View
from rental_env.problem import AMOUNT, RESOURCE, Instance
from rental_env.support import Floats, for_kernel


class EpisodeCosts:
    """The tables are all kept on the forecast's clock, whichever they were solved on."""

    def __init__(self, forecast: Instance) -> None:
        fluid = FluidModel(forecast, usual_stride(forecast, rough=True))
        self._instance = forecast
        self._stride = fluid.stride
        self._layout = Layout.of(fluid)
        # In a truth, each type's rentals have lengths of their own, and so classes of their own.
        uses = fluid.usage.uses
        z, i, k = np.nonzero(fluid.possible[..., None] & (uses[..., AMOUNT] > 0))
        classes = np.unique([uses[i, k, RESOURCE], z, self._layout.of_use[z, i, k]], axis=1)
        most = int(np.bincount(classes[0]).max(initial=1))
        self._shape = fluid.shape[1], most, int(self._layout.first[-1])
        self.bytes_an_episode = 4 * (math.prod(self._shape) + math.prod(fluid.shape))

    def start(self, episodes: int) -> None:
        self._costs = np.zeros((episodes, *self._shape), np.float32)
        self._of_use = np.zeros((episodes, *self._layout.of_use.shape), np.int64)
        self._units = np.ones((episodes, 1))
        self._usual = np.zeros((episodes, self._shape[0], *self._instance.fees.shape), np.float32)

    def keep(self, episodes: Any, values: StockValues, outline: Outline | None = None) -> None:
        periods = np.arange(self._shape[0]) * self._stride
        table = values.costs[periods // values.fluid.stride]
        # A resource may have fewer states, if the truth has no takers for it.
        own = values.layout.first
        first = self._layout.first
        resource = np.repeat(np.arange(len(first) - 1), np.diff(first))
        states = np.minimum(
            np.arange(first[-1]) - first[resource] + own[resource], own[resource + 1] - 1
        )
        self._costs[episodes, :, : table.shape[1]] = table[..., states]
        self._of_use[episodes] = values.layout.of_use
        self._units[episodes] = values.fluid.unit
        if outline is not None:
            costs = outline.costs[:, periods // outline.fluid.stride] / values.fluid.unit
            self._usual[episodes] = costs.swapaxes(0, 1)

    def usual(self, view: View) -> Floats:
        """(episodes, products): the costs in the LP, if that was kept too."""
        blocks = np.minimum(view.period // self._stride, self._shape[0] - 1)
        return self._usual[np.arange(len(blocks)), blocks, view.customer] * self._units

    def cost(self, view: View) -> Floats:
        """(episodes, products), as `StockValues.cost` has it."""
        episodes, m, n, _ = self._of_use.shape
        blocks = self._shape[0]
        each = np.arange(episodes)
        costs = np.zeros((episodes, n))
        look_up(
            self._costs.reshape(-1, *self._shape[1:]),
            self._layout.first,
            self._layout.uses,
            self._of_use.reshape(episodes * m, n, -1),
            np.where(view.customer < 0, -1, each * m + view.customer),
            each * blocks + np.minimum(view.period // self._stride, blocks - 1),
            for_kernel(self._instance.capacity - view.stock, np.float64),
            costs,
        )
        return costs * self._units
