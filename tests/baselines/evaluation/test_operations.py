"""Operating measures, and the report."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import baselines
from baselines.common import episode_seeds
from baselines.policies import play
from rental_env import load_instance, save_instance
from rental_env.engine import Simulator
from tests import reference
from tests.support import one_product, shared_instance, shop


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


HOSTILE = '<img src=x onerror="document.title=1"></td>$x^$ &amp;'


@pytest.fixture
def page(cli, tmp_path):
    data = shop({"name": HOSTILE, "fees": [2, 30]}, name=HOSTILE)
    data["products"][0]["name"] = HOSTILE
    save_instance(load_instance(data), "shop.json")
    command = "compare", "shop.json", "--policy=greedy", "--policy=random", "--episodes=50"
    assert cli(*command, "--report=a.html")[0] == 0
    return tmp_path / "a.html"


def test_the_report_stands_alone_and_keeps_names_as_text(page):
    text = page.read_text()
    assert [source[:14] for source in re.findall(r'<img [^>]*src="([^"]*)', text)] == [
        "data:image/png"
    ] * 3
    assert ("<img src=x" in text, "http://" in text, "https://" in text) == (False, False, False)
    assert "rental-env compare shop.json --policy=greedy" in text


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_a_browser_shows_the_report(page, tmp_path):
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = ["chromium", *flags, "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    as_text = HOSTILE.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert f"<title>{as_text}</title>" in dom
    assert (dom.count(f'<td class="text">{as_text}</td>'), dom.count("<img ")) == (2, 3)
