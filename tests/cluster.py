"""A job on test hosts, which can be frozen, killed and cut off. hosts.sh makes them."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
from ranks import MPIRUN, Process

from dasp.run import connecting

SCRIPT = Path(__file__).with_name("hosts.sh")
PATH = f"{Path(MPIRUN or '.').parent}:{os.environ['PATH']}:/usr/sbin:/sbin"
SHAPES = {"50 ms": "netem delay 50ms", "10 Mbit/s": "tbf rate 10mbit burst 32kb latency 400ms"}


def allows(shape=None):
    """Whether this machine lets us make hosts, and give their links this shape."""
    script = "ip link add one type veth peer name two" + f" && tc qdisc add dev one root {shape}" * bool(
        shape
    )
    words = ["unshare", "--net", "--uts", "--mount", "--pid", "--fork", "sh", "-c", script]
    return not subprocess.run(words, env={"PATH": PATH}, capture_output=True, check=False).returncode


class Cluster(Process):
    """`dasp run` on 4 hosts with 2 ranks each, into `path`. Rank zero is on host 1.

    Open MPI's mpirun waits for ever for a frozen host, so it goes through the job script, which ends it.
    """

    def __init__(self, path, *options, shape=""):
        launcher, variables = ["bash", str(SCRIPT), "4", "2"], {"PATH": PATH, "SHAPE": shape}
        words = [*launcher, sys.executable, "-m", "dasp.run"]
        if "Open MPI" in connecting.library():
            words = ["bash", SCRIPT.parents[1] / "jobs/production.slurm"]
            variables |= {"DASP_LAUNCHER": " ".join(launcher), "DASP_PYTHON": sys.executable}
        super().__init__([*words, *options, "-o", path], variables | {"DASP_MAX_REQUEUES": "0"}, path.parent)

    @property
    def _login(self):
        return next(process.pid for process in self.family() if "--inside" in process.cmdline())

    def _on(self, host):
        """Its processes: those of this job that share its host name."""
        holder = Path(f"/proc/{self._login}/root/dev/shm/node{host}").read_text().strip()
        name, found = Path(f"/proc/{holder}/ns/uts").readlink(), []
        assert name != Path("/proc/self/ns/uts").readlink()
        for process in self.family():
            with contextlib.suppress(OSError):
                found += [process] * (Path(f"/proc/{process.pid}/ns/uts").readlink() == name)
        return found

    def _signal(self, host, number):
        """Children first. nsenter stops by itself when its child does."""
        for process in reversed(self._on(host)):
            with contextlib.suppress(psutil.NoSuchProcess):
                if (number, process.name()) != (signal.SIGSTOP, "nsenter"):
                    process.send_signal(number)

    def freeze(self, host):
        self._signal(host, signal.SIGSTOP)

    def thaw(self, host):
        self._signal(host, signal.SIGCONT)

    def destroy(self, host):
        self._signal(host, signal.SIGKILL)

    def cut(self, host):
        words = ["nsenter", "--net", "-t", str(self._login), "ip", "link", "set", f"node{host}", "down"]
        subprocess.run(words, env={"PATH": PATH}, check=True)
