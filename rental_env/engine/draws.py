"""Every random number of an episode, as a function of its key.

So a draw never depends on what the agent did, nor on which other draws were made.
"""

import numpy as np

from rental_env.support import (
    Array,
    Bools,
    compiled,
    compiled_inline,
    derive_seed,
    draw,
    uniform,
    when_it_pays,
)

# Purposes. Each has one number a period, whether or not it is used. A new purpose takes the next
# value, and changes no other's numbers.
ARRIVAL, CHOICE, DURATION, LEAD, CANCEL, DESTINATION = range(6)
KEPT, TIE, SUBSTITUTE = range(6, 9)  # these have a number for each row of a replay instead
_INTERLEAVED = 4  # these first purposes share the key's own stream, from position 0 up

# Positions below 0 hold the keys of further streams.
_NEXT_EPISODE = -2
OPEN_RENTALS = -3
FACTORS = -4
HELD = -5
_LATER_PURPOSES = -1000  # and down from there, one for each


@compiled_inline
def chance(key: np.uint64, period: int, purpose: int) -> float:
    """A uniform number in [0, 1)."""
    if purpose < _INTERLEAVED:
        return uniform(key, _INTERLEAVED * int(period) + purpose)
    return uniform(draw(key, _LATER_PURPOSES - purpose), int(period))


@when_it_pays
@compiled
def next_keys(keys: Array, seeds: Array, seeded: Bools) -> None:
    """Replace each key by the one that its seed names, or else by its own successor."""
    for b in range(len(keys)):
        keys[b] = draw(seeds[b] if seeded[b] else keys[b], 0 if seeded[b] else _NEXT_EPISODE)


def seed_word(seed: int) -> int:
    """A seed of any size in 64 bits."""
    return seed if seed < 2**64 else derive_seed(seed)
