"""How much of each moment's demand a log could show, given what was on hand.

A customer of the type comes at a rate r(t), and with the set A(t) on hand rents product i with the
chance w[i] / (w0 + W(A(t))). So the log shows the share

    seen(t) = W(A(t)) / (w0 + W(A(t)))

of them. Given the weights, the likeliest rate in a bin is its rentals over the integral of seen(t).
Given the rates, the weights make each product's expected rentals equal its own. Taking turns at the
two is the EM method of Vulcano, van Ryzin and Ratliff (2012), with w0 fixed by the no-purchase
rate.

With advance booking nobody sees the stock, so the denominator has all the weights.
"""

import numpy as np

from rental_env.fitting.estimates.capacities import Stock
from rental_env.support import Floats


class Availability:
    """The log's time, cut wherever a product ran out or came back."""

    def __init__(self, stock: Stock, edges: Floats, delay: float, booking: bool) -> None:
        """A product counts as out from `delay` after the rental that took its last unit.

        Time is cut at the `edges` too, which include its two ends.
        """
        since = np.minimum(stock.since + delay, stock.until)
        self.moments, at = np.unique(
            np.concatenate([edges, since, stock.until]), return_inverse=True
        )
        self._product = stock.product
        self._first, self._last = at[len(edges) :].reshape(2, -1)
        self._booking = booking

    def seen(self, weights: Floats, outside: float) -> Floats:
        """For each stretch between two moments."""
        on_hand = self._on_hand(weights)
        return on_hand / self._denominator(weights, outside, on_hand)

    def elapsed(self, seen: Floats, times: Floats) -> Floats:
        """The integral of `seen` up to each time."""
        return np.interp(times, self.moments, np.append(0, np.cumsum(seen * np.diff(self.moments))))

    def chances_to_sell(self, weights: Floats, outside: float, customers: Floats) -> Floats:
        """Each product's expected rentals over its weight, given the customers of each stretch."""
        on_hand = self._on_hand(weights)
        shares = customers * (on_hand > 0) / self._denominator(weights, outside, on_hand)
        total = np.append(0, np.cumsum(shares))
        missed = total[self._last] - total[self._first]
        return total[-1] - np.bincount(self._product, missed, len(weights))

    def _on_hand(self, weights: Floats) -> Floats:
        size = len(self.moments)
        own = weights[self._product]
        out = np.cumsum(np.bincount(self._first, own, size) - np.bincount(self._last, own, size))
        on_hand = weights.sum() - out[:-1]
        return on_hand * (on_hand > 1e-9 * weights.sum())

    def _denominator(self, weights: Floats, outside: float, on_hand: Floats) -> Floats:
        return np.maximum(outside + (weights.sum() if self._booking else on_hand), 1e-300)
