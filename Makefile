PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install lint
install:
# mypy must see analysis/ where it is installed, inside the package.
lint:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint cython_ext
	rm -rf build/typed && mkdir -p build/typed && cp -r dasp build/typed && cp -r analysis build/typed/dasp
	$(BIN)/mypy build/typed/dasp

include cluster.mk
