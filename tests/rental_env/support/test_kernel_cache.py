"""Kernels of a small made-up package, compiled by ours in processes of their own."""

import os
import subprocess
import sys

import pytest
from numba.core.compiler import CompileResult

from rental_env.support import compiled
from rental_env.support.kernel_cache import KernelCache

FILES = {
    "rates.py": "RATE = 2\n",
    "inner.py": "from rates import RATE\nfrom rental_env.support import compiled\n"
    "@compiled\ndef scale(x): return RATE * x\n",
    "outer.py": "import inner\nfrom rental_env.support import compiled\n"
    "@compiled\ndef total(x): return inner.scale(x) + 1\n",
}
PROGRAM = "from outer import total; print(total(10), sum(total.stats.cache_hits.values()))"


@pytest.fixture
def run(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def result_and_hits(cache="cache"):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        command = [sys.executable, "-B", "-c", PROGRAM]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, check=True)
        return tuple(map(int, done.stdout.split()))

    return result_and_hits


@pytest.mark.slow
def test_a_change_to_a_callee_or_a_constant_is_noticed(run, tmp_path):
    assert [run(), run()] == [(21, 0), (21, 1)]
    (tmp_path / "rates.py").write_text("RATE = 3\n")
    assert run() == (31, 0)
    (tmp_path / "inner.py").write_text(FILES["inner.py"].replace("*", "+"))
    assert run() == (14, 0)


@pytest.mark.slow
def test_a_damaged_or_unwritable_cache_costs_only_time(run, tmp_path):
    assert run("rates.py/below a file") == run() == (21, 0)
    for file in (tmp_path / "cache").rglob("*.nbc"):
        data = bytearray(file.read_bytes())
        data[len(data) // 4] ^= 1
        file.write_bytes(data)
    assert [run(), run()] == [(21, 0), (21, 1)]
    assert not list(tmp_path.rglob("__pycache__"))


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 300_000], ids=["frozen into the code", "held by its address"])
def test_a_global_array_is_never_stale_or_dangling(run, tmp_path, size):
    (tmp_path / "inner.py").write_text(FILES["inner.py"].replace("RATE * x", "RATE[0][x % 3] * x"))
    (tmp_path / "rates.py").write_text(f"import numpy\nRATE = (numpy.full({size}, 2),)")
    assert [run(), run()] == [(21, 0), (21, size == 3)]


@pytest.mark.slow
def test_the_packages_own_kernels_come_from_the_cache():
    work = "import baselines; baselines.compare('rental:horizon=9', 'decomposition', 2)"
    watched = f"""
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    {work}
print({{x.data["dispatcher"].__name__ for _, x in recorder.buffer}})
"""
    exec(work)
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", watched]
    assert subprocess.check_output(command, text=True) == "set()\n"


def test_a_change_in_numbas_private_parts_warns(monkeypatch):
    monkeypatch.delattr(CompileResult, "_reduce")
    monkeypatch.setattr(KernelCache, "load_overload", lambda *_: None)
    with pytest.warns(RuntimeWarning, match="cannot cache its kernels"):
        assert compiled(lambda x: x + 1)(1) == 2
