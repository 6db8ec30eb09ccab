"""The zip that holds a saved model of any kind."""

import contextlib
import io
import os
import zipfile
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import IO, Any, TypeVar

from pydantic import ValidationError

from rental_env.support import (
    PathLike,
    Record,
    explain,
    limits,
    parse_json,
    read_bytes,
    write_bytes,
    zip_members,
)

UNCHECKED = "assumed to change nothing"  # a model's details["wrappers"], if they were not seen
CARD = "rental_env.json"
_CARD_BYTES = 2**24
_MOST_GROWTH = 100  # from unzipping a large file. Weights hardly shrink at all.

_Card = TypeVar("_Card", bound=Record)


class ModelFile:
    """A file's name and bytes. Whatever is wrong with them is a `ValueError` that names it."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.data = name, data

    @staticmethod
    def read(source: "ModelFile | PathLike | IO[bytes]") -> "ModelFile":
        if isinstance(source, ModelFile):
            return source
        if isinstance(source, str | os.PathLike):
            with _named(os.fspath(source)):
                return ModelFile(os.fspath(source), read_bytes(source, limits.MODEL_BYTES))
        if not hasattr(source, "read"):
            raise ValueError(f"a model's file is a path or an open file (got {source!r:.80})")
        return ModelFile(getattr(source, "name", "the file"), source.read())

    @cached_property
    def card(self) -> dict[str, Any] | None:
        """What this package wrote of the model. None if Stable-Baselines3 saved it by itself."""
        card = self.member(CARD)
        known = (1, 2, 3) if card and card.get("algorithm") == "cost-net" else (1,)
        if card is not None and card.get("format") not in known:
            raise ValueError(
                f"{self.name} has model format {card.get('format')!r:.40}; upgrade rental-env"
            )
        return card

    def card_as(self, kind: type[_Card]) -> _Card:
        try:
            return kind.model_validate(self.card)
        except ValidationError as error:
            raise ValueError(f"{self.name}: {explain(error)}") from None

    def members(self) -> dict[str, bytes]:
        most = min(max(_MOST_GROWTH * len(self.data), limits.FILE_BYTES), limits.MODEL_BYTES)
        with _named(self.name):
            return zip_members(self.data, most)

    def member(self, name: str) -> dict[str, Any] | None:
        """The JSON object of this name, if there is one."""
        if (data := self.members().get(name)) is None:
            return None
        with _named(self.name):
            limit = _CARD_BYTES if name == CARD else limits.FILE_BYTES
            limits.check_size(f"the size of its {name}", len(data), limit)
            if not isinstance(found := parse_json(data.decode("utf-8-sig")), dict):
                raise ValueError(f"its {name} is not an object")
        return found


def write_model(path: PathLike, members: Mapping[str, bytes | str]) -> None:
    """With no dates, so that the same model gives the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    write_bytes(path, packed.getvalue())


@contextlib.contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name} is not a saved model: {error}") from None
