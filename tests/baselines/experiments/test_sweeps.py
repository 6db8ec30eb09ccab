import contextlib
import csv
import importlib
import shutil
import subprocess
import sys
import threading
import time

import dask
import gymnasium as gym
import psutil
import pytest
import tomli_w
from distributed import LocalCluster
from stable_baselines3 import PPO

from baselines.evaluation import forgetting_imports
from baselines.experiments.sweeps import run, versions
from baselines.experiments.sweeps.run import run_sweep
from baselines.learning import evolution
from tests.support import CASES

HELPERS = """
import os, pathlib, subprocess, time
import baselines

def dies(instance, with_parent=False):
    if with_parent:
        os.kill(os.getppid(), 9)
    os._exit(1)

def raises(instance):
    print("last words in", os.getcwd())
    raise RuntimeError("out of luck")

def waits(instance):
    child = subprocess.Popen(["sleep", "100"])
    pathlib.Path(__file__).with_name(f"{child.pid}.child").touch()
    while pathlib.Path(__file__).with_name("hold").exists():
        time.sleep(0.05)
    return baselines.make("greedy", instance)
"""


@pytest.fixture
def sweep_file(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    monkeypatch.delitem(sys.modules, "odd", raising=False)
    (tmp_path / "odd.py").write_text(HELPERS)
    (tmp_path / "=tiny.json").write_bytes((CASES / "tiny-mnl.json").read_bytes())

    def write(policies, **fields):
        data = {"instances": ["=tiny.json"], "policies": policies, "episodes": 50} | fields
        (tmp_path / "grid.toml").write_text(tomli_w.dumps(data))
        return tmp_path / "grid.toml"

    return write


@contextlib.contextmanager
def cluster_of(workers, threads, **scheduler):
    # By default a LocalCluster retires a worker that is restarting 15 seconds after a loss.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",  # another test's cluster may have the usual port
            scheduler_kwargs=scheduler | {"dashboard": False},
        ) as cluster,
    ):
        yield cluster


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.slow
def test_results_are_identical_on_any_workers_and_on_a_cluster(cli, sweep_file, tmp_path):
    policies = ["sim-random:gamma=0.2", "sim-optdis", "train:algorithm=a2c,steps=500"]
    file = sweep_file(
        policies, instances=["=tiny.json", "retail:horizon=20,capacity=2"], seeds=[0, 1]
    )
    assert cli("sweep", file, "--workers", 1, "--out", "one.csv")[0] == 0
    assert cli("sweep", file, "--workers", 2, "--out", "two.csv")[0] == 0
    with cluster_of(2, threads=2) as cluster:
        assert (
            cli("sweep", file, "--scheduler", cluster.scheduler_address, "--out", "dask.csv")[0]
            == 0
        )
    rows = table(tmp_path / "one.csv")
    assert rows == table(tmp_path / "two.csv") == table(tmp_path / "dask.csv")
    assert [row["status"] for row in rows] == ["ok"] * 2 + ["skipped"] * 2 + ["ok"] * 8
    assert (rows[0]["instance"], len(rows[0]["instance_hash"])) == ("'=tiny.json", 64)
    assert "numpy" in rows[0]["versions"]
    assert rows[0]["mean"] != rows[1]["mean"]

    model = f"one.csv.cells/{rows[4]['cell']}.zip"
    assert cli("sweep", sweep_file([model]), "--workers", 1)[0] == 0
    assert table(tmp_path / "grid.csv")[0]["mean"] == rows[4]["mean"]


@pytest.mark.slow
@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_lost_worker_or_a_fault_costs_only_its_cell(cli, sweep_file, tmp_path, on_cluster):
    # The others wait on the worker while the first kills it, so Dask blames them too.
    file = sweep_file([f"odd:dies:with_parent={on_cluster}", "greedy", "odd:raises", "random"])
    if on_cluster:
        with cluster_of(1, threads=1, allowed_failures=0) as cluster:
            code, out, err = cli("sweep", file, "--scheduler", cluster.scheduler_address)
        assert f"last words in {tmp_path}" in out
    else:
        code, _, err = cli("sweep", file, "--workers", 1)
    assert [row["status"] for row in table(tmp_path / "grid.csv")] == ["failed", "ok"] * 2
    assert (code, "worker process died" in err, "out of luck" in err) == (1, True, True)
    assert len(list((tmp_path / "grid.csv.cells").iterdir())) == 2


EDITED = """
import pathlib, baselines, stocks
class Mine(baselines.Policy):
    def act(self, view):
        return view.stock > 0 + stocks.KEEP + int(pathlib.Path(stocks.FILE).read_text())
"""


@pytest.mark.slow
def test_an_edit_to_anything_that_a_policy_uses_is_noticed(cli, sweep_file, tmp_path):
    file, stocks = sweep_file(["edited:Mine"]), f"FILE = {str(tmp_path / 'keep.txt')!r}\nKEEP = 0"
    originals = {"edited.py": EDITED, "stocks.py": stocks, "keep.txt": "0"}
    with cluster_of(1, threads=1) as cluster:

        def mean_after(edits, *flags):
            for name, text in (originals | edits).items():
                (tmp_path / name).write_text(text)
            cli("sweep", file, "--scheduler", cluster.scheduler_address, *flags)
            return float(table(tmp_path / "grid.csv")[0]["mean"])

        usual = mean_after({})
        edits = {name: "9".join(text.rsplit("0", 1)) for name, text in originals.items()}
        assert mean_after({"keep.txt": "9"}, "--resume") == usual > 0
        assert mean_after({"stocks.py": edits["stocks.py"]}) == 0
        assert mean_after({"edited.py": edits["edited.py"]}, "--resume") == 0


STARTS_PROCESSES = """
import multiprocessing, baselines
multiprocessing.set_start_method("spawn")
assert not hasattr(baselines, "once")  # as when it registers an operator
baselines.once = True

class Pooled(baselines.Policy):
    def __init__(self, instance):
        super().__init__(instance)
        with multiprocessing.Pool(1) as pool:
            self.keep = pool.apply(abs, [0])

    def act(self, view):
        return view.stock > self.keep
"""
UNGUARDED = """
import baselines
table = baselines.suite({"a": dict.fromkeys(["retail", "tight"], %r)}, True, cells="c", workers=1)
print(table.set_index("name").retail["a"] > -1)
mine = lambda instance: baselines.make("offer-all", instance)
baselines.suite({"a": {"retail": "__main__:mine"}}, True, cells="c", workers=1)
"""


@pytest.mark.slow
def test_an_unguarded_script_runs_a_policy_that_starts_processes(tmp_path):
    (tmp_path / "pooled.py").write_text(STARTS_PROCESSES)
    (tmp_path / "script.py").write_text(UNGUARDED % "pooled.py")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("True\n", "")


@pytest.mark.slow
def test_a_policys_file_that_starts_a_run_is_told_of_the_guard(cli, tmp_path):
    (tmp_path / "script.py").write_text(EDITED.replace(", stocks", "") + UNGUARDED % "script.py")
    code, _, err = cli("suite", "--policy=script.py")
    assert (code, 'under `if __name__ == "__main__":`' in err) == (2, True)


@pytest.fixture
def here(monkeypatch):
    """Cells run in this process, which is quicker to start."""
    monkeypatch.setattr(run, "run_on_processes", lambda *_: None)


@pytest.mark.usefixtures("here")
def test_training_resumes_within_its_cell(cli, sweep_file, tmp_path, monkeypatch):
    file, steps = sweep_file(["train:algorithm=cost-net,steps=20000"]), []
    cli("sweep", file, "--out=whole.csv")
    improve = evolution._Run.improve

    def stopping(self, state, number):
        steps.append(number)
        if len(steps) == 4:
            raise RuntimeError("stopped")
        improve(self, state, number)

    monkeypatch.setattr(evolution._Run, "improve", stopping)
    assert [cli("sweep", file)[0], cli("sweep", file)[0]] == [1, 0]
    assert steps[:6] == [1, 2, 3, 4, 4, 5]
    assert table(tmp_path / "grid.csv") == table(tmp_path / "whole.csv")
    assert sorted(x.suffix for x in (tmp_path / "grid.csv.cells").iterdir()) == [".json", ".zip"]


LAYER = """
from stable_baselines3.common.torch_layers import FlattenExtractor
class Scaled(FlattenExtractor):
    def forward(self, x):
        return x * 1
"""


@pytest.mark.usefixtures("here")
def test_a_model_with_layers_of_the_users_runs_again(cli, sweep_file, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "layer.py").write_text(LAYER)
    env = gym.make("RentalAssortment-v0", instance=CASES / "tiny-mnl.json")
    with forgetting_imports(anyway=True):
        own = {"features_extractor_class": importlib.import_module("layer").Scaled}
        for name, network in ("own", own), ("plain", {}):
            PPO("MlpPolicy", env, policy_kwargs=network, seed=0).save(tmp_path / name)
    file, means = sweep_file(["own.zip", "plain.zip"]), []
    for factor in "1", "-1":
        (tmp_path / "layer.py").write_text(LAYER.replace("* 1", f"* {factor}"))
        err = cli("sweep", file)[2]
        means.append(table(tmp_path / "grid.csv")[0]["mean"])
    assert (means[0] != means[1], "1 of 2 cells were done" in err) == (True, True)


@pytest.mark.usefixtures("here")
def test_the_table_marks_yardsticks_and_cheats(cli, sweep_file, tmp_path):
    (tmp_path / "cheat.py").write_text("from tests.support import Peeking")
    file = sweep_file(["informed", "cheat:Peeking", "greedy"], instances=["pricing:horizon=20"])
    out, rows = cli("sweep", file)[1], table(tmp_path / "grid.csv")
    assert [row["yardstick"] for row in rows] == ["True", "False", "False"]
    assert [row["above_bound"] for row in rows] == ["False", "True", "False"]
    assert ("informed (yardstick)" in out, "Peeking (above the bound)" in out) == (True, True)


@pytest.mark.usefixtures("here")
def test_a_refused_bound_keeps_the_revenue_and_more_memory_is_noticed(
    cli, sweep_file, tmp_path, monkeypatch
):
    file = sweep_file(["offer-all"], instances=["rental:horizon=31"])
    monkeypatch.setenv("RENTAL_ENV_MEMORY_GB", "1e-5")
    cli("sweep", file)
    (row,) = table(tmp_path / "grid.csv")
    assert (row["status"], row["bound"], "memory" in row["message"]) == ("ok", "", True)
    monkeypatch.delenv("RENTAL_ENV_MEMORY_GB")
    cli("sweep", file)
    (again,) = table(tmp_path / "grid.csv")
    assert (again["mean"], float(again["bound"]) > 0) == (row["mean"], True)


@pytest.mark.usefixtures("here")
def test_a_damaged_outdated_or_unwritable_store_costs_only_time(
    cli, sweep_file, tmp_path, monkeypatch
):
    file, store = sweep_file(["greedy"]), tmp_path / "grid.csv.cells"

    def runs_again():
        code, _, err = cli("sweep", file)
        assert (code, table(tmp_path / "grid.csv")[0]["mean"]) == (0, mean)
        return "0 of 1 cells were done" in err

    cli("sweep", file)
    mean, (cell,) = table(tmp_path / "grid.csv")[0]["mean"], store.iterdir()
    for damaged in "", '{"format": 1, "row": {}}', cell.read_text().replace(mean, "1.5"):
        cell.write_text(damaged)
        assert [runs_again(), runs_again()] == [True, False]
    monkeypatch.setitem(versions.versions(False), "code", "of the next release")
    assert runs_again()
    shutil.rmtree(store), store.write_text("a file in the way")
    assert runs_again()


@pytest.mark.slow
def test_a_sweep_says_that_it_waits_for_workers(sweep_file, tmp_path):
    def listen(_, news):
        if "no workers" in news:
            told.set()

    def start_a_worker():
        told.wait(60)
        cluster.scale(1)

    file, out, told = sweep_file(["greedy"]), tmp_path / "grid.csv", threading.Event()
    with cluster_of(0, threads=1) as cluster:
        threading.Thread(target=start_a_worker, daemon=True).start()
        (row,) = run_sweep(file, out, None, cluster.scheduler_address, listen)
    assert (told.is_set(), row["status"]) == (True, "ok")


@pytest.mark.slow
def test_a_killed_sweep_resumes(cli, sweep_file, tmp_path):
    file, store = sweep_file(["greedy", "odd:waits"]), tmp_path / "grid.csv.cells"
    (tmp_path / "hold").touch()
    with subprocess.Popen(
        [sys.executable, "-m", "baselines.cli", "sweep", file, "--workers", "1"]
    ) as sweep:
        while sweep.poll() is None and not list(tmp_path.glob("*.child")):
            time.sleep(0.05)
        child = psutil.Process(int(next(tmp_path.glob("*.child")).stem))
        sweep.kill()
    with contextlib.suppress(psutil.NoSuchProcess):
        while child.status() != psutil.STATUS_ZOMBIE:  # what the policy started ends too
            assert time.time() < child.create_time() + 60
            time.sleep(0.05)
    (tmp_path / "hold").unlink()
    (done,) = store.glob("[!.]*.json")
    written = done.stat().st_mtime_ns
    code, _, err = cli("sweep", file)
    assert (code, "1 of 2 cells were done" in err, done.stat().st_mtime_ns) == (0, True, written)
    first, second = table(tmp_path / "grid.csv")
    assert first["mean"] == second["mean"]


@pytest.mark.parametrize(
    ("policies", "fields", "message"),
    [
        (["gredy"], {}, "did you mean 'greedy'"),
        (["greedy"], {"seed": [0]}, "did you mean 'seeds'"),
        (["greedy"], {"seeds": [-1]}, "seeds[0]"),
        (["sim-random:gamma=7"], {}, "gamma: "),
        (["train:warm_start=gredy"], {}, "did you mean 'greedy'"),
        (["train:steps=-5"], {}, "steps: "),
        (["train:step=5"], {}, "did you mean 'steps'"),
        (["greedy"], {"instances": ["gone.json"]}, "no such file"),
    ],
)
def test_a_bad_file_stops_before_any_cell_runs(
    cli, sweep_file, tmp_path, policies, fields, message
):
    code, _, err = cli("sweep", sweep_file(policies, **fields))
    assert (code, message in err, (tmp_path / "grid.csv.cells").exists()) == (2, True, False)


def test_another_file_of_the_tables_name_is_not_overwritten(cli, sweep_file, tmp_path):
    (tmp_path / "grid.csv").write_text("start,end,product\n")
    code, _, err = cli("sweep", sweep_file(["greedy"]))
    assert (code, "give another --out" in err) == (2, True)
    assert (tmp_path / "grid.csv").read_text() == "start,end,product\n"


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize(
    "change", [{"episodes": 51}, {"seeds": [1]}, {"instances": ["rental:horizon=5"]}]
)
def test_a_stored_cell_answers_only_its_own_question(cli, sweep_file, change):
    files = (sweep_file(["offer-all"], **fields) for fields in ({}, {}, change))
    assert ["1 of 1 cells were done" in cli("sweep", x)[2] for x in files] == [False, True, False]
