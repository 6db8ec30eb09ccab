"""Users' words and amounts of money, as they are shown."""

import math

_DIGITS = 4  # significant ones, at the least


def printable(text: str) -> str:
    """Text with control characters spelt out, which would steer a terminal or break an SVG."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def money_style(typical: float, decimals: int = 2) -> str:
    """A format for amounts of about this size, with more decimals in a large currency unit."""
    leading = math.floor(math.log10(abs(typical))) if 0 < abs(typical) < math.inf else _DIGITS
    needed = _DIGITS - 1 - leading
    return f".{_DIGITS - 1}e" if needed > 9 else f",.{max(decimals, needed)}f"
