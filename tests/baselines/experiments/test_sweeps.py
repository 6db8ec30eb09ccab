import contextlib
import csv
import shutil
import subprocess
import sys
import threading
import time

import dask
import pytest
import tomli_w
from distributed import LocalCluster

from baselines.experiments.sweeps import freshness, run
from baselines.experiments.sweeps.cells import run_cell
from baselines.experiments.sweeps.run import run_sweep
from tests.support import CASES

HELPERS = """
import os, pathlib, time
import baselines

def dies(instance):
    os._exit(1)

def raises(instance):
    raise RuntimeError("out of luck")

def waits(instance):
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
            dashboard_address=None,
            scheduler_kwargs=scheduler,
        ) as cluster,
    ):
        yield cluster


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_results_are_identical_on_any_workers_and_on_a_cluster(cli, sweep_file, tmp_path):
    policies = ["sim-random:gamma=0.2", "sim-optdis", "train:algorithm=a2c,steps=2000"]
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


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_lost_worker_or_a_fault_costs_only_its_cell(cli, sweep_file, tmp_path, on_cluster):
    # The others wait on the worker while the first kills it, so Dask blames them too.
    file = sweep_file(["odd:dies", "greedy", "odd:raises", "random"])
    if on_cluster:
        with cluster_of(1, threads=1, allowed_failures=0) as cluster:
            code, _, err = cli("sweep", file, "--scheduler", cluster.scheduler_address)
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


def test_an_edit_to_anything_that_a_policy_uses_is_noticed(cli, sweep_file, tmp_path):
    file, stocks = sweep_file(["edited:Mine"]), f"FILE = {str(tmp_path / 'keep.txt')!r}\nKEEP = 0"
    originals = {"edited.py": EDITED, "stocks.py": stocks, "keep.txt": "0"}
    with cluster_of(1, threads=1) as cluster:

        def mean_after(edits):
            for name, text in (originals | edits).items():
                (tmp_path / name).write_text(text)
            _, _, err = cli("sweep", file, "--scheduler", cluster.scheduler_address)
            return float(table(tmp_path / "grid.csv")[0]["mean"]), "1 of 1 cells were done" in err

        usual, _ = mean_after({})
        assert mean_after({}) == (usual, True)
        for name, text in originals.items():
            assert mean_after({name: "9".join(text.rsplit("0", 1))}) == (0, False)
            assert mean_after({})[0] == usual > 0


def test_a_damaged_outdated_or_unwritable_store_costs_only_time(
    cli, sweep_file, tmp_path, monkeypatch
):
    monkeypatch.setattr(run, "on_processes", lambda cells, _: ((c, run_cell(c)) for c in cells))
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
    monkeypatch.setitem(freshness.versions(False), "code", "of the next release")
    assert runs_again()
    shutil.rmtree(store), store.write_text("a file in the way")
    assert runs_again()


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


def test_a_killed_sweep_resumes(cli, sweep_file, tmp_path):
    file, store = sweep_file(["greedy", "odd:waits"]), tmp_path / "grid.csv.cells"
    (tmp_path / "hold").touch()
    with subprocess.Popen(
        [sys.executable, "-m", "baselines.cli", "sweep", file, "--workers", "1"]
    ) as sweep:
        while sweep.poll() is None and not list(store.glob("[!.]*.json")):
            time.sleep(0.05)
        sweep.kill()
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
