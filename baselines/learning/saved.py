"""Model files: Stable-Baselines3's own zip, with a card added."""

import io
import json
import pickle
import zipfile
from typing import Any

import torch
from stable_baselines3.common.save_util import json_to_data
from stable_baselines3.common.vec_env import VecNormalize

from baselines.common import CARD, ModelFile, write_model
from baselines.learning.actions import ACTIONS
from baselines.learning.agent import Card
from baselines.learning.algorithms import ALGORITHMS, algorithm_of, algorithms_for
from rental_env.support import PathLike, unknown

_TIMED = ["start_time", "ep_info_buffer"]  # attributes that hold readings of the clock


def save_model(model: Any, card: Card, path: PathLike) -> None:
    """Write the same bytes for the same model: no dates, and no addresses in memory."""
    saved = io.BytesIO()
    model.save(saved, exclude=_TIMED)
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["data"] = json.dumps(json.loads(members["data"], object_hook=_bare), indent=4).encode()
    members[CARD] = card.model_dump_json(indent=1).encode()
    write_model(path, members)


def _bare(entry: dict[str, Any]) -> dict[str, Any]:
    """A pickled attribute without the description beside it, which loading does not read."""
    if ":serialized:" not in entry:
        return entry
    return {key: entry[key] for key in (":type:", ":serialized:", "__module__") if key in entry}


def read_card(file: ModelFile) -> Card | None:
    """None for a model that Stable-Baselines3 saved by itself."""
    if file.card is None:
        return None
    card = file.card_as(Card)
    for what, known in ("algorithm", ALGORITHMS), ("actions", ACTIONS):
        if getattr(card, what) not in known:
            raise ValueError(f"{file.name}: {unknown(what, getattr(card, what), known)}")
    return card


def read_algorithm(file: ModelFile, stated: str | None) -> str:
    """The algorithm of a model with no card. One that is stated must suit its network."""
    data = file.member("data")
    if data is None or not isinstance(data.get("policy_class"), dict):
        raise ValueError(f"{file.name} is not a saved model: it lacks Stable-Baselines3's data")
    module = data["policy_class"].get("__module__")
    try:
        network = json_to_data(json.dumps({"class": data["policy_class"]}))["class"]
    except Exception as error:
        raise ValueError(
            f"{file.name} has a network from {module}, which cannot be imported ({error});"
            " put that on PYTHONPATH, or load the model in a module:factory"
        ) from None
    found = algorithm_of(network, data)
    if stated and found and stated not in algorithms_for(network):
        raise ValueError(f"{file.name} is a {found} model, not {stated}")
    if not (algorithm := stated or found):
        raise ValueError(
            f"{file.name} has a network from {module}; state its algorithm, or load the model in"
            " a module:factory"
        )
    return algorithm


def read_weights(file: ModelFile, algorithm: str, env: Any = None) -> Any:
    """The model, ready to learn on `env`, or without one, only to act."""
    # A loaded seed would reseed the global generators, and a loaded buffer class draws a warning.
    replaced: dict[str, Any] = {
        "seed": None,
        "replay_buffer_class": None,
        "replay_buffer_kwargs": {},
    }
    if env is None:  # acting needs no buffer, and no schedule from a package that may be absent
        replaced |= {"buffer_size": 1, "learning_rate": 0.0, "lr_schedule": None}
        replaced |= {"clip_range": 0.2, "clip_range_vf": None, "delta_std": 0.0}
    try:
        with torch.random.fork_rng(devices=[]):  # new layers draw weights before they are filled
            return ALGORITHMS[algorithm].load(
                io.BytesIO(file.data), env, device="cpu", custom_objects=replaced
            )
    except Exception as error:
        raise ValueError(f"{file.name} cannot be loaded as a {algorithm} model: {error}") from None


def read_normaliser(file: ModelFile) -> VecNormalize:
    try:
        normaliser = pickle.loads(file.data)
    except Exception as error:
        normaliser = error
    if not isinstance(normaliser, VecNormalize):
        raise ValueError(
            f"{file.name} is not what VecNormalize.save writes (got {normaliser!r:.80})"
        )
    return normaliser
