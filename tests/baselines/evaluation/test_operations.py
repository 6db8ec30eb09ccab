"""Operating measures, and the report."""

import json
import re
import shutil

import numpy as np
import pytest

import baselines
from baselines.common import episode_seeds
from baselines.evaluation.reporting.operations import offer_pictures, overall
from baselines.policies import Operations, play
from rental_env import load_instance, save_instance
from rental_env.engine import Simulator
from tests import reference
from tests.support import ALWAYS, browser, one_product, shared_instance, shop, vans


def test_measures_by_hand():
    # Units go out in periods 0, 1, 5, 6 and 10 for 5 periods each, and the second again in 11.
    instance = one_product({"kind": "fixed", "periods": 5}, capacity=2, horizon=12)
    row = baselines.compare(instance, "offer-all", 3).iloc[0]
    assert [*row.utilisation, *row.sold_out, *row.served] == pytest.approx([23 / 24, 11 / 12, 0.5])


@pytest.mark.parametrize("seed", range(4))
def test_measures_agree_with_counting_period_by_period(seed):
    instance, episodes = shared_instance(seed, horizon=30), 20
    policy, uses = baselines.make("inventory-balancing", instance), reference.uses(instance)
    operations = play(policy, instance, episodes, 0, measure="offers").operations
    simulator, stock, (came, rented) = Simulator(instance, episodes), [], np.zeros((2, 2))
    simulator.reset(episode_seeds(0, episodes))
    seen, withheld = np.zeros((2, 2, 4, 30))
    for t in range(30):
        view = simulator.view()
        offers = policy.action(view)
        chosen = simulator.step(offers, offers.shape)[2][0]
        stock.append(view.stock - uses[chosen] * (chosen >= 0)[:, None])
        for z, took, offer, left in zip(view.customer, chosen, offers, view.stock, strict=True):
            if z >= 0:
                came[z], rented[z] = came[z] + 1, rented[z] + (took >= 0)
                possible = (uses <= left).all(axis=1) & instance.active[z]
                seen[z, :, t] += possible
                withheld[z, :, t] += possible & ~offer
    least = np.where(uses > 0, uses, uses.max()).min(axis=0)
    assert operations.stock == pytest.approx((np.mean(stock, axis=1) / instance.capacity).T)
    assert operations.utilisation == pytest.approx(1 - operations.stock.mean(axis=1))
    assert operations.sold_out == pytest.approx((np.array(stock) < least).mean(axis=(0, 1)))
    assert operations.served == pytest.approx(rented / came)
    assert np.nan_to_num(operations.withheld) == pytest.approx(withheld / np.maximum(seen, 1))


def test_one_more_unit_by_hand_and_by_simulation(cli):
    save_instance(one_product({"kind": "never"}, capacity=3, horizon=40, arrival=0.9), "x.json")
    (unit,) = json.loads(cli("compare", "x.json", "--policy=greedy", "--check-units", "--json")[1])[
        "resources"
    ]
    assert [unit["worth"], unit["simulated_worth"]] == pytest.approx([1, 1])


def compared(cli, data, *flags):
    save_instance(data, "x.json")
    code, out, err = cli("compare", "x.json", "--policy=offer-all", "--episodes=20", *flags)
    assert code == 0, err
    return json.loads(out) if "--json" in flags else out


def test_a_request_for_after_the_horizon_is_no_customer(cli):
    # In period t, the 20 - t shortest of 20 leads are in time.
    instance = one_product({"kind": "never"}, capacity=30, horizon=20, lead=[0.05] * 20)
    assert re.search(r"tourist +10\.5 +100\.0%", compared(cli, instance))


def test_under_forecast_error_the_customers_are_those_who_come():
    # With room for all, each who comes pays 1. A truth can only lower a forecast of 1 a period.
    instance = one_product({"kind": "never"}, capacity=12, forecast_error={"demand": 1})
    result = play(baselines.make("offer-all", instance), instance, 100, 0, measure="stock")
    assert result.operations.customers == pytest.approx([result.mean])
    assert result.mean < 10


def paddles(count, spare=0):
    resources = [{"name": "paddle", "capacity": count}, {"name": "spare", "capacity": spare}]
    products = [{"name": "double", "uses": {"paddle": 2}}]
    customer = {"arrival": 1, "fees": [1], "choice": ALWAYS, "duration": {"kind": "never"}}
    return shop(customer, resources=resources, products=products)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "worth", "simulated"), [(1, None, 1), (2, 0.5, 0), (3, 0.5, 1)])
def test_a_unit_that_completes_a_bundle_is_not_called_worthless(cli, count, worth, simulated):
    paddle, _ = compared(cli, paddles(count), "--json", "--check-units")["resources"]
    assert [paddle["worth"], paddle["simulated_worth"]] == pytest.approx([worth, simulated])


def test_a_bundle_that_lacks_more_leaves_the_worth_alone(cli):
    data = paddles(1)
    data["products"] = [
        {"name": "one", "uses": {"paddle": 1}},
        {"name": "kit", "uses": {"paddle": 2, "spare": 1}},
    ]
    data["types"][0] |= {"fees": [3, 9], "choice": {"model": "mnl", "weights": [1, 1]}}
    assert compared(cli, data, "--json")["resources"][0]["worth"] == pytest.approx(3)


@pytest.mark.parametrize("spare", [0, 1, 5])
def test_an_unused_resource_is_never_sold_out(spare):
    instance = load_instance(paddles(2, spare))
    operations = play(
        baselines.make("greedy", instance), instance, 2, 0, measure="stock"
    ).operations
    assert operations.sold_out.tolist() == [1, 0]
    assert overall(instance, operations) == [f"{2 / (2 + spare):.1%}", "100.0%", "5.0%"]


def test_one_more_unit_is_planned_on_the_forecast(cli):
    def market(rich):
        poor = one_product({"kind": "never"}, horizon=4).to_dict()
        poor["types"].append(poor["types"][0] | {"name": "rich", "fees": [100]})
        poor["types"][0]["arrival"], poor["types"][1]["arrival"] = [1, 1, 0, 0], [0, 0, rich, rich]
        return poor

    # A seller who does not expect the rich gives the second unit to the poor as well.
    save_instance(market(0), "forecast.json")
    for flags, worth in ([], 100), (["--forecast=forecast.json"], 1):
        (unit,) = compared(cli, market(1), "--json", "--check-units", *flags)["resources"]
        assert unit["simulated_worth"] == worth


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--check-units", "--report=a.html"])
def test_a_unit_that_cannot_be_simulated_costs_nothing_else(cli, caplog, flag):
    data = shop()
    data["products"][1]["capacity"] = 10**6
    bike, e_bike = compared(cli, data, "--json", flag)["resources"]
    assert (bike["simulated_worth"] >= 0, e_bike["simulated_worth"]) == (True, None)
    assert "one more 'e-bike' is left out" in caplog.text


def test_offers_stored_without_the_stock_are_drawn_by_time():
    instance = vans()
    policy = baselines.make("keep", instance, keep={"household": {"large": 1}})
    stored = play(policy, instance, 20, 0, measure="offers").operations.to_json()
    del stored["by_stock"], stored["timing"]
    (picture,) = offer_pictures(instance, Operations.from_json(stored), "keep")
    assert "might take, by time." in picture.caption


HOSTILE = '<img src=x onerror="document.title=1"></td>$x^$ &amp;'


@pytest.fixture
def page(cli, tmp_path):
    data = shop({"name": HOSTILE, "fees": [2, 30]}, name=HOSTILE)
    data["products"][0]["name"] = HOSTILE
    save_instance(load_instance(data), "shop.json")
    command = "compare", "shop.json", "--policy=greedy", "--policy=random", "--episodes=50"
    assert cli(*command, "--report=a.html")[0] == 0
    return tmp_path / "a.html"


@pytest.mark.slow
def test_the_report_stands_alone_and_keeps_names_as_text(page):
    text = page.read_text()
    assert [source[:14] for source in re.findall(r'<img [^>]*src="([^"]*)', text)] == [
        "data:image/png"
    ] * 4
    assert ("<img src=x" in text, "http://" in text, "https://" in text) == (False, False, False)
    assert "rental-env compare shop.json --policy=greedy" in text


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_a_browser_shows_the_report(page):
    dom = browser(page)
    as_text = HOSTILE.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert f"<title>{as_text}</title>" in dom
    assert (dom.count(f'<td class="text">{as_text}</td>'), dom.count("<img ")) == (2, 4)
