"""A cost-net's file: a zip that holds one JSON card, with the weights in it. It needs no pickle."""

import io
import json
import zipfile
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from baselines.policies.ours.cost_net.network import SHAPE
from rental_env.support import PathLike, Record, explain, write_bytes

CARD = "rental_env.json"
_MOST_BYTES = 2**24
_Numbers = tuple[Annotated[float, Field(allow_inf_nan=False)], ...]


class NetCard(Record):
    format: Literal[1] = 1
    algorithm: Literal["cost-net"] = "cost-net"
    weights: _Numbers
    warm_start: str | None = None  # the policy whose costs it corrects
    training: dict[str, Any] = {}  # noqa: RUF012
    curve: tuple[tuple[int, float], ...] = ()  # steps, and revenue in validation
    peak: tuple[int, float] = (0, 0.0)  # the point of the curve that the weights are from
    optimiser: tuple[_Numbers, ...] = ()  # in a checkpoint

    @model_validator(mode="after")
    def _right_size(self) -> Self:
        if any(len(row) != np.prod(SHAPE) for row in (self.weights, *self.optimiser)):
            raise ValueError(f"weights: there should be {np.prod(SHAPE)}")
        return self

    def save(self, path: PathLike) -> None:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr(zipfile.ZipInfo(CARD), self.model_dump_json(indent=1))
        write_bytes(path, packed.getvalue())

    @staticmethod
    def read(name: str, data: bytes) -> "NetCard | None":
        """None if this is some other kind of file."""
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(CARD) as member:
                card = json.loads(member.read(_MOST_BYTES))
        except (zipfile.BadZipFile, KeyError, ValueError):
            return None
        if not isinstance(card, dict) or card.get("algorithm") != "cost-net":
            return None
        if card.get("format") != 1:
            raise ValueError(f"{name} has model format {card.get('format')!r}; upgrade rental-env")
        try:
            return NetCard.model_validate(card)
        except ValidationError as error:
            raise ValueError(f"{name}: {explain(error)}") from None
