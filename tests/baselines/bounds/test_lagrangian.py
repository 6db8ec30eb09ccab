import json

import numpy as np
import pytest

import baselines
from baselines import NotApplicable, bound
from baselines.bounds.lagrangian.passes import Passes
from baselines.bounds.lagrangian.relaxation import Relaxation
from rental_env import load_instance
from tests import reference
from tests.support import CASES, EXPECTED, case, random_instance, shared_data, shared_instance


def small(seed):
    """In turn: no returns, geometric durations, and any."""
    data = shared_data(seed, horizon=5, returns=seed % 3 == 2)
    for z, customer in enumerate(data["types"] if seed % 3 == 1 else []):
        customer["duration"] = {"kind": "geometric", "mean": 1.5 + z}
    return load_instance(data)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_it_lies_between_the_optimum_and_the_lp(seed):
    instance = small(seed) if seed < 20 else random_instance(seed, horizon=5)
    optimal, lagrangian, lp = (bound(instance, k).value for k in ("optimal", "lagrangian", "lp"))
    assert optimal == pytest.approx(reference.exact_revenue(instance))
    assert lp == pytest.approx(reference.lp_value(instance))
    # The bound is the least of several, the LP among them. So check its own DPs' values too.
    solution = bound(instance, "lagrangian")
    own = solution.values[0, solution.relaxation.packed.first[:-1]].sum()
    assert optimal - 1e-9 <= lagrangian <= own + 1e-9 <= lp + 2e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9))
def test_any_multipliers_give_a_bound(seed):
    instance, rng = small(seed), np.random.default_rng(seed)
    relaxation, optimal = Relaxation(instance), reference.exact_revenue(instance)
    z, i = relaxation.type, relaxation.packed.product
    same = (z[:, None] == z) & (i[:, None] == i)
    for spread in 0, 1, 10:
        noise = rng.normal(0, spread, (instance.horizon, len(z)))
        shares = noise + (instance.fees[z, i] - noise @ same) / same.sum(axis=1)
        assert Passes(relaxation).solve(shares).sum() >= optimal - 1e-9


@pytest.mark.parametrize("name", ["four-prices", "access-control"])
def test_with_one_resource_it_is_the_optimum(name):
    for kind in "lagrangian", "optimal":
        assert bound(case(name), kind).value == pytest.approx(EXPECTED[name]["optimal"], rel=1e-9)


@pytest.mark.slow
def test_it_closes_a_third_of_the_lps_gap_on_parallel_flights():
    optimal, lp = (EXPECTED["parallel-flights"][kind] for kind in ("optimal", "lp"))
    assert optimal < bound(case("parallel-flights"), "lagrangian").value < lp - (lp - optimal) / 3


def test_it_refuses_what_it_cannot_prove():
    with pytest.raises(NotApplicable, match="few enough states"):
        bound(case("rental-k3"), "lagrangian")
    with pytest.raises(NotApplicable, match="advance booking"):
        bound(shared_instance(0, lead=True), "lagrangian")


def test_compare_shows_a_share_of_it_where_it_applies(cli):
    command = "compare", CASES / "four-prices.json", "--policy=greedy"
    report = json.loads(cli(*command, "--json")[1])
    (row,) = report["policies"]
    assert row["mean"] / row["lagrangian_ratio"] == pytest.approx(
        EXPECTED["four-prices"]["optimal"]
    )
    assert "Lagrangian" in cli(*command)[1]
    assert "Lagrangian" not in cli(*command, "--no-lagrangian")[1]
    assert "lagrangian" not in baselines.compare(case("rental-k3"), "greedy", 2)
