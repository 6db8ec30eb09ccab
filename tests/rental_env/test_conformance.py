"""One suite for every registered id and option."""

import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils import env_checker
from gymnasium.vector import AutoresetMode
from stable_baselines3.common import env_checker as sb3_checker

from rental_env import save_instance
from rental_env.engine import unit_counts
from rental_env.engine.observing import KINDS, Reader
from tests import reference
from tests.support import fleet, inn, random_instance, shared_instance, with_own_classes

IDS = ["RentalAssortment-v0", "RetailAssortment-v0", "HotelAssortment-v0", "RentalBooking-v0"]
# The promises of the first release take IDS.
ALL_IDS = [*IDS, "RentalPricing-v0", "NetworkAssortment-v0", "UncertainRental-v0"]
ALL_IDS += ["UncertainPricing-v0", "HotelAssortment-v1", "DatedReservations-v0", "OneWayRental-v0"]
ALL_IDS += ["HotelReservations-v0"]
PLAIN, BOOKING = random_instance(2, horizon=25), random_instance(3, horizon=25, lead=True)
VARIANTS = {
    "rental": ("RentalAssortment-v0", {"horizon": 30, "capacity": 2}),
    "retail": ("RetailAssortment-v0", {"horizon": 30, "capacity": 2}),
    "general": ("RentalAssortment-v0", {"instance": PLAIN}),
    "own classes": ("RentalAssortment-v0", {"instance": with_own_classes(horizon=25)}),
    "static": ("RentalAssortment-v0", {"instance": PLAIN, "substitution": "static"}),
    "cancel": ("RentalAssortment-v0", {"instance": PLAIN, "substitution": "cancel"}),
    "booking": ("RentalBooking-v0", {"instance": BOOKING}),
    "agent": ("RentalBooking-v0", {"instance": BOOKING, "check_in": "agent"}),
    "shared": ("RentalAssortment-v0", {"instance": shared_instance(1, horizon=25)}),
    "shared booking": ("RentalBooking-v0", {"instance": shared_instance(0, horizon=25, lead=True)}),
    "uncertain": (
        "RentalAssortment-v0",
        {"instance": PLAIN.replace(forecast_error={"mix": 1, "length": 1})},
    ),
    "fresh": ("RentalAssortment-v0", {"horizon": 20, "capacity": 2, "instance_seed": "train"}),
}
with_rentals = pytest.mark.parametrize(("env_id", "options"), [*VARIANTS.values()], ids=[*VARIANTS])
DATED, TRIPS, FLEET = "DatedReservations-v0", "OneWayRental-v0", fleet(1, horizon=25)
VARIANTS |= {
    "calendar": (DATED, {"instance": inn(1, days=8, nights=3)}),
    "uncertain calendar": (DATED, {"instance": inn(2, days=8).replace(forecast_error={"mix": 1})}),
    "fresh calendar": (DATED, {"rooms": 12, "days": 5, "instance_seed": "train"}),
    "trips": (TRIPS, {"instance": FLEET}),
    "static trips": ("RentalAssortment-v0", {"instance": FLEET, "substitution": "static"}),
    "cancelled trips": (TRIPS, {"instance": FLEET, "substitution": "cancel"}),
    "uncertain trips": (TRIPS, {"instance": FLEET.replace(forecast_error={"mix": 1, "length": 1})}),
    "fresh city": (TRIPS, {"periods_an_hour": 1, "instance_seed": "train"}),
}
variants = pytest.mark.parametrize(("env_id", "options"), VARIANTS.values(), ids=VARIANTS)


def same(first, second):
    assert env_checker.data_equivalence(first, second, exact=True), (first, second)


def test_the_suite_covers_every_id():
    ours = [spec.id for spec in gym.registry.values() if "rental_env" in str(spec.entry_point)]
    assert sorted(ours) == sorted(ALL_IDS)


@pytest.mark.slow
@pytest.mark.parametrize("observation", KINDS)
@pytest.mark.parametrize(
    ("env_id", "options"),
    [*((i, {}) for i in ALL_IDS), *VARIANTS.values()],
    ids=[*ALL_IDS, *VARIANTS],
)
def test_both_checkers_pass_without_warnings(env_id, options, observation):
    env = gym.make(env_id, observation=observation, **options)
    env_checker.check_env(env.unwrapped, skip_render_check=True)
    sb3_checker.check_env(env)


@pytest.mark.parametrize("env_id", ALL_IDS)
def test_specs_are_plain_json_and_unknown_arguments_raise(env_id):
    spec = gym.envs.registration.EnvSpec.from_json(gym.make(env_id).spec.to_json())
    assert gym.make(spec).instance == gym.make(env_id).instance
    for make in gym.make, gym.make_vec:
        with pytest.raises(TypeError, match="unexpected keyword argument 'kapa'"):
            make(env_id, kapa=1)
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(env_id, instance=PLAIN, frameskip=1)  # TorchRL looks for those words


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_spec_goes_to_json_whatever_form_the_instance_has(make, tmp_path):
    save_instance(PLAIN, tmp_path / "plain.json")
    with_arrays = PLAIN.to_dict() | {"horizon": np.int64(25)}
    with_arrays["types"][0]["fees"] = PLAIN.fees[0]
    for source in PLAIN, tmp_path / "plain.json", with_arrays:
        env = make(IDS[0], instance=source)
        for spec in env.spec, copy.deepcopy(env).spec:
            assert make(gym.envs.registration.EnvSpec.from_json(spec.to_json())).instance == PLAIN


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_gymnasiums_generator_and_its_seed_decide_the_episode(make):
    def episode(env, **seed):
        env.reset(**seed)
        return [np.sum(env.step(np.ones(env.action_space.shape))[1]) for _ in range(30)]

    first, second, third = (make(IDS[0]) for _ in range(3))
    assert episode(first) == episode(second, seed=first.np_random_seed) != episode(third)
    first.np_random, second.np_random = (np.random.default_rng(5) for _ in range(2))
    assert episode(first) == episode(second)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_instance_that_no_episode_will_run_on_draws_a_warning(make):
    env = make(IDS[0], instance_seed="test")
    with pytest.warns(UserWarning, match="after every reset"):
        before = env.instance
    env.reset(seed=0)
    assert env.instance != before


@pytest.mark.slow
def test_importing_is_light_and_registers_in_a_new_process():
    program = (
        "import sys, gymnasium; gymnasium.make('rental_env:RentalAssortment-v0').reset();"
        "print({'torch', 'highspy', 'matplotlib', 'pandas', 'baselines'} & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert result.stdout == "set()\n"


@pytest.mark.slow
@variants
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [None, 24])
def test_the_vector_environment_matches_sync_vector_env(env_id, options, mode, limit):
    options = options | {
        "max_episode_steps": limit,
        "observation": KINDS[list(AutoresetMode).index(mode) + bool(limit)],
    }
    native = gym.make_vec(env_id, 4, autoreset_mode=mode, **options)
    synced = gym.make_vec(env_id, 4, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert native.metadata["autoreset_mode"] is mode
    assert (native.action_space, native.observation_space) == (
        synced.action_space,
        synced.observation_space,
    )
    same(native.reset(seed=7), synced.reset(seed=7))
    native.action_space.seed(0)
    for step in range(110):
        action = native.action_space.sample()
        result = native.step(action)
        same(result, synced.step(action))
        same(native.action_masks(), np.array(synced.call("action_masks")))
        mask = ((result[2] | result[3]) & (mode is AutoresetMode.DISABLED)) | (
            (np.arange(4) == 1) & (step % 37 == 5)
        )
        if mask.any():
            seed = 50 if step == 5 else None
            same(
                *(envs.reset(seed=seed, options={"reset_mask": mask}) for envs in (native, synced))
            )


@with_rentals
def test_on_hand_plus_rented_is_capacity_and_observations_stay_in_their_space(env_id, options):
    envs = gym.make_vec(env_id, 16, observation="ledger", **options)
    forecasts = gym.make_vec(env_id, 16, observation="forecast", **options)
    read, capacity = Reader(envs.example, "ledger"), envs.example.capacity
    envs.reset(seed=0), forecasts.reset(seed=0), envs.action_space.seed(0)
    lowest, units = capacity, unit_counts(envs.example)
    for _ in range(120):
        action = envs.action_space.sample()
        observation, forecast = envs.step(action)[0], forecasts.step(action)[0]
        assert observation in envs.observation_space
        assert forecast in forecasts.observation_space
        view = read(observation)
        rented = np.add.reduceat(view.rental_type >= 0, np.cumsum(units) - units, axis=1)
        assert (view.stock + rented @ reference.uses(envs.example) == capacity).all()
        lowest = np.minimum(lowest, view.stock.min(axis=0))
    assert lowest.min() == 0


@pytest.mark.slow
@variants
@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"]
)
def test_a_copy_taken_mid_episode_continues_identically(env_id, options, clone):
    single, envs = (
        gym.make(env_id, observation="forecast", **options),
        gym.make_vec(env_id, 3, **options),
    )
    for env in single, envs:
        env.reset(seed=1), env.action_space.seed(1)
        for _ in range(9):
            env.step(env.action_space.sample())
        twin = clone(env)
        for _ in range(60):
            action = env.action_space.sample()
            result = env.step(action)
            same(result, twin.step(action))
            if result[2] is True:
                same(env.reset(), twin.reset())


@variants
def test_results_share_no_memory_between_calls(env_id, options):
    envs = gym.make_vec(env_id, 2, observation="ledger", **options)
    envs.reset(seed=0)
    steps = [envs.step(envs.action_space.sample()) for _ in range(2)]
    first, second = ([*s[0].values(), *s[1:4], *s[4].values(), envs.action_masks()] for s in steps)
    assert not any(np.shares_memory(a, b) for a in first for b in second)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_staggering_cuts_only_the_first_episodes(mode):
    envs = gym.make_vec("RentalAssortment-v0", 4, horizon=20, autoreset_mode=mode, stagger=True)
    envs.reset(seed=0)
    terminated, truncated = np.array(
        [envs.step(np.ones((4, 6)))[2:4] for _ in range(39)]
    ).T.swapaxes(0, 1)
    assert np.argwhere(truncated).tolist() == [[0, 4], [1, 9], [2, 14]]
    wait = int(mode == "NextStep")
    assert np.argwhere(terminated).tolist() == [
        [0, 24 + wait],
        [1, 29 + wait],
        [2, 34 + wait],
        [3, 19],
    ]
