"""The promises of replays. Never edit them to pass a test."""

import json

import pytest

import baselines
import rental_env
from tests.promises.test_promises import HERE

# The start of each file's fingerprint, and what offer-all earns in 50 episodes.
REPLAYS = {
    "walk-in": ("aee0272baac5c797163720f4", 407.65542857142856),
    "dated": ("28e0909a5c0c3a063f7a6ee7", 189.2),
    "trips": ("3877562a18b8de3a1e4c0947", 377.68666666666667),
}


@pytest.mark.parametrize("kind", REPLAYS)
def test_a_replay_opens_whole_and_keeps_its_episodes(kind):
    fingerprint, revenue = REPLAYS[kind]
    path = HERE / f"format-4-{kind}.json"
    instance = rental_env.load_instance(path)
    assert instance.to_dict() == json.loads(path.read_text())
    assert instance.fingerprint.startswith(fingerprint)
    assert baselines.evaluate("offer-all", instance, 50).mean == pytest.approx(revenue, rel=1e-9)
