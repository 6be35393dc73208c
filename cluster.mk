# Tests that need Debian packages: Open MPI with parallel HDF5, and a one-node Slurm.
PARALLEL_VENV ?= .venv-parallel
PARALLEL_BIN := $(PARALLEL_VENV)/bin
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)

# $(call debian,PACKAGES) installs them unless they are all there.
debian = dpkg -s $(1) >/dev/null 2>&1 || { $(AS_ROOT) apt-get update -qq && \
	$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive \
	apt-get -o DPkg::Lock::Timeout=300 install -qq --no-install-recommends $(1); }

# The tests that start ranks.
MPI_TESTS := tests/storage tests/cli/test_info.py $(patsubst %,tests/run/test_%.py,run stopping kills world shares silence launcher outlets direct_jobs)

.PHONY: parallel-packages parallel-install test-parallel test-hosts test-slurm
parallel-packages:
	$(call debian,openmpi-bin libhdf5-openmpi-dev pkg-config iproute2)

# No mpich wheel here: it would shadow the Open MPI that Debian's HDF5 is linked to.
$(PARALLEL_VENV)/h5py-built: | parallel-packages
	$(PYTHON) -m venv $(PARALLEL_VENV)
	$(PARALLEL_BIN)/pip install -q mpi4py numpy cython pkgconfig packaging 'setuptools>=77.0.1'
	CFLAGS="-O0 -g0" CC=mpicc.openmpi HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi \
		$(PARALLEL_BIN)/pip install -q --no-cache-dir --no-build-isolation --no-binary=h5py h5py
	touch $@

# Not an editable install, which would rebuild the kernel under the main environment's feet.
parallel-install: $(PARALLEL_VENV)/h5py-built | parallel-packages
	$(PARALLEL_BIN)/pip install -q '.[test]'
	$(PARALLEL_BIN)/python -c 'import h5py; assert h5py.get_config().mpi, "this h5py is serial"'

test-parallel: parallel-install
	$$(tests/own-network.sh true && echo tests/own-network.sh) $(PARALLEL_BIN)/pytest $(MPI_TESTS)

# Most of the time goes in waiting. Where namespaces are refused, the tests are skipped and say so.
test-hosts: develop parallel-install
	$(BIN)/pytest -rs --numprocesses 2 tests/hosts.py
	$(PARALLEL_BIN)/pytest -rs --numprocesses 2 tests/hosts.py

test-slurm: develop
	$(call debian,slurmctld slurmd slurm-client munge iproute2)
	$(AS_ROOT) tests/own-network.sh $(BIN)/pytest -p no:cacheprovider tests/slurm_jobs.py
