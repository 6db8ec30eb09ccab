"""What all pictures share. Matplotlib is slow to import, so that waits until one is drawn."""

import gzip
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rental_env.support.storage import PathLike, check_writable, write_bytes
from rental_env.support.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE = "#2b7bba"
ORANGE = "#e08214"
GREY = "#b8bec4"

# Left to itself, Matplotlib stamps the time on these formats.
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Journals refuse the Type 3 fonts that Matplotlib would embed. 42 stands for TrueType.
_SETTINGS: Any = {"svg.hashsalt": "rental-env", "pdf.fonttype": 42, "ps.fonttype": 42}


def literal(text: str, longest: int = 40) -> str:
    """A user's text as Matplotlib must be given it to show it unchanged, shortened if long."""
    text = printable(text)
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return text.replace("$", r"\$")


def check_figure_path(path: PathLike) -> None:
    """Draw a trial, since some formats need programs or libraries that may be missing."""
    from matplotlib.figure import Figure

    check_writable(path)
    trial = Figure(figsize=(1, 1))
    trial.text(0, 0, "trial")
    try:
        encode_figure(trial, Path(path).suffix)
    except Exception:
        raise ValueError(
            f"cannot write {path}: a picture's name ends in .png, .svg or .pdf"
        ) from None


def save_figure(figure: "Figure", path: PathLike) -> None:
    check_figure_path(path)
    write_bytes(path, encode_figure(figure, Path(path).suffix))


def encode_figure(figure: "Figure", suffix: str) -> bytes:
    """The same bytes for the same picture."""
    import matplotlib

    kind, file = suffix.lower()[1:], io.BytesIO()
    if kind == "svgz":
        return gzip.compress(encode_figure(figure, ".svg"), mtime=0)
    options = {"metadata": _UNDATED[kind]} if kind in _UNDATED else {}
    with matplotlib.rc_context(_SETTINGS):
        figure.savefig(file, format=kind or "none", dpi=120, **options)
    data = file.getvalue()
    if kind in ("ps", "eps"):
        lines = data.splitlines(keepends=True)
        return b"".join(line for line in lines if not line.startswith(b"%%CreationDate"))
    return data
