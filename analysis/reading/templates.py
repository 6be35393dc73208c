"""Paths that say what is where, such as `data/{L}/run{replica}.txt` or `sizes.h5/{model}/{L}`."""

import glob
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dasp.core.exceptions import InputError

from .statements import NUMBER, SERIAL, template_for

_FIELDS = {"L": NUMBER.pattern, "replica": "[^/]+?", "model": "[^/]+?"}
_PART = re.compile(r"\{(\w*)\}|(\*)|([^{*]+|\{)")


@dataclass(frozen=True)
class Template:
    text: str

    @cached_property
    def files(self) -> list[Path]:
        """Those that its start names, in the order of their numbers. The rest of it is then keys within
        them."""
        for outer in (Path(self.text), *Path(self.text).parents):
            wild = _PART.sub(lambda match: glob.escape(match[3]) if match[3] else "*", str(outer))
            fits = Template(str(outer))._pattern.fullmatch
            if found := [name for name in glob.glob(wild) if fits(name) and Path(name).is_file()]:  # noqa: PTH207
                return [
                    *map(Path, sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name)))
                ]
        return []

    def reaches_into(self, file: Path) -> bool:
        return len(file.parts) < len(Path(self.text).parts)

    def fields(self, path: str) -> dict[str, str] | None:
        """Of a path that it names, or of what lies below one; or else None."""
        match = self._pattern.match(path)
        return match and match.groupdict()

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        pattern = ""
        for name, star, literal in (match.groups() for match in _PART.finditer(self.text)):
            if name is None:
                pattern += "[^/]*" if star else re.escape(literal)
            else:
                pattern += (
                    f"(?P={name})"
                    if f"(?P<{name}>" in pattern
                    else f"(?P<{name}>{_FIELDS.get(name, '[^/]+')})"
                )
        return re.compile(pattern + "(?=/|$)")


def template_of(path: Path) -> Template | None:
    """None for a plain path, whether or not its file exists."""
    try:
        if path.is_dir():
            raise InputError(f"cannot read {path}: it is a directory; name its files{_example(path)}")
        if path.exists():
            return None
    except OSError:
        return None
    names, template = re.findall(r"\{(\w+)\}", str(path)), Template(str(path))
    if unknown := [name for name in names if name not in _FIELDS]:
        raise InputError(
            f"{path}: a template has {{L}}, {{replica}}, {{model}} and *, but no {{{unknown[0]}}}"
        )
    if (names or "*" in str(path)) and not template.files:
        raise InputError(
            f"no file fits the template {path}; {{L}} stands for a number, and the others for any name"
        )
    return template if template.files else None


def _example(folder: Path) -> str:
    """From the first file in it or in its folders."""
    some = (path for pattern in ("*", "*/*") for path in sorted(folder.glob(pattern))[:50] if path.is_file())
    found = next(
        (
            template_for(str(path))
            for path in some
            if NUMBER.search(SERIAL.sub("", str(path.relative_to(folder))))
        ),
        None,
    )
    return f", or give a template such as {found!r}" if found else ""
