import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from matplotlib import pyplot

from tests.support import shop

ID = "RentalAssortment-v0"
SURE = shop(
    {"arrival": 1, "choice": {"model": "mnl", "weights": [0, 1], "outside": 0}}, name="$x^$"
)


def test_text_shows_stock_offer_choice_and_revenue():
    env = gym.make(ID, instance=SURE, render_mode="ansi")
    env.reset(seed=0)
    env.step([1, 1])
    assert env.render().splitlines() == [
        "$x^$",
        "Period 1 of 20, revenue 30.00",
        "tourist was offered 2 of 2 and chose e-bike.",
        "bike   ####################   3/3 offered",
        "e-bike ##########..........   1/2 chosen",
    ]


def test_frames_follow_the_episode_and_match_the_vector_environments():
    env, envs = (
        make(ID, instance=SURE, render_mode="rgb_array") for make in (gym.make, gym.make_vec)
    )
    env.reset(seed=0), envs.reset(seed=0)
    before = env.render()
    env.step([1, 1]), envs.step([[1, 1]])
    after = env.render()
    assert (after.dtype, after.shape) == (np.uint8, before.shape)
    assert (after != before).any()
    assert np.array_equal(envs.render()[0], after)


def test_the_checker_accepts_every_mode_and_the_window_closes():
    check_env(gym.make(ID, instance=shop()))
    env = gym.make(ID, instance=SURE, render_mode="human")
    env.reset(seed=0), env.step([1, 1])
    assert len(pyplot.get_fignums()) == 1
    env.close()
    assert not pyplot.get_fignums()


def test_an_unknown_mode_is_refused():
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="render_mode"):
        gym.make(ID, render_mode="movie")
