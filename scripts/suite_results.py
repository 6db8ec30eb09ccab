"""Makes the suite's shipped results. Run it with scripts/update_suite."""

import ast
import contextlib
import hashlib
import json
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

import baselines
from baselines.bounds import episode_bounds, kind_of_bound
from baselines.cli.common import progress_bar
from baselines.experiments.suite import STEPS, Contest, Suite, suite_of
from baselines.experiments.suite.budget import BUDGETS
from baselines.experiments.suite.entries import runs_by_task
from baselines.experiments.suite.leaderboard import ENOUGH_SEEDS
from baselines.experiments.suite.learners import SHIPPED_LEARNERS, read_learner
from baselines.experiments.suite.results import Played
from baselines.experiments.suite.versions import write_data
from baselines.policies import POLICIES, play_in_turn, seed_of_turn, shown_in
from rental_env import Instance, make_scenario
from rental_env.problem import DATED
from rental_env.support import write_text

_CANARY_STEPS = 40
_CANARY_ROWS = 120
_NEARLY_ALL = 0.97  # of a run's episodes. On another processor, a last bit moves a few offers.
_PACKAGE = Path(baselines.__file__).parent
_ESTIMATION = sorted((_PACKAGE / "estimation").glob("*.py"))
_CLOCK = _PACKAGE / "estimation" / "clock.py"
_RECIPES = {
    "ppo": [_PACKAGE / "learning" / "ppo_recipe.py", _CLOCK],
    "starter": [_CLOCK],
    "evolve": _ESTIMATION,
    "values": _ESTIMATION,
    "estimate": _ESTIMATION,
}
_QUICKER = {
    "lookahead": "lookahead:effort=0.02,exact=false",
    "static": "static:effort=0.05",
    "keep": "keep:effort=0.05",
}


def baselines_of(suite: Suite) -> list[str]:
    """Where `adaptive` is not `decomposition`, it is `lookahead`. So version 2 leaves it out."""
    usual = shown_in("suite")
    if not suite.has_references:
        return usual
    names = [*(x for x in usual if x != "adaptive"), "keep"]
    if suite.is_replayed:  # whose bound is already that of a seller who is told the truth
        return [x for x in names if DATED in POLICIES[x].plays and x != "informed"]
    return names


def canaries(suite: Suite) -> dict[str, dict[str, float]]:
    """Each baseline's revenue on small instances. A change to one shows here within seconds."""
    pricing = make_scenario("pricing", capacity=2, horizon=40)
    instances = {
        "returns": make_scenario("rental", capacity=3, horizon=60),
        "network": make_scenario("network", spokes=2, capacity=3, horizon=30),
        "booking": make_scenario("hotel-upgrades", days=10),
        "uncertain": pricing.replace(forecast_error={"mix": 0.5, "length": 0.3, "taste": 0.5}),
    }
    if suite.version == 2:  # the kinds that it adds
        instances = {
            "dated": make_scenario("reservations", rooms=3, days=2),
            "trips": make_scenario("city", stations=3, fleet=6, periods_an_hour=2),
        }
    if suite.is_replayed:
        instances = {"replay": _tiny_replay()}
    found: dict[str, dict[str, float]] = {name: {} for name in baselines_of(suite)}
    for label, instance in instances.items():
        for name in found:
            with contextlib.suppress(baselines.NotApplicable):
                found[name][label] = baselines.evaluate(_QUICKER.get(name, name), instance, 16).mean
    # `pricing` is small enough for lookahead's exact path, which the quicker options shut.
    found["lookahead"]["exact"] = baselines.evaluate(exact_lookahead(pricing), pricing, 256).mean
    return found


def _tiny_replay() -> Instance:
    """The rows are made up, so that the canaries need no data."""
    model = make_scenario("reservations", rooms=3, days=4)
    assert model.stays
    rng = np.random.default_rng(0)
    periods = np.sort(rng.integers(model.horizon, size=_CANARY_ROWS))
    today = periods // model.stays.periods_per_day - model.stays.longest_lead
    types = rng.integers(len(model.types), size=_CANARY_ROWS)
    rows = {
        "share": 0.5,
        "period": periods,
        "type": types,
        "product": model.fees[types].argmax(axis=1),
        "fee": model.fees[types].max(axis=1) * rng.integers(1, 4, _CANARY_ROWS),
        "check_in": today.clip(0),
        "nights": rng.integers(1, 3, _CANARY_ROWS),
        "notice": rng.integers(-1, 1, _CANARY_ROWS),
    }
    return model.replace(replay=rows)


def exact_lookahead(instance: Instance) -> baselines.Policy:
    policy = baselines.make("lookahead", instance)
    if policy.details != {"costs": "exact"}:
        raise RuntimeError(f"lookahead no longer solves {instance.name} exactly")
    return policy


def code_of(learner: str) -> str:
    """A digest of a shipped learner with its recipe, whatever their comments and layout."""
    files = [SHIPPED_LEARNERS[learner], *_RECIPES.get(learner, [])]
    tree = ast.parse("".join(file.read_text() for file in files))
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = 0
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest()[:16]


def what_learners_meet(suite: Suite) -> dict[str, float]:
    """Weighted sums of all that reaches a learner, from each task with each observation.

    A change to an observation, a wrapper, the seeds or the scoring of a model shows here.
    """
    found = {}
    for name in ["replay"] if suite.is_replayed else suite.tasks:
        instance = _tiny_replay() if suite.is_replayed else suite.tasks[name].instance
        for kind in "compact", "forecast", "history":
            sums: list[float] = []
            learner = read_learner(partial(_scripted, kind=kind, sums=sums), STEPS)
            policy = learner.learn([instance], 0)(instance)
            found[f"{name}, {kind}"] = sum(sums)
        found[f"{name}, revenue"] = baselines.evaluate(policy, instance, 1).mean
    return found


def _scripted(make_env: Any, seed: int, kind: str, sums: list[float]) -> Any:
    """It learns nothing, since PyTorch's training differs from one processor to another."""
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    from baselines.learning import RentalVecEnv

    envs = VecNormalize(RentalVecEnv(make_env, 128, observation=kind, stagger=True))
    envs.seed(seed)
    envs.reset()
    rng = np.random.default_rng(seed)
    for _ in range(_CANARY_STEPS):
        _, rewards, ended, _ = envs.step(rng.integers(2, size=(128, envs.action_space.n)))
        for part in envs.get_original_obs(), envs.get_original_reward(), rewards, ended:
            sums.append(float(part.ravel() @ np.sqrt(1.0 + np.arange(part.size))))
    model = PPO("MlpPolicy", envs, n_steps=2, policy_kwargs={"ortho_init": False}, device="cpu")
    model.policy.load_from_vector(rng.normal(size=len(model.policy.parameters_to_vector())))
    return model


def _bound(suite: Suite, task: str) -> dict[str, Any]:
    windows = suite.windows(task)
    instance = windows[0]
    if not instance.is_its_own_truth:
        episodes = suite.tasks[task].episodes // len(windows)
        by_window = [
            episode_bounds(window, episodes, seed_of_turn(suite.episode_seed(), turn)).values
            for turn, window in enumerate(windows)
        ]
        bounds = np.column_stack(by_window).ravel()  # in the order of the episodes
        kind = kind_of_bound(instance)
        return {"bound": float(bounds.mean()), "bound_kind": kind, "bounds": bounds.tolist()}
    if not suite.has_references:  # version 1 scores against its bounds, so they are frozen
        known = suite.planners["tasks"][task]
        return {"bound": known["bound"], "bound_kind": known["bound_kind"]}
    values = {"lp": baselines.expected_lp(instance, gap=0.001).value}
    for tighter in "lagrangian", "optimal":
        with contextlib.suppress(baselines.NotApplicable):
            values[tighter] = baselines.bound(instance, tighter).value
    kind = min(values, key=values.__getitem__)
    return {"bound": values[kind], "bound_kind": kind}


def _greedy_in_training(suite: Suite, task: str) -> dict[str, float]:
    if not suite.is_replayed:
        return {}
    past = suite.past(task)
    policies = [baselines.make("greedy", window) for window in past]
    played = play_in_turn(policies, past, suite.tasks[task].episodes, suite.episode_seed())
    return {"greedy_in_training": played.mean}


def _play(
    suite: Suite, planners: list[str], learners: list[str], steps: int = STEPS
) -> dict[str, dict[str, list[Played]]]:
    runs = {name: runs_by_task(name, 1, suite.tasks) for name in reversed(planners)}
    with tempfile.TemporaryDirectory() as folder, progress_bar() as update:
        contest = Contest(suite, seeds=ENOUGH_SEEDS, steps=steps, folder=folder)
        played = contest.play(runs, {name: name for name in learners}, update)
    for by_task in played.values():
        if failed := [x.reason for runs in by_task.values() for x in runs if x.failed]:
            raise RuntimeError(failed[0])
    return played


def _cents(run: Played) -> list[float]:
    return np.round(run.revenues, 2).tolist()


def _best(runs: dict[str, Played]) -> str:
    """Among planners that tie, `lookahead`."""
    fair = [
        x for x, run in runs.items() if run.revenues is not None and "yardstick" not in run.details
    ]
    return max(fair, key=lambda name: (runs[name].revenues.mean(), name == "lookahead"))


def _results(runs: dict[str, Played]) -> dict[str, Any]:
    played, best = {name: x for name, x in runs.items() if x.revenues is not None}, _best(runs)
    return {
        "revenues": {name: _cents(run) for name, run in played.items()},
        "details": {name: run.details for name, run in played.items()},
        "skipped": {name: run.reason for name, run in runs.items() if name not in played},
        "operations": {best: played[best].operations},
    }


def _reference(known: dict[str, Any]) -> dict[str, Any]:
    """If the best is optimal, its expected revenue is known. Both ends then lose that luck."""
    (best,) = known["operations"]
    zero, one = (float(np.mean(known["revenues"][name])) for name in ("greedy", best))
    if known["details"][best] == {"costs": "exact"}:
        zero, one = known["bound"] - (one - zero), known["bound"]
    return {"greedy": zero, "reference": one, "reference_policy": best}


def update_planners(suite: Suite) -> None:
    names = baselines_of(suite)
    played = _play(suite, names, [])
    runs = {task: {name: played[name][task][0] for name in names} for task in suite.tasks}
    tasks = {
        task: {"fingerprint": suite.fingerprint(task)}
        | _bound(suite, task)
        | _greedy_in_training(suite, task)
        | _results(runs[task])
        for task in suite.tasks
    }
    write_data(
        suite.file("planners"), {"baselines": names, "tasks": tasks, "canaries": canaries(suite)}
    )
    if suite.has_references and not suite.file("references").exists():  # they are frozen
        references = {task: _reference(known) for task, known in tasks.items()}
        write_text(suite.file("references"), json.dumps(references, indent=1) + "\n")


def _runs(suite: Suite, name: str, steps: int) -> dict[str, list[dict[str, Any]]]:
    return {
        task: [{"revenues": _cents(x), "details": x.details} for x in own]
        for task, own in _play(suite, [], [name], steps)[name].items()
    }


def update_learner(suite: Suite, name: str, unchanged: bool) -> None:
    """With `unchanged`, the runs are kept if the shortest come out the same to the cent."""
    if unchanged:
        runs = suite.learners[name]["runs"]
        for task, own in _runs(suite, name, BUDGETS[0]).items():
            now, then = (
                [x["revenues"] for x in each] for each in (own, runs[str(BUDGETS[0])][task])
            )
            if np.equal(now, then).mean(axis=1).min() < _NEARLY_ALL:
                sys.exit(f"{name} now earns something else on {task}, so train it again")
    else:
        runs = {str(steps): _runs(suite, name, steps) for steps in BUDGETS}
    known = {"code": code_of(name), "canaries": what_learners_meet(suite), "runs": runs}
    write_data(suite.file("learners"), dict(sorted((suite.learners | {name: known}).items())))


def main(
    version: Literal["v1", "v2", "real"],
    learner: Annotated[str | None, typer.Argument(help="Without one, the planners.")] = None,
    data: Annotated[Path | None, typer.Option(help="For real, the hotels' bookings.")] = None,
    unchanged: Annotated[
        bool, typer.Option(help="The learner's code has changed, but not what it does here.")
    ] = False,
) -> None:
    """One part to a process: its file changes the package, which the workers would then refuse."""
    suite = suite_of("real" if version == "real" else int(version[1:]), data=data)
    if learner:
        update_learner(suite, learner, unchanged)
    else:
        update_planners(suite)


if __name__ == "__main__":
    typer.run(main)
