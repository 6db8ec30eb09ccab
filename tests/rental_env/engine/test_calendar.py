"""Dated reservations, against plain bookkeeping and exact expectations."""

import collections
import copy

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import baselines
from rental_env import InstanceError, load_instance, price_menu, save_instance
from rental_env.engine import Reader, Simulator, true_instance
from rental_env.wrappers import DiscreteOffers, OpportunityCosts
from tests.reference_calendar import Hotel
from tests.support import EXPECTED, case, inn, inn_data, one_room, shop

ID = "DatedReservations-v0"


class Reckless(baselines.Policy):
    memoryless = True

    def act(self, view):
        return self.best_offers(view, self.fees(view))


def open_bookings(view):
    """Of the first row, in booking order."""
    fields = view.booking_period, view.booking_type, view.booking_product, view.booking_check_in
    rows = sorted(zip(*(x[0].tolist() for x in (*fields, view.booking_nights)), strict=True))
    return {row[0]: row[1:] for row in rows if row[0] >= 0}


def test_the_reference_has_the_published_answers():
    hotel = Hotel(case("tiny-inn"))
    for rule in "optimal", "greedy":
        assert hotel.value(rule) == pytest.approx(EXPECTED["tiny-inn"][rule], rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_mean_revenues_are_the_exact_ones(seed):
    data = inn_data(seed, days=2, leads=2, periods_per_day=1)
    halved = [z | {"requests": np.divide(z["requests"], 2.2)} for z in data["types"]]
    instance = load_instance(data | {"types": halved}) if seed else case("tiny-inn")
    for rule, policy in ("greedy", "greedy"), ("reckless", Reckless):
        result = baselines.evaluate(policy, instance, 100_000)
        assert result.mean == pytest.approx(Hotel(instance).value(rule), abs=4 * result.stderr)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_each_step_agrees_with_plain_bookkeeping(seed):
    instance = inn(seed, days=25, leads=5, nights=3, periods_per_day=3)
    hotel, rng = Hotel(instance), np.random.default_rng(seed)
    envs = [gym.make(ID, instance=instance, observation=x) for x in ("ledger", "forecast")]
    readers = [Reader(instance, x) for x in ("ledger", "forecast")]
    settled = np.zeros(2)
    for episode in range(6):
        views = [r(env.reset(seed=episode)[0]) for r, env in zip(readers, envs, strict=True)]
        open_, guests = {}, ()
        for t in range(instance.horizon):
            (view, forecast), day, held = views, hotel.day(t), (*open_.values(), *guests)
            assert (view.day[0], open_bookings(view)) == (day, open_)
            assert (view.calendar[0] == hotel.calendar(held)).all()
            assert (forecast.calendar == view.calendar).all()
            standing = [hotel.stands(x, day) for x in open_.values()] + [1] * len(guests)
            assert forecast.expected[0] == pytest.approx(hotel.calendar(held, standing), abs=0.004)
            z, stay = int(view.customer[0]), (int(view.check_in[0]), int(view.nights[0]))
            room = hotel.room(held, *stay, hotel.limit) if z >= 0 else hotel.limit
            fits = (room >= hotel.uses).all(axis=1)
            assert (view.stock[0] == room).all()
            assert (envs[0].action_masks()[1::2] == fits).all()

            action = rng.random(len(fits)) < 0.8
            steps = [env.step(action) for env in envs]
            views = [read(step[0]) for read, step in zip(readers, steps, strict=True)]
            _, reward, done, _, info = steps[0]
            assert (done, info["unavailable"]) == (t + 1 == instance.horizon, (action > fits).sum())
            if (i := info["choice"]) >= 0:
                assert fits[i] & action[i]
                open_[t] = z, i, *stay
                reward -= hotel.fee(open_[t])
            gone = [open_.pop(k) for k in sorted(open_.keys() - open_bookings(views[0]).keys())]
            assert not gone or hotel.day(t + 1) > day
            # Who failed to show is not reported. Some choice of them must explain all that is.
            due, early = ([x for x in gone if (x[2] == day) == now] for now in (True, False))
            for bits in range(2 ** len(due)):
                absent = [x for k, x in enumerate(due) if bits >> k & 1] + early
                came = [x for k, x in enumerate(due) if not bits >> k & 1]
                now, cost = hotel.check_in(guests, came)
                counts = len(absent), len(came) + len(guests) - len(now)
                if (
                    counts == (info["cancelled"], info["walked"])
                    and abs(reward + cost + sum(map(hotel.fee, absent))) < 1e-9
                    and (views[0].calendar[0] == hotel.calendar((*open_.values(), *now))).all()
                ):
                    guests, settled = now, settled + counts
                    break
            else:
                pytest.fail(f"nothing explains period {t}")
    assert settled.min() > 0


def test_requests_come_with_the_stated_chances():
    instance, copies = inn(1, nights=3), 20_000
    hotel, simulator = Hotel(instance), Simulator(instance, copies)
    simulator.reset(range(copies))
    for t in range(instance.horizon):
        view, chances = simulator.view(), hotel.requests(hotel.day(t))
        seen = collections.Counter(zip(view.customer, view.check_in, view.nights, strict=True))
        chances[-1, -1, 0] = 1 - sum(chances.values())
        assert seen.keys() <= chances.keys()
        counts, expected = zip(
            *((seen[key], p * copies) for key, p in chances.items()), strict=True
        )
        assert stats.chisquare(counts, expected).pvalue > 1e-4
        simulator.step(np.zeros(simulator.action_shape), simulator.action_shape)


def test_the_last_to_book_is_walked_for_all_nights_and_the_fee_stays():
    data = one_room({"nights": [0, 1]}, overbook=1, walk_cost=35, rates=[1, 2, 3])
    env = gym.make(ID, instance=data)
    env.reset(seed=0)
    steps = [env.step([1]) for _ in range(4)]
    assert [step[1] for step in steps] == [30, 50, 60 - 70, 0]
    assert [step[4]["walked"] for step in steps] == [0, 0, 1, 0]


def test_the_compact_observation_by_hand():
    guest = {"nights": [0, 1], "cancel": [0.5, 0], "lead": [0, 1]}
    env = gym.make(ID, instance=one_room(guest, 2, overbook=1, walk_cost=40, rates=[1, 3, 2]))
    env.reset(seed=2)
    observation, _, _, _, info = env.step([1])
    assert info["cancelled"] == 0
    # Nights 0 and 1 are booked, and the request is for 1 and 2. One more will want night 2.
    request = [1 / 3, 2 / 2, 1 / 2, 2.5 / 3, 0.5]
    wanted = 0.5 / 2
    nights = [1 / 2 / 4, wanted / (wanted + 2), 2 / 4 / 4]
    assert observation == pytest.approx([1 / 4, 1, 3 / 4, *request, *nights])


def test_a_fresh_future_keeps_what_was_seen_and_draws_each_cancellation_anew():
    data = one_room({"lead": [0, 0, 0, 1], "cancel": [0.1, 0.2, 0.3, 0]}, days=1)
    envs = gym.make_vec(ID, 5000, instance=data, observation="ledger")
    envs.reset(seed=[0] * 5000), envs.step(np.ones((5000, 1)))
    envs.resample_future(0)
    assert (envs.view().day == -2).all()
    rewards = [envs.step(np.zeros((5000, 1)))[1] for _ in range(3)]
    days = collections.Counter(zip(*rewards, strict=True))
    expected = {(-10, 0, 0): 0.3, (0, -10, 0): 0.14, (0, 0, -10): 0.056, (0, 0, 0): 0.504}
    assert {key: x / 5000 for key, x in days.items()} == pytest.approx(expected, abs=0.025)


def test_a_fresh_future_keeps_the_order_of_check_in():
    instance = inn(0, days=12, leads=4, cancel=False, periods_per_day=3)
    simulator = Simulator(instance, 200)
    simulator.reset(range(200))
    for _ in range(24):
        simulator.step(np.ones((200, 4)), (200, 4))
    twin = copy.deepcopy(simulator)
    twin.resample_future(np.arange(200, dtype=np.uint64))
    first, second = (x.play(lambda view: np.zeros((200, 4), bool)) for x in (simulator, twin))
    assert first.min() < 0
    assert (first == second).all()


@pytest.mark.parametrize("error", [None, {"demand": 0.5, "mix": 0.5}])
def test_skipping_idle_periods_changes_no_episode(error):
    instance = inn(3, days=8, periods_per_day=30).replace(forecast_error=error)
    totals, lengths = [], []
    for skip in False, True:
        simulator = Simulator(instance, 50, "forecast")
        simulator.reset(range(50))
        steps = [x[0] for x in simulator.run(lambda: np.ones((50, 4)), skip)]
        totals.append([sum(steps), simulator.observe()]), lengths.append(len(steps))
    assert all((a == b).all() for a, b in zip(*totals, strict=True))
    assert lengths[1] < lengths[0] / 5


def test_under_forecast_error_an_episode_runs_on_its_truth():
    error = {"demand": 0.5, "mix": 0.5, "taste": 1}
    guest = {"choice": {"model": "mnl", "weights": [1]}, "lead": [0.5, 0.5], "cancel": [0.3]}
    data = one_room(guest | {"requests": 15}, 10**4, days=200, periods_per_day=25)
    instance = load_instance(data | {"forecast_error": error})
    simulator = Simulator(instance, 8)
    simulator.reset(range(8))
    revenues = simulator.play(lambda view: np.ones((8, 1), bool))
    bounds = np.array([baselines.expected_lp(true_instance(instance, s)).value for s in range(8)])
    assert bounds.max() > 2 * bounds.min()
    assert (np.abs(revenues - bounds) < 4 * np.sqrt(10 * bounds)).all()


def test_wrappers_mean_the_stay_that_is_asked_for():
    data = one_room({"nights": [0, 1]}, rates=[2])
    costs, numbered = (
        wrap(gym.make(ID, instance=data)) for wrap in (OpportunityCosts, DiscreteOffers)
    )
    for level, revenue in (0.9, 40), (1, 0):
        costs.reset(seed=0)
        assert costs.step([level])[1] == revenue
    numbered.reset(seed=0), numbered.step(1)
    assert numbered.action_masks().tolist() == [True, False]


def test_the_picture_and_the_text_show_the_calendar():
    data = one_room({"nights": [0, 1]}, overbook=1, walk_cost=35)
    text, picture = (gym.make(ID, instance=data, render_mode=x) for x in ("ansi", "rgb_array"))
    red = []
    for env in text, picture:
        env.reset(seed=0)
    for _ in range(2):
        text.step([1]), picture.step([1])
        red.append((picture.render() == (0xB2, 0x18, 0x2B)).all(axis=2).sum())
    assert text.render().splitlines()[2:] == [
        "guest, for 2 nights from day 1, was offered 1 of 1 and chose room.",
        "night  0  1  2  3",
        "room   1  2  1  0 of 1",
    ]
    assert red[1] > 10 * red[0]  # more than the legend


@pytest.mark.parametrize("suffix", [".json", ".toml"])
def test_a_file_keeps_the_calendar_and_menus_apply_to_it(tmp_path, suffix):
    instance = price_menu(case("inn"), [0.9, 1.2], 2, relative=True)
    save_instance(instance, tmp_path / f"inn{suffix}")
    assert load_instance(tmp_path / f"inn{suffix}") == instance
    assert (instance.format, instance.horizon, len(instance.products)) == (3, 35 * 24, 6)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (one_room({"requests": 2.5}), "2.5 requests are expected on day -1.* 3 would do"),
        (one_room(overbook=0.5), "walk_cost: is missing"),
        (one_room(overbook=1, walk_cost=19, rates=[1, 2]), "should be at least 20"),
        (one_room(overbok=1), "overbok.*overbook"),
        (one_room({"arrival": 0.5}), "`requests` in its place"),
        (one_room({"duration": {"kind": "never"}}), "`nights` in its place"),
        (one_room({"nights": [0.5]}), "nights must sum to 1"),
        (one_room({"requests": [1, 1]}), "requests.*3"),
        (one_room({"cancel": [1.5]}), r"cancel\[0\]"),
        (one_room() | {"horizon": 4}, "horizon: leave it out"),
        (one_room() | {"substitution": "static"}, "does not apply to a calendar"),
        (one_room() | {"check_in": "agent"}, "does not apply to a calendar"),
        (one_room() | {"forecast_error": {"length": 0.2}}, "does not apply to a calendar"),
        (one_room(days=10**6, periods_per_day=100), "number of periods"),
        (shop({"cancel": [0.1]}), "needs an instance with a `calendar`"),
    ],
)
def test_a_bad_calendar_is_refused_with_the_reason(data, message):
    with pytest.raises(InstanceError, match=message):
        load_instance(data)


@pytest.mark.parametrize(
    ("env_id", "instance", "use"),
    [
        ("RentalAssortment-v0", one_room(), ID),
        ("RentalBooking-v0", one_room(), ID),
        (ID, shop(), "RentalAssortment-v0"),
        (ID, shop({"lead": [0, 1]}), "RentalBooking-v0"),
    ],
)
def test_an_id_refuses_another_kind_and_names_its_own(env_id, instance, use):
    with pytest.raises(ValueError, match=f"use {use}"):
        gym.make(env_id, instance=instance)
