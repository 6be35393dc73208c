"""What a user's program can rely on, one line each: names, arguments, flags, exit statuses and JSON keys.

python tests/surface.py FOLDER, in an environment with a release, writes its lines and pickles there.
"""

import dataclasses
import importlib
import inspect
import json
import pickle
import pkgutil
import re
import sys
import tempfile
from pathlib import Path

from commands import call

import dasp

PACKAGES = ("dasp", "dasp.analysis", "dasp.exact", "dasp.run")
COMMANDS = ("run", "analyse", "analyze", "status", "exact", "draw", "reproduce", "info")


def names():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            yield from _described(f"{package.__name__}.{name}", getattr(package, name))
    for name in dir(dasp.exact.rational):
        if name in dasp.exact.__all__:
            yield from _described(f"dasp.exact.rational.{name}", getattr(dasp.exact.rational, name))
    for name in ("available", "choose"):
        yield from _described(f"dasp.kernels.{name}", getattr(dasp.kernels, name))


def _described(name, thing):
    yield f"name {name}"
    if inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for member in {*fields, *(member for member in vars(thing) if not member.startswith("_"))}:
            value = getattr(thing, member, None)
            yield from _described(f"{name}.{member}", value if inspect.isroutine(value) else None)
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        for place, given in enumerate(inspect.signature(thing).parameters.values()):
            yield f"argument {name} {given.name}"
            if given.kind == given.POSITIONAL_OR_KEYWORD:
                yield f"argument {name} {given.name} at {place}"
            if given.default is not given.empty:
                yield f"argument {name} {given.name} optional"


def modules():
    for module in pkgutil.walk_packages(dasp.__path__, "dasp."):
        if not module.name.endswith("__main__"):
            yield f"module {module.name}"


def flags():
    for command in COMMANDS:
        for spellings in re.findall(
            r"^  (-[\w-]+(?:, -[\w-]+)*)", call(command, "--help", status=0).out, re.M
        ):
            yield from (f"flag {command} {flag}" for flag in spellings.split(", "))


def outputs():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = folder / "run.h5"
        small = ("-K", 2, "-L", 2048, "-M", 1024, "--replicas", 40, "--chunk-size", 20_000, "--seed", 1)
        yield f"status finished {call('run', *small, '-o', path).status}"
        yield f"status refused {call('run', '-K', 3, '-o', path).status}"
        endless = ("--replicas", "1e9", "--max-time", "0.2s", "-o", folder / "endless.h5")
        yield f"status stopped {call('run', *endless).status}"
        for words in (
            ("analyse", path),
            ("status", path),
            ("info",),
            ("exact", "moments"),
            ("exact", "flux"),
        ):
            label = " ".join(word for word in words if isinstance(word, str))
            yield from _keys(f"key {label} ", json.loads(call(*words, "--json", status=0).out))
        call("analyse", path, "--csv", folder / "moments.csv", status=0)
        yield from (f"column {name}" for name in (folder / "moments.csv").read_text().split()[0].split(","))


def result_keys(path):
    """Of the results.json that `dasp reproduce --size tiny` writes."""
    return _keys("result ", json.loads(path.read_text()))


def _keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(f"{path}[]", inner)


def pickled():
    parameters = dasp.Parameters(3, height=40, width=100, replicas=3, seed=11, chunk_size=2000)
    return dasp.Lattice.random((1, 2, 1), 8, 16, seed=1), parameters, dasp.simulate(parameters)


def released(*kinds):
    """The lines of these kinds that any release has had."""
    files = sorted((Path(__file__).parent / "data").glob("surface-*.txt"))
    lines = {line for file in files for line in file.read_text().splitlines() if line.split()[0] in kinds}
    assert lines
    return lines


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        call("reproduce", "--size", "tiny", "-o", scratch)
        lines = {*names(), *modules(), *flags(), *outputs(), *result_keys(Path(scratch, "results.json"))}
    Path(sys.argv[1], f"surface-{dasp.__version__}.txt").write_text("\n".join(sorted(lines)) + "\n")
    Path(sys.argv[1], f"objects-{dasp.__version__}.pickle").write_bytes(pickle.dumps(pickled(), protocol=4))
