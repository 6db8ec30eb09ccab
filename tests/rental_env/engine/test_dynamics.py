import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from rental_env import load_instance, make_scenario
from rental_env.engine.observing import Reader
from rental_env.engine.simulator import Simulator
from rental_env.scenarios.catalogue import SPLITS
from tests import reference
from tests.support import ALWAYS, Shelf, case, one_product, random_instance, shop

ID, BOOKING = "RentalAssortment-v0", "RentalBooking-v0"


def fixed(periods):
    return {"kind": "fixed", "periods": periods}


def play(env, actions, seed=0):
    env.reset(seed=seed)
    return [env.step(action) for action in actions]


def rewards(env, actions, seed=0):
    return [step[1] for step in play(env, actions, seed)]


def test_a_unit_rented_for_d_periods_is_on_hand_d_periods_later():
    steps = play(gym.make(ID, instance=one_product(fixed(3), horizon=7)), [[1]] * 7)
    assert [step[1] for step in steps] == [1, 0, 0, 1, 0, 0, 1]
    assert [step[4]["unavailable"] for step in steps] == [0, 1, 1, 0, 1, 1, 0]
    assert [step[2:4] for step in steps] == [(False, False)] * 6 + [(True, False)]


def test_units_keep_returning_through_empty_offers_and_empty_periods():
    instance = one_product(fixed(4), capacity=2, horizon=6, arrival=[1, 1, 1, 0, 0, 0])
    steps = play(gym.make(ID, instance=instance), [[1], [1], [0], [0], [1], [0]])
    assert [step[0][-1] for step in steps] == [0.5, 0, 0, 0.5, 1, 1]


def test_long_rentals_return_on_time():
    env = gym.make(ID, instance=one_product(fixed(1300), capacity=2, horizon=4000))
    assert np.flatnonzero(rewards(env, [[1]] * 4000)).tolist() == [
        0,
        1,
        1300,
        1301,
        2600,
        2601,
        3900,
        3901,
    ]


@pytest.mark.parametrize(
    ("rule", "kept"),
    [({"max_offer": 2}, {1, 2}), ({"feasible": Shelf([1, 2, 2, 2, 1], 3)}, {0, 1})],
)
def test_an_infeasible_offer_is_trimmed_by_falling_fee_then_index(rule, kept):
    products = [{"name": str(i), "capacity": 99 * (i < 4)} for i in range(5)]
    customer = {
        "arrival": 1,
        "fees": [1, 5, 5, 5, 9],
        "choice": {"model": "mnl", "weights": [9] * 5},
    }
    steps = play(
        gym.make(ID, instance=shop(customer, products=products, horizon=60, **rule)), [[1] * 5] * 60
    )
    assert {step[4]["choice"] for step in steps} - {-1} == kept
    assert {(step[4]["unavailable"], step[4]["infeasible"]) for step in steps} == {(1, 2)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_arrivals_choices_and_durations_have_the_right_frequencies(seed):
    instance, size = random_instance(seed, horizon=8).replace(max_offer=None), 100_000
    envs, read = gym.make_vec(ID, size, instance=instance), Reader(instance)
    customers = read(envs.reset(seed=seed * size)[0]).customer
    assert np.bincount(customers + 1)[1:] / size == pytest.approx(instance.arrival[0], abs=0.007)
    observation, paid, _, _, info = envs.step(np.ones((size, 3)))
    out = [read(observation).stock < instance.capacity]
    out += [read(envs.step(np.zeros((size, 3)))[0]).stock < instance.capacity for _ in range(6)]
    for z, customer in enumerate(instance.types):
        for i, chance in enumerate(reference.probabilities(customer.choice, [1, 1, 1])):
            took, visits = (customers == z) & (info["choice"] == i), (customers == z).sum()
            assert took.sum() / visits == pytest.approx(chance, abs=2.2 / visits**0.5)
            assert (paid[took] == customer.fees[i]).all()
            for k, still in enumerate(out if took.any() else [], 1):
                expected = reference.survival(instance, z, i, k)
                assert still[took, i].mean() == pytest.approx(expected, abs=2.2 / took.sum() ** 0.5)


def test_customers_depend_on_the_seed_alone():
    env, before = gym.make(ID), np.random.get_state()[1].copy()  # noqa: NPY002

    def customers(bit, **seed):
        env.reset(**seed)
        return [int(env.step([bit] * 6)[0][1:7].argmax()) for _ in range(50)]

    first, second = customers(1, seed=3), customers(1)
    assert [customers(0, seed=3), customers(0)] == [first, second]
    others = [customers(1, seed=seed) for seed in (2, 4, 2**70)]
    assert len({tuple(run) for run in [first, second, *others]}) == 5
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


@pytest.mark.parametrize(
    "dtype", [bool, np.int8, np.uint8, np.int32, np.int64, np.float16, np.float32, float]
)
def test_actions_of_any_number_type_are_accepted(dtype):
    env, action = gym.make(ID), np.array([1, 0, 1, 1, 0, 1])
    assert rewards(env, [action.astype(dtype)] * 30) == rewards(env, [action.tolist()] * 30)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ([1, 2], r"action\[1\] must be 0 or 1 \(got 2\)"),
        ([np.nan, 1], r"action\[0\] must be 0 or 1 \(got nan\)"),
        ([0.5, 1], r"got 0.5"),
        ([1, 257], r"got 257"),
        ([1, 1, 1], r"shape \(2,\) \(got shape \(3,\)\)"),
        ([[1, 1]], "shape"),
        (["1", "0"], "array of 0s and 1s"),
        ([1, [1]], "array of 0s and 1s"),
        (None, "array of 0s and 1s"),
    ],
)
def test_a_bad_action_is_named_and_changes_nothing(action, message):
    env = gym.make(ID, instance=shop())
    expected = rewards(env, [[1, 1]] * 20)
    env.reset(seed=0)
    for reward in expected:
        with pytest.raises(ValueError, match=message):
            env.step(action)
        assert env.step([1, 1])[1] == reward


def test_stepping_needs_a_reset():
    env = gym.make(ID, instance=shop(horizon=1))
    envs = gym.make_vec(ID, 2, instance=shop(horizon=1), autoreset_mode="Disabled")
    for each in env, envs:
        action = each.action_space.sample()
        with pytest.raises(ResetNeeded):
            each.step(action)
        each.reset()
        each.step(action)
        with pytest.raises(ResetNeeded):
            each.step(action)


def test_masks_are_interleaved_and_follow_the_stock():
    env = gym.make(
        ID, instance=shop(products=[{"name": "a", "capacity": 0}, {"name": "b", "capacity": 1}])
    )
    env.reset(seed=0)
    assert env.action_masks().tolist() == [True, False, True, True]


def test_the_forecast_by_hand():
    customer = {"arrival": 1, "fees": [10, 40], "choice": {"model": "mnl", "weights": [1e9, 3]}}
    customer["duration"] = [{"kind": "geometric", "mean": 10}, fixed(5)]
    env = gym.make(ID, instance=shop(customer, horizon=400), observation="forecast")
    observation = next(s[0] for seed in range(9) for s in play(env, [[1, 0]], seed) if s[0][2] < 1)
    # A typical rental lasts (10 + 0.75 * 5) / 1.75 periods, so the windows are 1, 3 and 8.
    returns = [x for window in (1, 3, 8) for x in ((1 - 0.9**window) / 3, 0)]
    assert observation == pytest.approx([1 / 400, 1, 2 / 3, 1, 0.25, 1, 1, 0.75, 1, 0.5, *returns])


@pytest.mark.parametrize("observation", ["forecast", "ledger"])
def test_observations_do_not_reveal_when_a_unit_is_due(observation):
    instance = one_product({"kind": "geometric", "mean": 30, "shift": 5}, capacity=4, horizon=99)
    envs = gym.make_vec(ID, 64, instance=instance, observation=observation)
    seen = play(envs, [np.ones((64, 1))] * 4)[-1][0]
    for rows in seen.values() if observation == "ledger" else [seen]:
        assert (rows == rows[0]).all()


def test_a_restart_redraws_the_remaining_duration_given_the_age():
    instance = one_product({"kind": "table", "pmf": [0.4, 0.1, 0.1, 0.3]})
    view = Reader(instance, "ledger")(reference.ledger(instance, 3, 0, [(0, 0, 1)]))
    simulator = Simulator(instance, 40_000)
    simulator.restore(view.take(np.zeros(40_000, int)), range(40_000))
    back = []
    for _ in range(3):
        simulator.step(np.zeros((40_000, 1)), (40_000, 1))
        back.append(simulator.view().stock.mean())
    assert back == pytest.approx([0.2, 0.8, 0.8], abs=0.01)


def test_static_substitution_loses_the_sale_and_cancellation_refuses_it():
    instance = one_product(fixed(2), horizon=4)
    env = gym.make(ID, instance=instance, substitution="static")
    steps = play(env, [[1]] * 3)
    assert [(s[1], s[4]["choice"], s[4]["lost"]) for s in steps] == [
        (1, 0, 0),
        (0, 0, 1),
        (1, 0, 0),
    ]
    assert env.action_masks().all()
    steps = play(
        gym.make(ID, instance=instance, substitution="cancel"), [[1, 0], [0, 1], [1, 1], [1, 1]]
    )
    assert [(s[1], s[4]["lost"]) for s in steps] == [(0, 1), (0, 0), (1, 0), (0, 1)]


def _three_guests():
    """Requests in periods 0, 1 and 2 that all check in at period 2, for two rooms."""
    types = [
        {
            "name": str(t),
            "arrival": np.arange(4) == t,
            "fees": [10**t],
            "choice": ALWAYS,
            "duration": fixed(9),
            "lead": np.arange(3) == 2 - t,
        }
        for t in range(3)
    ]
    types = [z | {"arrival": z["arrival"] * 1.0, "lead": z["lead"] * 1.0} for z in types]
    return load_instance(
        {"horizon": 4, "products": [{"name": "room", "capacity": 2}], "types": types}
    )


def test_guests_check_in_in_booking_order_and_pay_then():
    env = gym.make(BOOKING, instance=_three_guests(), observation="ledger")
    steps = play(env, [[1]] * 4)
    assert [(s[1], s[4]["lost"]) for s in steps] == [(0, 0), (0, 0), (11, 1), (0, 0)]
    view = Reader(env.instance, "ledger")(steps[0][0])
    assert (view.lead.tolist(), view.booking_lead.tolist(), view.booking_type.tolist()) == (
        [1],
        [[-1, 1, -1]],
        [[-1, 0, -1]],
    )


def test_the_agent_can_turn_a_guest_away():
    env = gym.make(BOOKING, instance=_three_guests(), check_in="agent")
    steps = play(env, [[1], [1], [1], [0], [1], [1], [1]])
    assert [s[1] for s in steps] == [0, 0, 0, 0, 10, 100, 0]
    views = [Reader(env.instance)(s[0]) for s in steps[1:6]]
    assert [(v.period[0], v.customer[0], v.desk[0]) for v in views] == [
        (2, 2, -1),
        (2, 0, 0),
        (2, 1, 0),
        (2, 2, 0),
        (3, -1, -1),
    ]
    assert [s[2] for s in steps] == [False] * 6 + [True]


def test_a_request_for_after_the_horizon_does_not_arrive():
    instance = one_product(fixed(1), capacity=9, horizon=3, lead=[0.5, 0, 0.25, 0.25])
    envs = gym.make_vec(BOOKING, 20_000, instance=instance)
    steps = play(envs, [np.ones((20_000, 1))] * 3)
    assert [(s[4]["choice"] == 0).mean() for s in steps] == pytest.approx(
        [0.75, 0.5, 0.5], abs=0.015
    )
    assert [s[1].mean() for s in steps] == pytest.approx([0.5, 0.5, 0.75], abs=0.02)


def test_booked_shares_count_the_ledgers_bookings():
    envs = gym.make_vec(BOOKING, 8, observation="ledger", check_in="agent")
    instance, read = envs.instance, Reader(envs.instance, "ledger")
    for observation, *_ in play(envs, [np.ones((8, 3))] * 700):
        view = read(observation)
        of_product = view.booking_product[..., None] == np.arange(3)
        counts = np.hstack(
            [(of_product & (view.booking_lead <= w)[..., None]).sum(axis=1) for w in (10, 28, 84)]
        )
        assert observation["compact"][:, -9:] == pytest.approx(
            counts / (counts + np.tile(instance.capacity, 3))
        )


@pytest.mark.slow
def test_zero_leads_and_honouring_everything_change_nothing():
    instance, actions = (
        case("general-limit"),
        np.random.default_rng(0).integers(2, size=(40, 50, 6)),
    )
    static = gym.make_vec(ID, 50, instance=instance, substitution="static")
    assert np.array_equal(
        rewards(gym.make_vec(BOOKING, 50, instance=instance), actions), rewards(static, actions)
    )
    automatic, agent = (
        gym.make(BOOKING, instance=case("booking"), check_in=who) for who in ("automatic", "agent")
    )
    agent.reset(seed=0)
    total, done = 0, False
    while not done:
        _, reward, done, _, _ = agent.step([1, 1, 1])
        total += reward
    assert total == pytest.approx(sum(rewards(automatic, [[1, 1, 1]] * 30)))


def test_the_plain_environment_refuses_lead_times():
    with pytest.raises(ValueError, match="use RentalBooking-v0"):
        gym.make(ID, instance=case("booking"))


def test_fresh_instances_come_from_disjoint_seeds():
    for split, seeds in SPLITS.items():
        env, drawn = gym.make(ID, kappa=1, horizon=10, instance_seed=split), []
        for seed in 0, None, None, 0:
            env.reset(seed=seed)
            drawn.append(int(env.instance.name.rpartition("=")[2]))
            assert env.instance == make_scenario(
                "rental", kappa=1, horizon=10, instance_seed=drawn[-1]
            )
            assert drawn[-1] in seeds
        assert len(set(drawn)) == 3
    assert SPLITS["test"].stop <= SPLITS["train"].start
    env = gym.make(
        ID,
        instance=lambda instance_seed: shop(horizon=1 + instance_seed % 997),
        instance_seed="test",
    )
    with pytest.raises(ValueError, match="same horizon"):
        env.reset(seed=0)
