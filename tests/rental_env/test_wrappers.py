import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from rental_env import wrappers
from tests.support import case, shop

ID = "RentalAssortment-v0"
PAIRS = [
    (wrappers.MultiDiscreteOffers, wrappers.VectorMultiDiscreteOffers),
    (wrappers.DiscreteOffers, wrappers.VectorDiscreteOffers),
    (wrappers.OpportunityCosts, wrappers.VectorOpportunityCosts),
]


def test_discrete_actions_number_the_feasible_offers():
    env = wrappers.DiscreteOffers(gym.make(ID, instance=case("general-limit")))
    env.reset(seed=0)
    offers = {tuple(np.flatnonzero(env.action(k))) for k in range(env.action_space.n)}
    assert len(offers) == env.action_space.n == 1 + 6 + 15
    assert max(map(len, offers)) == 2
    for bad in -1, 22, 1.5, [1, 2]:
        with pytest.raises(ValueError, match="from 0 to 21"):
            env.step(bad)
    with pytest.raises(ValueError, match="at most 4,096"):
        wrappers.DiscreteOffers(gym.make(ID, instance=case("large")))


def test_discrete_masks_allow_only_what_is_on_hand():
    products = [{"name": "a", "capacity": 0}, {"name": "b", "capacity": 1}]
    env = wrappers.DiscreteOffers(gym.make(ID, instance=shop(products=products)))
    env.reset(seed=0)
    assert [env.action(k).tolist() for k in np.flatnonzero(env.action_masks())] == [[0, 0], [0, 1]]


def test_multi_discrete_actions_are_the_environments_own_at_any_size():
    plain, wrapped = (gym.make(ID, instance="suite:task=network") for _ in range(2))
    wrapped = wrappers.MultiDiscreteOffers(wrapped)
    assert wrapped.action_space == gym.spaces.MultiDiscrete([2] * 24)
    plain.reset(seed=0), wrapped.reset(seed=0), wrapped.action_space.seed(0)
    actions = [wrapped.action_space.sample() for _ in range(250)]
    assert [wrapped.step(x)[1] for x in actions] == [plain.step(x)[1] for x in actions]
    assert wrapped.action_masks().tolist() == plain.unwrapped.action_masks().tolist()
    with pytest.raises(ValueError, match="must be 0 or 1"):
        wrapped.step([2] * 24)


def test_costs_become_the_best_offer_at_net_fees():
    env = wrappers.OpportunityCosts(gym.make(ID, instance=shop({"arrival": 1})))
    env.reset(seed=0)
    # The e-bike alone earns 30 * 2.5 / 3.5 > 12. At a cost of 15 it earns 10.7, so the bike joins.
    actions = [[-1, -1], [-1, 0], [-1, 1], [1, 1]]
    assert [env.action(a).tolist() for a in actions] == [[0, 1], [1, 1], [1, 0], [0, 0]]
    with pytest.raises(ValueError, match="from -1 to 1"):
        env.step([np.nan, 0])


@pytest.mark.parametrize(("single", "vector"), PAIRS)
@pytest.mark.parametrize(
    ("env_id", "options"),
    [
        (ID, {"capacity": 1}),
        (ID, {"substitution": "cancel", "instance_seed": "test"}),
        ("RentalBooking-v0", {"check_in": "agent"}),
    ],
)
def test_single_and_vector_wrappers_agree(single, vector, env_id, options):
    native = vector(gym.make_vec(env_id, 3, **options))
    synced = gym.make_vec(env_id, 3, "sync", wrappers=[single], **options)
    native.reset(seed=0), synced.reset(seed=0), native.action_space.seed(0)
    actions = [native.action_space.sample() for _ in range(80)]
    ours, theirs = ([envs.step(action)[1] for action in actions] for envs in (native, synced))
    assert np.array_equal(ours, theirs)
    assert np.any(ours)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*different from the unwrapped")
        check_env(single(gym.make(env_id, **options)), skip_render_check=True)
