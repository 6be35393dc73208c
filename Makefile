PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Physical cores, as far as this process may use them.
RANKS ?= $(shell $(BIN)/python -c 'import os, psutil; \
	print(min(psutil.cpu_count(logical=False) or 1, len(getattr(os, "sched_getaffinity", lambda _: range(9999))(0))))')

.PHONY: run install develop test test-slow lint docs pictures benchmark test-wheel test-cpus test-browser test-latex test-oldest clean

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
	$(BIN)/pytest --numprocesses $(RANKS) --dist loadfile -m 'not slow'

test-slow: develop
	$(BIN)/pytest --numprocesses $(RANKS) --dist loadfile -m slow

lint: develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint cython_ext
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: develop
	$(BIN)/python docs/build.py reference
	PYTHONPATH=docs $(BIN)/zensical build --strict --clean
	cp examples/*.py examples/*.ipynb build/site/examples

pictures: develop
	$(BIN)/python docs/pictures.py
	$(BIN)/python docs/build.py examples

benchmark: install
	$(BIN)/python benchmarks/cost.py

test-wheel: develop
	$(BIN)/pytest tests/installs.py

test-cpus: develop
	$(call debian,qemu-user $(if $(filter x86_64,$(shell uname -m)),\
		gcc-aarch64-linux-gnu libc6-dev-arm64-cross,gcc-x86-64-linux-gnu libc6-dev-amd64-cross))
	$(BIN)/pytest tests/emulated_cpus.py

test-browser: docs
	command -v chromium || command -v chromium-browser || command -v google-chrome || \
		{ $(call debian,chromium fonts-dejavu-core); }
	$(BIN)/pytest tests/browser.py tests/site_pages.py

test-latex: develop
	command -v pdflatex && command -v pdftotext || { $(call debian,texlive-latex-base poppler-utils); }
	$(BIN)/pytest tests/latex.py

# The lowest version of each dependency; and then the newest Arrow beside them, which pip would choose. It takes the
# kernel that `install` has built here, and Python 3.10 or 3.11, for which those versions have wheels.
OLDEST := .venv-oldest
OLDEST_TESTS ?= tests/analysis/reading/test_shapes.py tests/cli/test_draw.py tests/storage/test_format_2.py \
	tests/test_released.py
test-oldest: install
	$(PYTHON) -m venv --clear $(OLDEST)
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > $(OLDEST)/lowest.txt
	$(OLDEST)/bin/pip install -q --disable-pip-version-check -r $(OLDEST)/lowest.txt mpich hypothesis pandas polars pytest
	PYTHONPATH=$(CURDIR) $(OLDEST)/bin/pytest -W ignore::DeprecationWarning $(OLDEST_TESTS)
	$(OLDEST)/bin/pip install -q --disable-pip-version-check --upgrade pyarrow
	PYTHONPATH=$(CURDIR) $(OLDEST)/bin/pytest -W ignore::DeprecationWarning tests/analysis/reading/test_shapes.py -k every_shape

clean:
	rm -rf build dist *.egg-info dasp/*.so $(VENV)/*installed

include cluster.mk
