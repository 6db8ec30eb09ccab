"""Instances that start in the middle."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import baselines
from baselines.common import Estimate
from baselines.learning import train
from baselines.policies import POLICIES
from rental_env import InstanceError, load_instance, make_scenario
from rental_env.arguments import ID_OF_KIND
from rental_env.engine import Simulator
from tests import reference, reference_trips
from tests.reference_calendar import Hotel
from tests.support import ALWAYS, ROOT, fleet_data, inn_data, one_room, random_data, shop

GEOMETRIC = {"kind": "negative_binomial", "mean": 4, "shape": 3}


def with_units_out(data):
    data["types"][0]["duration"] = GEOMETRIC
    first = data["types"][0]["name"]
    stocked = [x["name"] for x in data["products"] if x["capacity"]]
    start = [{"type": first, "product": x, "age": 1 + 5 * k} for k, x in enumerate(stocked[:2])]
    return load_instance(data | {"start": start})


def with_books(seed):
    """Some nights have more bookings than rooms, and a guest is in the house."""
    data = inn_data(seed, days=2, leads=2, overbook=seed % 2, walk_cost=30)
    products = [x["name"] for x in data["products"] if max(x["uses"].values()) == 1]
    stays = [(-1, 2), (0, 2), (1, 1), (1, 1)]
    start = [
        {"type": f"z{k % 2}", "product": products[0], "check_in": day, "nights": nights}
        for k, (day, nights) in enumerate(stays)
    ]
    return load_instance(data | {"start": start})


TINY = {
    "walk-in": (lambda seed: with_units_out(random_data(seed, horizon=4)), reference.exact_revenue),
    "trips": (lambda seed: with_units_out(fleet_data(seed, horizon=4)), reference_trips.value),
    "calendar": (with_books, lambda instance: Hotel(instance).value()),
}


@pytest.mark.parametrize("kind", TINY)
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_and_a_planner_enclose_the_exact_optimum(kind, seed):
    make, exact = TINY[kind]
    instance = make(seed)
    optimum = exact(instance)
    planned = Estimate.of(baselines.evaluate("decomposition", instance, 4000).revenues)
    assert optimum <= baselines.bound(instance).value + 1e-9
    assert -0.07 * abs(optimum) < planned.mean - optimum + 2 * planned.stderr < 6 * planned.stderr


@pytest.mark.parametrize(("kind", "plain"), [("walk-in", reference), ("trips", reference_trips)])
def test_the_lp_is_the_one_that_is_written_out(kind, plain):
    for instance in map(TINY[kind][0], range(4)):
        assert baselines.bound(instance).value == pytest.approx(plain.lp_value(instance))


def test_the_bound_allows_for_walking_a_guest_who_is_held():
    """A stay of three nights pays 30. It is worth walking the guest who has the middle one."""
    data = one_room(
        {"requests": [1, 0, 0], "lead": [1, 0], "nights": [0, 0, 1]}, overbook=1, walk_cost=10
    )
    held = {"type": "guest", "product": "room", "check_in": 1, "nights": 1, "fee": 7}
    assert baselines.evaluate("offer-all", data | {"start": [held]}, 1).mean == 30 + 7 - 10
    assert baselines.bound(data | {"start": [held]}).value == pytest.approx(27)
    data["calendar"]["overbook"] = 0
    assert baselines.bound(data | {"start": [held]}).value == pytest.approx(7)


def long_trips():
    data = fleet_data(0, horizon=40)
    data["products"] = [product | {"capacity": 2} for product in data["products"]]
    slow = {"duration": GEOMETRIC | {"mean": 12}}
    return load_instance(data | {"types": [customer | slow for customer in data["types"]]})


def saved(instance, simulator):
    """What the first copy holds, as an instance of the time that is left."""
    data = instance.to_dict()
    now = int(simulator.state.period[0])

    def names(entry):
        z, i = entry["type"], entry["product"]
        return {"type": instance.types[z].name, "product": instance.products[i].name}

    if not (book := simulator.reservations):
        rentals = [x for x in simulator.state.rentals[0] if x["type"] >= 0]
        start = [names(x) | {"age": now - int(x["start"])} for x in rentals]
        out = np.bincount([x["product"] for x in rentals], minlength=len(instance.products))
        for product, units in zip(data["products"], simulator.state.stock[0] + out, strict=True):
            product["capacity"] = int(units)
        for z, customer in enumerate(data["types"]):
            customer["arrival"] = instance.arrival[now:, z].tolist()
        return data | {"horizon": instance.horizon - now, "start": start}, 0
    today = int(book.day[0])
    guests = simulator.state.journal[0, : simulator.state.journal_length[0]]
    stays = [(x, x["start"], x["due"] - x["start"]) for x in guests if x["due"] > today]
    open_ = np.sort(book.entries[0][book.entries[0]["type"] >= 0], order="period")
    stays += [(x, x["check_in"], x["nights"]) for x in open_]
    start = [names(x) | {"check_in": int(day - today), "nights": int(n)} for x, day, n in stays]
    for z, customer in enumerate(data["types"]):
        customer["requests"] = instance.stays.requests[z, today:].tolist()
    data["calendar"] |= {"days": instance.stays.days - today, "rates": instance.stays.rates[today:]}
    factors = instance.stays.fee_factor[open_["check_in"], open_["nights"]]
    return data | {"start": start}, instance.fees[open_["type"], open_["product"]] @ factors


@pytest.mark.parametrize(
    "instance",
    [
        lambda: make_scenario("rental", capacity=3, horizon=80, kappa=1),
        long_trips,
        lambda: make_scenario("reservations", rooms=5, days=10),
    ],
)
def test_playing_on_from_a_saved_state_earns_what_the_unbroken_episode_does(instance):
    """The unbroken one has been paid for its open bookings, and the other has yet to be."""
    instance, copies = instance(), 6000
    simulator = Simulator(instance, copies, journal=True)
    simulator.reset([3] * copies)
    everything = np.ones(simulator.action_shape, bool)
    stays = instance.stays
    middle = (stays.longest_lead + 4) * stays.periods_per_day if stays else instance.horizon // 2
    for _ in range(middle):
        simulator.step(everything, everything.shape)
    later, paid = saved(instance, simulator)
    simulator.state.customer[:] = -1  # who waits is not drawn again, so neither has anybody
    assert len(later["start"]) > 1
    simulator.resample_future(np.arange(copies, dtype=np.uint64) * np.uint64(2654435761))
    unbroken = paid + simulator.play(lambda view: everything)
    resumed = Simulator(load_instance(later), copies)
    resumed.reset(range(copies))
    resumed.state.customer[:] = -1
    difference = Estimate.of(resumed.play(lambda view: everything) - unbroken)
    assert abs(difference.mean) < 3.5 * difference.stderr < 0.04 * abs(unbroken.mean())


@pytest.mark.slow
@pytest.mark.parametrize("kind", TINY)
def test_every_policy_and_bound_takes_it_or_refuses_it_by_name(kind):
    instance = TINY[kind][0](1)
    empty = instance.replace(start=None)
    bound = baselines.bound(instance).value

    def check(attempt, on_empty):
        try:
            attempt()
        except baselines.NotApplicable as refusal:
            if "`start`" not in str(refusal):
                with pytest.raises(baselines.NotApplicable):
                    on_empty()

    def play(name):
        policy = f"{name}:effort=0.02" if name in ("keep", "static", "lookahead") else name
        assert baselines.evaluate(policy, instance, 300).mean < 1.1 * bound

    for name in POLICIES:
        check(lambda name=name: play(name), lambda name=name: baselines.make(name, empty))
    for name in "optimal", "clairvoyant", "offline", "lagrangian":
        with pytest.raises(baselines.NotApplicable, match=r"`start`|does not cover|needs walk-in"):
            baselines.bound(instance, name)


@pytest.mark.parametrize("kind", TINY)
def test_the_environments_and_the_report_take_it(kind, cli):
    instance = TINY[kind][0](0)
    name = ID_OF_KIND.of(instance)
    for observation in "compact", "history":
        env = gym.make(name, instance=instance, observation=observation, render_mode="rgb_array")
        check_env(env.unwrapped, skip_render_check=True)
    assert env.unwrapped.render().ndim == 3
    with pytest.raises(ValueError, match="cannot show the `start`"):
        gym.make(name, instance=instance, observation="ledger")
    table = baselines.compare(instance, ["offer-all"], 200)
    assert max(filter(None, [*table["served"][0], *table["utilisation"][0]])) <= 1


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ([{"age": 1, "type": "nobody"}], r"start\[0\].type: unknown type 'nobody'"),
        ([{}], "age: is missing"),
        ([{"age": 1, "nights": 2}], "nights: it does not apply to walk-in"),
        ([{"age": 1}] * 99, "99 units of .* are in use"),
    ],
)
def test_a_start_that_cannot_be_is_refused(held, message):
    data = shop()
    names = {"type": data["types"][0]["name"], "product": data["products"][0]["name"]}
    with pytest.raises(InstanceError, match=message):
        load_instance(data | {"start": [names | x for x in held]})


@pytest.mark.slow
def test_planners_learn_from_the_pace_of_bookings():
    """Cheap guests book early, and show how many dear ones will come late."""
    guest = {"nights": [1], "choice": ALWAYS}
    types = [
        guest | {"name": "early", "requests": 12, "lead": [0] * 20 + [1], "fees": [60]},
        guest | {"name": "late", "requests": 6, "lead": [1], "fees": [100]},
    ]
    inn = {
        "calendar": {"days": 10, "periods_per_day": 50},
        "products": [{"name": "room", "capacity": 10}],
        "types": types,
        "forecast_error": {"demand": 0.6},
    }
    trusting, told, *learning = (
        baselines.evaluate(name, inn, 60).mean
        for name in ("decomposition", "informed", "adaptive", "lookahead")
    )
    assert told > 1.02 * trusting
    assert min(learning) - trusting > 0.7 * (told - trusting)


def test_values_refuses_it_by_name(tmp_path):
    with pytest.raises(baselines.NotApplicable, match=r"values cannot be trained here.*`start`"):
        train(ROOT / "tests/promises/format-4-start-calendar.json", tmp_path / "x.zip", "values")
