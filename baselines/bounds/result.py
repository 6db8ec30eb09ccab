"""What every benchmark returns."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Bound:
    """An upper bound on expected revenue.

    Attributes:
        value: The bound, or its estimate if it was sampled.
        gap: How far below that, relatively, the exact value of this kind may be. None if unknown.
        stderr: Of a sampled bound, and else None.
    """

    value: float
    gap: float | None
    stderr: float | None
