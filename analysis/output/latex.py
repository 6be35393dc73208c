"""The exponents of all models as one LaTeX table, which needs no package."""

import math
import re
import unicodedata
from collections.abc import Sequence

from ..notation import bracket, brackets_are, checked_sigmas
from ..results import ModelData
from .summary import Quoted, columns_of

# \begin{document} sets \@nodocument to \relax, so the same file serves alone and under \input.
_OPENING = r"""% Compile this file as it is, or \input it into a paper.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\daspbegin{}\def\daspend{}
\else
  \def\daspbegin{\documentclass{article}\usepackage[landscape]{geometry}\begin{document}}
  \def\daspend{\end{document}}
\fi
\daspbegin
"""
_SYMBOLS = {"tau": r"\tau", "alpha": r"\alpha", "gamma": r"\gamma", "tau_a": r"\tau_a"}
_SPECIAL = {
    **{letter: "\\" + letter for letter in "#%&_{}"},
    **{letter: f"${letter}$" for letter in "<>|"},
    **{letter: rf"\texttt{{\symbol{{{ord(letter)}}}}}" for letter in '\\^~"`$'},
    **{"-": "-{}", "–": "--{}", "—": "---{}", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}"},
    **{"×": r"$\times$", "±": r"$\pm$", "−": "$-$"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"  # those that TeX has a name for


def to_latex(models: Sequence[ModelData], sigmas: float = 1) -> str:
    """The text of `dasp analyse --latex`: a table with a row for each model, and brackets of `sigmas`
    errors."""
    columns, sigmas = columns_of(models := list(models)), checked_sigmas(sigmas)
    names = [
        f"${_SYMBOLS.get(symbol, _plain(symbol))}$" + f" of {escaped(of)}" * bool(of)
        for symbol, of in columns
    ]
    cells = [[_cell(one, sigmas) for one in column] for column in columns.values()]
    # In braces, or a [ or a * at the start of a row would belong to the line break before it.
    rows = zip((f"{{{escaped(model.label)}}}" for model in models), *cells, strict=True)
    doubtful = any("dagger" in cell for column in cells for cell in column)
    caption = (
        f"Avalanche exponents. {brackets_are(sigmas)}" + " A dagger marks an unreliable error." * doubtful
    )
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{{'l' * (1 + len(columns))}}}",
        r"\hline",
        " & ".join(["Model", *names]) + r" \\",
        r"\hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
        r"\daspend",
    ]
    return _OPENING + "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    """In ASCII. A letter that the standard fonts lack is shown by its code point."""
    parts: list[str] = []
    for letter in unicodedata.normalize("NFKD", " ".join(text.split())):
        if letter in _ACCENTS and parts and parts[-1].isalpha():
            parts[-1] = f"\\{_ACCENTS[letter]}{{{parts[-1]}}}"
        elif letter in _GREEK:
            name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
            parts.append(f"$\\{name.lower() if letter.islower() else name.capitalize()}$")
        else:
            parts.append(_SPECIAL.get(letter, letter if " " <= letter <= "~" else f"[U+{ord(letter):04X}]"))
    return "".join(parts).replace("$$", "${}$")


def _plain(symbol: str) -> str:
    """A run file may name its exponents anything."""
    return symbol if re.fullmatch(r"[A-Za-z](_[a-z])?", symbol) else f"\\mbox{{{escaped(symbol)}}}"


def _cell(one: Quoted | None, sigmas: float) -> str:
    if one is None or not math.isfinite(one.value):
        return "--"
    number = re.sub(r"e(-?\d+)", r"\\times10^{\1}", bracket(one.value, one.error, sigmas))
    return "$" + number + r"{}^\dagger" * bool(one.error and not one.reliable) + "$"
