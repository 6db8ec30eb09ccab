"""`skip_idle=True` steps only where there is something to decide."""

import gymnasium as gym
import numpy as np
import pytest

import rental_env
from rental_env.arguments import ID_OF_KIND
from rental_env.engine import Simulator
from tests import support


def quieter(data, key="arrival"):
    types = [z | {key: (0.3 * np.array(z[key])).tolist()} for z in data["types"]]
    return rental_env.load_instance(data | {"types": types})


INSTANCES = {
    "walk-in": lambda: quieter(support.random_data(0, horizon=40)),
    "uncertain": lambda: INSTANCES["walk-in"]().replace(forecast_error={"demand": 0.5}),
    "booking": lambda: quieter(support.random_data(0, horizon=40, lead=True)),
    "desk": lambda: INSTANCES["booking"]().replace(check_in="agent"),
    "dated": lambda: quieter(support.inn_data(1, days=25, leads=5), "requests"),
    "trips": lambda: quieter(support.fleet_data(0, horizon=40)),
}


def decisions(env, seed):
    """The observations with a customer, the steps without one, and the sums of the episode."""
    rng = np.random.default_rng(seed)
    observation, _ = env.reset(seed=seed)
    seen, idle, sums, ended = [], 0, np.zeros(4), False
    while not ended:
        action = np.zeros(env.action_space.n, bool)
        if env.unwrapped.view().customer[0] >= 0:
            seen.append(observation)
            action = rng.random(len(action)) < 0.8
        else:
            idle += 1
        observation, reward, ended, _, info = env.step(action)
        sums += reward, info["lost"], info.get("cancelled", 0), info.get("walked", 0)
    return [*seen, observation], idle, sums


@pytest.mark.parametrize("name", INSTANCES)
def test_the_decisions_and_rewards_are_the_same_without_the_idle_steps(name):
    instance = INSTANCES[name]()
    full, brief = (
        gym.make(ID_OF_KIND.of(instance), instance=instance, observation="history", skip_idle=skip)
        for skip in (False, True)
    )
    for seed in range(10):
        seen, idle, sums = decisions(full, seed)
        seen_too, idle_too, sums_too = decisions(brief, seed)
        np.testing.assert_equal(seen, seen_too)
        assert sums == pytest.approx(sums_too)
        assert idle > 10 and idle_too == 0


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_vector_environment_skips_as_single_ones_do(mode):
    options = {"instance": INSTANCES["dated"](), "skip_idle": True}
    native = gym.make_vec("DatedReservations-v0", 5, autoreset_mode=mode, **options)
    singles = gym.vector.SyncVectorEnv(
        [lambda: gym.make("DatedReservations-v0", **options)] * 5, autoreset_mode=mode
    )
    np.testing.assert_equal(native.reset(seed=3)[0], singles.reset(seed=3)[0])
    ends = 0
    for _ in range(40):
        ours, theirs = (x.step(np.ones(x.action_space.shape)) for x in (native, singles))
        np.testing.assert_equal(ours[:4], theirs[:4])
        ends += ours[2].sum()
    assert ends >= 10


def test_an_episode_with_no_customer_takes_one_step():
    env = gym.make("RentalAssortment-v0", instance=support.shop({"arrival": 0}), skip_idle=True)
    env.reset(seed=0)
    assert env.step([1, 1])[1:3] == (0, True)


def test_a_finished_copy_stays_as_it_is_with_one_period_a_day():
    instance = rental_env.load_instance(support.one_room({"cancel": 0.3}))
    simulator = Simulator(instance, 16)
    simulator.reset(range(16))
    offers = np.ones((16, 1), bool)
    list(simulator.run(lambda: offers))
    assert not simulator.step(offers, offers.shape)[0].any()
    assert (simulator.reservations.day == instance.calendar.days).all()
