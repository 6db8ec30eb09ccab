import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")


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
