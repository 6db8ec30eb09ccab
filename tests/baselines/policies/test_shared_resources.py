import itertools

import numpy as np
import pytest

import baselines
from baselines import NotApplicable
from baselines.common.statistics import Estimate
from rental_env import make_scenario
from tests import reference
from tests.baselines.policies.test_policies import applicable
from tests.support import EXPECTED, case, shared_instance

ON_BUNDLES = {"offer-all", "random", "static", "greedy", "inventory-balancing", "bid-price"}
ON_BUNDLES |= {
    "keep",
    "decomposition",
    "sim-random",
    "lookahead",
    "optimal",
    "cost-net",
    "adaptive",
    "informed",
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_simulation_agrees_with_enumeration_on_bundles(seed):
    instance = shared_instance(seed, horizon=5 - (seed == 2), returns=seed > 1)
    best, policies = reference.exact_revenue(instance), dict(applicable(instance))
    assert policies.keys() == ON_BUNDLES
    for name in policies.keys() - {"random", "sim-random", "cost-net"}:
        result = baselines.evaluate(policies[name], instance, 3000)
        exact = reference.exact_revenue(instance, policies[name])
        assert result.mean == pytest.approx(exact, abs=4 * result.stderr + 1e-9), name
        assert {"lookahead": 0.98, "optimal": 1}.get(name, 0) * best - 1e-9 <= exact <= best + 1e-9


def test_what_needs_single_units_says_so_and_plays_a_menu():
    with pytest.raises(NotApplicable, match="takes several"):
        baselines.make("sim-infusion", case("tiny-bundle"))
    with pytest.raises(NotApplicable, match="guarantee"):
        baselines.make("sim-random", case("tiny-bundle"), gamma="theory")
    menu = case("four-prices")
    assert baselines.evaluate("sim-infusion", menu).mean > EXPECTED["four-prices"]["lp"] / 2


class Fixed(baselines.Policy):
    def __init__(self, instance, offers):
        super().__init__(instance)
        self.offers = np.array(offers)

    def act(self, view):
        return self.offers[view.customer]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 6])
def test_static_finds_the_best_fixed_offers(seed):
    instance = shared_instance(seed, horizon=4, returns=False)
    tables = itertools.product(reference.feasible_offers(instance), repeat=2)
    best = max(reference.exact_revenue(instance, Fixed(instance, table)) for table in tables)
    found = reference.exact_revenue(instance, baselines.make("static", instance, effort=0.3))
    assert 0.995 * best <= found <= best + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["pricing", "network"])
def test_greedy_is_well_behind_on_the_new_ids(scenario):
    instance = make_scenario(scenario)
    ours, greedy = (baselines.evaluate(p, instance).revenues for p in ("decomposition", "greedy"))
    lead = Estimate.of(0.95 * ours - greedy)
    assert lead.mean > 3 * lead.stderr
