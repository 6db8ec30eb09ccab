"""Kernels for who comes in a period."""

from rental_env.engine.draws import ARRIVAL, chance
from rental_env.engine.state import State
from rental_env.engine.tables import RATE, Tables
from rental_env.support import Array, Floats, Ints, compiled_inline, index


@compiled_inline
def draw_all(keys: Array, periods: Ints, purpose: int, draws: Floats) -> None:
    """For every copy at once, which the processor does several at a time."""
    for b in range(len(draws)):
        draws[b] = chance(keys[b], periods[b], purpose)


@compiled_inline
def next_customers(tables: Tables, state: State, moved: Ints, draws: Floats) -> None:
    draw_all(state.key, state.period, ARRIVAL, draws)
    for b in range(len(draws)):
        if moved[b]:
            t, z = state.period[b], tables.types
            if t < tables.horizon:
                row = index(state.instance[b] * tables.horizon + t)
                z = _who_comes(tables.arrival[row], tables.factors, index(b), draws[b])
            state.customer[b] = z if z < tables.types else -1


@compiled_inline
def anybody(summed: Floats, factors: Floats, b: int) -> float:
    """The chance of a customer, before any scaling back to 1. `summed` is a row of `arrival`."""
    if not len(factors):
        return summed[len(summed) - 1]
    total = 0.0
    for z in range(len(summed)):
        total += _true_arrival(summed, factors, b, z)
    return total


@compiled_inline
def _who_comes(summed: Floats, factors: Floats, b: int, u: float) -> int:
    """The type that the uniform number `u` picks, or the number of types for nobody."""
    passed = 0
    if not len(factors):
        for z in range(len(summed)):
            passed += summed[z] <= u
        return passed
    u, reached = u * max(anybody(summed, factors, b), 1.0), 0.0
    for z in range(len(summed)):
        reached += _true_arrival(summed, factors, b, z)
        passed += reached <= u
    return passed


@compiled_inline
def _true_arrival(summed: Floats, factors: Floats, b: int, z: int) -> float:
    return (summed[z] - (summed[z - 1] if z else 0.0)) * factors[b, z, RATE]
