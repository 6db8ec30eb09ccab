"""The parts of `lookahead`: its count of effort, its tuning, and the loops that it runs in."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import baselines
from baselines.policies import Policy, steady_revenues
from baselines.policies.core import stock_values
from baselines.policies.ours.lookahead.rules import Knob, Rule
from baselines.policies.ours.lookahead.tuning import tune
from rental_env import load_instance, make_scenario
from rental_env.engine import Simulator
from tests.support import ALWAYS, case, fleet, inn, random_instance

SMALL = {
    "RentalAssortment-v0": make_scenario("rental", horizon=40, capacity=3),
    "RentalBooking-v0": random_instance(1, horizon=12, lead=True),
    "DatedReservations-v0": inn(1),
    "OneWayRental-v0": fleet(0, horizon=10),
}


@pytest.mark.parametrize("env_id", SMALL)
def test_it_simulates_about_the_steps_that_its_effort_allows(env_id, monkeypatch):
    copies = []
    step = Simulator.step
    monkeypatch.setattr(Simulator, "step", lambda x, *a: copies.append(x.copies) or step(x, *a))
    baselines.make("lookahead", SMALL[env_id], effort=0.01, exact=False)
    assert 0.25 < sum(copies) / (0.01 * 7_500_000) < 1.05


@pytest.mark.slow
@pytest.mark.parametrize("env_id", SMALL)
def test_a_loop_with_the_compact_observation_runs_with_a_warning(env_id, caplog):
    instance = SMALL[env_id]
    policy = baselines.make("lookahead", instance, effort=0.01, exact=False)
    assert policy.observation != "compact"
    envs = gym.make_vec(env_id, 200, instance=instance)
    observations, _ = envs.reset(seed=0)
    revenue = 0
    for _ in range(instance.horizon):
        observations, rewards, *_ = envs.step(policy.predict(observations)[0])
        revenue += rewards.mean()
    assert revenue > 0.85 * baselines.evaluate(policy, instance).mean
    assert caplog.text.count(f"lookahead needs observation={policy.observation!r}") == 1


def test_where_its_tables_are_too_large_it_says_what_plays(monkeypatch, caplog):
    monkeypatch.setattr(stock_values, "MOST_COSTS", 10)
    instance = make_scenario("rental", horizon=41, capacity=3)
    assert baselines.make("lookahead", instance).details == {"costs": "cost-net"}
    assert "so it plays cost-net: its table of costs" in caplog.text


class Threshold(Rule):
    KNOBS = {"least fee": Knob(1.5, 4), "idle": Knob(0, 1)}  # noqa: RUF012

    def net_fees(self, view):
        return self.fees(view) - self.knobs["least fee"]


def by_hand(least_fee):
    """The first two of six customers who pay more than this get a van."""
    fees = [fee for fee in range(1, 13) if fee > least_fee]
    sales = np.minimum(np.arange(7), 2) @ stats.binom.pmf(np.arange(7), 6, len(fees) / 12)
    return sales * np.mean(fees)


def test_tuning_finds_the_best_threshold_by_enumeration():
    customer = {"arrival": 1 / 12, "choice": ALWAYS, "duration": {"kind": "never"}}
    types = [customer | {"name": f"pays {fee}", "fees": [fee]} for fee in range(1, 13)]
    van = {"name": "van", "capacity": 2}
    start = Threshold(load_instance({"horizon": 6, "products": [van], "types": types}))
    exact = [by_hand(1.5 + k) for k in range(11)]
    assert exact[0] < 0.9 * max(exact)
    assert by_hand(tune(start, 300_000).knobs["least fee"]) > 0.985 * max(exact)
    assert tune(start, 100) is start


@pytest.mark.parametrize(
    "instance",
    [*SMALL.values(), case("booking").replace(check_in="agent")],
    ids=[*SMALL, "check-in"],
)
def test_steady_revenues_have_the_mean_of_the_real_ones(instance):
    greedy = baselines.make("greedy", instance)
    revenues = []
    for share in 0, 0.5:  # of the fees, as the net fees. With none, no luck is taken off.
        simulator = Simulator(instance, 3000)
        simulator.reset(range(3000))

        def decide(simulator=simulator, share=share):
            view = simulator.view(greedy.observation)
            return share * Policy.fees(greedy, view), greedy.act(view)

        revenues.append(steady_revenues(simulator, decide))
    luck = np.subtract(*revenues)
    assert 0 < abs(luck.mean()) < 3.5 * luck.std() / len(luck) ** 0.5
