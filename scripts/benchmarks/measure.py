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

# Linux starts a child's peak memory at its parent's, so a small process has to be the parent.
_LAUNCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(f"\\n{time.perf_counter() - began} {peak}", file=sys.stderr)
sys.exit(status)
"""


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
        return [
            self.what,
            f"{self.value:.{4 if abs(self.value) < 1e4 else 6}g}{self.unit}",
            target,
            verdict,
        ]


def data_file(name: str) -> Path | None:
    """Outside data is not shipped. Its rows are left out unless RENTAL_ENV_DATA has the file."""
    if (path := Path(os.environ.get("RENTAL_ENV_DATA", ".")) / name).is_file():
        return path
    print(f"Left out, since the folder RENTAL_ENV_DATA has no {name}", file=sys.stderr)
    return None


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
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(
        [sys.executable, "-c", _LAUNCH, *command],
        capture_output=True,
        env=os.environ | variables,
        text=True,
    )
    if result.returncode:
        raise RuntimeError(f"{command} failed:\n{result.stderr}")
    taken, peak = map(float, result.stderr.splitlines()[-1].split())
    unit = 1 if sys.platform == "darwin" else 1024
    return taken, peak * unit / 1e9, result.stdout
