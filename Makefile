PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: generate errata test lint fresh bench clean

generate: $(READY) ## Rebuild generated/ from the bundled models
	$(BIN)/derive generate

errata: $(READY) ## Rebuild docs/errata/ from the bundled papers
	$(BIN)/derive errata -o docs/errata

test: $(READY) ## Run the tests
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(READY) ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --exclude generated .
	$(BIN)/mypy
	$(BIN)/lint-imports

fresh: $(READY) ## Fail if a checked-in generated file is stale
	$(BIN)/derive generate --check
	$(BIN)/derive errata -o docs/errata --check

bench: $(READY) ## Measure speed, each job beside its peer
	$(BIN)/pip install --quiet --disable-pip-version-check --only-binary heyoka --editable ".[bench]"
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
