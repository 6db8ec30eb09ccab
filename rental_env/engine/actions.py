"""What a valid action is, and which of its bits make sense."""

import reprlib
from typing import Any

import numpy as np

from rental_env.engine.availability import available
from rental_env.problem import Instance
from rental_env.support import Array, Bools, Ints, compiled, when_it_pays

_READ_AS_THEY_ARE = {np.dtype(kind) for kind in (np.bool_, np.int8, np.int64, np.float32)}


class InvalidAction(ValueError):
    pass


def action_width(instance: Instance) -> int:
    return len(instance.products) * (2 if instance.substitution == "cancel" else 1)


def read_action(action: Any, shape: tuple[int, ...], bits: Bools) -> None:
    """Copy zeros and ones of this shape into the flat array `bits`, or say what is wrong."""
    try:
        values = np.asarray(action)
    except ValueError:  # ragged
        values = np.asarray(None)
    if values.dtype not in _READ_AS_THEY_ARE:
        if values.dtype.kind not in "biuf":
            raise InvalidAction(
                f"action must be an array of 0s and 1s (got {reprlib.repr(action)})"
            )
        values = values.astype(np.float64)
    if values.shape != shape:
        raise InvalidAction(f"action must have shape {shape} (got shape {values.shape})")
    bad = _copy_bits(values.ravel(), bits)
    if bad >= 0:
        index = ", ".join(map(str, np.unravel_index(bad, shape)))
        raise InvalidAction(f"action[{index}] must be 0 or 1 (got {np.ravel(action)[bad]})")


@when_it_pays
@compiled
def _copy_bits(values: Array, bits: Bools) -> int:
    """Returns the first position that holds neither 0 nor 1, or -1."""
    valid = True
    for k in range(len(values)):
        bits[k] = values[k] == 1
        valid &= (values[k] == 1) | (values[k] == 0)
    if not valid:
        for k in range(len(values)):
            if values[k] != 0 and values[k] != 1:
                return k
    return -1


def action_masks(instance: Instance, stock: Ints, desk: Ints | None) -> Bools:
    """(batch, 2 * bits), interleaved: may bit 0 be off, may it be on, may bit 1 be off, ..."""
    masks = np.ones((len(stock), 2 * action_width(instance)), dtype=bool)
    on_hand = available(instance, stock)
    if desk is not None:
        at_desk = desk[:, None] == np.arange(len(instance.products))
        masks[:, 1::2] = (desk[:, None] < 0) | (at_desk & on_hand)
    elif instance.substitution == "dynamic":
        masks[:, 1::2] = on_hand
    return masks
