"""The kernel on other processors, under qemu, and under the sanitizers. `make test-cpus` runs this."""

import functools
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
KERNEL = HERE.parent / "cython_ext"


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    @functools.cache
    def program(machine, flags="-O3 -static"):
        output = tmp_path_factory.mktemp(machine) / "emulated"
        sources = [HERE / "emulated.c", *KERNEL.glob("*/*.c")]
        options = [*flags.split(), "-ffp-contract=off", "-Wall", "-Werror", "-o", output]
        options += [f"-I{KERNEL / folder}" for folder in ("common", "directed", "undirected")]
        subprocess.run([f"{machine}-linux-gnu-gcc", *options, *sources], check=True)
        return output

    return program


def digests(*words):
    return dict(line.split() for line in subprocess.check_output(words, text=True).splitlines())


@pytest.mark.parametrize(
    ("machine", "cpu", "paths"),
    [
        ("aarch64", "cortex-a53", ["portable"]),
        ("x86_64", "qemu64", ["portable"]),
        ("x86_64", "SandyBridge", ["portable"]),
        ("x86_64", "Haswell", ["avx2", "portable"]),
        ("x86_64", "Haswell,-bmi2,-bmi1", ["portable"]),
    ],
)
def test_each_processor_chooses_its_paths_and_gets_the_same_bits(build, machine, cpu, paths):
    native = digests(build(platform.machine()))["portable"]
    emulated = digests(f"qemu-{machine}", "-cpu", cpu, build(machine))
    assert list(emulated.items()) == [(path, native) for path in paths]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="this Python is not for x86-64")
def test_the_installed_extension_runs_without_avx():
    code = "import dasp; print(dasp.kernels.choose(), dasp.Lattice.random(seed=1).drive(range(160)).sum())"
    native = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    emulated = subprocess.check_output(
        ["qemu-x86_64", "-cpu", "Nehalem", sys.executable, "-c", code],
        env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"},  # the real processor's may be set
        text=True,
    )
    assert emulated.split() == ["portable", native[1]]


def test_the_sanitizers_find_nothing(build):
    program = build(platform.machine(), "-O1 -no-pie -fsanitize=address,undefined -fno-sanitize-recover=all")
    assert len(set(digests(program).values())) == 1
