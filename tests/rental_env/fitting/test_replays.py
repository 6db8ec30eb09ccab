"""`fit --replay`"""

import json

import numpy as np
import pandas as pd
import pytest

import baselines
from rental_env.fitting import fit
from tests.rental_env.fitting.businesses import FLEET, HOTEL, fleet_log, hotel_log, revenue_of

SHOP = {"start": "out", "end": "in", "product": "item", "type": "who", "fee": "paid"}
CANCELLED = {"cancelled": "status = Cancelled"}


def shop_log(seed, step, rows=300):
    """Times are whole `step`s, so many tie. Some rentals are very short, and a few still open."""
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2024-03-01") + pd.Timedelta(step) * rng.integers(60, size=rows)
    log = pd.DataFrame({"out": start, "in": start + pd.Timedelta(step) * rng.geometric(0.3, rows)})
    log["in"] = log["in"].where(log["in"] < start.max())
    log["item"] = rng.choice(["van", "car", "bus"], rows, p=[0.6, 0.38, 0.02])
    log["who"] = rng.choice(["firm", "private"], rows)
    return log.assign(paid=rng.integers(200, size=rows), phone=rng.integers(10**8, 10**9, rows))


def offer_all(instance):
    return baselines.evaluate("offer-all", instance, 9).revenues


@pytest.mark.parametrize(("step", "period"), [("1D", None), ("7min", None), ("1h", "2h")])
def test_offer_all_earns_what_a_shop_did(step, period):
    log = shop_log(0, step, 24 if period else 300)
    result = fit(log, **SHOP, replay=True, period=period, bin=period and "60h")
    assert offer_all(result.instance) == pytest.approx(log["paid"].sum(), rel=1e-12)
    assert result.check["offer-all"].tolist() == pytest.approx([len(log), log["paid"].sum()])


@pytest.mark.parametrize("dates", [{}, {"cancelled_on": "cancelled on"}])
def test_offer_all_earns_what_a_hotel_did(dates):
    log = hotel_log(0, days=40, cancel=0.3, overbook=0.3, price=lambda night, lead, u: 0.5 + u)
    instance = fit(log, **HOTEL, **CANCELLED, **dates, replay=True).instance
    assert offer_all(instance) == pytest.approx(revenue_of(log), rel=1e-12)
    assert instance.overbook > 0


@pytest.mark.parametrize("nightly_moves", [False, True])
def test_offer_all_earns_what_a_fleet_did(nightly_moves):
    log = fleet_log(0, days=6, nightly_moves=nightly_moves)
    instance = fit(log, **FLEET, replay=True).instance
    assert offer_all(instance) == pytest.approx(log["paid"].sum(), rel=1e-12)


def test_a_unit_fewer_turns_somebody_away():
    log = shop_log(1, "1D").assign(item="van")
    (units,) = fit(log, **SHOP, replay=True).instance.capacity
    smaller = fit(log, **SHOP, replay=True, capacity=int(units) - 1).instance
    assert offer_all(smaller).max() < log["paid"].sum()


@pytest.mark.parametrize("kind", ["shop", "hotel", "fleet"])
def test_the_model_expects_the_rows_that_an_episode_keeps_at_any_capacity(kind):
    log, options = {
        "shop": lambda: (shop_log(2, "1D"), SHOP),
        "hotel": lambda: (hotel_log(2, days=40), HOTEL),
        "fleet": lambda: (fleet_log(2, days=6), FLEET),
    }[kind]()
    instance = fit(log, **options, replay=True, share=0.25, capacity=2, no_purchase=0).instance
    assert instance.customers == pytest.approx(len(log) / 4, rel=0.01)
    assert set(instance.capacity) == {2}


def test_a_later_log_replays_in_the_shape_of_an_earlier_one():
    past, later = (hotel_log(seed, days=30) for seed in (3, 4))
    earlier = fit(past, **HOTEL, replay=True, share=0.5, capacity=3).instance
    replay = fit(later, **HOTEL, replay=True, share=0.5, like=earlier).instance
    table = baselines.compare(replay, ["greedy", "decomposition"], 40, forecast=earlier)
    means = table.set_index("name")["mean"]
    assert means["decomposition"] != baselines.evaluate("decomposition", replay, 40).mean
    assert table["ratio"].between(0.8, 1).all()
    offer_all = baselines.compare(replay, ["offer-all"], 40, forecast=earlier)["mean"][0]
    assert offer_all == pytest.approx(baselines.evaluate("offer-all", replay, 40).mean)


def test_the_file_says_what_it_holds_and_keeps_nothing_else(cli, tmp_path):
    log = shop_log(3, "7min")
    log.to_csv(tmp_path / "log.csv")
    flags = [x for key, column in SHOP.items() for x in (f"--{key}", column)]
    code, out, _ = cli("fit", "log.csv", *flags, "--replay", "--out", "replay.json")
    assert code == 0 and "It holds 300 real bookings" in out
    text = (tmp_path / "replay.json").read_text()
    columns = set(json.loads(text)["replay"])
    assert columns == {"share", "period", "tie", "type", "product", "fee", "end"}
    assert "2024-" not in text and str(log["phone"][0]) not in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"share": 0.5}, "--share needs --replay"),
        ({"replay": True, "share": 1.5}, "share"),
        ({"replay": True, "demand": 2}, "--demand cannot change the rows"),
        ({"replay": True, "booked": "out"}, "--replay needs --reservations"),
        ({"replay": True, "destination": "item", "drivers": 1}, "--replay or --drivers, not both"),
    ],
)
def test_flags_that_a_replay_cannot_follow_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fit(shop_log(0, "1D"), **SHOP, **options)
