"""Fitting a made-up log of a quarter of a million rows, and of a million."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, process

_COLUMNS = ("start", "end", "product", "type", "fee")


def _write_log(path: Path, rows: int, spelling: str) -> None:
    rng = np.random.default_rng(0)
    days, hours = rng.integers(rows // 2000, size=rows), rng.triangular(5, 14, 24, rows)
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(
        np.sort(days * 86_400 + hours * 3600).round(), "s"
    )
    end = start + pd.to_timedelta(rng.lognormal(7.5, 1, rows).round(), "s")
    product = np.array([f"model {k}" for k in range(20)])[rng.integers(20, size=rows)]
    kind = rng.choice(["member", "visitor", "business"], rows)
    columns = (
        start.strftime(spelling),
        end.strftime(spelling),
        product,
        kind,
        rng.uniform(2, 40, rows).round(2),
    )
    pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))).to_csv(path, index=False)


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        log, flags = Path(folder) / "log.csv", [f"--{name}={name}" for name in _COLUMNS]

        def fit(rows: int, spelling: str = "%Y-%m-%d %H:%M:%S") -> tuple[float, float, str]:
            _write_log(log, rows, spelling)
            return process("-m", "baselines.cli", "fit", log, *flags, f"--out={folder}/fitted.json")

        fit(4000)
        (quarter, _, _), (taken, memory, _) = fit(250_000), fit(1_000_000)
        yield Figure("a million rows", taken, " s", at_most=30)
        yield Figure("a million rows, memory", memory, " GB", at_most=2)
        yield Figure("time against a quarter of the rows", taken / quarter, "x", at_most=5)
        for spelling in "%m/%d/%Y %I:%M %p", "%b %d, %Y %I:%M:%S %p":
            date = pd.Timestamp("2024-03-14 18:30:05").strftime(spelling)
            ratio = fit(1_000_000, spelling)[0] / taken
            yield Figure(f"time with dates such as {date}, against ISO", ratio, "x", at_most=1.5)
