import numpy as np
import pytest

from baselines.bounds.offline import wanted_sets
from rental_env import (
    ChoiceModel,
    InstanceError,
    OfferFamily,
    load_instance,
    substitution_counter_example,
)
from tests import reference
from tests.support import MODELS, SharedAttention, Shelf, random_choice, shop


def market(choice, n, **fields):
    products = [{"name": str(i), "capacity": 1} for i in range(n)]
    return load_instance(shop({"fees": [1] * n, "choice": choice}, products=products, **fields))


@pytest.mark.slow
@pytest.mark.parametrize("model", [*MODELS, "own"])
@pytest.mark.parametrize("rule", [None, 1, 2, 4, "shelf", "groups", "groups of 2"])
def test_probabilities_and_oracles_agree_with_enumeration(model, rule):
    rng = np.random.default_rng(0)
    for n in 1, 3, 5, 7, 7, 7, 8:
        choice = SharedAttention(rng.random(n)) if model == "own" else random_choice(rng, model, n)
        rules = {"max_offer": {"shelf": None, "groups": None, "groups of 2": 2}.get(rule, rule)}
        if rule == "shelf":
            rules["feasible"] = Shelf(rng.integers(1, 7, n), 5)
        if str(rule).startswith("groups"):
            labels = rng.integers(3, size=n)
            rules["exclusive"] = [
                np.flatnonzero(labels == k).astype(str).tolist() for k in set(labels)
            ]
        instance = market(choice, n, **rules)
        offers = reference.feasible_offers(instance)
        table = np.array([reference.probabilities(instance.types[0].choice, o) for o in offers])
        assert instance.demand.probabilities([0] * len(offers), offers) == pytest.approx(
            table, abs=1e-12
        )
        net = np.vstack(
            [rng.normal(1, 2, (40, n)), rng.uniform(3, 4, (20, n)), rng.integers(-1, 3, (20, n))]
        )
        best, values = instance.demand.best_offers([0] * len(net), net)
        assert values == pytest.approx((net @ table.T).max(axis=1), abs=1e-9)
        assert (instance.demand.probabilities([0] * len(net), best) * net).sum(
            axis=1
        ) == pytest.approx(values)
        assert not (best & (net <= 0)).any()


def test_a_mixture_of_unlinked_parts_agrees_with_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(10):
        choice = random_choice(rng, "mixed_mnl", 8)
        for segment in choice["segments"]:
            segment["weights"] *= rng.random(8) < 0.35
        instance, net = market(choice, 8), rng.normal(2, 2, (50, 8))
        model, offers = instance.types[0].choice, reference.feasible_offers(instance)
        table = np.array([reference.probabilities(model, offer) for offer in offers])
        best, values = instance.demand.best_offers([0] * 50, net)
        assert values == pytest.approx((net @ table.T).max(axis=1))
        assert (instance.demand.probabilities([0] * 50, best) * net).sum(1) == pytest.approx(values)


def test_a_chain_that_circles_for_ever_takes_nothing():
    chain = {
        "model": "markov_chain",
        "first": [0.5, 0, 0.5],
        "transitions": [[0, 1, 0], [1, 0, 0], [0, 0, 1]],
    }
    demand = market(chain, 3).demand
    assert demand.probabilities([0, 0], [[0, 0, 1], [0, 1, 0]]).tolist() == [
        [0, 0, 0.5],
        [0, 0.5, 0],
    ]
    assert demand.best_offers([0], [[1, 4, -1]])[1].tolist() == [2]


def test_mnl_with_fifty_products_meets_its_optimality_condition():
    rng = np.random.default_rng(1)
    weights, net = rng.uniform(0.1, 2, 50), rng.normal(5, 3, (100, 50))
    demand = market({"model": "mnl", "weights": weights}, 50, max_offer=12).demand
    offers, values = demand.best_offers([0] * 100, net)
    # The optimum v solves: the largest sum of weight * (net - v) over 12 products equals v.
    scores = np.sort(weights * (net - values[:, None]))[:, -12:]
    assert scores.clip(0).sum(axis=1) == pytest.approx(values)
    assert offers.sum(axis=1).max() == 12


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_sampled_rankings_follow_the_choice_model(model):
    rng = np.random.default_rng(3)
    choice = market(random_choice(rng, model, 3), 3).types[0].choice
    drawn = [choice.acceptable(rng, 3) @ [1, 2, 4] for _ in range(6000)]
    exact = np.zeros(8)
    for products, chance in wanted_sets(choice, np.ones(3, bool)).items():
        exact[sum(2**i for i in products)] = chance
    assert np.bincount(drawn, minlength=8) / 6000 == pytest.approx(exact, abs=0.025)


@pytest.mark.parametrize("model", MODELS)
def test_attraction_is_the_chance_when_offered_alone(model):
    instance = market(random_choice(np.random.default_rng(1), model, 7), 7)
    alone = [reference.probabilities(instance.types[0].choice, row) for row in np.eye(7)]
    assert instance.demand.attraction[0] == pytest.approx(np.diag(alone))


class Decoy(ChoiceModel):
    def probabilities(self, offer):
        return offer * [0.6 if offer[2] else 0.3, 0.1, 0.0]


def test_a_counter_example_to_weak_substitutability_is_named():
    assert substitution_counter_example(SharedAttention([0.9, 0.5, 0.7]), 3) is None
    assert substitution_counter_example(Decoy(), 3, max_offer=1) is None
    example = substitution_counter_example(Decoy(), 3)
    assert (example.offer, example.added, example.product) == ((0,), 2, 0)
    with pytest.raises(ValueError, match=r"adding product 2 to the offer \[0\] .* 0.3 to 0.6"):
        market(Decoy(), 3).demand.best_offers([0], [[1, 1, 1]])


def test_faulty_classes_are_refused():
    class NeedsTheFirst(OfferFamily):
        def allows(self, offer):
            return offer[0]

    with pytest.raises(InstanceError, match="not downward closed"):
        market(SharedAttention([1, 1]), 2, feasible=NeedsTheFirst())
    with pytest.raises(InstanceError, match="sum to at most 1"):
        market(SharedAttention([2, 1]), 2)
    with pytest.raises(InstanceError, match="set a lower max_offer"):
        market(SharedAttention([1] * 200), 200)


def test_no_bad_index_reaches_the_kernels():
    demand = load_instance(shop(max_offer=1)).demand
    for types, rows in ([1], [[1, 0]]), ([-2], [[1, 0]]), ([0.0], [[1, 0]]), ([0], [[1, 0, 0]]):
        for method in demand.probabilities, demand.best_offers:
            with pytest.raises(ValueError, match="types must"):
                method(types, rows)
    with pytest.raises(ValueError, match="not feasible"):
        demand.probabilities([0], [[1, 1]])
    with pytest.raises(ValueError, match="finite"):
        demand.best_offers([0], [[np.nan, 1]])


@pytest.mark.parametrize("nests", [None, [{"products": [0, 1], "dissimilarity": 1}]])
def test_an_overwhelming_weight_does_not_hide_a_better_offer(nests):
    choice = {"model": "mnl", "weights": [1583701.9560930296, 1e-11], "outside": 0}
    demand = market(choice | ({"model": "nested_logit", "nests": nests} if nests else {}), 2).demand
    net = np.column_stack([np.linspace(1, 2, 200), np.full(200, 3)])
    assert demand.best_offers([0] * 200, net)[1] == pytest.approx(3)
