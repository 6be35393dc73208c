"""The CPU time and memory of a whole `dasp run` on one core."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import dasp

RELEASE = "24ade82"  # 0.2.0
MPIRUN = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@dataclass(frozen=True)
class Timing:
    run: dasp.Run
    seconds: float
    megabytes: float

    @property
    def ns_per_drive(self) -> float:
        return 1e9 * self.seconds / self.run.drives

    @property
    def ns_per_toppling(self) -> float:
        return 1e9 * self.seconds / self.run.replica_moments[:, -1, 0].sum()


def built_release(folder: Path) -> Path:
    source, target = folder / "source", folder / "release"
    git = ["git", "-C", Path(__file__).parents[1], "archive", RELEASE]
    archive = subprocess.run(git, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"there is no commit {RELEASE} here; use a full clone, or give --baseline")
    source.mkdir()
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--disable-pip-version-check", "--no-deps"]
    subprocess.run([*pip, "--target", target, source], check=True)
    return target


def compiled(name: str, folder: Path, *flags: str) -> Path:
    program = folder / "".join((name, *flags))
    if not program.exists():
        source = Path(__file__).with_name(f"{name}.c")
        subprocess.run([os.environ.get("CC", "cc"), "-O3", *flags, source, "-o", program], check=True)
    return program


def time_baselines(K: int, height: int, folder: Path) -> list[float]:
    """Nanoseconds per toppling of the textbook and bytes loops, each built for this very processor."""
    words = [
        str(compiled("baseline", folder, "-march=native", f"-DK={K}")),
        str(height),
        str(height * (K - 1)),
    ]
    return [float(value) for value in subprocess.check_output([*words, "1"], text=True).split()[1::2]]


def cost(*words: object, folder: Path | str | None = None) -> tuple[float, float]:
    """CPU seconds and peak megabytes of Python with these arguments. `python -m` looks in the `folder`
    first."""
    with tempfile.TemporaryFile() as said:
        process = subprocess.Popen(
            [sys.executable, *map(str, words)], cwd=folder, stdout=subprocess.DEVNULL, stderr=said
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            said.seek(0)
            sys.exit(f"python {' '.join(map(str, words))} failed: {said.read().decode()}")
    return usage.ru_utime + usage.ru_stime, peak_bytes(usage) / 1e6


def _whole_process(options: str, path: Path | None, program: Path | None) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        path = path or Path(folder, "run.h5")
        spent = cost("-m", "dasp.run", "--quiet", "-o", path, *options.split(), folder=program or folder)
        return Timing(dasp.load(path), *spent)


def peak_bytes(usage: resource.struct_rusage) -> int:
    """macOS counts the peak memory in bytes, and Linux in kilobytes."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def time_run(options: str, path: Path | None = None, program: Path | None = None) -> Timing:
    """Less the start-up, which is the time of a run of one drive. `program` is a folder with another dasp."""
    start_up = _whole_process("-L 1 -M 8 --replicas 1 --chunk-size 1", None, program)
    whole = _whole_process(options, path, program)
    return Timing(whole.run, whole.seconds - start_up.seconds, whole.megabytes)


def is_right(run: dasp.Run) -> bool:
    """Whether it passes the tests of the hedge, and meets the exact moments that are known. Says if not."""
    from dasp.analysis import analyse

    (model,) = analyse([run])
    alarms = [text for text in model.warnings if "TRUSTED" in text or "from its exact value" in text]
    for text in alarms:
        print(f"{model.label}: {text}", file=sys.stderr)
    return not alarms


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
