"""Whether a product can be had: all that it uses is on hand.

Sales, the trimming of offers, masks and policies all ask here.
"""

import numpy as np

from rental_env.problem import AMOUNT, RESOURCE, Instance
from rental_env.support import (
    Array,
    Bools,
    Ints,
    compiled,
    compiled_inline,
    for_kernel,
    index,
    when_it_pays,
)


@compiled_inline
def add_uses(uses: Ints, shared: bool, counts: Array, i: int, times: float, at: int = 0) -> None:
    """Add what so many rentals of product `i` use to a count for each resource, from `at` on."""
    if not shared:
        counts[index(at + i)] += times
        return
    for k in range(uses.shape[1]):
        counts[index(at + uses[i, k, RESOURCE])] += times * uses[i, k, AMOUNT]


@compiled_inline
def is_available(uses: Ints, shared: bool, stock: Ints, i: int) -> bool:
    if not shared:
        return stock[i] > 0
    enough = True
    for k in range(uses.shape[1]):
        enough &= stock[index(uses[i, k, RESOURCE])] >= uses[i, k, AMOUNT]
    return enough


@compiled_inline
def has_room(uses: Ints, capacity: Ints, taken: Ints, i: int) -> bool:
    """`is_available`, from the units that are taken."""
    enough = True
    for k in range(uses.shape[1]):
        r = index(uses[i, k, RESOURCE])
        enough &= taken[r] + uses[i, k, AMOUNT] <= capacity[r]
    return enough


@compiled_inline
def mark_available(uses: Ints, shared: bool, stock: Ints, marks: Bools) -> None:
    """`is_available` for every copy and product, in loops that do many flags at once."""
    units, flags = stock.flat, marks.flat
    for k in range(marks.size):
        flags[k] = shared or units[k] > 0
    for i in range(len(uses) if shared else 0):
        for k in range(uses.shape[1]):
            r, amount = index(uses[i, k, RESOURCE]), uses[i, k, AMOUNT]
            for b in range(len(marks) if amount else 0):
                marks[b, i] &= stock[b, r] >= amount


@when_it_pays
@compiled
def _mark(uses: Ints, shared: bool, stock: Ints, marks: Bools) -> None:
    mark_available(uses, shared, stock, marks)


def available(instance: Instance, stock: Ints) -> Bools:
    """(batch, products), from stock of shape (batch, resources)."""
    usage, stock = instance.usage, for_kernel(stock, np.int64)
    if stock.shape[1:] != instance.capacity.shape:
        raise ValueError(f"stock must have a row of all resources (got shape {stock.shape})")
    marks = np.empty((len(stock), len(usage.uses)), bool)
    _mark(usage.uses, not usage.one_to_one, stock, marks)
    return marks
