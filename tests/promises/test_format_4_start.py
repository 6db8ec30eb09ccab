"""The promises of instances with a `start`. Never edit them to pass a test."""

import json

import pytest

import baselines
import rental_env
from tests.promises.test_promises import HERE

# The start of each file's fingerprint, and what offer-all earns in 50 episodes.
STARTS = {
    "walk-in": ("cfbab90baef87c0970b6a3dc", 26.279138694428358),
    "trips": ("d583020ddcbffdcd81b094b0", 7.905096003078553),
    "calendar": ("7b0f81ec2cddcd1bc30d4f96", 66.69100608430855),
}


@pytest.mark.parametrize("kind", STARTS)
def test_an_instance_with_a_start_opens_whole_and_keeps_its_episodes(kind):
    fingerprint, revenue = STARTS[kind]
    path = HERE / f"format-4-start-{kind}.json"
    instance = rental_env.load_instance(path)
    assert instance.to_dict() == json.loads(path.read_text())
    assert instance.fingerprint.startswith(fingerprint)
    assert baselines.evaluate("offer-all", instance, 50).mean == pytest.approx(revenue, rel=1e-9)
