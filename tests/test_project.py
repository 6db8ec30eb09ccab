"""The shape of the project, and the examples in its documents."""

import ast
import graphlib
import re
import runpy
import subprocess
import sys

import pytest

from tests.support import ROOT

DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imports():
    """For each module of ours, all the modules that it imports anywhere in its text."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for package in ("rental_env", "baselines")
        for path in (ROOT / package).rglob("*.py")
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parts = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {part if part in paths else node.module for part in parts}
    return graph


def test_the_problem_never_imports_the_ways_to_solve_it():
    ours = [needs for name, needs in imports().items() if name.startswith("rental_env")]
    packages = {module.partition(".")[0] for needs in ours for module in needs}
    assert "numba" in packages
    assert not packages & {"baselines", "highspy", "torch", "stable_baselines3"}


def test_imports_have_no_cycles():
    order = list(graphlib.TopologicalSorter(imports()).static_order())
    assert order.index("rental_env.instance") < order.index("baselines.cli")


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
