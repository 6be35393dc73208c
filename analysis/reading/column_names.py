"""What the name of a column says that it holds: `L`, `<s^2>`, `ds2`, `error (%)`, `log10_mean`."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from dasp.core.exceptions import InputError

# "moment" is the order in one table and the mean in the next. "weight" makes a list a histogram.
Role = Literal["height", "order", "rule", "mean", "error", "moment", "size", "weight", "other"]


@dataclass(frozen=True)
class Column:
    name: str
    role: Role | None = None
    rank: int = 0  # of several columns for one role, the lowest is taken
    kept: str = ""  # of the role "other": which further observable it is, or "replica"
    order: float | None = None  # in a wide table
    of_size: bool = False  # it names s, but no power of it
    base: float | None = None  # of the logarithm that it holds
    fraction: float | None = None  # of the mean, for which a relative error of 1 stands
    sigmas: float = 1.0
    objection: str = ""  # why it cannot be used as it is named
    unit: str = ""  # a bracket that is not understood, but looks harmless


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _ranked(role: Role, *ranks: str) -> dict[str, tuple[Role, int]]:
    return {name: (role, rank) for rank, names in enumerate(ranks) for name in names.split()}


# Whole names, with their words run together.
_NAMES = {
    **_ranked(
        "height", "l", "height heightl lx", "systemsize systemsizel latticesize linearsize sizel length"
    ),
    **_ranked("order", "order ordern orderk orderq momentorder", "n k q p m power"),
    **_ranked("moment", "moment moments momentn momentk momentq"),
    **_ranked("rule", "rule", "", "model"),
    **_ranked(
        "size",
        "size sizes avalanchesize avalanchesizes avalanchesizess",
        "s",
        "topplings ntopplings totaltopplings numtopplings topples totaltopples",
    ),
    **_ranked(
        "weight",
        "count counts occurrences multiplicity",
        "frequency frequencies freq hist histogram weight weights prob probability pdf cdf ccdf distribution",
    ),
    **_ranked("other", "radius t time step reachedbottom number num"),
}
# What else a list may hold of each avalanche. A capital T is the duration too.
_KEPT = {
    name: (kept, rank)
    for kept, ranks in {
        "duration": ("duration durations avalancheduration avalanchedurations", "lifetime lifetimes"),
        "area": ("area areas avalanchearea avalancheareas", "uniquesites distinctsites"),
        "peak_flux": ("peakflux",),
        "replica": ("replica replicaid realization realisation", "run runid rep trial", "seed"),
    }.items()
    for name, (_, rank) in _ranked("other", *ranks).items()
}
_SIZE = _words("s size sizes")
_MEAN = _words("mean means avg average ave av value val estimate moment moments mom")
_ERROR = _words("error errors err errorbar stderr stderror sterr sem se uncertainty unc delta pm yerr")
_SQUARE = _words("var variance")
_SPREAD = _words("std sd stdev stddev dev deviation rms") | _SQUARE
_FILLER = _words(
    "of the in avalanche standard stat statistical abs absolute bar jackknife jack jk bootstrap boot "
    "binning binned blocking blocked raw"
)
_UNITS = _words(
    "topplings toppling sites site rows row grains cells lattice spacings units unit a u au arb arbitrary "
    "count counts number dimensionless none l n q height order system linear e one sigma"
)
# In a bracket, these change what the numbers mean, in a way that cannot be undone from the bracket alone.
_LOADED = re.compile(
    r"\d|[/*^×]|\b(?:log|norm|scal|rescal|per\b|thousand|million|billion|kilo|mega|squar|root|sqrt|centr|"
    r"cumul|conf|ci\b|interval|width|fwhm|range|upper|lower|max|min\b|ratio|invers|weight|sum|total|times|"
    r"two|three|twice|double|(?:db|dex|k|m)\b|permil)"
)
BINNED = (
    "a binned histogram. A bin does not say where in it the sizes lie, which biases their moments by more "
    "than their errors; give the count of each size, or the avalanches themselves"
)
_BIN = re.compile(
    r"\b(?:bin\w*|edges?|cent(?:er|re)s?|lower|upper|low|high|lo|hi|left|right|s?min|s?max|width)\b"
)
_BASES = {"log10": 10.0, "lg": 10.0, "log2": 2.0, "ln": math.e, "loge": math.e, "log": math.nan}
_FRACTIONS = {"percent": 0.01, "percentage": 0.01, "pct": 0.01, "perc": 0.01, "ppm": 1e-6}
_RELATIVE = _words("rel relative frac fractional fraction")
_SPELLINGS = (
    (r"[⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ]+", r"^\g<0>"),
    (r"(?<=[a-z]{2})(?=[A-Z])", " "),
    (r"\\langle|[⟨〈]|\bE(?=[\[(][sS])", " mean "),
    (r"<(?=.*>)", " mean "),
    (r"\\rangle|[⟩〉>${}\\]", ""),
    (r"\*\*(?=\w)", "^"),
    (r"σ", " sigma "),
    (r"[δΔ]", " delta "),
    (r"±|\+/-|\+-", " pm "),
    (r"%", " percent "),
    (r"‰", " permil "),
)
_RUN_TOGETHER = (
    (r"(?<![a-z])per (?:drive|avalanche|grain)|\d+ (?:bins|blocks|replicas|samples|runs)", ""),
    (r"(?<![a-z])s\.([de])\.", r"s\1"),
    (r"(?<![a-z])sig(?![a-z])", "sigma"),
    (r"68(?:\.\d+)? percent *(?:ci|cl|confidence(?: interval)?)", "1 sigma"),
    (r"(?:standard[ _]deviation|std[ _.]*dev|stdev|std|sd)[ _]of[ _](?:the[ _])?mean", "error"),
    (r"(?<![a-z])(log|ln)[ _]?(10|2|e(?![a-z]))?(?=[^a-z\d]|$|l\b|mean|err|s(?![a-z]))", r" \1\2 "),
    (r"^\s*d(?=[ _(]*(?:mean|mom|log|ln|[sm](?![a-z])|[sm][nkq]\b))|^e(?=_?s?\d)", "delta "),
    (r"(?<![a-z])(rel|abs|mean|avg|err|s)(?=err|mean|avg|s(?![a-z]))", r"\1 "),
    (r"(err|error|sigma) ?/ ?(?:mean|value)", r"relative \1"),
    (r"(?<![a-z])[sm][ _^]*[nkq](?![a-z])", " mean "),
)
_NUMBER = r"(\d{1,4}(?:\.\d+)?)"
_ORDER = re.compile(rf"(?<![a-z])(?:s|size|m|mom|moment)[ _^.]*{_NUMBER}(?!\d|sigma| percent)")
_SIGMAS = re.compile(rf"(?<![\d.]\d)(?<!\d){_NUMBER}[-_ .x*×]*(?:sigmas?|sd|se|sem|std)(?![a-z])")


@lru_cache(maxsize=4096)
def meaning(name: str) -> Column:
    """A column with no role is not understood, and will be ignored."""
    if len(name) > 100:
        return Column(name)
    outer, bracket = _parts(name)
    column, words = _qualified(Column(name), outer)
    column, inner = _qualified(column, bracket)
    if not words or words == ["delta"]:  # log10(L), d(s2)
        words, inner = words + inner, []
    elif not _MEAN & set(_parts(name, spell=False)[0].split()) and (_ERROR | _SPREAD) & set(inner):
        # s2 (error) is an error, whereas mean (error) is written 1.23(5).
        words = words if _ERROR & set(words) else words + inner
    column = _with_role(column, words)
    if column.role is None:
        return Column(name)
    if column.role == "error" and (
        (_SPREAD & set(words) and not _is_standard_error(words)) or _SQUARE & set(inner)
    ):
        objection = "may be the scatter of the samples, or a variance; give the standard error of the mean"
        return replace(column, rank=9, objection=objection)
    harmless = _UNITS | _FILLER | _SIZE | _MEAN | _ERROR | ({"k", "m"} if column.role == "order" else set())
    harmless |= _SPREAD if _is_standard_error(inner) else set()
    return _checked(column, [word for word in inner if word not in harmless])


def refuse_binned(names: Sequence[str]) -> None:
    """If these are the columns of a histogram whose bins hold several sizes."""
    bins = [name for name in names if _BIN.search(re.sub(r"[^a-z]+", " ", name.casefold()))]
    if bins and any(meaning(name).role == "weight" for name in names):
        raise InputError(f"{bins[0]!r} makes this {BINNED}")


def _parts(name: str, spell: bool = True) -> tuple[str, str]:
    """The name in lower case with its symbols spelt out, and apart from it the bracket at its end."""
    text = name.strip("'\"*: ")
    for pattern, replacement in _SPELLINGS if spell else ():
        text = re.sub(pattern, replacement, text)
    text = unicodedata.normalize("NFKC", text).casefold()
    for pattern, replacement in _RUN_TOGETHER if spell else ():
        text = re.sub(pattern, replacement, text)
    match = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", text)
    return (match[1], match[2]) if match else (text, "")


def _qualified(column: Column, text: str) -> tuple[Column, list[str]]:
    """Move what the text says of an order, a logarithm or the size of an error into the column."""
    if match := _ORDER.search(text):
        column, text = replace(column, order=float(match[1])), text.replace(match[0], " moment ", 1)
    if (match := _SIGMAS.search(text)) and float(match[1]):
        column, text = replace(column, sigmas=float(match[1])), text.replace(match[0], " sigma ", 1)
    words = []
    for word in re.findall(r"log10|log2|[^\W\d_]+|\d+(?:\.\d+)?|[/*^×]", text):
        if word in _BASES:
            column = replace(column, base=_BASES[word])
        elif word in _FRACTIONS or word in _RELATIVE:
            column = replace(column, fraction=_FRACTIONS.get(word, column.fraction or 1.0))
        else:
            words.append(word)
    return column, words


def _with_role(column: Column, words: list[str]) -> Column:
    kept = ("duration", 2) if column.name.strip("'\"$ ") == "T" else _KEPT.get("".join(words))
    if column.order is None and kept:
        return replace(column, role="other", kept=kept[0], rank=kept[1])
    if column.order is None and (known := _NAMES.get("".join(words))):
        role, rank = known
        return replace(column, role=role, rank=rank, of_size=role == "size")
    if column.order is None and len(words) > 1 and re.fullmatch(_NUMBER, words[-1]):  # mean2, err_2
        column, words = replace(column, order=float(words[-1])), words[:-1]
    if len(words) > 1 and words[-1] in ("n", "k", "q"):  # err_n, mean_n2
        words = words[:-1]
    found = set(words) - _FILLER
    if found - _SIZE - _MEAN - _ERROR - _SPREAD - {"sigma"}:
        return column
    column = replace(column, of_size=bool(found & _SIZE) and column.order is None)
    if found & (_ERROR | _SPREAD | {"sigma"}):
        plain = words in (["error"], ["err"], ["stderr"])
        return replace(column, role="error", rank=0 if plain else 4 if found <= {"sigma", "pm"} else 2)
    if found & _MEAN:
        return replace(column, role="mean", rank=0 if words == ["mean"] else 2)
    return column


def _is_standard_error(words: list[str]) -> bool:
    return _SPREAD & set(words) == {"std"} and bool(_ERROR & set(words[words.index("std") :]))


def _checked(column: Column, strange: list[str]) -> Column:
    """Object to whatever the name says that cannot be converted."""
    bracket = re.search(r"[(\[].*[)\]]", column.name)
    scaled = column.fraction is not None or column.sigmas != 1
    spread, objection = column.role != "error" and _SPREAD & set(strange), ""
    if strange != ["1"] and (_LOADED.search(" ".join(strange)) or spread):
        objection = "has a bracket that may change what its numbers mean; convert them and drop the bracket"
    elif re.search(r"\.\.\.", column.name) and not scaled:
        objection = "has lost a bracket, such as (%), to R's check.names; restore it"
    elif column.base is not None and math.isnan(column.base):
        objection = "does not say which logarithm it holds; name it with ln or log10"
    elif column.base is not None and (column.fraction or column.role in ("order", "size")):
        objection = "cannot be read as a logarithm; give the numbers themselves"
    elif scaled and column.role != "error":
        objection = "has a scale that only an error can have; give the error a column of its own"
    converted = bool(objection or scaled or column.base or strange)
    unit = bracket[0] if bracket and strange and strange != ["1"] and not objection else ""
    return replace(column, objection=objection, unit=unit, rank=column.rank + converted)
