"""Lets long work say how far it is, to whoever listens, without being handed a callback.

The work at hand owns a span of the whole. `part` gives the next share of that span to a step, and
`report` says how much of the span is done.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Update = Callable[[float, str], None]  # the share done, and what is happening
_Item = TypeVar("_Item")
_REPORTS = 200  # at most, in one loop


@dataclass
class _Span:
    update: Update
    label: str
    start: float
    width: float
    given: float = 0.0  # to parts, as a share of the width

    def report(self, done: float) -> None:
        self.update(self.start + self.width * min(max(done, self.given), 1), self.label)


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextlib.contextmanager
def _within(span: _Span | None) -> Iterator[None]:
    token = _span.set(span)
    try:
        yield
    finally:
        _span.reset(token)


def listening(update: Update) -> contextlib.AbstractContextManager[None]:
    """Within the block, `update` hears of all progress. The share never falls."""
    furthest = 0.0

    def forwards(done: float, label: str) -> None:
        nonlocal furthest
        update(furthest := max(furthest, done), label)

    return _within(_Span(forwards, "", 0.0, 1.0))


def part(share: float, label: str = "") -> contextlib.AbstractContextManager[None]:
    if (span := _span.get()) is None:
        return _within(None)
    share = min(share, 1 - span.given)
    inner = _Span(
        span.update, label or span.label, span.start + span.width * span.given, span.width * share
    )
    span.given += share
    inner.report(0)
    return _within(inner)


def reporter() -> Callable[[float], None]:
    """A function of the share done, for the present span. Other threads may call it."""
    return span.report if (span := _span.get()) else lambda done: None


def tracked(items: Iterable[_Item], count: int) -> Iterator[_Item]:
    """The items of a loop that is the whole of the present span."""
    report, every = reporter(), count // _REPORTS + 1
    for number, item in enumerate(items):
        if number % every == 0:
            report(number / count)
        yield item
