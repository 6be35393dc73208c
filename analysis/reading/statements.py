"""What comments and file names say of the rows: `# L = 64`, `# n = 2`, `sizes_L64.txt`."""

import math
import re
from dataclasses import dataclass, field
from pathlib import PurePath

from dasp.core.exceptions import InputError

MAX_ORDER = 100
MAX_WHOLE = 2.0**53
UNCLEAR = math.inf  # something is said, but it is not one number

_IS = r"\"?\s*(?:[=:]|[,;\s](?=\s*\d))\s*\"?"
# A number, with any list or range that it starts.
_VALUE = (
    r"(\d(?:[\w.^*]|[,'-](?=\d)|(?<=\de)\+)*"
    r"(?:(?:, *| +| *\.\.+ *| to | and | - )\d+(?![\w=]|[-:/]\d| (?!and |to )[A-Za-z]))*)"
)
_HEIGHT = re.compile(rf"(?<![\w/^<])(?<!\w-)(?:L(?:{_IS}|_?)|l\s*=\s*){_VALUE}")
_HEIGHT_IN_WORDS = re.compile(
    r"(?<!critical )(?<!threshold )(?<!max )(?<!maximum )(?<!mean )(?<!average )(?<!initial )"
    rf"\b(?:height|(?:system|lattice|linear)[ _]size){_IS}{_VALUE}",
    re.IGNORECASE,
)
_COUNTED = "(?:run|sample|replica|seed|bin|block|realis|realiz)"
_ORDERS = (
    re.compile(rf"\b(?i:order|moment){_IS}{_VALUE}|[<⟨]s\^\{{?(\d+)\}}?[>⟩]"),
    *(re.compile(rf"(?<![\w/^]){letter}\s*[=:]\s*(?!\d+ {_COUNTED}){_VALUE}") for letter in "nqk"),
)
_RULE = re.compile(r"\b(K)\s*[=:]\s*(\d+)|\b((?i:rule|model))\s*[=:]\s*(\w+(?:[-,.]\w+)*)")
_IN_NAME = r"[-_= ]?(\d+(?:[e^x]\d+|-\d+|\.\d+(?=[._]))?[kKM]?)(?!\d)"
_HEIGHT_IN_NAME = re.compile(rf"(?:(?<![A-Z])L|(?<![A-Za-z])(?:l|[Hh]eight)){_IN_NAME}")
_ORDER_IN_NAME = re.compile(rf"(?<![A-Za-z])(?:n|q|order|moment){_IN_NAME}")


@dataclass(frozen=True)
class Stated:
    """What holds for the rows that follow, where they have no column for it."""

    height: float | None = None
    order: float | None = None
    rule: str = ""
    in_words: bool = field(default=False, compare=False)  # "height", which is also said of a site or a pile

    def over(self, earlier: "Stated") -> "Stated":
        height = earlier.height if self.height is None else self.height
        return Stated(height, earlier.order if self.order is None else self.order, self.rule or earlier.rule)


def stated_in(text: str) -> Stated:
    """What a comment or a title says."""
    orders = (
        _one(
            [value for match in pattern.finditer(text) if _may_be_order(value := match[match.lastindex or 1])]
        )
        for pattern in _ORDERS
    )
    rule = _RULE.search(text)
    height = _one(_HEIGHT.findall(text))
    return Stated(
        _one(_HEIGHT_IN_WORDS.findall(text)) if height is None else height,
        next((order for order in orders if order is not None), None),
        "" if rule is None else f"K={rule[2]}" if rule[1] else rule[4],
        in_words=height is None,
    )


def stated_by_name(path: str) -> Stated:
    """What the file's name says, or else the nearest of the folders in its path."""
    parts = PurePath(path).parts[::-1]
    heights = (_one([*map(_first_of_serial, _HEIGHT_IN_NAME.findall(part))]) for part in parts)
    orders = [value for value in _ORDER_IN_NAME.findall(PurePath(path).name) if _may_be_order(value)]
    return Stated(next((height for height in heights if height is not None), None), _one(orders))


def number_in_name(path: str) -> float:
    """The height, when the user says that the number in the file's name is one."""
    numbers = re.findall(r"\d+", PurePath(path).name.removesuffix(".bz2"))
    if len(numbers) != 1:
        raise InputError(f"L=name needs one number in the file's name, not {len(numbers)}; write L64 in it")
    return float(numbers[0])


def value_of(text: str) -> float:
    """64, 1e3, 2^10 or 64x64 as a number. A list or a range is UNCLEAR, and so is 1.024."""
    text = text.rstrip(".")
    if match := re.fullmatch(r"(\d{1,3})(?:\^|\*\*)(\d\d?)", text):
        return float(match[1]) ** int(match[2])
    if match := re.fullmatch(r"(\d+)(?:x\1)+", text):
        return float(match[1])
    if re.fullmatch(r"\d+(?:\.\d+)?(?:[eE]\+?\d+)?", text) and not re.fullmatch(r"[1-9]\d?\d?\.\d\d\d", text):
        return float(text)
    return UNCLEAR


def is_height(value: float) -> bool:
    return 1 <= value < MAX_WHOLE and value.is_integer()


def _first_of_serial(text: str) -> str:
    """L64-2 is the second file of height 64, but L16-1024 is a range."""
    first, _, second = text.partition("-")
    return first if second and float(second) <= float(first) else text


def _may_be_order(text: str) -> bool:
    """A large n is a count."""
    return value_of(re.split("[-, ]", text)[0]) <= MAX_ORDER


def _one(texts: list[str]) -> float | None:
    values = set(map(value_of, texts))
    return None if not values else values.pop() if len(values) == 1 else UNCLEAR
