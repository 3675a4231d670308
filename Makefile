# Every target first installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
# The release that the tests are run with. Left to pip, it would be the newest CUDA build.
TORCH ?= torch==2.13.0

.PHONY: demo test test-slow test-cupy lint docs bench selection paper

demo: .venv/demo.stamp
	$(BIN)/gsgsvd demo --out gsgsvd-demo

test: .venv/dev.stamp
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal $(ARGS)

test-slow: .venv/dev.stamp
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal -m slow $(ARGS)

CUPY_ON_CPU := ../shared/cupy_on_cpu/run
test-cupy: .venv/dev.stamp
	@test -x $(CUPY_ON_CPU) || echo "Skipped: $(CUPY_ON_CPU) is not there."
	test ! -x $(CUPY_ON_CPU) || OMP_NUM_THREADS=1 $(CUPY_ON_CPU) $(BIN)/pytest -q -p cupy_on_cpu tests/real_cupy $(ARGS)

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev.stamp
	$(BIN)/mkdocs build --strict

bench: .venv/bench.stamp
	$(BIN)/python bench/run.py $(ARGS)

selection: .venv/bench.stamp
	$(BIN)/python bench/selection.py $(ARGS)

paper: .venv/bench.stamp
	$(BIN)/python bench/paper.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[plot]"
	touch $@

.venv/bench.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet "$(TORCH)"
	$(BIN)/pip install --quiet --editable ".[bench]"
	touch $@

.venv/dev.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet "$(TORCH)"
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
