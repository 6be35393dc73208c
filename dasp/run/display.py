"""Numbers, times and runs in words, in lines that fit the terminal."""

import os
import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from ..core.parameters import Parameters
from ..core.printing import printable
from . import outlets

_GLUE = "\0"


def count_text(count: float) -> str:
    """12345, 2.56e8 or 1e6."""
    if count < 100_000:
        return f"{count:.0f}"
    mantissa, exponent = f"{count:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def size_text(size: float) -> str:
    unit, name = next(((u, n) for u, n in ((1e12, "TB"), (1e9, "GB")) if size >= u), (1e6, "MB"))
    return f"{size / unit:.1f} {name}"


def duration_text(seconds: float) -> str:
    """4.2 s, 3 min 20 s, 5 h 7 min or 2 d 3 h."""
    whole = round(seconds)
    for large, large_name, small, small_name in (
        (86400, "d", 3600, "h"),
        (3600, "h", 60, "min"),
        (60, "min", 1, "s"),
    ):
        if whole >= large:
            return f"{whole // large} {large_name} {whole % large // small} {small_name}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{whole} s"


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def fraction_text(done: int, total: int, unit: str = "drives") -> str:
    """Rounded down, so that only a finished run shows 100%."""
    return f"{count_text(done)} of {count_text(total)} {unit} ({1000 * done // total / 10:g}%)"


def parameters_text(parameters: Parameters) -> str:
    p = parameters
    chunks = f"{plural(p.chunks, 'chunk')} of {count_text(p.chunk_size)} drives"
    phrases = [
        printable(p.rule.label),
        f"L={p.height if p.lower_heights is None else ','.join(map(str, p.heights))}",
        *p.family.details(p),
        f"{plural(p.replicas, 'replica')} of {chunks}",
        *[f"warm-up {count_text(p.warm_up)}"] * bool(p.warm_up),
        f"seed {p.seed}",
    ]
    return ", ".join(phrases)


def path_argument(path: Path | str) -> str:
    """A file's name as it must be typed in a command."""
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))


def next_run(parameters: Parameters, path: Path | str) -> str:
    """The command that continues a run."""
    return " ".join(
        filter(None, ["dasp run", printable(parameters.rule.needed_again), "-o", path_argument(path)])
    )


def width(descriptor: int = 1) -> int:
    """The columns for standard output (1) or error (2): $COLUMNS, or else the terminal's, or else 80."""
    asked = os.environ.get("COLUMNS", "")
    return (asked.isdecimal() and int(asked)) or outlets.terminal_width(descriptor) or 80


def unbroken(text: object) -> str:
    """A name or a command, which `fill` must leave on one line so that it can be copied."""
    return str(text).replace(" ", _GLUE)


def fill(text: str, columns: int) -> str:
    """Break lines after a clause, or between words where a clause is too long. A number keeps its unit."""
    lines: list[str] = []
    for paragraph in re.sub(r"(?<=\d) (?=(s|min|h|d|drives/s)\b)", _GLUE, text).split("\n"):
        line = ""
        for clause in re.split(r"(?<=[,:;.]) ", paragraph):
            for piece in [clause] if len(clause) <= columns else clause.split(" "):
                if line and len(line) + 1 + len(piece) > columns:
                    lines.append(line)
                    line = ""
                line += " " * bool(line) + piece
        lines.append(line)
    return "\n".join(lines).replace(_GLUE, " ")


def aligned(rows: Mapping[str, str]) -> str:
    indent = max(map(len, rows)) + 2
    columns, new_line = width() - indent, "\n" + " " * indent
    return "\n".join(
        name.ljust(indent) + fill(text, columns).replace("\n", new_line) for name, text in rows.items()
    )


def encodable(text: str) -> str:
    """With escapes for the symbols that standard output's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def note(text: str) -> None:
    """One line on standard error. A log that cannot be written is no reason to lose a run."""
    outlets.Lossy(sys.stderr, patient=False).write(f"{text}\n")


def tell(text: str) -> None:
    """A `note` in as many lines as the terminal needs."""
    note(fill(text, width(2)))
