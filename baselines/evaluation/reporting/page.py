"""A report as blocks, which a terminal prints and a self-contained web page shows."""

import base64
import importlib.metadata
import platform
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import rental_env
from baselines.common import side_figure
from baselines.evaluation.reporting.tables import Grid, print_table
from rental_env.support import PathLike, encode_figure, printable, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PACKAGES = "gymnasium", "highspy", "numba", "numpy", "scipy"


class Picture(NamedTuple):
    caption: str
    draw: Callable[[], "Figure"]


class Section(NamedTuple):
    title: str
    blocks: Sequence["str | Grid | Picture | Section"]
    folded: bool = False


def print_blocks(blocks: Sequence[Any]) -> None:
    """The text and the tables."""
    for block in blocks:
        if isinstance(block, Grid):
            print()
            print_table(*block)
            print()
        elif isinstance(block, str):
            print(printable(block))


def write_page(path: PathLike, title: str, sections: Sequence[Section], command: str) -> None:
    import jinja2

    def source(picture: Picture) -> str:
        with side_figure("A picture"):
            png = encode_figure(picture.draw(), ".png")
            return "data:image/png;base64," + base64.b64encode(png).decode()
        return ""

    environment = jinja2.Environment(
        autoescape=True,
        finalize=lambda x: printable(x) if type(x) is str else x,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"source": source, "kind": lambda block: type(block).__name__}
    versions = {"rental-env": rental_env.__version__, "Python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in _PACKAGES}
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    write_text(
        path, template.render(title=title, sections=sections, command=command, versions=versions)
    )
