PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Physical cores, as far as this process may use them.
RANKS ?= $(shell $(BIN)/python -c 'import os, psutil; \
	print(min(psutil.cpu_count(logical=False) or 1, len(getattr(os, "sched_getaffinity", lambda _: range(9999))(0))))')

.PHONY: run install develop test lint docs benchmark test-wheel test-cpus test-browser clean

run: install
	$(BIN)/mpirun -n $(RANKS) $(BIN)/python -m dasp reproduce

install: $(VENV)/installed
$(VENV)/installed: pyproject.toml setup.py $(wildcard cython_ext/* cython_ext/*/*)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --disable-pip-version-check -e '.[mpich]'
	touch $@

# The extras' own requirements, so that the kernel is not built a second time.
develop: $(VENV)/tools-installed
$(VENV)/tools-installed: $(VENV)/installed
	$(BIN)/python -c 'import re; from importlib.metadata import requires; \
		print(re.sub("(;| and) extra == .*", "", "\n".join(requires("dasp-sandpile"))))' > $(VENV)/tools.txt
	$(BIN)/pip install -q --disable-pip-version-check -r $(VENV)/tools.txt
	touch $@

test: develop
	$(BIN)/pytest --numprocesses $(RANKS) --dist loadfile

lint: develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint cython_ext
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: develop
	$(BIN)/python docs/build.py

benchmark: install
	$(BIN)/python benchmarks/cost.py

test-wheel: develop
	$(BIN)/pytest tests/installs.py

test-cpus: develop
	$(call debian,qemu-user $(if $(filter x86_64,$(shell uname -m)),\
		gcc-aarch64-linux-gnu libc6-dev-arm64-cross,gcc-x86-64-linux-gnu libc6-dev-amd64-cross))
	$(BIN)/pytest tests/emulated_cpus.py

test-browser: develop
	command -v chromium || command -v chromium-browser || command -v google-chrome || \
		{ $(call debian,chromium fonts-dejavu-core); }
	$(BIN)/pytest tests/browser.py

clean:
	rm -rf build dist *.egg-info dasp/*.so $(VENV)/*installed

include cluster.mk
