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


def test_an_instance_with_forecast_error_opens_whole():
    stored = json.loads((HERE / "format-2-forecast-error.json").read_text())
    assert rental_env.load_instance(stored).to_dict() == stored


def test_a_cost_net_opens_and_earns_what_it_did():
    revenue = baselines.evaluate(
        HERE / "cost-net-format-1.zip", rental_env.make_scenario("rental"), 200
    ).mean
    assert revenue == pytest.approx(15_699.1, rel=1e-3)


def test_an_instance_with_resources_opens_whole():
    instance = rental_env.load_instance(HERE / "format-2.json")
    assert instance.to_dict() == json.loads((HERE / "format-2.json").read_text())
    assert baselines.expected_lp(instance).value == pytest.approx(reference.lp_value(instance))
