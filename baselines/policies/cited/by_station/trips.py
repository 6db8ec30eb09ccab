"""What policies for one-way trips share."""

from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Floats


def on_the_way(instance: Instance, view: View) -> Floats:
    """(batch, windows, resources): the units expected to arrive within each window."""
    assert view.returns is not None
    return view.returns * instance.most_on_hand.astype(float)
