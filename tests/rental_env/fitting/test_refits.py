"""Refits vary as fits of new logs would."""

import numpy as np
import pandas as pd
import pytest

from rental_env.fitting import fit, fit_with_sources, refits, under_other_assumptions

FIRST = pd.Timestamp("2025-06-02")
ROWS = 200
COLUMNS = {"start": "start", "end": "end", "fee": "fee", "product": "from", "capacity": 200}
KINDS = {
    "walk-in": {},
    "by dates": {"start": "day", "end": "last"},
    "more demand": {"demand": 1.5},
    "offers": {"request": "request", "chosen": "chosen"},
    "booking": {"booked": "booked"},
    "calendar": {"booked": "booked", "reservations": True, "cancelled_on": "gone"},
    "trips": {"destination": "to", "drivers": 0.1, "move_cost": 1},
}


def log():
    """With stock to spare, the count is Poisson, and a mean has the error that textbooks give."""
    rng = np.random.default_rng(0)
    start = FIRST + pd.to_timedelta(np.sort(rng.integers(40 * 1440, size=ROWS)), "min")
    nights = pd.to_timedelta(rng.integers(1, 4, ROWS), "D")
    booked = start - pd.to_timedelta(rng.integers(1, 4, ROWS), "D")
    columns = {"start": start, "end": start + nights, "booked": booked, "chosen": 1}
    columns |= {"day": start.normalize(), "last": start.normalize() + nights}
    columns |= {"fee": rng.uniform(80, 120, ROWS) * nights.days, "request": range(ROWS)}
    columns |= {"from": "A", "to": "B", "gone": booked.where(rng.random(ROWS) < 0.3)}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("kind", KINDS)
def test_refits_have_the_errors_of_a_sample(kind):
    rows = log()
    sources = fit_with_sources(rows, COLUMNS | KINDS[kind] | {"bin": "40 days"})
    fitted = sources.fit.instance
    others = list(refits(sources, 20))
    assert {tuple(z.name for z in x.types) for x in others} == {tuple(z.name for z in fitted.types)}

    def measures(instance):
        customers = instance.arrival_in_time.sum(axis=0) * ~instance.drivers
        return customers.sum(), np.average(instance.fees[:, 0], weights=customers)

    ratios = np.array([measures(x) for x in others]) / measures(fitted)
    paid = rows["fee"]
    if kind == "calendar":
        paid = (paid / (rows["end"] - rows["start"]).dt.days)[rows["gone"].isna()]
        notices = [x.types[0].cancel[:4] for x in others]
        assert np.mean(notices, axis=0) == pytest.approx(fitted.types[0].cancel[:4], abs=0.05)
    errors = np.array([ROWS**-0.5, paid.sem() / paid.mean()])
    assert (np.abs(ratios.mean(axis=0) - 1) < 3.5 * errors / 20**0.5).all()
    assert ratios.std(axis=0, ddof=1) == pytest.approx(errors, rel=0.4)


def test_only_what_was_assumed_is_varied():
    rows = log().assign(**{"from": np.resize(["A", "B"], ROWS)})
    others = under_other_assumptions(fit_with_sources(rows, COLUMNS))
    assert [x.types[0].choice.outside for x in others.values()] == [0.05, 0.5]
    assert not under_other_assumptions(fit_with_sources(rows, COLUMNS | {"no_purchase": 0.3}))
    inn = COLUMNS | KINDS["calendar"] | {"overbook": 0.1, "product": None}
    assert len(under_other_assumptions(fit_with_sources(rows, inn))) == 2
    assert not under_other_assumptions(fit_with_sources(rows, inn | {"walk_cost": 900}))


def test_rows_that_pay_nothing_are_a_doubt():
    rows = log()
    rows.loc[:19, "fee"] = 0
    (doubt,) = fit_with_sources(rows, COLUMNS).doubts
    assert doubt.startswith("20 rows pay nothing") and doubt.endswith("--where 'fee > 0'.")


def test_drivers_go_only_between_stations_that_trips_connect():
    ends = {"from": np.resize(list("ABCDE"), ROWS), "to": np.resize(list("BADCE"), ROWS)}
    instance = fit(log().assign(**ends), **COLUMNS, **KINDS["trips"]).instance
    drivers = [x.name for x, own in zip(instance.types, instance.drivers, strict=True) if own]
    assert drivers == [f"driver to {name}" for name in "ABCD"]
    sources = instance.demand.attraction[instance.drivers] > 0
    assert sources.tolist() == np.eye(5, dtype=bool)[[1, 0, 3, 2]].tolist()
