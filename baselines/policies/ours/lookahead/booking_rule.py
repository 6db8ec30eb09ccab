"""The rule of `lookahead` with advance booking: read the table at the stock due at check-in.

    out    = known rentals and bookings at check-in + pending * bookings expected to come first
    cost   = table[type, check-in](out + ahead * the known rise in use during the stay)
    net    = P(a unit is free, less margin) * (fee - scale * cost)

A booking that finds no unit earns nothing and displaces nothing, hence the product.
"""

import numpy as np

from baselines.bounds import shared_lp
from baselines.policies.cited import decomposed
from baselines.policies.core import Projection
from baselines.policies.ours.lookahead.rules import Knob, Rule
from rental_env.engine import View, ring_size
from rental_env.problem import Instance
from rental_env.support import Floats

_LAGS = 6  # points in the stay at which a rise is looked for, spaced geometrically


class BookingRule(Rule):
    observation = "ledger"
    KNOBS = {  # noqa: RUF012
        "scale": Knob(1.0, 0.15),
        "pending": Knob(0.7, 0.3),
        "ahead": Knob(0.7, 0.4),
        "margin": Knob(0.0, 0.4),  # in units
    }

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        lp = shared_lp(instance)
        self._values = decomposed(instance)
        self._projection = Projection(instance)
        comes = np.flatnonzero(lp.plan.fluid.active.any(axis=1))
        longest = max((len(instance.leads[z].pmf) for z in comes), default=1)
        ring = max(ring_size(instance), longest)
        lags = np.geomspace(1, longest, _LAGS).round()
        self._lags = np.unique(np.append(0, lags)).astype(np.int64)
        curves = np.array([duration.survival(ring + 1) for duration in instance.durations])
        survival = curves[instance.duration_index]
        # (types, resources, lags): the chance of still holding it, by the longest product.
        users = instance.usage.matrix.T > 0
        self._survival = survival[:, :, self._lags]
        self._staying = np.stack(
            [self._survival[:, i].max(axis=1, initial=0) for i in users], axis=1
        )
        # By lead: the units out at check-in to guests who will book later but arrive sooner.
        rates = lp.outline.sales.sum(axis=1) / instance.horizon
        pending = np.zeros((ring, len(instance.products)))
        for z, i in np.argwhere(rates > 0):
            sooner = 1 - instance.leads[z].survival(ring)  # P(lead < k)
            pending[:, i] += rates[z, i] * np.convolve(sooner, survival[z, i])[:ring]
        self._pending = instance.usage.load(pending)

    def net_fees(self, view: View) -> Floats:
        known, rise = self._known_use(view)
        out = known + self.knobs["pending"] * self._pending[view.lead]
        costs = self._values.cost(view, out + self.knobs["ahead"] * rise)
        return self._chance_of_a_unit(view, out) * (self.fees(view) - self.knobs["scale"] * costs)

    def _known_use(self, view: View) -> tuple[Floats, Floats]:
        """The units out at check-in, and the most that they rise while this guest would stay."""
        assert view.desk is not None
        out = self._projection.units_out(view, self._lags)
        at_desk = view.desk[:, None] >= 0
        own = self.instance.usage.matrix[view.desk] * at_desk  # the guest's own booking
        out -= own[..., None] * self._survival[view.customer, view.desk][:, None]
        staying = self._staying[view.customer]
        first = np.where(at_desk, self.instance.capacity - view.stock, out[..., 0])
        return first, ((out - first[..., None]) * staying).max(axis=2).clip(0)

    def _chance_of_a_unit(self, view: View, out: Floats) -> Floats:
        """A ramp in the units expected free: one unit wide with no lead, and else two."""
        assert view.lead is not None
        doubt = np.minimum(view.lead[:, None], 1)
        free = self.instance.capacity - out - self.knobs["margin"] * doubt
        spare = self.instance.usage.spare(free)
        return ((spare + 1 + doubt / 2) / (1 + doubt)).clip(0, 1)
