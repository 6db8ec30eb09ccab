"""The promises of format 2, and of the ids that came with it. Never edit them to pass a test."""

import json

import pytest

import baselines
import rental_env
from tests import reference
from tests.promises.test_promises import HERE, episode
from tests.rental_env.test_conformance import ALL_IDS, IDS


@pytest.mark.parametrize("env_id", [env_id for env_id in ALL_IDS if env_id not in IDS])
def test_a_seeded_episode_stays_as_published(env_id):
    published = json.loads((HERE / "episodes" / f"{env_id}.json").read_text())
    assert episode(env_id) == pytest.approx(published, rel=1e-7)


def test_an_instance_with_resources_opens_whole():
    instance = rental_env.load_instance(HERE / "format-2.json")
    assert instance.to_dict() == json.loads((HERE / "format-2.json").read_text())
    assert baselines.expected_lp(instance).value == pytest.approx(reference.lp_value(instance))
