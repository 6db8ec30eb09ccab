"""What one-way trips add to the LP.

A rental holds its unit while it lasts, as any does. Once it is over, it has also moved the unit. So
with over[t] for the expected trips that have ended by period t, and `flows` for what one moves,

    the units that a resource lacks = those of its rentals that are out - flows' over[t].

The cost of a rental is the adjoint: what it pays while it lasts, less the prices of `flows` after.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from baselines.bounds.lp.convolution import Convolution, Taps
from rental_env.problem import Routes
from rental_env.support import Bools, Floats, frozen


class Relocation:
    """For the `pairs` of a type and a product whose trips may end elsewhere."""

    def __init__(
        self, routes: Routes, possible: Bools, curves: Sequence[Floats], taps: Taps, horizon: int
    ) -> None:
        self.pairs = z, i = np.nonzero(routes.moves & possible)
        self.flows = sparse.csr_array(routes.flows(z, i))
        side_by_side = taps._replace(curve=frozen(taps.curve[z, i][None], np.int64))
        self._convolution = Convolution(curves, side_by_side, horizon)
        self._shape = (len(z), horizon)

    def gained(self, sales: Floats) -> Floats:
        """(horizon, resources): the units that ended trips have brought, less those they took."""
        begun = sales[self.pairs[0], :, self.pairs[1]]
        out = np.zeros(self._shape)
        self._convolution.forwards(np.ascontiguousarray(begun.T)[None], out)
        return ((self.flows.T @ begun).cumsum(axis=1) - self.flows.T @ out).T

    def credit(self, prices: Floats, costs: Floats) -> None:
        """Take from `costs` what the moved unit is worth."""
        rates = self.flows @ prices.T
        while_out = np.zeros((1, *self._shape[::-1]))
        self._convolution.backwards(rates.T, while_out)
        for_ever = self.flows @ prices[::-1].cumsum(axis=0)[::-1].T
        costs[self.pairs[0], :, self.pairs[1]] -= for_ever - while_out[0].T
