"""`advise`: whether its intervals hold the true gain, and how long it takes."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import baselines
from baselines.common import no_more_threads
from benchmarks.businesses import ALIKE_SHOP, INN, VAN_SHOP, Business, true_gain
from benchmarks.lp import dense_simplex
from benchmarks.measure import CASES, Figure, process
from rental_env import load_instance

_BUSINESSES: dict[str, tuple[Business, int]] = {  # each with its number of logs
    "van shop": (VAN_SHOP, 29),
    "shop of like types": (ALIKE_SHOP, 15),
    "inn": (INN, 15),
}
_SEED = 1  # The method was tuned on the other logs.
_LONG = 120  # days
_ROWS = 1000


def _judged(name: str, days: int, seed: int) -> dict[str, Any]:
    business = _BUSINESSES[name][0]
    log = business.log(days, np.random.default_rng([seed, days]))
    with no_more_threads():
        decision = baselines.advise(log, **business.flags)
    if decision.overbook:
        raise RuntimeError(f"the rule overbooks, which the {name} cannot do")
    truth = true_gain(business, decision.rule, days)
    return {"business": name, "days": days, "truth": truth} | decision.to_dict()


def study(seed: int) -> pd.DataFrame:
    from loky import ProcessPoolExecutor

    cases = [
        (name, days)
        for name, (_, logs) in _BUSINESSES.items()
        for days in np.linspace(60, 200, logs).round().astype(int).tolist()
    ]
    with ProcessPoolExecutor() as pool:
        return pd.DataFrame(pool.map(partial(_judged, seed=seed), *zip(*cases, strict=True)))


def figures(logs: pd.DataFrame) -> Iterator[Figure]:
    """Where no rule is found, an interval of 0 holds by itself. So it is not counted."""
    logs["has a rule"] = logs["low"] < logs["high"]
    logs["holds"] = logs["truth"].between(logs["low"], logs["high"])
    logs["width"] = 100 * (logs["high"] - logs["low"])
    logs["follow"] = logs["verdict"] == "follow"
    for name, own in logs.groupby("business", sort=False):
        ruled = own[own["has a rule"]]
        yield Figure(f"{name}: of {len(own)} logs, those with a rule", len(ruled))
        yield Figure(f"{name}: their intervals that hold", ruled["holds"].sum())
        yield Figure(f"{name}: their mean width", ruled["width"].mean(), " points")
        yield Figure(f"{name}: their mean gain as told", 100 * ruled["gain"].mean(), "%")
        yield Figure(f"{name}: their mean true gain", 100 * ruled["truth"].mean(), "%")
        for verdict in "follow", "try", "stay":
            yield Figure(f"{name}: {verdict}", (own["verdict"] == verdict).sum())
    holds = logs["holds"][logs["has a rule"]]
    yield Figure(f"the share of {len(holds)} intervals that hold", holds.mean(), at_least=0.85)
    wrong = logs["follow"] & (logs["truth"] < 0)
    yield Figure("the share with follow for a rule that loses", wrong.mean(), at_most=1 / 40)
    vans = logs[(logs["business"] == "van shop") & (logs["days"] >= _LONG)]
    what = f"{len(vans)} van logs of {_LONG} days or more"
    yield Figure(f"{what}: the share with follow", vans["follow"].mean(), at_least=0.8)
    yield Figure(f"{what}: the mean width", vans["width"].mean(), " points", at_most=16)


def _times() -> Iterator[Figure]:
    dense = dense_simplex(load_instance(CASES / "rental-k3.json"))[1]
    for name, (business, _) in _BUSINESSES.items():
        rng = np.random.default_rng(_SEED)
        days = round(_ROWS / len(business.log(_LONG, rng)) * _LONG)
        log = business.log(days, rng)
        options = {key.replace("_", "-"): value for key, value in business.flags.items()}
        flags = [f"--{key}" if x is True else f"--{key}={x}" for key, x in options.items()]
        with tempfile.TemporaryDirectory() as folder:
            log.to_csv(file := Path(folder) / "log.csv", index=False)
            command = "-m", "baselines.cli", "advise", file, *flags
            taken = min(process(*command)[0] for _ in range(2))  # the first may compile
        what = f"advise on {len(log):,} rows of the {name}, against dense"
        yield Figure(what, taken / dense, "x", at_most=4)


def run() -> Iterator[Figure]:
    yield from _times()
    yield from figures(study(_SEED))
