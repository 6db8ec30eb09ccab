"""Trains a cell's agent where a later run of the same cell will find the work done so far."""

import contextlib
from pathlib import Path
from typing import Any

import platformdirs

from baselines.common import ModelFile, scratch_folder
from rental_env.problem import Instance
from rental_env.support import check_writable, split


def trained(instance: Instance, spec: str, seed: int, file: Path) -> tuple[Any, bytes]:
    """The policy and its saved model. `file` is the model's place among the cells."""
    from baselines.learning import checkpoint_of, load_model, train

    with scratch_folder() as scratch:
        model = _lasting_place(file) or Path(scratch) / file.name
        if _is_whole(model):  # the run was stopped after its training
            policy = load_model(model, instance, seed)
        else:
            if not _is_whole(checkpoint_of(model)):
                checkpoint_of(model).unlink(missing_ok=True)
            policy = train(instance, model, seed=seed, **split(spec)[1])
        data = model.read_bytes()
        if model != file:
            model.unlink()
    return policy, data


def _lasting_place(file: Path) -> Path | None:
    """A worker that cannot reach the cells' folder uses its own user's cache."""
    with contextlib.suppress(ValueError):
        check_writable(file)
        return file
    with contextlib.suppress(ValueError, OSError):
        own = platformdirs.user_cache_path("rental-env") / "training" / file.name
        own.parent.mkdir(parents=True, exist_ok=True)
        check_writable(own)
        return own
    return None


def _is_whole(path: Path) -> bool:
    try:
        return ModelFile.read(path).card is not None
    except (ValueError, OSError):
        return False
