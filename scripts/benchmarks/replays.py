"""What a replay costs beside its fitted model, in time and memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, process, time_ratio
from benchmarks.speed import vector
from rental_env.arguments import ID_OF_KIND
from rental_env.fitting import fit

_COLUMNS = {name: name for name in ("start", "end", "product", "type", "fee")}
_KINDS: dict[str, dict[str, Any]] = {
    "rentals": {},
    "reservations": {"reservations": True, "booked": "booked", "cancelled": "cancelled"},
    "trips": {"destination": "destination"},
}
_ROWS_A_DAY = 150


def _log(rows: int) -> pd.DataFrame:
    """Made up, with the columns of every kind."""
    rng = np.random.default_rng(0)

    def days(numbers: Any) -> Any:
        return pd.to_timedelta(numbers, "D")

    start = pd.Timestamp("2024-01-01") + days(np.sort(rng.integers(rows // _ROWS_A_DAY, size=rows)))
    nights = rng.geometric(0.35, rows).clip(max=14)
    columns = {
        "start": start,
        "end": start + days(nights),
        "booked": start - days(rng.geometric(0.02, rows) - 1),
        "product": rng.choice(list("ABCDEF"), rows),
        "destination": rng.choice(list("ABCDEF"), rows),
        "type": rng.choice(["direct", "agent", "group"], rows),
        "fee": (nights * rng.lognormal(4.5, 0.3, rows)).round(2),
        "cancelled": rng.random(rows) < 0.3,
    }
    return pd.DataFrame(columns)


def _steps() -> Iterator[Figure]:
    log = _log(4200)
    for kind, options in _KINDS.items():
        fitted = fit(log, **_COLUMNS, **options).instance
        replay = fit(log, **_COLUMNS, **options, replay=True, share=0.9).instance
        for copies in 1, 1024:
            runs = [
                vector(ID_OF_KIND.of(x), copies, x.horizon // 2, instance=x)
                for x in (replay, fitted)
            ]
            ratio = time_ratio(*runs, pairs=6) * fitted.horizon / replay.horizon
            what = f"a step of {copies} replays of {kind}, against the fitted model's"
            yield Figure(what, ratio, "x", at_most=1.5)


def _memory() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        log, replay = Path(folder) / "log.csv", Path(folder) / "replay.json"
        _log(120_000).to_csv(log, index=False)
        for kind, options in _KINDS.items():
            given = (_COLUMNS | options).items()
            flags = [f"--{key}" if x is True else f"--{key}={x}" for key, x in given]
            commands = {
                "fit": [log, *flags, "--replay", "--capacity=40", f"--out={replay}"],
                "compare": [replay, "--policy=greedy"],
            }
            for name, arguments in commands.items():
                taken, memory, _ = process("-m", "baselines.cli", name, *arguments)
                yield Figure(f"{name} of 120,000 {kind}, memory", memory, " GB", at_most=2)
                yield Figure(f"{name} of 120,000 {kind}, time", taken, " s")


def run() -> Iterator[Figure]:
    yield from _steps()
    yield from _memory()
