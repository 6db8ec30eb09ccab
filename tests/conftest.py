import gc
import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# With PyTorch and Numba loaded, the collector has very many objects to go through.
gc.set_threshold(100_000, 20, 100)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `rental-env` in a scratch folder, and returns its exit code, output and errors."""
    from baselines.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RENTAL_ENV_DEBUG", raising=False)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run
