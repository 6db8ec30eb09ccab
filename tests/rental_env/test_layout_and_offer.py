"""What an environment tells a learner of its observations, and of the offer that was shown."""

import gymnasium as gym
import numpy as np
import pytest

import rental_env
from baselines.learning import RentalVecEnv
from tests.support import shop

FORECAST = ["fees", "chances", "durations"]
STAY = ["check_in", "nights", "lead", "rate", "firm", "stay_booked", "stay_wanted", "all_booked"]
PARTS = {  # what the compact observation adds to the first three, and what the forecast adds
    "flights": ([], [*FORECAST, "returns"]),
    "trips": ([], [*FORECAST, "returns"]),
    "booking": (["lead", "desk", "booked"], [*FORECAST, "returns"]),
    "reservations": (STAY, [*FORECAST, "calendar", "expected"]),
}


@pytest.mark.parametrize("task", PARTS)
@pytest.mark.parametrize("kind", ["compact", "ledger", "forecast", "history"])
def test_the_layout_names_every_entry_once(task, kind):
    compact, forecast = PARTS[task]
    more = {"forecast": forecast, "history": [*forecast, "history"]}.get(kind, [])
    env = rental_env.make_task(task, observation=kind)
    layout = env.unwrapped.layout
    space = env.observation_space["compact"] if kind == "ledger" else env.observation_space
    entries = list(range(space.shape[0]))
    assert list(layout) == ["time", "customer", "stock", *compact, *more]
    assert [k for part in layout.values() for k in entries[part]] == entries
    assert rental_env.make_task(task, 2, observation=kind).unwrapped.layout == layout


def test_the_parts_hold_what_their_names_say():
    env = gym.make("RentalAssortment-v0", instance=shop({"arrival": 1}), observation="forecast")
    env.reset(seed=0)
    observation, *_, info = env.step([1, 0])
    seen = {name: observation[part].tolist() for name, part in env.unwrapped.layout.items()}
    assert seen["time"] == pytest.approx([1 / 20])
    assert seen["customer"] == [1]
    assert seen["stock"] == pytest.approx([2 / 3 if info["choice"] == 0 else 1, 1])
    assert seen["fees"] == pytest.approx([12 / 30, 1])
    assert seen["chances"] == pytest.approx([1 / 2, 2.5 / 3.5])
    assert seen["durations"] == [1, 1]


def test_the_offer_is_what_is_left_after_trimming():
    always = {"model": "mnl", "weights": [1, 1], "outside": 0}
    tourist = {"arrival": [1, 1, 0, 1], "choice": always, "duration": {"kind": "never"}}
    instance = shop(tourist, horizon=4, max_offer=1)
    env = gym.make("RentalAssortment-v0", instance=instance, with_offer=True)
    offers = [env.reset(seed=0)[1]["offer"].tolist()]
    offers += [env.step([1, 1])[-1]["offer"].tolist() for _ in range(4)]
    # The dearer product stays until its two units are gone. In period 2 nobody comes.
    assert offers == [[0, 0], [0, 1], [0, 1], [0, 0], [1, 0]]
    assert "offer" not in gym.make("RentalAssortment-v0", instance=instance).reset()[1]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("limit", [None, 7])
def test_the_vector_environment_shows_the_offers_of_single_ones(mode, limit):
    options = {"instance": shop(max_offer=1, horizon=9), "with_offer": True}
    options["max_episode_steps"] = limit
    native = gym.make_vec("RentalAssortment-v0", 3, autoreset_mode=mode, **options)
    singles = gym.vector.SyncVectorEnv(
        [lambda: gym.make("RentalAssortment-v0", **options)] * 3, autoreset_mode=mode
    )
    native.reset(seed=0)
    singles.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(25):
        action = rng.integers(2, size=(3, 2))
        ours, theirs = native.step(action)[-1], singles.step(action)[-1]
        assert ours["offer"].tolist() == theirs["offer"].tolist()
        assert ours["_offer"].tolist() == theirs["_offer"].tolist()
        if "final_info" in theirs:
            assert ours["final_info"]["offer"].tolist() == theirs["final_info"]["offer"].tolist()


def test_stable_baselines_gets_each_copys_offer_even_in_its_last_step():
    instance = shop({"arrival": 1}, max_offer=1, horizon=2)
    envs = RentalVecEnv("RentalAssortment-v0", 2, instance=instance, with_offer=True)
    envs.reset()
    for _ in range(2):
        infos = envs.step(np.array([[1, 1], [1, 0]]))[-1]
        assert [info["offer"].tolist() for info in infos] == [[0, 1], [1, 0]]
