"""The manual says what the code does."""

import importlib
import inspect
import io
import re
import runpy
import shlex
import subprocess
import sys

import nbclient
import nbformat
import pandas as pd
import pytest

import baselines
from rental_env.scenarios import TASKS
from scripts import docs_examples, docs_tables
from tests.support import ROOT
from tests.test_project import FACES


def play_every_task(names):
    for thing in names.values():
        if (
            inspect.isclass(thing)
            and issubclass(thing, baselines.Policy)
            and thing.__module__ == "example"
        ):
            for task in TASKS:
                assert baselines.evaluate(thing, f"suite:task={task}", 1).mean != 0, (thing, task)


@pytest.mark.slow
@pytest.mark.parametrize(
    "document", docs_examples.DOCUMENTS, ids=lambda x: str(x.relative_to(ROOT))
)
def test_examples_print_what_they_show_and_links_lead_somewhere(document):
    text, names = document.read_text("utf-8"), {}
    assert docs_examples.refreshed(text, names) == text, "run python -m scripts.docs_examples"
    links = re.findall(r"\]\((?!http|#)([^)#]+)", text)
    assert [link for link in links if not (document.parent / link).exists()] == []
    play_every_task(names)


def test_the_example_policy_plays_every_task():
    play_every_task(
        runpy.run_path(str(ROOT / "scripts/examples/own_policy.py"), run_name="example")
    )


@pytest.mark.parametrize("shown", ["", "mean 0.96\n", "sum 0.95\n", "mean 0.95 1\n"])
def test_a_wrong_or_missing_output_is_noticed(shown):
    code = "```python\nprint('mean', 0.95)\n```\n"
    page = code + f"\n```text\n{shown}```\n" * bool(shown)
    assert docs_examples.refreshed(page, {}) == code + "\n```text\nmean 0.95\n```\n"


@pytest.mark.slow
def test_the_site_builds_without_a_warning_and_lists_the_public_names(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    page = (tmp_path / "reference" / "api" / "index.html").read_text()
    for face in FACES:
        assert [
            name
            for name in importlib.import_module(face).__all__
            if f'id="{face}.{name}"' not in page
        ] == []


@pytest.mark.slow
@pytest.mark.parametrize("document", docs_tables.documents(), ids=lambda path: path.name)
def test_the_documents_tables_are_generated_from_todays_data(document):
    text = document.read_text("utf-8")
    assert docs_tables.refreshed(text) == text, "run python -m scripts.docs_tables"


@pytest.mark.slow
def test_the_readme_has_a_generated_leaderboard_that_an_edit_would_not_survive():
    text = (ROOT / "README.md").read_text("utf-8")
    score = f"| {baselines.suite(version=2).set_index('name').score['ppo']:.2f} "
    assert score in text
    assert docs_tables.refreshed(text.replace(score, "| 9.999 ")) == text


def block(document, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / document).read_text("utf-8"), re.DOTALL)[
        1
    ]


def test_the_readme_asks_for_advice_on_a_log_that_fits(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    words = shlex.split(re.search(r"scripts/run advise (.*)", block("README.md", "sh"))[1])
    assert "Used 278 of 278 rows" in cli("fit", *words, "--out", tmp_path / "vans.json")[1]


@pytest.mark.slow
def test_the_sweep_writes_the_table_that_its_page_shows(cli, tmp_path):
    page = "docs/how-to/run-a-sweep.md"
    (tmp_path / "grid.toml").write_text(block(page, "toml"))
    cli("sweep", tmp_path / "grid.toml", "--workers=1")
    shown = pd.read_csv(io.StringIO(block(page, "csv")))
    written = pd.read_csv(tmp_path / "grid.csv")[shown.columns]
    pd.testing.assert_frame_equal(shown, written, check_dtype=False, rtol=0.002)


@pytest.mark.slow
def test_the_notebook_has_no_outputs_and_plots_a_learner_that_beats_greedy(tmp_path):
    notebook = nbformat.read(ROOT / "docs/notebooks/first-learner.ipynb", as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    notebook.cells.append(nbformat.v4.new_code_cell('print(board.low["mine"])'))
    nbclient.execute(notebook, cwd=str(tmp_path))
    assert "image/png" in code[-1].outputs[-1].data
    assert float(notebook.cells[-1].outputs[0].text) > 0
