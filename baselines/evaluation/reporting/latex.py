"""A table as LaTeX in plain ASCII, so that every engine compiles it, whatever the names hold."""

import re
import unicodedata
from collections.abc import Sequence

from baselines.evaluation.reporting.tables import Grid
from rental_env.support import printable

_SPECIAL = {
    **{x: rf"\{x}" for x in "&%$#_{}"},
    # A row that began with [ or * would be read as an option of the line break before it.
    **{x: f"{{{x}}}" for x in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "\n": " ",
    "\N{LATIN SMALL LETTER SHARP S}": r"\ss{}",
    "\N{LATIN SMALL LETTER O WITH STROKE}": r"\o{}",
    "\N{LATIN SMALL LETTER AE}": r"\ae{}",
    "\N{LATIN SMALL LETTER L WITH STROKE}": r"\l{}",
    "\N{GREEK SMALL LETTER OMICRON}": "o",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030c\u0327", "`'^~.\"rvc", strict=True)
)
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def as_latex(grid: Grid) -> str:
    """A tabular for the booktabs package."""

    def line(cells: Sequence[str], bold: bool = False) -> str:
        texts = ["".join(map(_character, printable(cell))) for cell in cells]
        texts[grid.text_columns :] = [
            re.sub(r"-(?=\d)", "$-$", x) for x in texts[grid.text_columns :]
        ]
        return " & ".join(rf"\textbf{{{x}}}" if bold else x for x in texts) + r" \\"

    columns = "l" * grid.text_columns + "r" * (len(grid.headers) - grid.text_columns)
    head = rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(grid.headers), r"\midrule"
    rows = (line(row, k in grid.highlighted) for k, row in enumerate(grid.rows))
    return "\n".join([*head, *rows, r"\bottomrule", r"\end{tabular}", ""])


def _character(character: str) -> str:
    """One that LaTeX's own fonts lack is written as its code point."""
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii() and character.isprintable():
        return character
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek:
        name = greek[2].lower().replace("lamda", "lambda")  # as Unicode spells it
        if greek[1] == "SMALL" and "\N{GREEK SMALL LETTER ALPHA}" <= character <= "ω":
            return rf"$\{name}$"
        if greek[1] == "CAPITAL" and name.title() in _GREEK_CAPITALS.split():
            return rf"$\{name.title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"
