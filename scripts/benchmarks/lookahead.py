"""How good `lookahead` is. Its design was chosen on instance seeds from 100 up."""

import contextlib
import sys
import time
from collections.abc import Iterator

import numpy as np

import baselines
from baselines.common.statistics import Estimate
from baselines.policies.catalogue import POLICIES
from benchmarks.measure import CASES, Figure
from rental_env import Instance, load_instance, make_scenario
from rental_env.scenarios.catalogue import SCENARIOS


def _small(seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    n, m, horizon = rng.integers(2, 4), rng.integers(2, 4), rng.integers(8, 16)
    arrival = rng.dirichlet(np.ones(m + 1), horizon)

    def duration() -> dict[str, object]:
        geometric = {"kind": "geometric", "mean": rng.uniform(1, 5), "shift": rng.integers(3)}
        table = {"kind": "table", "pmf": rng.dirichlet(np.ones(5))[:4]}
        return [geometric, table, {"kind": "fixed", "periods": rng.integers(1, 6)}][rng.integers(3)]

    return Instance(
        horizon=horizon,
        products=[{"name": f"p{i}", "capacity": rng.integers(1, 3)} for i in range(n)],
        types=[
            {
                "name": f"z{z}",
                "arrival": arrival[:, z],
                "fees": rng.uniform(5, 15, n) * (1 + 2 * z),
                "choice": {"model": "mnl", "weights": rng.uniform(0.2, 3, n)},
                "duration": [duration() for _ in range(n)],
            }
            for z in range(m)
        ],
    )


def _paper() -> Iterator[Figure]:
    builds, runs = [], []
    for scenario, floor, mean_floor in ("rental", 0.95, 0.96), ("retail", None, 0.99):
        means = []
        for kappa in range(4):
            shares = []
            for seed in range(5):
                instance = make_scenario(scenario, kappa=kappa, instance_seed=seed)
                began = time.perf_counter()
                policy = baselines.make("lookahead", instance)
                builds.append(time.perf_counter() - began)
                result = baselines.evaluate(policy, instance, 5000, seed)
                runs.append(result.seconds / 5)
                shares.append(result.mean / baselines.expected_lp(instance).value)
            print(scenario, kappa, np.round(shares, 4), file=sys.stderr)
            means.append(np.mean(shares))
            yield Figure(f"{scenario}, kappa {kappa}, share of the LP", means[-1], at_least=floor)
        yield Figure(f"{scenario}, mean over kappa", np.mean(means), at_least=mean_floor)
    yield Figure("median build with returns", np.median(builds[:20]), " s", at_most=30)
    yield Figure("1,000 episodes with returns", np.median(runs[:20]), " s", at_most=5)


def _against_optimal() -> Iterator[Figure]:
    tiny = [load_instance(str(path)) for path in sorted(CASES.glob("tiny-*.json"))]
    shares: dict[bool, list[float]] = {True: [], False: []}
    for instance in tiny + [_small(seed) for seed in range(20)]:
        with contextlib.suppress(baselines.NotApplicable):
            best = baselines.evaluate(baselines.make("optimal", instance), instance, 40_000).mean
            for exact, found in shares.items():
                policy = baselines.make("lookahead", instance, exact=exact)
                found.append(baselines.evaluate(policy, instance, 40_000).mean / best)
    for exact, found in shares.items():
        what = f"share of optimal on {len(found)} small instances, exact={exact}"
        yield Figure(what, np.mean(found), at_least=0.99)


def _against_the_rest() -> Iterator[Figure]:
    cases = [
        str(path)
        for path in sorted(CASES.glob("*.json"))
        if path.stem not in ("expected", "uncertain")
    ]
    scenarios = [name for name in SCENARIOS if not load_instance(name).forecast_error]
    for spec in [*scenarios, "rental:capacity=4", *cases]:
        instance = load_instance(spec)
        episodes, bound = (
            min(1_500_000 // instance.horizon, 20_000),
            baselines.expected_lp(instance).value,
        )
        ours = baselines.evaluate(
            baselines.make("lookahead", instance), instance, episodes
        ).revenues
        leads = {}
        for name in POLICIES.keys() - {"lookahead", "optimal"}:
            slow = name == "sim-hybrid-ii"
            with contextlib.suppress(baselines.NotApplicable):
                policy = baselines.make(name, instance)
                theirs = baselines.evaluate(
                    policy, instance, episodes // 100 if slow else episodes
                ).revenues
                leads[name] = Estimate.of((ours[: len(theirs)] - theirs) / bound)
        rival = min(leads, key=lambda name: leads[name].mean)
        worst = min(
            lead.mean / lead.stderr if lead.stderr else lead.mean for lead in leads.values()
        )
        what = f"{ours.mean() / bound:.4f} of the LP, {leads[rival].mean:+.4f} on {rival}"
        yield Figure(f"{spec.rpartition('/')[2]}: {what}; least lead", worst, " s.e.", at_least=-3)


def run() -> Iterator[Figure]:
    yield from _paper()
    yield from _against_optimal()
    yield from _against_the_rest()
