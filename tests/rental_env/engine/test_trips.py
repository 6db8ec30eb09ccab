"""One-way trips, against plain bookkeeping and exact expectations."""

import copy
import os
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import baselines
from rental_env import InstanceError, load_instance, price_menu, save_instance, with_drivers
from rental_env.engine import Reader, Simulator, forecast_windows
from rental_env.wrappers import DiscreteOffers, OpportunityCosts
from tests import reference_trips as reference
from tests.reference import survival
from tests.support import ALWAYS, EXPECTED, ROOT, case, fleet, one_room, shop, shuttle

ID = "OneWayRental-v0"


def test_the_reference_has_the_published_answers():
    instance, known = case("tiny-trips"), EXPECTED["tiny-trips"]
    found = {rule: reference.value(instance, rule) for rule in ("optimal", "greedy")}
    assert found | {"lp": reference.lp_value(instance)} == pytest.approx(known, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_mean_revenues_are_the_exact_ones(seed):
    instance = fleet(seed, horizon=4)
    result = baselines.evaluate("optimal", instance, 100_000)
    assert result.mean == pytest.approx(reference.value(instance), abs=4 * result.stderr)


def check_fleets():
    for seed in range(12):
        instance, rng = fleet(seed, horizon=60), np.random.default_rng(seed)
        error = {"demand": 0.4, "length": 0.5} if seed % 2 else None
        simulator = Simulator(instance.replace(forecast_error=error), 64, "forecast")
        simulator.reset(range(64))
        fullest = 0
        for t in range(instance.horizon):
            simulator.step(rng.random((64, 3)) < 0.8, (64, 3))
            if t % 7 == 3:
                simulator.resample_future(rng.integers(2**63, size=64, dtype=np.uint64))
            view, seen = simulator.view("ledger"), simulator.observe()
            assert (view.stock.sum(axis=1) + (view.rental_type >= 0).sum(axis=1) == 3).all()
            assert view.stock.min() >= 0
            assert 0 <= seen.min() <= seen.max() <= 1
            fullest = np.maximum(fullest, view.stock.max(axis=0))
        assert (fullest > instance.capacity).any()


@pytest.mark.slow
def test_the_fleet_is_conserved_with_bounds_checks_on(tmp_path):
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    code = f"import {__name__} as trips; trips.check_fleets()"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=checked, check=True)


def test_a_station_that_starts_empty_can_send_out_the_whole_fleet():
    data = shuttle(hill=3, horizon=8, driver=[3, 4, 5])
    data["types"][1]["duration"] = {"kind": "fixed", "periods": 4}
    env = gym.make("RentalAssortment-v0", instance=data)
    env.reset(seed=0)
    steps = [env.step([1, 1]) for _ in range(8)]
    assert [step[1] for step in steps] == [10, 10, 10, -3, -3, -3, 0, 10]
    assert steps[2][0][-2:].tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_the_forecast_is_what_each_station_can_expect(seed):
    instance = fleet(seed, horizon=25)
    envs = [gym.make(ID, instance=instance, observation=x) for x in ("ledger", "forecast")]
    readers, busy = [Reader(instance, x) for x in ("ledger", "forecast")], 0
    for episode in range(4):
        [env.reset(seed=episode) for env in envs]
        for t in range(1, instance.horizon):
            view, forecast = (r(x.step([1, 1, 1])[0]) for r, x in zip(readers, envs, strict=True))
            expected = np.zeros((3, 3))
            open_ = view.rental_type[0], view.rental_product[0], t - view.rental_start[0]
            for z, i, age in (x for x in zip(*open_, strict=True) if x[0] >= 0):
                for w, ahead in enumerate(forecast_windows(instance).clip(0, 25 - t)):
                    stays = survival(instance, z, i, age + ahead) / survival(instance, z, i, age)
                    expected[w] += (1 - stays) * sum(
                        units * p for units, p in reference.endings(instance, z, i)
                    )
            assert 3 * forecast.returns[0] == pytest.approx(expected, abs=1e-5)
            busy += expected.any()
    assert busy > 5


@pytest.mark.parametrize("kind", ["compact", "forecast", "ledger", "history"])
def test_a_destination_is_hidden_until_the_return_and_a_fresh_future_draws_it_anew(kind):
    rider = {"returns_to": {"valley": 0.3}, "duration": {"kind": "fixed", "periods": 3}}
    envs = gym.make_vec(ID, 4000, instance=shuttle(hill=1, rider=rider), observation=kind)
    for seeds in list(range(4000)), [0] * 4000:
        envs.reset(seed=seeds)
        seen = envs.step(np.ones((4000, 2)))[0]
        for part in seen.values() if isinstance(seen, dict) else [seen]:
            assert (part == part[0]).all()
        if not any(seeds):
            envs.resample_future(1)
        envs.step(np.zeros((4000, 2))), envs.step(np.zeros((4000, 2)))
        assert envs.view().stock.mean(axis=0) == pytest.approx([0.7, 0.3], abs=0.025)


def test_the_destination_is_drawn_apart_from_the_duration_and_the_choice():
    rider = {"returns_to": {"valley": 0.5}, "duration": {"kind": "table", "pmf": [0.5, 0.5]}}
    rider["choice"] = {"model": "mnl", "weights": [1, 0]}
    simulator = Simulator(load_instance(shuttle(hill=1, horizon=3, rider=rider)), 20_000)
    simulator.reset(range(20_000))
    simulator.step(np.ones((20_000, 2)), (20_000, 2))
    assert simulator.view().stock.mean(axis=0) == pytest.approx([0.625, 0.125], abs=0.012)


def test_skipping_idle_periods_and_copying_change_no_episode():
    instance = load_instance("city:stations=3,fleet=5,periods_an_hour=10")
    simulator = Simulator(instance, 50)
    simulator.reset(range(50))
    ends = []
    for twin, skip in (copy.deepcopy(simulator), False), (simulator, True):
        rewards = [x[0] for x in twin.run(lambda: np.ones((50, 3)), skip)]
        ends.append((sum(rewards), twin.view().stock, len(rewards)))
    assert (ends[0][0] == ends[1][0]).all() and (ends[0][1] == ends[1][1]).all()
    assert ends[1][2] < ends[0][2]


def test_wrappers_can_order_a_move_and_refuse_one():
    data = shuttle(hill=0, valley=1, driver=[0, 1])
    env = OpportunityCosts(gym.make(ID, instance=data))
    env.reset(seed=0)
    assert [env.step(np.array([0, cost]))[1] for cost in (-0.1, -0.2)] == [0, -3]
    env = DiscreteOffers(gym.make(ID, instance=data))
    env.reset(seed=0)
    assert {env.step(k)[1] for k in (0, env.action_space.n - 1)} == {0, -3}


def test_a_price_menu_keeps_the_routes_and_the_cost_of_a_move():
    data = shuttle(driver=[2], rider={"choice": {"model": "mnl", "weights": [4, 0]}})
    priced = price_menu(data, [5, 10, 20], 0.1)
    assert priced.drivers.tolist() == [False, True]
    assert set(priced.fees[1][priced.active[1]]) == {-3}
    lp = baselines.expected_lp(priced).value
    assert lp == pytest.approx(reference.lp_value(priced))
    assert lp > baselines.expected_lp(data).value


def test_with_drivers_adds_a_type_for_each_destination():
    data = shuttle(rider={"arrival": 0.5})
    instance = with_drivers(data, 0.4, [[0, 2], [5, 0]], [[1, 3], [4, 1]])
    assert [z.name for z in instance.types[1:]] == ["driver to hill", "driver to valley"]
    assert instance.fees[1:].tolist() == [[0, -5], [-2, 0]]
    assert (instance.mean_durations[1, 1], instance.mean_durations[2, 0]) == (4, 3)
    assert instance.arrival[0].tolist() == [0.5, 0.2, 0.2]
    assert len(with_drivers(data, 0.1, 1, 1, to=["hill"]).types) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"arrival": 0.6}, "above 1"),
        ({"cost": [[1, 2]]}, "2 rows of 2"),
        ({"cost": -1}, "cost"),
        ({"periods": 0}, "periods"),
        ({"to": ["hil"]}, "hill"),
        ({"instance": one_room()}, "dated reservations"),
    ],
)
def test_with_drivers_names_what_is_wrong(arguments, message):
    usual = {"instance": shuttle(rider={"arrival": 0.5}), "arrival": 0.1, "cost": 1, "periods": 1}
    with pytest.raises(ValueError, match=message):
        with_drivers(**usual | arguments)


def _bundle():
    data = shuttle(rider={"choice": ALWAYS, "fees": [1]})
    both = {"name": "pair", "uses": {"hill": 2}}
    return data | {"resources": data["products"], "products": [both]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (shuttle(rider={"returns_to": "vally"}), r"types\[0\].returns_to.*valley"),
        (shuttle(rider={"returns_to": {"hill": 0.6, "valley": 0.6}}), "sum to 1.2"),
        (shuttle(rider={"returns_to": {"valley": -0.1}}), "returns_to"),
        (shuttle(rider={"returns_to": ["hill"]}), "returns_to"),
        (shuttle(rider={"lead": [1]}), "do not mix with advance booking"),
        (one_room({"returns_to": "room"}), "do not mix with dated reservations"),
        (shuttle(rider={"returns_to": None, "fees": [-1, 0]}), "a fee below 0"),
        (_bundle(), "one unit of one resource"),
    ],
)
def test_bad_trips_are_refused_with_the_reason(data, message):
    with pytest.raises(InstanceError, match=message):
        load_instance(data)


def test_a_file_keeps_every_form_of_route(tmp_path):
    for seed in range(3):
        save_instance(instance := fleet(seed), tmp_path / "fleet.json")
        again = load_instance(tmp_path / "fleet.json")
        assert (again.to_dict()["format"], again.fingerprint) == (3, instance.fingerprint)
    assert load_instance(shop()).routes is None


def test_other_ids_point_to_one_that_plays_trips():
    for env_id in "RentalBooking-v0", "DatedReservations-v0":
        with pytest.raises(ValueError, match=r"`returns_to`.*RentalAssortment-v0"):
            gym.make(env_id, instance=shuttle())


def test_rendering_shows_the_fleet_and_the_moves():
    env = gym.make(ID, instance=shuttle(driver=[2]), render_mode="ansi")
    env.reset(seed=0)
    [env.step([1, 1]) for _ in range(2)]
    assert f"valley {'#' * 20}   2/2" in env.render()
    env.step([1, 1])
    assert "driver took a unit from valley." in env.render()
    env = gym.make(ID, render_mode="rgb_array")
    env.reset(seed=0), env.step(env.action_space.sample())
    assert env.render().shape == (560, 960, 3)
