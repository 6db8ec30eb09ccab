"""Version 2's figures against rliable's formulas, fresh episodes, and what goes into a paper."""

import json
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import baselines
from baselines.evaluation import Grid, as_latex, interval_plot
from baselines.experiments.suite import Suite
from rental_env.support.figures import encode_figure
from tests.support import browser

V2 = Suite(2)
OWN = "random:seed=1"


def rows_of(table):
    return {row["name"]: row for row in table.attrs["report"]["policies"]}


@pytest.mark.slow
def test_rliables_formulas_give_our_figures_from_the_runs():
    rows = rows_of(baselines.suite(version=2))
    for row in rows.values():
        runs = np.array(json.loads(json.dumps(row["runs"])), dtype=float)
        assert runs.shape == (3 if row["track"] == "learner" else 1, len(V2.tasks))
        assert row["score"] == pytest.approx(runs.mean(axis=0).mean())  # aggregate_mean
        assert row["iqm"] == pytest.approx(stats.trim_mean(runs, 0.25, axis=None))  # aggregate_iqm
        assert row["profile"]["0.5"] == pytest.approx((runs > 0.5).mean())
    assert [rows[x]["track"] for x in ("ppo", "static", "informed")] == [
        "learner",
        "planner",
        "yardstick",
    ]
    assert rows["ppo"]["paired"]["static"][0] == pytest.approx(
        rows["ppo"]["score"] - rows["static"]["score"]
    )


@pytest.mark.slow
def test_the_interval_of_one_run_is_that_of_the_central_limit_theorem():
    row, variance = rows_of(baselines.suite(version=2))["static"], 0
    for task, known in V2.planners["tasks"].items():
        leads = np.subtract(known["revenues"]["static"], known["revenues"]["greedy"])
        variance += stats.sem(leads / (V2.ends(task)["reference"] - V2.ends(task)["greedy"])) ** 2
    width = 2 * 1.96 * variance**0.5 / len(V2.tasks)
    assert row["high"] - row["low"] == pytest.approx(width, rel=0.08)


@pytest.mark.slow
def test_fresh_episodes_are_scored_against_greedy_on_the_same_ones(tmp_path):
    entry = {"again": {"paper": "offer-all"}}
    usual, fresh = (
        baselines.suite(entry, True, version=2, episode_seed=seed, cells=tmp_path)
        for seed in (None, 7)
    )
    assert usual.attrs["report"]["tasks"] == fresh.attrs["report"]["tasks"]
    ours, greedy = (
        baselines.evaluate(name, "suite:task=paper", 200, V2.episode_seed(7)).mean
        for name in ("offer-all", "greedy")
    )
    room, (usual, fresh) = (
        V2.ends("paper")["reference"] - V2.ends("paper")["greedy"],
        map(rows_of, (usual, fresh)),
    )
    assert fresh["again"]["tasks"]["paper"] == pytest.approx((ours - greedy) / room)
    assert fresh["again"]["tasks"]["paper"] != pytest.approx(
        usual["again"]["tasks"]["paper"], abs=1e-4
    )
    assert (fresh["greedy"]["score"], fresh["static"]["score"]) == (0, usual["static"]["score"])
    assert {name for name, row in fresh.items() if row["fresh_episodes"]} == {"again", "greedy"}


def test_runs_must_make_a_whole_table():
    with pytest.raises(ValueError, match="2 runs on one task and 3 on another"):
        baselines.suite({"a": {"paper": ["greedy"] * 2, "trips": ["greedy"] * 3}}, version=2)


@pytest.mark.slow
def test_the_command_writes_a_report_figures_and_latex(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("baselines.experiments.suite.report.offer_pictures", lambda *_: [])  # slow
    files = "--report=suite.html", "--figures=figures", "--latex=table.tex"
    code, out, _ = cli(
        "suite", "v2", "--quick", f"--policy={OWN}", "--cells=cells", "--workers=1", *files
    )
    assert code == 0
    assert re.search(rf"{OWN} +planner +- +1\* ", out)
    assert len(re.findall(r"ppo +learner +forecast +3 ", out)) == 2
    assert re.search(r"prices +prices +solved", out) and re.search(
        r"trips +one-way trips +open", out
    )
    assert (
        rf"\textbf{{{OWN}}} & \textbf{{planner}} & \textbf{{-}} & \textbf{{1{{*}}}}"
        in (tmp_path / "table.tex").read_text()
    )
    for name in "ranking", "paired-1", "profile", "curves", "steps":
        assert (tmp_path / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert ElementTree.parse(tmp_path / "figures" / f"{name}.svg").getroot().tag.endswith("svg")
    profile = (tmp_path / "figures" / "profile.svg").read_text()
    assert all(name in profile for name in (OWN, "lookahead", "ppo (learner with forecast)"))
    page = (tmp_path / "suite.html").read_text()
    assert page.count(f'<tr class="own"><td class="text">{OWN}</td>') == 2
    if shutil.which("chromium"):
        measure = "[document.documentElement, ...document.querySelectorAll('.table')]"
        measure += ".filter(x => x.scrollWidth > x.clientWidth).length"
        page = re.sub("<meta http-equiv.*?>", "", page).replace("<details>", "<details open>")
        script = f"<script>onload = () => document.title = 'too wide: ' + {measure}</script>"
        (tmp_path / "suite.html").write_text(page + script)
        assert "too wide: 0<" in browser(tmp_path / "suite.html", "--window-size=1300,900")


def test_a_users_text_stays_text_in_latex():
    lines = as_latex(Grid(["name", "score"], [[r"[a]_1 & 5% \x{$-2}", "-0.5"]])).splitlines()
    assert lines[4] == r"{[}a{]}\_1 \& 5\% \textbackslash{}x\{\$-2\} & $-$0.5 \\"


def test_latex_holds_only_what_every_engine_can_set():
    table = as_latex(Grid(["name"], [["λ=Δ é 模 🚲"]]))
    assert r"$\lambda$=$\Delta$ \'{e} {[}U+6A21{]} {[}U+1F6B2{]} \\" in table.splitlines()
    assert as_latex(Grid(["name"], [["".join(map(chr, range(0x3000)))]])).isascii()


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "mark"), [(".pdf", b"/Type3"), (".eps", b"/FontType 3")])
def test_figures_for_a_paper_have_no_type_3_font(suffix, mark):
    figure = interval_plot({"λ": [0.5, 0.4, 0.6]}, "Score")
    drawn = encode_figure(figure, suffix)
    assert (mark in drawn, encode_figure(figure, suffix) == drawn) == (False, True)
