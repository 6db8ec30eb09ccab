"""What is hidden in the episodes of some seeds, for bounds and yardsticks."""

from collections.abc import Iterator, Sequence

import numpy as np

from rental_env.engine.draws import next_keys, seed_word
from rental_env.engine.simulator import Simulator, busy_periods
from rental_env.engine.state import state_entries
from rental_env.engine.truth import draw_factors
from rental_env.problem import Factors, Instance, realised
from rental_env.support import Array, Bools, Ints

_ROWS_AT_ONCE = 10**7  # in all the episodes that are watched together


def episode_rows(replay: Instance, seeds: Sequence[int]) -> Iterator[Array]:
    """The `ROW` records that come in each of these episodes, with the periods in which they do."""
    assert replay.rows is not None
    most = 1 + _ROWS_AT_ONCE // (state_entries(replay) + int(busy_periods(replay)))
    for first in range(0, len(seeds), most):
        simulator = Simulator(replay, len(own := seeds[first : first + most]))
        simulator.reset(own)
        for numbers, periods in zip(*_watch_rows(simulator), strict=True):
            rows = replay.rows[numbers[numbers >= 0]]
            rows["period"] = periods[numbers >= 0]
            yield rows


def _watch_rows(simulator: Simulator) -> tuple[Ints, Ints]:
    """(copies, steps): the row that waits, or -1, and the period."""
    state, nothing = simulator.state, np.zeros(simulator.action_shape, bool)
    seen = []

    def note() -> Bools:
        assert state.replay
        seen.append((state.replay.row.copy(), state.period.copy()))
        return nothing

    for _ in simulator.run(note, skip=True):
        pass
    numbers, periods = np.transpose(seen, (1, 2, 0))
    return numbers, periods


def episode_factors(instance: Instance, seeds: Sequence[int]) -> Factors:
    """The hidden factors of the episodes of these seeds."""
    keys = np.zeros(len(seeds), np.uint64)
    words = np.array(list(map(seed_word, seeds)), np.uint64)
    next_keys(keys, words, np.ones(len(seeds), bool))
    return draw_factors([instance], np.zeros(len(seeds), np.int32), keys)


def true_instance(instance: Instance, seed: int) -> Instance:
    """The instance that the episode of this seed really runs on."""
    if instance.forecast_error is None:
        return instance
    return realised(instance, episode_factors(instance, [seed]).take(0))
