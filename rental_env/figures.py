"""What all pictures share. Imports Matplotlib, so import it only when one is asked for."""

from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from rental_env.storage import PathLike, atomic_path, check_writable

BLUE, ORANGE, GREY = "#2b7bba", "#e08214", "#b8bec4"


def literal(text: str, longest: int = 40) -> str:
    """A user's text as Matplotlib must be given it to show it unchanged, shortened if long."""
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return text.replace("$", r"\$")


def check_figure_path(path: PathLike) -> None:
    check_writable(path)
    if Path(path).suffix.lower()[1:] not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"cannot write {path}: a picture's name ends in .png, .svg or .pdf")


def save_figure(figure: Figure, path: PathLike) -> None:
    check_figure_path(path)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=120)
