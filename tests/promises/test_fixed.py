"""Fingerprints, the history observation and sweep cells, all as the releases gave them.

Never edit them to pass a test.
"""

import csv
import json
import shutil

import pytest

import rental_env
from tests.promises import test_promises
from tests.promises.test_promises import HERE

FINGERPRINTS = json.loads((HERE / "fingerprints.json").read_text())
HISTORIES = json.loads((HERE / "history-episodes.json").read_text())


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_files_defaults_and_tasks_keep_their_fingerprints(name, monkeypatch):
    monkeypatch.chdir(HERE)
    assert rental_env.load_instance(name).fingerprint == FINGERPRINTS[name]


@pytest.mark.parametrize("env_id", HISTORIES)
def test_the_history_of_a_seeded_episode_stays_as_published(env_id, monkeypatch):
    monkeypatch.setattr(test_promises, "KINDS", ["history"])
    assert test_promises.episode(env_id) == pytest.approx(HISTORIES[env_id], rel=1e-7)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_releases_cells_on_a_generated_instance_are_reused(cli, tmp_path, caplog, release):
    shutil.copytree(HERE / f"generated-{release}.cells", tmp_path / "out.csv.cells")
    (stored,) = (json.loads(x.read_text())["row"] for x in (tmp_path / "out.csv.cells").iterdir())
    code, _, err = cli("sweep", HERE / "generated.toml", "--out", "out.csv")
    assert (code, "1 of 1 cells were done" in err, release in caplog.text) == (0, True, True)
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (float(row["mean"]), row["instance_hash"]) == (stored["mean"], stored["instance_hash"])
