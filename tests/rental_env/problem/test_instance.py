import copy
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rental_env import load_instance, price_menu, save_instance
from rental_env.scenarios.catalogue import SCENARIOS, make_scenario
from rental_env.support import limits
from rental_env.support.schema import InstanceError
from tests import reference
from tests.support import CASES, one_product, random_data, random_instance, shop, with_own_classes

NAN, INF = float("nan"), float("inf")
BAD = [
    (shop(horizon=0), r"horizon: .*\(got 0\)"),
    (shop(horizon=True), r"horizon: .*\(got True\)"),
    (shop(horizon="20"), r"horizon: .*\(got '20'\)"),
    (shop(horizon=10**9), "horizon: .*10000000"),
    (shop(horizn=3), "unknown key 'horizn'; did you mean 'horizon'"),
    (shop(format=5, novelty=1), "format: 5 is newer"),
    (shop({"part": {"month": 7}}), r"types\[0\].part.of: is missing"),
    (shop({"part": {"of": "a", "month": 13}}), r"part.month: .*\(got 13\)"),
    (shop({"part": {"of": "a", "lead": {}}}), "part.lead: needs `over`, `up_to` or both"),
    (
        shop({"part": {"of": "a", "length": {"over": 5, "up_to": 5}}}),
        "length: `over` must be below",
    ),
    (shop(max_offer=1.5), r"max_offer: .*\(got 1.5\)"),
    (shop(products=[]), "products: should not be empty"),
    (shop(products=[{"name": "a", "capacity": -1}]), r"products\[0\].capacity: .*\(got -1\)"),
    (shop(products=[{"name": "a", "capacity": 1}] * 2), r"products\[1\].name: 'a' is used twice"),
    (shop(check_in="agent"), "check_in: 'agent' needs"),
    (shop({"fees": [1, NAN]}), r"types\[0\].fees\[1\]: .*\(got nan\)"),
    (shop({"fees": [INF, 1]}), r"types\[0\].fees\[0\]: .*\(got inf\)"),
    (shop({"fees": [True, 1]}), r"types\[0\].fees\[0\]: .*\(got True\)"),
    (shop({"fees": [1]}), r"types\[0\].fees needs 2 entries"),
    (shop({"arrival": 1.2}), r"types\[0\].arrival: .*\(got 1.2\)"),
    (shop({"arrival": [0.5]}), r"types\[0\].arrival needs 20 entries"),
    (shop({"lead": [0.5, 0.2]}), r"types\[0\].lead must sum to 1 \(got 0.7\)"),
    (
        shop({"duration": {"kind": "geometrc"}}),
        "duration: unknown kind .* did you mean 'geometric'",
    ),
    (shop({"duration": {"kind": "geometric", "mean": 0.5}}), r"duration.mean: .*\(got 0.5\)"),
    (shop({"duration": {"kind": "table", "pmf": [0.7, 0.7]}}), "duration: pmf sums to 1.4"),
    (shop({"choice": {"model": "mnl", "wieghts": [1, 1]}}), "choice: .*did you mean 'weights'"),
    (shop({"choice": {"model": "ranked_lists", "lists": [{"share": 1, "order": [2]}]}}), "index 2"),
    (shop(types=[shop()["types"][0], shop({"name": "b"})["types"][0]]), "sum to 1.6 in period 0"),
    ([1, 2], "an instance is an object"),
]


@pytest.mark.parametrize(("data", "message"), BAD)
def test_bad_data_names_the_field_and_value(data, message):
    with pytest.raises(InstanceError, match=message):
        load_instance(data)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"horizon": 1, "horizon": 2}', "'horizon' appears twice"),
        ('{"horizon": ', "not valid JSON"),
        ("", "empty"),
        ("[" * 100_000, "nested more than"),
        ('{"name": ' + "[" * 50 + "]" * 50 + "}", "nested more than"),
    ],
    ids=range(5),
)
def test_bad_files_are_named(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InstanceError, match=f"bad.json: .*{message}"):
        load_instance(tmp_path / "bad.json")


def test_sizes_are_refused_before_anything_is_built(tmp_path):
    types = [shop({"name": str(z), "arrival": 0})["types"][0] for z in range(limits.TYPES + 1)]
    with pytest.raises(InstanceError, match="types: their number is 1,001"):
        load_instance(shop(types=types))
    with pytest.raises(InstanceError, match="horizon times types"):
        load_instance(shop(types=types[:-1], horizon=limits.HORIZON))
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InstanceError, match="size in bytes"):
        load_instance(tmp_path / "huge.json")


def test_rounded_arrivals_are_scaled_back():
    types = [shop({"name": str(z), "arrival": 0.33334})["types"][0] for z in range(3)]
    assert load_instance(shop(types=types)).arrival.sum(axis=1) == pytest.approx(1, abs=1e-15)


def test_arrival_in_steps():
    instance = load_instance(shop({"arrival": {"every": 8, "values": [0.1, 0.2, 0.3]}}))
    assert instance.arrival[:, 0].tolist() == [0.1] * 8 + [0.2] * 8 + [0.3] * 4


def test_an_instance_cannot_change():
    data = shop()
    instance = load_instance(data)
    data["types"][0]["fees"][0] = 99
    assert instance.fees[0, 0] == 12
    for twin in instance, pickle.loads(pickle.dumps(instance)), copy.deepcopy(instance):
        assert twin == instance
        with pytest.raises(ValueError, match="frozen"):
            twin.horizon = 5
        with pytest.raises(ValueError, match="read-only"):
            twin.fees[0, 0] = 5
    assert instance.replace(horizon=5).arrival.shape == (5, 1)
    assert instance.replace(horizon=5) != instance


@pytest.mark.parametrize("suffix", ["json", "toml", "json.gz"])
def test_saving_and_loading_gives_the_same_instance(tmp_path, suffix):
    instances = [random_instance(seed, lead=seed % 2) for seed in range(5)]
    instances += [make_scenario(name) for name in SCENARIOS if name != "large"]
    instances.append(load_instance(shop(name='"Ünï" \\ 自転車', substitution="cancel")))
    for instance in instances:
        save_instance(instance, tmp_path / f"saved.{suffix}")
        assert load_instance(tmp_path / f"saved.{suffix}") == instance


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "shop.json"
    path.write_text("old")
    with pytest.raises(InstanceError, match="no file form"):
        save_instance(with_own_classes(), path)

    def full_disk(descriptor):
        raise OSError("no space")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        save_instance(load_instance(shop()), path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("shop.json", "old")]


@pytest.mark.parametrize("suffix", ["json", "toml"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_other_encodings_and_line_ends_load(tmp_path, suffix, encoding):
    instance, path = load_instance(shop(name="Café")), tmp_path / f"shop.{suffix}"
    save_instance(instance, path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_instance(path) == instance


@pytest.mark.parametrize("seed", range(10))
def test_survival_curves_match_their_definitions(seed):
    instance = random_instance(seed, horizon=30)
    for (z, i), curve in np.ndenumerate(instance.duration_index):
        expected = [reference.survival(instance, z, i, k) for k in range(30)]
        assert instance.durations[curve].survival(30) == pytest.approx(expected, abs=1e-12)
        assert instance.mean_durations[z, i] == pytest.approx(sum(expected))


@pytest.mark.parametrize("shape", [0.01, 1, 50, 1e5])
def test_a_negative_binomial_table_is_cut_only_where_nothing_is_left(shape):
    duration = one_product({"kind": "negative_binomial", "mean": 40, "shape": shape}).durations[0]
    curve = duration.survival(duration.settles() + 1)
    assert curve[-1] < 1e-17
    assert curve.sum() == pytest.approx(40)


def test_the_papers_generator():
    instance = make_scenario("rental", kappa=3, instance_seed=4)
    inflation = 1 + 6 * (5 - np.arange(6)) / 5
    assert (np.diff(instance.fees) <= 0).all()
    assert (np.abs(instance.fees / inflation[:, None] - 17.5) <= 7.5).all()
    offered = instance.demand.probabilities(range(6), np.ones((6, 6)))
    assert offered.sum(axis=1) == pytest.approx(0.9)
    assert (np.triu(offered, 1) == 0).all()
    for customer, scale in zip(instance.types, inflation[::-1], strict=True):
        assert customer.duration.shift == 30
        assert 20 <= customer.duration.mean / scale <= 30
    assert instance.arrival == pytest.approx(
        load_instance(CASES / "rental-k3.json").arrival, abs=2e-6
    )
    with pytest.raises(ValueError, match=r"kappa: .*\(got -1\)"):
        make_scenario("rental", kappa=-1)


_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
    | st.sampled_from([0, 1, 0.5, 10**400, "mnl", "table", "never", "\ud800"]),
    lambda inner: st.lists(inner, max_size=3)
    | st.dictionaries(st.sampled_from(["kind", "model", "pmf", "every", "x"]), inner, max_size=3),
    max_leaves=5,
)  # fmt: skip


def _places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from _places(value[key])


def _loads_or_explains(path):
    try:
        instance = load_instance(path)
    except InstanceError as error:
        assert str(error).startswith(f"{path}: ")
        assert len(str(error)) < 600
    else:
        assert np.isfinite(instance.demand.attraction).all()
        assert load_instance(instance.to_dict()) == instance


@pytest.mark.slow
@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 9), st.integers(0, 10**6), st.booleans(), _VALUES)
def test_any_damaged_field_gives_an_instance_or_a_clear_error(
    tmp_path_factory, seed, place, drop, value
):
    data = random_data(seed, n=2, horizon=2, lead=seed == 9) | {"format": 1, "name": "fuzz"}
    places = list(_places(data))
    holder, key = places[place % len(places)]
    holder[key] = value
    if drop and place % 3 == 0:
        del holder[key]
    (path := tmp_path_factory.getbasetemp() / "fuzz.json").write_text(json.dumps(data))
    _loads_or_explains(path)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["json", "toml"]), st.integers(0, 400), st.integers(0, 9), st.binary(max_size=6)
)
def test_any_damaged_bytes_give_an_instance_or_a_clear_error(
    tmp_path_factory, suffix, at, cut, junk
):
    path = tmp_path_factory.getbasetemp() / f"bytes.{suffix}"
    save_instance(load_instance(shop()), path)
    path.write_bytes(path.read_bytes()[:at] + junk + path.read_bytes()[at + cut :])
    _loads_or_explains(path)


def test_a_part_is_kept_and_changes_only_the_format(tmp_path):
    part = {"of": "web", "length": {"over": 60}, "month": 7, "lead": {"up_to": 0}}
    bare, noted = load_instance(shop()), load_instance(shop({"part": part}))
    priced = [price_menu(x, [1, 2], sensitivity=0.1) for x in (bare, noted)]
    assert (noted.fingerprint, priced[1].fingerprint) == (bare.fingerprint, priced[0].fingerprint)
    assert [x.format for x in (bare, priced[0], noted.replace(types=bare.types))] == [1, 2, 1]
    copies = [priced[1], noted.replace(name="other"), pickle.loads(pickle.dumps(noted))]
    for name in "a.json", "a.toml":
        save_instance(noted, tmp_path / name)
        copies.append(load_instance(tmp_path / name))
    for data in (x.to_dict() for x in copies):
        assert (data["format"], data["types"][0]["part"]) == (3, part)


@pytest.mark.parametrize(("mean", "shape"), [(1e15, 1e-3), (1e12, 1), (3e4, 0.5), (1.5, 1e6)])
def test_a_negative_binomial_keeps_its_digits(mean, shape):
    duration = {"kind": "negative_binomial", "mean": mean, "shape": shape}
    survival = load_instance(shop({"duration": duration})).durations[0].survival(2)[1]
    assert survival == pytest.approx(-np.expm1(-shape * np.log1p((mean - 1) / shape)), rel=1e-9)
