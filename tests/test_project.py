"""The public names, and the example scripts."""

import importlib
import inspect
import re
import runpy
import subprocess
import sys

import pytest

from tests.support import ROOT

FACES = [
    "rental_env",
    "rental_env.wrappers",
    "rental_env.fitting",
    "baselines",
    "baselines.learning",
]


@pytest.mark.parametrize("face", FACES)
def test_each_public_function_documents_its_parameters(face):
    module = importlib.import_module(face)
    for thing in (getattr(module, name) for name in module.__all__):
        assert thing.__doc__
        for name in inspect.signature(thing).parameters if inspect.isfunction(thing) else []:
            assert re.search(rf"^ +\**{name}: ", thing.__doc__, re.MULTILINE), (thing, name)


@pytest.mark.slow
def test_without_the_extra_train_says_what_to_install(tmp_path):
    program = "import sys; sys.modules['stable_baselines3'] = None\n"
    program += "from baselines.cli import main; main()"
    command = [sys.executable, "-c", program, "train", "rental", "--out", tmp_path / "model.zip"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, 'pip install ".[rl]"' in result.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "name", "floor"), [("own_policy", "reserve", 0.83), ("plain_sb3", "ppo", 0.6)]
)
def test_example_scripts_run(script, name, floor, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script, "30000"])
    runpy.run_path(str(ROOT / "scripts" / "examples" / f"{script}.py"), run_name="__main__")
    assert floor < float(re.search(rf"{name}: ([\d.]+)", capsys.readouterr().out)[1]) < 1
