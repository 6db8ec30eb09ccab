"""The promise of the resort's instance. Never edit it to pass a test."""

import rental_env


def test_the_resort_stays_as_published():
    fingerprint = rental_env.load_instance("hotel-reservations").fingerprint
    assert fingerprint.startswith("2c3e8952df4341773a69107c")
