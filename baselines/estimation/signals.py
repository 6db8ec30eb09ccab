"""What the history observation says of an episode's own demand, lengths and tastes."""

from typing import NamedTuple

from baselines.estimation.market import Market
from rental_env.support import Floats

_EVIDENCE = 10.0  # the history writes an expectation e as e / (e + 10)
_PRIOR = 4.0  # arrivals or returns that the forecast counts for


class Signals(NamedTuple):
    """For a batch. Each is a count against the forecast's, so 1 means that the forecast holds."""

    arrivals: Floats  # (rows, types)
    returns: Floats  # (rows, types)
    sales: Floats  # (rows, types, products)
    expected_sales: Floats

    @staticmethod
    def of(history: Floats, market: Market) -> "Signals":
        """docs/reference/dynamics.md lays the history out."""
        entries = history.reshape(len(history), len(market.fees), -1, 3)
        odds = entries / (1 - entries)
        expected = _EVIDENCE * odds[..., 2]
        counts = odds[..., 1] * (expected + 1) - 1
        returns = (counts[..., 0] + _PRIOR) / (expected[..., 0] + _PRIOR)
        return Signals(odds[..., 0, 0], returns, counts[..., 1:], expected[..., 1:])
