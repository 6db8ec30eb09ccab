"""A log's rows as an instance's customers."""

import collections
import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats

import rental_env
from rental_env.arguments import ID_OF_KIND
from rental_env.engine import KINDS as OBSERVATIONS
from rental_env.engine import Reader, episode_rows, fees_for, flat_part
from rental_env.support import InstanceError
from tests import reference_replay as plain
from tests.reference_replay import KINDS, replay_data

each_kind = pytest.mark.parametrize("kind", KINDS)


def env_of(data, **options):
    instance = rental_env.load_instance(data)
    return gym.make(ID_OF_KIND.of(instance), instance=instance, **options).unwrapped


def play_on(env, offers):
    """Each row gets the next of the offers. Returns the observations and the revenue."""
    offers, seen, total, ended = iter(offers), [], 0.0, False
    while not ended:
        asks = env.view().customer[0] >= 0
        observation, reward, ended, *_ = env.step(next(offers) if asks else [1, 1])
        seen.append(observation)
        total += reward
    return seen, total


@each_kind
@pytest.mark.parametrize("skip_idle", [False, True])
def test_any_offers_earn_what_a_plain_replay_does(kind, skip_idle):
    rng = np.random.default_rng(0)
    for seed in range(40):
        data = replay_data(kind, seed, rows=14)
        env = env_of(data, skip_idle=skip_idle)
        for _ in range(3):
            offers = rng.random((14, 2)) < 0.75
            env.reset()
            assert play_on(env, offers)[1] == pytest.approx(plain.revenue(data, offers))


@each_kind
def test_a_row_shows_its_own_fee(kind):
    data = replay_data(kind, 1)
    env = env_of(data, skip_idle=True)
    read = Reader(env.instance)
    observation, _ = env.reset(seed=0)
    for row in plain.rows_of(data):
        fees = fees_for(env.instance, read(observation))
        assert fees[0, row["product"]] == pytest.approx(row["fee"], rel=1e-5)
        assert (fees == fees_for(env.instance, env.view())).all()
        observation, *_ = env.step([0, 0])


def with_another_future(data, waiting):
    """The same up to the row that waits, in all that a seller could have seen by then."""
    log = copy.deepcopy(data["replay"])
    now = log["period"][waiting]
    if "end" in log:
        for k in range(waiting + 1):
            if log["end"][k] > now or k == waiting:
                log["end"][k] += 2
                if "destination" in log:
                    log["destination"][k] = int(log["destination"][k] != 1)
    else:
        today = now // plain.PERIODS_A_DAY - plain.LEAD
        for k in range(waiting + 1):
            if log["check_in"][k] - max(log["notice"][k], 0) >= today:
                log["notice"][k] = 0 if log["notice"][k] < 0 else -1
    fees = data["types"][log["type"][waiting]]["fees"]
    own = log["product"][waiting]
    log["product"][waiting] = 1 - own
    log["fee"][waiting] *= fees[1 - own] / fees[own]
    return data | {"replay": {k: x if k == "share" else x[: waiting + 1] for k, x in log.items()}}


@each_kind
@pytest.mark.parametrize("observation", OBSERVATIONS)
def test_no_observation_or_search_reads_a_row_before_it_comes(kind, observation):
    differed = 0
    for seed in range(6):
        data = replay_data(kind, seed, rows=12)
        seen, searched, earned = [], [], []
        for own in data, with_another_future(data, 5):
            env = env_of(own, observation=observation, skip_idle=True)
            assert env.instance.replay is None and env.example.rows is None
            seen.append([env.reset(seed=seed)[0], *(env.step([1, 1])[0] for _ in range(5))])
            twin = copy.deepcopy(env)
            twin.resample_future(7)
            future, revenue = play_on(twin, [[1, 1]] * 99)
            searched.append((future, round(revenue, 9)))
            earned.append(play_on(env, [[1, 1]] * 99)[1])
        np.testing.assert_equal(*seen)
        np.testing.assert_equal(*searched)
        differed += earned[0] != earned[1]
    assert differed >= 4


@each_kind
def test_a_reset_ends_a_search_and_a_pickle_goes_on_with_the_rows(kind):
    data = replay_data(kind, 2)
    everything = np.ones((7, 2), bool)
    env = env_of(data, skip_idle=True)
    env.reset(seed=0)
    env.resample_future(1)
    env.reset()
    first = env.step([1, 1])[1]
    rest = play_on(pickle.loads(pickle.dumps(env)), everything)[1]
    assert first + rest == pytest.approx(plain.revenue(data, everything))


def test_a_share_keeps_each_row_alone_and_shuffles_only_ties():
    data = replay_data("walk-in", 0, rows=5, share=0.6)
    data["replay"] |= {"period": [0, 2, 3, 3, 5], "tie": [0, 1, 1, 1, 2], "end": [1, 2, 3, 4, 5]}
    episodes = list(episode_rows(rental_env.load_instance(data), range(4000)))
    orders = collections.Counter(tuple(rows["end"].tolist()) for rows in episodes)
    assert all((np.diff(rows["period"]) >= 0).all() for rows in episodes)

    def chance(order):
        tied = [x for x in order if x in (2, 3, 4)]
        assert [*(x for x in order if x == 1), *tied, *(x for x in order if x == 5)] == list(order)
        return 0.6 ** len(order) * 0.4 ** (5 - len(order)) / [1, 1, 2, 6][len(tied)]

    expected = np.array([chance(order) for order in orders])
    assert expected.sum() == pytest.approx(1)
    assert stats.chisquare(list(orders.values()), 4000 * expected).pvalue > 0.001


def test_rows_of_one_period_choose_substitutes_by_the_model_and_apart():
    data = replay_data("walk-in", 0, rows=2, products=3)
    data["products"] = [product | {"capacity": 5} for product in data["products"]]
    data["types"][0]["choice"] |= {"weights": [5, 1, 2], "outside": 1}
    data["replay"] |= {"period": [0, 0], "tie": [0, 0], "type": [0, 0], "product": [0, 0]}
    envs = gym.make_vec("RentalAssortment-v0", 4000, instance=data)
    envs.reset(seed=0)
    first, second = (envs.step(np.tile([0, 1, 1], (4000, 1)))[4]["choice"] for _ in range(2))
    counts = [[((first == a) & (second == b)).sum() for b in (-1, 1, 2)] for a in (-1, 1, 2)]
    expected = 4000 * np.outer(*[[0.25, 0.25, 0.5]] * 2)
    assert stats.chisquare(np.ravel(counts), expected.ravel()).pvalue > 0.001


@each_kind
def test_a_vector_environment_plays_the_single_ones_episodes(kind):
    data = replay_data(kind, 3, rows=20, share=0.5)
    single = env_of(data)
    envs = gym.make_vec(single.spec.id, 12, instance=data)
    envs.reset(seed=5)
    totals, running = np.zeros(12), np.ones(12, bool)
    while running.any():
        _, rewards, ended, *_ = envs.step(np.ones((12, 2)))
        totals += rewards * running
        running &= ~ended
    for b, total in enumerate(totals):
        single.reset(seed=5 + b)
        assert play_on(single, [[1, 1]] * 20)[1] == pytest.approx(total)
    assert len(set(totals)) > 6


def test_a_generator_may_give_another_replay_for_each_episode():
    def generate(instance_seed):
        data = replay_data("walk-in", 0, rows=4 + instance_seed % 3 * 10, share=0.999999)
        return data | {"products": [{"name": f"p{i}", "capacity": 1} for i in range(2)]}

    env = gym.make("RentalAssortment-v0", instance=generate, instance_seed="train", skip_idle=True)
    lengths = set()
    for seed in range(12):
        env.reset(seed=seed)
        lengths.add(len(play_on(env.unwrapped, [[1, 1]] * 24)[0]))
    assert lengths == {4, 14, 24}


@each_kind
def test_a_replay_is_a_valid_environment_and_file(kind, tmp_path):
    data = replay_data(kind, 4, share=0.7)
    check_env(env_of(data, observation="forecast", skip_idle=True), skip_render_check=True)
    instance = rental_env.load_instance(data)
    assert instance.format == instance.without_rows.format == 4
    for name in "replay.json", "replay.toml":
        rental_env.save_instance(instance, tmp_path / name)
        assert rental_env.load_instance(tmp_path / name) == instance != instance.without_rows
    model = env_of(instance.without_rows)
    assert flat_part(model.reset(seed=0)[0])[model.layout["fee_level"]] == 0.5
    assert model.observation_space == env_of(data).observation_space


@pytest.mark.parametrize(
    ("kind", "column", "value", "message"),
    [
        ("walk-in", "period", [0, 8, 8], r"replay.period\[1\]: should be from 0 to 7 \(got 8\)"),
        ("walk-in", "period", [3, 2, 4], r"period\[1\]: should not be below"),
        ("walk-in", "tie", [0, 1, 0], r"tie\[2\]: should not be below"),
        ("walk-in", "type", [0, 0, 2], r"type\[2\]: should be from 0 to 1"),
        ("walk-in", "product", [-1, 0, 0], r"product\[0\]: should be from 0 to 1"),
        ("walk-in", "end", [1, 2], "end needs 3 entries, one a row"),
        ("walk-in", "end", None, "end: is missing"),
        ("walk-in", "fee", [1, -1, 1], r"fee\[1\]"),
        ("walk-in", "nights", [1, 1, 1], "nights: it does not apply to walk-in customers"),
        ("walk-in", "share", 0, "share"),
        ("trips", "destination", [0, 2, 0], r"destination\[1\]: should be from -1 to 1"),
        ("dated", "check_in", [9, 9, 9], r"check_in\[0\]: should be from"),
        ("dated", "nights", [1, 4, 1], r"nights\[1\]: should be from 1 to 3"),
        ("dated", "notice", [3, 3, 3], r"notice\[0\]: should be from -1 to"),
    ],
)
def test_a_bad_row_is_named(kind, column, value, message):
    data = replay_data(kind, 0, rows=3)
    data["replay"][column] = value
    with pytest.raises(InstanceError, match=message):
        rental_env.load_instance(data)


def test_what_a_replay_cannot_have_is_refused():
    data = replay_data("walk-in", 0)
    for change, message in (
        ({"forecast_error": {"demand": 0.2}}, "rows are the truth"),
        ({"types": [z | {"lead": [1.0]} for z in data["types"]]}, "not apply to advance booking"),
        ({"types": [z | {"fees": [0, 0]} for z in data["types"]]}, r"fee\[0\]: needs a fee above"),
        (replay_data("walk-in", 0, rows=33), "number of rows is 33, above the limit of 32"),
    ):
        with pytest.raises(InstanceError, match=message):
            rental_env.load_instance(data | change)
    with pytest.raises(ValueError, match="no other prices or drivers"):
        rental_env.price_menu(data, [5, 9], 0.1)
    with pytest.raises(ValueError, match="no other prices or drivers"):
        rental_env.with_drivers(data, 0.1, 1, 1)


def test_episodes_take_turns_on_a_list_of_instances_as_their_seeds_say():
    seasons = [plain.early_and_late_rows(price) for price in (1, 3)]
    for data in seasons:
        data["replay"]["share"] = 1
    envs = gym.make_vec("DatedReservations-v0", 40, instance=seasons, skip_idle=True)
    envs.reset(seed=[*range(20)] * 2)
    for _ in range(2):  # the second episode starts by itself
        revenues = sum(envs.step(np.ones((40, 1)))[1] for _ in range(25)).round(6)
        assert set(revenues) == {6 * 20, 6 * 60}
        assert revenues[:20].tolist() == revenues[20:].tolist()
    seasons[1]["products"][0]["capacity"] = 4
    with pytest.raises(ValueError, match="all in the list must have the same"):
        gym.make("DatedReservations-v0", instance=seasons)
    with pytest.raises(ValueError, match="the list is empty"):
        gym.make("DatedReservations-v0", instance=[])
