"""What every benchmark returns."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Bound:
    """A computed bound has a proven relative `gap`. A sampled one has a `stderr` and no gap."""

    value: float
    gap: float | None
    stderr: float | None
