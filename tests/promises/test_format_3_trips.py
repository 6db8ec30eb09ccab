"""The promises of one-way trips. Never edit them to pass a test."""

import json

import pytest

import baselines
import rental_env
from tests.promises import test_promises
from tests.promises.test_promises import HERE


def test_an_instance_with_trips_opens_whole():
    instance = rental_env.load_instance(HERE / "format-3-trips.json")
    assert instance.to_dict() == json.loads((HERE / "format-3-trips.json").read_text())
    assert instance.fingerprint.startswith("49fb6d9b47752f12c8a89553")


def test_the_city_and_its_history_stay_as_published(monkeypatch):
    assert rental_env.load_instance("city").fingerprint.startswith("d1f878e2e74351dbf5291554")
    monkeypatch.setattr(test_promises, "KINDS", ["history"])
    history = test_promises.episode("OneWayRental-v0")["history"]
    assert history == pytest.approx(26587888.110405162, rel=1e-7)


def test_a_cost_net_for_trips_opens_and_earns_what_it_did():
    revenue = baselines.evaluate(HERE / "cost-net-format-3.zip", "city", 200).mean
    assert revenue == pytest.approx(2258.2, rel=1e-3)
