"""Timing, and figures with their targets."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

CASES = Path(__file__).parents[2] / "tests" / "cases"


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)

    def row(self) -> list[str]:
        limits = {">=": self.at_least, "<=": self.at_most}
        target = " ".join(f"{sign} {x:g}{self.unit}" for sign, x in limits.items() if x is not None)
        verdict = "" if not target else "met" if self.met else "MISSED"
        return [self.what, f"{self.value:.4g}{self.unit}", target, verdict]


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def time_ratio(first: Callable[[], object], second: Callable[[], object], pairs: int = 31) -> float:
    """The time of `first` over that of `second`. The median of alternating runs resists noise."""
    first(), second()
    return statistics.median(seconds(first) / seconds(second) for _ in range(pairs))


def process(*arguments: object, **variables: str) -> tuple[float, float, str]:
    """The seconds, peak gigabytes and output of a Python process of its own."""
    began = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
        text=True,
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, usage.ru_maxrss * unit / 1e9, output
