"""A user's policy, from Python and from the command line."""

import importlib
import json
import os
import random
import sys

import numpy as np
import pytest

import baselines
from baselines.evaluation import is_own
from baselines.evaluation.own_code import forgetting_imports
from rental_env import load_instance
from tests.support import CASES, case, one_product, shop

TINY = CASES / "tiny-mnl.json"
SOURCE = """
import numpy as np
import baselines

class Reserve(baselines.Policy):
    def __init__(self, instance, keep=0, label="", sizes=()):
        super().__init__(instance)
        self.keep, self.details = keep, {"label": label, "sizes": np.array(sizes), "odd": np.nan}

    def act(self, view):
        return view.stock > self.keep

def seeded(instance, seed):
    return Reserve(instance, label=seed)

class Broken(baselines.Policy):
    def act(self, view):
        return int("many")

class Flat(baselines.Policy):
    def act(self, view):
        return view.stock[0] > 0

class Unbatched:
    def __init__(self, instance): pass
    def predict(self, observation): return np.ones(2), None
"""


@pytest.fixture
def compare(cli, tmp_path):
    (tmp_path / "agents").mkdir()
    for name in "mine.py", "agents/my-agent.py", "agents/random.py":
        (tmp_path / name).write_text(SOURCE)

    def run(*specs, seed=0):
        policies = [f"--policy={spec}" for spec in specs]
        code, out, err = cli(
            "compare", TINY, *policies, "--episodes=20", f"--seed={seed}", "--json"
        )
        return json.loads(out)["policies"] if code == 0 else (code, err)

    with forgetting_imports():
        yield run


class EverySecond(baselines.Policy):
    def act(self, view):
        return 1 * ((view.period % 2 == 0) & (view.customer == 0))[:, None] * (view.stock > 0)


@pytest.mark.parametrize("rule", ["dynamic", "cancel"])
def test_a_subclass_reads_period_customer_and_stock_by_name(rule):
    brief = one_product({"kind": "fixed", "periods": 1}, horizon=11, substitution=rule)
    assert baselines.evaluate(EverySecond(brief), brief).mean == 6
    assert baselines.evaluate(EverySecond, one_product({"kind": "never"}, 4, lead=[1])).mean == 4


def test_the_oracle_is_at_hand():
    class Greedy(baselines.Policy):
        def act(self, view):
            return self.best_offers(view, self.fees(view))

    table = baselines.compare(case("general-limit"), [Greedy, "greedy"], 50, lagrangian=False)
    assert table["name"].tolist() == ["Greedy", "greedy"]
    assert table["difference_stderr"].tolist() == [0, 0]


@pytest.mark.slow
def test_compare_is_the_table_of_the_command(cli):
    report = json.loads(cli("compare", TINY, "--episodes=30", "--seed=3", "--json")[1])
    table = baselines.compare(TINY, episodes=30, seed=3)
    rows = sorted(report["policies"], key=lambda row: -row["mean"])
    assert table[list(rows[0])].to_dict("records") == rows
    assert table.attrs["skipped"] == report["skipped"] != {}
    assert set(table["bound"]) == {report["bound"]}


def test_compare_names_objects_and_never_drops_one():
    instance = load_instance(shop())
    coins = [baselines.make("sim-random", instance, gamma=gamma) for gamma in (0, 0.9)]
    table = baselines.compare(instance, [*coins, "random", "random"], episodes=50)
    assert sorted(table["name"]) == ["random", "sim-random", "sim-random (2)"]
    assert baselines.compare(instance, {"mine": coins[0]}, 50)["mean"][0] == table["mean"][0]
    with pytest.raises(ValueError, match="in its horizon"):
        baselines.compare(shop(horizon=3), coins)


class Coin:
    def __init__(self, instance, toss):
        self.toss = toss

    def predict(self, observation, **_):
        return np.reshape(
            [self.toss(self) < 0.5 for _ in range(2 * len(observation))], (-1, 2)
        ), None

    def set_random_seed(self, seed):
        self.rng = np.random.default_rng(seed)


@pytest.mark.parametrize(
    "toss",
    [lambda coin: coin.rng.random(), lambda _: random.random(), lambda _: np.random.rand()],  # noqa: NPY002
    ids=["its own", "Python's", "NumPy's"],
)
def test_the_seed_reaches_any_generator_and_leaves_the_global_ones_as_they_were(toss):
    instance, before = shop(), random.getstate()
    coin = Coin(instance, toss)
    means = [baselines.compare(instance, coin, 200, seed)["mean"][0] for seed in (0, 0, 1)]
    assert means[0] == means[1] != means[2]
    assert random.getstate() == before


def test_an_option_that_a_policy_cannot_honour_is_refused():
    class Plain:
        def predict(self, observation):
            return np.ones((len(observation), 1)), None

    instance = one_product({"kind": "never"})
    assert baselines.evaluate(Plain(), instance).mean == 1
    with pytest.raises(ValueError, match="takes no `deterministic`"):
        baselines.evaluate(Plain(), instance, deterministic=False)


@pytest.mark.slow
def test_it_is_named_by_module_or_path_with_options_and_a_seed(compare):
    specs = ["mine:Reserve", "agents/my-agent.py:Reserve", "agents/random.py:Reserve", "offer-all"]
    assert len({row["mean"] for row in compare(*specs)}) == 1
    (row,) = compare('mine.py:Reserve:keep=99,label="A, b",sizes=[1,2]')
    assert (row["mean"], row["details"]) == (0, {"label": "A, b", "sizes": [1, 2], "odd": "NaN"})
    rows = compare("mine:seeded", "mine:seeded:seed=5", seed=3)
    assert [row["details"]["label"] for row in rows] == [3, 5]
    assert sys.modules["random"] is random


@pytest.mark.slow
def test_two_policies_each_get_their_own_neighbour(compare, tmp_path):
    for folder, keep in ("a", 0), ("b", 99):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "setting.py").write_text(f"KEEP = {keep}")
        (tmp_path / folder / "agent.py").write_text(
            "import baselines, setting\n"
            "class Mine(baselines.Policy):\n"
            "    def act(self, view): return view.stock > setting.KEEP\n"
        )
    first, second = compare("a/agent.py", "b/agent.py")
    assert first["mean"] > second["mean"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mine:Broken", 'mine.py, line 18, in act: return int("many")\n  ValueError'),
        ("mine:Flat", "mine.py, line 21) must return 0s and 1s of shape (20, 2)"),
        ("mine:Unbatched", "mine.py, line 26) gets a batch"),
        ("mine:Reserve:kep=1", "did you mean 'keep'"),
        ("mine:Reserve:keep=few", "line 11, in act"),
        ("mine:Gone", "no function or class 'Gone'"),
        ("mine.py", "as in mine.py:Reserve"),
        ("agents/gone.py:Mine", "agents/gone.py: no such file"),
        ("typo.py:Mine", "typo.py, line 2"),
        ("needy:Mine", "needy.py, line 1, in <module>"),
    ],
)
def test_a_fault_shows_the_users_file_and_line(compare, tmp_path, spec, message):
    (tmp_path / "typo.py").write_text("x = 1\ndef Mine(:\n")
    (tmp_path / "needy.py").write_text("import no_such_package\n")
    code, err = compare(spec)
    assert (code, "Traceback" in err) == (2, False)
    assert message in err


@pytest.mark.slow
def test_a_file_is_played_as_it_is_now(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    file, means = tmp_path / "edited.py", []
    with forgetting_imports(anyway=True):
        for keep in 0, 9, 0, 9:
            file.write_text(SOURCE.replace("keep=0", f"keep={keep}"))
            means.append(baselines.evaluate(f"{file}:Reserve", TINY, 20).mean)
            if len(means) == 2:
                importlib.import_module("edited")  # nor does the caller's own import hide an edit
    assert means[0] == means[2] > means[1] == means[3] == 0


def test_a_library_outside_site_packages_is_neither_blamed_nor_forgotten(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lib-1.0.dist-info").mkdir()
    (tmp_path / "lib-1.0.dist-info" / "RECORD").write_text("some_library.py,,\n")
    for name in "some_library", "some_helper":
        (tmp_path / f"{name}.py").touch()
    (tmp_path / "user.py").write_text("import some_library, some_helper" + SOURCE)
    baselines.evaluate("user:Reserve", TINY, 2)
    assert not is_own(sys.modules.pop("some_library").__file__)
    assert not {"some_helper", "user"} & sys.modules.keys()


def test_a_part_of_a_package_that_the_caller_imported_is_read_again(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit" / "__init__.py").touch()
    (tmp_path / "user.py").write_text("from kit import part" + SOURCE.replace("=0", "=part.KEEP"))
    with forgetting_imports(anyway=True):
        importlib.import_module("kit")
        for keep in 9, 0:
            (tmp_path / "kit" / "part.py").write_text(f"KEEP = {keep}")
            assert (baselines.evaluate("user:Reserve", TINY, 20).mean > 0) == (keep == 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "where", ["import once\n", "def lazy(x): import once; return Reserve(x)\n"]
)
def test_a_module_that_imports_only_once_plays_again_with_a_warning(tmp_path, caplog, where):
    once = f"import os; os.mkdir({str(tmp_path / 'taken')!r})"
    (tmp_path / "once.py").write_text(once)
    (tmp_path / "user.py").write_text(where + SOURCE)
    spec = f"{tmp_path}/user.py:{'lazy' if 'lazy' in where else 'Reserve'}"
    assert baselines.evaluate(spec, TINY, 5).mean == baselines.evaluate(spec, TINY, 5).mean
    assert "cannot be imported again" in caplog.text
    (tmp_path / "once.py").write_text(f"{once}  # edited")
    os.utime(tmp_path / "once.py", (0, 0))
    with pytest.raises(FileExistsError):
        baselines.evaluate(spec, TINY, 5)
