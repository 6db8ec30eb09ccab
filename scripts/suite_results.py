"""Makes the suite's shipped results. Run it with scripts/update_suite."""

import contextlib
import gzip
import json
import tempfile
from pathlib import Path
from typing import Any

import baselines
from baselines.bounds import episode_bounds, quick_lagrangian
from baselines.cli.common import progress_bar
from baselines.experiments.suite.running import task_cell
from baselines.experiments.suite.shipped import BASELINES, EPISODE_SEED, PATH
from baselines.experiments.sweeps import Outcome, Store, run_cells
from rental_env import Instance, make_scenario
from rental_env.scenarios import TASKS
from rental_env.support import write_bytes

_QUICKER = {"lookahead": "lookahead:effort=0.02,exact=false", "static": "static:effort=0.05"}


def canaries() -> dict[str, dict[str, float]]:
    """Each baseline's revenue on small instances. A change to one shows here within seconds."""
    pricing = make_scenario("pricing", capacity=2, horizon=40)
    instances = {
        "returns": make_scenario("rental", capacity=3, horizon=60),
        "network": make_scenario("network", spokes=2, capacity=3, horizon=30),
        "booking": make_scenario("hotel-upgrades", days=10),
        "uncertain": pricing.replace(forecast_error={"mix": 0.5, "length": 0.3, "taste": 0.5}),
    }
    found: dict[str, dict[str, float]] = {name: {} for name in BASELINES}
    for label, instance in instances.items():
        for name in BASELINES:
            with contextlib.suppress(baselines.NotApplicable):
                found[name][label] = baselines.evaluate(_QUICKER.get(name, name), instance, 16).mean
    # `pricing` is small enough for lookahead's exact path, which the quicker options shut.
    found["lookahead"]["exact"] = baselines.evaluate(exact_lookahead(pricing), pricing, 256).mean
    return found


def exact_lookahead(instance: Instance) -> baselines.Policy:
    policy = baselines.make("lookahead", instance)
    if policy.details != {"costs": "exact"}:
        raise RuntimeError(f"lookahead no longer solves {instance.name} exactly")
    return policy


def _bound(task: str) -> dict[str, Any]:
    instance = TASKS[task].instance
    if instance.forecast_error:
        lps = episode_bounds(instance, TASKS[task].episodes, EPISODE_SEED)
        kind = "mean lp of the true instances"
        return {"bound": lps.value, "bound_kind": kind, "bounds": lps.values.tolist()}
    values = {"lp": baselines.expected_lp(instance, gap=0.001).value}
    if tighter := quick_lagrangian(instance):
        values["lagrangian"] = tighter.value
    with contextlib.suppress(baselines.NotApplicable):
        values["optimal"] = baselines.bound(instance, "optimal").value
    kind = min(values, key=values.__getitem__)
    return {"bound": values[kind], "bound_kind": kind}


def _results(outcomes: dict[str, Outcome]) -> dict[str, Any]:
    if failed := [x.row["message"] for x in outcomes.values() if x.row["status"] == "failed"]:
        raise RuntimeError(failed[0])
    played = {name: x for name, x in outcomes.items() if x.row["status"] == "ok"}
    best = max(
        (name for name in played if "yardstick" not in played[name].row["details"]),
        key=lambda name: played[name].row["mean"],
    )
    return {
        "revenues": {name: [round(x, 2) for x in one.revenues] for name, one in played.items()},
        "details": {name: one.row["details"] for name, one in played.items()},
        "skipped": {name: x.row["message"] for name, x in outcomes.items() if name not in played},
        "operations": {best: played[best].operations},
    }


def main() -> None:
    places = [(task, name) for task in reversed(TASKS) for name in reversed(BASELINES)]
    cells = [task_cell(task, name, 0, TASKS[task].episodes) for task, name in places]
    with tempfile.TemporaryDirectory() as folder, progress_bar() as update:
        outcomes = dict(
            zip(
                places,
                run_cells(cells, Store(Path(folder), False), None, None, update),
                strict=True,
            )
        )
    tasks = {
        task: {"fingerprint": TASKS[task].instance.fingerprint}
        | _bound(task)
        | _results({name: outcomes[task, name] for name in BASELINES})
        for task in TASKS
    }
    text = json.dumps({"tasks": tasks, "canaries": canaries()}, separators=(",", ":"))
    write_bytes(PATH, gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main()
