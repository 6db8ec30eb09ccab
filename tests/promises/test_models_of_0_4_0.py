"""The kinds of saved model that release 0.4.0 adds. Never edit them to pass a test."""

import pytest

import baselines
from tests.promises.test_promises import HERE

SMALL = "rental:horizon=30,capacity=2"


@pytest.mark.parametrize(
    ("file", "instance", "revenue"),
    [
        ("values-format-1.zip", SMALL, 845.915),
        ("values-format-1-calendar.zip", HERE / "format-3-calendar.json", 330.95),
        ("model-format-1-standardised.zip", SMALL, 739.807),
    ],
)
def test_a_model_opens_and_earns_what_it_did(file, instance, revenue):
    assert baselines.evaluate(HERE / file, instance, 200).mean == pytest.approx(revenue, rel=1e-3)
