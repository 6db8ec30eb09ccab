"""A loop that gives a policy the observation that it named in some release still runs.

observations.json lists, for each release and id, the policies that named each observation.
`lookahead` is under two where its `effort` made a difference. `informed` is left out under
forecast error, where it has never played in a loop. Add each new release to it.
"""

import json
from collections import defaultdict
from pathlib import Path

import gymnasium as gym
import pytest

import baselines
from baselines.experiments.sweeps.versions import RELEASES

HERE = Path(__file__).parent
NAMED = json.loads((HERE / "observations.json").read_text())
IDS = sorted({env_id for ids in NAMED.values() for env_id in ids})
QUICK = {name: {"effort": 0} for name in ("lookahead", "static", "keep")}
QUICK["cost-net"] = {"trial": False}


def test_every_release_is_listed():
    assert list(NAMED) == list(RELEASES.values())


@pytest.mark.parametrize("env_id", IDS)
def test_each_policy_takes_each_observation_that_it_has_named(env_id):
    kinds, envs = defaultdict(set), {}
    for ids in NAMED.values():
        for kind, names in ids.get(env_id, {}).items():
            envs[kind] = gym.make_vec(env_id, 4, observation=kind)
            for name in names.split():
                kinds[name].add(kind)
    instance = envs["compact"].unwrapped.instance
    policies = {name: baselines.make(name, instance, **QUICK.get(name, {})) for name in kinds}
    for name, policy in policies.items():
        for kind in kinds[name]:
            (observations, _), state, earned = envs[kind].reset(seed=0), None, False
            for _ in range(instance.horizon):
                actions, state = policy.predict(observations, state)
                observations, rewards, *_ = envs[kind].step(actions)
                if earned := rewards.any():
                    break
            assert earned, f"{name} earned nothing from observation={kind!r}"
