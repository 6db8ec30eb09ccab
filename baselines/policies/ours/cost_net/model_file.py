"""A cost-net's file: a zip that holds one JSON card, with the weights in it. It needs no pickle."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from baselines.common import CARD, ModelFile, write_model
from baselines.policies.ours.cost_net.network import SHAPE
from rental_env.problem import DATED, ONE_WAY, WALK_IN
from rental_env.support import Many, PathLike, Record, limits

_FORMATS: dict[str, Any] = {WALK_IN: 1, DATED: 2, ONE_WAY: 3}  # each kind has its own features
_Numbers = Many[Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]]


class NetCard(Record):
    format: Literal[1, 2, 3] = 1  # see `_FORMATS`
    algorithm: Literal["cost-net"] = "cost-net"
    weights: _Numbers
    warm_start: str | None = None  # the policy whose costs it corrects
    training: dict[str, Any] = {}  # noqa: RUF012
    curve: Many[tuple[int, float]] = ()  # steps, and revenue in validation
    peak: tuple[int, float] = (0, 0.0)  # the point of the curve that the weights are from
    optimiser: Many[_Numbers] = ()  # in a checkpoint

    @model_validator(mode="after")
    def _right_size(self) -> Self:
        if any(len(row) != np.prod(SHAPE) for row in (self.weights, *self.optimiser)):
            raise ValueError(f"weights: there should be {np.prod(SHAPE)}")
        return self

    @staticmethod
    def blank(kind: str, warm_start: str | None = None) -> "NetCard":
        """With weights of 0. A kind with no features is refused when the card is played."""
        weights = (0.0,) * int(np.prod(SHAPE))
        return NetCard(format=_FORMATS.get(kind, 1), weights=weights, warm_start=warm_start)

    @property
    def kind(self) -> str:
        """Of the instances that its features are for."""
        return list(_FORMATS)[self.format - 1]

    def save(self, path: PathLike) -> None:
        write_model(path, {CARD: self.model_dump_json(indent=1)})

    @staticmethod
    def read(file: ModelFile) -> "NetCard | None":
        """None if this is some other kind of model."""
        if file.card is None or file.card.get("algorithm") != "cost-net":
            return None
        return file.card_as(NetCard)
