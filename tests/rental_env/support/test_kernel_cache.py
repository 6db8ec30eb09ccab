"""Kernels of a small made-up package, compiled by ours in processes of their own."""

import os
import subprocess
import sys

import pytest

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


def test_a_change_to_a_callee_or_a_constant_is_noticed(run, tmp_path):
    assert [run(), run()] == [(21, 0), (21, 1)]
    (tmp_path / "rates.py").write_text("RATE = 3\n")
    assert run() == (31, 0)
    (tmp_path / "inner.py").write_text(FILES["inner.py"].replace("*", "+"))
    assert run() == (14, 0)


def test_a_damaged_or_unwritable_cache_costs_only_time(run, tmp_path):
    assert run("rates.py/below a file") == run() == (21, 0)
    for file in (tmp_path / "cache").rglob("*.nbc"):
        data = bytearray(file.read_bytes())
        data[len(data) // 4] ^= 1
        file.write_bytes(data)
    assert [run(), run()] == [(21, 0), (21, 1)]
    assert not list(tmp_path.rglob("__pycache__"))
