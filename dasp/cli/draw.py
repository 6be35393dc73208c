"""`dasp draw`: avalanches on the height field, and the rule with its light cone."""

import enum
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.exceptions import InputError
from ..families.directed.rule import Rule
from .choosing import Given, chosen_rule
from .options import count

EXAMPLES = """\
dasp draw
dasp draw -K 4 -L 128 --sizes 500,2000 --seed 7 -o holes.pdf
dasp draw rule --rule 1,2,1 -o rule.png
dasp draw -K 2 --stochastic 2 -L 128 -o manna.png
dasp draw --dimension 3 -L 256 -o cubic.png
dasp draw --rule btw -o btw.png
"""


class Subject(str, enum.Enum):
    avalanches = "avalanches"
    rule = "rule"


def command(
    given: Given,
    subject: Annotated[
        Subject | None, typer.Argument(show_default=False, help="Draw only this figure.")
    ] = None,
    height: Annotated[
        int | None,
        typer.Option(
            "-L", "--height", parser=count, metavar="L", show_default="64; 256 for a line or a square",
            help="Rows, or the side of a box.",
        ),
    ] = None,
    width: Annotated[
        int | None,
        typer.Option("-M", "--width", parser=count, metavar="M", show_default=">= 2.5 L", help="Columns."),
    ] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option(
            "-s", "--sizes", "--size", metavar="S,S,...", show_default="200,400,800 at L=64",
            help="Avalanche sizes, each met to within 2%. The default grows as L^(3/2); beyond the "
            "paper's family of rules it is typical of the avalanches that get half way down.",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option("--seed", parser=count, metavar="N", help="Another seed gives other avalanches.")
    ] = 0,
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="PATH",
            help="A directory, for each figure as PDF and PNG; or a .pdf, .png, .svg or .eps file, for one.",
        ),
    ] = Path("figures"),
) -> None:  # fmt: skip
    """Draw avalanches on the height field, and the rule with its light cone (the paper's Figs. 1 and 2).

    Without a rule, K = 2 and 3 are drawn. Other rules are coloured by topplings. From three dimensions on,
    they are projected and sliced. An undirected pile shows one large avalanche, or one of a given size: on
    the plane, or on a line in space and time.
    """
    rule = chosen_rule(given, "draw")
    wanted, one_file = _sizes(sizes) if sizes else None, bool(output.suffix) and not output.is_dir()
    if isinstance(rule, Rule | None):
        drawn = _directed(rule, subject, 64 if height is None else height, width, wanted, seed, one_file)
    elif width is not None or subject is Subject.rule:
        raise InputError(
            f"{'the subject rule' if width is None else '--width'} means nothing to {rule.label}"
        )
    else:
        from ..families.undirected.figures import avalanche

        drawn = {"avalanches": avalanche(rule, height, wanted, seed)}

    from ..analysis.output.figures import save

    for name, figure in drawn.items():
        for path in save(figure, output if one_file else output / name):
            print(path)


def _directed(
    rule: Rule | None,
    subject: Subject | None,
    height: int,
    width: int | None,
    wanted: list[int] | None,
    seed: int,
    one_file: bool,
) -> dict[str, Any]:
    rules = [rule] if rule else [Rule.of(2), Rule.of(3)]
    on_lattice = rules[-1].in_papers_family
    if width is None:
        # Wide rules need more than the paper's 2.5 L, or their avalanches would wrap round.
        width = max(5 * height // 2, 16, 14 * math.isqrt(math.ceil(rules[-1].variance * max(height, 0))))
    elif not on_lattice:
        raise InputError(f"the pile of {rule} is infinitely wide; leave --width out")

    from ..families.directed import figures

    drawn = {}
    if subject is not Subject.rule and on_lattice:
        wanted = _default_sizes(height) if wanted is None else wanted
        drawn["avalanches"] = figures.avalanches(rules, wanted, height=height, width=width, seed=seed)
    elif subject is not Subject.rule:
        drawn["avalanches"] = figures.topplings(rules[-1], wanted, height=height, seed=seed)
    if subject is Subject.rule or (subject is None and on_lattice and not one_file):
        drawn["rule"] = figures.light_cone(rules[-1])
    return drawn


def _sizes(texts: list[str]) -> list[int]:
    try:
        return [count(part) for part in " ".join(texts).replace(",", " ").split()]
    except typer.BadParameter as error:
        raise InputError(f"--sizes: {error.message}") from None


def _default_sizes(height: int) -> list[int]:
    """The paper's sizes at L=64, scaled as the cutoff is. The lattice's own check refuses a bad height."""
    scale = (min(max(height, 1), 1 << 24) / 64) ** 1.5
    return sorted({max(1, int(size * scale)) for size in (200, 400, 800)})
