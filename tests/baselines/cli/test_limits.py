"""Large or slow input ends in a result or a clear refusal, and outputs are checked first."""

import re
import signal
import subprocess
import sys
import threading
import xml.dom.minidom
from unittest import mock

import numpy as np
import pytest

import baselines
from baselines import NotApplicable
from baselines.cli import progress
from rental_env import load_instance, save_instance
from rental_env.support import deadlines
from tests.support import CASES, MODELS, random_choice, shop

TINY = CASES / "tiny-mnl.json"


def wide(n, m=1, horizon=10, capacity=10, choice=None, **fields):
    customer = {
        "arrival": 1 / m,
        "fees": np.linspace(10, 20, n),
        "choice": choice or {"model": "mnl", "weights": np.ones(n)},
        "duration": {"kind": "geometric", "mean": 5},
    }
    return load_instance(
        {
            "horizon": horizon,
            "products": [{"name": f"p{i}", "capacity": capacity} for i in range(n)],
            "types": [customer | {"name": f"z{z}"} for z in range(m)],
        }
        | fields
    )


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("decomposition", {"n": 100, "m": 9, "horizon": 10**5}),
        ("linear-value", {"n": 1000, "horizon": 10**6}),
        ("bid-price", {"n": 10, "horizon": 10**7}),
        ("lookahead", {"n": 100, "horizon": 10**6}),
    ],
)
def test_work_that_needs_too_much_memory_is_refused_with_the_way_out(name, size):
    with pytest.raises(NotApplicable, match=r"GB of memory.*RENTAL_ENV_MEMORY_GB"):
        baselines.make(name, wide(**size))


def test_the_memory_limit_can_be_moved(monkeypatch):
    monkeypatch.setenv("RENTAL_ENV_MEMORY_GB", "1e-9")
    with pytest.raises(NotApplicable, match="memory"):
        baselines.bound(wide(2, capacity=1, name="unsolved"), "optimal")


def test_running_out_of_memory_is_one_message(cli, monkeypatch):
    monkeypatch.setattr("baselines.bounds.lp.solver.solve", mock.Mock(side_effect=MemoryError))
    code, _, err = cli("bound", TINY, "--gap", 0.123)
    assert (code, "too little memory" in err, err.count("\n")) == (2, True, 1)


@pytest.mark.parametrize("model", MODELS)
def test_every_oracle_stops_at_a_time_limit(model):
    rng = np.random.default_rng(0)
    demand = wide(120, choice=random_choice(rng, model, 120), max_offer=100).demand
    finished = False
    with deadlines.time_limit(0):
        demand.best_offers([0] * 500, rng.uniform(1, 2, (500, 120)))
        finished = True
    assert not finished


@pytest.fixture(scope="module")
def hard():
    """Its oracle would run for years."""
    moves = np.random.default_rng(0).dirichlet(np.ones(80), 81) * 0.8
    chain = {"model": "markov_chain", "first": moves[0], "transitions": moves[1:]}
    return wide(80, choice=chain, max_offer=12)


def test_a_time_limit_gives_a_valid_bound_before_the_oracle_has_answered(hard):
    solution = baselines.expected_lp(hard, time_limit=0.1)
    assert (solution.value, solution.gap) == (pytest.approx(10 * 20), 1)


def test_ctrl_c_reaches_into_the_oracle(hard):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    sender = subprocess.Popen(["sh", "-c", "sleep 0.5; kill -INT $PPID"])
    try:
        with pytest.raises(KeyboardInterrupt):
            baselines.expected_lp(hard, time_limit=60)
    finally:
        sender.wait()
        signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", TINY, "--csv", "x.png", "--plot", "./x.png"], "which --csv writes"),
        (["compare", TINY, "--plot", "x" * 300 + ".png"], "too long"),
        (["compare", TINY, "--csv", "/proc/x.csv"], "cannot write"),
        (["compare", TINY, "--policy", "own.py", "--csv", "own.py"], "which this command reads"),
        (["train", TINY, "--out", "m.png", "--curve", "m.png"], "which --out writes"),
        (["fit", "own.py", "--start=a", "--product=b", "--out=x.png", "--plot=x.png"], "--out"),
    ],
)
def test_outputs_are_checked_before_the_work(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.setattr("sys.path", [*sys.path])
    monkeypatch.delitem(sys.modules, "own", raising=False)
    (tmp_path / "own.py").write_text(
        "class Mine:\n  def __init__(s, x): ...\n  def predict(s): ..."
    )
    code, out, err = cli(*arguments)
    assert (code, out, err.count("\n"), message in err) == (2, "", 1, True)
    assert [path.name for path in tmp_path.iterdir()] == ["own.py"]


@pytest.mark.slow
def test_the_csv_can_go_to_standard_output(tmp_path):
    command = [sys.executable, "-m", "baselines.cli", "compare", TINY, "--policy=offer-all"]
    with (tmp_path / "out.txt").open("w") as file:
        subprocess.run([*command, "--csv=/dev/stdout"], stdout=file, check=True)
    text = (tmp_path / "out.txt").read_text()
    assert 0 < text.index("LP bound") < text.index("name,mean,")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["svg", "pdf", "png"])
def test_pictures_repeat_and_small_amounts_show(cli, tmp_path, suffix):
    data = shop({"arrival": 1, "fees": [0, 7e-7]}, name="a\x1b[31m", horizon=1)
    save_instance(load_instance(data), "shop.json")
    for name in "ab":
        out = cli("compare", "shop.json", "--policy=greedy", f"--plot={name}.{suffix}")[1]
    assert "LP bound 5.000e-07" in out
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    if suffix == "svg":
        xml.dom.minidom.parse(str(tmp_path / "a.svg"))


def test_a_step_that_reports_nothing_is_shown_to_be_running(monkeypatch, capsys):
    for name in "_BETWEEN_TICKS", "_BETWEEN_LINES", "_OUT_OF_DATE":
        monkeypatch.setattr(progress, name, 0.01)
    shown = threading.Semaphore(0)
    with progress.progress_bar() as update:
        show = update.__self__.show
        update(0.9, "solving")
        update.__self__.show = lambda: (show(), shown.release())
        assert all(shown.acquire(timeout=60) for _ in range(4))
    first, *_, last = capsys.readouterr().err.splitlines()
    assert first == "[ 90%] solving"
    assert re.fullmatch(r"\[ 90%\] solving, \d+ s so far", last)
