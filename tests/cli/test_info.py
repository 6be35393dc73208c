import json

import h5py
from ranks import command, finish

from dasp.core import kernels

INFO = ("-m", "dasp", "info")


def test_it_names_the_kernel_the_mpi_library_and_the_kind_of_hdf5():
    facts = json.loads(finish(command("--json", ranks=2, program=INFO)).stdout)
    assert facts["kernel"] == kernels.choose(None)
    assert "MPI" in facts["mpi"]
    assert facts["parallel_hdf5"] == bool(h5py.get_config().mpi)


def test_it_says_how_to_get_a_missing_library():
    text = finish(command(program=INFO), env={"MPI4PY_LIBMPI": "/nonexistent/libmpi.so"}).stdout
    assert "pip install mpich" in text
    assert kernels.choose(None) in text
