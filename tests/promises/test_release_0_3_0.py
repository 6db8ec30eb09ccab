"""What release 0.3.0 stored, and where it had its modules."""

import shutil

from tests.promises import test_fixed
from tests.promises.test_fixed import HERE


def test_its_cells_are_reused(cli, tmp_path, caplog):
    test_fixed.test_a_releases_cells_on_a_generated_instance_are_reused(
        cli, tmp_path, caplog, "0.3.0"
    )


def test_the_cells_of_a_users_code_are_reused_on_request(cli, tmp_path):
    shutil.copytree(HERE / "own-code-0.3.0", tmp_path, dirs_exist_ok=True)
    code, _, err = cli("sweep", "grid.toml", "--resume")
    assert (code, "1 of 1 cells were done" in err) == (0, True)


def test_the_shipped_learners_import_from_where_they_were():
    from baselines.learners.pqn import learn

    from baselines.learners import ppo

    assert (ppo.learn.__name__, learn.__name__) == ("learn", "learn")
