"""Counter-based randomness: a draw is a function of a key and a position, with no state."""

import hashlib
from typing import Any

import numpy as np

from rental_env.support.compilation import compiled_inline
from rental_env.support.schema import check_whole


def derive_seed(*parts: object) -> int:
    """A 62-bit seed for the stream that `parts` name. Similar names give unrelated streams."""
    digest = hashlib.blake2b(" ".join(map(str, parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 2


def check_seed(seed: Any) -> int:
    return check_whole("seed", seed, least=0)


@compiled_inline
def draw(key: int | np.uint64, position: int) -> np.uint64:
    """64 random bits: output number `position` of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = np.uint64(key) + np.uint64(np.int64(position) + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled_inline
def uniform(key: int | np.uint64, position: int) -> float:
    """A number in [0, 1)."""
    return np.float64(np.int64(draw(key, position) >> np.uint64(11))) * 2.0**-53
