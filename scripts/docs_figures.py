"""Redraws the manual's pictures, and prints its tables of baselines.

Run `.venv/bin/python -m scripts.docs_figures ids [ID ...]` or `... errors` from the project's
folder.
"""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.image import imsave

import baselines
from baselines.evaluation.reporting import new_figure
from rental_env import make_scenario
from rental_env.support import save_figure

_PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
_SCALES, _EPISODES = (0, 0.5, 1, 1.5), 100
_AS_ERRORS_GROW = "informed", "adaptive", "cost-net", "decomposition", "sim-infusion", "greedy"


def ids(*chosen: str) -> None:
    for spec in list(gym.registry.values()):
        ours = str(spec.entry_point).startswith("rental_env.")
        if not ours or (chosen and spec.id not in chosen):
            continue
        instance = gym.make(spec.id).unwrapped.instance
        best = "bid-price" if instance.has_lead else "decomposition"
        policy = baselines.make(best, instance)
        env = gym.make(spec.id, observation=policy.observation, render_mode="rgb_array")
        observation, _ = env.reset(seed=0)
        for _ in range(instance.horizon * 4 // 5):
            observation, *_ = env.step(policy.predict(observation)[0])
        imsave(_PICTURES / f"{spec.id}.png", env.render())
        names = ["greedy", "static", best, *([] if instance.has_lead else ["cost-net"])]
        names += ["adaptive", "informed"] if instance.forecast_error else ["lookahead"]
        table = baselines.compare(instance, names, lagrangian=False)
        shares = ", ".join(f"`{row.name}` {row.ratio:.3f}" for row in table.itertuples())
        plain = gym.make(spec.id)
        print(
            spec.id,
            plain.action_space,
            plain.observation_space.shape,
            instance.horizon,
            shares,
            flush=True,
        )


def errors() -> None:
    instance = make_scenario("uncertain-rental")
    usual, shares = dict(instance.forecast_error), {name: [] for name in _AS_ERRORS_GROW}
    for scale in _SCALES:
        scaled = instance.replace(forecast_error={key: scale * x for key, x in usual.items()})
        for row in baselines.compare(
            scaled, _AS_ERRORS_GROW, _EPISODES, lagrangian=False
        ).itertuples():
            shares[row.name].append(row.ratio)
    for name, own in shares.items():
        print(f"| `{name}` |", " | ".join(f"{x:.3f}" for x in own), "|")
    draw_errors(shares)


def draw_errors(shares: dict[str, list[float]]) -> None:
    axes = (figure := new_figure(7, 4)).add_subplot()
    for name, own in shares.items():
        told, behind = name == "informed", np.subtract(own, shares["informed"])
        axes.plot(_SCALES, behind, "o--" if told else "o-", label=name + " (yardstick)" * told)
    axes.set(xlabel="Errors, as a multiple of UncertainRental-v0's", xticks=_SCALES)
    axes.set_ylabel("Share of the bound, less informed's")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    save_figure(figure, _PICTURES / "forecast-error.png")


if __name__ == "__main__":
    _PICTURES.mkdir(exist_ok=True)
    {"ids": ids, "errors": errors}[sys.argv[1]](*sys.argv[2:])
