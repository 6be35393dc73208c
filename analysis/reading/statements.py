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
_IN_NAME = r"[-_= ]?(?P<value>\d+(?:[e^]\d+|(?:x\d+)+|-\d+|\.\d+(?=[._]|$))?[kKM]?)(?!\d)"
HEIGHT_IN_NAME = re.compile(
    rf"(?:(?<![A-Z])L|(?<![A-Za-z])(?:l|[Hh]eight)|(?<![\d.])(?=(?P<side>\d+)x(?P=side)(?!\d))){_IN_NAME}"
)
# The number of a replica, or of a part of one.
SERIAL = re.compile(
    r"(?<![a-z])(?:seed|run|rep|replica|reali[sz]ation|trial|part|job|task|rank|chunk)[-_=]?\d+"
    r"|(?<=\d)[-_]\d+(?=\.[a-z]+$|$)",
    re.IGNORECASE,
)
NUMBER = re.compile(r"\d+(?:\.\d+)?")
_ENDING = re.compile(r"(?:\.[A-Za-z]\w*)*$")
BARE_HEIGHTS = (4, 1 << 24)  # a lesser number alone is more likely a replica's, and a greater one a date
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
    heights = (_one([_first_of_serial(m["value"]) for m in HEIGHT_IN_NAME.finditer(part)]) for part in parts)
    orders = [value for value in _ORDER_IN_NAME.findall(PurePath(path).name) if _may_be_order(value)]
    return Stated(next((height for height in heights if height is not None), None), _one(orders))


def bare_height(path: str) -> float | None:
    """The last resort: the whole name of the file or its folder, if they hold no other number but a
    replica's."""
    names = [SERIAL.sub("run", part) for part in PurePath(_ENDING.sub("", path)).parts[-2:]]
    numbers = [number for name in names for number in NUMBER.findall(name)]
    alone = len(numbers) == 1 and numbers[0] in names
    return value if alone and BARE_HEIGHTS[0] <= (value := value_of(numbers[0])) <= BARE_HEIGHTS[1] else None


def template_for(path: str) -> str | None:
    """One that takes the last number for the height, unless that is a replica's."""
    serials = [match.end() for match in SERIAL.finditer(path) if match[0][0].isalpha()]
    words = re.sub(r"\.[A-Za-z]\w*", lambda match: " " * len(match[0]), path)  # the 5 of .h5 is none
    numbers = list(NUMBER.finditer(words))
    others = [match for match in numbers if match.end() not in serials]
    if len(others) > 1 and float(others[-1][0]) < BARE_HEIGHTS[0]:
        serials.append(others.pop().end())
    places = {match.span(): "{L}" for match in others[-1:]}
    places |= {match.span(): "{replica}" for match in numbers if match.end() in serials[-1:]}
    for (start, end), field_name in sorted(places.items(), reverse=True):
        path = path[:start] + field_name + path[end:]
    return path if others else None


def number_in_name(path: str) -> float:
    """The height, when the user says that the number in the file's name is one."""
    numbers = NUMBER.findall(_ENDING.sub("", PurePath(path).name))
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
    if re.fullmatch(r"\d+(?:\.\d+)?(?:[eE]\+?\d+)?", text) and not _may_be_thousands(text):
        return float(text)
    return UNCLEAR


def _may_be_thousands(text: str) -> bool:
    """1.024 and 2.500 may, but 22.627 is no round number of sites."""
    return bool(re.fullmatch(r"[1-9]\d?\d?\.\d\d\d", text)) and not (int(text[-3:]) % 8 and int(text[-2:]))


def is_height(value: float) -> bool:
    return 1 <= value < MAX_WHOLE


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
