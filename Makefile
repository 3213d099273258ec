PYTHON ?= python3
BIN := .venv/bin
FUZZ_SECONDS ?= 150
RUNS ?= 20000

# The tests start many processes, and each would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-bounds test-oldest test-long lint fuzz benchmark

demo: .venv/.charts
	mkdir -p results
	$(BIN)/cpmodel solve instances/examples/railcars.json -o results/railcars.png

test: .venv/.test
	$(BIN)/pytest -q -rs -n 2 --dist worksteal -m "not slow"

# Installing the package, killing its processes, large plans, comparisons and studies, the manual's commands, and the page in a browser.
test-slow: .venv/.test
	$(BIN)/pytest -q -rs -n 2 --dist worksteal -m slow

# The kernels again, with every index checked.
test-bounds: .venv/.test
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 -m kernels

# The tests again, on the oldest version of each dependency that pyproject.toml allows.
test-oldest: | $(BIN)/pip
	$(BIN)/pip install -q uv
	$(BIN)/uv venv -q --clear --seed .venv/oldest
	$(BIN)/uv pip install -q --python .venv/oldest --compile-bytecode --resolution lowest-direct -e ".[test]"
	.venv/oldest/bin/pytest -q -rs -n 2 --dist worksteal

# All methods against each other and exhaustive search, on awkward numbers.
test-long: .venv/.test
	$(BIN)/python -m tests.differential $(RUNS)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

fuzz: .venv/.fuzz
	for reader in json tables workbook dates field; do $(BIN)/python -m tests.fuzz $$reader $(FUZZ_SECONDS) || exit; done

benchmark: .venv/.benchmark
	$(BIN)/python -m benchmarks --quick

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# The extra of the same name.
.venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e ".[$*]"
	touch $@
