"""Work in other processes: what it prints arrives, nothing is left behind, and no run is lost."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import baselines
from baselines.common import Failure, Work, run_on_processes, scratch_folder, threads
from baselines.evaluation import entrant, file_named, forgetting_imports
from baselines.experiments.suite.learners import read_learner
from baselines.experiments.sweeps import Cell, Store, run_cells
from tests.support import one_product

TINY = one_product({"kind": "never"}, horizon=3)


def results_of(*calls, fresh=False):
    work, results = [Work(call, fresh) for call in calls], {}
    run_on_processes(work, results.__setitem__, 1)
    return [results[one] for one in work]


def is_gone(pid):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False


@pytest.mark.slow
def test_a_dead_worker_fails_its_own_work_and_leaves_nothing(tmp_path):
    note = tmp_path / "left"

    def dies():
        folder = scratch_folder()
        if not (forked := os.fork()):  # it holds the worker's pipe open
            time.sleep(100)
        apart = subprocess.Popen(["sleep", "100"], start_new_session=True)
        note.write_text(json.dumps([folder.name, forked, apart.pid]))
        os._exit(1)

    first, raised, again, dead = results_of(os.getpid, partial(int, "x"), os.getpid, dies)
    folder, *children = json.loads(note.read_text())
    assert first == again != os.getpid()
    assert dead == Failure("the worker process died while it ran this cell")
    assert raised.reason.startswith("ValueError: invalid literal")
    assert all(map(is_gone, [first, *children]))
    assert not Path(folder).exists()


@pytest.mark.slow
@pytest.mark.parametrize("hangs_up", [False, True])
def test_a_process_with_an_environment_of_its_own_ends_too(tmp_path, hangs_up):
    note = tmp_path / "child"

    def starts():
        child = subprocess.Popen(["/bin/sleep", "100"], env={}, start_new_session=True)
        note.write_text(str(child.pid))
        if hangs_up:
            signal.raise_signal(signal.SIGHUP)

    results_of(starts, fresh=True)
    assert is_gone(int(note.read_text()))


@pytest.mark.slow
def test_results_that_have_come_are_kept_after_ctrl_c(tmp_path):
    def keep(work, result):
        if not kept:
            kept.append(None)
            while not (tmp_path / "third").exists():
                time.sleep(0.02)
            signal.raise_signal(signal.SIGINT)
        kept.append(result)

    def third(path=tmp_path / "third"):
        path.write_text(str(os.getpid()))
        time.sleep(100)

    kept, usual = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        run_on_processes([Work(lambda: 1), Work(lambda: 2), Work(third)], keep, 1)
    signal.signal(signal.SIGINT, usual)
    assert kept == [None, 1, 2]


def test_the_number_of_workers_follows_a_containers_quota(monkeypatch):
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda _: 1)
    assert threads.cores.__wrapped__() == 1


TALKS = """
import atexit, os, threading
import baselines
print("imported")
atexit.register(print, "at exit")
threading.Thread(target=lambda: (threading.main_thread().join(), print("from a thread"))).start()

class Keeps(baselines.Policy):
    def __init__(self, instance):
        super().__init__(instance)
        global log
        log = open("training.log", "a")
        log.write("loss")
        print("built")
        os.write(1, b"native")

    def act(self, view):
        return view.stock > 0
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["compare", "rental:horizon=5", "--episodes=2", "--policy=random.py", "--no-lagrangian"],
        ["suite", "--quick", "--cells=cells", "--policy={task}/random.py"],
    ],
)
def test_a_file_of_any_name_is_heard_beside_the_json(tmp_path, command):
    (tmp_path / "retail").mkdir()
    for file in "random.py", "retail/random.py":
        (tmp_path / file).write_text(TALKS)
    buffered = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    command = [sys.executable, "-P", "-m", "baselines.cli", *command, "--json"]
    done = subprocess.run(command, cwd=tmp_path, env=buffered, capture_output=True, text=True)
    assert (done.returncode, "policies" in json.loads(done.stdout)) == (0, True)
    assert all(said in done.stderr for said in ("imported", "built", "native", "at exit"))
    assert (tmp_path / "training.log").read_text() == "loss"


SPAWNS = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

def where():
    return __file__

class Mine:
    def __init__(self, instance):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            self.file = pool.submit(where).result()

    def predict(self, observations):
        raise NotImplementedError
"""


def test_the_processes_of_a_file_with_an_odd_name_find_it(tmp_path):
    (file := tmp_path / "my-agent.v2.py").write_text(SPAWNS)
    with forgetting_imports():
        assert entrant(file).build(TINY, 0).file == str(file)


@pytest.mark.parametrize(
    ("spec", "file"),
    [
        ("mine.py:config=x.py", "mine.py"),
        ("mine.py:learn:config=x.py", "mine.py"),
        (r"C:\work\mine.py:config=D:\x.py", r"C:\work\mine.py"),
        ("C:/runs/12:30/lr=0.1/{task}.zip:seed=1", "C:/runs/12:30/lr=0.1/{task}.zip"),
        ("package.mine:make:weights={task}.zip", None),
        ("ppo:config=x.py", None),
    ],
)
def test_a_name_is_split_after_its_own_file(spec, file):
    assert file_named(spec) == file


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mine.py", "mine.py:learn", "mine:learn", r"C:\work\mine.py"])
def test_a_learner_is_named_as_a_policy_is(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for file in "mine.py", r"C:\work\mine.py":
        (tmp_path / file).write_text("def learn(make_env, seed, config): pass")
    with forgetting_imports():
        assert read_learner(f"{name}:config=x.py", 10).options == {"config": "x.py"}


@pytest.mark.parametrize("name", ["ppo", "pqn"])
def test_a_shipped_learner_names_the_extra_that_it_needs(cli, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "torch", None)
    code, _, err = cli("suite", "v2", "--learner", name)
    assert (code, "the 'rl' extra" in err) == (2, True)


READS = """
import pathlib, baselines

def make(instance, seed):
    name, stop = pathlib.Path("settings").read_text().split()
    if seed >= int(stop):
        raise KeyboardInterrupt
    return baselines.make(name, instance) if name != "nothing" else Nothing(instance)

class Nothing(baselines.Policy):
    def act(self, view):
        return view.stock < 0
"""


@pytest.mark.slow
def test_no_finished_run_is_lost_until_a_new_one_contradicts_it(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "reads.py").write_text(READS)
    with forgetting_imports():
        code = entrant("reads.py:make")
    cells = [Cell("tiny", TINY, "mine", seed, 5, code, READS.encode()) for seed in range(3)]

    def left_for_resume(settings):
        (tmp_path / "settings").write_text(settings)
        try:
            run_cells(cells, Store(tmp_path, resume=False), 0, None, lambda *_: None)
        except KeyboardInterrupt:
            caplog.clear()
        return [x.row["mean"] > 0 for x in Store(tmp_path, resume=True).finished(cells).values()]

    assert left_for_resume("offer-all 3") == [True] * 3
    assert not caplog.text
    assert left_for_resume("offer-all 0") == [True] * 3
    assert left_for_resume("offer-all 1") == [True] * 3
    assert "2 cells are reused for mine from before a run that did not finish" in caplog.text
    assert left_for_resume("nothing 1") == [False]
    assert len(list(tmp_path.glob("*.outdated"))) == 2
    assert left_for_resume("no-such-policy 1") == []


@pytest.mark.slow
@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_a_function_that_fails_late_keeps_its_finished_runs(tmp_path, error):
    def make(instance, seed, settings):
        seeds.append(seed)
        if len(seeds) == 3:
            raise error
        return baselines.make(settings.offers[0], instance)

    def play(offer):
        entry = {"mine": {"retail": partial(make, settings=SimpleNamespace(offers=[offer]))}}
        return baselines.suite(entry, True, 3, cells=tmp_path, resume=True).set_index("name")

    seeds = []
    with pytest.raises((ValueError, KeyboardInterrupt)) as failure:
        play("offer-all")
    if error is RuntimeError:
        assert failure.value.table.set_index("name").seeds["mine"] == 2
    play("greedy")  # another setting is another policy
    del seeds[3:]
    table = play("offer-all")
    assert seeds == [0, 1, 2, 2]
    assert np.isclose(table.retail["mine"], table.retail["offer-all"], atol=1e-4)
    del seeds[3:]
    play("offer-all")  # the last call finished, so this one starts afresh
    assert seeds == [0, 1, 2, 0, 1, 2]
