"""The public names, and the examples in the documents."""

import importlib
import inspect
import re
import runpy
import subprocess
import sys

import pytest

from tests.support import ROOT

DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


def test_the_site_builds_without_a_warning_and_lists_the_public_names(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    page = (tmp_path / "api" / "index.html").read_text()
    for face in FACES:
        assert [
            name
            for name in importlib.import_module(face).__all__
            if f'id="{face}.{name}"' not in page
        ] == []


def test_without_the_extra_train_says_what_to_install(tmp_path):
    program = "import sys; sys.modules['stable_baselines3'] = None\n"
    program += "from baselines.cli import main; main()"
    command = [sys.executable, "-c", program, "train", "rental", "--out", tmp_path / "model.zip"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, 'pip install ".[rl]"' in result.stderr) == (2, True)


@pytest.mark.parametrize("document", DOCUMENTS, ids=lambda path: path.name)
def test_examples_run_and_links_lead_somewhere(document, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = document.read_text(), {"__name__": "example"}
    for block in re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL):
        exec(block, names)
    links = re.findall(r"\]\((?!http|#)([^)#]+)", text)
    assert [link for link in links if not (document.parent / link).exists()] == []


@pytest.mark.parametrize(
    ("script", "name", "floor"), [("own_policy", "reserve", 0.83), ("plain_sb3", "ppo", 0.6)]
)
def test_example_scripts_run(script, name, floor, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script, "30000"])
    runpy.run_path(str(ROOT / "scripts" / "examples" / f"{script}.py"), run_name="__main__")
    assert floor < float(re.search(rf"{name}: ([\d.]+)", capsys.readouterr().out)[1]) < 1
