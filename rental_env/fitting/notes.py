"""What a fit has to tell its user, gathered by every step along the way."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Notes:
    rows: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)
