# Every target sets up its own environment. README.md gives the same commands for use without make.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: book pdf data test test-install lint bench pins

book: .venv/ready
	$(BIN)/rap book $(ARGS)

pdf: .venv/ready
	$(BIN)/rap book --pdf $(ARGS)

data: .venv/ready
	$(BIN)/rap book --refresh-data $(ARGS)

test: .venv/ready
	$(BIN)/python -m pytest -m "not install" $(ARGS)

test-install: .venv/ready
	$(BIN)/python -m pytest -m install $(ARGS)

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks $(ARGS)

# Needs uv. Add ARGS=--upgrade to move to the newest versions.
COMPILE = uv pip compile -q --universal --python-version 3.11 --no-annotate --custom-compile-command "make pins"
pins:
	$(COMPILE) --extra book --extra cluster --extra dev pyproject.toml -o requirements.txt $(ARGS)
	$(COMPILE) --extra bench -c requirements.txt pyproject.toml -o benchmarks/requirements.txt $(ARGS)

.venv/ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.txt
	$(BIN)/python -m pip install -q --no-deps --no-build-isolation -e .
	touch $@

.venv-bench/ready: benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install -q -r $<
	touch $@
