"""What general code knows of a rule."""

import json
import shlex
from dataclasses import asdict, dataclass, field
from typing import Any

from .observable import SIZE, Observable

Setting = bool | int | float | str | None


class AnyRule:
    """A frozen value. Rules that are equal are the same model."""

    family: str  # the name of its `Family`
    needed_again = ""  # the flags that continuing a run needs, since the file cannot stand in for them

    @property
    def label(self) -> str:
        """Its name in a table or a legend."""
        raise NotImplementedError

    @property
    def flags(self) -> str:
        """What names it on the command line."""
        raise NotImplementedError

    def facts(self) -> dict[str, Any]:
        """Its keys in a JSON output."""
        raise NotImplementedError

    def contrast(self, asked: Any) -> str:
        """What a file with this rule has, for a user who has `asked` for another."""
        return f"{self.flags}, not {asked.flags}"


@dataclass(frozen=True)
class NamedRule(AnyRule):
    """A rule that a name and some settings describe. A file with one is read with no code of its family."""

    family: str
    name: str
    settings: tuple[tuple[str, Setting], ...] = ()
    observables: tuple[Observable, ...] = field(default=(SIZE,), compare=False)  # the size comes first

    @property
    def label(self) -> str:
        return " ".join([self.name, *(f"{name}={value}" for name, value in self.settings)])

    @property
    def flags(self) -> str:
        words = (word for name, value in self.settings for word in (f"--{name}", str(value)))
        return shlex.join(["--rule", self.name, *words])

    def facts(self) -> dict[str, Any]:
        return {"name": self.name, "settings": dict(self.settings)}

    def as_json(self) -> str:
        return json.dumps(self.facts() | {"observables": [asdict(one) for one in self.observables]})

    @classmethod
    def from_json(cls, family: str, text: bytes) -> "NamedRule":
        """Raises ValueError, LookupError or TypeError if that is not from `as_json`."""
        stored = json.loads(text)
        settings = tuple(dict(stored["settings"]).items())
        observables = tuple(
            Observable(**one | {"exponents": tuple(one["exponents"])}) for one in stored["observables"]
        )
        words = [word for one in observables for word in (one.name, one.symbol, *one.exponents)]
        plain = all(isinstance(word, str) for word in (stored["name"], *words))
        if not (plain and all(isinstance(value, Setting) for _, value in settings) and words[0] == SIZE.name):
            raise ValueError("its rule is not described as dasp describes one")
        return NamedRule(family, stored["name"], settings, observables)
