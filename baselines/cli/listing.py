"""`rental-env list`"""

import inspect
import json
from collections.abc import Callable
from typing import Any

import gymnasium

from baselines.cli import common
from baselines.evaluation import print_table
from baselines.policies import POLICIES
from rental_env.scenarios import SCENARIOS


def _describe(maker: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(maker).parameters.values()
    return {
        "options": {p.name: p.default for p in parameters if p.default is not p.empty},
        "summary": (inspect.getdoc(maker) or "").splitlines()[0],
    }


def show_all(as_json: common.JsonOption = False) -> None:
    """List the environments, scenarios and policies."""
    ids = [
        s.id for s in gymnasium.registry.values() if str(s.entry_point).startswith("rental_env.")
    ]
    scenarios = {name: _describe(maker) for name, maker in SCENARIOS.items()}
    policies = {
        name: _describe(maker) | dict[str, Any](plays=maker.plays)
        for name, maker in POLICIES.items()
    }
    if as_json:
        common.print_json({"environments": ids, "scenarios": scenarios, "policies": policies})
        return
    print(f"Environments: {', '.join(ids)}")
    for title, entries in ("scenario", scenarios), ("policy", policies):
        rows = []
        for name, entry in entries.items():
            rows.append([name, entry["summary"]])
            if entry["options"]:
                defaults = ",".join(
                    f"{key}={json.dumps(value)}" for key, value in entry["options"].items()
                )
                rows.append(["", f"  defaults: {defaults}"])
        print()
        print_table([title, "what it is"], rows, text_columns=2)
