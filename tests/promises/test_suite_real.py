"""The tasks, episodes and scale of the suite `real`. Never edit them to pass a test."""

import hashlib
import json

import pytest

import baselines
from baselines.experiments.suite import suite_of
from baselines.experiments.suite.real import hotels
from baselines.policies import play_in_turn
from tests.made_up_hotels import pass_for_the_real_ones, two_years
from tests.promises.test_promises import HERE


def found(file, monkeypatch):
    """The real bookings are known by their digest. Made-up ones show how episodes are drawn."""
    facts = {"bookings": [hotels._ROWS, hotels._DIGEST]}
    two_years().to_csv(file, index=False)
    pass_for_the_real_ones(file, monkeypatch)
    suite = suite_of("real", data=file)
    for task in baselines.suite(version="real").attrs["report"]["tasks"]:
        windows = suite.windows(task["name"])
        policies = [baselines.make("offer-all", window) for window in windows]
        revenues = play_in_turn(policies, windows, 26, suite.episode_seed()).revenues
        fingerprints = " ".join(window.fingerprint for window in windows)
        facts[task["name"]] = {
            "windows": hashlib.sha256(fingerprints.encode()).hexdigest(),
            "first episodes": revenues.round(2).tolist(),
        } | {key: round(task[key], 2) for key in ("episodes", "greedy", "reference")}
    return facts


@pytest.mark.slow
def test_the_tasks_their_episodes_and_their_references_stay(tmp_path, monkeypatch):
    frozen = json.loads((HERE / "suite-real-v1.json").read_text())
    assert found(tmp_path / "hotels.csv", monkeypatch) == frozen
