# Every path here is relative, so the checkout may lie in a folder with spaces.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
TYPES := build/types/hyperrx
WORKERS ?= auto
# The slow tests lie together. Unless an idle worker may steal them, one runs on alone for minutes.
PYTEST = $(BIN)/python -m pytest --numprocesses $(WORKERS) --dist worksteal
# Or each of the tests' hundreds of processes would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test sweep docs lint links clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("hyperrx needs Python 3.11 or newer: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	mkdir -p build
	$(BIN)/hyperrx demo --output build/demo.png

test: $(INSTALLED)
	$(PYTEST) $(PYTEST_ARGS)

# Only the cases that `make test` leaves out.
sweep: $(INSTALLED)
	$(PYTEST) -m sweep $(PYTEST_ARGS)

# The manual's tables, from the code and from what the benchmarks stored.
docs: $(INSTALLED)
	$(BIN)/python -m docs.tools.generate

lint: $(INSTALLED) links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=build/types $(BIN)/mypy --package hyperrx
	cd build/types && ../../$(BIN)/lint-imports --no-cache --no-logo ../../pyproject.toml

# mypy, import-linter and editors do not follow pyproject.toml's package-dir. These links give them the installed layout.
links:
	rm -rf $(TYPES)
	mkdir -p $(TYPES)
	for each in hyperrx/* golden hdl sim boards; do ln -s "../../../$$each" $(TYPES)/; done

clean:
	rm -rf build dist
