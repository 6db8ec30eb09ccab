"""What a fit has to tell its user, gathered by every step along the way."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

_EXAMPLES = 4
_NOUNS = "row|rental|product|type|period|cancellation|booking|trip|id|end|time|request|pair|value"
_SINGULAR = {
    " have": " has",
    " were": " was",
    " are": " is",
    " end as they start": " ends as it starts",
}
_SINGULAR |= {f" {verb}": f" {verb}s" for verb in ("start", "end", "repeat", "list")}


@dataclass
class Notes:
    rows: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    harmless: list[str] = field(default_factory=list)  # the warnings that cannot turn any advice
    causes: list[str] = field(default_factory=list)  # why the fit may differ from the log
    lost_riders: str = ""  # why it may serve fewer trips, if its stations run empty

    def warn(self, text: str, cause: str) -> None:
        """For a fault that would also explain a failed check."""
        self.warnings.append(text)
        self.causes.append(cause)

    def mention(self, text: str) -> None:
        """Warn of what is already mended, or allowed for in the fit's error."""
        self.warnings.append(text)
        self.harmless.append(text)

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)


def lines(index: Sequence[int]) -> str:
    """A few of a warning's rows."""
    shown = ", ".join(map(str, index[:_EXAMPLES]))
    if len(index) > _EXAMPLES:
        shown += ", ..."
    return f"lines {shown}" if len(index) > 1 else f"line {shown}"


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def in_the_singular(text: str) -> str:
    """Messages are written for many rows. This mends those that are about one."""

    def mended(found: re.Match[str]) -> str:
        verb = found[2] or ""
        return f"1 {found[1]}{_SINGULAR.get(verb, verb)}"

    return re.sub(rf"(?<![\d,.])1 ({_NOUNS})s\b({'|'.join(_SINGULAR)})?\b", mended, text)
