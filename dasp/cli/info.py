"""`dasp info`: what this installation can do."""

import json
from typing import Annotated

import typer

from ..run import display

EXAMPLES = """\
dasp info
srun -n 1 dasp info   # on a compute node, whose processor may differ
"""


def command(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Show the kernel, the MPI library and whether HDF5 is parallel."""
    from ..core import kernels
    from ..core.streams import STREAM_VERSION
    from ..run import connecting, provenance
    from ..storage import hdf5
    from ..storage.runfile import FORMAT_VERSION

    versions, available, mpi = provenance.versions(), list(kernels.available()), connecting.library()
    if as_json:
        facts = {
            "kernel": available[0],
            "kernels": available,
            "mpi": mpi,
            "parallel_hdf5": hdf5.is_parallel(),
        }
        formats = {"format_version": FORMAT_VERSION, "stream_version": STREAM_VERSION}
        print(json.dumps(versions | facts | formats, indent=2))
        return
    writer = "parallel: it has MPI-IO" if hdf5.is_parallel() else "serial, not parallel"
    rows = {
        "dasp": f"{versions['dasp']} (Python {versions['python']}, numpy {versions['numpy']})",
        "kernel": f"{available[0]} (available: {', '.join(available)})",
        "MPI": mpi or f"none, so one process only; {connecting.HOW_TO_GET_MPI}",
        "HDF5": f"{versions['hdf5']} (h5py {versions['h5py']}), {writer}",
        "run file": f"format {FORMAT_VERSION}, random stream {STREAM_VERSION}",
    }
    print(display.aligned(rows))
