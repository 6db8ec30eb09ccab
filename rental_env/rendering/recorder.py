"""Records episodes for rendering."""

from collections.abc import Iterable, Sequence
from typing import Any

from gymnasium.error import ResetNeeded

from rental_env.engine import CANCELLED, CHOSEN, LOST, Simulator
from rental_env.rendering.history import CalendarNow, History
from rental_env.support import Floats, Ints, unknown


def check_render_mode(mode: str | None, known: Sequence[str]) -> str | None:
    if mode is not None and mode not in known:
        raise ValueError(unknown("render_mode", mode, known))
    return mode


class Recorder:
    def __init__(self, copies: int) -> None:
        self._histories: list[History | None] = [None] * copies
        self._window: Any = None

    def start(self, simulator: Simulator, copies: Iterable[int]) -> None:
        for b in copies:
            instance = simulator.instances[simulator.state.instance[b]]
            history = self._histories[b] = History(instance, [], [], [], [])
            _note(history, simulator, b)

    def record(self, simulator: Simulator, rewards: Floats, counts: Ints) -> None:
        for b, history in enumerate(self._histories):
            if history is None:
                continue
            asked = history.customers[-1] >= 0 and history.desks[-1] < 0
            history.offered = simulator.shown[b].nonzero()[0].tolist() if asked else []
            history.choice, history.lost = counts[[CHOSEN, LOST], b].tolist()
            history.revenues.append(history.revenues[-1] + float(rewards[b]))
            _note(history, simulator, b, counts[CANCELLED:, b].tolist())

    def render(self, b: int, mode: str) -> Any:
        history = self._histories[b]
        if history is None:
            raise ResetNeeded("call reset() before render()")
        if mode == "ansi":
            return history.text()
        from rental_env.rendering import picture  # imports matplotlib

        if mode == "rgb_array":
            return picture.frame(history)
        self._window = picture.show(history, self._window)
        return None

    def close(self) -> None:
        if self._window is not None:
            from rental_env.rendering import picture

            picture.close(self._window)
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None}


def _note(history: History, simulator: Simulator, b: int, settled: Sequence[int] = ()) -> None:
    state = simulator.state
    history.periods.append(int(state.period[b]))
    history.customers.append(int(state.customer[b]))
    history.desks.append(int(simulator.bookings.desk[b]) if simulator.bookings else -1)
    history.stocks.append(state.stock[b].tolist())
    if book := simulator.reservations:
        asked = history.calendar.waiting if history.calendar else range(0)
        first = book.check_in[b]
        waiting = range(first, first + book.nights[b])
        booked = book.booked[b].copy()
        history.calendar = CalendarNow(int(book.day[b]), booked, asked, waiting, *settled)
