"""The promises of dated reservations. Never edit them to pass a test."""

import json

import pytest

import baselines
import rental_env
from tests.promises import test_promises
from tests.promises.test_promises import HERE


def test_an_instance_with_a_calendar_opens_whole():
    instance = rental_env.load_instance(HERE / "format-3-calendar.json")
    assert instance.to_dict() == json.loads((HERE / "format-3-calendar.json").read_text())
    assert instance.fingerprint.startswith("b6f22f811a6c07c4ec9c7c47")


def test_the_ids_default_and_its_history_stay_as_published(monkeypatch):
    assert rental_env.load_instance("reservations").fingerprint.startswith(
        "d1bdc6a9c338292e57a7443b"
    )
    monkeypatch.setattr(test_promises, "KINDS", ["history"])
    history = test_promises.episode("DatedReservations-v0")["history"]
    assert history == pytest.approx(11059957.560352748, rel=1e-7)


def test_a_cost_net_for_calendars_opens_and_earns_what_it_did():
    revenue = baselines.evaluate(HERE / "cost-net-format-2.zip", "reservations", 200).mean
    assert revenue == pytest.approx(46_787.5, rel=1e-3)
